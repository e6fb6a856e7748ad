"""Stored numbers that are not quite what their user sees: single precision, and whole numbers too long for a float."""

import numpy as np
import pandas as pd

from pipeline.core.sample import Array
from pipeline.tables.notes import Note

LONG = 2**53
"""From here on, neighbouring whole numbers are the same float."""
SINGLE_DIGITS = 7
"""The significant digits that single precision can keep of a typed number."""


def as_single(number: float) -> float:
    """What single precision stores for a number that was typed; the number itself if it has too many digits for that.

    >>> as_single(99.9), as_single(0.123456789)
    (99.9000015258789, 0.123456789)
    """
    with np.errstate(over="ignore"):
        single = np.float32(number)
    return float(single) if float(str(single)) == number and not number.is_integer() else number


def as_typed(numbers: Array) -> Array:
    """A column of typed numbers that went through single precision, as they were typed. Any other column stays.

    It is known by its values, since Stata's floats reach a data frame as doubles.

    >>> as_typed(np.float32([0.3, 99.9]).astype(float)).tolist()
    [0.3, 99.9]
    """
    with np.errstate(over="ignore"):
        if not np.array_equal(numbers.astype(np.float32), numbers, equal_nan=True):
            return numbers
    is_fraction = np.isfinite(numbers) & (numbers != np.rint(numbers))
    positions, distinct = pd.factorize(numbers[is_fraction])
    typed = []
    for stored in distinct:
        shortest = float(str(np.float32(stored)))
        if float(f"{shortest:.{SINGLE_DIGITS}g}") != shortest:
            return numbers
        typed.append(shortest)
    numbers = numbers.copy()
    numbers[is_fraction] = np.array(typed)[positions]
    return numbers


def has_long_numbers(values: pd.Series | pd.Index) -> bool:
    """Whether a column of numbers reaches the size at which a float loses the last digits."""
    return values.dtype.kind in "iuf" and bool((np.abs(values.to_numpy(float, na_value=0.0)) >= LONG).any())


def notes_on_merged(text: pd.Series, numbers: pd.Series) -> list[Note]:
    """A warning if different long whole numbers have become one float."""
    digits = text[text.str.fullmatch(r"-?[1-9][0-9]*").astype(bool)]
    distinct, left = digits.nunique(), numbers[digits.index].nunique()
    if distinct == left:
        return []
    message = (
        f"{text.name!r} is used as a number, of which only 16 digits are kept, so its {distinct:,} values become "
        f"{left:,}. If they are ids, write C(…) around it in the formula."
    )
    return [Note(message, warning=True)]
