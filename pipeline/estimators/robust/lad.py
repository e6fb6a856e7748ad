"""Least absolute deviations, and regression on any other quantile."""

from statistics import NormalDist

import numpy as np

from pipeline.core.options import Option
from pipeline.core.results import Estimates, Status, first_of, usable
from pipeline.core.sample import Array, Sample
from pipeline.estimators.declaration import Checks, Cost, method
from pipeline.estimators.robust.rounding import ON_PLANE, zero_scale
from pipeline.estimators.robust.simplex import best_vertex
from pipeline.numerics.linalg import Basis, combine
from pipeline.numerics.medians import median


def _bandwidth(n: int, tau: float) -> float:
    """Hall and Sheather's (1988) half-width, as a probability, which is tuned to the coverage of 95% intervals."""
    normal = NormalDist()
    z = normal.inv_cdf(tau)
    return (1.5 * normal.inv_cdf(0.975) ** 2 * normal.pdf(z) ** 2 / (2 * z**2 + 1) / n) ** (1 / 3)


def _sparsity(residuals: Array, tau: float, k: int) -> Array:
    """(R,) 1/f(0), the slope of the errors' quantile function at τ, from two order statistics on either side.

    The fit puts k residuals at 0, which would make the errors look dense there, so those are left out but for one
    that marks the quantile itself. Among tied residuals the two may coincide; the smallest residual that is not 0
    then stands in for their distance.
    """
    n = residuals.shape[1]
    m = n - k + 1
    sizes = np.abs(residuals)
    left_out = np.argsort(sizes, axis=1)[:, : k - 1]
    kept = residuals.copy()
    np.put_along_axis(kept, left_out, np.inf, axis=1)
    kept.sort(axis=1)
    h = _bandwidth(n, tau)
    # The i-th smallest of m values lies at the probability i/(m + 1), on average.
    low = min(max(round((m + 1) * (tau - h)), 1), m - 1)
    high = max(min(round((m + 1) * (tau + h)), m), low + 1)
    distance = kept[:, high - 1] - kept[:, low - 1]
    smallest = np.where(sizes > 0, sizes, np.inf).min(axis=1)
    return np.where(distance > 0, distance, smallest) * (m + 1) / (high - low)


@method(
    topic="outliers",
    cite="Koenker, R. and Bassett, G. (1978). Regression quantiles. Econometrica 46, 33–50.",
    checked_against=("quantreg::rq",),
    yardstick=True,
    robust=True,
    options={
        "quantile": Option(0.5, "The quantile τ of the response that is fitted.", above=0, below=1),
        "max_iter": Option(10_000, "Most simplex steps.", "integer", at_least=1),
    },
    remedies={Status.not_converged: "Raise max_iter."},
    cost=Cost.times_ols(15),
    checks=Checks(crosscheck="quantreg"),
)
def lad(sample: Sample, quantile: float, max_iter: int) -> Estimates:
    """Least absolute deviations: regression on the median, or on another quantile.

    Cov = τ(1 − τ)/f(0)² · (X'X)⁻¹, where f is the density of the errors.
    """
    basis, centre = Basis.of(sample.x), median(sample.y)
    y = sample.y - centre[:, None]
    status = first_of((basis.singular, Status.singular), otherwise=np.zeros(sample.replicates))
    coordinates, status = best_vertex(basis.q, y, quantile, status, max_iter)

    residuals = y - combine(basis.q, coordinates)
    residuals[np.abs(residuals) <= ON_PLANE * zero_scale(y, centre)[:, None]] = 0.0
    exact = usable(status) & (residuals == 0).all(axis=1)
    sparsity = np.where(exact, 0.0, _sparsity(residuals, quantile, sample.k))
    variance = quantile * (1 - quantile) * sparsity**2
    return Estimates(
        first_of((exact, Status.exact_fit), otherwise=status),
        basis.coef(coordinates, centre),
        cov=variance[:, None, None] * basis.unit_covariance,
        df=np.full(1, sample.n - sample.k),
    )
