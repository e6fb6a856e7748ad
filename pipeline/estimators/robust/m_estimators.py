"""M-estimators and their bounded-influence forms: one reweighting loop around a loss.

Each step takes σ̂ = 1.4826·MAD(e), u = e/(vσ̂) and w = ψ(u)/u, and refits by weighted least squares. v is 1, or
(1 − h)/√h in the bounded-influence forms, where u is then the DFFITS.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pipeline.core.options import Option, choice
from pipeline.core.results import Estimates, Status, first_of
from pipeline.core.sample import Array, Replicated, Sample
from pipeline.estimators.declaration import OWN_R_CODE, Checks, Cost, Inference, Limits, method
from pipeline.estimators.robust.losses import HUBER, TUKEY, Loss
from pipeline.estimators.robust.rounding import NOISE_IN_STEP, ON_PLANE, zero_scale
from pipeline.estimators.scores import regression_scores
from pipeline.numerics.iteration import RUNNING, iterate
from pipeline.numerics.linalg import Basis, combine, moves_within, project, solve_weighted, weighted_covariance
from pipeline.numerics.medians import MAD_TO_SD, median, median_deviation

FREE_STEPS, AVERAGED_STEPS = 100, 20
"""σ̂ can oscillate for ever: after 100 steps it is fixed at the mean of its last 20 values."""
FULL_LEVERAGE = 1 - 1e-12
"""A row with a leverage from here on is fitted exactly. Its v is 0, and its u is taken as 0."""


@dataclass
class _State(Replicated):
    q: Array
    to_coef: Array
    y: Array
    """(R, n) less its median."""
    inverse_cv: Array
    """(R, n) or (1, 1): 1/(cv), which turns e/σ̂ into z = u/c."""
    zero_scale: Array
    coordinates: Array
    """(R, k) the fit, on q."""
    sigma_sum: Array
    """(R,) the sum of σ̂ over the steps that are averaged."""

    def residuals(self) -> Array:
        fitted = combine(self.q, self.coordinates)
        return np.subtract(self.y, fitted, out=fitted)

    def z(self, residuals: Array, sigma: Array) -> Array:
        """u/c"""
        return residuals * (self.inverse_cv / sigma[:, None])


def _mad(residuals: Array, centred: bool) -> Array:
    """(R,) σ̂ from the MAD about the median, or about 0."""
    if centred:
        return MAD_TO_SD * median_deviation(residuals)
    return MAD_TO_SD * median(np.abs(residuals))


def _weigh(state: _State, residuals: Array, sigma: Array, loss: Loss, centred: bool) -> Array:
    """The weights ψ(u)/u.

    Gross one-sided outliers shift all residuals, which the centred MAD does not see. Where it would leave over
    half the rows without weight, `sigma` is replaced, in place, by the MAD about 0.
    """
    weights = loss.weight(state.z(residuals, sigma))
    if not (loss.redescends and centred):
        return weights
    half = residuals.shape[1] / 2
    # No weight is above 1, so only a small sum of squares makes it worth counting the zeros.
    (doubtful,) = (np.vecdot(weights, weights) < half).nonzero()
    if len(doubtful):
        few_left = (weights[doubtful] > 0).sum(axis=1) < half
        shifted = doubtful[few_left & (sigma > state.zero_scale)[doubtful]]
        if len(shifted):
            sigma[shifted] = _mad(residuals[shifted], centred=False)
            weights[shifted] = loss.weight(state.take(shifted).z(residuals[shifted], sigma[shifted]))
    return weights


def _step(loss: Loss, centred: bool, tol: float, coef_tol: float | None, state: _State, iteration: int) -> Array:
    """b ← b + (X'WX)⁻¹X'We, which is the weighted least-squares fit."""
    residuals = state.residuals()
    sigma_is_fixed = iteration >= FREE_STEPS
    sigma = state.sigma_sum / AVERAGED_STEPS if sigma_is_fixed else _mad(residuals, centred)
    weights = _weigh(state, residuals, sigma, loss, centred)
    if FREE_STEPS - AVERAGED_STEPS <= iteration < FREE_STEPS:
        state.sigma_sum += sigma
    (exact,) = (sigma <= state.zero_scale).nonzero()
    if len(exact):  # these take a step of 0
        weights[exact] = 1.0
        residuals[exact] = 0.0
    residuals *= weights
    change, singular = solve_weighted(state.q, weights, project(state.q, residuals))
    state.coordinates += change

    if coef_tol is None:
        converged = moves_within(state.q, change, tol * sigma + NOISE_IN_STEP * state.zero_scale)
    else:
        converged = np.abs(project(state.to_coef, change)).max(axis=1) <= coef_tol
    # Plain integers: NumPy is slow to convert an enum, and the last few replicates take many steps.
    status = np.where(converged, int(Status.cycled if sigma_is_fixed else Status.ok), RUNNING)
    status[singular] = int(Status.singular)
    status[exact] = int(Status.exact_fit)
    return status


def _inverse_v(leverage: Array) -> Array:
    """√h/(1 − h), which turns e/σ̂ into the DFFITS."""
    inverse_v = np.sqrt(leverage)
    inverse_v /= 1 - leverage
    inverse_v[leverage >= FULL_LEVERAGE] = 0.0
    return inverse_v


def m_estimate(
    sample: Sample,
    loss: Loss,
    bounded: bool,
    c: float,
    scale: str,
    cov: str,
    max_iter: int,
    tol: float,
    coef_tol: float | None,
    scores: bool = False,
) -> Estimates:
    """Iteratively reweighted least squares, starting from `ols`."""
    count, n, k = sample.replicates, sample.n, sample.k
    centred = scale == "mad"
    basis = Basis.of(sample.x)
    leverage = basis.leverage
    inverse_v = _inverse_v(leverage)
    if bounded:
        walker_cutoff = c * np.sqrt(2 * n * k) / (n - 2 * k)
        inverse_cv = inverse_v / walker_cutoff
    else:
        inverse_cv = np.full((1, 1), 1 / c)
    centre = median(sample.y)
    y = sample.y - centre[:, None]
    state = _State(basis.q, basis.to_coef, y, inverse_cv, zero_scale(y, centre), project(basis.q, y), np.zeros(count))
    status = first_of((basis.singular, Status.singular), otherwise=np.zeros(count))
    step = partial(_step, loss, centred, tol, coef_tol)
    status = iterate(step, state, status, ("coordinates", "sigma_sum"), n, max_iter)

    residuals = state.residuals()
    sigma_is_fixed = (status == Status.cycled) | ((status == Status.not_converged) & (max_iter > FREE_STEPS))
    sigma = np.where(sigma_is_fixed, state.sigma_sum / AVERAGED_STEPS, _mad(residuals, centred))
    weights = _weigh(state, residuals, sigma, loss, centred)
    exact = status == Status.exact_fit
    if exact.any():  # the plane that holds half the rows is parallel to the fit
        offset = median(residuals[exact])
        centre[exact] += offset
        residuals[exact] -= offset[:, None]
        weights[exact] = np.abs(residuals[exact]) <= ON_PLANE * state.zero_scale[exact, None]
        sigma[exact] = 0.0

    psi = weights * residuals  # σ̂vψ(u), in the units of y
    if cov == "huber":  # n²/(n − k) · Σ(σ̂vψ)²/(Σψ')² · (X'X)⁻¹
        slope_sum = loss.slope(state.z(residuals, sigma)).sum(axis=1)
        variance = np.vecdot(psi, psi) * (n / slope_sum) ** 2 / (n - k)
        covariance = variance[:, None, None] * basis.unit_covariance
    else:  # Σwe²/(n − k) · (X'WX)⁻¹
        variance = np.vecdot(psi, residuals) / (n - k)
        covariance = variance[:, None, None] * weighted_covariance(basis, sample.x, weights)
    covariance[exact] = 0.0
    sandwich = None
    if scores:
        sandwich = regression_scores(sample.x, psi, weights, np.full(1, n), loss.slope(state.z(residuals, sigma)))
    return Estimates(
        status,
        basis.coef(state.coordinates, centre),
        covariance,
        df=np.full(1, n - k),
        scale=sigma,
        scores=sandwich,
        rows={"weights": weights, "leverage": leverage, "dffits": residuals * inverse_v / sigma[:, None]},
    )


def _options(loss: Loss, bounded: bool) -> dict[str, Option]:
    cutoff_help = "Cut-off of ψ, before Walker's factor." if bounded else "Cut-off of ψ."
    return {
        "c": Option(loss.cutoff, cutoff_help, above=0),
        "scale": choice("mad", ("mad", "mad0"), "MAD about the median, or about 0 as in MASS and statsmodels."),
        "cov": choice("wls" if bounded else "huber", ("huber", "wls"), "Form of the covariance."),
        "max_iter": Option(500, "Most reweighting steps.", "integer", at_least=1),
        "tol": Option(1e-6, "Stop when no fitted value moves by more than this many σ̂.", above=0),
        "coef_tol": Option(None, "Stop instead when no coefficient moves by more than this.", above=0),
    }


_m_estimator = partial(
    method,
    topic="outliers",
    robust=True,
    remedies={
        Status.singular: "The rows that kept weight do not determine every coefficient. Use huber.",
        Status.not_converged: "Raise max_iter.",
    },
    inference=Inference(sandwich=True),
    cost=Cost.times_ols(10),
    checks=Checks(crosscheck="rlm", has_units=("coef_tol",)),
)
_bounded_influence = partial(
    _m_estimator,
    cite="Walker (1984).",
    checked_against=(OWN_R_CODE,),
    limits=Limits(fewest_rows=lambda k: 2 * k + 1, instead="huber or tukey"),
    checks=Checks(has_units=("coef_tol",)),
)


@_m_estimator(
    cite="Huber, P. J. (1973). Robust regression: asymptotics, conjectures and Monte Carlo. "
    "Annals of Statistics 1, 799–821.",
    checked_against=("MASS::rlm", OWN_R_CODE),
    options=_options(HUBER, bounded=False),
)
def huber(sample: Sample, **options: Any) -> Estimates:
    """Huber's M-estimator: large residuals count less."""
    return m_estimate(sample, HUBER, bounded=False, **options)


@_m_estimator(
    cite="Beaton, A. E. and Tukey, J. W. (1974). The fitting of power series, meaning polynomials, illustrated "
    "on band-spectroscopic data. Technometrics 16, 147–185.",
    checked_against=("MASS::rlm", OWN_R_CODE),
    options=_options(TUKEY, bounded=False),
)
def tukey(sample: Sample, **options: Any) -> Estimates:
    """Tukey's bisquare M-estimator: very large residuals count for nothing."""
    return m_estimate(sample, TUKEY, bounded=False, **options)


@_bounded_influence(options=_options(HUBER, bounded=True))
def bi_huber(sample: Sample, **options: Any) -> Estimates:
    """Bounded-influence Huber: weights by DFFITS, so that leverage counts too."""
    return m_estimate(sample, HUBER, bounded=True, **options)


@_bounded_influence(options=_options(TUKEY, bounded=True))
def bi_tukey(sample: Sample, **options: Any) -> Estimates:
    """Bounded-influence bisquare: weights by DFFITS, so that leverage counts too."""
    return m_estimate(sample, TUKEY, bounded=True, **options)
