"""Refits stored replicates with statsmodels, which shares no code with the estimators."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from statsmodels.genmod.families import Binomial
from statsmodels.genmod.generalized_linear_model import GLM
from statsmodels.regression.linear_model import GLS, OLS, WLS
from statsmodels.robust.norms import HuberT, TukeyBiweight
from statsmodels.robust.robust_linear_model import RLM

from pipeline.analysis.runner import run
from pipeline.core.results import Status
from pipeline.core.sample import Array, Sample
from pipeline.estimators.declaration import Method, Options
from pipeline.evaluation.records import Records

DENSE_ROWS = 500
"""Up to this many rows statsmodels gets the whole covariance matrix of `gls`."""


@dataclass(frozen=True)
class Case:
    """One replicate in standard units, and what was stored for it."""

    method: Method
    options: Options
    sample: Sample
    coef: Array
    df: float

    def column(self, name: str) -> Array:
        """Its values in the complete rows; ones when it is absent."""
        values = getattr(self.sample, name)
        return (np.ones(self.sample.n) if values is None else values[0])[self.sample.complete()[0]]

    @property
    def design(self) -> Array:
        return np.column_stack([np.ones(len(self.column("y"))), self.column("x")])


Refit = tuple[Array, Array | None] | None
"""statsmodels' coefficients and their covariance; None where it cannot match the options."""


def _ols(case: Case) -> Refit:
    fit = OLS(case.column("y"), case.design).fit()
    return fit.params, fit.cov_params()


def _wls(case: Case) -> Refit:
    kept = case.column("weights") > 0
    fit = WLS(case.column("y")[kept], case.design[kept], case.column("weights")[kept]).fit()
    return fit.params, fit.cov_params()


def _gls(case: Case) -> Refit:
    rows, spread = np.flatnonzero(case.sample.complete()[0]), case.column("weights") ** -0.5
    if case.options["omega"] is not None:
        omega = case.options["omega"][np.ix_(rows, rows)]
    elif len(rows) <= DENSE_ROWS:
        omega = case.options["rho"] ** np.abs(rows[:, None] - rows)
    else:
        table = np.column_stack([case.column("y"), case.design]) / spread[:, None]
        lag = case.options["rho"] ** np.diff(rows)[:, None]
        table[1:] = (table[1:] - lag * table[:-1]) / np.sqrt(1 - lag**2)
        fit = OLS(table[:, 0], table[:, 1:]).fit()
        return fit.params, fit.cov_params()
    fit = GLS(case.column("y"), case.design, omega * np.outer(spread, spread)).fit()
    return fit.params, fit.cov_params()


def _filled(case: Case) -> Refit:
    table = run(case.method, case.sample, case.options).rows["filled"][0]
    table = table[~np.isnan(table[:, -1])]
    fit = OLS(table[:, -1], np.column_stack([np.ones(len(table)), table[:, :-1]])).fit()
    return fit.params, fit.cov_params() * fit.df_resid / case.df


def _rlm(case: Case) -> Refit:
    """statsmodels iterates from its own start. Where the equations have several roots and it finds another,
    or is slow, it is started from the stored estimate instead and must stay there."""
    options, y, design = case.options, case.column("y"), case.design
    if options["coef_tol"] is not None or options["tol"] > 1e-6:
        return None
    norm = TukeyBiweight(options["c"]) if case.method.name == "tukey" else HuberT(options["c"])

    def scale(model: RLM, e: Array) -> float:
        about_zero, centred = 1.4826 * np.median(np.abs(e)), 1.4826 * np.median(np.abs(e - np.median(e)))
        return about_zero if options["scale"] == "mad0" or (norm.weights(e / centred) == 0).mean() > 0.5 else centred

    def fit(start: Array | None, steps: int) -> Any:
        return RLM(y, design, norm).fit(
            maxiter=steps, tol=1e-8 * y.std(), scale_est=scale, conv="coefs", start_params=start
        )

    result = fit(None, 100)
    if not (np.abs(case.coef - result.params) <= TOLERANCES["rlm"] / 10 * result.bse).all():
        result = fit(case.coef, 2)
    u = result.resid / result.scale
    if options["cov"] == "wls":
        return result.params, WLS(y, design, norm.weights(u)).fit().cov_params()
    if np.abs(np.abs(u) / options["c"] - 1).min() < 1e-3:  # Huber's ψ' jumps here
        return result.params, None
    slope = norm.psi_deriv(u)
    small_sample_factor = 1 + design.shape[1] / len(y) * slope.var() / slope.mean() ** 2  # statsmodels' own
    return result.params, result.bcov_scaled / small_sample_factor**2


def _glm(case: Case, event_weight: float = 1.0, other_weight: float = 1.0) -> Any:
    """Each row becomes one of events and one of non-events, with their counts as frequencies."""
    y, trials = case.column("y"), case.column("trials")
    counts, outcome = np.concatenate([y, trials - y]), np.repeat([1.0, 0.0], len(y))
    kept = counts > 0
    weights = np.where(outcome == 1, event_weight, other_weight)[kept]
    design = np.vstack([case.design, case.design])[kept]
    model = GLM(outcome[kept], design, Binomial(), var_weights=weights * counts[kept])
    return model.fit(tol=1e-10, tol_criterion="params", maxiter=200), counts[kept]


def _plain_glm(case: Case) -> Refit:
    fit, _ = _glm(case)
    return fit.params, fit.cov_params()


def _weighted_glm(case: Case) -> Refit:
    tau, rate = (float(np.ravel(case.options["prevalence"])[0]), case.column("y").sum() / case.column("trials").sum())
    fit, counts = _glm(case, tau / rate, (1 - tau) / (1 - rate))
    cov = fit.cov_params()
    if case.options["cov"] == "sandwich":
        scores = fit.model.exog * (fit.model.var_weights * (fit.model.endog - fit.mu))[:, None]
        cov = cov @ (scores.T / counts) @ scores @ cov
    return fit.params, cov


CHECKS: dict[str, tuple[str, Callable[[Case], Refit]]] = {
    "ols": ("OLS", _ols),
    "wls": ("WLS", _wls),
    "gls": ("GLS", _gls),
    "filled": ("OLS on the filled table", _filled),
    "rlm": ("RLM", _rlm),
    "glm": ("GLM", _plain_glm),
    "weighted_glm": ("GLM with weights", _weighted_glm),
}
TOLERANCES = {"rlm": 1e-3, "glm": 1e-5, "weighted_glm": 1e-5}
"""In standard errors. An iterative fit stops near its limit, not at it; a direct one must agree to 1e-6."""


def tolerance(method: Method) -> float:
    return TOLERANCES.get(method.crosscheck or "", 1e-6)


def difference(method: Method, options: Options, sample: Sample, stored: Records) -> float | None:
    """The largest difference in a coefficient or standard error of one replicate, in standard errors.

    None where there is nothing to compare: the fit's status is not `ok`, or the options cannot be matched.
    """
    if stored.status[0] != Status.ok or method.crosscheck is None:
        return None
    shown = {name: getattr(sample, name) for name in (*method.needs, *method.uses)}
    # Standard units, because statsmodels' pseudo-inverse loses digits on values like timestamps.
    centre, spread = np.nanmean(sample.x[0], axis=0), np.nanstd(sample.x[0], axis=0)
    offset = np.eye(sample.k)[0] * (0.0 if method.family == "logistic" else np.nanmedian(sample.y))
    back = np.diag([1.0, *(1 / spread)])
    back[0, 1:] = -centre / spread
    standard = Sample((sample.x - centre) / spread, sample.y - offset[0], **shown)
    ours = np.stack([stored.coef[0], stored.se[0]])
    case = Case(method, options, standard, np.linalg.solve(back, ours[0] - offset), stored.df[0, 0])
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        if (refit := CHECKS[method.crosscheck][1](case)) is None:
            return None
        coef, cov = refit
        theirs = np.stack([back @ coef + offset, ours[1] if cov is None else np.sqrt(np.diag(back @ cov @ back.T))])
        rounding = 1e-7 * (np.abs(back).sum(axis=1) * np.abs(coef).max() + np.abs(offset))
        return float((np.abs(ours - theirs) / (theirs[1] + rounding)).max())
