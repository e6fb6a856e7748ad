"""The levels of a category: which are probably typing slips, and which only look like the same number."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable

import pandas as pd

from pipeline.tables.digits import with_plain_digits
from pipeline.tables.notes import Note, listing

_ACCENTS_AND_INVISIBLES = re.compile("[\u0300-\u036f\u00ad\u200b-\u200f\u2060\ufeff]")
_JOINER_OF_WORDS = re.compile(r"(?<=[^\W\d])[-_.](?=[^\W\d])")
_STRAY_AT_THE_ENDS = " .,;:_'\"`‘’“”。、"
"""Signs that carry meaning are not among them: A+ is not A-, and <5 is not >5."""


def _likeness(level: str) -> str:
    """A level without its letter case, letter width, accents, spaces and stray punctuation."""
    plain = _ACCENTS_AND_INVISIBLES.sub("", unicodedata.normalize("NFKD", level).casefold())
    plain = plain.rstrip(_STRAY_AT_THE_ENDS)
    if not plain[1:2].isdigit():  # .5 is not 5
        plain = plain.lstrip(_STRAY_AT_THE_ENDS)
    return "".join(_JOINER_OF_WORDS.sub("", plain).split()) or level


def near_duplicates(name: str, levels: Iterable[object]) -> list[Note]:
    """One warning about all the levels that differ so little that they were probably meant as one."""
    alike = defaultdict(list)
    for level in map(str, levels):
        alike[_likeness(level)].append(level)
    groups = [group for group in alike.values() if len(group) > 1]
    if not groups:
        return []
    difference = "letter case"
    if any(len({level.casefold() for level in group}) > 1 for group in groups):
        difference = "letter case, width, accents, spaces or punctuation"
    twins = listing(level for group in groups for level in group)
    message = f"The levels {twins} of {name} differ only in {difference}, and are kept apart."
    return [Note(f"{message} If they mean the same, spell them alike in the data.", warning=True)]


def spellings_of_one_number(text: pd.Series, numbers: pd.Series) -> list[str]:
    """The codes that would merge if they were read as numbers, such as 1.1 and 1.10, or 7 and 007.

    2 and 2.0 are one code: programs write whole numbers either way.
    """
    distinct = text[numbers[text.index].notna()].drop_duplicates()
    spellings = with_plain_digits(distinct).str.replace(r"[.,]0*$", "", regex=True).drop_duplicates()
    merged = numbers[spellings.index].duplicated(keep=False)
    return list(distinct[spellings.index[merged]])
