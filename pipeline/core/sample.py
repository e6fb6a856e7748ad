"""R data sets of the same shape, as every method receives them."""

from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np

Array = np.ndarray
ResponseKind = str
"""One of the `kinds` of a family: "continuous", "censored" or "binomial"."""
Side = Literal["right", "left"]


class Replicated:
    """Base of dataclasses whose arrays lead with a replicate axis, of length R or, if shared, 1."""

    def take(self, index: Array | slice) -> Self:
        """The chosen replicates. Shared arrays stay shared; a slice gives views."""
        chosen = object.__new__(type(self))
        for name, value in vars(self).items():
            chosen.__dict__[name] = pick(value, index) if isinstance(value, np.ndarray) else value
        return chosen


def pick(values: Array, index: Array | slice) -> Array:
    """`values[index]` for a slice or indices, unless all replicates share `values`."""
    if len(values) == 1:
        return values
    return values[index] if isinstance(index, slice) else values.take(index, axis=0)


def take_rows(values: Array, index: Array) -> Array:
    """The rows `index` (R or 1, m) of each replicate of `values`, which is (R or 1, n) or (R or 1, n, v)."""
    if len(index) == 1:
        return values.take(index[0], axis=1)
    if values.ndim == 3:
        index = index[:, :, None]
    return np.take_along_axis(values, index, axis=1)


@dataclass(frozen=True)
class Sample(Replicated):
    """Any array but `y` may have a leading axis of 1, when the replicates share it. NaN marks a missing value."""

    x: Array
    """(R, n, p) covariates, without the intercept."""
    y: Array
    """(R, n) response, or number of events."""
    event: Array | None = None
    """(R, n) 1 where y was observed, 0 where it is censored."""
    trials: Array | None = None
    """(R, n) trials per row."""
    weights: Array | None = None
    """(R, n) inverse variances, up to a factor."""
    groups: Array | None = None
    """(R, n) numeric codes of groups of near replicates."""
    variables: Array | None = None
    """(R, n, v) the variables that the columns of x were made from, when they differ from x."""
    position: Array | None = None
    """(R, n) each row's index before incomplete rows were dropped, when any were."""
    prevalence: Array | None = None
    """(R,) the population's event rate."""
    side: Side = "right"
    """The true value of a censored response is larger on the right, and smaller on the left."""

    @property
    def replicates(self) -> int:
        return len(self.y)

    @property
    def n(self) -> int:
        return self.y.shape[1]

    @property
    def p(self) -> int:
        return self.x.shape[2]

    @property
    def k(self) -> int:
        return self.p + 1

    @property
    def by_row(self) -> dict[str, Array]:
        """The arrays that have a row axis."""
        return {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray) and value.ndim > 1}

    def complete(self) -> Array:
        """(R, n) True where a row has no missing value."""
        incomplete = np.isnan(self.y)
        for values in self.by_row.values():
            missing = np.isnan(values)
            if missing.any():
                incomplete |= missing if values.ndim == 2 else missing.any(axis=2)
        return ~incomplete

    def rows(self, index: Array) -> "Sample":
        """The rows `index`, of shape (R or 1, m), of each replicate, in that order."""
        chosen: dict[str, Any] = {name: take_rows(values, index) for name, values in self.by_row.items()}
        return replace(self, **chosen)

    def in_canonical_order(self) -> tuple["Sample", Array]:
        """The rows sorted by y and then by x, and that order (R, n): seeded methods start from this."""
        keys = np.broadcast_arrays(*self.x.transpose(2, 0, 1)[::-1], self.y)
        order = np.lexsort(keys)
        return self.rows(order), order
