"""A column of the user's table as a variable: how it is read, and how its numbers become values in a formula."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd

from pipeline.core import limits
from pipeline.core.dataset import Variable
from pipeline.core.errors import InputError
from pipeline.core.sample import Array
from pipeline.formulas.categories import Category, as_number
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

    def read_again(self, table: Table, as_levels: bool) -> Array:
        """The values in other data, coded as in the fit."""
        name = table.require(self.name)
        if self.levels is not None:
            return _positions(table.as_levels(name, list(self.originals or self.levels)))
        column = table.column(name, category=as_levels, codes=True)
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
        return DataColumn(name, words=_words(table, name, column)), values
    originals = tuple(column.cat.categories)
    described = DataColumn(
        name,
        levels=tuple(map(str, originals)),
        numbers=_codes_behind_labels(table, name, column, as_levels),
        is_number=False,
        ordered=bool(column.cat.ordered),
        originals=originals,
    )
    return described, _positions(column)


def _positions(column: pd.Series) -> Array:
    return column.cat.codes.where(column.notna()).to_numpy(float)


def _words(table: Table, name: str, column: pd.Series) -> dict[str, float]:
    """The text of each cell that is not a plain number, in a column with few enough values to be compared with it."""
    if column.iloc[: 10 * limits.COEFFICIENTS].nunique() > limits.COEFFICIENTS:
        return {}
    pairs = pd.DataFrame({"text": table.shown(name), "number": column}).dropna().drop_duplicates()
    is_word = pd.to_numeric(pairs["text"].astype(str).str.replace(",", "."), errors="coerce").isna()
    return dict(zip(pairs["text"][is_word].astype(str), pairs["number"][is_word], strict=True))


def _codes_behind_labels(table: Table, name: str, column: pd.Series, as_levels: bool) -> tuple[float, ...] | None:
    codes = table.column(name, category=as_levels, codes=True)
    if codes.dtype != float:
        return None
    return tuple(codes.groupby(column, observed=False).first().tolist())
