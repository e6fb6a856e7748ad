"""Tells residuals that are rounding error from real ones, so that an exact fit is known for one."""

import numpy as np

from pipeline.core.sample import Array
from pipeline.numerics.linalg import EPS
from pipeline.numerics.medians import median_of_nonzero

RESOLUTION = 1e-11
"""The share of a typical response below which a residual may be the rounding of an iterative fit."""
ON_PLANE = 100
"""In an exact fit, a row lies on the plane when its residual is within this many zero scales."""
NOISE_IN_STEP = 1e-3
"""A step of this many zero scales is rounding, and ends an iteration whatever its tolerance."""


def zero_scale(y: Array, centre: Array) -> Array:
    """(R,) the scale below which residuals are rounding error, for a response y (R, n) that has lost its `centre`.

    It rests on a median, so outliers do not raise it.
    """
    return RESOLUTION * median_of_nonzero(np.abs(y)) + 2 * EPS * np.abs(centre)
