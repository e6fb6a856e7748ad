"""Sums of squares of models that differ between groups of rows, in O(n) memory.

In the notation of the manual, Z holds the groups' indicators, X̄ is X with each row at its group's mean, and
P_q is a separate polynomial of degree q in each covariate within each group.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pipeline.core.results import Status, Tests, by_key, first_of
from pipeline.core.sample import Array, Sample, pick
from pipeline.numerics.linalg import Basis, orthonormalise, remainder

RANK_TOLERANCE = 1e-7
"""As in R's `qr`, on columns centred within groups."""
TIED = 1e-9
"""A covariate this close to its group's mean, in standard deviations, is at that mean."""
ROUNDING_OF_SPREAD, ROUNDING_OF_MEAN = 1e-24, 1e-30
"""Sums of squares up to these shares of Σ(y − ȳ)² and of nȳ² are rounding error."""


class Squares(NamedTuple):
    """A sum of squares (R,) and its degrees of freedom."""

    ss: Array
    df: Array

    def __sub__(self, other: "Squares") -> "Squares":
        return Squares(np.maximum(self.ss - other.ss, 0.0), self.df - other.df)


def squares(values: Array, df: Array | int) -> Squares:
    return Squares(np.vecdot(values, values), np.atleast_1d(df))


@dataclass(frozen=True)
class Linear:
    """The model under test."""

    basis: Basis
    y: Array
    """(R, n) centred."""
    residuals: Array
    negligible: Array
    """(R,) sums of squares up to this are rounding error."""

    @classmethod
    def of(cls, sample: Sample) -> "Linear":
        basis, centre = Basis.of(sample.x), sample.y.mean(axis=1)
        y = sample.y - centre[:, None]
        negligible = ROUNDING_OF_SPREAD * np.vecdot(y, y) + ROUNDING_OF_MEAN * sample.n * centre**2
        return cls(basis, y, remainder(basis.q, y), negligible)

    @cached_property
    def error(self) -> Squares:
        """SSE(X)"""
        _, k, n = self.basis.q.shape
        return squares(self.residuals, n - k)

    def f_test(self, numerator: Squares, denominator: Squares) -> Tests:
        from scipy.special import fdtrc  # kept out of the start-up of the other methods

        top = np.where(numerator.ss > self.negligible, numerator.ss, 0.0)
        bottom = np.where(denominator.ss > self.negligible, denominator.ss, 0.0)
        f = np.where(top > 0, (top / numerator.df) / (bottom / denominator.df), 0.0)
        status = first_of(
            (self.basis.singular, Status.singular),
            ((numerator.df < 1) | (denominator.df < 1), Status.too_few),
            (bottom == 0, Status.exact_fit),
        )
        p_value = fdtrc(numerator.df, denominator.df, f)
        return Tests(status, f, numerator.df, denominator.df, p_value, extras={"ss_num": top, "ss_den": bottom})


@dataclass(frozen=True)
class Grouped:
    """Replicates whose rows are sorted by group, with the same group `sizes`."""

    sample: Sample
    sizes: Array

    @cached_property
    def linear(self) -> Linear:
        return Linear.of(self.sample)

    @cached_property
    def starts(self) -> Array:
        return np.cumsum(self.sizes) - self.sizes

    def sums(self, values: Array) -> Array:
        """(..., M) the sum of `values` (..., n) in each group."""
        return np.add.reduceat(values, self.starts, axis=-1)

    def by_row(self, by_group: Array) -> Array:
        """(..., n) each row's value of `by_group` (..., M)."""
        return np.repeat(by_group, self.sizes, axis=-1)

    def centre(self, values: Array) -> Array:
        """The residuals of `values` (..., n) on Z."""
        return values - self.by_row(self.sums(values) / self.sizes)

    def within(self, y: Array) -> Squares:
        """SSE(Z)"""
        return squares(self.centre(y), self.sample.n - len(self.sizes))

    @cached_property
    def mean_basis(self) -> tuple[Array, Array]:
        """Orthonormal columns (R, k, M) for X̄, a row per group, and the lack-of-fit df M − r(X̄)."""
        columns = self.sums(self.linear.basis.q) / np.sqrt(self.sizes)
        dependent = orthonormalise(columns, RANK_TOLERANCE)[1]
        return columns, len(self.sizes) - (~dependent).sum(axis=1)

    def between(self, y: Array) -> Squares:
        """B = SSE(X̄) − SSE(Z)"""
        columns, df = self.mean_basis
        means = self.sums(y) / np.sqrt(self.sizes)
        return squares(remainder(columns, means), df)

    def with_x(self, residualise: Callable[[Array], Array], rank: Array | int) -> Squares:
        """SSE(X, A), given the function that takes (R, m, n) columns to their residuals on A, and r(A)."""
        columns = residualise(self.linear.basis.q[:, 1:])
        dependent = orthonormalise(columns, RANK_TOLERANCE)[1]
        left = residualise(self.linear.residuals[:, None])[:, 0]
        return squares(remainder(columns, left), self.sample.n - rank - (~dependent).sum(axis=1))

    def parallel(self) -> Squares:
        """SSE(X, Z)"""
        return self.with_x(self.centre, len(self.sizes))

    def polynomials(self, degree: int) -> Squares:
        """SSE(X, P_q), by Gram–Schmidt within all groups at once. P_q holds X."""
        x = np.ascontiguousarray(self.sample.x.mT)
        dx = self.centre(x - self.by_row(x[:, :, self.starts]))  # exactly 0 in a group of ties
        dx[np.abs(dx) < TIED * x.std(axis=2, keepdims=True)] = 0.0
        residuals, rank = self.centre(self.linear.residuals), np.full(len(x), len(self.sizes))
        units: list[Array] = []
        for power in range(1, degree + 1):
            for j in range(self.sample.p):
                unit, independent = self._orthonormal(dx[:, j] ** power, units)
                units.append(unit)
                residuals -= self._projection(residuals, unit)
                rank += independent.sum(axis=1)
        return squares(residuals, self.sample.n - rank)

    def _projection(self, values: Array, unit: Array) -> Array:
        """Of `values` (R, n), within each group, on a column that has length 1 or 0 there."""
        return unit * self.by_row(self.sums(unit * values))

    def _orthonormal(self, column: Array, units: list[Array]) -> tuple[Array, Array]:
        """What Z and the `units` leave of a column, at length 1 in each group, and the groups (R, M) where any is."""
        before = self.sums(column * column)
        for _ in range(2):  # the second round removes the rounding of the first
            column = self.centre(column)
            for unit in units:
                column -= self._projection(column, unit)
        after = self.sums(column * column)
        independent = after > RANK_TOLERANCE**2 * before
        return column * self.by_row(np.where(independent, 1 / np.sqrt(after), 0.0)), independent


def by_groups(sample: Sample, labels: Array, test: Callable[[Grouped], Tests]) -> Tests:
    """Run `test` with the groups `labels` (R or 1, n), numbered from 0."""
    order = np.argsort(labels, axis=1, kind="stable")
    ordered = np.take_along_axis(labels, order, axis=1)

    def run(part: Sample, index: Array | slice) -> Tests:
        return test(Grouped(part, np.bincount(pick(ordered, index)[0])))

    tests = by_key(ordered, sample.rows(order), run)
    tests.rows["group"] = labels
    return tests
