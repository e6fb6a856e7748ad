"""Ordinary, weighted and generalised least squares."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pipeline.core.errors import InputError
from pipeline.core.options import Option
from pipeline.core.results import Estimates, Status, by_key, first_of
from pipeline.core.sample import Array, Sample, pick
from pipeline.estimators.declaration import Options, old_method
from pipeline.numerics.linalg import EPS, Basis, combine, project

DRAPER_SMITH = "Draper, N. R. and Smith, H. (1998). Applied Regression Analysis, 3rd edition. Wiley."
AITKEN = (
    "Aitken, A. C. (1935). On least squares and linear combination of observations. "
    "Proceedings of the Royal Society of Edinburgh 55, 42–48."
)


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
        return self.sse <= 1e-26 * self.ss_regression + (2 * EPS) ** 2 * self.ss_mean

    def predict(self, x: Array) -> Array:
        return self.coef[:, :1] + project(x, self.coef[:, 1:])

    def estimates(self, df: Array | int) -> Estimates:
        """Standard errors and both ANOVA tables, with the SSE on `df` degrees of freedom."""
        k = self.coef.shape[1]
        df = np.broadcast_to(df, self.sse.shape).astype(float)
        exact = self.exact
        sse = np.where(exact, 0.0, self.sse)
        ss_regression = np.where(self.ss_regression <= (2 * EPS) ** 2 * self.ss_mean, 0.0, self.ss_regression)
        mse = sse / df
        status = first_of((df <= 0, Status.too_few), (self.basis.singular, Status.singular), (exact, Status.exact_fit))
        extras = {
            "scale": np.sqrt(mse),
            "r_squared": ss_regression / (ss_regression + sse),
            "f": ss_regression / (k - 1) / mse,
            "f_uncorrected": (ss_regression + self.ss_mean) / k / mse,
            "sse": sse,
            "ss_regression": ss_regression,
            "ss_uncorrected": ss_regression + self.ss_mean,
        }
        return Estimates(
            status, self.coef, mse[:, None, None] * (self.basis.to_coef @ self.basis.to_coef.mT), df, extras=extras
        )


def least_squares(
    x: Array, y: Array, weights: Array | None = None, whiten: Callable[[Array], Array] | None = None
) -> LeastSquares:
    """Regress y (R, n) on x (R or 1, n, p) and an intercept. Rows with weight 0 must still hold numbers."""
    basis = Basis.of(x, weights, whiten)
    root = np.ones((1, y.shape[1])) if weights is None else np.sqrt(weights)
    centre = np.vecdot(y, root**2) / np.vecdot(root, root)
    residuals = y - centre[:, None]
    if weights is not None:
        residuals *= root
    if whiten is not None:
        residuals, root = (np.ascontiguousarray(whiten(v[:, None])[:, 0]) for v in (residuals, root))
    coordinates = project(basis.q, residuals)
    residuals -= combine(basis.q, coordinates)
    slopes = coordinates[:, 1:]
    ss_mean = (coordinates[:, 0] + centre * np.sqrt(np.vecdot(root, root))) ** 2
    sse = np.vecdot(residuals, residuals)
    return LeastSquares(basis, basis.coef(coordinates, centre), residuals, sse, np.vecdot(slopes, slopes), ss_mean)


@old_method("least_squares", DRAPER_SMITH, crosscheck="ols")
def ols(sample: Sample) -> Estimates:
    """Ordinary least squares."""
    return least_squares(sample.x, sample.y).estimates(sample.n - sample.k)


@old_method("least_squares", AITKEN, needs=("weights",), baseline="ols", crosscheck="wls", effort=lambda _: 1.3)
def wls(sample: Sample) -> Estimates:
    """Weighted least squares with known inverse variances."""
    return _weighted(sample, None)


def _gls_objection(n: int, p: int, options: Options) -> str | None:
    if (options["rho"] is None) == (options["omega"] is None):
        return "gls needs either rho, the correlation of neighbouring rows, or omega, their covariance matrix."
    if options["omega"] is not None and len(options["omega"]) != n:
        return f"omega has {len(options['omega'])} rows and the data have {n}. Give it a row for each."
    return None


@old_method(
    "least_squares",
    AITKEN,
    options={
        "rho": Option(None, "Correlation of neighbouring rows, for AR(1) errors.", above=-1, below=1),
        "omega": Option(None, "Covariance matrix of the errors, up to a factor.", "matrix"),
    },
    uses=("weights",),
    objection=_gls_objection,
    row_order_matters=True,
    baseline="ols",
    crosscheck="gls",
    effort=lambda _: 2,
)
def gls(sample: Sample, rho: float | None, omega: Array | None) -> Estimates:
    """Generalised least squares with known error correlation.

    With weights as well, the covariance is W^-½ Ω W^-½.
    """
    if sample.weights is not None and (sample.weights == 0).any():
        raise InputError("gls cannot take a weight of 0. Leave that row's weight empty to drop the row.")
    position = np.arange(sample.n)[None] if sample.position is None else sample.position
    if omega is None:
        assert rho is not None
        return _weighted(sample, partial(_whiten_ar1, rho ** np.diff(position)[:, None]))

    def fit(part: Sample, index: Array | slice) -> Estimates:
        rows = pick(position, index)[0]
        root = _inverse_root(omega[np.ix_(rows, rows)])
        return _weighted(part, lambda columns: columns @ root.T)

    return by_key(position, sample, fit)


def _weighted(sample: Sample, whiten: Callable[[Array], Array] | None) -> Estimates:
    """A row with weight 0 is no observation, so it adds no degree of freedom."""
    n = np.full(1, sample.n) if sample.weights is None else (sample.weights > 0).sum(axis=1)
    estimates = least_squares(sample.x, sample.y, sample.weights, whiten).estimates(n - sample.k)
    return replace(estimates, n=n)


def _whiten_ar1(correlation: Array, columns: Array) -> Array:
    """The Prais–Winsten transform, given each row's `correlation` with the row before."""
    white = np.empty((max(len(columns), len(correlation)), *columns.shape[1:]))
    white[..., 0] = columns[..., 0]
    white[..., 1:] = (columns[..., 1:] - correlation * columns[..., :-1]) / np.sqrt(1 - correlation**2)
    return white


def _inverse_root(omega: Array) -> Array:
    spread = np.sqrt(np.abs(np.diag(omega)))
    if (np.abs(omega - omega.T) <= 1e-8 * np.outer(spread, spread)).all():
        try:
            return np.linalg.inv(np.linalg.cholesky(omega))
        except np.linalg.LinAlgError:
            pass
    raise InputError("omega must be symmetric and positive definite, as a covariance matrix is.")
