"""Which rows of one design lie far from the others."""

import numpy as np

from pipeline.core.sample import Array
from pipeline.numerics.medians import MAD_TO_SD

FAR_TAIL = 0.01
"""The share of normal covariates that count as far out."""
FEW_VALUES = 4
"""A column with no more distinct values is a code, which has no distance and no curve."""
CONCENTRATION_STEPS = 3
ALL = slice(None)


def robust_sd(values: Array) -> float:
    """The median absolute deviation as a standard deviation; the plain one where most values are tied."""
    return float(MAD_TO_SD * np.median(np.abs(values - np.median(values))) or values.std())


def continuous_columns(x: Array) -> list[int]:
    def has_many_values(column: Array) -> bool:
        """The first rows usually settle it, which spares a sort of all."""
        return len(np.unique(column[:100])) > FEW_VALUES or len(np.unique(column)) > FEW_VALUES

    return [j for j in range(x.shape[1]) if has_many_values(x[:, j])]


def far_rows(x: Array, trusted: Array | None = None, tail: float = FAR_TAIL, sample: Array | slice = ALL) -> Array:
    """(n,) which rows lie far from the bulk of the `trusted` ones, or of all, in the continuous columns of x (n, p).

    The distance is Mahalanobis's, from the tightest three quarters of the rows. Those are found by the
    concentration steps of the minimum covariance determinant (Rousseeuw and Van Driessen 1999), starting at the
    medians, and then reweighted once. So a cluster of far rows cannot mask itself. Of normal covariates, about the
    share `tail` count as far. Given the positions of a `sample`, only those rows are searched for the bulk.
    """
    from scipy.special import chdtri  # slow to import, and most jobs never come here

    z = x[:, continuous_columns(x)]
    n, p = z.shape
    if trusted is None:
        trusted = np.ones(n, bool)
    few, counted = z[sample], trusted[sample]
    if p == 0 or counted.sum() < 5 * (p + 1):
        return np.zeros(n, bool)
    z = (z - np.median(few, axis=0)) / [robust_sd(column) for column in few.T]
    few = z[sample]

    def squared_distance(points: Array, trusted: Array, bulk: Array) -> Array:
        """From the `bulk` of the sample, scaled so that its median is that of normal covariates."""
        centre = few[bulk].mean(axis=0)
        precision = np.linalg.pinv((few[bulk] - centre).T @ (few[bulk] - centre), hermitian=True)
        centred = points - centre
        distance = ((centred @ precision) * centred).sum(axis=1)
        return np.asarray(distance * chdtri(p, 0.5) / np.median(distance[trusted]))

    distance = (few**2).sum(axis=1)
    for _ in range(CONCENTRATION_STEPS):
        distance = squared_distance(few, counted, counted & ~(distance > np.quantile(distance[counted], 0.75)))
    limit = chdtri(p, tail) * (1 + (p + 1) / (n - p)) ** 2
    return np.asarray(squared_distance(z, trusted, counted & ~(distance > limit)) > limit)
