"""Maximises the binomial likelihood, or Firth's, by Newton's method with step halving."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pipeline.core.results import Estimates, Scores, Status, first_of
from pipeline.core.sample import Array, Replicated, pick
from pipeline.estimators.logistic.binomial import (
    BinomialLikelihood,
    bernoulli_variance,
    expit,
    firth_penalty,
    firth_terms,
    log_likelihood,
)
from pipeline.estimators.logistic.separation import is_separated
from pipeline.estimators.scores import regression_scores
from pipeline.numerics.iteration import RUNNING, halve, iterate
from pipeline.numerics.linalg import Basis, combine, project, solve_weighted, weighted_covariance

TOLERANCE = 1e-7
"""The iteration ends when no coefficient of the standardised design moves by more."""
SAFE_MOVE = 1.5
"""A Newton step that moves no logit by more than 1.79 cannot lower the likelihood, as |π''| ≤ π'."""
SAFE_PENALISED_MOVE = 0.05
"""Firth's likelihood need not be concave, so only a step that moves no logit by more is taken unchecked."""
EARLY_STEPS = 5
"""Most fits have ended after this many steps, so the quick test for complete separation waits until then."""
SUSPECT_STEPS = 20
"""Newton's method reaches a maximum in fewer steps; after this many, look for separation."""


@dataclass
class _State(Replicated):
    q: Array
    """(R, k, n) uncorrelated columns with mean square 1: the standardised design."""
    y: Array
    trials: Array
    coordinates: Array
    logit: Array
    steps: Array


def _advance(
    state: _State,
    weights: Array,
    residuals: Array,
    objective: Callable[[_State, Array], Array],
    doubtful: Callable[[_State, Array], Array],
) -> Array:
    """The step (X'WX)⁻¹X'r. Where the move of the logits is `doubtful`, it is halved until `objective` holds up."""
    change, singular = solve_weighted(state.q, weights, project(state.q, residuals))
    move = combine(state.q, change)
    converged = np.abs(change).max(axis=1) <= TOLERANCE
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
    return np.where(singular, Status.singular, np.where(converged, Status.ok, RUNNING))


def _likelihood(state: _State, logit: Array) -> Array:
    return log_likelihood(state.y, state.trials, logit)


def _may_overshoot(state: _State, move: Array) -> Array:
    """The likelihood is concave, so it has also risen wherever it still rises at the end of the step."""
    doubtful = np.abs(move).max(axis=1) > SAFE_MOVE
    far = np.flatnonzero(doubtful)
    if len(far):
        residuals = state.y[far] - pick(state.trials, far) * expit(state.logit[far] + move[far])
        doubtful[far] = ~(np.vecdot(residuals, move[far]) >= 0)
    return doubtful


def _likelihood_step(state: _State, iteration: int) -> Array:
    p = expit(state.logit)
    expected = state.trials * p
    status = _advance(state, expected * (1 - p), state.y - expected, _likelihood, _may_overshoot)
    if iteration >= EARLY_STEPS:  # a fit that gets every trial right proves complete separation
        right = np.where(state.logit > 0, state.y == state.trials, (state.y == 0) & (state.logit < 0))
        status[(right | (state.trials == 0)).all(axis=1)] = Status.separated
    return status


def _penalised_likelihood(state: _State, logit: Array) -> Array:
    return _likelihood(state, logit) + firth_penalty(state.q, state.trials, logit)


def _is_large(state: _State, move: Array) -> Array:
    return np.abs(move).max(axis=1) > SAFE_PENALISED_MOVE


def _firth_step(state: _State, iteration: int) -> Array:
    residuals, weights = firth_terms(state.q, state.y, state.trials, state.logit)
    return _advance(state, weights, residuals, _penalised_likelihood, _is_large)


@dataclass(frozen=True)
class LogisticFit:
    x: Array
    y: Array
    trials: Array
    penalised: bool
    status: Array
    coef: Array
    cov: Array
    """(X'WX)⁻¹"""
    logit: Array
    weights: Array
    """(R, n) W = mπ(1 − π) at the estimate."""

    def estimates(self, scores: bool = False) -> Estimates:
        df = np.full(1, np.inf)
        return Estimates(self.status, self.coef, self.cov, df, scores=self.scores() if scores else None)

    def scores(self) -> Scores:
        """uᵢ = xᵢ(y − mπ), with Firth's term h(½ − π) in a penalised fit. The bread is the information."""
        p = expit(self.logit)
        residuals = self.y - self.trials * p
        if self.penalised:
            residuals += Basis.of(self.x, self.weights).leverage * (0.5 - p)
        return regression_scores(self.x, residuals, self.weights, (self.trials > 0).sum(axis=1))

    def likelihood(self, correction: Array) -> BinomialLikelihood:
        """What was maximised, for coefficients whose intercept is reported less the `correction` (R,)."""
        basis = Basis.of(self.x, self.weights)
        design = basis.design(self.x, self.weights)
        # With every reported coefficient at 0, every logit equals the correction.
        origin = project(design, self.weights * (correction[:, None] - self.logit))
        return BinomialLikelihood(basis.to_coef, origin, design, self.y, self.trials, self.logit, self.penalised)


def maximise(x: Array, y: Array, trials: Array, max_iter: int, penalised: bool = False) -> LogisticFit:
    """Fit y (R, n) events in `trials` (R or 1, n), which need not be whole numbers."""
    count, n = y.shape
    counted = trials > 0
    basis = Basis.of(x, None if counted.all() else counted * 1.0)
    rows = counted.sum(axis=1)
    unit = np.sqrt(rows)[:, None]
    q = basis.q * unit[:, :, None]
    k = q.shape[1]

    events, total = y.sum(axis=1), trials.sum(axis=1)
    coordinates = np.zeros((count, k))
    coordinates[:, 0] = np.log((events + 0.5) / (total - events + 0.5))
    state = _State(q, y, trials, coordinates, logit=coordinates[:, :1] * q[:, 0], steps=np.zeros(count))
    one_outcome = (events == 0) | (events == total)
    start = first_of(
        (rows < k, Status.too_few),
        (basis.singular, Status.singular),
        (one_outcome & (not penalised), Status.separated),
    )
    step = _firth_step if penalised else _likelihood_step
    status = iterate(step, state, start, ("coordinates", "logit", "steps"), n, max_iter)
    if not penalised:
        doubtful = (start == Status.ok) & ((status != Status.ok) | (state.steps > SUSPECT_STEPS))
        for r in np.flatnonzero(doubtful & (status != Status.separated)):
            one = slice(r, r + 1)
            if is_separated(pick(q, one)[0], y[r], pick(trials, one)[0]):
                status[r] = Status.separated

    weights = trials * bernoulli_variance(state.logit)
    coef, cov = basis.coef(coordinates * unit), weighted_covariance(basis, x, weights)
    return LogisticFit(x, y, trials, penalised, status, coef, cov, state.logit, weights)
