"""A defect of a data set, with its evidence."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

DefectName = Literal[
    "missing", "outliers", "leverage", "unequal_variance", "curvature", "skew", "censoring", "rare_events", "separation"
]
LISTED_ROWS = 10
"""A sentence names this many rows, and counts the rest."""


@dataclass(frozen=True)
class Defect:
    name: DefectName
    evidence: str
    """One or two whole sentences."""
    rows: tuple[int, ...] = ()
    """The positions of the rows to check, from 0."""
    columns: tuple[str, ...] = ()
    """The variables or terms that it concerns."""
    remedy: str = ""
    """What the user can do about it that no choice of method does."""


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
