"""What the missing-value methods share: the pattern of gaps, and the least-squares refit."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pipeline.core.results import Estimates, Status, first_of
from pipeline.core.sample import Array, Sample
from pipeline.estimators.least_squares.linear import LeastSquares, least_squares
from pipeline.numerics.linalg import gram, inverse_root, solve_positive

FACTS: dict[str, Any] = {
    "takes_gaps": True,
    "baseline": "ols",
    "remedies": {
        Status.too_few: "It needs more complete rows than coefficients. Leave out the covariate with most gaps."
    },
}
MOST_INFLATION = 1e11
"""Cross-products lose this factor of their 16 digits when the other variables leave 1/factor of one's variance."""
MOMENT_FACTS = FACTS | {
    "remedies": FACTS["remedies"]
    | {
        Status.singular: (
            "In the complete rows, y or a covariate is almost exactly a linear function of the others. "
            "Use complete_case, or leave out a covariate."
        )
    }
}


@dataclass(frozen=True)
class Gaps:
    """The covariates and then y as (R, k, n) `values`, with 0 where they are not `seen`."""

    values: Array
    seen: Array

    @classmethod
    def of(cls, sample: Sample) -> "Gaps":
        values = np.empty((sample.replicates, sample.k, sample.n))
        values[:, :-1], values[:, -1] = sample.x.mT, sample.y
        seen = ~np.isnan(values)
        return cls(np.where(seen, values, 0.0), seen)

    @cached_property
    def complete(self) -> Array:
        return np.all(self.seen, axis=1)

    @cached_property
    def anything(self) -> Array:
        """(R, n) rows in which something is observed; the others are dropped."""
        return np.any(self.seen, axis=1)

    @property
    def df(self) -> Array:
        """(R,) complete rows less coefficients."""
        return self.complete.sum(axis=1) - self.values.shape[1]

    @cached_property
    def means(self) -> Array:
        """(R, k, 1) observed means."""
        return self.values.sum(axis=2, keepdims=True) / self.seen.sum(axis=2, keepdims=True)

    @cached_property
    def spreads(self) -> Array:
        """(R, k, 1) observed standard deviations; 1 for a constant."""
        squares = (self.seen * (self.values - self.means) ** 2).sum(axis=2, keepdims=True)
        return np.sqrt(np.where(squares > 0, squares / self.seen.sum(axis=2, keepdims=True), 1.0))

    def standardised(self) -> Array:
        """(R, k + 1, n) a column of ones, then the standardised variables; 0 in gaps and in dropped rows."""
        scores = self.seen * (self.values - self.means) / self.spreads
        return np.concatenate([self.anything[:, None], scores], axis=1)

    def fill(self, guesses: Array) -> Array:
        return np.where(self.seen, self.values, guesses)

    def refit(self, table: Array, rows: Array, df: Array) -> Estimates:
        """Least squares of y on x over `rows` of the filled `table` (R, k, n), with the SSE on `df`."""
        estimates = regress(table, -1, rows).estimates(df)
        return replace(
            estimates,
            status=first_of((self.df <= 0, Status.too_few), otherwise=estimates.status),
            n=rows.sum(axis=1),
            rows={"filled": np.where(rows[:, None], table, np.nan).mT},
        )

    def complete_case(self) -> Estimates:
        return self.refit(self.values, self.complete, self.df)

    def status_of_moments(self) -> Array:
        """(R,) that of `complete_case`, or singular where cross-products would keep too few digits."""
        status, moments = self.complete_case().status, gram(self.standardised(), self.complete)
        inflation = (inverse_root(moments) ** 2).sum(axis=1) * moments.diagonal(axis1=1, axis2=2)
        rounded = (status == Status.ok) & ~(inflation.max(axis=1) < MOST_INFLATION)
        return first_of((rounded, Status.singular), otherwise=status)

    def in_units(self, status: Array, coef: Array, cov: Array, df: Array, scale: Array) -> Estimates:
        """Estimates with Wald F tests, from a fit to the `standardised` variables.

        Where the complete rows lie on a plane, that plane is the answer.
        """
        means, spreads, k = self.means[:, :, 0], self.spreads[:, :, 0], coef.shape[1]
        back = np.zeros_like(cov)
        back[:, 0, 0] = spreads[:, -1]
        back[:, range(1, k), range(1, k)] = ratio = spreads[:, -1:] / spreads[:, :-1]
        back[:, 0, 1:] = -ratio * means[:, :-1]
        shifted = coef.copy()
        shifted[:, 0] += means[:, -1] / spreads[:, -1]
        se = np.sqrt(np.vecdot(back @ cov, back))
        extras = {
            "n": self.anything.sum(axis=1),
            "scale": scale * spreads[:, -1],
            "f": _wald(coef[:, 1:], cov[:, 1:, 1:]),
            "f_uncorrected": _wald(shifted, cov),
        }
        coef = np.vecdot(back, shifted[:, None])
        if (exact := status == Status.exact_fit).any():
            plane = self.complete_case()
            coef[exact], se[exact] = plane.coef[exact], 0.0
            for name in ("scale", "f", "f_uncorrected"):
                extras[name][exact] = plane.extras[name][exact]
        return Estimates(status, coef, se, df, extras=extras)


def regress(table: Array, target: int, rows: Array) -> LeastSquares:
    """One variable of `table` (R, k, n) on all the others, over `rows`."""
    return least_squares(others(table, target), table[:, target], rows.astype(float))


def others(table: Array, target: int) -> Array:
    """(R, n, k − 1) all variables but one."""
    return np.delete(table, target, axis=1).mT


def _wald(coef: Array, cov: Array) -> Array:
    return np.vecdot(coef, solve_positive(cov, coef[:, :, None])[0][:, :, 0]) / coef.shape[1]
