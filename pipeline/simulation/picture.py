"""One damaged data set, reduced to what its picture in the report shows."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pipeline.core.sample import Array, Side
from pipeline.simulation.draws import SimulatedData

MOST_ROWS = 1500
Fate = Literal["observed", "outlier", "censored", "lost y", "lost a covariate"]


@dataclass(frozen=True)
class Point:
    across: float
    up: float
    fate: Fate = "observed"


@dataclass(frozen=True)
class Picture:
    """The response against one term, or the share of events against the true linear predictor."""

    rows: int
    """Of the data set; at most `MOST_ROWS` of them are points."""
    points: list[Point]
    true_mean: list[Point]
    """Empty where it lies on the true line."""
    term: str | None = None
    """None for events."""
    line: tuple[float, float] | None = None
    """The true intercept, and the true slope of that term."""
    is_adjusted: bool = False
    """Whether the other terms' part has been taken off the response."""
    side: Side = "right"


def picture_of(data: SimulatedData, term: str) -> Picture | None:
    """Of the first replicate, along `term`; None if it has no data."""
    if data.error is not None and data.error[0]:
        return None
    if not data.observed.response.family.is_linear:
        return _events(data)
    return _response(data, term)


def _points(across: Array, up: Array, fates: Array | None = None) -> list[Point]:
    rows = np.flatnonzero(np.isfinite(across + up)[:MOST_ROWS])
    return [Point(float(across[i]), float(up[i]), "observed" if fates is None else fates[i]) for i in rows]


def _events(data: SimulatedData) -> Picture:
    response, coef = data.observed.response, data.truth.coef[0]
    logit = coef[0] + data.undamaged.x[0] @ coef[1:]
    trials = np.ones(data.observed.n) if response.trials is None else response.trials[0]
    share = response.values[0] / np.where(trials > 0, trials, np.nan)
    return Picture(data.observed.n, _points(logit, share), _points(logit, data.truth.mean[0]))


def _response(data: SimulatedData, term: str) -> Picture:
    observed, undamaged, coef = data.observed, data.undamaged, data.truth.coef[0]
    j = observed.terms.names.index(term) - 1
    lost_x, lost_y = np.isnan(observed.x[0]), np.isnan(observed.response.values[0])
    x = np.where(lost_x, undamaged.x[0], observed.x[0])
    y = np.where(lost_y, undamaged.response.values[0], observed.response.values[0])

    fates = np.full(observed.n, "observed", dtype=object)
    if data.outlying is not None:
        fates[data.outlying[0]] = "outlier"
    if observed.response.event is not None:
        fates[observed.response.event[0] == 0] = "censored"
    fates[lost_x.any(axis=1)] = "lost a covariate"
    fates[lost_y] = "lost y"

    other_slopes = np.delete(coef[1:], j)
    adjusted_y = y - np.delete(x, j, axis=1) @ other_slopes
    clean_x = undamaged.x[0]
    adjusted_mean = data.truth.mean[0] - np.delete(clean_x, j, axis=1) @ other_slopes
    on_the_line = np.allclose(adjusted_mean, coef[0] + coef[j + 1] * clean_x[:, j], equal_nan=True)
    return Picture(
        rows=observed.n,
        points=_points(x[:, j], adjusted_y, fates),
        true_mean=[] if on_the_line else _points(clean_x[:, j], adjusted_mean),
        term=term,
        line=(float(coef[0]), float(coef[j + 1])),
        is_adjusted=len(other_slopes) > 0,
        side=observed.response.side,
    )
