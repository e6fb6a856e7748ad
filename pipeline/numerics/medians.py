"""Medians of each row of (R, n). Sorting short rows is several times as fast as `np.median`."""

import numpy as np

from pipeline.core.sample import Array

MAD_TO_SD = 1.4826
"""Makes the median absolute deviation estimate the standard deviation of a normal distribution."""
SHORT_ROW = 400
"""Below this length a maximum is quicker across the replicates than along each row."""


def _middle(ordered: Array) -> Array:
    n = ordered.shape[1]
    return (ordered[:, (n - 1) // 2] + ordered[:, n // 2]) / 2


def median(values: Array) -> Array:
    return _middle(np.sort(values, axis=1))


def median_of_nonzero(sizes: Array) -> Array:
    """The lower median along the last axis of the `sizes` that are above 0; 0 where none is."""
    middle = (sizes.shape[-1] - 1 + (sizes == 0).sum(axis=-1, keepdims=True)) // 2
    return np.take_along_axis(np.sort(sizes), middle, axis=-1)[..., 0]


def median_deviation(values: Array) -> Array:
    """(R,) med|v − med(v)|, from one sort.

    In sorted values the distances fall towards the middle and then rise. Pairing the two runs puts the nearer
    half of all distances in the pairs' minima and the farther half in their maxima.
    """
    ordered, n = np.sort(values, axis=1), values.shape[1]
    middle = _middle(ordered)[:, None]
    short = n < SHORT_ROW
    below = np.subtract(middle, ordered[:, : (n + 1) // 2], order="F" if short else "C")
    above = np.subtract(ordered[:, n // 2 :], middle, order="F" if short else "C")
    farther = np.maximum(below, above).min(axis=1)
    if n % 2:  # the median is in both runs, which moves every distance up one place
        return farther
    return (np.minimum(below, above, out=below).max(axis=1) + farther) / 2
