"""The steps of a cycle: which variable each data set must impute, and as what kind."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pipeline.core.dataset import DataSet, Variable
from pipeline.core.roles import ROLES
from pipeline.core.sample import Array, Replicated


def active_rows(data: DataSet) -> Array:
    """(R, n) False for a row that imputation cannot make an observation of.

    Such a row lacks a binomial or censored response, or its weight or its number of trials is missing or 0.
    """
    response = data.response
    active = np.ones(response.values.shape, bool)
    if response.kind != "continuous":
        active &= ~np.isnan(response.values)
    for name, values in data.roles.items():
        if ROLES[name].of_size_zero:
            active &= values > 0
        elif ROLES[name].describes_response:
            active &= ~np.isnan(values)
    return active


def lacks_values(data: DataSet) -> Array:
    """(R,) whether there is anything to impute for the fit."""
    incomplete = np.isnan(data.response.values) | np.isnan(data.x).any(axis=2)
    return (incomplete & active_rows(data)).any(axis=1)


@dataclass(frozen=True)
class Target(Replicated):
    """One variable, in the r data sets in which it has missing values and is of one kind."""

    position: int
    """Among the variables. The response comes after them."""
    name: str
    replicates: Array
    """(r,)"""
    missing: Array
    """(r, n) the rows to fill."""
    weights: Array
    """(r, n) 0 in the rows that its model must not learn from, and 1 on average in the others."""
    relative_sd: Array | None
    """(r, n) each row's error SD over σ, where the rows' weights say so."""
    levels: Array | None
    """(r, K) the values that a discrete variable can take; None for a continuous one."""


def targets_of(
    variable: Variable, position: int, values: Array, missing: Array, weights: Array, row_precision: Array | None
) -> Iterator[Target]:
    """The steps for one variable. Whether a number has just two values is judged in each data set.

    The arrays are (R, n). `weights` is 0 in the rows that no model learns from.
    """
    weights = np.where(missing, 0.0, weights)
    observed = weights > 0
    mean_weight = weights.sum(axis=1, keepdims=True) / observed.sum(axis=1, keepdims=True)
    incomplete = np.any(missing, axis=1) & np.any(observed, axis=1)

    def target(chosen: Array, levels: Array | None) -> Iterator[Target]:
        if len(index := np.flatnonzero(incomplete & chosen)):
            yield Target(
                position,
                variable.name,
                index,
                missing[index],
                weights[index] / mean_weight[index],
                None if row_precision is None else np.sqrt(mean_weight / np.where(missing, row_precision, 1.0))[index],
                None if levels is None else levels[index],
            )

    if variable.kind == "categorical":
        yield from target(incomplete, np.tile(np.arange(len(variable.levels), dtype=float), (len(values), 1)))
        return
    low = np.where(observed, values, np.inf).min(axis=1, keepdims=True)
    high = np.where(observed, values, -np.inf).max(axis=1, keepdims=True)
    two_valued = (~observed | (values == low) | (values == high)).all(axis=1) & (low < high)[:, 0]
    yield from target(two_valued, np.hstack([low, high]))
    yield from target(~two_valued, None)
