"""Residuals on a regression spline with a knot between each pair of groups, by banded least squares."""

import numpy as np

from pipeline.core.sample import Array

RIDGE, SMALLEST_DIAGONAL = 1e-13, 1e-30
"""Groups of ties can leave more splines than distinct values. This share of the diagonal keeps the factor finite."""
REFINEMENTS = 3
"""Fitting the residuals again takes the ridge's effect out of them."""
POSITIVE = 1e-12
"""A B-spline with a smaller value is 0 but for rounding."""


class Spline:
    """The span of the B-splines of one variable x (n,), with knots midway between neighbouring groups."""

    def __init__(self, x: Array, starts: Array, degree: int) -> None:
        from scipy.interpolate import BSpline  # kept out of the start-up of the other methods
        from scipy.linalg import cholesky_banded

        x = x - x.min() if np.isfinite(x).all() else np.zeros(len(x))  # its fit is singular anyway
        self.design = BSpline.design_matrix(x, _knots(x, starts, degree), degree)
        self.rank = _rank(self.design.indices, self.design.data, x, degree)
        gram = self.design.T @ self.design
        bands = np.stack([np.pad(gram.diagonal(j), (j, 0)) for j in range(degree, -1, -1)])
        bands[-1] = bands[-1] * (1 + RIDGE) + SMALLEST_DIAGONAL
        self.factor = cholesky_banded(bands)

    def residuals(self, values: Array) -> Array:
        """Of the columns `values` (m, n)."""
        from scipy.linalg import cho_solve_banded

        left = values.T
        for _ in range(REFINEMENTS):
            left = left - self.design @ cho_solve_banded((self.factor, False), self.design.T @ left, check_finite=False)
        return left.T


def _knots(x: Array, starts: Array, degree: int) -> Array:
    """The knots for an x that starts at 0: both ends degree + 1 times, and one midway between neighbouring groups."""
    by_mean = np.argsort(np.add.reduceat(x, starts) / np.diff(starts, append=len(x)))
    low, high = np.minimum.reduceat(x, starts)[by_mean], np.maximum.reduceat(x, starts)[by_mean]
    inner = np.unique((high[:-1] + low[1:]) / 2)
    end = x.max() if x.max() > 0 else 1.0
    return np.concatenate([np.zeros(degree + 1), inner[(inner > 0) & (inner < end)], np.full(degree + 1, end)])


def _rank(columns: Array, values: Array, x: Array, degree: int) -> int:
    """The most splines that can each be given a distinct x where they are positive (Schoenberg and Whitney)."""
    distinct = np.unique(x, return_index=True)[1]
    columns = columns.reshape(-1, degree + 1)[distinct]
    positive = values.reshape(-1, degree + 1)[distinct] > POSITIVE
    firsts = np.where(positive, columns, columns.max()).min(axis=1)
    lasts = np.where(positive, columns, 0).max(axis=1)
    rank = next_free = 0
    for first, last in zip(firsts.tolist(), lasts.tolist(), strict=True):
        spline = max(first, next_free)
        if spline <= last:
            rank += 1
            next_free = spline + 1
    return rank
