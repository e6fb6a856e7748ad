"""The model of a response of events: its mean, extra variation of its counts, and the rows that do not fit."""

from dataclasses import replace

import numpy as np
from scipy.special import expit

from pipeline.core.sample import Array
from pipeline.core.terms import Terms
from pipeline.diagnosis.curvature import find_curves, with_curves
from pipeline.diagnosis.lines import far_out, firth_fit, predict
from pipeline.diagnosis.model import ResponseModel
from pipeline.diagnosis.outliers import FALSE_ALARM
from pipeline.numerics.tails import f_p_value

SMALLEST_DISPERSION = 1.3
"""Counts must vary this many times as much as binomial ones for that to be named."""


def binomial_model(x: Array, y: Array, trials: Array, terms: Terms) -> ResponseModel | None:
    """Firth's fit, which is finite under separation; None where even that fails."""

    def pearson(logit: Array) -> tuple[Array, Array]:
        """Pearson's residuals, and the binomial variances."""
        variance = np.maximum(trials * expit(logit) * expit(-logit), 1e-12)
        return (y - trials * expit(logit)) / np.sqrt(variance), variance

    far = far_out(x)
    outlying = _impossible_outcomes(x, y, trials, far)
    if (fit := firth_fit(x[~outlying], y[~outlying], trials[~outlying])) is None:
        return None
    errors, variance = pearson(predict(fit.coef[0], x))
    model = ResponseModel((), fit.coef[0], outlying, far, errors, 1.0)

    working = (errors / np.sqrt(variance))[~outlying]  # their weighted regression on a shape is its score test
    curves = find_curves(x[~outlying], working, variance[~outlying], terms)
    if curves and (fit := firth_fit(with_curves(x, curves)[~outlying], y[~outlying], trials[~outlying])) is not None:
        model = replace(model, curves=tuple(curves), coef=fit.coef[0])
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
    if not far.any() or (fit := firth_fit(x[~far], y[~far], trials[~far])) is None:
        return np.zeros(len(y), bool)
    design = np.column_stack([np.ones(len(y)), x])
    logit = design @ fit.coef[0]
    margin = 2 * np.sqrt(((design @ fit.cov[0]) * design).sum(axis=1))
    chance_of_event = np.where(y > 0, trials * expit(logit + margin), 1.0)
    chance_of_non_event = np.where(y < trials, trials * expit(margin - logit), 1.0)
    return np.asarray(far & (np.minimum(chance_of_event, chance_of_non_event) < FALSE_ALARM / far.sum()))
