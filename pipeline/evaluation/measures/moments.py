"""Sums that grow a chunk of replicates at a time, and the estimates with Monte Carlo errors that they give."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pipeline.core.sample import Array

Z95 = 1.959963984540054
CANCELLED = 1e-14
"""A variance this small, relative to the terms that it is the sum of, is rounding error.

It arises between methods that agree by construction, whose ratio has no Monte Carlo error.
"""


class Value(NamedTuple):
    value: float
    mcse: float
    """The Monte Carlo standard error."""
    used: int
    """The number of replicates behind it."""

    def root(self) -> "Value":
        """The square root, with its error by the delta method."""
        if not self.value >= 0:
            return Value(math.nan, self.mcse, self.used)
        if self.value == 0:
            return self
        root = math.sqrt(self.value)
        return Value(root, self.mcse / (2 * root), self.used)

    def interval(self) -> tuple[float, float]:
        """The 95% Monte Carlo interval."""
        return self.value - Z95 * self.mcse, self.value + Z95 * self.mcse


NOTHING = Value(math.nan, math.nan, 0)


class Moments:
    """Sums of the first two powers, taken about the first chunk's mean so that they do not cancel."""

    def __init__(self) -> None:
        self.count = 0
        self._origin = self._sum = self._squares = 0.0

    def add(self, values: Array) -> None:
        """NaN stands for a replicate that has no such value."""
        if (missing := np.isnan(values)).any():
            values = values[~missing]
        if not len(values):
            return
        if not self.count:
            self._origin = values.sum() / len(values)
        self._add_powers(values - self._origin)
        self.count += len(values)

    def _add_powers(self, d: Array) -> None:
        self._sum += d.sum()
        self._squares += (d * d).sum()

    def _second(self) -> float:
        """The second moment about the mean."""
        return max(self._squares / self.count - (self._sum / self.count) ** 2, 0.0)

    def mean(self) -> Value:
        """With the error sd/√R."""
        if not self.count:
            return NOTHING
        mean = self._origin + self._sum / self.count
        if self.count == 1:
            return Value(mean, math.nan, 1)
        return Value(mean, math.sqrt(self._second() / (self.count - 1)), self.count)

    def share(self) -> Value:
        """The mean q of values that are 0 or 1, with the error √(q(1 − q)/R)."""
        if not self.count:
            return NOTHING
        q = round(self._origin * self.count + self._sum) / self.count
        return Value(q, math.sqrt(q * (1 - q) / self.count), self.count)


class FourMoments(Moments):
    """With the third and fourth powers too, which the error of a variance needs."""

    def __init__(self) -> None:
        super().__init__()
        self._cubes = self._fourths = 0.0

    def _add_powers(self, d: Array) -> None:
        super()._add_powers(d)
        squares = d * d
        self._cubes += (squares * d).sum()
        self._fourths += (squares * squares).sum()

    def _fourth(self) -> float:
        """The fourth moment about the mean."""
        m1, m2, m3, m4 = (total / self.count for total in (self._sum, self._squares, self._cubes, self._fourths))
        return max(m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4, 0.0)

    def variance(self) -> Value:
        """With the error √((m₄ − m₂²(R − 3)/(R − 1))/R), which does not assume that the values are normal."""
        r = self.count
        if r < 2:
            return Value(math.nan, math.nan, r)
        m2, m4 = self._second(), self._fourth()
        return Value(m2 * r / (r - 1), math.sqrt(max(m4 - m2**2 * (r - 3) / (r - 1), 0.0) / r), r)


def in_both(a: Array, b: Array) -> tuple[Array, Array]:
    """The replicates for which neither is NaN."""
    lacking = np.isnan(a) | np.isnan(b)
    if lacking.any():
        return a[~lacking], b[~lacking]
    return a, b


@dataclass
class Ratio:
    """mean(a)/mean(b), on the replicates that have both."""

    count: int = 0
    a: float = 0.0
    b: float = 0.0
    aa: float = 0.0
    bb: float = 0.0
    ab: float = 0.0

    def add(self, a: Array, b: Array) -> None:
        a, b = in_both(a, b)
        self.count += len(a)
        self.a += a.sum()
        self.b += b.sum()
        self.aa += (a * a).sum()
        self.bb += (b * b).sum()
        self.ab += (a * b).sum()

    def value(self) -> Value:
        """With the error of the paired delta method, sd(a − ratio·b)/(√R·mean(b))."""
        r = self.count
        if r < 2:
            return Value(math.nan, math.nan, r)
        if not self.b:
            return Value(math.inf, math.nan, r) if self.a else Value(1.0, 0.0, r)
        ratio = self.a / self.b
        squares = self.aa - 2 * ratio * self.ab + ratio**2 * self.bb
        if squares < CANCELLED * self.aa:
            squares = 0.0
        return Value(ratio, math.sqrt(squares * r / (r - 1)) / self.b, r)


class JointMoments:
    """The first four moments of two values and their products, on the replicates that have both."""

    def __init__(self) -> None:
        self.count = 0
        self._origins = (0.0, 0.0)
        self._products = np.zeros((5, 5))
        """Sums of the products of 1, a, a², b and b², with a and b taken about their origins."""

    def add(self, a: Array, b: Array) -> None:
        a, b = in_both(a, b)
        if not len(a):
            return
        if not self.count:
            self._origins = (float(a.mean()), float(b.mean()))
        a, b = a - self._origins[0], b - self._origins[1]
        powers = np.array([np.ones(len(a)), a, a * a, b, b * b])
        self._products += np.einsum("ir,jr->ij", powers, powers)  # not BLAS, whose sums depend on its threads
        self.count += len(a)

    def variance_over_variance(self) -> Value:
        """var(a)/var(b)"""
        return self._over_variance(self._squared_deviation(at=1))

    def mean_over_variance(self) -> Value:
        """mean(a)/var(b)"""
        return self._over_variance(np.array([self._origins[0], 1, 0, 0, 0]))

    def _squared_deviation(self, at: int) -> Array:
        """The weights on 1, a, a², b and b² that give (v − v̄)²·R/(R − 1), for the value v in the place `at`."""
        weights = np.zeros(5)
        if self.count > 1:
            mean = self._products[0, at] / self.count
            weights[[0, at, at + 1]] = mean**2, -2 * mean, 1
            weights *= self.count / (self.count - 1)
        return weights

    def _over_variance(self, above: Array) -> Value:
        """A variance is a mean of squared deviations, so this is a ratio of two means."""
        below, sums = self._squared_deviation(at=3), self._products
        if self.count > 1 and not below @ sums[0] > 0:
            return NOTHING
        return Ratio(
            self.count,
            a=above @ sums[0],
            b=below @ sums[0],
            aa=above @ sums @ above,
            bb=below @ sums @ below,
            ab=above @ sums @ below,
        ).value()
