"""A table and a formula as the arrays that methods take."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pipeline.core import limits
from pipeline.core.errors import InputError
from pipeline.core.sample import Array, Sample
from pipeline.formulas.formula import ParsedFormula, mentioned
from pipeline.tables.reading import Reading
from pipeline.tables.rows import tidy_name
from pipeline.tables.table import Source, Table, load_table


@dataclass(frozen=True)
class Matrix:
    sample: Sample
    """One replicate with every row of the table."""
    terms: list[str]
    """The intercept first."""
    spec: Any = field(repr=False)
    """What formulaic needs to build the same columns for new data."""


def _is_category(column: pd.Series) -> bool:
    return isinstance(column.dtype, pd.CategoricalDtype)


def _codes(column: pd.Series) -> Array:
    return (column.cat.codes.where(column.notna()) if _is_category(column) else column).to_numpy(float)


class Design:
    def __init__(self, formula: str, source: Source, roles: Mapping[str, str | None], reading: Reading) -> None:
        if not isinstance(formula, str):
            raise InputError("The first argument is the formula, as in fit('y ~ x', data).")
        for role, name in roles.items():
            if not isinstance(name, str | None):
                raise InputError(f"{role} must be the name of a column, not a {type(name).__name__}.")
        self.roles = {role: tidy_name(name) for role, name in roles.items() if name is not None}
        table = load_table(source, reading, [*mentioned(formula), *self.roles.values()])
        self.formula = ParsedFormula.of(formula, table, list(self.roles.values()))
        self.reading, self.rows = reading, table.cells.index
        self.labels = pd.RangeIndex(len(self.rows)) if table.labels is None else table.labels
        self.frame = pd.DataFrame({key: self._column(table, key) for key in self.formula.columns})
        self.response = self.formula.restore(str(self.formula.response))
        self._by_role: dict[str, Any] = {role: self._role(table, role, name) for role, name in self.roles.items()}
        self.notes = self._notes(table)
        limits.check(len(self.rows), limits.ROWS, "rows", "Use fewer rows.")

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Design":
        return cls(data["formula"], data["file"], data["roles"], Reading(**data["reading"]))

    @cached_property
    def gaps(self) -> dict[str, int]:
        """The number of gaps in each of the formula's columns that has any."""
        return {self.formula.columns[key]: int(count) for key, count in self.frame.isna().sum().items() if count}

    @cached_property
    def complete(self) -> Matrix:
        """Built from the complete rows alone; the others are wholly NaN."""
        rows = self.frame.notna().all(axis=1).to_numpy()
        if rows.sum() < 2:
            raise InputError(
                f"Only {rows.sum()} of {len(rows)} rows are complete in {', '.join(self.formula.columns.values())}."
            )
        kept = self.frame[rows].apply(
            lambda column: column.cat.remove_unused_categories() if _is_category(column) else column
        )
        return self._matrix(kept, rows)

    @cached_property
    def with_gaps(self) -> Matrix:
        """Every row, with NaN only in the columns whose variable is missing."""
        if not self.gaps:
            return self.complete
        gappy = [key for key in self.frame if self.frame[key].isna().any()]
        state = {
            factor: values
            for factor, values in self.complete.spec.transform_state.items()
            if set(self.formula.used_by(factor)).intersection(gappy)
        }
        stand_ins = {key: self.frame[key].dropna().iloc[0] for key in gappy}
        matrix = self._matrix(self.frame.fillna(stand_ins), np.ones(len(self.frame), bool), state)
        for term, columns in matrix.spec.term_indices.items():
            lacking = self.frame[self.formula.used_by(term)].isna().any(axis=1).to_numpy()
            matrix.sample.x[0][np.ix_(lacking, np.array(columns) - 1)] = np.nan
        matrix.sample.y[0, self.frame[self.formula.used_by(self.formula.response)].isna().any(axis=1)] = np.nan
        return matrix

    def unfillable(self) -> str | None:
        """A variable with gaps that is a category or feeds several columns: filling those apart makes no sense."""
        for key in self.formula.used_by(self.formula.covariates):
            if self.frame[key].isna().any():
                terms = {
                    term: at
                    for term, at in self.complete.spec.term_indices.items()
                    if key in self.formula.used_by(term)
                }
                if _is_category(self.frame[key]) or self.formula.is_category(key):
                    return f"{self.formula.columns[key]!r} is a category with gaps"
                if sum(map(len, terms.values())) > 1 or any(len(term.factors) > 1 for term in terms):
                    return f"{self.formula.columns[key]!r} has gaps and enters an interaction or several terms"
        return None

    def new_x(self, source: Source, matrix: Matrix) -> Array:
        """(m, p) the covariates of new data; NaN in a row with a gap."""
        keys = self.formula.used_by(self.formula.covariates)
        reading = Reading(missing=self.reading.missing, decimal=self.reading.decimal)
        table = load_table(source, reading, [self.formula.columns[key] for key in keys])
        frame = pd.DataFrame({key: self._new_column(table, key, matrix) for key in keys})
        rows, x = frame.notna().all(axis=1).to_numpy(), np.full((len(frame), matrix.sample.p), np.nan)
        if rows.any():
            x[rows] = self.formula.matrix(matrix.spec, frame[rows]).to_numpy(float)[:, 1:]
        return x

    def _new_column(self, table: Table, key: str, matrix: Matrix) -> pd.Series:
        name, old = self.formula.columns[key], self.frame[key]
        categorical = _is_category(old) or self.formula.is_category(key)
        column = table.column(name, category=categorical)
        if not categorical:
            if _is_category(column):
                raise InputError(f"Column {name!r} held numbers in the fit, and holds text in the new data.")
            return column
        levels = old[~np.isnan(matrix.sample.x[0]).all(axis=1)].dropna().unique()
        if len(new := column[column.notna() & ~column.isin(levels)]):
            raise InputError(f"Column {name!r}, row {new.index[0]}: the fit did not see the level {new.iloc[0]!r}.")
        return column

    def _column(self, table: Table, key: str) -> pd.Series:
        name = self.formula.columns[key]
        column = table.column(name, category=self.formula.is_category(key))
        if column.isna().all():
            raise InputError(f"Column {name!r} has no values. Leave it out of the formula.")
        if _is_category(column) or self.formula.is_category(key):
            remedy = "Leave it out, or merge levels."
            limits.check(column.nunique(), limits.COEFFICIENTS, f"levels in the category {name!r}", remedy)
            if column.nunique() == 1:
                raise InputError(f"Column {name!r} is constant. Leave it out of the formula.")
        if not _is_category(column):
            self._refuse_infinite(column.to_numpy(), name)
        return column

    def _role(self, table: Table, role: str, name: str) -> Array:
        column = table.column(name, category=role == "groups")
        if _is_category(column) and role != "groups":
            coding = "1/0, TRUE/FALSE or yes/no, with 1 for an observed event" if role == "event" else "numbers"
            raise InputError(
                f"Column {name!r}, row {column.first_valid_index()}: {role} must hold {coding}, not"
                f" {column.dropna().iloc[0]!r}."
            )
        if column.isna().all():
            raise InputError(f"Column {name!r}, named as {role}, has no values.")
        self._refuse_infinite(_codes(column), name)
        return _codes(column)[None]

    def _refuse_infinite(self, values: Array, name: str) -> None:
        if (infinite := np.isinf(values)).any():
            raise InputError(
                f"Column {name!r}, row {self.rows[infinite.argmax()]}: the value is infinite. Correct it or leave it"
                " empty."
            )

    def _notes(self, table: Table) -> list[str]:
        notes = []
        for key, column in self.frame.items():
            if _is_category(column):
                levels, name = column.cat.categories.astype(str), self.formula.columns[key]
                if len(twins := levels[levels.str.lower().duplicated(keep=False)]):
                    notes.append(
                        f"The levels {', '.join(twins)} of {name} differ only in letter case, and are kept apart."
                    )
                if table.guessed_encoding and not all(level.isascii() for level in levels):
                    notes.append(f"The levels of {name} were read as {table.guessed_encoding}, which is a guess.")
        return notes

    def _matrix(self, frame: pd.DataFrame, rows: Array, state: dict[str, Any] | None = None) -> Matrix:
        formula = self.formula
        for key in formula.used_by(formula.response):
            if _is_category(frame[key]) and str(formula.response) == key:
                raise InputError(
                    f"The response {self.response!r} holds text such as {frame[key].iloc[0]!r}. It must hold "
                    "numbers, or 1/0, TRUE/FALSE or yes/no."
                )
        self._check_size(frame)
        left, right = (formula.matrix(formula.response, frame), formula.matrix(formula.covariates, frame, state))
        if left.shape[1] != 1:
            raise InputError(f"The formula {formula.text!r} must have one response; write I(a + b) for a sum.")
        limits.check_design(len(rows), right.shape[1])
        terms = [formula.restore(str(name)) for name in right.columns]
        x, y = np.full((1, len(rows), len(terms) - 1), np.nan), np.full((1, len(rows)), np.nan)
        targets = [(self.response, left.iloc[:, 0], y[0])]
        targets += [(terms[j], right.iloc[:, j], x[0, :, j - 1]) for j in range(1, len(terms))]
        for name, column, target in targets:
            target[rows] = column.to_numpy(float)
            if (bad := rows & ~np.isfinite(target)).any():
                raise InputError(
                    f"Row {self.rows[bad.argmax()]}: {name} is not a finite number there. Change the formula or that"
                    " row."
                )
        keys = formula.used_by(formula.covariates)
        variables = None
        if [formula.columns[key] for key in keys] != terms[1:]:
            variables = np.column_stack([_codes(self.frame[key]) for key in keys])[None]
        return Matrix(Sample(x, y, variables=variables, **self._by_role), terms, right.model_spec)

    def _check_size(self, frame: pd.DataFrame) -> None:
        """Refuse an interaction of large categories before its columns are built."""
        widths = {
            key: frame[key].nunique() - 1 for key in frame if _is_category(frame[key]) or self.formula.is_category(key)
        }
        least = sum(
            int(np.prod([widths.get(key, 1) for key in self.formula.used_by(term)])) for term in self.formula.covariates
        )
        limits.check_design(len(frame), least)
