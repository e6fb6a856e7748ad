"""Builds the simulated world from a data set and its diagnosis."""

from dataclasses import replace

import numpy as np
from scipy.special import expit, logit

from pipeline.advice.missingness import filled_from_donors, learn_missingness
from pipeline.advice.world import Errors, World
from pipeline.core.dataset import DataSet
from pipeline.core.errors import InputError
from pipeline.core.sample import Array, Side
from pipeline.diagnosis.diagnose import Diagnosis
from pipeline.diagnosis.lines import Line, predict, spaced_rows
from pipeline.diagnosis.model import ResponseModel
from pipeline.estimators.censored.kaplan_meier import KaplanMeier
from pipeline.numerics.distances import robust_sd
from pipeline.numerics.linalg import Basis
from pipeline.numerics.tails import f_p_value

MOST_ROWS = 1_000
"""A larger file is simulated on this many of its rows, or on `ROWS_PER_COEFFICIENT` if that is more."""
ROWS_PER_COEFFICIENT = 20
MOST_ERRORS = 5_000
SMOOTHING = 0.25
"""The noise that smooths the residuals, in robust standard deviations."""
NEWTON_STEPS = 25
BY_CHANCE = 0.05
"""Outliers are taken to strike rows at random, unless a test at this level says that they lie together."""


def why_not_simulated(diagnosis: Diagnosis) -> str | None:
    """Why no world can be learnt, as a clause; None if one can."""
    if diagnosis.model is None:
        return "the complete rows are too few, or too much alike, to show what the errors are like"
    if not diagnosis.model.sigma:
        return "the rows that are not outliers are fitted exactly, so there are no errors to simulate"
    return None


def learn_world(data: DataSet, diagnosis: Diagnosis, prevalence: float | None = None, rho: float = 0.0) -> World:
    """`prevalence` and `rho` are what the user knows of the population's event rate and of the errors' correlation."""
    if reason := why_not_simulated(diagnosis):
        raise InputError(f"These data cannot be mimicked: {reason}. Remove `mimic: true`, or describe them in a study.")
    model, response = diagnosis.model, data.response
    assert model is not None
    trials = np.ones(data.n) if response.trials is None else response.trials[0]
    with np.errstate(all="ignore"):  # a row without trials has no share of events, and is left out
        table = np.column_stack([data.values[0], response.values[0] / trials])
    table[:, :-1][:, np.isnan(table[:, :-1]).all(axis=0)] = 0.0  # an auxiliary variable without values
    is_stuck, is_far = np.zeros(data.n, bool), np.zeros(data.n, bool)
    is_stuck[diagnosis.rows], is_far[diagnosis.rows] = _staying_outliers(data, diagnosis, model), model.far

    rows = _simulated_rows(data, diagnosis, is_stuck)
    donors = table[diagnosis.rows[~model.outlying]]
    donors = np.where(np.isnan(donors), np.nanmedian(table, axis=0), donors)  # auxiliary variables may lack values
    values = filled_from_donors(table[rows], donors)[:, :-1]
    x = data.terms.design(values[None])[0]
    possible = np.isfinite(x).all(axis=1)
    rows, values, x = rows[possible], values[possible], x[possible]

    weights = None if data.weights is None else data.weights[0, rows]
    relative_sd = model.relative_sd(x)
    if data.weights is not None:
        relative_sd = relative_sd * np.sqrt(np.median(data.weights[0, diagnosis.rows]) / data.weights[0, rows])
    mean, counted = model.mean(x), 1.0 * ~is_stuck[rows]
    world = World(
        variables=data.variables,
        kind=response.kind,
        values=values,
        coef=Line.of(x, mean, counted if weights is None else counted * weights).coef,
        mean=mean,
        relative_sd=relative_sd,
        stuck=np.where(is_stuck[rows], response.values[0, rows], np.nan),
        regular=~is_far[rows],
        resampled=bool(model.curves) and not rho,
        real_rows=int(_usable(data).sum()),
        side=response.side,
        weights=weights,
        groups=None if data.groups is None else data.groups[0, rows],
    )
    if np.isnan(table[rows]).any():
        observed = table[rows]
        if np.isnan(observed).any(axis=1).all():  # every row lacks an auxiliary variable
            observed = np.where(
                np.isin(rows, diagnosis.rows)[:, None], np.column_stack([values, observed[:, -1]]), observed
            )
        world = replace(world, missingness=learn_missingness(observed))
    if response.kind == "binomial":
        return _with_events(world, x, trials[rows], model.dispersion, prevalence)
    world = replace(world, errors=_errors(data, diagnosis, model, is_stuck[diagnosis.rows], rho))
    if response.event is not None:
        known = ~np.isnan(response.values[0] + response.event[0])
        world = replace(world, limits=_limits(response.values[0, known], response.event[0, known], response.side))
    return world


def _staying_outliers(data: DataSet, diagnosis: Diagnosis, model: ResponseModel) -> Array:
    """The outliers among the complete rows that stay in their rows, since there they bias the slopes.

    Those are the ones far out in the covariates, and the others too if their errors follow the covariates.
    """
    near = ~model.pulling
    errors = np.where(model.outlying, model.errors, 0.0)[near]
    if errors.any() and _follows_covariates(errors, data.x[0, diagnosis.rows[near]]):
        return model.outlying
    return model.pulling


def _follows_covariates(values: Array, x: Array) -> bool:
    """By the F test of their regression on x."""
    with np.errstate(all="ignore"):  # a column may be constant in these rows
        line = Line.of(x, values, np.ones(len(values)))
    model_df = len(values) - 1 - line.df
    if not model_df or not line.sigma:
        return True
    model_ss = np.sum((values - values.mean()) ** 2) - line.rss
    return bool(f_p_value(max(model_ss, 0.0) / model_df / line.sigma**2, model_df, line.df) <= BY_CHANCE)


def _usable(data: DataSet) -> Array:
    """(n,) the rows that some analysis can use."""
    usable = ~np.isnan(data.response.values[0]) | ~np.isnan(data.values[0]).all(axis=1)
    for size in (data.response.trials, data.weights):
        if size is not None:
            usable &= size[0] > 0
    for column in (data.response.event, data.groups):
        if column is not None:
            usable &= ~np.isnan(column[0])
    return np.asarray(usable)


def simulated_size(data: DataSet) -> int:
    return max(MOST_ROWS, ROWS_PER_COEFFICIENT * len(data.terms.names))


def _simulated_rows(data: DataSet, diagnosis: Diagnosis, is_stuck: Array) -> Array:
    """All usable rows, or of a large file a random choice that keeps every coefficient and some bad leverage."""
    usable = np.flatnonzero(_usable(data))
    chosen = usable[spaced_rows(len(usable), simulated_size(data))]
    if len(chosen) == len(usable):
        return chosen
    needed = [np.flatnonzero(is_stuck)[:1]]
    x = data.x[0, diagnosis.rows]
    for column in x.T:  # a rare level of a category must not vanish
        unusual = diagnosis.rows[column != np.median(column)]
        if np.isin(unusual, chosen).sum() < ROWS_PER_COEFFICIENT:
            needed.append(unusual[:ROWS_PER_COEFFICIENT])
    return np.union1d(chosen, np.intersect1d(np.concatenate(needed), usable))


def _errors(data: DataSet, diagnosis: Diagnosis, model: ResponseModel, stuck: Array, rho: float) -> Errors:
    regular = model.errors[~model.outlying]
    regular = regular[spaced_rows(len(regular), MOST_ERRORS)]
    regular = regular - regular.mean()
    if not model.skewness:
        regular = np.concatenate([regular, -regular])
    bandwidth = SMOOTHING * min(robust_sd(regular), regular.std())
    shrunk = regular * np.sqrt(1 - bandwidth**2 / regular.var())  # so that smoothing adds no variance

    roaming = model.outlying & ~stuck
    x = data.x[0, diagnosis.rows[roaming]]
    gross = np.concatenate([model.errors[roaming] * model.relative_sd(x), diagnosis.hidden_errors * model.sigma])
    share = len(gross) / (len(model.errors) + len(diagnosis.hidden_errors))
    return Errors(shrunk, bandwidth, gross[spaced_rows(len(gross), MOST_ERRORS)], share, rho)


def _limits(y: Array, event: Array, side: Side) -> Array:
    """The Kaplan–Meier distribution of the censoring limit. What it leaves over lies beyond every value."""
    sign = 1.0 if side == "right" else -1.0
    curve = KaplanMeier.of(sign * y, 1 - event)
    probability = -np.diff([1.0, *curve.survival, 0.0])
    return np.array([sign * np.append(curve.time, np.inf), probability / probability.sum()])


def _with_events(world: World, x: Array, trials: Array, dispersion: float, prevalence: float | None) -> World:
    counted = trials * np.isnan(world.stuck)
    mean = world.mean + _shift_for_fewer_rows(world, trials)
    coef = _logistic_approximation(x, mean, counted)
    if prevalence is not None:  # the population's intercept, which the prior correction estimates
        coef[0] -= logit(np.average(expit(mean), weights=trials)) - logit(prevalence)
    correlation = min((dispersion - 1) / max(trials.mean() - 1, 1.0), 0.9)
    return replace(world, mean=mean, coef=coef, trials=trials, correlation=correlation, prevalence=prevalence)


def _shift_for_fewer_rows(world: World, trials: Array) -> float:
    """What to add to the logits so that a part of a large file has its number of rare outcomes, up to a fifth."""
    rate = float(np.average(expit(world.mean), weights=trials))
    rarer = min(rate, 1 - rate)
    wanted = max(rarer, min(rarer * world.real_rows / world.n, 0.2))
    return float(np.sign(0.5 - rate) * (logit(wanted) - logit(rarer)))


def _logistic_approximation(x: Array, true_logit: Array, trials: Array) -> Array:
    """The coefficients that maximise the expected likelihood, by Newton's method from least squares."""
    probability = expit(true_logit)
    coef = Line.of(x, true_logit, trials * np.maximum(probability * (1 - probability), 1e-9)).coef
    for _ in range(NEWTON_STEPS):
        fitted = expit(predict(coef, x))
        variance = np.maximum(fitted * (1 - fitted), 1e-9)
        step = Line.of(x, (probability - fitted) / variance, trials * variance).coef
        coef = coef + step / max(1.0, np.sqrt(np.average(predict(step, x) ** 2, weights=trials * variance)))
    return coef


def error_metric(world: World, x: Array, estimands: list[int] | None) -> Array:
    """(k, k) M, so that the error of coefficients that miss by d is d'Md, whatever their units.

    For the slopes M is the covariance of the regular rows: rows far out in the covariates would otherwise reward
    the fit that bends to them. Chosen `estimands` are each weighted by the precision that least squares has for it.
    """
    regular = x[world.regular]
    with np.errstate(all="ignore"):  # a column may be constant in those rows
        if not len(regular) or Basis.of(regular[None]).singular[0]:
            regular = x
    k = x.shape[1] + 1
    metric = np.zeros((k, k))
    if estimands is None:
        metric[1:, 1:] = np.cov(regular, rowvar=False)
    else:
        metric[estimands, estimands] = 1 / (Basis.of(regular[None]).to_coef[0, estimands] ** 2).sum(axis=1)
    return metric
