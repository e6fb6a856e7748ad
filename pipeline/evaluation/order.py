"""Exact order statistics of any number of replicates, in bounded memory."""

import math
import tempfile
from collections.abc import Callable, Iterable, Iterator
from typing import IO

import numpy as np

from pipeline.core.sample import Array
from pipeline.evaluation.moments import NOTHING, Z95, Value

Chunks = Callable[[], Iterable[Array]]
SORTABLE = 2_000_000
"""Up to this many values are sorted in memory."""


class Spool:
    """Columns of numbers that arrive a chunk at a time. The first chunk stays in memory; the rest go to disk."""

    def __init__(self) -> None:
        self._first: dict[object, Array] = {}
        self._rest: dict[object, list[tuple[int, int]]] = {}
        self._file: IO[bytes] | None = None

    def add(self, name: object, values: Array) -> None:
        if name not in self._first:
            self._first[name], self._rest[name] = values, []
            return
        # In the working directory: a cluster's /tmp is often memory.
        self._file = self._file or tempfile.TemporaryFile(dir=".")  # noqa: SIM115
        self._rest[name].append((self._file.seek(0, 2), len(values)))
        self._file.write(values.tobytes())

    def chunks(self, name: object) -> Iterator[Array]:
        yield self._first[name]
        for offset, count in self._rest[name]:
            assert self._file is not None
            self._file.seek(offset)
            yield np.frombuffer(self._file.read(8 * count))

    def close(self) -> None:
        if self._file:
            self._file.close()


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
    return Value((left + right) / 2, (upper - lower) / (high - low) * math.sqrt(r) / 2 if r > 1 else math.nan, r)


def top_share(chunks: Chunks) -> float:
    """The share of the sum that the largest 1% carry."""
    present, r = _present(chunks)
    if r < 20:  # one replicate of so few often carries half, whatever the tails
        return 0.0
    top = math.ceil(r / 100)
    (edge,) = order_statistics(present, r, [r - top])
    total = sum(chunk.sum() for chunk in present())
    return (sum(np.maximum(chunk - edge, 0).sum() for chunk in present()) + top * edge) / total if total else 0.0


def median_ratio(first: Chunks, second: Chunks) -> Value:
    """median(a)/median(b) on the replicates that have both.

    Two medians are correlated as the indicators of lying below them are (Bahadur 1966).
    """

    def pairs() -> Iterator[Array]:
        return (np.stack([a, b])[:, ~np.isnan(a + b)] for a, b in zip(first(), second(), strict=True))

    a, b = median(lambda: (pair[0] for pair in pairs())), median(lambda: (pair[1] for pair in pairs()))
    if a.used < 2 or not b.value:
        return Value(1.0, 0.0, a.used) if a.value == b.value else Value(math.nan, math.nan, a.used)
    agree = sum(((pair[0] <= a.value) == (pair[1] <= b.value)).sum() for pair in pairs()) / a.used
    ratio = a.value / b.value
    variance = a.mcse**2 + (ratio * b.mcse) ** 2 - 2 * (2 * agree - 1) * a.mcse * ratio * b.mcse
    return Value(ratio, math.sqrt(max(variance, 0.0)) / b.value, a.used)
