"""Residuals on a regression spline with a knot between each pair of groups, by banded least squares."""

import numpy as np

from pipeline.core.sample import Array


class Spline:
    """The span of the B-splines of one variable x (n,), with knots midway between neighbouring groups."""

    def __init__(self, x: Array, starts: Array, degree: int) -> None:
        from scipy.interpolate import BSpline  # kept out of the start-up of the other methods
        from scipy.linalg import cholesky_banded

        x = x - x.min() if np.isfinite(x).all() else np.zeros(len(x))  # its fit is singular anyway
        centres = np.argsort(np.add.reduceat(x, starts) / np.diff(starts, append=len(x)))
        low, high = np.minimum.reduceat(x, starts)[centres], np.maximum.reduceat(x, starts)[centres]
        inner = np.unique((high[:-1] + low[1:]) / 2)
        end = x.max() if x.max() > 0 else 1.0
        knots = np.concatenate([np.zeros(degree + 1), inner[(inner > 0) & (inner < end)], np.full(degree + 1, end)])
        self.design = BSpline.design_matrix(x, knots, degree)
        self.rank = _rank(self.design.indices, self.design.data, x, degree)
        gram = self.design.T @ self.design
        bands = np.stack([np.pad(gram.diagonal(j), (j, 0)) for j in range(degree, -1, -1)])
        # Groups of ties can leave more splines than distinct values; `residuals` takes the ridge out again.
        bands[-1] = bands[-1] * (1 + 1e-13) + 1e-30
        self.factor = cholesky_banded(bands)

    def residuals(self, values: Array) -> Array:
        """Of the columns `values` (m, n)."""
        from scipy.linalg import cho_solve_banded

        left = values.T
        for _ in range(3):
            left = left - self.design @ cho_solve_banded((self.factor, False), self.design.T @ left, check_finite=False)
        return left.T


def _rank(columns: Array, values: Array, x: Array, degree: int) -> int:
    """The most splines that can each be given a distinct x where they are positive (Schoenberg and Whitney)."""
    distinct = np.unique(x, return_index=True)[1]
    columns, positive = (array.reshape(-1, degree + 1)[distinct] for array in (columns, values > 1e-12))
    firsts, lasts = np.where(positive, columns, columns.max()).min(axis=1), (positive * columns).max(axis=1)
    rank = free = 0
    for first, last in zip(firsts.tolist(), lasts.tolist(), strict=True):
        if max(first, free) <= last:
            rank, free = rank + 1, max(first, free) + 1
    return rank
