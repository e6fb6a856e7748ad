"""The Wald test, for fits whose covariance does not come from sums of squares."""

import numpy as np

from pipeline.core.sample import Array
from pipeline.numerics.linalg import eliminate, solve_positive


def wald_f(coef: Array, cov: Array) -> Array:
    """(R,) F = b'V⁻¹b/m, which tests that the m coefficients b (R, m) with the covariance V are all 0.

    It is NaN where V is not positive definite.
    """
    solved = solve_positive(cov, coef[:, :, None])[0][:, :, 0]
    return np.vecdot(np.ascontiguousarray(coef), solved) / coef.shape[1]


def nested_wald_f(coef: Array, cov: Array) -> tuple[Array, Array, Array]:
    """`wald_f` of all coefficients but the last, and of all, from one Cholesky factor V = U'U.

    With z = U'⁻¹b, each F is the mean of the z² that it tests. The third array is the smallest pivot relative to its
    variance, which is near 0 where V is nearly singular.
    """
    count, m = coef.shape
    system = np.empty((m, m + 1, count))
    system[:, :m], system[:, m] = cov.transpose(1, 2, 0), coef.T
    eliminate(system)
    z = np.ascontiguousarray(system[:, m].T)
    pivot = (system.diagonal() ** 2 / cov.diagonal(axis1=1, axis2=2)).min(axis=1)
    return np.vecdot(z[:, :-1], z[:, :-1]) / (m - 1), np.vecdot(z, z) / m, pivot
