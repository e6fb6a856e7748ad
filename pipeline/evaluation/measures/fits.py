"""One method's replicates in the terms in which the measures are written. An unused replicate is NaN throughout."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.core.results import given_or, usable
from pipeline.core.sample import Array
from pipeline.evaluation.records import Records
from pipeline.evaluation.rules import Rules
from pipeline.numerics.tails import f_p_value, t_quantile


def indicator(holds: Array, given: Array) -> Array:
    """1 or 0, and NaN where `given` is."""
    return np.where(np.isnan(given), np.nan, holds)


@dataclass(frozen=True)
class TermFits:
    """One coefficient. Each array is (R,)."""

    estimate: Array
    true: Array
    error: Array
    """The estimate less the true value."""
    se: Array
    below: Array
    """How far the interval reaches below the estimate."""
    above: Array
    first_error: Array
    """The error of the study's first method."""
    own_test: Array | None = None
    """Whether the p-value that a user's function gave is at most α; NaN where it gave none."""

    @property
    def width(self) -> Array:
        return self.below + self.above

    @property
    def covers(self) -> Array:
        """Whether the interval holds the true value."""
        return indicator((self.error <= self.below) & (-self.error <= self.above), self.width + self.true)

    @property
    def rejects(self) -> Array:
        """Whether the method's own test rejects, or without one, whether the interval excludes 0."""
        excludes_zero = indicator((self.estimate > self.below) | (-self.estimate > self.above), self.width)
        return given_or(self.own_test, excludes_zero)


@dataclass(frozen=True)
class Fits:
    """The fit as a whole. Each array is (R,), or (R, terms) for errors."""

    errors: Array
    slope_errors: Array
    """Of the slopes, or of the estimands where the study chooses them."""
    estimand_errors: Array
    """Of all coefficients, or of the estimands where the study chooses them."""
    prediction_mse: Array
    rejects: Array
    """Whether the test of fit, or an estimator's F test of the slopes, rejects."""
    fails: Array
    """Whether the fit is not usable. This alone is given for every replicate."""
    compared_errors: Array
    """The errors by which `efficiency` compares methods."""
    first_errors: Array
    """The same errors of the study's first method."""


def used_replicates(chunk: Sequence[Records], rules: Rules) -> Array:
    """(methods, R) whether each replicate counts for each method."""
    good = np.array([usable(records.status) for records in chunk])
    if rules.drop_for_all:
        return np.broadcast_to(good.all(axis=0), good.shape)
    return good


def _only(values: Array, used: Array) -> Array:
    if used.all():
        return values
    if values.ndim == 2:
        used = used[:, None]
    return np.where(used, values, np.nan)


def errors_of(records: Records, used: Array) -> Array:
    return _only(records.coef - records.true, used)


def term_fits(records: Records, used: Array, j: int, first_errors: Array, alpha: float) -> TermFits:
    """The interval is the analysis's own where it has one, and otherwise the estimate ± t·SE."""
    estimate, se = _only(records.coef[:, j], used), _only(records.se[:, j], used)
    if records.low is None or records.high is None:
        below = above = t_quantile(records.df[:, j], alpha) * se
    else:
        below, above = estimate - records.low[:, j], records.high[:, j] - estimate
    own_test = None
    if records.p_values is not None:  # a user's function, which need give neither limits nor p-values
        half_width, p_value = t_quantile(records.df[:, j], alpha) * se, _only(records.p_values[:, j], used)
        below, above = given_or(below, half_width), given_or(above, half_width)
        own_test = indicator(p_value <= alpha, p_value)
    true = records.true[:, j]
    return TermFits(estimate, true, estimate - true, se, below, above, first_errors[:, j], own_test)


def _p_value(records: Records) -> Array:
    if records.is_test:
        return records.p_value
    return f_p_value(records.f, len(records.terms) - 1, records.df_f)


def whole_fits(records: Records, used: Array, first_errors: Array, rules: Rules, estimands: Sequence[str]) -> Fits:
    slopes: slice | list[int] = slice(1, None)
    wanted: slice | list[int] = slice(None)
    if rules.chosen_estimands:
        slopes = wanted = [records.terms.index(term) for term in estimands]
    compared = slice(None) if rules.efficiency_by == "total_mse" else slopes
    errors, p_value = errors_of(records, used), _only(_p_value(records), used)
    return Fits(
        errors=errors,
        slope_errors=errors[:, slopes],
        estimand_errors=errors[:, wanted],
        prediction_mse=_only(records.prediction_mse, used),
        rejects=indicator(p_value <= rules.alpha, p_value),
        fails=(~usable(records.status)).astype(float),
        compared_errors=errors[:, compared],
        first_errors=first_errors[:, compared],
    )
