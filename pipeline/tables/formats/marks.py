"""What a sheet holds besides its values: merged cells, hidden rows, errors, formulas and percentages."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple


class Merge(NamedTuple):
    """Rows count from 1 and columns from 0, here as in all the marks. Both ends are included."""

    top: int
    left: int
    bottom: int
    right: int


class Stored(Enum):
    """What a file stores as the result of a formula."""

    nothing = auto()
    zero = auto()
    """0 or empty text: a true result, or what a program that cannot calculate puts in its place."""
    result = auto()


@dataclass
class SheetMarks:
    merges: list[Merge] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    texts: dict[int, dict[int, str]] = field(default_factory=lambda: defaultdict(dict))
    """By row and column, the text of errors and bare formulas, which would otherwise pass for empty cells."""
    formulas: dict[int, dict[int, Stored]] = field(default_factory=lambda: defaultdict(dict))
    """By column and row."""
    percentages: dict[int, set[int]] = field(default_factory=lambda: defaultdict(set))
    """By column, the rows whose cells have the format of a percentage."""
    is_uncalculated: bool = False
    """Whether the file shows that no spreadsheet has calculated it."""
    height: int = 0
    width: int = 0

    def add_formula(self, row: int, column: int, stored: Stored, text: str = "=") -> None:
        self.formulas[column][row] = stored
        if stored is Stored.nothing:
            self.texts[row][column] = text


def percent_styles(format_of_style: Sequence[int], custom_formats: Mapping[int, str]) -> set[int]:
    """The positions of Excel's cell styles that show a number times 100. A % in quotes is only a sign after it."""
    formats = {9: "0%", 10: "0.00%", **custom_formats}
    percent = {number for number, code in formats.items() if "%" in re.sub(r'"[^"]*"|[\\_*].|\[[^]]*]', "", code)}
    return {style for style, number in enumerate(format_of_style) if number in percent}
