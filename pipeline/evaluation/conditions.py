"""Puts a set of scenarios into words, such as "n ≥ 50 and where = leverage"."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from pipeline.core.wording import listed

MOST_CLAUSES = 2
MOST_SEEDS = 12
"""About this many scenarios are tried as the corner from which a box is grown."""
Factors = Mapping[str, Sequence[Any]]
Box = list[list[int]]
"""For each factor, the places of the levels that a clause allows."""


def show(level: Any) -> str:
    """A level, as the config would write it.

    >>> show({"distribution": "t", "df": 5.0})
    '{distribution: t, df: 5}'
    """
    if isinstance(level, list | tuple):
        return "[" + ", ".join(map(show, level)) + "]"
    if isinstance(level, dict):
        return "{" + ", ".join(f"{key}: {show(value)}" for key, value in level.items()) + "}"
    if isinstance(level, bool):
        return "true" if level else "false"
    if isinstance(level, float):
        return f"{level:.10g}"
    return str(level)


def name_scenario(levels: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {show(level)}" for name, level in levels.items())


def is_numeric(levels: Sequence[Any]) -> bool:
    return all(isinstance(level, int | float) and not isinstance(level, bool) for level in levels)


def describe(factors: Factors, chosen: Collection[int], free: Collection[int] = ()) -> str:
    """Conditions that hold in the `chosen` scenarios only, or "" when all are chosen.

    Scenarios are numbered as the factors cross. Those in `free` may fall on either side.
    """
    found, left_over = clauses(factors, chosen, free)
    text = "; or ".join(found)
    if left_over:
        text += f"; and {left_over} more"
    return text


def clauses(factors: Factors, chosen: Collection[int], free: Collection[int] = ()) -> tuple[list[str], int]:
    """The largest boxes of levels that hold chosen scenarios only, in words, and how many scenarios they leave out."""
    shape = tuple(len(levels) for levels in factors.values())
    wanted, allowed = np.zeros(shape, bool), np.zeros(shape, bool)
    wanted.flat[list(chosen)] = True
    allowed.flat[[*chosen, *free]] = True
    if allowed.all():
        return [], 0
    left, found = wanted.copy(), list[str]()
    while left.any() and len(found) < MOST_CLAUSES:
        box = _trimmed(_largest_box(allowed, left), wanted)
        left[np.ix_(*box)] = False
        conditions = [
            _condition(name, levels, kept)
            for (name, levels), kept in zip(factors.items(), box, strict=True)
            if len(kept) < len(levels)
        ]
        found.append(listed(conditions))
    return found, int(left.sum())


def _largest_box(allowed: np.ndarray, left: np.ndarray) -> Box:
    seeds = np.argwhere(left)
    seeds = seeds[:: 1 + len(seeds) // MOST_SEEDS]
    boxes = [_grow(allowed, seed, first_axis) for seed in seeds for first_axis in range(allowed.ndim)]
    return max(boxes, key=lambda box: (left[np.ix_(*box)].sum(), sum(map(len, box))))


def _by_level(scenarios: np.ndarray, box: Box, axis: int) -> np.ndarray:
    """The box's part of `scenarios`, with a row for each of its levels along `axis`."""
    return np.moveaxis(scenarios[np.ix_(*box)], axis, 0).reshape(len(box[axis]), -1)


def _grow(allowed: np.ndarray, seed: np.ndarray, first_axis: int) -> Box:
    """Along each axis in turn, take in every level that keeps the box inside what is allowed."""
    box = [[int(i)] for i in seed]
    for axis in (*range(first_axis, allowed.ndim), *range(first_axis)):
        box[axis] = list(range(allowed.shape[axis]))
        box[axis] = np.flatnonzero(_by_level(allowed, box, axis).all(axis=1)).tolist()
    return box


def _trimmed(box: Box, wanted: np.ndarray) -> Box:
    """Without the levels that hold only free scenarios: to name them would mislead."""
    for axis, kept in enumerate(box):
        if len(kept) < wanted.shape[axis]:
            box[axis] = np.array(kept)[_by_level(wanted, box, axis).any(axis=1)].tolist()
    return box


def _condition(name: str, levels: Sequence[Any], kept: Sequence[int]) -> str:
    values = [levels[i] for i in kept]
    if len(values) > 1 and is_numeric(levels):
        low, high = min(values), max(values)
        is_a_range = sum(low <= level <= high for level in levels) == len(values)
        if is_a_range and low == min(levels):
            return f"{name} ≤ {show(high)}"
        if is_a_range and high == max(levels):
            return f"{name} ≥ {show(low)}"
        if is_a_range:
            return f"{show(low)} ≤ {name} ≤ {show(high)}"
    others = [level for i, level in enumerate(levels) if i not in kept]
    if len(others) == 1 and len(values) > 1:
        return f"{name} ≠ {show(others[0])}"
    return f"{name} = {'/'.join(map(show, values))}"
