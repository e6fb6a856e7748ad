"""Tests of whether a linear model fits, on groups of exact or near replicates.

B is the lack of fit between the groups, and SSE(A) the residual sum of squares on the columns A. The other symbols
are those of `sums_of_squares`.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from pipeline.core.options import Option
from pipeline.core.results import Status, Tests
from pipeline.core.sample import Array, Sample
from pipeline.estimators.declaration import OWN_R_CODE, Cost, Limits, method
from pipeline.estimators.lack_of_fit.near_replicates import exact_replicates, near_replicates
from pipeline.estimators.lack_of_fit.splines import Spline
from pipeline.estimators.lack_of_fit.sums_of_squares import Grouped, Squares, by_groups
from pipeline.estimators.least_squares.linear import DRAPER_SMITH

USUAL_SIZE = 5
"""Leaves two degrees of freedom in a group after a quadratic in one variable."""
GROUP_SIZE = Option(
    None, "Fewest rows in a group: 5 with one variable, else chosen to leave the test its df.", "integer", at_least=1
)
DEGREE = Option(1, "Degree of the pieces.", "integer", at_least=1, at_most=5)
MORE_GROUPS = {
    Status.too_few: "It needs more groups than coefficients, and repeats within them. Lower group_size, or use reset."
}
LARGER_GROUPS = {
    Status.too_few: "The groups leave it no degrees of freedom. Change group_size (most often: raise it), or use reset."
}

_grouped_test = partial(
    method,
    topic="lack_of_fit",
    kind="test",
    checked_against=(OWN_R_CODE,),
    uses=("groups", "variables"),
    options={"group_size": GROUP_SIZE},
    cost=Cost.times_ols(4),
)


def variables(sample: Sample) -> Array:
    """(R, n, v) what the groups are formed on: x and x² are one variable."""
    return sample.x if sample.variables is None else sample.variables


def _default_size(sample: Sample, degree: int, between: bool) -> int:
    if variables(sample).shape[2] == 1:
        return USUAL_SIZE
    size = max(USUAL_SIZE, degree * sample.p + 3)
    if between:
        groups = 2 ** sample.k.bit_length()  # the groups come from halving, and there must be more than k
        size = max(2, min(size, sample.n // groups))
    return size


def labels(sample: Sample, size: int | None, degree: int = 0, between: bool = True) -> Array:
    """(R, n) the user's groups, or near replicates, numbered from 0.

    With several variables the default size leaves two df in a group after polynomials of `degree`, unless
    a test of the fit `between` groups would then have fewer groups than k + 1.
    """
    if sample.groups is not None:
        return exact_replicates(sample.groups[:, :, None])
    if size is None:
        size = _default_size(sample, degree, between)
    return near_replicates(variables(sample), size)


def _between_test(sample: Sample, groups: Array, error: Callable[[Grouped], Squares]) -> Tests:
    """B against an estimate of the `error`."""

    def test(grouped: Grouped) -> Tests:
        return grouped.linear.f_test(grouped.between(grouped.linear.y), error(grouped))

    return by_groups(sample, groups, test)


def _nested_test(sample: Sample, groups: Array, larger_model: Callable[[Grouped], Squares]) -> Tests:
    """SSE(X) − SSE(X, A) against SSE(X, A), which is the error of the `larger_model`."""

    def test(grouped: Grouped) -> Tests:
        error = larger_model(grouped)
        return grouped.linear.f_test(grouped.linear.error - error, error)

    return by_groups(sample, groups, test)


@method(
    topic="lack_of_fit",
    kind="test",
    cite=DRAPER_SMITH,
    checked_against=("stats::anova",),
    remedies={
        Status.too_few: (
            "It needs rows with the same x, and more distinct x than coefficients. "
            "Without repeats use su_yang or draper_smith."
        )
    },
    cost=Cost.times_ols(4),
)
def pure_error(sample: Sample) -> Tests:
    """The classical F test, on exact replicates."""

    def test(grouped: Grouped) -> Tests:
        linear = grouped.linear
        tests = linear.f_test(grouped.between(linear.y), grouped.within(linear.y))
        fitted = linear.y - linear.residuals
        return replace(tests, extras={**tests.extras, "ss_regression": np.vecdot(fitted, fitted)})

    return by_groups(sample, exact_replicates(sample.x), test)


@_grouped_test(cite=DRAPER_SMITH, remedies=MORE_GROUPS)
def draper_smith(sample: Sample, group_size: int | None) -> Tests:
    """The pure-error test with near replicates taken as exact ones."""
    return _between_test(sample, labels(sample, group_size), lambda grouped: grouped.within(grouped.linear.y))


@_grouped_test(
    cite="Su, Z. and Yang, S.-S. (2006). A note on lack-of-fit tests for linear models without replication. "
    "Journal of the American Statistical Association 101, 205–210.",
    remedies=LARGER_GROUPS,
)
def su_yang(sample: Sample, group_size: int | None) -> Tests:
    """The model against a separate quadratic in each group."""
    groups = labels(sample, group_size, degree=2, between=False)
    return _nested_test(sample, groups, lambda grouped: grouped.polynomials(2))


@_grouped_test(cite="Green (1971).", options={"group_size": GROUP_SIZE, "degree": DEGREE}, remedies=LARGER_GROUPS)
def green(sample: Sample, group_size: int | None, degree: int) -> Tests:
    """The model against a separate polynomial in each group."""
    groups = labels(sample, group_size, degree, between=False)
    return _nested_test(sample, groups, lambda grouped: grouped.polynomials(degree))


@_grouped_test(
    cite="Shillington, E. R. (1979). Testing lack of fit in regression without replication. "
    "Canadian Journal of Statistics 7, 137–146.",
    remedies=MORE_GROUPS,
)
def shillington(sample: Sample, group_size: int | None) -> Tests:
    """Lack of fit between groups, against the error about parallel lines within them."""
    return _between_test(sample, labels(sample, group_size), Grouped.parallel)


@_grouped_test(cite="Neill and Johnson (1985).", remedies=MORE_GROUPS)
def neill_johnson(sample: Sample, group_size: int | None) -> Tests:
    """The Draper–Smith test after moving each y along the fitted line to its group's centre."""

    def test(grouped: Grouped) -> Tests:
        linear = grouped.linear
        moved = linear.y - grouped.centre(linear.y - linear.residuals)
        return linear.f_test(grouped.between(moved), grouped.within(moved))

    return by_groups(sample, labels(sample, group_size), test)


def _spline_error(grouped: Grouped, degree: int) -> Squares:
    """SSE(X, A), where A is the regression spline."""
    splines = [Spline(x, grouped.starts, degree) for x in variables(grouped.sample)[:, :, 0]]

    def residualise(columns: Array) -> Array:
        if len(splines) == 1:  # a shared design: all replicates' columns go through its spline at once
            residuals = splines[0].residuals(columns.reshape(-1, grouped.sample.n))
            return np.ascontiguousarray(residuals).reshape(columns.shape)
        columns = np.broadcast_to(columns, (len(splines), *columns.shape[1:]))
        return np.array([spline.residuals(own) for spline, own in zip(splines, columns, strict=True)])

    return grouped.with_x(residualise, np.array([spline.rank for spline in splines]))


@_grouped_test(
    cite="After Ochshorn (1986).",
    options={"group_size": GROUP_SIZE, "degree": DEGREE},
    remedies=LARGER_GROUPS,
    limits=Limits(one_variable=True, instead="green or su_yang"),
    cost=Cost.times_ols(100),
)
def spline(sample: Sample, group_size: int | None, degree: int) -> Tests:
    """The model against a regression spline with a knot between each pair of groups."""
    return _nested_test(sample, labels(sample, group_size), lambda grouped: _spline_error(grouped, degree))


@_grouped_test(
    cite="Joglekar, G., Schuenemeyer, J. H. and LaRiccia, V. (1989). Lack-of-fit testing when replicates are not "
    "available. The American Statistician 43, 135–143.",
    remedies=LARGER_GROUPS,
)
def joglekar(sample: Sample, group_size: int | None) -> Tests:
    """Lack of fit between groups, against the error about a separate line in each."""
    return _between_test(sample, labels(sample, group_size, degree=1), lambda grouped: grouped.polynomials(1))


@_grouped_test(
    cite="Christensen, R. (1989). Lack-of-fit tests based on near or exact replicates. "
    "Annals of Statistics 17, 673–683.",
    remedies=LARGER_GROUPS,
)
def christensen_1989(sample: Sample, group_size: int | None) -> Tests:
    """The model against the model with an intercept for each group."""
    return _nested_test(sample, labels(sample, group_size), Grouped.parallel)


def between_against_rest(grouped: Grouped) -> Tests:
    """B against SSE(X) − B."""
    between = grouped.between(grouped.linear.residuals)
    return grouped.linear.f_test(between, grouped.linear.error - between)


@_grouped_test(
    cite="Christensen, R. (1991). Small-sample characterizations of near replicate lack-of-fit tests. "
    "Journal of the American Statistical Association 86, 752–756.",
    remedies=MORE_GROUPS,
)
def christensen_1991(sample: Sample, group_size: int | None) -> Tests:
    """Lack of fit between groups, against the rest of the residual sum of squares."""
    return by_groups(sample, labels(sample, group_size), between_against_rest)
