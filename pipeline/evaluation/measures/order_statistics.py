"""Exact order statistics of any number of replicates, in bounded memory."""

import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from pipeline.core.sample import Array
from pipeline.evaluation.measures.moments import NOTHING, Z95, Value, in_both

Chunks = Callable[[], Iterable[Array]]
SORTABLE = 2_000_000
"""Up to this many values are sorted in memory."""
FEWEST_FOR_TAILS = 20
"""Of fewer replicates one often carries half the sum, whatever the tails."""


def order_statistics(chunks: Chunks, count: int, ranks: list[int]) -> list[float]:
    """The values at these ranks, from 0, among `count` that are not negative."""
    if count <= SORTABLE:
        return np.sort(np.concatenate(list(chunks())))[ranks].tolist()
    return [_select(chunks, rank) for rank in ranks]


def _select(chunks: Chunks, rank: int) -> float:
    """Such numbers sort as their bits do, so four counting passes find the value 16 bits at a time."""
    prefix = 0
    for shift in (48, 32, 16, 0):
        counts = np.zeros(1 << 16, np.int64)
        for chunk in chunks():
            bits = chunk.view(np.int64) >> shift
            counts += np.bincount(bits[bits >> 16 == prefix] & 0xFFFF, minlength=1 << 16)
        digit = int(np.searchsorted(np.cumsum(counts), rank, side="right"))
        rank, prefix = rank - int(counts[:digit].sum()), prefix << 16 | digit
    return float(np.int64(prefix).view(float))


def _present(chunks: Chunks) -> tuple[Chunks, int]:
    def present() -> Iterator[Array]:
        return (chunk[~np.isnan(chunk)] for chunk in chunks())

    return present, sum(len(chunk) for chunk in present())


def median(chunks: Chunks) -> Value:
    """Its error is the width of the order statistics' 95% interval, over that width in standard errors."""
    present, r = _present(chunks)
    if not r:
        return NOTHING
    low = max(round((r - 1) / 2 - Z95 * math.sqrt(r) / 2), 0)
    high = r - 1 - low
    lower, left, right, upper = order_statistics(present, r, [low, (r - 1) // 2, r // 2, high])
    if r == 1:
        return Value(left, math.nan, 1)
    return Value((left + right) / 2, (upper - lower) / (high - low) * math.sqrt(r) / 2, r)


def top_share(chunks: Chunks) -> float:
    """The share of the sum that the largest 1% of the values carry."""
    present, r = _present(chunks)
    total = sum(chunk.sum() for chunk in present())
    if r < FEWEST_FOR_TAILS or not total:
        return 0.0
    top = math.ceil(r / 100)
    (edge,) = order_statistics(present, r, [r - top])
    excess = sum(np.maximum(chunk - edge, 0).sum() for chunk in present())
    return (excess + top * edge) / total


def median_ratio(first: Chunks, second: Chunks) -> Value:
    """median(a)/median(b), on the replicates that have both.

    Two medians are correlated as the indicators of lying below them are (Bahadur 1966).
    """

    def pairs() -> Iterator[tuple[Array, Array]]:
        return (in_both(a, b) for a, b in zip(first(), second(), strict=True))

    above = median(lambda: (a for a, _ in pairs()))
    below = median(lambda: (b for _, b in pairs()))
    r = above.used
    if r < 2 or not below.value:
        return Value(1.0, 0.0, r) if above.value == below.value else Value(math.nan, math.nan, r)
    on_same_side = sum(((a <= above.value) == (b <= below.value)).sum() for a, b in pairs()) / r
    correlation = 2 * on_same_side - 1
    ratio = above.value / below.value
    variance = above.mcse**2 + (ratio * below.mcse) ** 2 - 2 * correlation * above.mcse * ratio * below.mcse
    return Value(ratio, math.sqrt(max(variance, 0.0)) / below.value, r)
