"""The S-estimate: the plane whose residuals have the smallest scale s with Σρ(e/s)/(n − k) = ½.

ρ is the bisquare loss with maximum 1. Planes through k rows are improved by two reweighting steps, and the best of
them are refined until they converge (Salibián-Barrera and Yohai 2006).
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from pipeline.core.results import Status, first_of, usable
from pipeline.core.sample import Array, Replicated
from pipeline.estimators.robust.losses import inside_cutoff
from pipeline.estimators.robust.rounding import NOISE_IN_STEP
from pipeline.estimators.robust.subsamples import elemental_fits, representative_rows
from pipeline.numerics.iteration import RUNNING, iterate
from pipeline.numerics.linalg import gram, solve_positive

S_CUTOFF = 1.54764
"""Gives the S-estimate its 50% breakdown point."""
NORMAL_MAD = 0.6745
SEARCH_ROWS = 500
"""On more rows, subsamples are compared on this many, and only the best are refined on all."""
ROUGH_TOLERANCE, ROUGH_STEPS = 1e-3, 50
"""The best few planes are refined this far, in units of s, which is enough to tell which of them is best."""
TOLERANCE = 1e-6
"""The best is refined until neither s nor the fitted values move by more than this share of s."""
DEGENERATE_PIVOT = 1e-14
"""A plane whose weighted rows leave a smaller pivot does not move."""
CANDIDATES = 2_000
"""The most subsamples that are judged at a time."""
CACHED, MOST_CELLS = 100_000, 2_000_000
"""The numbers in a working array that stays in the cache, and in one that may be held at all."""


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
        return self.y[:, None] - self.coordinates @ self.q

    def keep_best(self, count: int) -> None:
        """Keep the planes with the smallest scales."""
        order = np.argsort(self.scale, axis=1, kind="stable")[:, :count]
        self.coordinates = np.take_along_axis(self.coordinates, order[:, :, None], axis=1)
        self.scale = np.take_along_axis(self.scale, order, axis=1)


def bisquare_rho(residuals: Array, scale: Array) -> Array:
    """ρ(e/s) = 1 − (1 − z²)³ inside the cut-off and 1 beyond it, with z = e/(cs)."""
    return 1 - inside_cutoff(residuals / (S_CUTOFF * scale)) ** 3


def _rescale(residuals: Array, scale: Array, k: int) -> tuple[Array, Array]:
    """One fixed-point step s² ← s²·2Σρ(e/s)/(n − k), and the weights (1 − z²)² at the old scale."""
    n = residuals.shape[-1]
    inside = inside_cutoff(residuals * (1 / (S_CUTOFF * scale))[..., None])
    weights = inside * inside
    rho_sum = n - np.vecdot(weights, inside)
    return scale * np.sqrt(rho_sum * (2 / (n - k))), weights


def _reweigh(planes: Planes, residuals: Array, weights: Array) -> Array:
    """Move every plane by its weighted least-squares step (Q'WQ)⁻¹Q'We; return the steps (R, planes, k)."""
    count, each, k = planes.coordinates.shape
    q = planes.q
    score = (weights * residuals) @ q.mT
    if each > k and k * k * q.shape[2] <= MOST_CELLS:  # then one product gives every plane's Q'WQ
        normal = weights @ (q[:, :, None] * q[:, None]).reshape(len(q), k * k, -1).mT
    else:
        normal = np.stack([gram(q, own) for own in weights.swapaxes(0, 1)], axis=1)
    change, pivot = solve_positive(normal.reshape(-1, k, k), score.reshape(-1, k, 1))
    moves = (pivot.reshape(count, each) > DEGENERATE_PIVOT) & (planes.scale > planes.zero_scale[:, None])
    change = np.where(moves[:, :, None], change.reshape(count, each, k), 0.0)
    planes.coordinates += change
    return change


def _step(tol: float, planes: Planes, iteration: int) -> Array:
    """A step of the scale and a step of the plane. A replicate has converged when all its planes have."""
    residuals, zero = planes.residuals(), planes.zero_scale[:, None]
    scale, weights = _rescale(residuals, planes.scale, planes.q.shape[1])
    change = _reweigh(planes, residuals, weights)
    typical_move = np.sqrt(np.vecdot(change, change) / residuals.shape[2])
    moved = np.maximum(typical_move, np.abs(scale - planes.scale))
    planes.scale[...] = np.maximum(scale, zero)
    converged = (moved <= tol * scale + NOISE_IN_STEP * zero).all(axis=1)
    return np.where((scale <= zero).any(axis=1), Status.exact_fit, np.where(converged, Status.ok, RUNNING))


def _improved_subsamples(q: Array, y: Array, zero: Array, orders: Array) -> Planes:
    """The plane through the first rows in each of the `orders`, after two steps, and nearly its scale."""
    n, k = y.shape[1], q.shape[1]
    planes = Planes(q, y, zero, elemental_fits(q, y, orders), zero)
    # The scale is 0 exactly when no more than (n − k)/2 residuals are not: so is this quantile.
    middle = np.sort(np.abs(planes.residuals()), axis=2)[:, :, (n + k - 1) // 2]
    planes.scale = np.maximum(middle / NORMAL_MAD, zero[:, None])
    for iteration in range(2):
        _step(0.0, planes, iteration)
    residuals = planes.residuals()
    for _ in range(3):
        planes.scale = np.maximum(_rescale(residuals, planes.scale, k)[0], zero[:, None])
    return planes


def _search(q: Array, y: Array, zero: Array, orders: Array, keep: int) -> Planes:
    """The `keep` best planes from the subsamples in `orders`."""
    size = max(1, min(CANDIDATES, 2 * MOST_CELLS // q.shape[1] ** 2))
    found = []
    for start in range(0, len(orders), size):
        found.append(_improved_subsamples(q, y, zero, orders[start : start + size]))
        found[-1].keep_best(keep)
    coordinates = np.concatenate([planes.coordinates for planes in found], axis=1)
    best = Planes(q, y, zero, coordinates, np.concatenate([planes.scale for planes in found], axis=1))
    best.keep_best(keep)
    return best


def s_estimate(
    q: Array, y: Array, zero: Array, status: Array, subsamples: int, seed: int, max_iter: int
) -> tuple[Planes, Array]:
    """The best plane of each replicate whose `status` is ok, and how its refinement ended."""
    (count, n), k = y.shape, q.shape[1]
    stream = np.random.default_rng(seed)
    searched = Planes(q, y, zero, zero, zero)
    enough_rows = max(SEARCH_ROWS, 10 * k)
    if n > enough_rows:
        searched.q, searched.y = representative_rows(q, y, enough_rows, stream)
    m = searched.y.shape[1]
    orders = stream.permuted(np.tile(np.arange(m, dtype=np.int16), (subsamples, 1)), axis=1)
    keep = 2 + min(subsamples // 250, 8)
    size = max(1, CACHED // (m * min(subsamples, CANDIDATES)))
    parts = [searched.take(slice(r, r + size)) for r in range(0, count, size)]
    found = [_search(part.q, part.y, part.zero_scale, orders, keep) for part in parts]
    coordinates = np.concatenate([part.coordinates for part in found])
    planes = Planes(q, y, zero, coordinates, np.concatenate([part.scale for part in found]))
    if m < n:  # a plane through half of the few rows need not hold half of all
        planes.scale = np.maximum(np.median(np.abs(planes.residuals()), axis=2) / NORMAL_MAD, 2 * zero[:, None])

    kept = ("coordinates", "scale")
    iterate(partial(_step, ROUGH_TOLERANCE), planes, status, kept, n * planes.scale.shape[1], ROUGH_STEPS)
    planes.keep_best(1)
    status = iterate(partial(_step, TOLERANCE), planes, status, kept, n, max_iter)
    # With exactly (n − k)/2 rows off a plane, every tiny scale solves the equation, and it stays where it began.
    exact = usable(status) & (planes.scale[:, 0] <= 4 * zero)
    return planes, first_of((exact, Status.exact_fit), otherwise=status)
