"""The attributes of a `Fit` that are read from its result. They are properties, so that an editor sees them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from pipeline.analysis.chain import Analysis
from pipeline.api.account import defects_of, rows_line, rows_used, variable_lines
from pipeline.api.anova import corrected_table, lack_of_fit_table, uncorrected_table
from pipeline.core.dataset import DataSet
from pipeline.core.results import Result, Status, Tests
from pipeline.core.sample import Array
from pipeline.estimators.declaration import Method
from pipeline.formulas.design import Design, Matrix


@dataclass(frozen=True, repr=False, eq=False)
class FitAttributes:
    """The base of `Fit`, whose docstring describes each attribute."""

    analysis: Analysis
    label: str
    design: Design
    matrix: Matrix
    result: Result
    notes: list[str]
    warnings: list[str]

    # What was fitted

    @property
    def declared(self) -> Method:
        return self.analysis.method

    @property
    def data(self) -> DataSet:
        return self.matrix.data

    @property
    def method(self) -> str:
        return self.analysis.method.name

    @property
    def formula(self) -> str:
        return self.design.formula

    @property
    def options(self) -> dict[str, Any]:
        return self.analysis.settings()

    @property
    def status(self) -> str:
        return Status(self.result.status[0]).name

    @property
    def usable(self) -> bool:
        return not Status(self.result.status[0]).failed

    @property
    def is_test(self) -> bool:
        return isinstance(self.result, Tests)

    @property
    def terms(self) -> list[str]:
        return self.matrix.terms

    @property
    def n(self) -> int:
        return rows_used(self.result)

    @property
    def dropped(self) -> int:
        return self.design.n - self.n

    @property
    def read(self) -> list[str]:
        rows = rows_line(self.design, self.matrix, self.analysis.on(self.data), self.result)
        return [rows, *variable_lines(self.design, self.matrix)]

    @cached_property
    def defects(self) -> dict[str, str]:
        return defects_of(self.design, self.matrix)

    # Numbers

    @property
    def coef(self) -> Array | None:
        return self._array("coef")

    @property
    def se(self) -> Array | None:
        return self._array("se")

    @property
    def cov(self) -> Array | None:
        return self._array("cov")

    @property
    def df(self) -> float | None:
        return self._number("df")

    @property
    def scale(self) -> float | None:
        return self._number("scale")

    @property
    def r_squared(self) -> float | None:
        return self._number("r_squared")

    @property
    def f(self) -> float | None:
        return self._number("f")

    @property
    def f_uncorrected(self) -> float | None:
        return self._number("f_uncorrected")

    @property
    def period(self) -> float | None:
        return self._number("period")

    @property
    def statistic(self) -> float | None:
        return self._number("statistic")

    @property
    def df_num(self) -> float | None:
        return self._number("df_num")

    @property
    def df_den(self) -> float | None:
        return self._number("df_den")

    @property
    def p_value(self) -> float | None:
        return self._number("p_value")

    @property
    def group_size(self) -> float | None:
        return self._number("group_size")

    @property
    def within_groups(self) -> float | None:
        return self._number("within_groups")

    # Results by row

    @property
    def weights(self) -> pd.Series | None:
        return self._by_row("weights")

    @property
    def leverage(self) -> pd.Series | None:
        return self._by_row("leverage")

    @property
    def dffits(self) -> pd.Series | None:
        return self._by_row("dffits")

    @property
    def completed(self) -> pd.Series | None:
        return self._by_row("completed")

    @property
    def group(self) -> pd.Series | None:
        return self._by_row("group")

    @property
    def filled(self) -> pd.DataFrame | None:
        values = self._array("filled")
        if values is None:
            return None
        return pd.DataFrame(values, self.design.labels, [*self.terms[1:], self.design.response]).dropna()

    # Tables

    @property
    def anova(self) -> pd.DataFrame | None:
        if isinstance(self.result, Tests):
            return lack_of_fit_table(self.result, self.n, len(self.terms) - 1)
        return corrected_table(self.result)

    @property
    def anova_uncorrected(self) -> pd.DataFrame | None:
        return None if isinstance(self.result, Tests) else uncorrected_table(self.result)

    def _array(self, name: str) -> Array | None:
        values = self.result.arrays().get(name)
        return None if values is None else values[0]

    def _number(self, name: str) -> float | None:
        value = self._array(name)
        return None if value is None else float(value)

    def _by_row(self, name: str) -> pd.Series | None:
        values = self._array(name)
        return None if values is None else pd.Series(values, self.design.labels, name=name)
