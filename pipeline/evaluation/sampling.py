"""Which replicates are cross-checked, and which are summed together. Neither depends on how the work was divided."""

from collections.abc import Iterator

CHUNK_CELLS = 50_000
"""Coefficients of one method that are held at a time."""


def checked_replicates(start: int, stop: int) -> list[int]:
    """Of 0 to 4 and 16, 64, 256, …, those from `start` up to `stop`."""
    return [index for index in (*range(5), *(4**power for power in range(2, 15))) if start <= index < stop]


def chunk_ranges(k: int, count: int) -> Iterator[tuple[int, int]]:
    """Sums over these ranges of `count` replicates with k coefficients come out the same to the last bit."""
    size = CHUNK_CELLS // k
    for start in range(0, count, size):
        yield start, min(start + size, count)
