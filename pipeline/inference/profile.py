"""Profile-likelihood limits and likelihood-ratio p-values.

A limit of a coefficient is where the log-likelihood l, maximised over the other coefficients, has dropped from its
maximum by half the χ²₁ quantile. Its p-value compares twice the drop at 0 with χ²₁.

The coefficient is its estimate plus t'θ. With the score s and the information G at θ, both searches take steps
G⁻¹(s + λt), which is Newton's step for l + λt'θ. For a limit, λ is chosen so that a quadratic l would land on the
wanted level (Venzon and Moolgavkar 1988). For a p-value, it is chosen so that the coefficient stays at 0.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from statistics import NormalDist

import numpy as np

from pipeline.core.results import Estimates, Status, first_of
from pipeline.core.sample import Array, Replicated, Sample
from pipeline.estimators.declaration import Method, Options
from pipeline.estimators.likelihood import Likelihood
from pipeline.numerics.iteration import RUNNING, iterate
from pipeline.numerics.linalg import solve_positive

MAX_ITER = 1000
TOLERANCE = 1e-10
"""A search ends with a step whose squared length, in standard errors, is no more than this."""
LEVEL_TOLERANCE = 1e-7
"""At a limit, l must also be this close to its level."""
ROUNDING = 1e-13
"""The relative error of l, which no step can improve on."""
RIDGE = 1e-10
"""Added to G, which is the identity at the estimate, so that a step exists where the likelihood is flat."""
OVERSHOOT = 1.0
"""No step may take l further below its level: out there G can vanish, and Newton's method would lose its way."""
SUFFICIENT = 0.1
"""A step must give this share of the rise that its slope promises, or one that overshoots could zigzag for ever."""
HALVINGS = 60


@dataclass
class _Search(Replicated):
    replicate: Array
    direction: Array
    """(R, k) t, of length 1, pointing to the side of the wanted limit."""
    level: Array
    """(R,) the value of l at a limit."""
    theta: Array
    value: Array
    """(R,) l at θ."""


Step = Callable[[Likelihood, _Search, int], Array]


@dataclass(frozen=True)
class _Quadratic:
    """The quadratic model of l at θ."""

    score: Array
    uphill: Array
    """G⁻¹s"""
    outward: Array
    """G⁻¹t"""

    @classmethod
    def at(cls, likelihood: Likelihood, search: _Search) -> "_Quadratic":
        score, information = likelihood.derivatives(search.theta)
        information += RIDGE * np.eye(score.shape[1])
        solved = solve_positive(information, np.stack([score, search.direction], axis=2))[0]
        return cls(score, np.ascontiguousarray(solved[:, :, 0]), np.ascontiguousarray(solved[:, :, 1]))


def _advance(likelihood: Likelihood, search: _Search, model: _Quadratic, tilt: Array, floor: Array) -> Array:
    """Take the step for λ = `tilt`, halved until l + λt'θ rises enough and l stays above `floor`.

    Returns the squared length of the whole step.
    """
    step = model.uphill + tilt[:, None] * model.outward
    squared_length = np.vecdot(step, model.score + tilt[:, None] * search.direction)
    slack = ROUNDING * (1 + np.abs(search.value))
    trying = np.flatnonzero(np.isfinite(squared_length))
    for halvings in range(HALVINGS):
        if not len(trying):
            break
        length = 0.5**halvings
        move = length * step[trying]
        value = likelihood.take(trying).value(search.theta[trying] + move)
        rise = value - search.value[trying] + tilt[trying] * np.vecdot(move, search.direction[trying])
        accepted = (rise >= SUFFICIENT * length * squared_length[trying] - slack[trying]) & (value >= floor[trying])
        search.theta[trying[accepted]] += move[accepted]
        search.value[trying[accepted]] = value[accepted]
        trying = trying[~accepted]
    return squared_length


def _outcome(squared_length: Array, converged: Array) -> Array:
    return np.where(np.isfinite(squared_length), np.where(converged, Status.ok, RUNNING), Status.not_converged)


def _step_to_limit(likelihood: Likelihood, search: _Search, iteration: int) -> Array:
    """λ² = [2(l − level) + s'G⁻¹s]/(t'G⁻¹t). Where that is negative, the level is out of reach, and λ is 0."""
    likelihood = likelihood.take(search.replicate)
    model = _Quadratic.at(likelihood, search)
    room = 2 * (search.value - search.level) + np.vecdot(model.score, model.uphill)
    tilt = np.sqrt(np.maximum(room, 0) / np.vecdot(search.direction, model.outward))
    floor = np.minimum(search.level - OVERSHOOT, search.value)
    squared_length = _advance(likelihood, search, model, tilt, floor)
    on_level = np.abs(search.value - search.level) <= LEVEL_TOLERANCE + ROUNDING * np.abs(search.level)
    return _outcome(squared_length, on_level & (squared_length <= TOLERANCE))


def _step_with_coefficient_held(likelihood: Likelihood, search: _Search, iteration: int) -> Array:
    """λ = −t'G⁻¹s/(t'G⁻¹t), so that the step leaves t'θ as it is."""
    likelihood = likelihood.take(search.replicate)
    model = _Quadratic.at(likelihood, search)
    tilt = -np.vecdot(search.direction, model.uphill) / np.vecdot(search.direction, model.outward)
    squared_length = _advance(likelihood, search, model, tilt, np.full(len(tilt), -np.inf))
    return _outcome(squared_length, squared_length <= TOLERANCE)


def fit_with_profile(method: Method, sample: Sample, options: Options, alpha: float) -> Estimates:
    """Fit the method, and add its 1 − alpha profile limits and its likelihood-ratio p-values.

    The covariance stays the method's own. A fit for which a search does not end is `not_converged`.
    """
    from scipy.special import chdtrc  # kept out of the start-up of the other methods

    assert method.inference.likelihood is not None
    fit, likelihood = method.inference.likelihood(sample, **options)
    count, k = fit.coef.shape
    maximum = likelihood.value(np.zeros((count, k)))
    level = maximum - NormalDist().inv_cdf(alpha / 2) ** 2 / 2
    at_origin = likelihood.value(likelihood.origin)
    lost = np.zeros(count, bool)

    def run(step: Step, direction: Array, theta: Array, value: Array) -> tuple[Array, Array]:
        """θ and l where the search ends; NaN where it does not."""
        search = _Search(np.arange(count), direction, level, theta.copy(), value.copy())
        ended = iterate(partial(step, likelihood), search, fit.status, ("theta", "value"), sample.n, MAX_ITER)
        found = ended == Status.ok
        lost[~found] = True
        return np.where(found[:, None], search.theta, np.nan), np.where(found, search.value, np.nan)

    low, high, p_values = np.empty((count, k)), np.empty((count, k)), np.empty((count, k))
    for j in range(k):
        t = np.ascontiguousarray(likelihood.to_coef[:, j])
        direction = t / np.sqrt(np.vecdot(t, t))[:, None]
        for limits, sign in ((low, -1), (high, 1)):
            theta, _ = run(_step_to_limit, sign * direction, np.zeros((count, k)), maximum)
            limits[:, j] = fit.coef[:, j] + np.vecdot(t, theta)
        _, held_at_zero = run(_step_with_coefficient_held, direction, likelihood.origin, at_origin)
        p_values[:, j] = chdtrc(1, 2 * np.maximum(maximum - held_at_zero, 0))

    lost &= fit.status == Status.ok
    if lost.any():
        message = "The search for a profile limit did not converge. Use se: model."
        status = first_of((lost, Status.not_converged), otherwise=fit.status)
        fit = replace(fit, status=status, message=np.where(lost, message, np.full(count, None)))
    return replace(fit, low=low, high=high, p_values=p_values)
