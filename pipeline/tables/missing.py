"""Which cells mean that a value is missing."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from string import ascii_letters

import numpy as np
import pandas as pd

from pipeline.tables.notes import Note, listing
from pipeline.tables.precision import as_single
from pipeline.tables.reading import Code, flag_with

USUAL_SPELLINGS = frozenset(
    {"", "''", ".", "NA", "na", "N/A", "N/a", "n/a", "NaN", "nan", "NULL", "null", "#N/A", "#n/a", "<NA>", "#NULL!"}
    | {f".{letter}" for letter in ascii_letters + "_"}  # the extended missing values of Stata and SAS
)
"""In a column of words only these are missing, for Nan is a province and Na is sodium."""
ANY_CASE_SPELLINGS = frozenset(spelling.lower() for spelling in USUAL_SPELLINGS)
"""Among numbers, letter case does not matter."""
DOUBTFUL_SPELLINGS = frozenset({"?", "-", "--", "–", "—", "..", "...", "n.a.", "n.a", "missing", "(blank)", '""'})
"""In a column of words these are levels, with a note."""
_CUSTOMARY_CODES = [-9, 99, -99, 999, -999, 9999, -9999, 99999, -99999]
_FAR = 3
"""A code lies further from the other values than this many times their range."""


@dataclass(frozen=True)
class MissingCodes:
    """What the user said about one column."""

    named: tuple[str, ...] = ()
    """Further codes for a missing value."""
    kept: tuple[str, ...] = ()
    """Usual spellings that are to be taken as they stand."""

    def among_numbers(self, text: pd.Series) -> pd.Series:
        """Which cells of trimmed text are missing, if the column holds numbers."""
        spellings = ANY_CASE_SPELLINGS - {spelling.lower() for spelling in self.kept}
        return text.str.lower().isin(spellings | {code.lower() for code in self.named})

    def among_words(self, text: pd.Series) -> pd.Series:
        """Which cells of trimmed text are missing, if the column holds words."""
        kept = {spelling.lower() for spelling in self.kept}
        usual = text.isin([spelling for spelling in USUAL_SPELLINGS if spelling.lower() not in kept])
        if not self.named:
            return usual
        return usual | text.str.lower().isin([code.lower() for code in self.named])

    @property
    def numbers(self) -> list[float]:
        """The named codes that are numbers, so that -999 also strikes a cell written as -999.0.

        With each comes what single precision makes of it.
        """
        numbers = []
        for code in self.named:
            with suppress(ValueError):
                numbers.append(float(code.replace(",", ".")))
        return [*numbers, *map(as_single, numbers)]


def split_code(code: Code, find: Callable[[str], str | None]) -> tuple[str | None, str]:
    """The column that `find` gives for the age of "age=99", and the 99. None stands for every column."""
    text = str(code).strip()
    for position, character in enumerate(text):
        if character == "=" and (column := find(text[:position])):
            return column, text[position + 1 :].strip()
    return None, text


def codes_of(column: str, codes: Iterable[Code], find: Callable[[str], str | None]) -> tuple[str, ...]:
    """Those of the user's codes that apply to one column."""
    split = (split_code(code, find) for code in codes)
    return tuple(code for owner, code in split if owner in (None, column))


def notes_on_codes(values: pd.Series) -> list[Note]:
    """A number such as -999 that lies far from all others was probably meant as a missing value."""
    if values.dtype != float or not (is_code := np.isin(values.to_numpy(), _CUSTOMARY_CODES)).any():
        return []
    low, high = values[~is_code].min(), values[~is_code].max()
    margin = _FAR * (high - low)
    codes = [
        f"{code:.0f}"
        for code in values[is_code].unique()
        if code > high + margin or code < low - margin or code < 0 <= low
    ]
    if not codes:
        return []
    remedy = flag_with("missing", *(f"{values.name}={code}" for code in codes))
    return [Note(f"In {values.name!r}, {listing(codes)} is taken as a number. If it means missing, use {remedy}.")]


def notes_on_pattern(values: pd.Series) -> list[Note]:
    """Merged cells that were saved as CSV leave a value in the first row of each group, and blanks below it."""
    filled = np.flatnonzero(values.notna())
    if len(filled) < 2 or filled[0] != 0:
        return []
    group_sizes = np.diff(filled, append=len(values))
    if group_sizes.min() < 2 or len(values) < 6:
        return []
    is_regular = np.ptp(group_sizes) == 0
    if not (is_regular or values.nunique() == len(filled)):
        return []
    message = (
        f"{values.name!r} has a value in the first row of each group of rows and none below it, as merged cells leave. "
        "The blanks count as missing; if they mean 'as above', fill them in."
    )
    return [Note(message, warning=True)]
