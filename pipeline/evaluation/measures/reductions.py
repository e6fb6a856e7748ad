"""The ways in which values per replicate become one number with its Monte Carlo standard error (MCSE).

Each takes the replicates a chunk at a time, and leaves out those that are NaN. R counts the rest.
"""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from pipeline.core.sample import Array
from pipeline.evaluation.measures.moments import FourMoments, JointMoments, Moments, Ratio, Value
from pipeline.evaluation.measures.order_statistics import median
from pipeline.evaluation.measures.scratch_file import Column, Spool

ROUNDING = 1e-12
"""A ratio without Monte Carlo error that is this close to 1 is 1."""


class Reduction(ABC):
    is_share: ClassVar[bool] = False
    """Whether the result is a binomial proportion."""

    @abstractmethod
    def __init__(self, spool: Spool) -> None:
        """`spool` is for the reductions that have to read their values twice."""

    @abstractmethod
    def add(self, values: Array) -> None:
        """`values` is (R,), or (c, R) for a reduction that takes c values of each replicate."""

    @abstractmethod
    def result(self) -> Value: ...


class Mean(Reduction):
    """MCSE: sd/√R."""

    def __init__(self, spool: Spool) -> None:
        self.moments = Moments()

    def add(self, values: Array) -> None:
        self.moments.add(values)

    def result(self) -> Value:
        return self.moments.mean()


class RootMean(Mean):
    """√mean. MCSE: that of the mean, over twice the root."""

    def result(self) -> Value:
        return self.moments.mean().root()


class Share(Mean):
    """The mean q of values that are 0 or 1. MCSE: √(q(1 − q)/R)."""

    is_share = True

    def result(self) -> Value:
        return self.moments.share()


class StandardDeviation(Reduction):
    """MCSE: from the fourth moment. For normal values it is sd/√(2(R − 1)), which heavy tails make too small."""

    def __init__(self, spool: Spool) -> None:
        self.moments = FourMoments()

    def add(self, values: Array) -> None:
        self.moments.add(values)

    def result(self) -> Value:
        return self.moments.variance().root()


class Median(Reduction):
    """Of values that are not negative. MCSE: from the order statistics around it."""

    def __init__(self, spool: Spool) -> None:
        self.column = Column(spool)

    def add(self, values: Array) -> None:
        self.column.add(values)

    def result(self) -> Value:
        return median(self.column.chunks)


class RatioOfMeans(Reduction):
    """mean(a)/mean(b). MCSE: the paired delta method."""

    def __init__(self, spool: Spool) -> None:
        self.ratio = Ratio()

    def add(self, values: Array) -> None:
        self.ratio.add(*values)

    def result(self) -> Value:
        return self.ratio.value()


def _less_one(ratio: Value) -> Value:
    if ratio.mcse == 0 and abs(ratio.value - 1) < ROUNDING:
        return ratio._replace(value=0.0)
    return ratio._replace(value=ratio.value - 1)


class ExcessOfVariance(Reduction):
    """var(a)/var(b) − 1. MCSE: the paired delta method.

    For normal values with correlation ρ that is Morris, White and Crowther's 2·var(a)/var(b)·√((1 − ρ²)/(R − 1)).
    """

    def __init__(self, spool: Spool) -> None:
        self.moments = JointMoments()

    def add(self, values: Array) -> None:
        self.moments.add(*values)

    def result(self) -> Value:
        return _less_one(self.moments.variance_over_variance())


class ExcessOfRootMean(ExcessOfVariance):
    """√mean(a)/sd(b) − 1. MCSE: the paired delta method.

    Where b is normal and independent of a, that is Morris, White and Crowther's
    √mean(a)/sd(b)·√(var(a)/(4R·mean(a)²) + 1/(2(R − 1))).
    """

    def result(self) -> Value:
        return _less_one(self.moments.mean_over_variance().root())


class ShareHoldingTheMean(Reduction):
    """The share q of the intervals from `low` to `high` that hold the mean of `centre`. MCSE: √(q(1 − q)/R)."""

    is_share = True

    def __init__(self, spool: Spool) -> None:
        self.centre, self.low, self.high = Moments(), Column(spool), Column(spool)

    def add(self, values: Array) -> None:
        centre, low, high = values
        defined = ~np.isnan(values).any(axis=0)
        self.centre.add(centre)
        self.low.add(low[defined])
        self.high.add(high[defined])

    def result(self) -> Value:
        mean, holding = self.centre.mean().value, Moments()
        for low, high in zip(self.low.chunks(), self.high.chunks(), strict=True):
            holding.add(((low <= mean) & (mean <= high)).astype(float))
        return holding.share()
