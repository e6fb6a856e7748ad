"""Sums that grow a chunk of replicates at a time, and the estimates with Monte Carlo errors they give."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pipeline.core.sample import Array

Z95 = 1.959963984540054


class Value(NamedTuple):
    value: float
    mcse: float
    used: int

    def root(self) -> "Value":
        """The square root, with its error by the delta method."""
        root = math.sqrt(self.value) if self.value >= 0 else math.nan
        return Value(root, self.mcse / (2 * root) if root > 0 else self.mcse, self.used)


NOTHING = Value(math.nan, math.nan, 0)


class Moments:
    """Sums of the first four powers, taken about the first chunk's mean so that they do not cancel."""

    def __init__(self) -> None:
        self.count, self._origin, self._sums = 0, 0.0, np.zeros(4)

    def add(self, values: Array) -> None:
        """NaN stands for a replicate that has no such value."""
        values = values[~np.isnan(values)]
        if not len(values):
            return
        if not self.count:
            self._origin = float(values.mean())
        d = values - self._origin
        squares = d * d
        self._sums += (d.sum(), squares.sum(), (squares * d).sum(), (squares * squares).sum())
        self.count += len(values)

    def _central(self) -> tuple[float, float, float]:
        """The mean, and the second and fourth moments about it."""
        m1, m2, m3, m4 = self._sums / self.count
        return (self._origin + m1, max(m2 - m1**2, 0.0), max(m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4, 0.0))

    def mean(self) -> Value:
        if not self.count:
            return NOTHING
        mean, m2, _ = self._central()
        return Value(mean, math.sqrt(m2 / (self.count - 1)) if self.count > 1 else math.nan, self.count)

    def share(self) -> Value:
        """The mean of values that are 0 or 1."""
        if not self.count:
            return NOTHING
        q = round(self._central()[0] * self.count) / self.count
        return Value(q, math.sqrt(q * (1 - q) / self.count), self.count)

    def sd(self) -> Value:
        """Its error comes from the fourth moment: sd/√(2(R − 1)) is too small under heavy tails."""
        r = self.count
        if r < 2:
            return Value(math.nan, math.nan, r)
        _, m2, m4 = self._central()
        return Value(m2 * r / (r - 1), math.sqrt(max(m4 - m2**2 * (r - 3) / (r - 1), 0.0) / r), r).root()


@dataclass
class Ratio:
    """mean(a)/mean(b) on the replicates that have both."""

    count: int = 0
    a: float = 0.0
    b: float = 0.0
    aa: float = 0.0
    bb: float = 0.0
    ab: float = 0.0

    def add(self, a: Array, b: Array) -> None:
        both = ~(np.isnan(a) | np.isnan(b))
        a, b = a[both], b[both]
        self.count += len(a)
        self.a += a.sum()
        self.b += b.sum()
        self.aa += (a * a).sum()
        self.bb += (b * b).sum()
        self.ab += (a * b).sum()

    def value(self) -> Value:
        """By the delta method, paired."""
        r = self.count
        if r < 2:
            return Value(math.nan, math.nan, r)
        if not self.b:
            return Value(math.inf if self.a else 1.0, math.nan if self.a else 0.0, r)
        ratio = self.a / self.b
        squares = self.aa - 2 * ratio * self.ab + ratio**2 * self.bb
        if squares < 1e-14 * self.aa:  # rounding error, between methods that agree by construction
            squares = 0.0
        return Value(ratio, math.sqrt(squares * r / (r - 1)) / self.b, r)
