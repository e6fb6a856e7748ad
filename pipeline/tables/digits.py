"""Numbers as people write them: with either decimal mark, with thousands separators, and in any script's digits."""

import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass

import pandas as pd

from pipeline.core.errors import InputError
from pipeline.tables.notes import Note
from pipeline.tables.reading import flag_with

_GROUPERS = " '’\u00a0\u202f\u2009"
"""What separates thousands, besides the mark that is not the decimal one."""
_EITHER_WAY = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"
"""1,234 or 1.234: a fraction, or a thousand and more."""
_GLANCE = 100
"""The first cells, which usually rule that out."""
_SIGNS = str.maketrans("−–－＋．，٫٬％＜＞", "---+.,.,%<>")
_NAME_THE_MARK = f"Name the decimal mark with {flag_with('decimal', '.')} or {flag_with('decimal', ',')}."


@dataclass(frozen=True)
class DecimalMark:
    """What is known of a file's decimal mark before a column is read."""

    named: str | None = None
    """The user's choice."""
    likely: str | None = "."
    """What the rest of the file suggests; None if it suggests neither mark, or both."""
    presumed_from: str | None = None
    """The delimiter, if nothing but the delimiter speaks for `likely`."""


def number_pattern(decimal: str) -> str:
    """A regular expression for a number with this decimal mark."""
    separator = f"[{_other_mark(decimal)}{_GROUPERS}]"
    thousands = rf"[1-9]\d{{0,2}}(?:{separator}\d{{3}})+"
    lakhs = rf"[1-9]\d?(?:{separator}\d{{2}})+{separator}\d{{3}}"  # India's 12,34,567
    mark = re.escape(decimal)
    digits = rf"(?:(?:\d+|{thousands}|{lakhs})(?:{mark}\d*)?|{mark}\d+)"
    return rf"[-+]?(?:{digits}(?:[eE][-+]?\d+)?|[iI]nf(?:inity)?|INF)"


def _other_mark(decimal: str) -> str:
    return "," if decimal == "." else "."


def with_plain_digits(text: pd.Series) -> pd.Series:
    """Thai, Arabic, full-width and other digits and signs, as ASCII."""
    foreign = text.str.contains(r"[^\x00-\x7f]").astype(bool)
    if not foreign.any():
        return text
    characters = set("".join(text[foreign]))
    table = _SIGNS | {ord(digit): ord("0") + unicodedata.decimal(digit) for digit in characters if digit.isdecimal()}
    return text.mask(foreign, text[foreign].str.translate(table))


def are_numbers(text: pd.Series, mark: DecimalMark) -> pd.Series:
    """Which cells are numbers, under the decimal mark that suits most of them."""
    return _best_mark(text, mark)[1]


def possible_marks(text: pd.Series) -> set[str]:
    """The decimal marks with which every cell is a number."""
    return {mark for mark in ".," if text.str.fullmatch(number_pattern(mark)).all()}


def _best_mark(text: pd.Series, mark: DecimalMark) -> tuple[str, pd.Series]:
    candidates = mark.named or ".,"
    readable = {candidate: text.str.fullmatch(number_pattern(candidate)).astype(bool) for candidate in candidates}
    best = max(readable, key=lambda candidate: (readable[candidate].sum(), candidate == (mark.likely or ".")))
    return best, readable[best]


def plain_numbers(text: pd.Series, mark: DecimalMark, notes: list[Note]) -> pd.Series | None:
    """The common case, at a fraction of the cost: a point for the decimal mark and no separators. Otherwise None."""
    if (mark.named or mark.likely) != "." or text.str.contains("[nN]").any():  # the cast would let "nan" through
        return None
    numbers = None
    with suppress(ValueError):
        numbers = text.astype("float64[pyarrow]").astype(float)
    if numbers is not None and not mark.named:
        _question_points(text, numbers, mark.presumed_from, notes)
    return numbers


def parse_numbers(text: pd.Series, mark: DecimalMark, notes: list[Note]) -> pd.Series | None:
    """The cells as floats, or None unless all are numbers. Refuses where 1,234 could be read either way."""
    if (numbers := plain_numbers(text, mark, notes)) is not None:
        return numbers
    decimal, readable = _best_mark(text, mark)
    if not readable.all():
        return None
    if not mark.named:
        _refuse_if_ambiguous(text, decimal, mark.likely)
    plain = text.str.replace(f"[{_other_mark(decimal)}{_GROUPERS}]", "", regex=True).str.replace(",", ".")
    return pd.Series(plain.to_numpy(object).astype(float), text.index, name=text.name)


def _refuse_if_ambiguous(text: pd.Series, decimal: str, likely: str | None) -> None:
    either_way = text.str.fullmatch(_EITHER_WAY).astype(bool)
    if not either_way.any():
        return
    if likely is None and len(possible_marks(text)) == 2:
        raise _ambiguous(text[either_way])
    grouped = text.str.contains(_other_mark(decimal), regex=False).astype(bool)
    if grouped.any() and either_way[grouped].all():
        raise _ambiguous(text[grouped])


def _question_points(text: pd.Series, numbers: pd.Series, delimiter: str | None, notes: list[Note]) -> None:
    """Ask whether the points separate thousands, when every one of them could.

    `delimiter` is None if other columns show that the point is the file's decimal mark.
    """
    if not text.head(_GLANCE).str.fullmatch(rf"[^.]*|{_EITHER_WAY}").all():
        return
    has_point = text.str.contains(".", regex=False).astype(bool)
    if not has_point.any() or not text[has_point].str.fullmatch(_EITHER_WAY).all():
        return
    # 943 beside 1.006 is a run of numbers that passes a thousand. 2 beside 1.006 is only a dropped ".000".
    whole, pointed = numbers[~has_point].abs(), numbers[has_point].abs().median()
    passes_a_thousand = whole.max() >= 100 and whole.max() > pointed
    example = text[has_point].iloc[0]
    if delimiter is None:
        if passes_a_thousand and 1000 * pointed / whole.max() < whole.median() / pointed:
            message = (
                f"In {text.name!r}, {example} was read as a fraction, as in the other columns, although it stands "
                f"beside {whole.max():g}. If the point separates thousands, remove it in the file."
            )
            notes.append(Note(message, warning=True))
    elif passes_a_thousand:
        raise _ambiguous(text[has_point])
    elif delimiter != ",":
        message = f"In {text.name!r}, {example} was read as a fraction. If the point separates thousands, use "
        notes.append(Note(message + flag_with("decimal", ",") + ".", warning=True))


def _ambiguous(cells: pd.Series) -> InputError:
    return InputError(
        f"Column {cells.name!r}, row {cells.index[0]}: {cells.iloc[0]!r} could be a fraction or have a thousands "
        f"separator. {_NAME_THE_MARK}"
    )
