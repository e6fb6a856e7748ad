"""Regression with a right-censored response, through the Kaplan–Meier curve of the residuals."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pipeline.core.options import Option, choice
from pipeline.core.results import Estimates, Status, first_of, usable
from pipeline.core.sample import Array, Replicated, Sample
from pipeline.estimators.censored.kaplan_meier import jumps
from pipeline.estimators.declaration import old_method
from pipeline.estimators.least_squares.linear import LeastSquares, least_squares
from pipeline.numerics.iteration import RUNNING, iterate
from pipeline.numerics.linalg import Basis, combine, project, solve_weighted

# In standard deviations of the starting residuals: in those of y, a close fit would be too coarse.
RETURN_TOLERANCE = 1e-7
TIE = 1e-11
"""Residuals this close are tied: rounding must not decide their order."""
ROUNDING = 1e-13
"""Neither goes below this many standard deviations of y."""
REMEDIES = {
    Status.too_few: (
        "It needs more uncensored rows than coefficients. The event column must be 1 where the "
        "response was observed and 0 where it is censored."
    ),
    Status.singular: "The uncensored rows alone must determine every coefficient.",
    Status.not_converged: "Raise max_iter.",
}


@dataclass
class Standardised(Replicated):
    """y and the covariates with mean 0 and variance 1, the covariates uncorrelated."""

    q: Array
    y: Array
    event: Array
    coordinates: Array
    """(R, k) on q, starting at least squares on the uncensored rows."""


@dataclass(frozen=True)
class Start:
    """What the censored-data methods begin with, and the way back to the units of the data."""

    data: Standardised
    status: Array
    uncensored: LeastSquares
    basis: Basis
    centre: Array
    spread: Array

    @classmethod
    def of(cls, sample: Sample) -> "Start":
        assert sample.event is not None
        event = np.broadcast_to(sample.event, sample.y.shape).astype(float)
        basis, centre = Basis.of(sample.x), sample.y.mean(axis=1)
        y = sample.y - centre[:, None]
        spread = np.sqrt(np.vecdot(y, y) / sample.n)
        spread[spread == 0] = 1.0
        y /= spread[:, None]
        q = basis.q * np.sqrt(sample.n)
        uncensored = least_squares(sample.x, sample.y, event)
        status = first_of((event.sum(axis=1) <= sample.k, Status.too_few), (uncensored.basis.singular, Status.singular))
        coordinates = solve_weighted(q, event, project(q, event * y))[0]
        return cls(Standardised(q, y, event, coordinates), status, uncensored, basis, centre, spread)

    def coef(self, coordinates: Array) -> Array:
        return self.basis.coef(coordinates * (self.spread[:, None] * np.sqrt(self.data.y.shape[1])), self.centre)


@dataclass
class _State(Standardised):
    """The intercept's coordinate stays 0: the curve of the residuals does not depend on it."""

    lift: Array
    """(R, n) puts a censored value after the events that it ties with."""
    tie: Array
    tolerance: Array
    replicate: Array
    period: Array

    def curve(self, tail: str) -> tuple[Array, Array, Array]:
        """The residuals (R, n), the flat indices that sort them, and the jumps in that order."""
        residuals = self.y - combine(self.q, self.coordinates)
        count, n = residuals.shape
        order = np.argsort(residuals + self.lift, axis=1)
        order += np.arange(0, count * n, n)[:, None]
        event = self.event.take(order)
        if tail == "efron":
            ordered = residuals.take(order)
            event[ordered >= ordered[:, -1:] - self.tie] = 1.0
        return residuals, order, jumps(event)

    def weights(self, tail: str) -> tuple[Array, Array]:
        """The residuals, and w(b) by row, summing to 1."""
        residuals, order, mass = self.curve(tail)
        weights = np.empty(residuals.shape)
        weights.ravel()[order] = mass / mass.sum(axis=1, keepdims=True)
        return residuals, weights

    def completed(self, tail: str) -> tuple[Array, Array]:
        """The residuals, and the same with each censored one at the mean of the larger ones."""
        residuals, order, mass = self.curve(tail)
        ordered, mass = residuals.take(order[:, ::-1]), mass[:, ::-1]
        above = np.cumsum(mass, axis=1)
        ordered = np.where((above > 0) & (mass == 0), np.cumsum(mass * ordered, axis=1) / above, ordered)
        completed = np.empty(residuals.shape)
        completed.ravel()[order[:, ::-1]] = ordered
        return residuals, completed


def _settle(start: Start, change: Callable[[_State], Array], max_iter: int) -> tuple[_State, Array]:
    """Add `change(state)` to the slopes until they return to an earlier value; average over that cycle."""
    data = start.data
    count, n = data.y.shape
    data.coordinates[:, 0] = 0.0
    spread = (data.y - combine(data.q, data.coordinates)).std(axis=1, keepdims=True)
    tie, tolerance = (np.maximum(share * np.minimum(spread, 1), ROUNDING) for share in (TIE, RETURN_TOLERANCE))
    lift, replicate = tie * (1 - data.event), np.arange(count)
    state = _State(**vars(data), lift=lift, tie=tie, tolerance=tolerance, replicate=replicate, period=np.zeros(count))
    path = np.empty((count, max_iter + 1, data.coordinates.shape[1] - 1))
    path[:, 0] = data.coordinates[:, 1:]

    def step(part: _State, iteration: int) -> Array:
        slopes = part.coordinates[:, 1:]
        slopes += change(part)[:, 1:]
        path[part.replicate, iteration + 1] = slopes
        status = np.where(np.isfinite(slopes[:, 0]), RUNNING, Status.singular)
        # The first slope alone rules out nearly every earlier value.
        near = np.abs(path[part.replicate, : iteration + 1, 0] - slopes[:, :1]) <= part.tolerance
        who, when = np.nonzero(near)
        same = (np.abs(path[part.replicate[who], when] - slopes[who]) <= part.tolerance[who]).all(axis=1)
        latest = np.full(len(slopes), -1)
        np.maximum.at(latest, who[same], when[same])
        part.period[...] = np.where(latest < 0, 0, iteration + 1 - latest)
        for period in np.unique(part.period[part.period > 1]).astype(int):
            who = np.flatnonzero(part.period == period)
            cycle = path[part.replicate[who], iteration + 2 - period : iteration + 2]
            slopes[who] = np.cumsum(cycle, axis=1)[:, -1] / period
        return np.where(latest < 0, status, np.where(part.period == 1, Status.ok, Status.cycled))

    return state, iterate(step, state, start.status, ("coordinates", "period"), n, max_iter)


def _estimates(
    start: Start, state: _State, status: Array, se: Array, extras: dict[str, Array], rows: dict[str, Array]
) -> Estimates:
    """The fit is exact when it passes through every uncensored row."""
    misses = state.event * (state.y - combine(state.q, state.coordinates))
    exact = usable(status) & start.uncensored.exact & (np.abs(misses).max(axis=1) <= 1e-9)
    status, se = first_of((exact, Status.exact_fit), otherwise=status), np.where(exact[:, None], 0.0, se)
    return Estimates(
        status,
        start.coef(state.coordinates),
        se,
        np.full(1, np.inf),
        extras=extras | {"period": state.period},
        rows=rows,
    )


def _facts(tail: str, effort: float) -> dict[str, Any]:
    tail_help = "When the largest residual is censored: scale the jumps to sum to 1, or count it as an event."
    return {
        "options": {
            "tail": choice(tail, ("renormalise", "efron"), tail_help),
            "max_iter": Option(300, "Most steps.", "integer", at_least=1, at_most=100_000),
        },
        "needs": ("event",),
        "baseline": "ols",
        "remedies": REMEDIES,
        "effort": lambda _: effort,
        "footprint": lambda n, p, options: max(n * (p + 1), options["max_iter"] * p),
    }


@old_method(
    "censoring",
    "Miller, R. G. (1976). Least squares regression with censored data. Biometrika 63, 449–464.",
    **_facts("renormalise", 8),
)
def miller(sample: Sample, tail: str, max_iter: int) -> Estimates:
    """Least squares weighted by the jumps of the residuals' Kaplan–Meier curve."""

    def change(state: _State) -> Array:
        residuals, weights = state.weights(tail)
        step, singular = solve_weighted(state.q, weights, project(state.q, weights * residuals))
        return np.where(singular[:, None], np.nan, step)

    start = Start.of(sample)
    state, status = _settle(start, change, max_iter)
    residuals, weights = state.weights(tail)
    state.coordinates[:, 0] = np.vecdot(weights, residuals)
    terms = weights * (residuals - state.coordinates[:, :1]) * start.spread[:, None]
    se = np.sqrt(np.vecdot(terms, terms)[:, None] * Basis.of(sample.x, weights).unit_variance)
    return _estimates(start, state, status, se, {}, {"weights": weights})


@old_method(
    "censoring",
    "Buckley, J. and James, I. (1979). Linear regression with censored data. Biometrika 66, 429–436.",
    **_facts("efron", 12),
)
def buckley_james(sample: Sample, tail: str, max_iter: int) -> Estimates:
    """Least squares with each censored response at its Kaplan–Meier conditional mean."""
    start = Start.of(sample)
    state, status = _settle(start, lambda part: project(part.q, part.completed(tail)[1]) / sample.n, max_iter)
    residuals, completed = state.completed(tail)
    state.coordinates[:, 0] = completed.mean(axis=1)
    events = state.event.sum(axis=1)
    deviations = state.event * (residuals - (np.vecdot(state.event, residuals) / events)[:, None])
    scale = start.spread * np.sqrt(np.vecdot(deviations, deviations) / (events - sample.k))
    se = scale[:, None] * np.sqrt(start.uncensored.basis.unit_variance)
    rows = {"completed": sample.y + (1 - state.event) * (completed - residuals) * start.spread[:, None]}
    return _estimates(start, state, status, se, {"scale": scale}, rows)
