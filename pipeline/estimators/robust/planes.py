"""Candidates for the S-estimate, and the steps that lower their scale s, which solves Σρ(e/s) = (n − k)/2.

ρ is the bisquare loss with maximum 1, and z = e/(cs) a residual in units of its cut-off.
"""

from dataclasses import dataclass, replace

import numpy as np

from pipeline.core.results import Status
from pipeline.core.sample import Array, Replicated
from pipeline.estimators.robust.losses import inside_cutoff
from pipeline.estimators.robust.rounding import NOISE_IN_STEP
from pipeline.numerics.iteration import RUNNING
from pipeline.numerics.linalg import gram, solve_positive

S_CUTOFF = 1.54764
"""Gives the S-estimate its 50% breakdown point."""
DEGENERATE_PIVOT = 1e-14
"""A plane whose weighted rows leave a smaller pivot does not move."""
MOST_CELLS = 2_000_000
"""The numbers that a working array may hold."""
STRETCH = 1.9
"""A reweighting step still goes downhill at up to twice its length."""
LONGEST_LOG_STEP = 0.3
"""Newton's method changes log s by no more than this at a time, since Σρ levels off on both sides."""
LEAST_SLOPE = 0.01
"""Where Σρ is flatter than this in log s, as at an exact fit, its rounding must not move the scale."""


@dataclass
class Planes(Replicated):
    """Several planes for each replicate."""

    q: Array
    """(R, k, n) columns that span the design."""
    y: Array
    zero_scale: Array
    """(R,) no scale goes below this."""
    coordinates: Array
    """(R, planes, k) on q."""
    scale: Array
    """(R, planes)"""

    def residuals(self) -> Array:
        """(R, planes, n)"""
        fitted = self.coordinates @ self.q
        return np.subtract(self.y[:, None], fitted, out=fitted)

    def chosen(self, index: Array) -> "Planes":
        """The planes `index` (R, some) of each replicate."""
        replicate = np.arange(len(index))[:, None]
        return replace(self, coordinates=self.coordinates[replicate, index], scale=self.scale[replicate, index])

    def best(self, count: int) -> "Planes":
        """The planes with the smallest scales, the best first."""
        return self.chosen(np.argsort(self.scale, axis=1, kind="stable")[:, :count])

    def joined(self, other: "Planes") -> "Planes":
        """These planes and the other's, which belong to the same replicates."""
        coordinates = np.concatenate([self.coordinates, other.coordinates], axis=1)
        return replace(self, coordinates=coordinates, scale=np.concatenate([self.scale, other.scale], axis=1))


def bisquare_rho(residuals: Array, scale: Array) -> Array:
    """ρ(e/s) = 1 − (1 − z²)³ inside the cut-off and 1 beyond it."""
    return 1 - inside_cutoff(residuals / (S_CUTOFF * scale)) ** 3


def _weights(residuals: Array, scale: Array) -> tuple[Array, Array, Array]:
    """Each row's 1 − z² and its weight (1 − z²)², both 0 beyond the cut-off, and each plane's Σρ."""
    inside = inside_cutoff(residuals * (1 / (S_CUTOFF * scale))[..., None])
    weights = inside * inside
    return inside, weights, residuals.shape[-1] - np.vecdot(weights, inside)


def rescale(residuals: Array, scale: Array, k: int) -> tuple[Array, Array]:
    """One fixed-point step s² ← s²·2Σρ(e/s)/(n − k), and the weights at the old scale."""
    _, weights, rho_sum = _weights(residuals, scale)
    return scale * np.sqrt(rho_sum * (2 / (residuals.shape[-1] - k))), weights


def newton_rescale(residuals: Array, scale: Array, k: int) -> Array:
    """The scale after one Newton step of log s."""
    inside, weights, rho_sum = _weights(residuals, scale)
    excess = rho_sum - (residuals.shape[-1] - k) / 2
    slope = 6 * np.vecdot(weights, 1 - inside)  # Σρ'(v)v, by which Σρ falls as log s rises
    return scale * np.exp(np.clip(excess / np.maximum(slope, LEAST_SLOPE), -LONGEST_LOG_STEP, LONGEST_LOG_STEP))


def _solve(planes: Planes, weights: Array, score: Array) -> Array:
    """(R, planes, k) each plane's (Q'WQ)⁻¹·score; 0 for an exact fit, and unless Q'WQ is positive definite."""
    count, each, k = planes.coordinates.shape
    q = planes.q
    if each > k and k * k * q.shape[2] <= MOST_CELLS:  # then one product gives every plane's Q'WQ
        normal = weights @ (q[:, :, None] * q[:, None]).reshape(len(q), k * k, -1).mT
    else:
        normal = np.stack([gram(q, own) for own in weights.swapaxes(0, 1)], axis=1)
    change, pivot = solve_positive(normal.reshape(-1, k, k), score.reshape(-1, k, 1))
    moves = (pivot.reshape(count, each) > DEGENERATE_PIVOT) & (planes.scale > planes.zero_scale[:, None])
    return np.where(moves[:, :, None], change.reshape(count, each, k), 0.0)


def _move(planes: Planes, change: Array, scale: Array, tol: float) -> Array:
    """Take a step. A replicate has converged when neither the scale nor the fit of any plane moves by `tol`·s."""
    zero = planes.zero_scale[:, None]
    typical_move = np.sqrt(np.vecdot(change, change) / planes.y.shape[1])
    moved = np.maximum(typical_move, np.abs(scale - planes.scale))
    planes.coordinates += change
    planes.scale[...] = np.maximum(scale, zero)
    converged = (moved <= tol * scale + NOISE_IN_STEP * zero).all(axis=1)
    return np.where((scale <= zero).any(axis=1), int(Status.exact_fit), np.where(converged, int(Status.ok), RUNNING))


def reweighting_step(tol: float, planes: Planes, iteration: int) -> Array:
    """A fixed-point step of the scale, and the weighted least-squares step (Q'WQ)⁻¹Q'We of the plane.

    It always goes downhill, but often needs over a hundred steps.
    """
    residuals = planes.residuals()
    scale, weights = rescale(residuals, planes.scale, planes.q.shape[1])
    change = _solve(planes, weights, (weights * residuals) @ planes.q.mT)
    return _move(planes, change, scale, tol)


def newton_step(tol: float, planes: Planes, iteration: int) -> Array:
    """Newton's step of the plane where it lowers Σρ, and otherwise a long reweighting step; then a step of the scale.

    Newton's step has ψ' = (1 − z²)(1 − 5z²) in place of W. Near a minimum it converges in a few steps.
    """
    k = planes.q.shape[1]
    residuals = planes.residuals()
    inside, weights, rho_sum = _weights(residuals, planes.scale)
    score = (weights * residuals) @ planes.q.mT
    newton = _solve(planes, 5 * weights - 4 * inside, score)
    is_lower = _weights(residuals - newton @ planes.q, planes.scale)[2] < rho_sum
    change = np.where(is_lower[:, :, None], newton, STRETCH * _solve(planes, weights, score))

    return _move(planes, change, newton_rescale(residuals - change @ planes.q, planes.scale, k), tol)
