"""Fits to one set of complete rows, x (n, p) and y (n,), on which the checks are built."""

from dataclasses import dataclass

import numpy as np

from pipeline.analysis.chain import Analysis
from pipeline.core.dataset import DataSet
from pipeline.core.results import Estimates, usable
from pipeline.core.sample import Array, Sample
from pipeline.numerics.distances import far_rows
from pipeline.numerics.linalg import Basis

CHECKED_ROWS = 5_000
"""Robust searches and tests of shape use at most this many rows, which show any defect that matters."""
BULK_ROWS = 50_000
"""The centre and the covariance of the covariates are estimated from at most this many rows."""
ROUNDING = 1e-10
"""A σ̂ below this share of the size of the response is rounding error."""


def spaced_rows(n: int, most: int = CHECKED_ROWS) -> Array:
    """The positions of all n rows, or of a fixed random choice of `most` of them."""
    if n <= most:
        return np.arange(n)
    return np.sort(np.random.default_rng(0).choice(n, most, replace=False))


def far_out(x: Array, trusted: Array | None = None) -> Array:
    """(n,) which rows lie far out in the covariates. Each is judged, by a bulk that a sample of them defines."""
    return far_rows(x, trusted, sample=spaced_rows(len(x), BULK_ROWS))


def rounding(y: Array) -> float:
    """The size below which a residual of y is rounding error."""
    return ROUNDING * float(np.median(np.abs(y)) or np.abs(y).max() or 1.0)


def weights_of(data: DataSet, rows: Array) -> Array:
    """The known inverse variances of these rows, or 1 for each if none were given."""
    return np.ones(len(rows)) if data.weights is None else data.weights[0, rows]


def predict(coef: Array, x: Array) -> Array:
    return coef[0] + x @ coef[1:]


def estimates_of(analysis: Analysis, data: DataSet, alpha: float = 0.05) -> Estimates:
    result = analysis.fit(data, alpha, keep_rows=False)
    assert isinstance(result, Estimates)
    return result


def estimate(method: str, sample: Sample, **options: object) -> Estimates:
    return estimates_of(Analysis.of(method, options), DataSet.of_sample(sample))


def firth_fit(x: Array, y: Array, trials: Array) -> Estimates | None:
    fit = estimate("firth", Sample(x[None], y[None], trials=trials[None]))
    return fit if usable(fit.status[0]) else None


@dataclass(frozen=True)
class Line:
    """A weighted least-squares fit. Rows with the weight 0 take no part in it, and are predicted."""

    coef: Array
    """(k,) with 0 for a column that the others span."""
    residuals: Array
    """(n,)"""
    unit_variance: Array
    """(n,) x'(X'WX)⁻¹x, the variance of each fitted value over σ²."""
    sigma: float
    df: int

    @property
    def rss(self) -> float:
        """The weighted sum of the squared residuals."""
        return self.sigma**2 * self.df

    @classmethod
    def of(cls, x: Array, y: Array, weights: Array) -> "Line":
        basis = Basis.of(x[None], weights[None])
        centre = np.average(y, weights=weights)
        coordinates = basis.q[0] @ (np.sqrt(weights) * (y - centre))
        coef = basis.coef(coordinates[None], centre)[0]
        residuals = y - predict(coef, x)
        df = int(np.count_nonzero(weights) - np.count_nonzero(~basis.dependent[0]))
        sigma = float(np.sqrt(weights @ residuals**2 / max(df, 1)))
        return cls(coef, residuals, (predict(basis.to_coef[0], x) ** 2).sum(axis=1), sigma, df)
