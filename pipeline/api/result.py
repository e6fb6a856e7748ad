"""`Fit`: one method's result on one data set."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from pipeline.core.errors import InputError
from pipeline.core.results import Estimates, Result, Status, usable
from pipeline.core.sample import Array
from pipeline.estimators.declaration import Method
from pipeline.formulas.design import Design, Matrix
from pipeline.numerics.tails import f_p_value, t_p_value, t_quantile
from pipeline.tables.table import Source

_NUMBERS = (
    *("df", "scale", "f", "f_uncorrected", "r_squared", "period"),
    *("statistic", "df_num", "df_den", "p_value", "group_size", "within_groups"),
)
_PER_ROW = ("weights", "leverage", "dffits", "completed", "group")


def _plain(value: Any) -> Any:
    """As JSON holds it: lists, and None for what is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _anova(rows: dict[str, tuple[float, float]], tested: str, f: float, p_value: float) -> pd.DataFrame:
    table = pd.DataFrame(rows.values(), index=pd.Index(rows, name="source"), columns=["df", "sum_sq"])
    table["mean_sq"] = (table["sum_sq"] / table["df"]).mask(table.index == "Total")
    table.loc[tested, ["f", "p_value"]] = f, p_value
    return table


@dataclass(frozen=True, repr=False)
class Fit:
    """What a method has not got is None.

    Numbers: `coef`, `se`, `df`, `scale`, `f`, `f_uncorrected`, `r_squared`; for a test `statistic`,
    `df_num`, `df_den`, `p_value`. By row, on the index of the data: `weights`, `leverage`, `dffits`,
    `completed`, `group`, `filled`.
    """

    declared: Method
    options: dict[str, Any]
    result: Result
    design: Design
    matrix: Matrix
    notes: list[str] = field(default_factory=list)

    @property
    def method(self) -> str:
        return self.declared.name

    @property
    def status(self) -> str:
        return Status(self.result.status[0]).name

    @property
    def usable(self) -> bool:
        return bool(usable(self.result.status[0]))

    @property
    def is_test(self) -> bool:
        return not isinstance(self.result, Estimates)

    @property
    def terms(self) -> list[str]:
        return self.matrix.terms

    @property
    def n(self) -> int:
        """The rows that were used."""
        return int(self.result.extras["n"][0])

    @property
    def dropped(self) -> int:
        return self.matrix.sample.n - self.n

    def _value(self, name: str) -> Any:
        values = (vars(self.result) | self.result.extras).get(name)
        return None if values is None else values[0] if values.ndim > 1 else float(values[0])

    def __getattr__(self, name: str) -> Any:
        if name in ("coef", "se", *_NUMBERS):
            return self._value(name)
        if name not in _PER_ROW:
            raise AttributeError(f"Fit has no {name!r}")
        rows = self.result.rows
        return pd.Series(rows[name][0], self.design.labels, name=name) if name in rows else None

    @property
    def filled(self) -> pd.DataFrame | None:
        """The rows that a missing-value method fitted, with its values in the gaps."""
        if "filled" not in self.result.rows:
            return None
        names = [*self.terms[1:], self.design.response]
        return pd.DataFrame(self.result.rows["filled"][0], self.design.labels, names).dropna()

    @property
    def anova(self) -> pd.DataFrame | None:
        """The corrected table, which tests the slopes; for `pure_error`, the five-row table."""
        if not self.is_test:
            return self._regression_table(len(self.terms) - 1, "ss_regression", self.f)
        if (regression := self._value("ss_regression")) is None:
            return None
        lack, pure = (self.df_num, self._value("ss_num")), (self.df_den, self._value("ss_den"))
        residual = (lack[0] + pure[0], lack[1] + pure[1])
        rows = {"Regression": (len(self.terms) - 1, regression), "Residual": residual, "Lack of fit": lack}
        rows |= {"Pure error": pure, "Total": (self.n - 1, regression + residual[1])}
        return _anova(rows, "Lack of fit", self.statistic, self.p_value)

    @property
    def anova_uncorrected(self) -> pd.DataFrame | None:
        """The table that tests all coefficients, the intercept too."""
        return self._regression_table(len(self.terms), "ss_uncorrected", self.f_uncorrected)

    def _regression_table(self, df: int, squares: str, f: float | None) -> pd.DataFrame | None:
        """`em` and `multiple_imputation` have a Wald F and no sums of squares."""
        if f is None:
            return None
        explained, left = (math.nan if self._value(name) is None else self._value(name) for name in (squares, "sse"))
        rows = {"Regression": (df, explained), "Residual": (self.df, left), "Total": (df + self.df, explained + left)}
        return _anova(rows, "Regression", f, float(f_p_value(f, df, self.df)))

    def tidy(self, alpha: float = 0.05) -> pd.DataFrame:
        """A row per term with its 1 − alpha interval, or one row for a test."""
        if not 0 < alpha < 1:
            raise InputError(f"alpha must be above 0 and below 1, not {alpha!r}.")
        if self.is_test:
            return pd.DataFrame([{name: self._value(name) for name in ("statistic", "df_num", "df_den", "p_value")}])
        df = np.broadcast_to(self.df if self._value("df_terms") is None else self._value("df_terms"), len(self.terms))
        with np.errstate(all="ignore"):
            t = self.coef / self.se
        half, p_value = self.se * t_quantile(df, alpha), t_p_value(t, df)
        columns = {"term": self.terms, "coef": self.coef, "se": self.se, "statistic": t, "df": df, "p_value": p_value}
        return pd.DataFrame(columns | {"low": self.coef - half, "high": self.coef + half})

    def predict(self, new: Source | None = None) -> Array:
        """The fitted mean, or probability, for each row of `new` or of the data; NaN in a row with gaps."""
        if self.is_test:
            raise InputError(f"{self.method} is a test and predicts nothing. Fit ols for predictions.")
        x = self.matrix.sample.x[0] if new is None else self.design.new_x(new, self.matrix)
        line = self.coef[0] + x @ self.coef[1:]
        binary = self.declared.family == "logistic" or (
            self.declared.family == "own" and "trials" in self.declared.uses
        )
        return expit(line) if binary else line

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON, with None for NaN and for the infinite df of the normal distribution."""
        plain: dict[str, Any] = {"method": self.method, "status": self.status, "n": self.n, "dropped": self.dropped}
        if not self.is_test:
            plain |= {"terms": self.terms, "coef": self.coef, "se": self.se}
        plain |= {name: value for name in (*_NUMBERS, "df_terms") if (value := self._value(name)) is not None}
        for name in ("df", "df_num", "df_den", "period", "group_size", "within_groups"):
            if name in plain and plain[name].is_integer():
                plain[name] = int(plain[name])
        options = {name: _plain(value) for name, value in self.options.items() if value is not None}
        return {name: _plain(value) for name, value in plain.items()} | {"options": options, "notes": self.notes}

    def summary(self, alpha: float = 0.05) -> str:
        lines = [f"{self.method}: {self.declared.summary}", self.design.formula.text]
        lines += [f"Status: {self.status}. Rows used: {self.n}. Dropped: {self.dropped}.", ""]
        layout: dict[str, Any] = {"float_format": "{:.5g}".format, "na_rep": ""}
        limits = {"low": f"{50 * alpha:g}%", "high": f"{100 - 50 * alpha:g}%"}
        lines += [self.tidy(alpha).rename(columns=limits).to_string(index=False, **layout), ""]
        if self.scale is not None:
            lines += [
                f"Scale: {self.scale:.5g}" + ("" if self.r_squared is None else f". R²: {self.r_squared:.4f}"),
                "",
            ]
        for title, table in (("Analysis of variance", self.anova), ("Uncorrected", self.anova_uncorrected)):
            if table is not None:
                lines += [title, table.rename_axis(None).to_string(**layout), ""]
        return "\n".join(lines + self.notes).rstrip()

    def __repr__(self) -> str:
        return f"<Fit {self.method}: {self.design.formula.text}, {self.status}, n = {self.n}>"
