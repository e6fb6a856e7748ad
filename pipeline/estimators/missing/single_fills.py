"""The classical answers to missing values: fill the gaps, then run least squares on the filled table."""

from dataclasses import replace
from typing import Any

import numpy as np

from pipeline.core.results import Estimates, Status, first_of
from pipeline.core.sample import Array, Sample
from pipeline.estimators.declaration import old_method
from pipeline.estimators.missing.patterns import FACTS, Gaps, others, regress

REVIEW = (
    "Afifi, A. A. and Elashoff, R. M. (1966). Missing observations in multivariate statistics I. Review of "
    "the literature. Journal of the American Statistical Association 61, 595–604."
)
SIMPLE = (
    "Afifi, A. A. and Elashoff, R. M. (1967). Missing observations in multivariate statistics II. Point "
    "estimation in simple linear regression. Journal of the American Statistical Association 62, 10–29."
)
LARGE_SAMPLE = (
    "Afifi, A. A. and Elashoff, R. M. (1969). Missing observations in multivariate statistics III and IV. "
    "Journal of the American Statistical Association 64, 337–365."
)
_ANY: dict[str, Any] = {**FACTS, "crosscheck": "filled", "effort": lambda _: 3}
_ONE: dict[str, Any] = {**_ANY, "max_covariates": 1, "instead": "mixed, em or multiple_imputation"}


def _predict(table: Array, target: int, rows: Array) -> tuple[Array, Array]:
    """(R, n) predictions of one variable from the others, fitted on `rows`, and where that fit is singular."""
    fit = regress(table, target, rows)
    return fit.predict(others(table, target)), fit.basis.singular


def _unless(singular: Array, estimates: Estimates) -> Estimates:
    status = estimates.status
    return replace(
        estimates, status=first_of((singular & (status != Status.too_few), Status.singular), otherwise=status)
    )


@old_method("missing", REVIEW, **_ANY)
def complete_case(sample: Sample) -> Estimates:
    """Least squares on the complete rows."""
    return Gaps.of(sample).complete_case()


@old_method("missing", REVIEW, **_ANY)
def classical_ls(sample: Sample) -> Estimates:
    """Fill each missing y from the complete-case fit, then fit the rows that have every x."""
    gaps = Gaps.of(sample)
    y, singular = _predict(gaps.values, -1, gaps.complete)
    return _unless(singular, gaps.refit(gaps.fill(y[:, None]), np.all(gaps.seen[:, :-1], axis=1), gaps.df))


@old_method("missing", SIMPLE, **_ANY)
def zero_order(sample: Sample) -> Estimates:
    """Fill each gap with its variable's observed mean."""
    gaps = Gaps.of(sample)
    return gaps.refit(gaps.fill(gaps.means), gaps.anything, gaps.df)


@old_method("missing", SIMPLE, **_ONE)
def modified_zero_order(sample: Sample) -> Estimates:
    """Fill with the one value for y and the one for x that minimise the residual sum of squares."""
    gaps = Gaps.of(sample)
    x, y = gaps.values[:, 0], gaps.values[:, 1]
    no_x, no_y = gaps.anything & ~gaps.seen[:, 0], gaps.anything & ~gaps.seen[:, 1]

    def mean(values: Array, rows: Array) -> Array:
        return np.vecdot(values, rows * 1.0)[:, None] / np.maximum(rows.sum(axis=1, keepdims=True), 1)

    x_c, y_c, x_my = mean(x, gaps.complete), mean(y, gaps.complete), mean(x, no_y)
    dx, dy, dx_my = gaps.complete * (x - x_c), gaps.complete * (y - y_c), no_y * (x - x_my)
    sxy, sxx = np.vecdot(dx, dy), np.vecdot(dx, dx)
    slope = (sxy / (sxx + np.vecdot(dx_my, dx_my)))[:, None]
    u = y_c + slope * (x_my - x_c)
    v = x_c + (mean(y, no_x) - y_c) / slope
    flat = no_x.any(axis=1) & ~(np.abs(sxy) > 1e-12 * np.sqrt(sxx * np.vecdot(dy, dy)))
    table = gaps.fill(np.nan_to_num(np.stack([v, u], axis=1), posinf=0, neginf=0))
    return _unless(flat, gaps.refit(table, gaps.anything, gaps.anything.sum(axis=1) - 2))


@old_method("missing", SIMPLE, **_ONE)
def first_order(sample: Sample) -> Estimates:
    """Fill y from the complete-case fit of y on x, and x from that of x on y."""
    gaps = Gaps.of(sample)
    (x, y_constant), (y, x_constant) = (_predict(gaps.values, target, gaps.complete) for target in (0, 1))
    lacks = (gaps.anything[:, None] & ~gaps.seen).any(axis=2)
    estimates = gaps.refit(gaps.fill(np.stack([x, y], axis=1)), gaps.anything, gaps.df)
    return _unless((y_constant & lacks[:, 0]) | (x_constant & lacks[:, 1]), estimates)


@old_method("missing", LARGE_SAMPLE, **_ONE)
def two_stage(sample: Sample) -> Estimates:
    """Predict each missing x from y, then fit the rows that have y."""
    gaps = Gaps.of(sample)
    x, y_constant = _predict(gaps.values, 0, gaps.complete)
    has_y = gaps.seen[:, 1]
    return _unless(y_constant & (has_y != gaps.complete).any(axis=1), gaps.refit(gaps.fill(x[:, None]), has_y, gaps.df))


@old_method("missing", LARGE_SAMPLE, **_ANY | {"effort": lambda _: 6})
def mixed(sample: Sample) -> Estimates:
    """Fill each gap with the average of its variable's mean and its prediction from the mean-filled table."""
    gaps = Gaps.of(sample)
    table = gaps.fill(gaps.means)
    predictions = np.stack([_predict(table, j, gaps.anything)[0] for j in range(sample.k)], axis=1)
    return gaps.refit(gaps.fill((gaps.means + predictions) / 2), gaps.anything, gaps.df)
