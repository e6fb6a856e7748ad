"""Which auxiliary columns cannot help to impute a data set, or would do harm.

A column that is left out takes no part at all, so the result is the one without it, random numbers included.
"""

from collections.abc import Iterator, Sequence
from enum import IntEnum

import numpy as np

from pipeline.core.dataset import DataSet
from pipeline.core.sample import Array
from pipeline.imputation.predictors import own_features, taking_part
from pipeline.imputation.targets import active_rows
from pipeline.numerics.linalg import Basis, remainder

COPY = 0.99
"""The multiple correlation from which a column counts as a copy. It is the `maxcor` of mice's `remove.lindep`."""
FEWEST_DF = 5
"""With fewer residual degrees of freedom, an unrelated column would reach that correlation too often by chance."""
FORGOTTEN = 0.05


class Use(IntEnum):
    kept = 0
    constant = 1
    """It has one value in all the rows that the imputation models learn from."""
    copy = 2
    """It follows from other variables, and is missing together with one of them. Each would be imputed from the
    other, and both would stay at their starting values."""
    absent = 3
    """It is missing in every row that has something to impute, so it says nothing about those rows."""


def uses_of(data: DataSet, auxiliary: Sequence[str]) -> dict[str, Array]:
    """For each auxiliary column that no term uses, its `Use` in each data set (R,)."""
    in_model = taking_part(data, ())
    active = active_rows(data)
    values = np.broadcast_to(data.values, (*active.shape, len(data.variables)))
    model = np.concatenate([values[:, :, in_model], data.response.values[:, :, None]], axis=2)
    to_impute = np.isnan(model) & active[:, :, None]
    learnt_from = (active[:, :, None] & ~to_impute & to_impute.any(axis=1, keepdims=True)).any(axis=2)
    others = np.concatenate([np.broadcast_to(data.x, (*active.shape, data.x.shape[2])), model], axis=2)

    uses = {}
    for j in taking_part(data, auxiliary)[len(in_model) :]:
        observed = active & ~np.isnan(values[:, :, j])
        columns = [feature.evaluate(values) for feature in own_features(data.variables[j], j)]
        missing_together = (active & ~observed & np.isnan(others).any(axis=2)).any(axis=1)
        use = np.select(
            [
                is_constant(values[:, :, j], observed & learnt_from),
                missing_together & (_unexplained(others, columns, observed) <= 1 - COPY**2),
                ~(observed & to_impute.any(axis=2)).any(axis=1),
            ],
            [Use.constant, Use.copy, Use.absent],
            Use.kept,
        )
        uses[data.variables[j].name] = use
        others = np.dstack([others, *(np.where((use == Use.kept)[:, None], column, 0.0) for column in columns)])
    return uses


def with_same_auxiliary(data: DataSet, auxiliary: Sequence[str]) -> Iterator[tuple[Array, tuple[str, ...]]]:
    """Groups of replicates, each with the auxiliary columns that are kept in all of them."""
    if not auxiliary or not (uses := uses_of(data, auxiliary)):
        yield np.arange(data.replicates), ()
        return
    is_kept = np.stack([use == Use.kept for use in uses.values()], axis=1)
    for pattern in np.unique(is_kept, axis=0):
        kept = tuple(name for name, keep in zip(uses, pattern, strict=True) if keep)
        yield np.flatnonzero((is_kept == pattern).all(axis=1)), kept


def is_constant(values: Array, rows: Array) -> Array:
    """(R,) whether the `values` (R, n) have exactly one value in the chosen `rows` (R, n)."""
    return np.where(rows, values, np.inf).min(axis=1) == np.where(rows, values, -np.inf).max(axis=1)


def _unexplained(others: Array, columns: list[Array], observed: Array) -> Array:
    """(R,) the largest share of the variance of one of the `columns` (R, n) that `others` (R, n, p) do not predict.

    It is 1 − adjusted R², in the rows that have both; NaN if those are too few.
    """
    complete = observed & np.isfinite(others).all(axis=2)
    basis = Basis.of(np.where(complete[:, :, None], others, 0.0), complete.astype(float))
    rows = complete.sum(axis=1)
    df = rows - np.count_nonzero(~basis.dependent, axis=1)
    largest = np.where(df >= FEWEST_DF, 0.0, np.nan)
    for column in columns:
        centred = remainder(basis.q[:, :1], np.where(complete, column, 0.0))
        residuals = remainder(basis.q, centred)
        variance = np.vecdot(centred, centred) / (rows - 1)
        largest = np.maximum(largest, np.where(variance > 0, np.vecdot(residuals, residuals) / df / variance, 0.0))
    return largest


def cycles_needed(first: Array, second: Array) -> int:
    """Until two variables (n,) keep under `FORGOTTEN` of their starting values, in the rows where both are missing.

    Each is drawn from the other, so a cycle keeps about the share r² of them.
    """
    if not (np.isnan(first) & np.isnan(second)).any():
        return 1
    kept = 1 - _unexplained(first[None, :, None], [second[None]], ~np.isnan(second[None]))[0]
    return int(np.ceil(np.log(FORGOTTEN) / np.log(min(kept, COPY**2)))) if kept > FORGOTTEN else 1
