"""M-estimators and their bounded-influence forms: one reweighting loop around a loss."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pipeline.core.options import Option, choice
from pipeline.core.results import Estimates, Status, first_of
from pipeline.core.sample import Array, Replicated, Sample
from pipeline.estimators.declaration import old_method
from pipeline.estimators.robust.losses import HUBER, TUKEY, Loss
from pipeline.numerics.iteration import RUNNING, iterate
from pipeline.numerics.linalg import EPS, Basis, combine, moves_within, project, solve_weighted, weighted_variance
from pipeline.numerics.medians import median, median_deviation, median_of_nonzero

MAD_TO_SD = 1.4826
FREE_STEPS, AVERAGED_STEPS = 100, 20
"""The scale can oscillate for ever: after 100 steps it is fixed at the mean of its last 20 values."""
WALKER = "Walker, E. (1984). Influence, Collinearity and Robust Estimation in Regression. PhD thesis, Virginia Tech."


@dataclass
class _State(Replicated):
    q: Array
    to_coef: Array
    y: Array
    reach: Array
    """(R, n) or (1, 1): 1/(c·v), which turns a residual over the scale into z = u/c."""
    floor: Array
    coordinates: Array
    scale_sum: Array

    def residuals(self) -> Array:
        fitted = combine(self.q, self.coordinates)
        return np.subtract(self.y, fitted, out=fitted)


def zero_scale(y: Array, centre: Array) -> Array:
    """(R,) the scale below which residuals of y − centre are rounding error, whatever its outliers."""
    return 1e-11 * median_of_nonzero(np.abs(y)) + 2 * EPS * np.abs(centre)


def _weigh(state: _State, e: Array, loss: Loss, centred: bool, fixed: Array | bool) -> tuple[Array, Array]:
    """The scale and the weights at the residuals e."""
    if fixed is True:
        scale = state.scale_sum / AVERAGED_STEPS
    else:
        scale = MAD_TO_SD * (median_deviation(e) if centred else median(np.abs(e)))
        if fixed is not False:
            scale = np.where(fixed, state.scale_sum / AVERAGED_STEPS, scale)
    weights = loss.weight(e * (state.reach / scale[:, None]))
    if loss.redescends and centred:
        # Gross one-sided outliers shift all residuals, which the centred MAD does not see.
        # No weight is above 1, so only a small sum of squares makes it worth counting the zeros.
        (doubtful,) = (np.vecdot(weights, weights) < e.shape[1] / 2).nonzero()
        if len(doubtful):
            few = (weights[doubtful] > 0).sum(axis=1) < e.shape[1] / 2
            if len(lost := doubtful[few & (scale > state.floor)[doubtful]]):
                scale[lost], weights[lost] = _weigh(state.take(lost), e[lost], loss, centred=False, fixed=False)
    return scale, weights


def _step(loss: Loss, centred: bool, tol: float, coef_tol: float | None, state: _State, iteration: int) -> Array:
    residuals = state.residuals()
    scale, weights = _weigh(state, residuals, loss, centred, fixed=iteration >= FREE_STEPS)
    if FREE_STEPS - AVERAGED_STEPS <= iteration < FREE_STEPS:
        state.scale_sum += scale
    (exact,) = (scale <= state.floor).nonzero()
    if len(exact):
        weights[exact], residuals[exact] = 1.0, 0.0
    residuals *= weights
    change, singular = solve_weighted(state.q, weights, project(state.q, residuals))
    state.coordinates += change
    if coef_tol is None:
        settled = moves_within(state.q, change, tol * scale + 1e-3 * state.floor)
    else:
        settled = np.abs(project(state.to_coef, change)).max(axis=1) <= coef_tol
    # Plain integers: NumPy is slow to convert an enum, and the last few replicates take many steps.
    status = np.where(settled, int(Status.cycled if iteration >= FREE_STEPS else Status.ok), RUNNING)
    status[singular] = int(Status.singular)
    status[exact] = int(Status.exact_fit)
    return status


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
) -> Estimates:
    """Iteratively reweighted least squares from `ols`, with u = e/(vσ̂) and weights ψ(u)/u."""
    n, k = sample.n, sample.k
    basis = Basis.of(sample.x)
    leverage = basis.leverage
    inverse_v = np.sqrt(leverage)
    inverse_v /= 1 - leverage
    inverse_v[leverage >= 1 - 1e-12] = 0.0
    reach = inverse_v / (c * np.sqrt(2 * n * k) / (n - 2 * k)) if bounded else np.full((1, 1), 1 / c)
    centre = median(sample.y)
    y = sample.y - centre[:, None]
    coordinates = project(basis.q, y)
    floor = zero_scale(y, centre)
    state = _State(basis.q, basis.to_coef, y, reach, floor, coordinates, np.zeros(len(y)))
    start = first_of((basis.singular, Status.singular), otherwise=np.zeros(len(y)))
    step = partial(_step, loss, scale == "mad", tol, coef_tol)
    status = iterate(step, state, start, ("coordinates", "scale_sum"), n, max_iter)

    fixed = (status == Status.cycled) | ((status == Status.not_converged) & (max_iter > FREE_STEPS))
    residuals = state.residuals()
    sigma, weights = _weigh(state, residuals, loss, scale == "mad", fixed)
    exact = status == Status.exact_fit
    if exact.any():  # the plane that holds half the rows is parallel to the fit
        offset = median(residuals[exact])
        centre[exact] += offset
        residuals[exact] -= offset[:, None]
        weights[exact] = np.abs(residuals[exact]) <= 100 * floor[exact, None]
        sigma[exact] = 0.0
    pull = weights * residuals  # σ̂vψ(u)
    if cov == "huber":
        slopes = loss.slope(residuals * (reach / sigma[:, None])).sum(axis=1)
        spread = np.vecdot(pull, pull) * (n / slopes) ** 2
        unit_variance = basis.unit_variance
    else:
        spread = np.vecdot(pull, residuals)
        unit_variance = weighted_variance(basis, sample.x, weights)
    se = np.where(exact[:, None], 0.0, np.sqrt(spread[:, None] / (n - k) * unit_variance))
    rows = {"weights": weights, "leverage": leverage, "dffits": residuals * inverse_v / sigma[:, None]}
    return Estimates(status, basis.coef(coordinates, centre), se, np.full(1, n - k), scale=sigma, rows=rows)


def _facts(loss: Loss, bounded: bool) -> dict[str, Any]:
    options = {
        "c": Option(loss.cutoff, "Cut-off of ψ" + (", before Walker's factor." if bounded else "."), above=0),
        "scale": choice("mad", ("mad", "mad0"), "MAD about the median, or about 0 as in MASS and statsmodels."),
        "cov": choice("wls" if bounded else "huber", ("huber", "wls"), "Form of the covariance."),
        "max_iter": Option(500, "Most reweighting steps.", "integer", at_least=1),
        "tol": Option(1e-6, "Stop when no fitted value moves by more than this many σ̂.", above=0),
        "coef_tol": Option(None, "Stop instead when no coefficient moves by more than this.", above=0),
    }
    facts = {
        "options": options,
        "has_units": ("coef_tol",),
        "effort": lambda _: 10,
        "remedies": {
            Status.singular: "The rows that kept weight do not determine every coefficient. Use huber.",
            Status.not_converged: "Raise max_iter.",
        },
    }
    return facts | (
        {"fewest_rows": lambda k: 2 * k + 1, "instead": "huber or tukey"} if bounded else {"crosscheck": "rlm"}
    )


@old_method(
    "outliers",
    "Huber, P. J. (1973). Robust regression: asymptotics, conjectures and Monte Carlo. "
    "Annals of Statistics 1, 799–821.",
    **_facts(HUBER, bounded=False),
)
def huber(sample: Sample, **options: Any) -> Estimates:
    """Huber's M-estimator: large residuals count less."""
    return m_estimate(sample, HUBER, bounded=False, **options)


@old_method(
    "outliers",
    "Beaton, A. E. and Tukey, J. W. (1974). The fitting of power series, meaning polynomials, illustrated "
    "on band-spectroscopic data. Technometrics 16, 147–185.",
    **_facts(TUKEY, bounded=False),
)
def tukey(sample: Sample, **options: Any) -> Estimates:
    """Tukey's bisquare M-estimator: very large residuals count for nothing."""
    return m_estimate(sample, TUKEY, bounded=False, **options)


@old_method("outliers", WALKER, **_facts(HUBER, bounded=True))
def bi_huber(sample: Sample, **options: Any) -> Estimates:
    """Bounded-influence Huber: weights by DFFITS, so that leverage counts too."""
    return m_estimate(sample, HUBER, bounded=True, **options)


@old_method("outliers", WALKER, **_facts(TUKEY, bounded=True))
def bi_tukey(sample: Sample, **options: Any) -> Estimates:
    """Bounded-influence bisquare: weights by DFFITS, so that leverage counts too."""
    return m_estimate(sample, TUKEY, bounded=True, **options)
