"""What the complete rows say about the response: its mean, the spread of its errors, and the rows that do not fit.

Each check is made on what the ones before it leave, so that one defect is not taken for another: a bend is not
called outliers, nor a wide end of the data, nor the long tail of skewed errors; and a cluster of leverage points is
not called a bend.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from pipeline.core.results import Status, usable
from pipeline.core.sample import Array, Sample
from pipeline.core.terms import Terms
from pipeline.diagnosis.curvature import Curve, find_curves, with_curves
from pipeline.diagnosis.lines import Line, estimate, predict
from pipeline.diagnosis.outliers import (
    FALSE_ALARM,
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
from pipeline.numerics.tails import f_p_value

HEAVY_TAIL = 3.0
"""Where the tails are heavy, the rows beyond this many robust standard deviations are named."""
SMALLEST_DISPERSION = 1.3
"""Counts must vary this many times as much as binomial ones for that to be named."""


@dataclass(frozen=True)
class ResponseModel:
    """Its arrays have a value for each of the n rows that it was fitted to."""

    curves: tuple[Curve, ...]
    coef: Array
    """Of the design with its curves, fitted to the rows that are not outlying. For events, on the logit scale."""
    outlying: Array
    """(n,) which rows lie off the fit of the others."""
    far: Array
    """(n,) which rows lie far from the others in the covariates."""
    errors: Array
    """(n,) the residuals, each over its row's relative standard deviation; for events, Pearson's."""
    sigma: float
    """The standard deviation of the errors that are not outlying; 0 for an exact fit."""
    spread: Spread | None = None
    skewness: float = 0.0
    """0 unless the errors are clearly skewed."""
    dispersion: float = 1.0
    """The variance of counts of events over the binomial one; 1 unless it is clearly more."""
    separated: bool = False

    def mean(self, x: Array) -> Array:
        return predict(self.coef, with_curves(x, self.curves))

    def relative_sd(self, x: Array) -> Array:
        if self.spread is None:
            return np.ones(len(x))
        return self.spread.relative_sd(x)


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


def binomial_model(x: Array, y: Array, trials: Array, terms: Terms) -> ResponseModel | None:
    """Firth's fit, which is finite under separation; None where even that fails."""

    def firth(design: Array, rows: Array) -> Array | None:
        fit = estimate("firth", Sample(design[None, rows], y[None, rows], trials=trials[None, rows]))
        return fit.coef[0] if usable(fit.status[0]) else None

    def pearson(logit: Array) -> tuple[Array, Array]:
        """Pearson's residuals, and the binomial variances."""
        variance = np.maximum(trials * expit(logit) * expit(-logit), 1e-12)
        return (y - trials * expit(logit)) / np.sqrt(variance), variance

    far = far_rows(x)
    outlying = _impossible_outcomes(x, y, trials, far)
    if (coef := firth(x, ~outlying)) is None:
        return None
    separated = estimate("logistic_mle", Sample(x[None], y[None], trials=trials[None])).status[0] == Status.separated
    errors, variance = pearson(predict(coef, x))
    model = ResponseModel((), coef, outlying, far, errors, 1.0, separated=bool(separated))

    working = (errors / np.sqrt(variance))[~outlying]  # their weighted regression on a shape is its score test
    curves = find_curves(x[~outlying], working, variance[~outlying], terms)
    if curves and (coef := firth(with_curves(x, curves), ~outlying)) is not None:
        model = replace(model, curves=tuple(curves), coef=coef)
        model = replace(model, errors=pearson(model.mean(x))[0])

    df = int(np.count_nonzero(~outlying)) - len(model.coef)
    if np.median(trials) > 1 and df > 0:
        # A rare event in a small group has a huge residual by chance, so the residuals are clipped.
        dispersion = float((np.clip(model.errors[~outlying], -4, 4) ** 2).sum() / df)
        if dispersion > SMALLEST_DISPERSION and f_p_value(dispersion, df, np.inf) < 0.01:
            model = replace(model, dispersion=dispersion)
    return model


def _impossible_outcomes(x: Array, y: Array, trials: Array, far: Array) -> Array:
    """(n,) the far rows whose outcome the other rows rule out, even at the kindest end of their 95% interval."""
    if not far.any():
        return far
    fit = estimate("firth", Sample(x[None, ~far], y[None, ~far], trials=trials[None, ~far]))
    if not usable(fit.status[0]):
        return np.zeros(len(y), bool)
    design = np.column_stack([np.ones(len(y)), x])
    logit = design @ fit.coef[0]
    margin = 2 * np.sqrt(((design @ fit.cov[0]) * design).sum(axis=1))
    chance_of_event = np.where(y > 0, trials * expit(logit + margin), 1.0)
    chance_of_non_event = np.where(y < trials, trials * expit(margin - logit), 1.0)
    return np.asarray(far & (np.minimum(chance_of_event, chance_of_non_event) < FALSE_ALARM / far.sum()))
