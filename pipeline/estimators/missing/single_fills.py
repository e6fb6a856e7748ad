"""The classical answers to missing values: fill them once, then run least squares on the filled table."""

from dataclasses import replace
from functools import partial

import numpy as np

from pipeline.core.results import Estimates, Status, first_of
from pipeline.core.sample import Array, Sample
from pipeline.estimators.declaration import OWN_R_CODE, Checks, Cost, Inference, Limits
from pipeline.estimators.missing.incomplete import RESPONSE, IncompleteTable, filling_method, others, regress

PART_I = (
    "Afifi, A. A. and Elashoff, R. M. (1966). Missing observations in multivariate statistics I. Review of "
    "the literature. Journal of the American Statistical Association 61, 595–604."
)
PART_II = (
    "Afifi, A. A. and Elashoff, R. M. (1967). Missing observations in multivariate statistics II. Point "
    "estimation in simple linear regression. Journal of the American Statistical Association 62, 10–29."
)
PART_III = (
    "Afifi, A. A. and Elashoff, R. M. (1969). Missing observations in multivariate statistics III. Large sample "
    "analysis of simple linear regression. Journal of the American Statistical Association 64, 337–358."
)
ONE_COVARIATE = Limits(max_covariates=1, instead="mixed, em or multiple_imputation")
UNCORRELATED = 1e-12
"""A smaller correlation is 0 but for rounding."""

_single_fill = partial(
    filling_method,
    checked_against=(OWN_R_CODE,),
    cost=Cost.times_ols(3),
    checks=Checks(baseline="ols", crosscheck="filled"),
)


def _predict(values: Array, target: int, rows: Array) -> tuple[Array, Array]:
    """(R, n) predictions of one variable from the others, fitted on `rows`, and where that fit is singular."""
    fit = regress(values, target, rows)
    return fit.predict(others(values, target)), fit.basis.singular


def _singular_where(singular: Array, estimates: Estimates) -> Estimates:
    """Mark the fits whose fill does not exist, unless too few rows are the reason."""
    singular = singular & (estimates.status != Status.too_few)
    return replace(estimates, status=first_of((singular, Status.singular), otherwise=estimates.status))


@_single_fill(cite=PART_I, fills_missing=False, inference=Inference(sandwich=True))
def complete_case(sample: Sample, scores: bool = False) -> Estimates:
    """Least squares on the complete rows."""
    return IncompleteTable.of(sample).complete_case(scores)


@_single_fill(cite=PART_I)
def classical_ls(sample: Sample) -> Estimates:
    """Fill each missing y from the complete-case fit, then fit the rows that have every x."""
    table = IncompleteTable.of(sample)
    y, singular = _predict(table.values, RESPONSE, table.complete)
    has_every_x = np.all(table.observed[:, :RESPONSE], axis=1)
    return _singular_where(singular, table.refit(table.filled_with(y[:, None]), has_every_x, table.df))


@_single_fill(cite=PART_II)
def zero_order(sample: Sample) -> Estimates:
    """Fill each missing value with its variable's observed mean."""
    table = IncompleteTable.of(sample)
    return table.refit(table.filled_with(table.means), table.kept, table.df)


def _mean_over(values: Array, rows: Array) -> Array:
    """(R, 1) the mean of the `values` in the `rows`; 0 where there are none."""
    return np.vecdot(values, rows * 1.0)[:, None] / np.maximum(rows.sum(axis=1, keepdims=True), 1)


@_single_fill(cite=PART_II, limits=ONE_COVARIATE)
def modified_zero_order(sample: Sample) -> Estimates:
    """Fill with the one value for y and the one for x that minimise the residual sum of squares.

    With c for the complete rows, my for those without y and mx for those without x, the slope is
    b = Sxy_c/(Sxx_c + Sxx_my). y is filled with u = ȳ_c + b(x̄_my − x̄_c), and x with v = x̄_c + (ȳ_mx − ȳ_c)/b.
    """
    table = IncompleteTable.of(sample)
    x, y = table.values[:, 0], table.values[:, RESPONSE]
    no_x, no_y = table.missing[:, 0], table.missing[:, RESPONSE]
    x_c, y_c = _mean_over(x, table.complete), _mean_over(y, table.complete)
    x_my, y_mx = _mean_over(x, no_y), _mean_over(y, no_x)
    dx, dy, dx_my = table.complete * (x - x_c), table.complete * (y - y_c), no_y * (x - x_my)
    sxy, sxx, syy = np.vecdot(dx, dy), np.vecdot(dx, dx), np.vecdot(dy, dy)
    slope = (sxy / (sxx + np.vecdot(dx_my, dx_my)))[:, None]
    u = y_c + slope * (x_my - x_c)
    v = x_c + (y_mx - y_c) / slope
    no_v = no_x.any(axis=1) & ~(np.abs(sxy) > UNCORRELATED * np.sqrt(sxx * syy))
    filled = table.filled_with(np.nan_to_num(np.stack([v, u], axis=1), posinf=0, neginf=0))
    return _singular_where(no_v, table.refit(filled, table.kept, table.kept.sum(axis=1) - 2))


@_single_fill(cite=PART_III, limits=ONE_COVARIATE)
def first_order(sample: Sample) -> Estimates:
    """Fill y from the complete-case fit of y on x, and x from that of x on y."""
    table = IncompleteTable.of(sample)
    x, y_is_constant = _predict(table.values, 0, table.complete)
    y, x_is_constant = _predict(table.values, RESPONSE, table.complete)
    lacks_x, lacks_y = table.missing[:, 0].any(axis=1), table.missing[:, RESPONSE].any(axis=1)
    estimates = table.refit(table.filled_with(np.stack([x, y], axis=1)), table.kept, table.df)
    return _singular_where((y_is_constant & lacks_x) | (x_is_constant & lacks_y), estimates)


@_single_fill(cite=PART_III, limits=ONE_COVARIATE)
def two_stage(sample: Sample) -> Estimates:
    """Predict each missing x from y, then fit the rows that have y."""
    table = IncompleteTable.of(sample)
    x, y_is_constant = _predict(table.values, 0, table.complete)
    estimates = table.refit(table.filled_with(x[:, None]), table.observed[:, RESPONSE], table.df)
    return _singular_where(y_is_constant & table.missing[:, 0].any(axis=1), estimates)


@_single_fill(
    cite="A later blend of Afifi and Elashoff's zero- and first-order fills, from a Thai thesis.",
    cost=Cost.times_ols(6),
)
def mixed(sample: Sample) -> Estimates:
    """Fill each missing value with the average of its variable's mean and its prediction from the mean-filled table."""
    table = IncompleteTable.of(sample)
    mean_filled = table.filled_with(table.means)
    predictions = np.stack([_predict(mean_filled, j, table.kept)[0] for j in range(sample.k)], axis=1)
    return table.refit(table.filled_with((table.means + predictions) / 2), table.kept, table.df)
