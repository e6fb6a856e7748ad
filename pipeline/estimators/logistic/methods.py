"""Logistic regression, and its corrections for oversampled and rare events."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pipeline.core.options import Option, choice
from pipeline.core.results import Estimates, Status, first_of
from pipeline.core.sample import Array, Replicated, Sample, pick
from pipeline.estimators.declaration import old_method
from pipeline.estimators.logistic.separation import is_separated
from pipeline.numerics.iteration import RUNNING, halve, iterate
from pipeline.numerics.linalg import (
    Basis,
    combine,
    eliminate,
    gram,
    inverse_root,
    project,
    solve_weighted,
    weighted_variance,
)

TOLERANCE = 1e-7
SAFE_MOVE = 1.5
"""A Newton step that moves no logit by more than 1.79 cannot lower the likelihood, as |π''| ≤ π'."""
SUSPECT_STEPS = 20
"""Newton's method reaches a maximum in fewer steps; after this many, look for separation."""
KING_ZENG = "King, G. and Zeng, L. (2001). Logistic regression in rare events data. Political Analysis 9, 137–163."

PREVALENCE = Option(None, "The population's event rate.", above=0, below=1, per_replicate=True)


@dataclass
class _State(Replicated):
    q: Array
    """(R, k, n) uncorrelated columns with mean square 1: the standardised design."""
    y: Array
    trials: Array
    coordinates: Array
    logit: Array
    steps: Array


def expit(logit: Array) -> Array:
    return 1 / (1 + np.exp(-logit))


def _variance(logit: Array) -> Array:
    """π(1 − π), without the cancellation near π = 1."""
    small = np.exp(-np.abs(logit))
    return small / (1 + small) ** 2


def _log_likelihood(state: _State, logit: Array) -> Array:
    softplus = np.maximum(logit, 0) + np.log1p(np.exp(-np.abs(logit)))
    return (state.y * logit - state.trials * softplus).sum(axis=1)


def _advance(
    state: _State,
    weights: Array,
    residuals: Array,
    objective: Callable[[_State, Array], Array],
    doubtful: Callable[[_State, Array], Array],
) -> Array:
    """One Newton step. Where the move of the logits is `doubtful`, it is halved until `objective` does not fall."""
    change, singular = solve_weighted(state.q, weights, project(state.q, residuals))
    move = combine(state.q, change)
    settled = np.abs(change).max(axis=1) <= TOLERANCE
    risky = np.flatnonzero(doubtful(state, move) & ~singular)
    if len(risky):

        def after(index: Array, length: Array) -> Array:
            return objective(state.take(index), state.logit[index] + length[:, None] * move[index])

        length = halve(after, risky, len(move))[:, None]
        change *= length
        move *= length
    state.coordinates += change
    state.logit += move
    state.steps += 1
    return np.where(singular, Status.singular, np.where(settled, Status.ok, RUNNING))


def _may_overshoot(state: _State, move: Array) -> Array:
    """The likelihood is concave, so it has also risen wherever it still rises at the end of the step."""
    doubtful = np.abs(move).max(axis=1) > SAFE_MOVE
    if len(far := np.flatnonzero(doubtful)):
        residuals = state.y[far] - pick(state.trials, far) * expit(state.logit[far] + move[far])
        doubtful[far] = ~(np.vecdot(residuals, move[far]) >= 0)
    return doubtful


def _is_large(state: _State, move: Array) -> Array:
    return np.abs(move).max(axis=1) > 0.05


def _likelihood_step(state: _State, iteration: int) -> Array:
    p = expit(state.logit)
    expected = state.trials * p
    status = _advance(state, expected * (1 - p), state.y - expected, _log_likelihood, _may_overshoot)
    if iteration >= 5:  # a fit that gets every trial right proves complete separation
        right = np.where(state.logit > 0, state.y == state.trials, (state.y == 0) & (state.logit < 0))
        status[(right | (state.trials == 0)).all(axis=1)] = Status.separated
    return status


def _penalised_likelihood(state: _State, logit: Array) -> Array:
    upper = np.ascontiguousarray(gram(state.q, state.trials * _variance(logit)).transpose(1, 2, 0))
    eliminate(upper)
    return _log_likelihood(state, logit) + sum(np.log(upper[j, j]) for j in range(len(upper)))


def _firth_step(state: _State, iteration: int) -> Array:
    """Firth's score is that of m + h trials with y + h/2 events; their information makes the step stable."""
    p, variance = expit(state.logit), _variance(state.logit)
    whitened = inverse_root(gram(state.q, state.trials * variance)) @ state.q
    h = state.trials * variance * (whitened**2).sum(axis=1)
    residuals = state.y - state.trials * p + h * (0.5 - p)
    return _advance(state, (state.trials + h) * variance, residuals, _penalised_likelihood, _is_large)


@dataclass(frozen=True)
class _Fit:
    status: Array
    coef: Array
    logit: Array
    weights: Array
    """mπ(1 − π) at the estimate."""
    variance: Array

    def estimates(self) -> Estimates:
        return Estimates(self.status, self.coef, np.sqrt(self.variance), np.full(1, np.inf))


def _maximise(x: Array, y: Array, trials: Array, max_iter: int, penalised: bool = False) -> _Fit:
    """Fit y events in `trials`, which need not be whole numbers."""
    count, n = y.shape
    counted = np.broadcast_to(trials > 0, (len(trials), n))
    basis = Basis.of(x, None if counted.all() else counted * 1.0)
    rows = counted.sum(axis=1)
    unit = np.sqrt(rows)[:, None]
    q = basis.q * unit[:, :, None]
    events, total = y.sum(axis=1), np.broadcast_to(trials, counted.shape).sum(axis=1)
    coordinates = np.zeros((count, q.shape[1]))
    coordinates[:, 0] = np.log((events + 0.5) / (total - events + 0.5))
    state = _State(q, y, trials, coordinates, coordinates[:, :1] * q[:, 0], np.zeros(count))
    start = first_of(
        (rows < q.shape[1], Status.too_few),
        (basis.singular, Status.singular),
        (((events == 0) | (events == total)) & (not penalised), Status.separated),
    )
    step = _firth_step if penalised else _likelihood_step
    status = iterate(step, state, start, ("coordinates", "logit", "steps"), n, max_iter)
    if not penalised:
        doubtful = (start == Status.ok) & ((status != Status.ok) | (state.steps > SUSPECT_STEPS))
        for r in np.flatnonzero(doubtful & (status != Status.separated)):
            one = slice(r, r + 1)
            if is_separated(pick(q, one)[0], y[r], pick(trials, one)[0]):
                status[r] = Status.separated
    weights = trials * _variance(state.logit)
    return _Fit(status, basis.coef(coordinates * unit), state.logit, weights, weighted_variance(basis, x, weights))


def _trials(sample: Sample) -> Array:
    return np.ones((1, sample.n)) if sample.trials is None else sample.trials


def _event_rate(sample: Sample) -> Array:
    return sample.y.sum(axis=1) / _trials(sample).sum(axis=1)


def _to_population(estimates: Estimates, sample: Sample) -> Estimates:
    """The sample follows logistic(x'β + c), so c comes off the intercept when τ is known."""
    if sample.prevalence is None:
        return estimates
    tau, rate = sample.prevalence, _event_rate(sample)
    c = np.log((1 - tau) / tau * rate / (1 - rate))
    estimates.coef[:, 0] -= c
    no_rate = ~np.isfinite(c) & (estimates.status == Status.ok)
    return replace(estimates, status=first_of((no_rate, Status.too_few), otherwise=estimates.status))


def _facts(prevalence: str | None, max_iter: int = 100, **more: Option) -> dict[str, Any]:
    options = {"max_iter": Option(max_iter, "Most Newton steps.", "integer", at_least=1), **more}
    if prevalence:
        options["prevalence"] = replace(PREVALENCE, required=prevalence == "required")
    remedies = {
        Status.separated: (
            "The covariates separate the events from the non-events, so no finite estimate "
            "exists. Use firth, which is finite."
        ),
        Status.too_few: "It needs both events and non-events, in at least as many rows as coefficients.",
        Status.not_converged: "Raise max_iter.",
    }
    return {
        "options": options,
        "uses": ("trials",),
        "remedies": remedies,
        "fewest_rows": lambda k: k,
        "effort": lambda _: 6,
    }


@old_method(
    "logistic",
    "McCullagh, P. and Nelder, J. A. (1989). Generalized Linear Models, 2nd edition. Chapman and Hall.",
    crosscheck="glm",
    **_facts(None),
)
def logistic_mle(sample: Sample, max_iter: int) -> Estimates:
    """Maximum likelihood, with no correction."""
    return _maximise(sample.x, sample.y, _trials(sample), max_iter).estimates()


@old_method(
    "logistic",
    "Manski, C. F. and Lerman, S. R. (1977). The estimation of choice probabilities from choice based "
    "samples. Econometrica 45, 1977–1988.",
    baseline="logistic_mle",
    crosscheck="weighted_glm",
    **_facts("required", cov=choice("sandwich", ("sandwich", "model"), "H⁻¹BH⁻¹, or H⁻¹ alone.")),
)
def logistic_weighted(sample: Sample, max_iter: int, cov: str) -> Estimates:
    """Weight events and non-events back to the population's event rate."""
    assert sample.prevalence is not None
    tau, rate = sample.prevalence[:, None], _event_rate(sample)[:, None]
    w1, w0 = np.where(rate > 0, tau / rate, 1.0), np.where(rate < 1, (1 - tau) / (1 - rate), 1.0)
    events, others = w1 * sample.y, w0 * (_trials(sample) - sample.y)
    fit = _maximise(sample.x, events, events + others, max_iter)
    if cov == "model":
        return fit.estimates()
    # With H = (TT')⁻¹ and Q = (H's weights)^½XT, the sandwich is T·Q'DQ·T', D being B's weights over H's.
    odds = np.exp(np.clip(fit.logit, -300, 300))
    ratio = np.nan_to_num((w1 * events / odds + w0 * others * odds) / (events + others))
    information = Basis.of(sample.x, fit.weights)
    return replace(fit, variance=project((information.to_coef @ information.q) ** 2, ratio)).estimates()


@old_method("logistic", KING_ZENG, baseline="logistic_mle", **_facts("required"))
def logistic_prior(sample: Sample, max_iter: int) -> Estimates:
    """Maximum likelihood, with the intercept moved to the population's event rate."""
    return _to_population(_maximise(sample.x, sample.y, _trials(sample), max_iter).estimates(), sample)


@old_method("logistic", KING_ZENG, yardstick=True, **_facts("optional"))
def king_zeng(sample: Sample, max_iter: int) -> Estimates:
    """Maximum likelihood less its first-order bias, and the prior correction when a prevalence is given."""
    trials = _trials(sample)
    fit = _maximise(sample.x, sample.y, trials, max_iter)
    information, root = Basis.of(sample.x, fit.weights), np.sqrt(fit.weights)
    weighted_xi = np.where(root > 0, information.leverage / root, 0.0) * (expit(fit.logit) - 0.5)
    bias = information.coef(project(information.q, weighted_xi))
    total = trials.sum(axis=1, keepdims=True)
    variance = (total / (total + sample.k)) ** 2 * fit.variance
    return _to_population(replace(fit, coef=fit.coef - bias, variance=variance).estimates(), sample)


@old_method(
    "logistic",
    "Firth, D. (1993). Bias reduction of maximum likelihood estimates. Biometrika 80, 27–38.",
    yardstick=True,
    **_facts("optional", max_iter=1000) | {"effort": lambda _: 20},
)
def firth(sample: Sample, max_iter: int) -> Estimates:
    """Penalised likelihood, finite under separation, and the prior correction when a prevalence is given."""
    fit = _maximise(sample.x, sample.y, _trials(sample), max_iter, penalised=True)
    return _to_population(fit.estimates(), sample)
