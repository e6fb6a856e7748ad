"""The exact minimum of Σρ_τ(e), by the simplex method of Barrodale and Roberts (1973) on all replicates at once.

A vertex is a plane through k rows, the *basic* ones. A step lets go of one of them, which leaves a line of planes,
and moves to the best plane on that line. That plane passes through a new row, which becomes basic.

Ties are broken by two perturbations, both far too small to show in the result. A residual that is exactly 0 in a row
that is not basic becomes a tiny number, so that every step goes downhill and the method cannot cycle. And τ varies a
little with x, so that one vertex is best where several would tie, whatever the order of the rows.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from pipeline.core.results import Status
from pipeline.core.sample import Array, Replicated
from pipeline.numerics.iteration import RUNNING, iterate
from pipeline.numerics.linalg import combine, project

NUDGE = 1e-30
"""The size of a residual that was exactly 0, as a share of the largest response."""
TILT = 1e-9
"""How far τ varies with x, as a share of τ(1 − τ)."""
FLAT = 1e-13
"""A slope of the objective below this share of the sum of its terms' sizes is rounding error."""


@dataclass
class _Tableau(Replicated):
    rates: Array
    """(R, k, n) how each row's fitted value moves when that of basic row j rises by 1 and the others stay."""
    directions: Array
    """(R, k, k) the change of the coordinates that makes move j."""
    basic: Array
    """(R, k) the basic rows."""
    residuals: Array
    tau: Array
    """(R, n)"""
    nudges: Array
    """(R, n) what each row's residual becomes when it is exactly 0."""


def _best_on_line(residuals: Array, rate: Array, tau: Array) -> Array:
    """(R,) the row that the best plane passes through, of those with the residuals e − t·`rate`.

    The objective is convex and piecewise linear in t. Its slope starts at −Σ|rate|·τ, with 1 − τ for a negative
    rate, and rises by a row's |rate| where that row's residual changes sign. So the answer is a weighted quantile.
    """
    size = np.abs(rate)
    order = np.argsort(residuals / rate, axis=1)
    risen = np.cumsum(np.take_along_axis(size, order, axis=1), axis=1)
    descent = np.vecdot(size, np.where(rate > 0, tau, 1 - tau))
    place = (risen >= descent[:, None]).argmax(axis=1)
    return order[np.arange(len(order)), place]


def _exchange(tableau: _Tableau, leaving: Array, moves: Array) -> Array:
    """Go to the best plane along the move `leaving` (R,), in the replicates where `moves`; return its new row."""
    each = np.arange(len(leaving))
    rate, direction = tableau.rates[each, leaving], tableau.directions[each, leaving]
    entering = np.where(moves, _best_on_line(tableau.residuals, rate, tableau.tau), tableau.basic[each, leaving])
    pivot = rate[each, entering][:, None]
    rate /= pivot
    direction /= pivot
    tableau.residuals -= tableau.residuals[each, entering][:, None] * rate
    # The other moves must now leave the new row where it is.
    at_entering = tableau.rates[each, :, entering][:, :, None]
    tableau.rates -= at_entering * rate[:, None]
    tableau.directions -= at_entering * direction[:, None]
    tableau.rates[each, leaving] = rate
    tableau.directions[each, leaving] = direction
    tableau.basic[each, leaving] = entering
    return entering


def _step(building: int, tableau: _Tableau, iteration: int) -> Array:
    """One exchange. The first `building` steps each give the plane one more basic row."""
    count = len(tableau.residuals)
    each = np.arange(count)[:, None]
    basic = tableau.basic[:, :iteration] if iteration < building else tableau.basic
    np.copyto(tableau.residuals, tableau.nudges, where=tableau.residuals == 0)
    tableau.residuals[each, basic] = 0.0
    if iteration < building:
        _exchange(tableau, np.full(count, iteration), np.ones(count, bool))
        return np.full(count, RUNNING)

    # With ψ = τ − 1[e < 0], lowering the plane along move j has the slope Σψ·rate, and raising it 1 less that.
    lowering = project(tableau.rates, tableau.tau - (tableau.residuals < 0))
    steepness = np.maximum(-lowering, lowering - 1) / np.abs(tableau.rates).sum(axis=2)
    leaving, steepest = steepness.argmax(axis=1), steepness.max(axis=1)
    before = tableau.basic[each[:, 0], leaving]
    moved = _exchange(tableau, leaving, steepest > FLAT) != before
    return np.where(np.isfinite(steepest), np.where(moved, RUNNING, Status.ok), Status.singular)


def _through_basic_rows(tableau: _Tableau, q: Array, y: Array) -> Array:
    """(R, k) the coordinates of the vertex. A second round removes the rounding that the directions have gathered."""
    coordinates = np.zeros(tableau.basic.shape)
    for _ in range(2):
        misses = np.take_along_axis(y - combine(q, coordinates), tableau.basic, axis=1)
        coordinates += combine(tableau.directions, misses)
    return coordinates


def best_vertex(q: Array, y: Array, tau: float, status: Array, max_iter: int) -> tuple[Array, Array]:
    """The coordinates (R, k) on the orthonormal q that minimise Σρ_τ(e), and the statuses.

    Only the replicates whose `status` is ok are solved.
    """
    (count, n), k = y.shape, q.shape[1]
    # The sines serve as numbers that no simple relation ties together.
    tilt = combine(q, np.sin(np.arange(1.0, k + 1))[None]) * np.sqrt(n / k)
    largest = np.abs(y).max(axis=1, keepdims=True)
    tableau = _Tableau(
        rates=np.broadcast_to(q, (count, k, n)).copy(),
        directions=np.tile(np.eye(k), (count, 1, 1)),
        basic=np.zeros((count, k), int),
        residuals=y.copy(),
        tau=tau + TILT * tau * (1 - tau) * tilt,
        nudges=NUDGE * np.where(largest > 0, largest, 1.0) * np.sin(np.arange(1.0, n + 1) ** 2),
    )
    kept = ("rates", "directions", "basic")
    status = iterate(partial(_step, k), tableau, status, kept, n * k, k + max_iter)
    # A visit to a wild row leaves its rounding in the residuals, so the optimum is confirmed on fresh ones.
    tableau.residuals = y - combine(q, _through_basic_rows(tableau, q, y))
    status = iterate(partial(_step, 0), tableau, status, kept, n * k, max_iter)
    return _through_basic_rows(tableau, q, y), status
