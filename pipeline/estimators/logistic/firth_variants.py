"""Two changes to Firth's fit that make the mean prediction equal the event rate; Firth's own lies nearer to ½."""

from dataclasses import dataclass, replace

import numpy as np

from pipeline.core.results import Estimates, Scores, Status, first_of
from pipeline.core.sample import Array, Replicated, Sample
from pipeline.estimators.declaration import OWN_R_CODE, Cost
from pipeline.estimators.logistic.binomial import bernoulli_variance, expit
from pipeline.estimators.logistic.methods import FIRTH_OPTIONS, logistic_method
from pipeline.estimators.logistic.newton import TOLERANCE, LogisticFit, maximise
from pipeline.estimators.logistic.prevalence import event_rate, to_population, trials_of
from pipeline.numerics.iteration import RUNNING, iterate
from pipeline.numerics.linalg import Basis, outer_square, project

PUHR = (
    "Puhr, R., Heinze, G., Nold, M., Lusa, L. and Geroldinger, A. (2017). Firth's logistic regression with rare "
    "events: accurate effect estimates and predictions? Statistics in Medicine 36, 2302–2317."
)
LONGEST_STEP = 1.0
"""Newton steps of the intercept alone that are no longer than this always raise the likelihood."""


def _firth_fit(sample: Sample, max_iter: int) -> LogisticFit:
    """Firth's fit. Without both events and non-events no finite intercept can match the event rate."""
    fit = maximise(sample.x, sample.y, trials_of(sample), max_iter, penalised=True)
    rate = event_rate(sample)
    return replace(fit, status=first_of(((rate == 0) | (rate == 1), Status.too_few), otherwise=fit.status))


@dataclass
class _Intercept(Replicated):
    y: Array
    trials: Array
    logit: Array
    shift: Array
    """(R,) what is added to Firth's intercept."""


def _intercept_step(state: _Intercept, iteration: int) -> Array:
    logit = state.logit + state.shift[:, None]
    score = (state.y - state.trials * expit(logit)).sum(axis=1)
    change = score / (state.trials * bernoulli_variance(logit)).sum(axis=1)
    state.shift += np.clip(change, -LONGEST_STEP, LONGEST_STEP)
    return np.where(np.abs(change) <= TOLERANCE, Status.ok, RUNNING)


@logistic_method(
    cite=PUHR, checked_against=(OWN_R_CODE,), yardstick=True, options=FIRTH_OPTIONS, cost=Cost.times_ols(22)
)
def flic(sample: Sample, max_iter: int, scores: bool = False) -> Estimates:
    """Firth's slopes, with the intercept refitted so that the mean prediction is the event rate.

    The slopes b keep Firth's covariance. The intercept solves Σ(y − mπ) = 0, so to first order its error is
    Σ(y − mπ)/ΣW − x̄'(b − β), with x̄ the mean weighted by W = mπ(1 − π). The two parts are uncorrelated.
    """
    fit = _firth_fit(sample, max_iter)
    count, k = fit.coef.shape
    state = _Intercept(fit.y, fit.trials, fit.logit, np.zeros(count))
    status = iterate(_intercept_step, state, fit.status, ("shift",), sample.n, max_iter)
    coef = fit.coef.copy()
    coef[:, 0] += state.shift

    logit = fit.logit + state.shift[:, None]
    weights = fit.trials * bernoulli_variance(logit)
    information = weights.sum(axis=1)
    from_firth = np.tile(np.eye(k), (count, 1, 1))
    from_firth[:, 0, 0] = 0.0
    from_firth[:, 0, 1:] = -project(np.ascontiguousarray(sample.x.mT), weights) / information[:, None]
    cov = outer_square(from_firth @ Basis.of(sample.x, fit.weights).to_coef)
    cov[:, 0, 0] += 1 / information

    sandwich = None
    if scores:  # the intercept's equation joins Firth's k
        of_firth = fit.scores()
        u = np.concatenate([of_firth.u, (fit.y - fit.trials * expit(logit))[:, None]], axis=1)
        inverse_bread = np.zeros((count, k, k + 1))
        inverse_bread[:, :, :k] = from_firth @ of_firth.inverse_bread
        inverse_bread[:, 0, k] = 1 / information
        sandwich = replace(of_firth, u=u, inverse_bread=inverse_bread)
    return to_population(Estimates(status, coef, cov, np.full(1, np.inf), scores=sandwich), sample)


@logistic_method(
    cite=PUHR,
    checked_against=(OWN_R_CODE,),
    yardstick=True,
    options=FIRTH_OPTIONS,
    cost=Cost(effort=lambda _: 35, footprint=lambda n, p, _: 2 * n * (p + 2)),
)
def flac(sample: Sample, max_iter: int, scores: bool = False) -> Estimates:
    """Maximum likelihood on the data and Firth's pseudo-observations, which get an intercept of their own.

    Each row has two copies of weight h/2, one with y and one with 1 − y. Together they are h/2 events in h trials.
    """
    fit = _firth_fit(sample, max_iter)
    n, k = sample.n, sample.k
    h = Basis.of(sample.x, fit.weights).leverage
    x = np.zeros((len(sample.x), 2 * n, k))
    x[:, :n, :-1] = x[:, n:, :-1] = sample.x
    x[:, n:, -1] = 1.0
    events = np.hstack([sample.y, h / 2])
    trials = np.hstack([np.broadcast_to(fit.trials, h.shape), h])
    trials[fit.status > Status.not_converged] = 0.0  # these have no leverages, and are not fitted again
    augmented = maximise(x, events, trials, max_iter)

    sandwich = None
    if scores:  # a row and its copies are one observation
        of_all = augmented.scores()
        u = of_all.u[:, :, :n] + of_all.u[:, :, n:]
        sandwich = Scores(u, of_all.inverse_bread[:, :k], h, (fit.trials > 0).sum(axis=1))
    status = np.where(fit.status == Status.ok, augmented.status, fit.status)
    cov = augmented.cov[:, :k, :k]
    return to_population(Estimates(status, augmented.coef[:, :k], cov, np.full(1, np.inf), scores=sandwich), sample)
