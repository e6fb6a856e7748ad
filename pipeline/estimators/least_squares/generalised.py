"""Generalised least squares: whiten the rows by their known correlation, then fit by least squares."""

from functools import partial

import numpy as np

from pipeline.core.errors import InputError
from pipeline.core.options import Option
from pipeline.core.results import Estimates, by_key
from pipeline.core.sample import Array, Sample, pick
from pipeline.estimators.declaration import Checks, Cost, Inference, Limits, Options, method
from pipeline.estimators.least_squares.linear import AITKEN, weighted_estimates

ASYMMETRY = 1e-8
"""Ω may differ from its transpose by this much as a correlation, which allows for a matrix read from text."""


def _objection(n: int, p: int, options: Options) -> str | None:
    if (options["rho"] is None) == (options["omega"] is None):
        return "gls needs either rho, the correlation of neighbouring rows, or omega, their covariance matrix."
    if options["omega"] is not None and len(options["omega"]) != n:
        return f"omega has {len(options['omega'])} rows and the data have {n}. Give it a row for each."
    return None


@method(
    topic="least_squares",
    cite=AITKEN,
    checked_against=("nlme::gls",),
    options={
        "rho": Option(None, "Correlation of neighbouring rows, for AR(1) errors.", above=-1, below=1),
        "omega": Option(None, "Covariance matrix of the errors, up to a factor.", "matrix"),
    },
    uses=("weights",),
    inference=Inference(sandwich=True, bootstrap=False),
    limits=Limits(objection=_objection),
    cost=Cost.times_ols(2),
    checks=Checks(baseline="ols", crosscheck="gls", row_order_matters=True),
)
def gls(sample: Sample, rho: float | None, omega: Array | None, scores: bool = False) -> Estimates:
    """Generalised least squares with known error correlation.

    With weights as well, the covariance of the errors is W^-½ Ω W^-½.
    """
    if sample.weights is not None and (sample.weights == 0).any():
        raise InputError("gls cannot take a weight of 0. Leave that row's weight empty to drop the row.")
    position = np.arange(sample.n)[None] if sample.position is None else sample.position
    if omega is None:
        assert rho is not None
        with_previous = rho ** np.diff(position)[:, None]
        return weighted_estimates(sample, sample.weights, scores, partial(_whiten_ar1, with_previous))

    def fit_same_rows(part: Sample, index: Array | slice) -> Estimates:
        rows = pick(position, index)[0]
        root = _inverse_root(omega[np.ix_(rows, rows)])
        return weighted_estimates(part, part.weights, scores, lambda columns: columns @ root.T)

    return by_key(position, sample, fit_same_rows)


def _whiten_ar1(correlation: Array, columns: Array) -> Array:
    """The Prais–Winsten transform, given each row's `correlation` with the row before."""
    white = np.empty((max(len(columns), len(correlation)), *columns.shape[1:]))
    white[..., 0] = columns[..., 0]
    white[..., 1:] = (columns[..., 1:] - correlation * columns[..., :-1]) / np.sqrt(1 - correlation**2)
    return white


def _inverse_root(omega: Array) -> Array:
    """L⁻¹ for Ω = LL'."""
    refusal = InputError("omega must be symmetric and positive definite, as a covariance matrix is.")
    sd = np.sqrt(np.abs(np.diag(omega)))
    if (np.abs(omega - omega.T) > ASYMMETRY * np.outer(sd, sd)).any():
        raise refusal
    try:
        return np.linalg.inv(np.linalg.cholesky(omega))
    except np.linalg.LinAlgError:
        raise refusal from None
