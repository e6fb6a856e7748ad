"""A table of the report, and how numbers are rounded for it."""

import csv
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from pipeline.evaluation.conditions import show
from pipeline.evaluation.measures.moments import Value

FAILS = "✗"
"""Follows whatever fails, so that it shows without colour."""
WILD = "†"
ROUNDING = "Monte Carlo standard errors are in brackets, and set the rounding."
NEGLIGIBLE_ERROR = 1e-12
"""An error this small, relative to its value, is rounding and sets no number of digits."""
FIXED_PLACES = range(-7, 6)
"""Powers of ten to which a number is rounded without an exponent."""
PORTRAIT_COLUMNS = 10


class Cell(NamedTuple):
    text: str
    number: float | None = None
    """What it sorts by, if it is a number."""
    tone: str = ""
    """ "good" is bold, "odd" is italic, and "bad" is marked as failing."""
    code: bool = False

    @property
    def marked(self) -> str:
        if self.tone == "bad":
            return f"{self.text}\xa0{FAILS}"
        return self.text


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    keys: int = 1
    """How many leading columns say which row it is. They are repeated when the table is split for paper."""

    @property
    def wide(self) -> bool:
        """Whether the page prints it in landscape."""
        return len(self.columns) > PORTRAIT_COLUMNS

    @property
    def numeric(self) -> list[bool]:
        return [any(row[j].number is not None for row in self.rows) for j in range(len(self.columns))]


def word(value: Any, tone: str = "") -> Cell:
    """A label or a factor's level."""
    if isinstance(value, int | float):
        return Cell(show(value), float(value), tone)
    return Cell(show(value), tone=tone)


def _with_minus_sign(text: str) -> str:
    if text.startswith("-"):
        return "−" + text[1:]
    return text


def number(value: float | None, digits: int = 4) -> Cell:
    if value is None or math.isnan(value):
        return Cell("")
    if math.isinf(value):
        return Cell("∞" if value > 0 else "−∞")
    text = f"{value:,}" if isinstance(value, int) else f"{value:.{digits}g}"
    return Cell(_with_minus_sign(text), value)


def with_error(value: float, error: float, digits: int = 1) -> Cell:
    """Both numbers rounded to `digits` of the error. A single digit that would be a 1 gets a second.

    >>> with_error(0.12345, 0.0042).text, with_error(0.12346, 0.0012).text
    ('0.123 (0.004)', '0.1235 (0.0012)')
    """
    if not math.isfinite(value) or not NEGLIGIBLE_ERROR * abs(value) < error < math.inf:
        return number(value)
    place = math.floor(math.log10(error)) + 1 - digits
    if digits == 1:
        place = math.floor(math.log10(error / 1.95))  # from 1.95 on, the error rounds to 2
    if place in FIXED_PLACES:
        decimals = max(-place, 0)
        rounded = round(value, -place) + 0.0  # adding 0.0 turns −0.0 into 0.0
        text = f"{rounded:,.{decimals}f} ({round(error, -place):,.{decimals}f})"
    else:
        decimals = max(math.floor(math.log10(abs(value) or error)) - place, 0)
        text = f"{value:.{decimals}e} ({error:.0e})"
    return Cell(_with_minus_sign(text), value)


def estimate(value: Value, scale: float = 1.0, tone: str = "") -> Cell:
    """A measure with its Monte Carlo error."""
    return with_error(scale * value.value, scale * value.mcse)._replace(tone=tone)


@lru_cache(maxsize=4096)
def _as_text(text: str) -> str:
    """A spreadsheet would run text that begins like a formula; an apostrophe keeps it text."""
    if re.match(r"\s*[=+\-@]|[\t\r]", text):
        return f"'{text}"
    return text


def _for_spreadsheet(value: Any) -> Any:
    if isinstance(value, str):
        return _as_text(value)
    if isinstance(value, float):
        return "" if math.isnan(value) else value
    if isinstance(value, list | dict):
        return _as_text(show(value))
    return "" if value is None else value


def write_csv(path: Path, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_for_spreadsheet, columns))
        writer.writerows(map(_for_spreadsheet, row) for row in rows)
