"""The fits by statsmodels with which `crosscheck` compares a study's."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit
from statsmodels.genmod.families import Binomial
from statsmodels.genmod.generalized_linear_model import GLM
from statsmodels.regression.linear_model import GLS, OLS, WLS
from statsmodels.regression.quantile_regression import QuantReg
from statsmodels.robust.norms import HuberT, TukeyBiweight
from statsmodels.robust.robust_linear_model import RLM
from statsmodels.stats.diagnostic import linear_reset

from pipeline.analysis.estimator import Estimator
from pipeline.analysis.runner import run
from pipeline.core.sample import Array, Sample
from pipeline.estimators.declaration import SANDWICHES, Options

DENSE_ROWS = 500
"""Up to this many rows, statsmodels gets the whole covariance matrix of `gls`."""
HIGHEST_LEVERAGE = 1 - 1e-5
"""Above it, statsmodels' e/(1 − h) is largely rounding error."""
WORST_CONDITION = 1e4
"""Above it, the powers in `linear_reset` are too nearly collinear for its Wald test, which squares the condition."""
LEAST_VARIATION = 1e-7
"""Fitted values or residuals that are a smaller share of y have too few digits for F to be compared."""
SAME_ROOT = 1e-4
"""In standard errors: statsmodels has found the stored root of an M-estimator's equations."""
SAME_LOSS = 1e-9
"""Relative: two sums of absolute residuals that differ by less are equally good."""
MAD_TO_SD = 1.4826


@dataclass(frozen=True)
class Case:
    """One replicate, and the coefficients and degrees of freedom that were stored for it."""

    estimator: Estimator
    settings: Options
    sample: Sample
    coef: Array
    df: float

    @property
    def complete(self) -> Array:
        """(n,) the rows that the method was given."""
        method, sample = self.estimator.method, self.sample
        shown = {name: getattr(sample, name) for name in method.reads}
        return Sample(sample.x, sample.y, **shown).complete()[0]

    def column(self, name: str) -> Array:
        """Its values in the complete rows; ones when the data have no such column."""
        values = getattr(self.sample, name)
        return (np.ones(self.sample.n) if values is None else values[0])[self.complete]

    @property
    def design(self) -> Array:
        return _with_intercept(self.column("x"))

    @property
    def has_sandwich(self) -> bool:
        return self.settings.get("se") in SANDWICHES


@dataclass(frozen=True)
class Refit:
    coef: Array
    cov: Array | None
    """None where only the coefficients can be compared."""


def _with_intercept(x: Array) -> Array:
    return np.column_stack([np.ones(len(x)), x])


def _least_squares(case: Case, y: Array, design: Array, position: Array) -> Refit:
    """OLS, with the covariance that the analysis asks for. `position` is each row's index in the data."""
    fit = OLS(y, design).fit()
    if not case.has_sandwich:
        return Refit(fit.params, fit.cov_params())
    if case.settings["se"] == "hac":
        return Refit(fit.params, _newey_west(y, design, position, case.settings["lags"]))
    if fit.get_influence().hat_matrix_diag.max() > HIGHEST_LEVERAGE:
        return Refit(fit.params, None)
    return Refit(fit.params, getattr(fit, f"cov_{case.settings['se'].upper()}"))


def _newey_west(y: Array, design: Array, position: Array, lags: int | None) -> Array:
    """A row that was dropped stays in the series as a row of zeros, so that the others keep their distances.

    statsmodels multiplies the meat by (X'X)⁻¹ on both sides, which loses digits at a leverage point. So it is given the
    orthonormal columns Q of X = QR.
    """
    n, k = design.shape
    q, r = np.linalg.qr(design)
    if lags is None:
        lags = math.floor(4 * (n / 100) ** (2 / 9))
    series = np.zeros((position[-1] + 1, k + 1))
    series[position] = np.column_stack([y, q])
    fit = OLS(series[:, 0], series[:, 1:]).fit(cov_type="HAC", cov_kwds={"maxlags": lags, "use_correction": False})
    back = np.linalg.inv(r)
    return back @ fit.cov_params() @ back.T * n / (n - k)


def _weighted_rows(case: Case, y: Array, weights: Array) -> Refit:
    """Least squares on the complete rows that have a positive weight."""
    kept = weights > 0
    root = np.sqrt(weights[kept])
    return _least_squares(case, root * y[kept], root[:, None] * case.design[kept], np.flatnonzero(case.complete)[kept])


def _ols(case: Case) -> Refit:
    return _least_squares(case, case.column("y"), case.design, np.flatnonzero(case.complete))


def _wls(case: Case) -> Refit:
    y, weights = case.column("y"), case.column("weights")
    if case.has_sandwich:
        return _weighted_rows(case, y, weights)
    kept = weights > 0
    fit = WLS(y[kept], case.design[kept], weights[kept]).fit()
    return Refit(fit.params, fit.cov_params())


def _uncensored(case: Case) -> Refit:
    return _weighted_rows(case, case.column("y"), case.column("event"))


def _gls(case: Case) -> Refit:
    rows, sd = np.flatnonzero(case.complete), case.column("weights") ** -0.5
    omega, rho = case.settings["omega"], case.settings["rho"]
    if omega is not None:
        fit = GLS(case.column("y"), case.design, omega[np.ix_(rows, rows)] * np.outer(sd, sd)).fit()
    elif len(rows) <= DENSE_ROWS:
        fit = GLS(case.column("y"), case.design, rho ** np.abs(rows[:, None] - rows) * np.outer(sd, sd)).fit()
    else:  # the Prais–Winsten transform
        table = np.column_stack([case.column("y"), case.design]) / sd[:, None]
        correlation = rho ** np.diff(rows)[:, None]
        table[1:] = (table[1:] - correlation * table[:-1]) / np.sqrt(1 - correlation**2)
        fit = OLS(table[:, 0], table[:, 1:]).fit()
    return Refit(fit.params, fit.cov_params())


def _filled(case: Case) -> Refit:
    """Least squares on the method's own filled table, with the residual variance on the method's degrees of freedom."""
    table = run(case.estimator.method, case.sample, case.estimator.options).rows["filled"][0]
    rows = np.flatnonzero(~np.isnan(table[:, -1]))
    refit = _least_squares(case, table[rows, -1], _with_intercept(table[rows, :-1]), rows)
    if case.has_sandwich or refit.cov is None:
        return refit
    return Refit(refit.coef, refit.cov * (len(rows) - case.sample.k) / case.df)


def _rlm(case: Case) -> Refit | None:
    """statsmodels iterates from its own start.

    Where the equations have several roots and it finds another, or where it is slow, it is started from the stored
    estimate instead, and must stay there.
    """
    settings, y, design = case.settings, case.column("y"), case.design
    if settings["coef_tol"] is not None or settings["tol"] > 1e-6:  # such a fit stops well short of its limit
        return None
    norm = TukeyBiweight(settings["c"]) if case.estimator.method.name == "tukey" else HuberT(settings["c"])

    def scale(model: RLM, e: Array) -> float:
        about_zero = MAD_TO_SD * np.median(np.abs(e))
        about_median = MAD_TO_SD * np.median(np.abs(e - np.median(e)))
        rejects_most_rows = (norm.weights(e / about_median) == 0).mean() > 0.5
        return about_zero if settings["scale"] == "mad0" or rejects_most_rows else about_median

    def fit_from(start: Array | None, steps: int) -> Any:
        model = RLM(y, design, norm)
        return model.fit(maxiter=steps, tol=1e-8 * y.std(), scale_est=scale, conv="coefs", start_params=start)

    fit = fit_from(None, 100)
    if not (np.abs(case.coef - fit.params) <= SAME_ROOT * fit.bse).all():
        fit = fit_from(case.coef, 2)
    u = fit.resid / fit.scale
    if settings["cov"] == "wls":
        return Refit(fit.params, WLS(y, design, norm.weights(u)).fit().cov_params())
    if np.abs(np.abs(u) / settings["c"] - 1).min() < 1e-3:  # Huber's ψ' jumps at the cut-off
        return Refit(fit.params, None)
    psi_slope = norm.psi_deriv(u)
    small_sample_factor = 1 + design.shape[1] / len(y) * psi_slope.var() / psi_slope.mean() ** 2  # statsmodels' own
    return Refit(fit.params, fit.bcov_scaled / small_sample_factor**2)


def _quantreg(case: Case) -> Refit:
    """statsmodels only comes near the minimum, which need not be unique. So a fit that is as good as its own stands."""
    y, design, tau = case.column("y"), case.design, case.settings["quantile"]

    def loss(coef: Array) -> float:
        e = y - design @ coef
        return float(np.maximum(tau * e, (tau - 1) * e).sum())

    # Its tolerances are absolute, so it is given residuals of a typical size of 1.
    unit = np.median(np.abs(y - design @ case.coef)) + SAME_LOSS * np.abs(y).mean()
    coef = unit * QuantReg(y / unit, design).fit(q=tau, max_iter=500).params
    rounding = SAME_LOSS * np.abs(y).sum()
    return Refit(case.coef if loss(case.coef) <= loss(coef) + rounding else coef, None)


def _logistic(case: Case, event_weight: float = 1.0, other_weight: float = 1.0) -> tuple[Any, Array]:
    """A fit in which each row is one of events and one of non-events, and the counts in those rows."""
    y, trials = case.column("y"), case.column("trials")
    counts, outcome = np.concatenate([y, trials - y]), np.repeat([1.0, 0.0], len(y))
    kept = counts > 0
    weights = np.where(outcome == 1, event_weight, other_weight)[kept]
    design = np.vstack([case.design, case.design])[kept]
    model = GLM(outcome[kept], design, Binomial(), var_weights=weights * counts[kept])
    return model.fit(tol=1e-10, tol_criterion="params", maxiter=200), counts[kept]


def _glm(case: Case) -> Refit:
    fit, _ = _logistic(case)
    if not case.has_sandwich:
        return Refit(fit.params, fit.cov_params())
    # The sandwich of a GLM is that of its last weighted least-squares step, on the working residuals.
    y, trials, logit = case.column("y"), case.column("trials"), (case.design @ fit.params).clip(-300, 300)
    weights = trials * expit(logit) * expit(-logit)
    residuals = y * expit(-logit) - (trials - y) * expit(logit)
    return Refit(fit.params, _weighted_rows(case, residuals / weights, weights).cov)


def _weighted_glm(case: Case) -> Refit:
    tau = float(np.ravel(case.settings["prevalence"])[0])
    rate = case.column("y").sum() / case.column("trials").sum()
    fit, counts = _logistic(case, tau / rate, (1 - tau) / (1 - rate))
    cov = fit.cov_params()
    if case.settings["cov"] == "sandwich":
        scores = fit.model.exog * (fit.model.var_weights * (fit.model.endog - fit.mu))[:, None]
        cov = cov @ (scores.T / counts) @ scores @ cov
    return Refit(fit.params, cov)


def _reset(case: Case) -> float | None:
    """The F statistic. The response is rescaled, and where the powers allow it centred, to make ŷ a standard score."""
    x, y = case.column("x"), case.column("y")
    powers = sorted(set(np.ravel(case.settings.get("powers", [2, 3])).tolist()))
    design = _with_intercept((x - x.mean(axis=0)) / x.std(axis=0))
    if powers == list(range(2, len(powers) + 2)):
        y = y - y.mean()
    plain = OLS(y, design).fit()
    size = np.sqrt(np.mean(plain.fittedvalues**2))
    if not min(size, np.sqrt(plain.scale)) > LEAST_VARIATION * np.abs(case.column("y")).max():
        return None
    fit = OLS(y / size, design).fit()
    augmented = np.column_stack([design, *(fit.fittedvalues**power for power in powers)])
    if np.linalg.cond(augmented) > WORST_CONDITION:
        return None
    return float(linear_reset(fit, powers, test_type="fitted", use_f=True).fvalue)


REFITS: dict[str, Callable[[Case], Refit | None]] = {
    "ols": _ols,
    "wls": _wls,
    "gls": _gls,
    "filled": _filled,
    "uncensored": _uncensored,
    "rlm": _rlm,
    "quantreg": _quantreg,
    "glm": _glm,
    "weighted_glm": _weighted_glm,
}
TEST_REFITS: dict[str, Callable[[Case], float | None]] = {"reset": _reset}
