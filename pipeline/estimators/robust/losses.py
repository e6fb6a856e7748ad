"""The ψ functions of the M-estimators, on residuals z = u/c in units of the cut-off.

These run in every step of every fit, so they work in place on the one array that each allocates.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pipeline.core.sample import Array

LOST_WEIGHT = 0.5
"""A row with a smaller final weight is pointed out to the user."""


@dataclass(frozen=True)
class Loss:
    weight: Callable[[Array], Array]
    """ψ(u)/u"""
    slope: Callable[[Array], Array]
    """ψ'(u)"""
    cutoff: float
    """The c that gives 95% efficiency at the normal distribution."""
    redescends: bool
    """ψ is 0 beyond the cut-off."""


def _huber_weight(z: Array) -> Array:
    """1/max(|z|, 1)"""
    size = np.abs(z)
    np.maximum(size, 1.0, out=size)
    return np.divide(1.0, size, out=size)


def _huber_slope(z: Array) -> Array:
    """1 inside the cut-off, and 0 beyond it."""
    return (np.abs(z) <= 1).astype(float)


def inside_cutoff(z: Array) -> Array:
    """1 − z² inside the cut-off, and 0 beyond it."""
    inside = np.square(z)
    np.subtract(1.0, inside, out=inside)
    return np.maximum(inside, 0.0, out=inside)


def _tukey_weight(z: Array) -> Array:
    """(1 − z²)² inside the cut-off, and 0 beyond it."""
    inside = inside_cutoff(z)
    return np.square(inside, out=inside)


def _tukey_slope(z: Array) -> Array:
    """(1 − z²)(1 − 5z²) inside the cut-off, and 0 beyond it."""
    inside = inside_cutoff(z)
    slope = 5 * inside
    slope -= 4
    return np.multiply(slope, inside, out=slope)


HUBER = Loss(_huber_weight, _huber_slope, 1.345, redescends=False)
TUKEY = Loss(_tukey_weight, _tukey_slope, 4.685, redescends=True)
