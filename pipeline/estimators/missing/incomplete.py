"""What the missing-value methods share: a table with missing values, and least squares once they are filled."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from pipeline.core.results import Estimates, Status, first_of
from pipeline.core.sample import Array, Sample
from pipeline.estimators.declaration import Checks, method
from pipeline.estimators.least_squares.linear import LeastSquares, least_squares

RESPONSE = -1
"""The place of y among the variables."""
REMEDIES = {
    Status.too_few: "It needs more complete rows than coefficients. Leave out the covariate with most missing values."
}
filling_method = partial(
    method, topic="missing", takes_missing=True, fills_missing=True, remedies=REMEDIES, checks=Checks(baseline="ols")
)


@dataclass(frozen=True)
class IncompleteTable:
    """The covariates and then y as (R, k, n) `values`, with 0 where they are not `observed`."""

    values: Array
    observed: Array

    @classmethod
    def of(cls, sample: Sample) -> "IncompleteTable":
        values = np.empty((sample.replicates, sample.k, sample.n))
        values[:, :RESPONSE] = sample.x.mT
        values[:, RESPONSE] = sample.y
        observed = ~np.isnan(values)
        return cls(np.where(observed, values, 0.0), observed)

    @cached_property
    def complete(self) -> Array:
        """(R, n) the rows in which everything is observed."""
        return np.all(self.observed, axis=1)

    @cached_property
    def kept(self) -> Array:
        """(R, n) the rows in which something is observed; the others are dropped."""
        return np.any(self.observed, axis=1)

    @property
    def missing(self) -> Array:
        """(R, k, n) the missing values of the kept rows."""
        return self.kept[:, None] & ~self.observed

    @property
    def df(self) -> Array:
        """(R,) complete rows less coefficients."""
        return self.complete.sum(axis=1) - self.values.shape[1]

    @cached_property
    def means(self) -> Array:
        """(R, k, 1) observed means."""
        return self.values.sum(axis=2, keepdims=True) / self.observed.sum(axis=2, keepdims=True)

    def filled_with(self, guesses: Array) -> Array:
        """(R, k, n) the table with the `guesses` in place of its missing values."""
        return np.where(self.observed, self.values, guesses)

    def refit(self, filled: Array, rows: Array, df: Array, scores: bool = False) -> Estimates:
        """Least squares of y on x over the `rows` (R, n) of a `filled` table, with the SSE on `df`."""
        fit, n = regress(filled, RESPONSE, rows), rows.sum(axis=1)
        estimates = fit.estimates(df)
        return replace(
            estimates,
            status=first_of((self.df <= 0, Status.too_few), otherwise=estimates.status),
            n=n,
            scores=fit.scores(n) if scores else None,
            rows={"filled": np.where(rows[:, None], filled, np.nan).mT},
        )

    def complete_case(self, scores: bool = False) -> Estimates:
        return self.refit(self.values, self.complete, self.df, scores)


def regress(table: Array, target: int, rows: Array) -> LeastSquares:
    """One variable of `table` (R, k, n) on all the others, over `rows`."""
    return least_squares(others(table, target), table[:, target], rows.astype(float))


def others(table: Array, target: int) -> Array:
    """(R, n, k − 1) all variables but one."""
    return np.delete(table, target, axis=1).mT
