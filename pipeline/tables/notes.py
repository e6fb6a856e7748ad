"""What the reader guessed or assumed, for the user to check."""

from collections.abc import Iterable
from dataclasses import dataclass

LISTED = 6
"""How many examples a message lists."""


@dataclass(frozen=True)
class Note:
    text: str
    warning: bool = False
    """Whether the result may well be wrong. A plain note only says what was done."""


def listing(items: Iterable[object]) -> str:
    """The first few items, for a message.

    >>> listing(range(1, 10))
    '1, 2, 3, 4, 5, 6 and 3 more'
    """
    texts = [str(item) for item in items]
    if len(texts) > LISTED:
        return f"{', '.join(texts[:LISTED])} and {len(texts) - LISTED} more"
    return ", ".join(texts)


def counted(count: int, noun: str) -> str:
    """A count with its noun, as in "1 row" and "2 rows"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
