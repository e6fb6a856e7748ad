"""A table, a formula and the roles, as the data sets that methods take."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from copy import copy
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from pipeline.core import limits
from pipeline.core.dataset import DataSet, Response
from pipeline.core.errors import InputError
from pipeline.core.sample import Array, ResponseKind, Side
from pipeline.expressions.tree import ColumnName, Node, columns_in, written
from pipeline.formulas.categories import listed
from pipeline.formulas.columns import DataColumn, read_column, read_columns
from pipeline.formulas.encoding import Encoding
from pipeline.formulas.expression import Values
from pipeline.formulas.formula import Formula
from pipeline.formulas.learning import Rows
from pipeline.formulas.matrix import Matrix, Origin
from pipeline.formulas.parser import mentioned
from pipeline.formulas.response import LeftSide, as_binary, coding_cautions, parse_role, read_role, refuse_undefined
from pipeline.tables.names import tidy_name
from pipeline.tables.notes import Note, counted
from pipeline.tables.reading import Reading
from pipeline.tables.stacked import bookkeeping_columns, split_stack, with_index_of_stack
from pipeline.tables.table import Source, Table, load_table

FEW_VALUES = 8
"""A covariate with no more whole values than this gets a note that it was taken as a number."""


class Design:
    """Reads the columns that a formula and the roles use. It keeps their values, and not the table.

    Parameters
    ----------
    formula : str
        As in R, such as `log(y) ~ x + factor(dose)`.
    source : DataFrame or path
    roles : mapping, optional
        For event, trials, weights and groups, a column or an expression such as `status == 2`.
    reading : Reading, optional
    censored : {"left", "right"}, optional
        The side on which the response is censored. Cells such as `<0.1` are then read as limits.
    auxiliary : list of str
        Columns outside the formula that help to impute.

    Examples
    --------
    >>> table = pd.DataFrame({"y": [1, 3, 2, 5], "dose": [1, 1, 2, 2], "x": [1, 2, 4, None]})
    >>> matrix = Design("y ~ I(x^2) + factor(dose)", table).complete
    >>> matrix.terms, matrix.dropped_by
    (['Intercept', 'I(x^2)', 'factor(dose)[T.2]'], {'x': 1})
    """

    def __init__(
        self,
        formula: str,
        source: Source,
        roles: Mapping[str, str | None] | None = None,
        reading: Reading | None = None,
        censored: Side | None = None,
        auxiliary: Collection[str] | None = (),
    ) -> None:
        named = {role: text for role, text in (roles or {}).items() if text is not None}
        auxiliary = [auxiliary] if isinstance(auxiliary, str) else list(auxiliary or ())
        _check_arguments(formula, named, censored)
        self.formula, self.reading = formula, reading or Reading()
        source = with_index_of_stack(source) if isinstance(source, pd.DataFrame) else source
        table = load_table(source, self.reading, _wanted(formula, named.values(), auxiliary))
        limits.check(len(table.cells), limits.ROWS, "rows", "Use fewer rows.")

        role_nodes = {role: parse_role(role, text, table) for role, text in named.items()}
        self.auxiliary = tuple(dict.fromkeys(map(table.require, auxiliary)))
        """As the header spells them."""
        beside = [*columns_in(*role_nodes.values()), *self.auxiliary]
        self._formula = Formula.read(formula, table, [*beside, *bookkeeping_columns(table)])
        self._file = Path(source).resolve() if isinstance(source, str | PathLike) else None

        first, *others = split_stack(table, [*beside, *columns_in(self._formula.left), *self._formula.covariates])
        self.other_tables: list[Design] = []
        """If the data are the completed tables of a multiple imputation, this is the first, and those are the rest."""
        self.other_tables = [copy(self)._read(other, role_nodes, censored) for other in others]
        self._read(first, role_nodes, censored)

    def _read(self, table: Table, role_nodes: Mapping[str, Node], censored: Side | None) -> Self:
        self.rows = table.cells.index
        """The row numbers that messages give."""
        self.labels = pd.RangeIndex(self.n) if table.labels is None else table.labels
        """The index of results by row."""
        limits.check_design(self.n, 1 + len(self._formula.terms))
        notes = [Note(caution, warning=True) for caution in self._formula.cautions]
        given = {role: read_role(role, node, table, notes) for role, node in role_nodes.items()}
        self._left = LeftSide.read(self._formula.left, table, given, censored, notes)
        self._variables = self._read_variables(table)

        covariates = tuple(self._variables[name][0] for name in self._formula.covariates)
        self._origin = Origin(self._file, self.reading, self.labels, covariates)
        self._notes = [*table.notes, *notes, *_notes_on_words([*self._left.response.columns.values(), *covariates])]
        self._matrices: dict[tuple[bool, tuple[str, ...]], Matrix] = {}
        return self

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Design":
        reading = Reading(**data["reading"])
        return cls(data["formula"], data["file"], data["roles"], reading, data.get("censored"), data.get("auxiliary"))

    def _read_variables(self, table: Table) -> dict[str, tuple[DataColumn, Array]]:
        """The covariates, and after them the auxiliary columns."""
        variables = read_columns(table, self._formula.factors)
        for name in self.auxiliary:
            if name == self.response:
                raise InputError(f"{name!r} is the response, which always helps to impute. Remove it from auxiliary.")
            if name not in variables:
                variables[name] = read_column(table, name)
        return variables

    # What was read

    @property
    def n(self) -> int:
        """All rows of the table."""
        return len(self.rows)

    @property
    def response(self) -> str:
        return self._left.response.name

    @property
    def side(self) -> Side:
        return self._left.side

    @property
    def roles(self) -> dict[str, str]:
        """The column or expression of each role, with those that the response implies."""
        return {name: role.text for name, role in self._left.roles.items()}

    @property
    def implied_roles(self) -> list[str]:
        """The roles that come from Surv(), cbind() or cells such as <0.1."""
        return [name for name, role in self._left.roles.items() if role.in_formula]

    @property
    def kind(self) -> ResponseKind:
        if "event" in self._left.roles:
            return "censored"
        return "binomial" if "trials" in self._left.roles else "continuous"

    @property
    def is_binary(self) -> bool:
        """Whether the response is 0 or 1 in every row."""
        y = self._observed_response()
        return bool(np.isin(y[~np.isnan(y)], (0, 1)).all())

    @property
    def as_binary(self) -> str | None:
        """A response with just two values, written so that it is 0 or 1, such as I(y == 2); otherwise None."""
        return as_binary(self._left.response, self._observed_response())

    @property
    def labelling(self) -> str:
        """A sentence on the value labels of the response, after a space; empty if it has none."""
        response = self._left.response
        return f" {response.labelling}." if response.labels else ""

    def _observed_response(self) -> Array:
        with suppress(InputError):
            return self._left.response.numbers("response", [])
        return self.complete.data.response.values[0]  # it may be undefined only in rows that are dropped

    @property
    def missing(self) -> dict[str, int]:
        """The number of missing values in each of the formula's columns that has any."""
        return _counts(self._missing_in_formula())

    def _missing_in_formula(self) -> dict[str, Array]:
        missing = self._left.response.missing | self._missing_in_roles(self.implied_roles)
        return missing | {name: np.isnan(self._variables[name][1]) for name in self._formula.covariates}

    def _missing_in_roles(self, roles: Collection[str]) -> dict[str, Array]:
        return {name: rows for role in roles for name, rows in self._left.roles[role].missing.items()}

    def unfillable(self) -> str | None:
        """Why the columns of the design cannot be filled as free numbers, each apart from the others; else None."""
        encoding = self.with_missing.encoding
        for j, name in enumerate(self._formula.covariates):
            if not np.isnan(self._variables[name][1]).any():
                continue
            if encoding.columns[j].levels is not None:
                return f"{name!r} is a category with missing values"
            columns = [column for column in encoding.terms.columns if j in encoding.terms.variables_of(column)]
            if len(columns) > 1 or len(columns[0].features) > 1:
                return f"{name!r} has missing values and enters an interaction or several terms"
        return None

    # The data sets

    @property
    def complete(self) -> Matrix:
        """Built from the rows that have every column of the formula."""
        return self.matrix()

    @property
    def with_missing(self) -> Matrix:
        """Every row, with NaN only in the columns of the design whose variable is missing."""
        return self.matrix(keep_incomplete=True)

    def matrix(self, keep_incomplete: bool = False, roles: Collection[str] = ()) -> Matrix:
        """The data set for a method that uses these `roles`. A row that lacks one of them is left out."""
        in_use = [role for role in self._left.roles if role in roles or role in self.implied_roles]
        lacking = tuple(role for role in in_use if _counts(self._missing_in_roles([role])))
        key = (keep_incomplete and bool(self.missing), lacking)
        if key not in self._matrices:
            self._matrices[key] = self._build(*key)
        return self._matrices[key]

    def _build(self, keep_incomplete: bool, roles: Collection[str]) -> Matrix:
        missing = self._missing_in_formula() | self._missing_in_roles(roles)
        if keep_incomplete:
            missing = self._missing_in_roles(roles)
        kept = ~np.any([np.zeros(self.n, bool), *missing.values()], axis=0)
        if kept.sum() < 2:
            raise InputError(_too_few_rows(int(kept.sum()), self.n, _counts(missing)))

        notes = list(self._notes)
        y = self._left.response.numbers("response", notes, kept)
        columns, values = self._variables_in(kept, notes)
        whole = Rows(
            [column for column, _ in self._variables.values()],
            {name: own for name, (_, own) in self._variables.items()},
        )
        encoding = Encoding.learn(self._formula.terms, Rows(columns, values), whole)
        if keep_incomplete:
            encoding.require_row_wise("on imputed values")
        limits.check_design(self.n, len(encoding.terms.names))
        stacked = np.column_stack(list(values.values()))[None]
        if encoding.is_row_wise:
            x = encoding.terms.design(stacked)
        else:  # a rank, for example, is that among all rows
            in_all_rows = [
                column.recoded(own, whole.values[own.name]) for column, own in zip(columns, whole.columns, strict=True)
            ]
            x = np.where(kept[:, None], encoding.terms.design(np.column_stack(in_all_rows)[None]), np.nan)
        for j, column in enumerate(encoding.terms.columns):
            observed = ~np.isnan(stacked[0][:, list(encoding.terms.variables_of(column))]).any(axis=1)
            refuse_undefined(column.name, x[0, :, j], observed, self.rows)

        cautions = [*encoding.ratio_cautions(self._formula.nestings), *encoding.cautions]
        if self.kind == "continuous":
            cautions += coding_cautions(self._left.response, y)
        notes += [Note(caution, warning=True) for caution in cautions]
        notes += _notes_on_whole_numbers(self._formula, columns, values)
        variables = tuple(column.variable(values[column.name]) for column in columns)
        data = DataSet(
            variables, stacked, encoding.terms, x, Response(self.response, self.kind, y[None], side=self.side)
        )
        data = data.with_roles({name: role.values[None] for name, role in self._left.roles.items()})
        return Matrix(data, kept, _counts(missing), list(dict.fromkeys(notes)), encoding, self._origin)

    def _variables_in(self, kept: Array, notes: list[Note]) -> tuple[list[DataColumn], dict[str, Array]]:
        """The variables with NaN in the other rows, and with only the levels that are left."""
        columns, values = [], {}
        for name, (whole, all_values) in self._variables.items():
            column, values[name] = whole.restricted(np.where(kept, all_values, np.nan))
            columns.append(column)
            left = set(column.levels or ())
            lost = [level for level in whole.levels or () if level not in left]
            if lost and name in self._formula.covariates:
                message = f"{name} holds {listed(lost)} only in rows that were dropped, so no term stands for it."
                notes.append(Note(message, warning=True))
        return columns, values


def _check_arguments(formula: object, roles: Mapping[str, object], censored: object) -> None:
    if not isinstance(formula, str):
        raise InputError("The first argument is the formula, as in fit('y ~ x', data).")
    for role, text in roles.items():
        if not isinstance(text, str):
            raise InputError(f"{role} must be the name of a column or an expression, not a {type(text).__name__}.")
    if censored not in (None, "left", "right"):
        raise InputError(f"censored must be 'left' or 'right', not {censored!r}.")


def _wanted(formula: str, roles: Collection[str], auxiliary: Collection[str]) -> list[str]:
    """The names that the header is expected to hold."""
    names = [*mentioned(formula), *map(str, auxiliary)]
    for text in roles:
        names.append(text)
        with suppress(InputError):  # a column's name may hold a lone quote
            names += mentioned(text)
    return list(dict.fromkeys(map(tidy_name, names)))


def _counts(missing: Mapping[str, Array]) -> dict[str, int]:
    return {name: int(rows.sum()) for name, rows in missing.items() if rows.any()}


def _too_few_rows(complete: int, n: int, missing: Mapping[str, int]) -> str:
    if not missing:
        return f"The data have only {counted(n, 'row')}. A fit needs more rows than coefficients."
    counts = ", ".join(f"{count:,} in {name}" for name, count in missing.items())
    return (
        f"Only {complete} of {n} rows are complete. Missing values: {counts}. Leave out the column "
        f"{max(missing, key=lambda name: missing[name])!r}, or fill it in."
    )


def _notes_on_whole_numbers(formula: Formula, columns: Sequence[DataColumn], values: Values) -> list[Note]:
    """A covariate with a few whole values that recur may hold the codes of groups."""
    in_expressions = columns_in(*(factor for factor in formula.factors if not isinstance(factor, ColumnName)))
    notes = []
    for column in columns:
        if column.levels is not None or column.name not in formula.covariates or column.name in in_expressions:
            continue
        observed = values[column.name][~np.isnan(values[column.name])]
        if (observed != np.rint(observed)).any():
            continue
        distinct = np.unique(observed)
        if 2 < len(distinct) <= min(FEW_VALUES, len(observed) / 2):
            shown = ", ".join(f"{value:.0f}" for value in distinct)
            remedy = f"If they are codes for groups, write factor({written(ColumnName(column.name))})."
            notes.append(Note(f"{column.name} has only the values {shown}, and was taken as a number. {remedy}"))
    return notes


def _is_yes_and_no(column: DataColumn) -> bool:
    """Value labels may have it otherwise, as 1 = yes and 2 = no."""
    return {(word.lower(), number) for word, number in column.words.items()} >= {("yes", 1), ("no", 0)}


def _notes_on_words(columns: Collection[DataColumn]) -> list[Note]:
    names = [column.name for column in columns if column.levels is None and _is_yes_and_no(column)]
    if not names:
        return []
    return [Note(f"In {', '.join(dict.fromkeys(names))}, yes is 1 and no is 0.")]
