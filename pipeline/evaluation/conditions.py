"""Puts a set of scenarios into words, such as "n ≥ 50 and where = leverage"."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

MOST_CLAUSES = 2


def show(level: Any) -> str:
    if isinstance(level, list):
        return "[" + ", ".join(map(show, level)) + "]"
    return f"{level:.10g}" if isinstance(level, float) else str(level)


def name_scenario(levels: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {show(level)}" for name, level in levels.items())


def is_numeric(levels: Sequence[Any]) -> bool:
    return all(isinstance(level, int | float) and not isinstance(level, bool) for level in levels)


def describe(factors: Mapping[str, Sequence[Any]], chosen: Collection[int], free: Collection[int] = ()) -> str:
    """Conditions that hold in `chosen` scenarios only, numbered as the factors cross; "" when all are chosen.

    Scenarios in `free` may fall on either side. Boxes of levels are grown greedily, the largest first.
    """
    shape = tuple(map(len, factors.values()))
    inside, left = np.zeros(shape, bool), np.zeros(shape, bool)
    inside.flat[[*chosen, *free]], left.flat[list(chosen)] = True, True
    if inside.all():
        return ""
    wanted, clauses = left.copy(), list[str]()
    while left.any() and len(clauses) < MOST_CLAUSES:
        seeds = np.argwhere(left)
        boxes = [_grow(inside, seed, first) for seed in seeds[:: 1 + len(seeds) // 12] for first in range(len(shape))]
        box = max(boxes, key=lambda box: (left[np.ix_(*box)].sum(), sum(map(len, box))))
        for axis, kept in enumerate(box):  # a level that holds only free scenarios would mislead
            if len(kept) < shape[axis]:
                holds = np.moveaxis(wanted[np.ix_(*box)], axis, 0).reshape(len(kept), -1).any(axis=1)
                box[axis] = np.array(kept)[holds].tolist()
        left[np.ix_(*box)] = False
        parts = zip(factors.items(), box, strict=True)
        clauses.append(
            " and ".join(_condition(name, levels, kept) for (name, levels), kept in parts if len(kept) < len(levels))
        )
    return "; or ".join(clauses) + (f"; and {left.sum()} more" if left.any() else "")


def _grow(inside: np.ndarray, seed: np.ndarray, first: int) -> list[list[int]]:
    box = [[int(i)] for i in seed]
    for axis in np.roll(np.arange(inside.ndim), -first):
        box[axis] = list(range(inside.shape[axis]))
        whole = np.moveaxis(inside[np.ix_(*box)], axis, 0).reshape(inside.shape[axis], -1).all(axis=1)
        box[axis] = np.flatnonzero(whole).tolist()
    return box


def _condition(name: str, levels: Sequence[Any], kept: Sequence[int]) -> str:
    values = [levels[i] for i in kept]
    if len(values) > 1 and is_numeric(levels):
        low, high = min(values), max(values)
        if sum(low <= level <= high for level in levels) == len(values):
            if low == min(levels):
                return f"{name} ≤ {show(high)}"
            return f"{name} ≥ {show(low)}" if high == max(levels) else f"{show(low)} ≤ {name} ≤ {show(high)}"
    if len(values) == len(levels) - 1 > 1:
        return f"{name} ≠ {show(next(level for level in levels if level not in values))}"
    return f"{name} = {'/'.join(map(show, values))}"
