"""The Wald test, for fits whose covariance does not come from sums of squares."""

import numpy as np

from pipeline.core.sample import Array
from pipeline.numerics.linalg import solve_positive


def wald_f(coef: Array, cov: Array) -> Array:
    """(R,) F = b'V⁻¹b/m, which tests that the m coefficients b (R, m) with the covariance V are all 0.

    It is NaN where V is not positive definite.
    """
    solved = solve_positive(cov, coef[:, :, None])[0][:, :, 0]
    return np.vecdot(np.ascontiguousarray(coef), solved) / coef.shape[1]
