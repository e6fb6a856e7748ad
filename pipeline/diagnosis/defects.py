"""A defect of a data set, with its evidence and its picture."""

from collections.abc import Iterable
from dataclasses import dataclass, field

LISTED_ROWS = 10
"""A sentence names this many rows, and counts the rest."""


@dataclass(frozen=True)
class Defect:
    name: str
    evidence: str
    """One or two whole sentences."""
    rows: tuple[int, ...] = ()
    """The positions of the rows to check, from 0."""
    columns: tuple[str, ...] = ()
    """The variables or terms that it concerns."""
    remedy: str = ""
    """What the user can do about it that no choice of method does."""


@dataclass(frozen=True)
class DefectPanel:
    """The picture of one defect: points with a curve, or bars."""

    title: str
    caption: str
    x_label: str
    y_label: str
    x: list[float] = field(default_factory=list)
    y: list[float] = field(default_factory=list)
    marked: list[tuple[int, float, float]] = field(default_factory=list)
    """The number, x and y of each row that stands out."""
    curve: list[tuple[float, float]] = field(default_factory=list)
    bars: list[tuple[str, float]] = field(default_factory=list)


def observations(rows: Iterable[int]) -> str:
    """Rows in words. The first row of data is observation 1.

    >>> observations([10, 19])
    'observations 11, 20'
    """
    numbers = [str(row + 1) for row in rows]
    if len(numbers) == 1:
        return f"observation {numbers[0]}"
    text = "observations " + ", ".join(numbers[:LISTED_ROWS])
    if len(numbers) > LISTED_ROWS:
        text += f" and {len(numbers) - LISTED_ROWS:,} more"
    return text


def p_value_text(p_value: float) -> str:
    if p_value < 0.001:
        return "p < 0.001"
    return f"p = {p_value:.1g}"
