"""Numbers and lists as they are written in a sentence."""

import math
from collections.abc import Callable, Sequence


def listed(items: Sequence[str], most: int | None = None) -> str:
    """Write "a, b and c". Beyond `most` items, the rest are counted.

    >>> listed(["a", "b", "c", "d"], most=2)
    'a, b and 2 others'
    """
    if most is not None and len(items) > most:
        items = [*items[:most], counted(len(items) - most, "other")]
    if len(items) < 2:
        return "".join(items)
    return ", ".join(items[:-1]) + " and " + items[-1]


def counted(count: int, noun: str) -> str:
    """Write "1 scenario" or "2 scenarios"."""
    if count == 1:
        return f"1 {noun}"
    return f"{count:,} {noun}s"


def percent(share: float) -> str:
    if share < 0.01:
        return f"{100 * share:.2g}%"
    return f"{100 * share:.1f}%".replace(".0%", "%")


def points(difference: float) -> str:
    """A difference between two rates."""
    return f"{100 * difference:.1f}".removesuffix(".0") + " points"


def times(ratio: float) -> str:
    """A ratio, to stand before the word "times"."""
    if not math.isfinite(ratio):
        return "infinitely many"
    if ratio >= 10:
        return f"{ratio:,.0f}"
    if ratio >= 2:
        return f"{ratio:.1f}"
    if ratio >= 0.1:
        return f"{ratio:.2f}"
    return f"{ratio:.2g}"


def span(values: Sequence[float], written: Callable[[float], str]) -> str:
    """Write "1.2 to 3.4", or one number where both ends read the same."""
    low, high = written(min(values)), written(max(values))
    if low == high:
        return low
    return f"{low} to {high}"


def sentences(*parts: str) -> str:
    """Join sentences, leaving out the empty ones."""
    return " ".join(part for part in parts if part)


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
