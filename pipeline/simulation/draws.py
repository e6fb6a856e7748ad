"""Simulated data: as they pass from the generator through the defects, and as the methods get them.

Every array leads with an axis of R replicates. Any but y may have the length 1 there, when the replicates share it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from pipeline.core.dataset import DataSet, Variable
from pipeline.core.sample import Array, Replicated, ResponseKind, Side

Arrays = dict[str, Array]
"""Fields of a `Draw` by name, as they are stored."""


@dataclass(frozen=True)
class Layout:
    """What a scenario's data are like, which decides the defects and methods that can take them."""

    n: int
    variables: tuple[Variable, ...]
    response: ResponseKind = "continuous"
    side: Side = "right"
    provides: frozenset[str] = frozenset()
    """The columns and true values that methods can be given, such as weights and sigma."""

    @property
    def names(self) -> list[str]:
        return [variable.name for variable in self.variables]


@dataclass(frozen=True)
class Draw(Replicated):
    """A value that a defect loses stays here, under its mask, so that later defects can still see it."""

    x: Array
    """(R, n, v) the values of the covariates."""
    y: Array
    """(R, n) the response, or the number of events."""
    coef: Array
    """(R, k) the true coefficients."""
    mean: Array
    """(R, n) the true mean of y, or the probability of an event."""
    event: Array | None = None
    """(R, n) 1 where y was observed, 0 where it is censored."""
    trials: Array | None = None
    weights: Array | None = None
    """(R, n) the true inverse variances, up to a factor."""
    groups: Array | None = None
    sigma: Array | None = None
    """(R,) the errors' true standard deviation, where it is known and the same in every row."""
    rho: Array | None = None
    """(R,) the errors' true autocorrelation."""
    prevalence: Array | None = None
    """(R,) the event rate before any thinning."""
    outlier_unit: Array | None = None
    """(R, n) or (R, 1) what the `size` of an outlier multiplies, where that is not `sigma`."""
    lost_x: Array | None = None
    """(R, n, v) True where a covariate is missing."""
    lost_y: Array | None = None
    """(R, n) True where the response is missing."""
    outlying: Array | None = None
    """(R, n) True where a row was made an outlier."""
    regular: Array | None = None
    """(R, n) in a mimic, the rows that are not far out in the covariates."""
    error: Array | None = None
    """(R,) why a replicate has no data, such as an exception in the user's generator; "" where it has."""

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> "Draw":
        return cls(**{item.name: arrays[item.name] for item in fields(cls) if item.name in arrays})

    def arrays(self) -> Arrays:
        return {name: values for name, values in vars(self).items() if values is not None}

    def changes_from(self, before: "Draw") -> Arrays:
        return {name: values for name, values in self.arrays().items() if values is not getattr(before, name)}

    def own_x(self) -> Array:
        """A copy of the covariates for each replicate, which a defect may change."""
        return np.broadcast_to(self.x, (len(self.y), *self.x.shape[1:])).copy()

    def with_failures(self, failures: Array | None) -> "Draw":
        """A replicate keeps the message of its first failure."""
        if failures is None:
            return self
        if self.error is not None:
            failures = np.where(self.error != "", self.error, failures)
        return replace(self, error=failures)


def join(blocks: Sequence[Arrays], count: int) -> Arrays:
    """One array per name from blocks of `count` replicates. What every replicate shares stays shared."""
    if any("error" in block for block in blocks):
        blocks = [{"error": np.full(count, "")} | block for block in blocks]
    joined = {}
    for name, first in blocks[0].items():
        parts = [block[name] for block in blocks]
        if name != "y" and len(first) == 1 and all(np.array_equal(part, first) for part in parts):
            joined[name] = first
        else:
            joined[name] = np.concatenate([np.broadcast_to(part, (count, *part.shape[1:])) for part in parts])
    return joined


@dataclass(frozen=True)
class Truth(Replicated):
    coef: Array
    """(R, k) the true coefficients of the fitted formula."""
    mean: Array
    """(R, n) the true mean of y, or the probability of an event, at the undamaged covariates."""
    sigma: Array | None = None
    rho: Array | None = None
    prevalence: Array | None = None
    regular: Array | None = None
    """(R, n) in a mimic, the rows that are not far out in the covariates."""


@dataclass(frozen=True)
class SimulatedData:
    observed: DataSet
    """What the methods get."""
    undamaged: DataSet
    truth: Truth
    outlying: Array | None = None
    """(R, n) True where a row was made an outlier."""
    error: Array | None = None
    """(R,) why a replicate has no data; "" where it has."""

    @property
    def replicates(self) -> int:
        return self.observed.replicates

    def take(self, index: Array | slice) -> "SimulatedData":
        return SimulatedData(
            self.observed.take(index),
            self.undamaged.take(index),
            self.truth.take(index),
            None
            if self.outlying is None
            else np.broadcast_to(self.outlying, self.observed.response.values.shape)[index],
            None if self.error is None else np.broadcast_to(self.error, self.replicates)[index],
        )


def linear_predictor(coef: Array, x: Array) -> Array:
    """(R, n) intercept + x'slopes, for `coef` (R or 1, k) and the design x (R or 1, n, p)."""
    return coef[:, :1] + (x @ coef[:, 1:, None])[:, :, 0]
