"""Ordinary and weighted least squares, and the fit that many other methods build on."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pipeline.core.results import Estimates, Scores, Status, first_of
from pipeline.core.sample import Array, Sample
from pipeline.estimators.declaration import Checks, Cost, Inference, method
from pipeline.numerics.linalg import EPS, Basis, combine, project

DRAPER_SMITH = "Draper, N. R. and Smith, H. (1998). Applied Regression Analysis, 3rd edition. Wiley."
AITKEN = (
    "Aitken, A. C. (1935). On least squares and linear combination of observations. "
    "Proceedings of the Royal Society of Edinburgh 55, 42–48."
)
ROUNDING_OF_FIT = 1e-26
"""An SSE below this share of the regression's sum of squares is rounding: the residuals are 1e-13 of the fit."""
ROUNDING_OF_MEAN = (2 * EPS) ** 2
"""A sum of squares below this share of nȳ² is the rounding of y itself."""

Whitening = Callable[[Array], Array]
"""Takes columns (R, m, n) to columns whose errors are uncorrelated."""


@dataclass(frozen=True)
class LeastSquares:
    """A least-squares fit. With weights or whitening, residuals and sums of squares are the whitened ones."""

    basis: Basis
    coef: Array
    residuals: Array
    sse: Array
    ss_regression: Array
    """Σ(ŷ − ȳ)²"""
    ss_mean: Array
    """nȳ², which the uncorrected table adds to it."""

    @property
    def exact(self) -> Array:
        """(R,) True where the residuals are rounding error."""
        return self.sse <= ROUNDING_OF_FIT * self.ss_regression + ROUNDING_OF_MEAN * self.ss_mean

    def predict(self, x: Array) -> Array:
        return self.coef[:, :1] + project(x, self.coef[:, 1:])

    def estimates(self, df: Array | int) -> Estimates:
        """Cov = MSE·(X'X)⁻¹ and both ANOVA tables, with the SSE on `df` degrees of freedom."""
        k = self.coef.shape[1]
        df = np.broadcast_to(df, self.sse.shape).astype(float)
        exact = self.exact
        sse = np.where(exact, 0.0, self.sse)
        ss_regression = np.where(self.ss_regression <= ROUNDING_OF_MEAN * self.ss_mean, 0.0, self.ss_regression)
        ss_uncorrected = ss_regression + self.ss_mean
        mse = sse / df
        return Estimates(
            first_of((df <= 0, Status.too_few), (self.basis.singular, Status.singular), (exact, Status.exact_fit)),
            self.coef,
            cov=mse[:, None, None] * self.basis.unit_covariance,
            df=df,
            scale=np.sqrt(mse),
            f=ss_regression / (k - 1) / mse,
            f_uncorrected=ss_uncorrected / k / mse,
            extras={
                "r_squared": ss_regression / (ss_regression + sse),
                "sse": sse,
                "ss_regression": ss_regression,
                "ss_uncorrected": ss_uncorrected,
            },
        )

    def scores(self, observations: Array) -> Scores:
        """uᵢ = xᵢeᵢ. On the orthonormal columns the bread X'X is the identity."""
        basis = self.basis
        return Scores(basis.q * self.residuals[:, None], basis.to_coef, basis.leverage, observations)


def least_squares(x: Array, y: Array, weights: Array | None = None, whiten: Whitening | None = None) -> LeastSquares:
    """Regress y (R, n) on x (R or 1, n, p) and an intercept. Rows with weight 0 must still hold numbers."""
    basis = Basis.of(x, weights, whiten)
    # The intercept's column and the centred y go through what the design went through.
    ones = np.ones((1, y.shape[1])) if weights is None else np.sqrt(weights)
    centre = np.vecdot(y, ones**2) / np.vecdot(ones, ones)
    residuals = y - centre[:, None]
    if weights is not None:
        residuals *= ones
    if whiten is not None:
        residuals = np.ascontiguousarray(whiten(residuals[:, None])[:, 0])
        ones = np.ascontiguousarray(whiten(ones[:, None])[:, 0])
    coordinates = project(basis.q, residuals)
    residuals -= combine(basis.q, coordinates)
    slopes = coordinates[:, 1:]
    return LeastSquares(
        basis,
        basis.coef(coordinates, centre),
        residuals,
        sse=np.vecdot(residuals, residuals),
        ss_regression=np.vecdot(slopes, slopes),
        ss_mean=(coordinates[:, 0] + centre * np.sqrt(np.vecdot(ones, ones))) ** 2,
    )


def weighted_estimates(
    sample: Sample, weights: Array | None, scores: bool, whiten: Whitening | None = None
) -> Estimates:
    """Least squares with n − k degrees of freedom. A row with weight 0 is no observation, so n leaves it out."""
    n = np.full(1, sample.n) if weights is None else (weights > 0).sum(axis=1)
    fit = least_squares(sample.x, sample.y, weights, whiten)
    return replace(fit.estimates(n - sample.k), n=n, scores=fit.scores(n) if scores else None)


@method(
    topic="least_squares",
    cite=DRAPER_SMITH,
    checked_against=("stats::lm",),
    inference=Inference(sandwich=True),
    checks=Checks(crosscheck="ols"),
)
def ols(sample: Sample, scores: bool = False) -> Estimates:
    """Ordinary least squares."""
    return weighted_estimates(sample, None, scores)


@method(
    topic="least_squares",
    cite=AITKEN,
    checked_against=("stats::lm",),
    needs=("weights",),
    inference=Inference(sandwich=True),
    cost=Cost.times_ols(1.3),
    checks=Checks(baseline="ols", crosscheck="wls"),
)
def wls(sample: Sample, scores: bool = False) -> Estimates:
    """Weighted least squares with known inverse variances."""
    return weighted_estimates(sample, sample.weights, scores)
