"""The performance measures (Morris, White and Crowther 2019).

A measure is one entry below: its value for each replicate, and the reduction that turns those values into a number
with its Monte Carlo error. The tables, the precision targets and the config's choices all follow from this list.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pipeline.core.sample import Array
from pipeline.evaluation.measures.reductions import (
    ExcessOfRootMean,
    ExcessOfVariance,
    Mean,
    Median,
    RatioOfMeans,
    Reduction,
    RootMean,
    Share,
    ShareHoldingTheMean,
    StandardDeviation,
)

if TYPE_CHECKING:
    from pipeline.evaluation.measures.fits import Fits, TermFits

ALL = "all"
"""The term under which the measures of the whole fit stand."""


@dataclass(frozen=True)
class Measure:
    name: str
    label: str
    reduction: type[Reduction]
    of_term: "Callable[[TermFits], Array] | None" = None
    """Each replicate's value for one coefficient."""
    of_whole: "Callable[[Fits], Array] | None" = None
    """Each replicate's value for the term `all`."""
    percent: bool = False
    """Whether the report prints it as a percentage. The CSV files hold it as it is."""
    of_tests: bool = False
    """Whether a test of fit has it too."""
    ranks_over: str | None = None
    """For an error that can rank the estimators: what it is taken over, in words."""
    follows_estimands: bool = False
    """Whether it is taken over the estimands instead, where the study chooses them."""
    if_wild: str | None = None
    """The median that ranks a scenario in its place, when a few wild estimates carry this mean."""
    stand_in: bool = False
    """Whether it is computed only where it is the `if_wild` of the ranking measure."""


def _mean_square(errors: Array) -> Array:
    return (errors**2).mean(axis=1)


def _mean_size(errors: Array) -> Array:
    return np.abs(errors).mean(axis=1)


_DECLARED = (
    Measure("bias", "bias", Mean, of_term=lambda b: b.error),
    Measure("empirical_se", "empirical SE", StandardDeviation, of_term=lambda b: b.error),
    Measure("mse", "mean squared error", Mean, of_term=lambda b: b.error**2),
    Measure("rmse", "root mean squared error", RootMean, of_term=lambda b: b.error**2),
    Measure("model_se", "model SE", RootMean, of_term=lambda b: b.se**2),
    Measure("coverage", "coverage", Share, of_term=lambda b: b.covers, percent=True),
    Measure(
        "rejection",
        "rejection rate",
        Share,
        of_term=lambda b: b.rejects,
        of_whole=lambda fit: fit.rejects,
        percent=True,
        of_tests=True,
    ),
    Measure("interval_width", "mean width of the interval", Mean, of_term=lambda b: b.width),
    Measure(
        "slope_mse",
        "mean squared error",
        Mean,
        of_whole=lambda fit: _mean_square(fit.slope_errors),
        ranks_over="the slopes",
        follows_estimands=True,
        if_wild="median_abs_error",
    ),
    Measure(
        "total_mse",
        "mean squared error",
        Mean,
        of_whole=lambda fit: _mean_square(fit.errors),
        ranks_over="all coefficients",
        if_wild="total_median_abs_error",
    ),
    Measure(
        "prediction_mse",
        "mean squared error",
        Mean,
        of_whole=lambda fit: fit.prediction_mse,
        ranks_over="prediction",
        if_wild="median_abs_error",
    ),
    Measure(
        "median_abs_error",
        "median absolute error",
        Median,
        of_term=lambda b: np.abs(b.error),
        of_whole=lambda fit: _mean_size(fit.slope_errors),
        ranks_over="the slopes",
        follows_estimands=True,
    ),
    # The median over the slopes cannot see an intercept, which is all that most logistic corrections change.
    Measure(
        "total_median_abs_error",
        "median absolute error",
        Median,
        of_whole=lambda fit: _mean_size(fit.estimand_errors),
        ranks_over="all coefficients",
        follows_estimands=True,
        stand_in=True,
    ),
    Measure(
        "efficiency",
        "efficiency against the first method",
        RatioOfMeans,
        of_term=lambda b: np.array([b.first_error**2, b.error**2]),
        of_whole=lambda fit: np.array([_mean_square(fit.first_errors), _mean_square(fit.compared_errors)]),
    ),
    Measure("mean", "mean estimate", Mean, of_term=lambda b: b.estimate),
    Measure(
        "relative_bias",
        "relative bias",
        Mean,
        of_term=lambda b: b.error / np.where(b.true == 0, np.nan, b.true),
        percent=True,
    ),
    Measure(
        "model_se_error",
        "relative error of the model SE",
        ExcessOfRootMean,
        of_term=lambda b: np.array([b.se**2, b.error]),
        percent=True,
    ),
    Measure(
        "bias_eliminated_coverage",
        "bias-eliminated coverage",
        ShareHoldingTheMean,
        of_term=lambda b: np.array([b.error, b.error - b.below, b.error + b.above]),
        percent=True,
    ),
    Measure(
        "relative_precision",
        "gain in precision over the first method",
        ExcessOfVariance,
        of_term=lambda b: np.array([b.first_error, b.error]),
        percent=True,
    ),
    Measure("failure", "failure rate", Share, of_whole=lambda fit: fit.fails, percent=True, of_tests=True),
)

MEASURES = {measure.name: measure for measure in _DECLARED}
TARGETS = tuple(measure.name for measure in _DECLARED if not measure.stand_in)
"""The measures that a config can name: as a target of `precision`, or for the report's tables."""
RANKINGS = tuple(name for name in TARGETS if MEASURES[name].ranks_over)
"""The choices of `rank_by`."""
