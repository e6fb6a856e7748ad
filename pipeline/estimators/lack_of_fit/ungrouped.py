"""Tests of whether a linear model fits that need no groups of rows."""

from functools import partial
from math import comb

import numpy as np

from pipeline.core.options import Option
from pipeline.core.results import Status, Tests, first_of
from pipeline.core.sample import Array, Sample
from pipeline.estimators.declaration import OWN_R_CODE, Checks, Cost, method
from pipeline.estimators.lack_of_fit.sums_of_squares import RANK_TOLERANCE, Linear, squares
from pipeline.estimators.least_squares.linear import DRAPER_SMITH
from pipeline.numerics.linalg import orthonormalise, remainder

TIED = 1e-9
"""Leverages that differ by less than this share are tied, and a count this near to a whole number is that number."""

_test = partial(method, topic="lack_of_fit", kind="test")


@_test(
    cite=DRAPER_SMITH,
    checked_against=("stats::lm",),
    options={"sigma": Option(None, "The errors' known standard deviation.", above=0, required=True)},
    checks=Checks(has_units=("sigma",)),
)
def known_variance(sample: Sample, sigma: float) -> Tests:
    """The residual sum of squares against a known error variance."""
    from scipy.special import chdtrc  # kept out of the start-up of the other methods

    linear = Linear.of(sample)
    statistic, df = linear.error.ss / sigma**2, linear.error.df
    status = first_of((linear.basis.singular, Status.singular))
    return Tests(status, statistic, df_num=df, df_den=np.full(1, np.nan), p_value=chdtrc(df, statistic))


@_test(
    cite="Utts, J. M. (1982). The rainbow test for lack of fit in regression. "
    "Communications in Statistics: Theory and Methods 11, 2801–2815.",
    checked_against=(OWN_R_CODE,),
    options={"fraction": Option(0.5, "Share of the rows, those of least leverage, in the centre.", above=0, below=1)},
    remedies={
        Status.too_few: (
            "The centre needs more rows than coefficients, and some rows must lie outside it. "
            "Change fraction, or use reset."
        )
    },
    cost=Cost.times_ols(3),
)
def rainbow(sample: Sample, fraction: float) -> Tests:
    """The fit to all rows against the fit to the central ones."""
    linear = Linear.of(sample)
    leverage = linear.basis.leverage
    last_central = max(int(sample.n * fraction + TIED) - 1, 0)
    central = leverage <= np.sort(leverage, axis=1)[:, last_central, None] * (1 + TIED)
    columns = linear.basis.q * central[:, None]
    _, dependent = orthonormalise(columns, RANK_TOLERANCE)
    rank = (~dependent).sum(axis=1)
    central_error = squares(remainder(columns, linear.residuals * central), central.sum(axis=1) - rank)
    return linear.f_test(linear.error - central_error, central_error)


def _powers_of_fit(z: Array, offset: Array, powers: list[int]) -> list[Array]:
    """Columns (R, n) that add to the model what these ascending powers of ŷ ∝ offset + z do.

    The model holds 1 and z. While the powers run 2, 3, 4 and so on, those of z therefore serve, and lose no digits.
    A power after a break is expanded by the binomial theorem, less the terms that are there already.
    """
    z_to = [np.ones(1), z]
    while len(z_to) <= powers[-1]:
        z_to.append(z_to[-1] * z)
    columns, unbroken = [], 1
    for power in powers:
        if power == unbroken + 1:
            columns.append(z_to[power])
            unbroken = power
        else:
            terms = [comb(power, j) * offset ** (power - j) * z_to[j] for j in range(unbroken + 1, power + 1)]
            columns.append(sum(terms[1:], terms[0]))
    return columns


@_test(
    cite="Ramsey, J. B. (1969). Tests for specification errors in classical linear least-squares regression "
    "analysis. Journal of the Royal Statistical Society B 31, 350–371.",
    checked_against=("lmtest::resettest",),
    yardstick=True,
    options={
        "powers": Option(
            [2, 3], "The powers of the fitted values that are added.", "integer", at_least=2, at_most=10, many=True
        )
    },
    remedies={Status.too_few: "It needs fitted values that vary beyond what the model's own columns can follow."},
    cost=Cost.times_ols(3),
    checks=Checks(crosscheck="reset"),
)
def reset(sample: Sample, powers: list[int] | int) -> Tests:
    """The F test for adding powers of the fitted values."""
    linear, k = Linear.of(sample), sample.k
    fitted = linear.y - linear.residuals
    size = np.vecdot(fitted, fitted)
    inverse_sd = np.where(size > linear.negligible, np.sqrt(sample.n / size), 0.0)[:, None]
    offset = sample.y.mean(axis=1, keepdims=True) * inverse_sd
    added = _powers_of_fit(fitted * inverse_sd, offset, np.unique(powers).tolist())
    columns = np.empty((sample.replicates, k + len(added), sample.n))
    columns[:, :k] = linear.basis.q
    for j, column in enumerate(added, start=k):
        columns[:, j] = column
    _, dependent = orthonormalise(columns, RANK_TOLERANCE * np.sqrt(np.vecdot(columns, columns)))
    rank = k + (~dependent[:, k:]).sum(axis=1)
    larger_error = squares(remainder(columns, linear.residuals), sample.n - rank)
    return linear.f_test(linear.error - larger_error, larger_error)
