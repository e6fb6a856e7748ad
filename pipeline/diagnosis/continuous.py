"""The model of a continuous response: its mean, the spread of its errors, and the rows that do not fit.

Each check is made on what the ones before it leave, so that one defect is not taken for another: a bend is not
called outliers, nor a wide end of the data, nor the long tail of skewed errors; and a cluster of leverage points is
not called a bend.
"""

import numpy as np

from pipeline.core.sample import Array
from pipeline.core.terms import Terms
from pipeline.diagnosis.curvature import Curve, find_curves, with_curves
from pipeline.diagnosis.lines import Line
from pipeline.diagnosis.model import ResponseModel
from pipeline.diagnosis.outliers import (
    GROSS,
    SUSPECT,
    RobustStart,
    clustered_rows,
    has_heavy_tails,
    in_long_tail,
    outlying_rows,
    rounding,
    skewness,
    within_long_tail,
)
from pipeline.diagnosis.variance import Spread, find_spread
from pipeline.numerics.distances import far_rows, robust_sd

HEAVY_TAIL = 3.0
"""Where the tails are heavy, the rows beyond this many robust standard deviations are named."""


def continuous_model(x: Array, y: Array, weights: Array, terms: Terms) -> ResponseModel:
    """`weights` are the known inverse variances, up to a factor."""
    weights = weights / np.median(weights)
    far = far_rows(x)
    start = RobustStart.of(x, y, far)
    suspect = np.abs(start.standardised(weights)) > SUSPECT
    if (hidden := far_rows(x, ~suspect) & suspect & ~far).any():  # a cluster that reaches into the bulk
        far = far | hidden
        start = RobustStart.of(x, y, far)

    curves: list[Curve] = []
    spread = None
    if start.scale > rounding(y):
        isolated = far & ~in_long_tail(x, far)
        clustered = clustered_rows(x, start.standardised(weights), isolated)
        if (clustered & ~far).any():  # the cluster's fringe was in the robust fit, and pulled it
            far = far | clustered
            start = RobustStart.of(x, y, far)
        curves = _curves(x, weights, terms, start, isolated, clustered)
        if curves:  # judge the rows again, by their residuals from the curve
            start = RobustStart.of(with_curves(x, curves), y, isolated)
            clustered = clustered_rows(x, start.standardised(weights), isolated)
            far = isolated | clustered
        spread = _spread(x, y, weights, start, far, clustered)
    design = with_curves(x, curves)

    scale = start.scale
    if spread is not None:
        weights = weights / spread.relative_sd(x) ** 2
        scale = robust_sd(start.residuals * np.sqrt(weights))
    suspect = np.abs(start.residuals) * np.sqrt(weights) > SUSPECT * scale
    outlying = outlying_rows(design, y, weights, suspect, far)

    skew = 0.0
    line = Line.of(design, y, weights * ~outlying)
    if line.sigma > rounding(y):
        errors = _errors(line, weights, outlying)
        skew = skewness(errors[~outlying], errors[outlying])
        if skew:
            outlying = outlying & ~(within_long_tail(errors, skew) & ~(far & (np.abs(errors) > GROSS * line.sigma)))
        elif not outlying.any() and has_heavy_tails(errors):
            outlying = suspect & (np.abs(errors - np.median(errors)) > HEAVY_TAIL * robust_sd(errors))
        line = Line.of(design, y, weights * ~outlying)
    sigma = line.sigma if line.sigma > rounding(y) else 0.0
    errors = _errors(line, weights, outlying)
    return ResponseModel(tuple(curves), line.coef, outlying, far_rows(x, ~outlying), errors, sigma, spread, skew)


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
