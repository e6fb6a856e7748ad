"""Random streams for the stages of an analysis.

A stream follows from the seed, the stage and the data set. One stream for all data sets would repeat the same noise
in every replicate of a study, and that would show as bias. A data set is known by its values alone, so its stream
does not depend on the batch that it is in, on the order of its rows, or on its units.
"""

import zlib
from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from pipeline.core.dataset import DataSet
from pipeline.core.sample import Array

GRID_STEPS = 251
"""A value counts by its cell in this many steps of its column's range: fine enough to tell data sets apart, and so
coarse that the rounding in a change of units does not move it."""
GRID_OFFSET = 0.381966
"""Keeps the cells' edges away from the simple fractions of the range at which rounded data lie."""


class Stage(IntEnum):
    imputation = 1
    resampling = 2


def _columns(data: DataSet, variables: Sequence[int]) -> Array:
    """(R, columns, n) all that a row holds, the response first."""
    columns = [data.response.values, *(data.values[:, :, j] for j in variables), *data.roles.values()]
    return np.stack(np.broadcast_arrays(*columns), axis=1)


def canonical_order(data: DataSet, variables: Sequence[int]) -> Array:
    """(R, n) the rows sorted by the response, then by these variables. Missing values come last."""
    return np.lexsort(_columns(data, variables).swapaxes(0, 1)[::-1])


def fingerprints(data: DataSet, variables: Sequence[int]) -> list[int]:
    """A number for each data set, whose rows must be in canonical order."""
    columns = _columns(data, variables)
    low = np.fmin.reduce(columns, axis=2, keepdims=True)
    high = np.fmax.reduce(columns, axis=2, keepdims=True)
    with np.errstate(all="ignore"):
        cells = (columns - low) / np.where(high > low, high - low, 1.0) * GRID_STEPS + GRID_OFFSET
    cells = np.where(np.isfinite(cells), cells, GRID_STEPS + 1).astype(np.uint8)
    varies = np.any(cells, axis=2)  # a constant column, such as one trial in every row, is the same as none
    return [zlib.crc32(own[kept].tobytes()) for own, kept in zip(cells, varies, strict=True)]


def stream(seed: int, stage: Stage, fingerprint: int, part: int = 0) -> np.random.Generator:
    """The stream of one data set. A stage that works in several parts numbers them."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(stage, fingerprint, part)))
