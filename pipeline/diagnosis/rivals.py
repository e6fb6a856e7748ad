"""Chooses among rival accounts of the rows at the edge of the data.

A cluster of leverage points, a bend and a wide end of the data look alike to checks that are made one at a time.
So each account is fitted whole, and they are compared by the likelihood of the response, with a price for each part.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pipeline.core.sample import Array
from pipeline.core.terms import Terms
from pipeline.diagnosis.clusters import find_cluster
from pipeline.diagnosis.continuous import continuous_model
from pipeline.diagnosis.curvature import find_curves
from pipeline.diagnosis.lines import Line
from pipeline.diagnosis.model import ResponseModel
from pipeline.diagnosis.outliers import GROSS, in_long_tail
from pipeline.numerics.linalg import Basis

PRICE_OF_OUTLIER = 12.0
"""No row adds more to the deviance than this, which is what a row at 3.5σ adds."""
PRICE_OF_SHAPE = 13.0
"""That of a curve or a cluster. No single row can pay for one."""
CLEAR_GAP = 3.5
"""A cluster that is nearer in the covariates costs twice as much: its rows were picked by their responses."""
PRICE_OF_SPREAD = 8.0
"""That of a change of the variance. It is about what its test asks for."""
ROWS_PER_COEFFICIENT = 6
"""In fewer rows than this, some cluster or curve always seems to fit, and no rival is tried."""
ABOUT_AS_LIKELY = 4.0
"""The data cannot decide between two accounts whose deviances differ by less."""
OTHER_SLOPE = 2.0
"""Two accounts disagree when a slope differs by this many standard errors."""


def likeliest_model(x: Array, y: Array, weights: Array, terms: Terms) -> ResponseModel:
    """`weights` are the known inverse variances, with the median 1."""
    first = continuous_model(x, y, weights, terms)
    if not first.sigma or len(y) < ROWS_PER_COEFFICIENT * (x.shape[1] + 1):
        return first
    models = [first, *(rival for rival in _rivals(first, x, y, weights, terms) if rival.sigma)]
    if len(models) == 1:
        return first
    deviances = [_deviance(model, first, x, y, weights) for model in models]
    best = models[int(np.argmin(deviances))]
    if _is_plain(best):  # a cluster that is not quite found is no finding
        return best
    for model, deviance in zip(models, deviances, strict=True):
        if deviance < min(deviances) + ABOUT_AS_LIKELY and _disagree(best, model, x, weights):
            # A plain account stands unless it is clearly beaten. Else the fit without the rows in doubt is safer.
            if _is_plain(model) or model.pulling.sum() > best.pulling.sum():
                return replace(model, rival=best)
            return replace(best, rival=model)
    return best


def _is_plain(model: ResponseModel) -> bool:
    return not (model.curves or model.spread or model.pulling.any())


def _rivals(first: ResponseModel, x: Array, y: Array, weights: Array, terms: Terms) -> Iterator[ResponseModel]:
    gross = first.outlying & ~first.far & (np.abs(first.errors) > GROSS * first.sigma)
    if (cluster := find_cluster(x, y, ~gross, first.far)) is not None:
        yield continuous_model(x, y, weights, terms, cluster=cluster)

    # In the long tail of a skewed covariate, the few rows that show a curve best lie far off a straight line.
    if in_long_tail(x, first.far).any() and (first.pulling.any() or not first.curves) and not _flattens(first, x):
        rows = first.far | ~first.outlying
        if curves := find_curves(x[rows], y[rows], weights[rows], terms, cautious=False):
            curved = continuous_model(x, y, weights, terms, curves=curves)
            if not curved.pulling.any():  # a curve can always be bent to some of a few mistakes
                yield curved


def _flattens(model: ResponseModel, x: Array) -> bool:
    """Whether most bad leverage points have a more ordinary response than their covariates predict.

    A mistake in a covariate does that, so such rows alone are no evidence of a curve.
    """
    fitted = model.mean(x)
    outwards = np.sign(model.errors * (fitted - np.median(fitted)))
    return bool(outwards[model.pulling].sum() < 0)


def _deviance(model: ResponseModel, first: ResponseModel, x: Array, y: Array, weights: Array) -> float:
    """−2 times the log-likelihood of y given x, up to a constant, plus the price of the model's parts."""
    sd, first_sd = (each.sigma * each.relative_sd(x) / np.sqrt(weights) for each in (model, first))
    of_outlier = np.exp(-PRICE_OF_OUTLIER / 2) / first_sd  # the same in every account
    residuals = y - model.mean(x)

    def density(errors: Array) -> Array:
        return np.asarray(np.exp(-((errors / sd) ** 2) / 2) / sd + of_outlier)

    likelihood = density(residuals)
    if (cluster := model.cluster) is not None:
        in_cluster = density(residuals - np.median(residuals[cluster.members]))
        likelihood = (1 - cluster.chance) * likelihood + cluster.chance * in_cluster
    # A small sample overstates every gain, as a χ² statistic does beside an F statistic.
    share_of_df = 1 - (x.shape[1] + 3) / len(y)
    return float(-2 * share_of_df * np.log(likelihood).sum() + _price_of_parts(model))


def _price_of_parts(model: ResponseModel) -> float:
    price = PRICE_OF_SHAPE * len(model.curves)
    if model.spread is not None:
        price += PRICE_OF_SPREAD
    if model.cluster is not None:
        price += PRICE_OF_SHAPE if model.cluster.distance > CLEAR_GAP else 2 * PRICE_OF_SHAPE
    return price


def _disagree(best: ResponseModel, other: ResponseModel, x: Array, weights: Array) -> bool:
    """Whether they take different rows for bad leverage points, and that changes a slope of the formula."""
    if (best.pulling == other.pulling).all():
        return False
    ours, theirs = (Line.of(x, model.mean(x), weights * ~model.outlying).coef for model in (best, other))
    kept = weights * ~(best.outlying | other.outlying)
    se = best.sigma * np.sqrt(np.diag(Basis.of(x[None], kept[None]).unit_covariance[0]))
    return bool((np.abs(ours - theirs) > OTHER_SLOPE * se)[1:].any())
