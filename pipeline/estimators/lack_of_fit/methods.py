"""Tests of whether a linear model fits, most of them on groups of near replicates."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from pipeline.core.options import Option
from pipeline.core.results import Status, Tests, first_of
from pipeline.core.sample import Array, Sample
from pipeline.estimators.declaration import old_method
from pipeline.estimators.lack_of_fit.near_replicates import exact_replicates, near_replicates
from pipeline.estimators.lack_of_fit.splines import Spline
from pipeline.estimators.lack_of_fit.sums_of_squares import RANK_TOLERANCE, Grouped, Linear, Squares, by_groups, squares
from pipeline.estimators.least_squares.linear import DRAPER_SMITH
from pipeline.numerics.linalg import orthonormalise, remainder

GROUP_SIZE = Option(
    None, "Fewest rows in a group: 5 with one variable, else chosen to leave the test its df.", "integer", at_least=1
)
DEGREE = Option(1, "Degree of the pieces.", "integer", at_least=1, at_most=5)
TOO_FEW_GROUPS = "It needs more groups than coefficients, and repeats within them. Lower group_size, or use reset."
SMALL_GROUPS = "The groups leave it no degrees of freedom. Change group_size (most often: raise it), or use reset."


def variables(sample: Sample) -> Array:
    return sample.x if sample.variables is None else sample.variables


def labels(sample: Sample, size: int | None, degree: int = 0, between: bool = True) -> Array:
    """The user's groups, or near replicates.

    With several variables the default size leaves two df in a group after polynomials of `degree`, unless
    a test of the fit `between` groups would then have fewer groups than k + 1.
    """
    if sample.groups is not None:
        return exact_replicates(sample.groups[:, :, None])
    if size is None:
        size = 5
        if variables(sample).shape[2] > 1:
            size = max(size, degree * sample.p + 3)
            size = max(2, min(size, sample.n >> sample.k.bit_length())) if between else size
    return near_replicates(variables(sample), size)


def _between_over(denominator: Callable[[Grouped], Squares]) -> Callable[[Grouped], Tests]:
    return lambda groups: groups.linear.f_test(groups.between(groups.linear.y), denominator(groups))


def _nested_in(larger: Callable[[Grouped], Squares]) -> Callable[[Grouped], Tests]:
    def test(groups: Grouped) -> Tests:
        error = larger(groups)
        return groups.linear.f_test(groups.linear.error - error, error)

    return test


def _facts(too_few: str, **more: Option) -> dict[str, Any]:
    return {
        "kind": "test",
        "uses": ("groups", "variables"),
        "options": {"group_size": GROUP_SIZE, **more},
        "remedies": {Status.too_few: too_few},
        "effort": lambda _: 4,
    }


@old_method(
    "lack_of_fit",
    DRAPER_SMITH,
    kind="test",
    options={"sigma": Option(None, "The errors' known standard deviation.", above=0, required=True)},
    has_units=("sigma",),
)
def known_variance(sample: Sample, sigma: float) -> Tests:
    """The residual sum of squares against a known error variance."""
    from scipy.special import chdtrc

    linear = Linear.of(sample)
    statistic, df = linear.error.ss / sigma**2, linear.error.df
    status = first_of((linear.basis.singular, Status.singular))
    return Tests(status, statistic, df, np.full(1, np.nan), chdtrc(df, statistic))


@old_method(
    "lack_of_fit",
    DRAPER_SMITH,
    kind="test",
    remedies={
        Status.too_few: (
            "It needs rows with the same x, and more distinct x than coefficients. "
            "Without repeats use su_yang or draper_smith."
        )
    },
    effort=lambda _: 4,
)
def pure_error(sample: Sample) -> Tests:
    """The classical F test, on exact replicates."""

    def test(groups: Grouped) -> Tests:
        linear = groups.linear
        tests = linear.f_test(groups.between(linear.y), groups.within(linear.y))
        fitted = linear.y - linear.residuals
        return replace(tests, extras={**tests.extras, "ss_regression": np.vecdot(fitted, fitted)})

    return by_groups(sample, exact_replicates(sample.x), test)


@old_method("lack_of_fit", DRAPER_SMITH, **_facts(TOO_FEW_GROUPS))
def draper_smith(sample: Sample, group_size: int | None) -> Tests:
    """The pure-error test with near replicates taken as exact ones."""
    return by_groups(sample, labels(sample, group_size), _between_over(lambda groups: groups.within(groups.linear.y)))


@old_method(
    "lack_of_fit",
    "Su, Z. and Yang, S.-S. (2006). A note on lack-of-fit tests for linear models without replication. "
    "Journal of the American Statistical Association 101, 205–210.",
    **_facts(SMALL_GROUPS),
)
def su_yang(sample: Sample, group_size: int | None) -> Tests:
    """The model against a separate quadratic in each group."""
    groups = labels(sample, group_size, degree=2, between=False)
    return by_groups(sample, groups, _nested_in(lambda groups: groups.polynomials(2)))


@old_method(
    "lack_of_fit",
    "Green, J. R. (1971). Testing departure from a regression, without using replication. Technometrics 13, 609–615.",
    **_facts(SMALL_GROUPS, degree=DEGREE),
)
def green(sample: Sample, group_size: int | None, degree: int) -> Tests:
    """The model against a separate polynomial in each group."""
    groups = labels(sample, group_size, degree, between=False)
    return by_groups(sample, groups, _nested_in(lambda groups: groups.polynomials(degree)))


@old_method(
    "lack_of_fit",
    "Shillington, E. R. (1979). Testing lack of fit in regression without replication. "
    "Canadian Journal of Statistics 7, 137–146.",
    **_facts(TOO_FEW_GROUPS),
)
def shillington(sample: Sample, group_size: int | None) -> Tests:
    """Lack of fit between groups, against the error about parallel lines within them."""
    return by_groups(sample, labels(sample, group_size), _between_over(lambda groups: groups.parallel))


@old_method(
    "lack_of_fit",
    "Utts, J. M. (1982). The rainbow test for lack of fit in regression. "
    "Communications in Statistics: Theory and Methods 11, 2801–2815.",
    kind="test",
    options={"fraction": Option(0.5, "Share of the rows, those of least leverage, in the centre.", above=0, below=1)},
    remedies={
        Status.too_few: (
            "The centre needs more rows than coefficients, and some rows must lie outside it. "
            "Change fraction, or use reset."
        )
    },
    effort=lambda _: 3,
)
def rainbow(sample: Sample, fraction: float) -> Tests:
    """The fit to all rows against the fit to the central ones."""
    linear = Linear.of(sample)
    leverage = linear.basis.leverage
    limit = np.sort(leverage, axis=1)[:, max(int(sample.n * fraction + 1e-9) - 1, 0), None]
    central = leverage <= limit * (1 + 1e-9)
    columns, left = linear.basis.q * central[:, None], linear.residuals * central
    rank = (~orthonormalise(columns, RANK_TOLERANCE)[1]).sum(axis=1)
    error = squares(remainder(columns, left), central.sum(axis=1) - rank)
    return linear.f_test(linear.error - error, error)


@old_method(
    "lack_of_fit",
    "Neill, J. W. and Johnson, D. E. (1985). Testing linear regression function adequacy without "
    "replication. Annals of Statistics 13, 1482–1489.",
    **_facts(TOO_FEW_GROUPS),
)
def neill_johnson(sample: Sample, group_size: int | None) -> Tests:
    """The Draper–Smith test after moving each y along the fitted line to its group's centre."""

    def test(groups: Grouped) -> Tests:
        y = groups.linear.y - groups.centre(groups.linear.y - groups.linear.residuals)
        return groups.linear.f_test(groups.between(y), groups.within(y))

    return by_groups(sample, labels(sample, group_size), test)


def _spline_error(groups: Grouped, degree: int) -> Squares:
    splines = [Spline(x, groups.starts, degree) for x in variables(groups.sample)[:, :, 0]]

    def residualise(columns: Array) -> Array:
        if len(splines) == 1:
            return np.ascontiguousarray(splines[0].residuals(columns.reshape(-1, groups.sample.n))).reshape(
                columns.shape
            )
        columns = np.broadcast_to(columns, (len(splines), *columns.shape[1:]))
        return np.array([spline.residuals(own) for spline, own in zip(splines, columns, strict=True)])

    return groups.with_x(residualise, np.array([spline.rank for spline in splines]))


@old_method(
    "lack_of_fit",
    "After Ochshorn (1986): a lack-of-fit test against a regression spline.",
    **_facts(SMALL_GROUPS, degree=DEGREE) | {"effort": lambda _: 100},
    one_variable=True,
    instead="green or su_yang",
)
def spline(sample: Sample, group_size: int | None, degree: int) -> Tests:
    """The model against a regression spline with a knot between each pair of groups."""
    return by_groups(sample, labels(sample, group_size), _nested_in(lambda groups: _spline_error(groups, degree)))


@old_method(
    "lack_of_fit",
    "Joglekar, G., Schuenemeyer, J. H. and LaRiccia, V. (1989). Lack-of-fit testing when replicates are not "
    "available. The American Statistician 43, 135–143.",
    **_facts(SMALL_GROUPS),
)
def joglekar(sample: Sample, group_size: int | None) -> Tests:
    """Lack of fit between groups, against the error about a separate line in each."""
    return by_groups(sample, labels(sample, group_size, degree=1), _between_over(lambda groups: groups.polynomials(1)))


@old_method(
    "lack_of_fit",
    "Christensen, R. (1989). Lack-of-fit tests based on near or exact replicates. Annals of Statistics 17, 673–683.",
    **_facts(SMALL_GROUPS),
)
def christensen_1989(sample: Sample, group_size: int | None) -> Tests:
    """The model against the model with an intercept for each group."""
    return by_groups(sample, labels(sample, group_size), _nested_in(lambda groups: groups.parallel))


def between_against_rest(groups: Grouped) -> Tests:
    between = groups.between(groups.linear.residuals)
    return groups.linear.f_test(between, groups.linear.error - between)


@old_method(
    "lack_of_fit",
    "Christensen, R. (1991). Small-sample characterizations of near replicate lack-of-fit tests. "
    "Journal of the American Statistical Association 86, 752–756.",
    **_facts(TOO_FEW_GROUPS),
)
def christensen_1991(sample: Sample, group_size: int | None) -> Tests:
    """Lack of fit between groups, against the rest of the residual sum of squares."""
    return by_groups(sample, labels(sample, group_size), between_against_rest)


@old_method(
    "lack_of_fit",
    "Ramsey, J. B. (1969). Tests for specification errors in classical linear least-squares regression "
    "analysis. Journal of the Royal Statistical Society B 31, 350–371.",
    kind="test",
    yardstick=True,
    remedies={Status.too_few: "It needs fitted values that vary beyond what the model's own columns can follow."},
    effort=lambda _: 3,
)
def reset(sample: Sample) -> Tests:
    """The F test for adding the squares and cubes of the fitted values."""
    linear, k = Linear.of(sample), sample.k
    fitted = linear.y - linear.residuals
    size = np.vecdot(fitted, fitted)
    z = fitted * np.where(size > linear.negligible, np.sqrt(sample.n / size), 0.0)[:, None]
    columns = np.empty((sample.replicates, k + 2, sample.n))
    columns[:, :k], columns[:, k], columns[:, k + 1] = linear.basis.q, z * z, z * z * z
    added = (~orthonormalise(columns, RANK_TOLERANCE * np.sqrt(np.vecdot(columns, columns)))[1][:, k:]).sum(axis=1)
    left = remainder(columns, linear.residuals)
    error = squares(left, sample.n - k - added)
    return linear.f_test(linear.error - error, error)
