"""Planes through k rows each: the starting points of the high-breakdown search."""

from dataclasses import replace

import numpy as np

from pipeline.core.sample import Array
from pipeline.numerics.linalg import Basis, solve_positive
from pipeline.numerics.medians import median_of_nonzero

INDEPENDENT = 1e-10
"""A row adds a direction when more than this share of its square is left after the rows before it."""
FAR = 20
"""A row is far when one of its covariates lies more than this many typical distances from the median."""
FIRST_LOOK = 3
"""This many rows for each coefficient mostly hold k independent ones. Only otherwise are all rows looked at."""
CELLS = 200_000
"""The numbers that are held at a time while dependent subsamples are completed."""


def bulk_basis(x: Array) -> Basis:
    """Columns that span the design and are orthonormal but for its far rows.

    In a basis of all rows, one wild value of x would squeeze the others until rounding merges them.
    """
    columns = np.ascontiguousarray(x.mT)
    distance = np.abs(columns - np.median(columns, axis=2, keepdims=True))
    usual = median_of_nonzero(distance)[:, :, None]
    far = np.maximum(np.nan_to_num(distance / (FAR * usual)).max(axis=1), 1.0)
    basis = Basis.of(x, far**-2)
    return replace(basis, q=basis.q * far[:, None])


def _independent_rows(rows: Array) -> Array:
    """(S, k) positions of the first k independent rows in each of `rows` (S, m, k), which is used up."""
    count, _, k = rows.shape
    least, chosen = INDEPENDENT * np.vecdot(rows, rows), np.empty((count, k), int)
    for j in range(k):
        chosen[:, j] = (np.vecdot(rows, rows) > least).argmax(axis=1)
        row = rows[np.arange(count), chosen[:, j]][:, None]
        rows -= rows @ row.mT / (row @ row.mT) * row
    return chosen


def representative_rows(q: Array, y: Array, m: int, stream: np.random.Generator) -> tuple[Array, Array]:
    """q and y on m evenly spaced rows, and on k more that make sure that they span the design.

    The rows are sorted by y, so evenly spaced ones hold their fair share of the outliers.
    """
    n = y.shape[1]
    order = stream.permutation(n)
    spanning = order[_independent_rows(q.mT.take(order, axis=1))]
    rows = np.hstack([np.tile(((np.arange(m) + 0.5) * n / m).astype(int), (len(q), 1)), spanning])
    return np.take_along_axis(q, rows[:, None], axis=2), np.take_along_axis(y, rows, axis=1)


def _through(rows: Array, y: Array) -> tuple[Array, Array]:
    """(S, k) planes through the `rows` (S, k, k), and where those are dependent."""
    dual, pivot = solve_positive(rows @ rows.mT, y[:, :, None])
    return (dual.mT @ rows)[:, 0], ~(pivot > INDEPENDENT)


def elemental_fits(q: Array, y: Array, orders: Array) -> Array:
    """(R, S, k) the plane through the first k independent rows in each of the S `orders` of the rows.

    With categories nearly all sets of k rows are dependent, so those are completed and not thrown away
    (Koller and Stahel 2017).
    """
    (count, m), k = y.shape, q.shape[1]
    design = np.broadcast_to(q, (count, k, m)).mT
    rows = np.ascontiguousarray(design[:, orders[:, :k]]).reshape(-1, k, k)
    fits, dependent = _through(rows, y[:, orders[:, :k]].reshape(-1, k))
    for looked_at in (min(FIRST_LOOK * k, m), m):
        again, size = np.flatnonzero(dependent), max(1, CELLS // (looked_at * k))
        for start in range(0, len(again), size):
            part = again[start : start + size]
            replicate, order = part[:, None] // len(orders), orders[part % len(orders), :looked_at]
            independent = _independent_rows(np.ascontiguousarray(design[replicate, order]))
            chosen = np.take_along_axis(order, independent, axis=1)
            fits[part], dependent[part] = _through(
                np.ascontiguousarray(design[replicate, chosen]), y[replicate, chosen]
            )
    return np.nan_to_num(fits).reshape(count, -1, k)
