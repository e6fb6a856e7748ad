"""Regression with a censored response, through the Kaplan–Meier curve of the residuals.

w(b) stands for the jumps of that curve. It does not depend on the intercept, so the iterations move the slopes alone.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from pipeline.core.options import Option, choice
from pipeline.core.results import Estimates, Status, first_of, usable
from pipeline.core.sample import Array, Sample
from pipeline.estimators.censored.kaplan_meier import jumps
from pipeline.estimators.censored.start import Standardised, Start, censored_method
from pipeline.estimators.declaration import OWN_R_CODE, Cost, Options
from pipeline.numerics.iteration import RUNNING, iterate
from pipeline.numerics.linalg import Basis, combine, project, solve_weighted

# These two are in standard deviations of the starting residuals: in those of y, a close fit would be too coarse.
RETURN_TOLERANCE = 1e-7
"""Slopes this close to an earlier value have returned to it."""
TIE = 1e-11
"""Residuals this close are tied: rounding must not decide their order."""
ROUNDING = 1e-13
"""Neither goes below this many standard deviations of y."""
EXACT = 1e-9
"""A fit passes through the rows that it misses by no more than this many standard deviations of y."""


@dataclass
class _State(Standardised):
    tie: Array
    """(R, 1) the distance within which residuals are tied."""
    lift: Array
    """(R, n) puts a censored value after the events that it ties with."""
    tolerance: Array
    """(R, 1) the distance within which slopes have returned."""
    replicate: Array
    period: Array

    def residuals(self) -> Array:
        return self.y - combine(self.q, self.coordinates)

    def curve(self, residuals: Array, tail: str) -> tuple[Array, Array]:
        """The flat indices (R, n) that sort the residuals, and the curve's jumps in that order."""
        count, n = residuals.shape
        order = np.argsort(residuals + self.lift, axis=1)
        order += np.arange(0, count * n, n)[:, None]
        event = self.event.take(order)
        if tail == "efron":
            ordered = residuals.take(order)
            event[ordered >= ordered[:, -1:] - self.tie] = 1.0
        return order, jumps(event)

    def weights(self, residuals: Array, tail: str) -> Array:
        """(R, n) w(b) by row, summing to 1."""
        order, mass = self.curve(residuals, tail)
        weights = np.empty(residuals.shape)
        weights.ravel()[order] = mass / mass.sum(axis=1, keepdims=True)
        return weights

    def completed(self, residuals: Array, tail: str) -> Array:
        """(R, n) the residuals, with each censored one at the w-weighted mean of the larger ones, if there are any."""
        order, mass = self.curve(residuals, tail)
        order, mass = order[:, ::-1], mass[:, ::-1]
        descending = residuals.take(order)
        mass_above = np.cumsum(mass, axis=1)
        mean_above = np.cumsum(mass * descending, axis=1) / mass_above
        completed = np.empty(residuals.shape)
        completed.ravel()[order] = np.where((mass_above > 0) & (mass == 0), mean_above, descending)
        return completed


def _period(path: Array, steps: int, state: _State) -> Array:
    """(R,) how many steps ago the slopes last stood where they do now; 0 if they never did.

    `path` (all replicates, steps, p) holds their earlier values.
    """
    slopes = state.coordinates[:, 1:]
    # The first slope alone rules out nearly every earlier value.
    near = np.abs(path[state.replicate, :steps, 0] - slopes[:, :1]) <= state.tolerance
    who, when = np.nonzero(near)
    same = (np.abs(path[state.replicate[who], when] - slopes[who]) <= state.tolerance[who]).all(axis=1)
    latest = np.full(len(slopes), -1)
    np.maximum.at(latest, who[same], when[same])
    return np.where(latest < 0, 0, steps - latest)


def _step(change: Callable[[_State], Array], path: Array, state: _State, iteration: int) -> Array:
    """Add `change(state)` to the slopes. Those that have come full cycle are replaced by their mean over it."""
    steps = iteration + 1
    slopes = state.coordinates[:, 1:]
    slopes += change(state)[:, 1:]
    path[state.replicate, steps] = slopes
    status = np.where(np.isfinite(slopes[:, 0]), RUNNING, Status.singular)
    state.period[...] = _period(path, steps, state)
    for period in np.unique(state.period[state.period > 1]).astype(int):
        who = np.flatnonzero(state.period == period)
        cycle = path[state.replicate[who], steps + 1 - period : steps + 1]
        slopes[who] = np.cumsum(cycle, axis=1)[:, -1] / period  # summed in order, whatever the batch
    return np.where(state.period == 0, status, np.where(state.period == 1, Status.ok, Status.cycled))


def _iterate_slopes(start: Start, change: Callable[[_State], Array], max_iter: int) -> tuple[_State, Array]:
    """Step until the slopes return to an earlier value. The intercept's coordinate is left at 0."""
    data = start.data
    (count, n), p = data.y.shape, data.coordinates.shape[1] - 1
    data.coordinates[:, 0] = 0.0
    residual_sd = np.minimum((data.y - combine(data.q, data.coordinates)).std(axis=1, keepdims=True), 1)
    tie = np.maximum(TIE * residual_sd, ROUNDING)
    state = _State(
        data.q,
        data.y,
        data.event,
        data.coordinates,
        tie=tie,
        lift=tie * (1 - data.event),
        tolerance=np.maximum(RETURN_TOLERANCE * residual_sd, ROUNDING),
        replicate=np.arange(count),
        period=np.zeros(count),
    )
    path = np.empty((count, max_iter + 1, p))
    path[:, 0] = data.coordinates[:, 1:]
    return state, iterate(partial(_step, change, path), state, start.status, ("coordinates", "period"), n, max_iter)


def _estimates(
    start: Start, state: _State, status: Array, cov: Array, rows: dict[str, Array], scale: Array | None = None
) -> Estimates:
    """The fit is exact when it passes through every uncensored row."""
    largest_miss = np.abs(state.event * state.residuals()).max(axis=1)
    exact = usable(status) & start.uncensored.exact & (largest_miss <= EXACT)
    cov[exact] = 0.0
    return Estimates(
        first_of((exact, Status.exact_fit), otherwise=status),
        start.coef(state.coordinates),
        cov,
        df=np.full(1, np.inf),
        scale=scale,
        extras={"period": state.period},
        rows=rows,
    )


def _options(tail: str) -> dict[str, Option]:
    tail_help = "When the outermost residual is censored: scale the jumps to sum to 1, or count it as an event."
    return {
        "tail": choice(tail, ("renormalise", "efron"), tail_help),
        "max_iter": Option(300, "Most steps.", "integer", at_least=1, at_most=100_000),
    }


def _footprint(n: int, p: int, options: Options) -> float:
    """The design, or the path of the slopes."""
    return max(n * (p + 1), options["max_iter"] * p)


@censored_method(
    cite="Miller, R. G. (1976). Least squares regression with censored data. Biometrika 63, 449–464.",
    checked_against=(OWN_R_CODE,),
    options=_options("renormalise"),
    cost=Cost(effort=lambda _: 8, footprint=_footprint),
)
def miller(sample: Sample, tail: str, max_iter: int) -> Estimates:
    """Least squares weighted by the jumps of the residuals' Kaplan–Meier curve.

    Cov = Σw²e²·(X'WX)⁻¹.
    """

    def change(state: _State) -> Array:
        residuals = state.residuals()
        weights = state.weights(residuals, tail)
        step, singular = solve_weighted(state.q, weights, project(state.q, weights * residuals))
        return np.where(singular[:, None], np.nan, step)

    start = Start.of(sample)
    state, status = _iterate_slopes(start, change, max_iter)
    residuals = state.residuals()
    weights = state.weights(residuals, tail)
    state.coordinates[:, 0] = np.vecdot(weights, residuals)
    weighted = weights * (residuals - state.coordinates[:, :1]) * start.unit
    cov = np.vecdot(weighted, weighted)[:, None, None] * Basis.of(sample.x, weights).unit_covariance
    return _estimates(start, state, status, cov, rows={"weights": weights})


@censored_method(
    cite="Buckley, J. and James, I. (1979). Linear regression with censored data. Biometrika 66, 429–436.",
    checked_against=("rms::bj", OWN_R_CODE),
    options=_options("efron"),
    cost=Cost(effort=lambda _: 12, footprint=_footprint),
)
def buckley_james(sample: Sample, tail: str, max_iter: int) -> Estimates:
    """Least squares with each censored response at its Kaplan–Meier conditional mean.

    Cov = s²(X'X)⁻¹ on the uncensored rows, with s² the variance of their residuals about their own mean.
    """

    def change(state: _State) -> Array:
        return project(state.q, state.completed(state.residuals(), tail)) / sample.n

    start = Start.of(sample)
    state, status = _iterate_slopes(start, change, max_iter)
    residuals = state.residuals()
    completed = state.completed(residuals, tail)
    state.coordinates[:, 0] = completed.mean(axis=1)
    events = state.event.sum(axis=1)
    deviations = state.event * (residuals - (np.vecdot(state.event, residuals) / events)[:, None])
    variance = start.sd**2 * np.vecdot(deviations, deviations) / (events - sample.k)
    cov = variance[:, None, None] * start.uncensored.basis.unit_covariance
    completed_y = sample.y + (1 - state.event) * (completed - residuals) * start.unit
    return _estimates(start, state, status, cov, rows={"completed": completed_y}, scale=np.sqrt(variance))
