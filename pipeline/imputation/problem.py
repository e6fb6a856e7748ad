"""What one step of the chained equations works on: a variable to impute, in T tables at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.core.sample import Array


@dataclass(frozen=True)
class Problem:
    x: Array
    """(T, n, p) the predictors, as they are filled so far, without an intercept."""
    y: Array
    """(T, n) the variable. Every row holds a number, and only those with a weight count."""
    weights: Array
    """(T, n) 0 in the rows that the model must not learn from, and 1 on average in the others."""
    missing: Array
    """(T, n) True in the rows that need a value."""
    relative_sd: Array | float = 1.0
    """(T, n) each row's error SD over σ."""

    @property
    def observed(self) -> Array:
        """(T, n) True in the rows that the model learns from."""
        return self.weights > 0


@dataclass(frozen=True)
class Noise:
    """Random numbers for T tables, of which each data set has the same number in a row, from its own stream."""

    streams: Sequence[np.random.Generator]
    tables_each: int

    def normal(self, count: int) -> Array:
        """(T, count)"""
        draws = np.empty((len(self.streams), self.tables_each, count))
        for stream, own in zip(self.streams, draws, strict=True):
            stream.standard_normal(out=own)
        return draws.reshape(-1, count)

    def uniform(self, count: int) -> Array:
        """(T, count) from 0 up to, and not including, 1."""
        draws = np.empty((len(self.streams), self.tables_each, count))
        for stream, own in zip(self.streams, draws, strict=True):
            stream.random(out=own)
        return draws.reshape(-1, count)

    def chi_square(self, df: Array) -> Array:
        """(T,) on the degrees of freedom (T,) of each data set's first table."""
        first = df[:: self.tables_each].tolist()
        return np.concatenate(
            [stream.chisquare(own, self.tables_each) for stream, own in zip(self.streams, first, strict=True)]
        )


def choose(weights: Array, uniform: Array) -> Array:
    """A position on the first axis of `weights`, drawn in proportion to them with the numbers `uniform`."""
    threshold = uniform * weights.sum(axis=0)
    position, cumulative = np.zeros(uniform.shape, np.intp), np.zeros(uniform.shape)
    for weight in weights[:-1]:
        cumulative += weight
        position += cumulative <= threshold
    return position
