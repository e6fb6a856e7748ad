"""The model of a continuous response: its mean, the spread of its errors, and the rows that do not fit.

Each check is made on what the ones before it leave, so that one defect is not taken for another: a bend is not
called outliers, nor a wide end of the data, nor the long tail of skewed errors; and a cluster of leverage points is
not called a bend.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.core.sample import Array
from pipeline.core.terms import Terms
from pipeline.diagnosis.clusters import Cluster
from pipeline.diagnosis.curvature import Curve, find_curves, with_curves
from pipeline.diagnosis.lines import Line, far_out, rounding
from pipeline.diagnosis.model import ResponseModel
from pipeline.diagnosis.outliers import GROSS, SUSPECT, beyond_the_others, clustered_rows, in_long_tail, outlying_rows
from pipeline.diagnosis.robust_start import RobustStart
from pipeline.diagnosis.tails import has_heavy_tails, skewness, within_long_tail
from pipeline.diagnosis.variance import Spread, find_spread
from pipeline.numerics.distances import robust_sd

HEAVY_TAIL = 3.0
"""Where the tails are heavy, the rows beyond this many robust standard deviations are named."""
OFF_WITH_CLUSTER = 1.0
"""A member of a cluster is an outlier beyond this many σ̂ on the cluster's side."""


@dataclass(frozen=True)
class _Start:
    """What is settled before the outliers are judged."""

    fit: RobustStart
    far: Array
    """(n,) the rows that lie far out in the covariates, and take no part in the fit that judges the others."""
    curves: tuple[Curve, ...] = ()
    spread: Spread | None = None


def continuous_model(
    x: Array, y: Array, weights: Array, terms: Terms, cluster: Cluster | None = None, curves: Sequence[Curve] = ()
) -> ResponseModel:
    """`weights` are the known inverse variances, with the median 1. A `cluster` and `curves` are taken as given."""
    members = np.zeros(len(y), bool) if cluster is None else cluster.members
    start = _start(x, y, weights, terms, members, curves)
    design, scale = with_curves(x, start.curves), start.fit.scale
    if start.spread is not None:
        weights = weights / start.spread.relative_sd(x) ** 2
        scale = robust_sd(start.fit.residuals * np.sqrt(weights))
    standardised = start.fit.residuals * np.sqrt(weights) / scale

    suspect = np.abs(standardised) > SUSPECT
    clustered = members if cluster is None else members & (cluster.side * standardised > OFF_WITH_CLUSTER)
    unpredictable = clustered | outlying_rows(design, y, weights, suspect, start.far)
    outlying, skew = _confirmed(design, y, weights, start, suspect, clustered, unpredictable)

    line = Line.of(design, y, weights * ~outlying)
    sigma = line.sigma if line.sigma > rounding(y) else 0.0
    errors = _errors(line, weights, outlying)
    far = clustered | far_out(x, ~outlying) | beyond_the_others(x, outlying)
    return ResponseModel(start.curves, line.coef, outlying, far, errors, sigma, start.spread, skew, cluster=cluster)


def _confirmed(
    design: Array, y: Array, weights: Array, start: _Start, suspect: Array, clustered: Array, unpredictable: Array
) -> tuple[Array, float]:
    """(n,) the outliers, once the shape of the errors of the other rows is allowed for; and their skewness."""
    line = Line.of(design, y, weights * ~unpredictable)
    if not line.sigma > rounding(y):
        return unpredictable, 0.0
    errors = _errors(line, weights, unpredictable)
    if skew := skewness(errors[~unpredictable], errors[unpredictable]):
        pulling = clustered | (start.far & (np.abs(errors) > GROSS * line.sigma))
        beyond_the_tail = ~within_long_tail(errors, skew)
        return unpredictable & (pulling | beyond_the_tail), skew
    if not unpredictable.any() and start.spread is None and has_heavy_tails(errors):
        in_heavy_tail = np.abs(errors - np.median(errors)) > HEAVY_TAIL * robust_sd(errors)
        return suspect & in_heavy_tail, 0.0
    # A row that only its neighbours have brought under suspicion may now lie near the fit.
    still_off = np.abs(errors) > SUSPECT * line.sigma
    return unpredictable & (clustered | still_off), 0.0


def _start(x: Array, y: Array, weights: Array, terms: Terms, members: Array, curves: Sequence[Curve]) -> _Start:
    far = members | far_out(x, ~members)
    fit = RobustStart.of(x, y, far)
    suspect = np.abs(fit.standardised(weights)) > SUSPECT
    if (hidden := far_out(x, ~suspect) & suspect & ~far).any():  # a cluster that reaches into the bulk
        far = far | hidden
        fit = RobustStart.of(x, y, far)
    if not fit.scale > rounding(y):
        return _Start(fit, far)

    isolated = members | (far & ~in_long_tail(x, far))
    clustered = members | clustered_rows(x, fit.standardised(weights), isolated)
    if (clustered & ~far).any():  # the cluster's fringe was in the robust fit, and pulled it
        far = far | clustered
        fit = RobustStart.of(x, y, far)
    curves = curves or _curves(x, weights, terms, fit, isolated, clustered)
    if curves:  # judge the rows again, by their residuals from the curve
        fit = RobustStart.of(with_curves(x, curves), y, isolated)
        clustered = members | clustered_rows(x, fit.standardised(weights), isolated)
        far = isolated | clustered
    return _Start(fit, far, tuple(curves), _spread(x, y, weights, fit, far, clustered))


def _errors(line: Line, weights: Array, outlying: Array) -> Array:
    """Residuals with the variance of the errors: a fit draws the line towards each of its rows by the leverage."""
    leverage = np.where(outlying, 0.0, weights * line.unit_variance)
    return np.asarray(line.residuals * np.sqrt(weights / np.maximum(1 - leverage, 1e-6)))


def _curves(x: Array, weights: Array, terms: Terms, start: RobustStart, far: Array, clustered: Array) -> list[Curve]:
    """Look for curves with the residuals clipped, and without the `clustered` rows and the far ones off the fit."""
    limit = SUSPECT * start.scale / np.sqrt(weights)
    clipped = np.clip(start.residuals, -limit, limit)
    rows = ~clustered & ~(far & (clipped != start.residuals))
    curves = find_curves(x[rows], clipped[rows], weights[rows], terms)
    if curves:
        return curves
    # Gross outliers, though clipped, add noise that can hide a curve.
    rows &= np.abs(start.standardised(weights)) < GROSS
    if np.count_nonzero(~rows & ~far & ~clustered) == 0:
        return []
    return find_curves(x[rows], clipped[rows], weights[rows], terms)


def _spread(x: Array, y: Array, weights: Array, start: RobustStart, far: Array, clustered: Array) -> Spread | None:
    residuals = start.residuals * np.sqrt(weights)
    rows = ~clustered & (np.abs(residuals) < np.where(far, SUSPECT, GROSS) * start.scale)
    straight = Line.of(x, y - start.residuals, 1.0 * rows)
    return find_spread(x[rows], residuals[rows], straight.coef)
