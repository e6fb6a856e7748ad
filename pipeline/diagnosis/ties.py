"""A response in which many rows have one value, such as 0.

A robust fit looks for the tightest half of the rows. It can take the tied rows for that, and all others for outliers.
"""

import numpy as np

from pipeline.core.sample import Array
from pipeline.diagnosis.lines import rounding

MANY_TIES = 0.3
"""The share of the rows that must have the value."""
ON_THE_TIES = 0.2
"""A fit rests on the tied rows when their typical residual is below this share of that of the other rows."""


def tied_rows(y: Array) -> Array:
    """(n,) the rows with the commonest value if they are many, and not all; else none."""
    values, counts = np.unique(y, return_counts=True)
    if not max(MANY_TIES * len(y), 2) < counts.max() < len(y):
        return np.zeros(len(y), bool)
    return np.asarray(y == values[counts.argmax()])


def rests_on_ties(y: Array, residuals: Array) -> bool:
    tied, size = tied_rows(y), np.abs(residuals)
    if not tied.any():
        return False
    return bool(max(np.median(size[tied]), rounding(y)) < ON_THE_TIES * np.median(size[~tied]))
