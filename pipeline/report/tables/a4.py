"""Lays a table out for an upright A4 page, for both LaTeX and Word. Widths are in points."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from pipeline.report.tables.table import Table

TEXT_WIDTH = 412.0
"""14.5 cm, which is A4 less the wide margins of a thesis."""
FONT_SIZE = 8
PADDING = 3.0
"""On each side of a cell."""
WIDEST_COLUMN = 150.0
"""Longer text is wrapped."""
KEYS_SHARE = 0.6
"""The columns that name a row may take this share of the width, and are wrapped beyond it."""
_EMS = dict.fromkeys(" \xa0.,:;'!|ijl", 0.33) | dict.fromkeys("()[]-frst", 0.45) | dict.fromkeys("mwMW%@−+=<>✗∞", 1.0)
"""Generous widths of characters in small Computer Modern, which is wider than Times."""
_BOLD = 1.16


@dataclass(frozen=True)
class Column:
    index: int
    """Its place in the table."""
    heading: list[str]
    """The lines of its heading."""
    width: float
    numeric: bool
    wrapped: bool
    """Whether some of its cells need more than one line."""


@dataclass(frozen=True)
class Part:
    """As many of a table's columns as fit across the page."""

    title: str
    columns: list[Column]


def _letter_ems(letter: str) -> float:
    if letter in _EMS:
        return _EMS[letter]
    if unicodedata.category(letter) == "Mn":  # such as a Thai vowel above its consonant
        return 0.0
    if letter.isdigit():
        return 0.54
    if letter.isascii() and not letter.isupper():
        return 0.58
    return 0.82


@lru_cache(maxsize=4096)
def text_width(text: str, bold: bool = False) -> float:
    width = FONT_SIZE * sum(map(_letter_ems, text))
    return _BOLD * width if bold else width


def wrap(text: str, width: float, bold: bool = False) -> list[str]:
    """Lines of at most `width`, broken after a space or an underscore where possible."""
    pieces: list[str] = []
    for piece in re.findall(r"[^ _]+[ _]?|[ _]", text):
        if text_width(piece.rstrip(), bold) <= width:
            pieces.append(piece)
        else:
            pieces.extend(piece)
    lines = [""]
    for piece in pieces:
        if lines[-1] and text_width((lines[-1] + piece).rstrip(), bold) > width:
            lines.append("")
        lines[-1] += piece
    return [line.strip() for line in lines]


def _natural_width(table: Table, j: int) -> float:
    """That of the widest cell, or of the heading's longest word."""
    cells = {(row[j].marked, row[j].tone == "good") for row in table.rows}
    words = re.findall(r"[^ _]+_?", table.columns[j])
    return max([FONT_SIZE, *(text_width(text, bold) for text, bold in cells), *map(text_width, words)])


def _taken(columns: Sequence[Column]) -> float:
    return sum(column.width + 2 * PADDING for column in columns)


def _columns(table: Table) -> list[Column]:
    natural = [_natural_width(table, j) for j in range(len(table.columns))]
    widths = [min(width, WIDEST_COLUMN) for width in natural]
    room_for_keys = KEYS_SHARE * TEXT_WIDTH - 2 * PADDING * table.keys
    limit = WIDEST_COLUMN
    while sum(widths[: table.keys]) > room_for_keys and limit > FONT_SIZE:
        limit -= 1
        widths[: table.keys] = [min(width, limit) for width in widths[: table.keys]]
    return [
        Column(j, wrap(table.columns[j], widths[j]), widths[j], numeric, wrapped=widths[j] < natural[j])
        for j, numeric in enumerate(table.numeric)
    ]


def _groups(columns: Sequence[Column], room: float, most: int) -> list[list[Column]]:
    groups: list[list[Column]] = [[]]
    for column in columns:
        if groups[-1] and (len(groups[-1]) == most or _taken([*groups[-1], column]) > room):
            groups.append([])
        groups[-1].append(column)
    return groups


def _with_shorter_headings(table: Table, columns: Sequence[Column]) -> list[Column]:
    """While the page has room, columns are widened so that their headings take two lines, and then one."""
    result = list(columns)
    for lines in (2, 1):
        for place, column in enumerate(result):
            heading, width = table.columns[column.index], column.width
            limit = min(WIDEST_COLUMN, width + TEXT_WIDTH - _taken(result))
            while width <= limit and len(wrap(heading, width)) > lines:
                width += PADDING
            if width <= limit:
                result[place] = replace(column, heading=wrap(heading, width), width=width)
    return result


def parts(table: Table) -> list[Part]:
    """The table in the fewest parts that fit, each with the columns that name the rows."""
    columns = _columns(table)
    keys, rest = columns[: table.keys], columns[table.keys :]
    room = TEXT_WIDTH - _taken(keys)
    groups = _groups(rest, room, len(rest))
    even = _groups(rest, room, -(-len(rest) // len(groups)))
    if len(even) == len(groups):
        groups = even
    fitted = [_with_shorter_headings(table, keys + group) for group in groups]
    if len(fitted) == 1:
        return [Part(table.title, fitted[0])]
    return [Part(f"{table.title} (part {i} of {len(fitted)})", own) for i, own in enumerate(fitted, 1)]
