"""The rows of a table as the data set that one method gets, and the same encoding for any other rows."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.core import limits
from pipeline.core.dataset import DataSet
from pipeline.core.errors import FitWarning, InputError
from pipeline.core.sample import Array, Sample
from pipeline.formulas.columns import DataColumn
from pipeline.formulas.encoding import Baseline, Encoding
from pipeline.tables.notes import Note, counted
from pipeline.tables.reading import Reading
from pipeline.tables.table import Source, Table, load_table


@dataclass(frozen=True)
class Origin:
    """Where the fitted rows came from, and how they were read."""

    file: Path | None
    reading: Reading
    labels: pd.Index
    columns: tuple[DataColumn, ...]
    """The covariates, with the levels of all rows."""

    def read(self, source: Source) -> tuple[Table, list[Array]]:
        """Other data, and the values of the covariates there."""
        if isinstance(source, str | PathLike) and Path(source).resolve() == self.file:
            return self._read(source, self.reading)
        reading = self.reading.for_other_file()
        try:
            return self._read(source, reading)
        except InputError:
            if reading.decimal is None:
                raise
            return self._read(source, replace(reading, decimal=None))  # another file may have the other mark

    def _read(self, source: Source, reading: Reading) -> tuple[Table, list[Array]]:
        table = load_table(source, reading, [column.name for column in self.columns], new_data=True)
        return table, [column.read_again(table) for column in self.columns]


@dataclass(frozen=True)
class Matrix:
    data: DataSet = field(repr=False)
    """One replicate with every row of the table. A row that is left out is wholly NaN."""
    kept: Array = field(repr=False)
    """(n,) False for the rows that are left out."""
    dropped_by: Mapping[str, int]
    """For each column, the rows that are left out because it has no value there. A row may count more than once."""
    notes: list[Note]
    """All that the reader and the formula have to say."""
    encoding: Encoding = field(repr=False)
    origin: Origin = field(repr=False)

    @cached_property
    def sample(self) -> Sample:
        return self.data.sample()

    @property
    def terms(self) -> list[str]:
        """The names of the coefficients, the intercept first."""
        return self.data.terms.names

    @property
    def baselines(self) -> list[Baseline]:
        return self.encoding.baselines

    def new_x(self, source: Source) -> Array:
        """(m, p) the design of other rows, without its intercept; NaN in a row that lacks a value."""
        table, columns = self.origin.read(source)
        limits.check_design(len(table.cells), len(self.terms))
        values = np.full((1, len(table.cells), len(self.encoding.columns)), np.nan)
        for j, (read, column) in enumerate(zip(self.origin.columns, columns, strict=True)):
            values[0, :, j] = self.encoding.columns[j].recoded(read, column)
        if not self._are_the_fitted_rows(values):
            self.encoding.require_row_wise("for other rows")
        elif not self.encoding.is_row_wise:
            return self.data.x[0].copy()

        x = self.data.terms.design(values)[0]
        undefined = ~np.isfinite(x)
        unexplained = undefined.any(axis=1) & ~np.isnan(columns).any(axis=0)
        if unexplained.any():
            row = unexplained.argmax()
            message = (
                f"{counted(unexplained.sum(), 'row')} of the new data got no prediction. In row "
                f"{table.cells.index[row]}, {self.terms[1 + undefined[row].argmax()]} is not a finite number, or has "
                "a level that none of the fitted rows has."
            )
            warnings.warn(message, FitWarning, stacklevel=3)
        return np.where(undefined.any(axis=1, keepdims=True), np.nan, x)

    def _are_the_fitted_rows(self, values: Array) -> bool:
        covariates = len(self.origin.columns)
        return values.shape == self.data.values.shape and np.array_equal(
            values[0, self.kept, :covariates], self.data.values[0, self.kept, :covariates], equal_nan=True
        )

    def table(self, data: DataSet | None = None) -> pd.DataFrame:
        """The variables and the response in the user's own levels: of these data, or of a table completed from them."""
        if data is None:
            data = self.data
        shown = {}
        for j, (variable, column) in enumerate(zip(data.variables, self.encoding.columns, strict=True)):
            values = data.values[0, :, j]
            is_transformed = variable.name != column.name  # imputed as log(x), for example
            shown[variable.name] = values if is_transformed else column.shown(values)
        return pd.DataFrame(shown | {data.response.name: data.response.values[0]}, index=self.origin.labels)
