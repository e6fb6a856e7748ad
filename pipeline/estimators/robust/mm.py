"""The MM-estimator: a high-breakdown S-estimate, then efficient bisquare steps at its scale."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from pipeline.core.options import Option
from pipeline.core.results import Estimates, Status, first_of, usable
from pipeline.core.sample import Array, Replicated, Sample
from pipeline.estimators.declaration import SEED, old_method
from pipeline.estimators.robust.losses import TUKEY, inside_cutoff
from pipeline.estimators.robust.m_estimators import zero_scale
from pipeline.estimators.robust.subsamples import bulk_basis, elemental_fits, representative_rows
from pipeline.numerics.iteration import RUNNING, iterate
from pipeline.numerics.linalg import Basis, combine, gram, project, solve_positive, solve_weighted
from pipeline.numerics.medians import median

S_CUTOFF = 1.54764
"""Gives the S-estimate its 50% breakdown point."""
SEARCH_ROWS = 500
"""On more rows, subsamples are compared on this many, and only the best are refined on all."""
CANDIDATES = 2_000
"""Subsamples judged at a time."""


@dataclass
class _State(Replicated):
    """Several fits per replicate."""

    q: Array
    y: Array
    floor: Array
    coordinates: Array
    """(R, fits, k)"""
    scale: Array
    """(R, fits)"""

    def residuals(self) -> Array:
        return self.y[:, None] - self.coordinates @ self.q


def _rescale(residuals: Array, scale: Array, k: int) -> tuple[Array, Array]:
    """One fixed-point step towards the scale with Σρ/(n − k) = ½, and the weights at the old scale."""
    inside = inside_cutoff(residuals * (1 / (S_CUTOFF * scale))[..., None])
    weights, n = inside * inside, residuals.shape[-1]
    return scale * np.sqrt((n - np.vecdot(weights, inside)) * (2 / (n - k))), weights


def _reweigh(state: _State, residuals: Array, weights: Array) -> Array:
    """Move every fit by its weighted least-squares step; return the steps (R, fits, k)."""
    count, fits, k = state.coordinates.shape
    score = (weights * residuals) @ state.q.mT
    if fits > k and k * k * state.q.shape[2] <= 2_000_000:  # then one product gives all the fits' normal equations
        normal = weights @ (state.q[:, :, None] * state.q[:, None]).reshape(len(state.q), k * k, -1).mT
    else:
        normal = np.stack([gram(state.q, own) for own in weights.swapaxes(0, 1)], axis=1)
    change, pivot = solve_positive(normal.reshape(-1, k, k), score.reshape(-1, k, 1))
    moves = (pivot.reshape(count, fits) > 1e-14) & (state.scale > state.floor[:, None])
    change = np.where(moves[:, :, None], change.reshape(count, fits, k), 0.0)
    state.coordinates += change
    return change


def _s_step(tol: float, state: _State, iteration: int) -> Array:
    residuals, floor = state.residuals(), state.floor[:, None]
    scale, weights = _rescale(residuals, state.scale, state.q.shape[1])
    change = _reweigh(state, residuals, weights)
    moved = np.maximum(np.sqrt(np.vecdot(change, change) / residuals.shape[2]), np.abs(scale - state.scale))
    state.scale[...] = np.maximum(scale, floor)
    status = np.where((moved <= tol * scale + 1e-3 * floor).all(axis=1), Status.ok, RUNNING)
    return np.where((scale <= floor).any(axis=1), Status.exact_fit, status)


def _best(state: _State, count: int) -> None:
    """Keep the fits with the smallest scales."""
    order = np.argsort(state.scale, axis=1, kind="stable")[:, :count]
    state.coordinates = np.take_along_axis(state.coordinates, order[:, :, None], axis=1)
    state.scale = np.take_along_axis(state.scale, order, axis=1)


def _search(q: Array, y: Array, floor: Array, orders: Array, keep: int) -> _State:
    """The best of the subsamples' fits after two reweighting steps (Salibián-Barrera and Yohai 2006)."""
    n, k = y.shape[1], q.shape[1]
    found, size = [], max(1, min(CANDIDATES, 4_000_000 // k**2))
    for start in range(0, len(orders), size):
        state = _State(q, y, floor, elemental_fits(q, y, orders[start : start + size]), floor)
        # The scale is 0 exactly when no more than (n − k)/2 residuals are not: so is this quantile.
        middle = np.sort(np.abs(state.residuals()), axis=2)[:, :, (n + k - 1) // 2]
        state.scale = np.maximum(middle / 0.6745, floor[:, None])
        for iteration in range(2):
            _s_step(0.0, state, iteration)
        residuals = state.residuals()
        for _ in range(3):
            state.scale = np.maximum(_rescale(residuals, state.scale, k)[0], floor[:, None])
        _best(state, keep)
        found.append(state)
    coordinates = np.concatenate([state.coordinates for state in found], axis=1)
    best = _State(q, y, floor, coordinates, np.concatenate([state.scale for state in found], axis=1))
    _best(best, keep)
    return best


def _s_estimate(
    q: Array, y: Array, floor: Array, start: Array, subsamples: int, seed: int, max_iter: int
) -> tuple[_State, Array]:
    (count, n), k = y.shape, q.shape[1]
    stream = np.random.default_rng(seed)
    few = _State(q, y, floor, floor, floor)
    if n > max(SEARCH_ROWS, 10 * k):
        few.q, few.y = representative_rows(q, y, max(SEARCH_ROWS, 10 * k), stream)
    m = few.y.shape[1]
    orders = stream.permuted(np.tile(np.arange(m, dtype=np.int16), (subsamples, 1)), axis=1)
    state = _State(q, y, floor, np.empty((count, 0, k)), floor)
    size = max(1, 100_000 // (m * min(subsamples, CANDIDATES)))
    parts = [few.take(slice(r, r + size)) for r in range(0, count, size)]
    found = [_search(part.q, part.y, part.floor, orders, 2 + min(subsamples // 250, 8)) for part in parts]
    state.coordinates = np.concatenate([part.coordinates for part in found])
    state.scale = np.concatenate([part.scale for part in found])
    if m < n:  # a plane through half of the few rows need not hold half of all
        state.scale = np.maximum(np.median(np.abs(state.residuals()), axis=2) / 0.6745, 2 * floor[:, None])
    keep = ("coordinates", "scale")
    iterate(partial(_s_step, 1e-3), state, start, keep, n * state.scale.shape[1], 50)
    _best(state, 1)
    status = iterate(partial(_s_step, 1e-6), state, start, keep, n, max_iter)
    # With exactly (n − k)/2 rows off a plane, every tiny scale solves the equation, and it stays where it began.
    return state, first_of((usable(status) & (state.scale[:, 0] <= 4 * floor), Status.exact_fit), otherwise=status)


def _m_step(c: float, state: _State, iteration: int) -> Array:
    residuals = state.residuals()[:, 0]
    weights = TUKEY.weight(residuals / (c * state.scale))
    change, singular = solve_weighted(state.q, weights, project(state.q, weights * residuals))
    state.coordinates[:, 0] += change
    moved = np.abs(combine(state.q, change)).max(axis=1)
    settled = moved <= 1e-7 * state.scale[:, 0] + 1e-3 * state.floor
    return np.where(singular, Status.singular, np.where(settled, Status.ok, RUNNING))


def _sandwich(x: Array, residuals: Array, s_residuals: Array, scale: Array, c: float) -> Array:
    """(R, k) variances from the rows' influence, that through the scale included (Croux, Dhaene and Hoorelbeke 2003).

    Each row's own term is divided by 1 − its weighted leverage, as in HC3: without that the intervals
    are far too short in small samples.
    """
    z, z_s = residuals / (c * scale), np.clip(s_residuals / (S_CUTOFF * scale), -1, 1)
    weights, slope = TUKEY.weight(z), TUKEY.slope(z)
    basis = Basis.of(x, weights)
    root = np.where(weights > 0, 1 / np.sqrt(weights), 0.0)
    design = basis.q * root[:, None]
    rho = 1 - (1 - z_s**2) ** 3
    through_scale = (rho - rho.mean(axis=1, keepdims=True)) / (6 * z_s**2 * (1 - z_s**2) ** 2).sum(
        axis=1, keepdims=True
    )
    # A row that alone sets a coefficient has no residual to show its error.
    own = np.where(basis.leverage < 1 - 1e-6, weights * residuals / (1 - basis.leverage), scale)
    influence = design * own[:, None] - project(design, slope * residuals)[:, :, None] * through_scale[:, None]
    # Σψ'xx' is taken as Σwxx'·(Σψ'/Σw), which stays positive definite.
    influence = basis.to_coef @ influence * (weights.sum(axis=1) / slope.sum(axis=1))[:, None, None]
    return np.vecdot(influence, influence)


@old_method(
    "outliers",
    "Yohai, V. J. (1987). High breakdown-point and high efficiency robust estimates for regression. "
    "Annals of Statistics 15, 642–656.",
    yardstick=True,
    options={
        "c": Option(TUKEY.cutoff, "Cut-off of the final bisquare steps.", above=0),
        "subsamples": Option(2000, "Subsamples searched for the S-estimate.", "integer", at_least=1, at_most=100_000),
        "max_iter": Option(2000, "Most reweighting steps of each stage.", "integer", at_least=1),
        "seed": SEED,
    },
    remedies={Status.not_converged: "Raise max_iter."},
    effort=lambda options: 40 + options["subsamples"],
    footprint=lambda n, p, _: n * max(p + 1, 10),
)
def mm(sample: Sample, c: float, subsamples: int, max_iter: int, seed: int) -> Estimates:
    """High-breakdown MM-estimator: resists up to half of the rows, at leverage points too."""
    leverage = Basis.of(sample.x).leverage
    sample, order = sample.in_canonical_order()
    basis, centre = bulk_basis(sample.x), median(sample.y)
    y = sample.y - centre[:, None]
    floor = np.maximum(zero_scale(y, centre), 1e-150)
    start = first_of((basis.singular, Status.singular), otherwise=np.zeros(len(y)))
    state, s_status = _s_estimate(basis.q, y, floor, start, subsamples, seed, max_iter)
    s_residuals, exact = state.residuals()[:, 0], s_status == Status.exact_fit
    status = first_of((s_status == Status.not_converged, Status.ok), otherwise=s_status)
    status = iterate(partial(_m_step, c), state, status, ("coordinates",), sample.n, max_iter)
    status = first_of((usable(status) & (s_status == Status.not_converged), Status.not_converged), otherwise=status)

    residuals = state.residuals()[:, 0]
    variance = np.where(exact[:, None], 0.0, _sandwich(sample.x, residuals, s_residuals, state.scale, c))
    weights = np.where(
        exact[:, None], np.abs(residuals) <= 100 * floor[:, None], TUKEY.weight(residuals / (c * state.scale))
    )
    return Estimates(
        status,
        basis.coef(state.coordinates[:, 0], centre),
        np.sqrt(variance),
        np.full(1, sample.n - sample.k),
        scale=np.where(exact, 0.0, state.scale[:, 0]),
        rows={"weights": np.take_along_axis(weights, np.argsort(order, axis=1), axis=1), "leverage": leverage},
    )
