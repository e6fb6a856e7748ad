"""A column of the user's table as a variable: how it is read, and how its numbers become values in a formula."""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd

from pipeline.core import limits
from pipeline.core.dataset import Variable
from pipeline.core.errors import InputError
from pipeline.core.sample import Array
from pipeline.expressions.tree import (
    MEMBERSHIP,
    Call,
    ColumnName,
    Constant,
    LibraryName,
    Node,
    Operation,
    columns_in,
    walk,
)
from pipeline.formulas.categories import Category, as_number
from pipeline.formulas.functions import RECODINGS
from pipeline.tables.column import Column, is_category
from pipeline.tables.precision import LONG
from pipeline.tables.table import Table


@dataclass(frozen=True)
class DataColumn:
    """Describes a column. Its values are held apart, as numbers: for a category, as positions in `levels`."""

    name: str
    levels: tuple[str, ...] | None = None
    numbers: tuple[float, ...] | None = None
    """The code of each level of a labelled column, or the number that it is."""
    is_number: bool = True
    """Whether a formula sees numbers. It can although there are levels, as in factor(dose)."""
    ordered: bool = False
    words: Mapping[str, float] = field(default_factory=dict)
    """For numbers that the file shows as words, such as yes and no."""
    originals: tuple[object, ...] = ()
    """The levels as the user's data frame holds them, which need not be text."""

    def value(self, values: Array) -> Array | Category:
        """What the column is in a formula."""
        if self.levels is None:
            return values
        category = Category(values, self.levels, self.numbers, self.ordered)
        return category.per_row(self.numbers) if self.is_number and self.numbers else category

    def variable(self, values: Array) -> Variable:
        if self.levels is not None:
            return Variable(self.name, "categorical", self.levels)
        kind: Literal["binary", "continuous"] = "binary" if takes_two_values(values) else "continuous"
        return Variable(self.name, kind)

    def with_levels(self, values: Array) -> tuple["DataColumn", Array]:
        """Numbers as the levels of a category, so that only they can be imputed."""
        category = Category.of(values, words={})
        return replace(self, levels=category.levels, numbers=category.numbers), category.codes

    def restricted(self, values: Array) -> tuple["DataColumn", Array]:
        """The column with only the levels that `values` hold, and the values as positions among those."""
        if self.levels is None:
            return self, values
        category = Category(values, self.levels, self.numbers)
        in_use = category.in_use()
        category = category.with_levels(in_use)
        originals = tuple(self.originals[at] for at in in_use) if self.originals else ()
        return replace(self, levels=category.levels, numbers=category.numbers, originals=originals), category.codes

    def recoded(self, other: "DataColumn", values: Array) -> Array:
        """The `values` of the same column with `other` levels, as positions among these; NaN for a level it lacks."""
        if self.levels is None or other.levels is None:
            return values
        return Category(values, other.levels).coded_as(self.levels)

    def shown(self, values: Array) -> Array | pd.Categorical:
        """The values in the user's own levels and words."""
        value = self.value(values)
        if isinstance(value, Category):
            codes = np.nan_to_num(value.codes, nan=-1).astype(int)
            return pd.Categorical.from_codes(codes, list(self.originals or value.levels), ordered=self.ordered)
        word_of = {number: word for word, number in reversed(list(self.words.items()))}
        if word_of and np.isin(value[~np.isnan(value)], list(word_of)).all():
            return pd.Series(value).map(word_of).to_numpy(object)
        return value

    def read_again(self, table: Table) -> Array:
        """The values in other data, coded as in the fit."""
        name = table.require(self.name)
        if self.levels is not None:
            return self._levels_again(table, name, self.levels)
        column = table.column(name, codes=True)
        if column.dtype == float:
            return column.to_numpy()
        numbers = [self.words.get(str(level), as_number(level)) for level in column.cat.categories]
        if None in numbers:
            word = column.cat.categories[numbers.index(None)]
            raise InputError(
                f"Column {name!r} held numbers in the fit, and holds text such as {word!r} in the new data. Give it "
                "numbers."
            )
        return Category(_positions(column), ()).per_row(np.array(numbers))

    def _levels_again(self, table: Table, name: str, levels: tuple[str, ...]) -> Array:
        try:
            return _positions(table.as_levels(name, list(self.originals or levels)))
        except InputError:
            if self.numbers is not None:  # a file without value labels holds the codes
                with suppress(InputError):
                    return _positions(table.as_levels(name, self.numbers))
            raise


def takes_two_values(values: Array) -> bool:
    observed = values[~np.isnan(values)]
    if not len(observed):
        return False
    low, high = observed.min(), observed.max()
    return bool(low < high and ((observed == low) | (observed == high)).all())


def read_column(table: Table, name: str, as_levels: bool = False, codes: bool = False) -> tuple[DataColumn, Array]:
    """A column and its values (n,).

    With `as_levels`, text that only partly looks like numbers is a category. With `codes`, a labelled column is
    read as its codes.
    """
    column = table.column(name, category=as_levels, codes=codes)
    if column.isna().all():
        raise InputError(f"Column {name!r} has no values. Leave it out, or fill it in.")
    if column.dtype == float:
        values = column.to_numpy()
        if (infinite := np.isinf(values)).any():
            row = table.cells.index[infinite.argmax()]
            raise InputError(f"Column {name!r}, row {row}: the value is infinite. Correct it or leave it empty.")
        return DataColumn(name, words=_words(table.open_column(name), column)), values
    originals = tuple(column.cat.categories)
    described = DataColumn(
        name,
        levels=tuple(map(str, originals)),
        numbers=_codes_behind_levels(table.open_column(name), column),
        is_number=False,
        ordered=bool(column.cat.ordered),
        originals=originals,
    )
    return described, _positions(column)


def _positions(column: pd.Series) -> Array:
    return column.cat.codes.where(column.notna()).to_numpy(float)


def _words(cells: Column, column: pd.Series) -> dict[str, float]:
    """The text of each cell that is not a plain number, in a column with few enough values to be compared with it."""
    if cells.cells.dtype.kind in "iuf" and not (cells.declared.labels or cells.declared.words):
        return {}
    if column.iloc[: 10 * limits.COEFFICIENTS].nunique() > limits.COEFFICIENTS:
        return {}
    pairs = pd.DataFrame({"text": cells.shown(), "number": column}).dropna().drop_duplicates()
    is_word = pd.to_numeric(pairs["text"].astype(str).str.replace(",", "."), errors="coerce").isna()
    return dict(zip(pairs["text"][is_word].astype(str), pairs["number"][is_word], strict=True))


def _codes_behind_levels(cells: Column, column: pd.Series) -> tuple[float, ...] | None:
    """The number behind each level of a labelled column, or of a pandas category of numbers."""
    if not (cells.declared.labels or is_category(cells.cells)):
        return None
    codes = replace(cells, notes=[]).values(category=True, codes=True)
    if codes.dtype != float:
        return None
    return tuple(codes.groupby(column, observed=False).first().tolist())


def read_columns(table: Table, nodes: Sequence[Node], codes: bool = False) -> dict[str, tuple[DataColumn, Array]]:
    """The columns that some expressions use, each read as its use there asks.

    With `codes`, a labelled column is read as its codes, unless it is compared with words.
    """
    parts = [part for node in nodes for part in walk(node)]
    uses = Counter(part.name for part in parts if isinstance(part, ColumnName))
    compared_with_words = Counter(name for part in parts if (name := _compared_with_words(part)))
    recoded = {name for part in parts if (name := _recoded(part))}

    columns = {}
    for name, count in uses.items():
        as_levels = name in recoded or compared_with_words[name] == count
        column, values = read_column(table, name, as_levels, codes and name not in compared_with_words)
        if name in recoded and column.levels is None:
            column, values = column.with_levels(values)
        columns[name] = column, values
    return columns


def _recoded(node: Node) -> str | None:
    """The column in factor(column) and the like."""
    match node:
        case Call(LibraryName(function), (ColumnName(name), *_)) if function in RECODINGS:
            return name
    return None


def _compared_with_words(node: Node) -> str | None:
    """The column in column == 'word' and the like. A whole number that is too long for a float counts as a word."""
    if not (isinstance(node, Operation) and node.operator in ("==", "!=", *MEMBERSHIP)):
        return None
    for column, other in (node.operands, node.operands[::-1]):
        has_word = any(isinstance(part, Constant) and _is_word(part.value) for part in walk(other))
        if isinstance(column, ColumnName) and has_word and not columns_in(other):
            return column.name
    return None


def _is_word(value: object) -> bool:
    return isinstance(value, str) or (isinstance(value, int | float) and LONG <= value < np.inf)
