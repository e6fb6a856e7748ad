"""Sandwich covariances A⁻¹(Σcᵢuᵢuᵢ')A⁻¹, from any estimator's scores u and bread A.

hc0 to hc3 allow for unequal variances, and differ in cᵢ: 1, n/(n − k), 1/(1 − hᵢ) and 1/(1 − hᵢ)². hac (Newey and
West 1987) allows for correlation between nearby rows too.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pipeline.core.results import Estimates, Scores, Status
from pipeline.core.sample import Array, Replicated, Sample, pick
from pipeline.estimators.declaration import Method, Options
from pipeline.numerics.linalg import (
    ACCURATE_PIVOT,
    CACHED,
    RANK_TOLERANCE,
    combine,
    orthonormalise,
    outer_square,
    symmetric,
)
from pipeline.numerics.wald import nested_wald_f

SandwichKind = Literal["hc0", "hc1", "hc2", "hc3", "hac"]

FULL_LEVERAGE = 1 - 1e-10
"""From here on a leverage is taken as 1: the row's residual over 1 − h would be mostly rounding error."""
LEVERAGE_POWERS = {"hc2": 1, "hc3": 2}
"""The power of 1/(1 − h) in cᵢ."""
SUMS_OF_SQUARES = ("sse", "ss_regression", "ss_uncorrected")


def default_lags(n: Array) -> Array:
    """Newey and West's rule L = ⌊4(n/100)^(2/9)⌋.

    >>> default_lags(np.array([20, 100, 1000])).tolist()
    [2.0, 4.0, 6.0]
    """
    return np.floor(4 * (n / 100) ** (2 / 9))


@dataclass(frozen=True)
class _Meat(Replicated):
    """How the rows' terms are summed."""

    factors: Array
    """(R, n) cᵢ, or (R, 1) where it is the same in every row."""
    lags: Array
    """(R,) L, which is 0 but for hac."""
    position: Array
    """(R, n) each row's place in the data. Dropped rows keep their neighbours apart."""

    def of(self, terms: Array) -> Array:
        """(R, m, m) ΣᵢΣⱼ wᵢⱼcᵢtᵢtⱼ' for the `terms` t (R, m, n), with w = 1 − l/(L + 1) for rows l ≤ L apart."""
        weighted = terms * self.factors[:, None]
        longest = min(int(self.lags.max()), terms.shape[2] - 1)
        if longest:
            earlier = np.zeros(terms.shape)  # for each row, the weighted sum of the terms before it
            for offset in range(1, longest + 1):
                apart = self.position[:, offset:] - self.position[:, :-offset]
                weights = np.maximum(1 - apart / (self.lags[:, None] + 1), 0)
                earlier[:, :, offset:] += weights[:, None] * weighted[:, :, :-offset]
            weighted += 2 * earlier
        return symmetric(weighted @ terms.mT)


def _meat(scores: Scores, sample: Sample, kind: SandwichKind, lags: int | None) -> _Meat:
    n = scores.observations
    if kind == "hc0":
        factors = np.ones((1, 1))
    elif kind in LEVERAGE_POWERS:
        factors = 1 / (1 - scores.leverage) ** LEVERAGE_POWERS[kind]
    else:
        factors = (n / (n - sample.k))[:, None]

    if kind != "hac":
        longest = np.zeros(1)
    elif lags is None:
        longest = default_lags(n)
    else:
        longest = np.full(1, float(lags))
    position = np.arange(sample.n)[None] if sample.position is None else sample.position
    return _Meat(factors, longest, position)


def _without_negative_eigenvalues(cov: Array) -> Array:
    """The matrices with their negative eigenvalues set to 0. Those that have none are left as they are."""
    size = np.sqrt(np.abs(cov.diagonal(axis1=1, axis2=2)))
    correlation = cov / size[:, :, None] / size[:, None, :]
    finite = np.flatnonzero(np.isfinite(correlation).all(axis=(1, 2)))
    indefinite = finite[np.linalg.eigvalsh(correlation[finite])[:, 0] < -RANK_TOLERANCE]
    values, vectors = np.linalg.eigh(cov[indefinite])
    cov[indefinite] = outer_square(vectors * np.sqrt(np.maximum(values, 0))[:, None])
    return cov


def _influence(scores: Scores, replicates: Array | slice) -> Array:
    """(r, k, n) A⁻¹uᵢ, by which each row moves the coefficients."""
    return pick(scores.inverse_bread, replicates) @ pick(scores.u, replicates)


def _covariance(scores: Scores, meat: _Meat, kind: SandwichKind) -> Array:
    size = max(1, CACHED // scores.u[0].size)
    parts = [slice(start, start + size) for start in range(0, len(scores.u), size)]
    cov = np.concatenate([meat.take(part).of(_influence(scores, part)) for part in parts])
    if scores.excess is None:
        return cov
    excess = symmetric(scores.inverse_bread @ scores.excess @ scores.inverse_bread.mT)
    if kind not in LEVERAGE_POWERS:
        excess = excess * meat.factors[:, :, None]
    return _without_negative_eigenvalues(cov - excess)


def _wald_tests(fit: Estimates, scores: Scores, meat: _Meat) -> tuple[Array, Array]:
    """The F statistics of the slopes and of all coefficients.

    Inverting the covariance squares the design's condition number. Where that would cost digits, the coefficients are
    first replaced by combinations of them whose influences are orthonormal, with the intercept entering only the last.
    """
    order = np.roll(np.arange(fit.coef.shape[1]), -1)
    coef = fit.coef[:, order]
    f, f_uncorrected, pivot = nested_wald_f(coef, fit.cov[:, order[:, None], order])
    unsafe = np.flatnonzero(~(pivot > ACCURATE_PIVOT))
    if len(unsafe) and scores.excess is None:
        columns = _influence(scores, unsafe).take(order, axis=1)
        combinations, _ = orthonormalise(columns, RANK_TOLERANCE * np.sqrt(np.vecdot(columns, columns)))
        combined = combine(combinations, np.ascontiguousarray(coef[unsafe]))
        f[unsafe], f_uncorrected[unsafe], _ = nested_wald_f(combined, meat.take(unsafe).of(columns))
    return f, f_uncorrected


def _refuse(fit: Estimates, where: Array, status: Status, message: str) -> Estimates:
    """Fail the fits `where` (R,), of those that have not failed already."""
    where = where & (fit.status <= Status.not_converged)
    if not where.any():
        return fit
    messages = np.full(len(where), None) if fit.message is None else fit.message
    return replace(fit, status=np.where(where, status, fit.status), message=np.where(where, message, messages))


def fit_with_sandwich(
    method: Method, sample: Sample, options: Options, kind: SandwichKind, lags: int | None = None
) -> Estimates:
    """Fit the method, and replace its covariance by a sandwich and its F tests by Wald tests on that.

    The degrees of freedom stay the method's. An exact fit keeps its covariance of 0.
    """
    fit = method.function(sample, **options, scores=True)
    assert isinstance(fit, Estimates) and fit.scores is not None
    scores, exact = fit.scores, fit.status == Status.exact_fit
    meat = _meat(scores, sample, kind, lags)
    cov = np.where(exact[:, None, None], fit.cov, _covariance(scores, meat, kind))
    # The Wald tests below are no ratios of the method's sums of squares.
    extras = {name: values for name, values in fit.extras.items() if name not in SUMS_OF_SQUARES}
    fit = replace(fit, cov=cov, scores=None, extras=extras)
    if fit.f is not None and fit.f_uncorrected is not None:
        f, f_uncorrected = _wald_tests(fit, scores, meat)
        fit = replace(fit, f=np.where(exact, fit.f, f), f_uncorrected=np.where(exact, fit.f_uncorrected, f_uncorrected))

    message = f"{kind} needs more rows than coefficients, as it rests on the residuals. Use se: model."
    fit = _refuse(fit, scores.observations <= sample.k, Status.too_few, message)
    if kind in LEVERAGE_POWERS:
        full = (scores.leverage.max(axis=1) >= FULL_LEVERAGE) & ~exact & (fit.status <= Status.not_converged)
        if full.any():
            row = np.take_along_axis(meat.position, scores.leverage.argmax(axis=1)[:, None], axis=1)[:, 0]
            message = (
                f"A row has leverage 1: it alone determines a coefficient, so its residual is 0 and {kind} would "
                "divide 0 by 0. Merge its category with another, leave it out, or use se: model."
            )
            fit = replace(_refuse(fit, full, Status.singular, message), bad_row=np.where(full, row, np.nan))
    message = (
        f"{kind} does not exist here: the rows that the fit responds to do not determine every coefficient. "
        "Use se: model."
    )
    return _refuse(fit, ~np.isfinite(fit.se).all(axis=1), Status.singular, message)
