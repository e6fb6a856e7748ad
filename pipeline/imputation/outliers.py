"""Finds the gross outliers, which would otherwise bend the imputation models before a robust estimator sees them."""

from dataclasses import dataclass

import numpy as np

from pipeline.core.dataset import DataSet
from pipeline.core.sample import Array
from pipeline.numerics.linalg import project
from pipeline.numerics.medians import MAD_TO_SD

CUTOFF = 3.0
"""In robust SDs. Normal errors exceed it in 0.3% of the rows."""
ROWS_PER_COEFFICIENT = 5
"""With fewer complete rows than this, a robust fit cannot tell an outlier from chance."""


@dataclass(frozen=True)
class Outliers:
    flagged: Array
    """(R, n) True in the rows that no imputation model learns from."""
    typical_response: Array
    """(R, n) stands in for a flagged row's response when its covariates are imputed. Values that were drawn to match
    a wild response would make the row a leverage point."""
    screened: Array
    """(R,) False where the complete rows give no robust fit to judge by."""


def find_outliers(data: DataSet, coef: Array) -> Outliers:
    """Judge every row by `coef` (R, k), a robust fit to the complete rows.

    A row is an outlier when its residual exceeds 3σ̂. If it lacks covariates, that must hold whatever values, within
    those of the complete rows that fit, they may have. So the rule needs no model of them, nor of how they were lost.
    """
    k = coef.shape[1]
    x, y = np.broadcast_to(data.x, (data.replicates, *data.x.shape[1:])), data.response.values
    residuals = y - coef[:, :1] - project(x, coef[:, 1:])
    complete = ~np.isnan(residuals)
    centre = _median(residuals)
    # A robust fit can pass through k rows, so the k smallest residuals say nothing about σ.
    sigma = MAD_TO_SD * _median(np.abs(residuals - centre), skip=k)
    fits = np.abs(residuals - centre) <= CUTOFF * sigma

    contributions = x * coef[:, None, 1:]
    of_fitting_rows = np.where(fits[:, :, None], contributions, np.nan)

    def line_with(extreme: Array) -> Array:
        filled = np.where(np.isnan(contributions), extreme[:, None], contributions)
        return coef[:, :1] + centre + filled.sum(axis=2)

    lowest = line_with(np.fmin.reduce(of_fitting_rows, axis=1))
    highest = line_with(np.fmax.reduce(of_fitting_rows, axis=1))
    screened = (complete.sum(axis=1) >= ROWS_PER_COEFFICIENT * k) & (sigma[:, 0] > 0)
    flagged = (y < lowest - CUTOFF * sigma) | (y > highest + CUTOFF * sigma)
    return Outliers(flagged & screened[:, None], (lowest + highest) / 2, screened)


def _median(values: Array, skip: int = 0) -> Array:
    """(R, 1) the median of each row's numbers, without the `skip` smallest."""
    last = np.count_nonzero(~np.isnan(values), axis=1, keepdims=True) - 1
    middle = np.hstack([(skip + last) // 2, (skip + last + 1) // 2]).clip(0, values.shape[1] - 1)
    return np.take_along_axis(np.sort(values, axis=1), middle, axis=1).mean(axis=1, keepdims=True)
