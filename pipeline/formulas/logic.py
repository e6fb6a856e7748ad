"""Comparisons and logic in a formula. A column equals what the file shows, and an undefined value stays undefined."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from pipeline.core.errors import InputError
from pipeline.core.sample import Array
from pipeline.expressions.functions import OPERATORS
from pipeline.expressions.tree import AND, NOT, ColumnName, Node, written
from pipeline.formulas.categories import Category, as_list, listed
from pipeline.tables.precision import as_single

_MIRRORED = {"==": "==", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}


@dataclass(frozen=True)
class Operand:
    value: Any
    node: Node
    words: Mapping[str, float]
    """The words that the file shows for a column's numbers."""
    check_levels: bool
    """Whether to refuse a level that never occurs. In rows other than the fitted ones it need not."""

    def number_for(self, word: str) -> float:
        """The number that a word stands for in this column of numbers."""
        by_word = {text.casefold(): number for text, number in self.words.items()}
        if word.strip().casefold() in by_word:
            return by_word[word.strip().casefold()]
        try:
            return float(word)
        except ValueError:
            remedy = f"Write one of {listed(list(self.words))}." if self.words else "Compare it with a number."
            raise InputError(f"{written(self.node)} never holds {word!r}. {remedy}") from None

    def position(self, level: Any) -> float:
        """The position of a level of this category."""
        if self.check_levels:
            return self.value.position(level, written(self.node))
        found = self.value.find(level)
        return -1 if found is None else found


def numbers(value: Any, node: Node) -> Any:
    """A value for arithmetic: TRUE is 1, and a level is the code behind it."""
    if isinstance(value, Category):
        # In R, as.numeric(factor(dose)) is not the dose, so only a column gives its codes.
        if value.numbers is None or not isinstance(node, ColumnName):
            raise InputError(
                f"{written(node)} holds text such as {value.levels[0]!r}, and is used as a number. Write "
                f"({written(node)} == {value.levels[0]!r}) for a number that is 1 at that level and 0 elsewhere."
            )
        return value.per_row(value.numbers)
    if isinstance(value, np.ndarray) and value.dtype == bool:
        return value.astype(float)
    return value


def _truth(holds: Any, *operands: Any) -> Any:
    """True and False; or 1, 0 and NaN if an operand is undefined somewhere, as the log of a negative number is."""
    undefined = np.zeros(np.shape(holds), dtype=bool)
    for operand in operands:
        undefined |= np.isnan(operand)
    return np.where(undefined, np.nan, holds) if undefined.any() else holds


def compare(sign: str, left: Operand, right: Operand) -> Any:
    if isinstance(left.value, str) or (isinstance(right.value, Category) and not isinstance(left.value, Category)):
        sign, left, right = _MIRRORED[sign], right, left
    if isinstance(right.value, list) or isinstance(left.value, list):
        raise InputError(f"'{sign}' compares with one value. For several, write {written(left.node)} %in% c(…).")
    if isinstance(left.value, Category):
        return _compare_levels(sign, left, right)
    other = left.number_for(right.value) if isinstance(right.value, str) else right.value
    return _truth(OPERATORS[sign](_as_shown(left.value, other), _as_shown(other, left.value)), left.value, other)


def _as_shown(values: Any, constant: Any) -> Any:
    """Stata's floats have seven digits, so that what its file shows as 0.3 is 0.300000012. That counts as 0.3."""
    if np.ndim(values) == 0 or not isinstance(constant, float):
        return values
    return np.where(values == as_single(constant), constant, values)


def _compare_levels(sign: str, left: Operand, right: Operand) -> Array:
    category, other = left.value, right.value
    is_equality = sign in ("==", "!=")
    if isinstance(other, Category) and is_equality:
        return _truth(OPERATORS[sign](category.text(), other.text()), category.codes, other.codes)
    is_level = isinstance(other, str) or (np.ndim(other) == 0 and category.numbers is None)
    if is_level and (is_equality or category.ordered):
        return _truth(OPERATORS[sign](category.codes, left.position(other)), category.codes)
    if isinstance(other, str):
        raise InputError(
            f"The levels of {written(left.node)} have no order, so '{sign}' cannot compare them. List the levels, as "
            f"in {written(left.node)} %in% c({listed(category.levels[:2])})."
        )
    own = category.per_row(category.numbers) if category.numbers else numbers(category, left.node)
    others = numbers(other, right.node)
    return _truth(OPERATORS[sign](own, others), own, others)


def is_among(left: Operand, right: Operand) -> Array:
    """R's %in%."""
    if isinstance(right.value, Category):
        raise InputError(f"%in% needs a list of values on its right, as in {written(left.node)} %in% c('a', 'b').")
    wanted = as_list(right.value)
    if isinstance(left.value, Category):
        return _truth(np.isin(left.value.codes, [left.position(level) for level in wanted]), left.value.codes)
    wanted = [left.number_for(item) if isinstance(item, str) else item for item in wanted]
    return _truth(np.isin(reduce(_as_shown, wanted, left.value), wanted), left.value)


def connect(sign: str, *operands: Any) -> Any:
    """And, or and not, of numbers that are true unless they are 0. FALSE & NA is FALSE, and TRUE | NA is TRUE."""
    if sign in NOT:
        return _truth(np.equal(operands[0], 0), operands[0])
    a, b = operands
    if sign in AND:
        is_false = np.equal(a, 0) | np.equal(b, 0)
        return _truth(~is_false, np.where(is_false, 0, a * b))
    is_true = (np.abs(a) > 0) | (np.abs(b) > 0)
    return _truth(is_true, np.where(is_true, 0, a + b))


def ifelse(test: Any, yes: Any, no: Any) -> Array:
    chosen = np.where(np.not_equal(test, 0), yes, no)
    undefined = np.isnan(test)
    if chosen.dtype.kind in "US":
        chosen = chosen.astype(object)
        chosen[undefined | (chosen == "nan")] = None
        return chosen
    return np.where(undefined, np.nan, chosen) if np.any(undefined) else chosen
