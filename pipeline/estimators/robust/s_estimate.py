"""The S-estimate: the plane whose residuals have the smallest scale s with Σρ(e/s)/(n − k) = ½.

Planes through k rows are improved by two reweighting steps, and the best of them are refined until they converge
(Salibián-Barrera and Yohai 2006). With `subsamples` given, that many are tried. Otherwise the search runs in rounds,
and stops when it keeps finding the same optimum.
"""

from dataclasses import replace
from functools import partial
from math import ceil, log, log1p

import numpy as np

from pipeline.core.results import Status, first_of, usable
from pipeline.core.sample import Array
from pipeline.estimators.robust.planes import MOST_CELLS, Planes, newton_rescale, newton_step, rescale, reweighting_step
from pipeline.estimators.robust.subsamples import elemental_fits, representative_rows
from pipeline.numerics.iteration import iterate

FEWEST_SUBSAMPLES, MOST_SUBSAMPLES = 108, 2000
"""The bounds of the search in rounds. 500 can miss the optimum on hard data."""
MISS = 1e-3
"""With half the rows bad, the first round has only this chance of holding no clean subsample."""
IMPROVED_SHARE = 1 / 3
"""Of a round's planes, only this share is improved: those with the smallest median residual."""
FEWEST_STARTS, MOST_STARTS = 12, 40
"""Within these bounds, a start is refined for every 16 subsamples of the first round."""
SAME_SCALE = 1e-4
"""Two starts have ended at the same optimum when their scales differ by less than this share."""
NEWTON_STEPS = 8
"""Most starts have converged after this many steps of Newton's method."""
FINALISTS = 3
"""The different optima that are compared on all rows at the end."""
NORMAL_MAD = 0.6745
SEARCH_ROWS = 500
"""On more rows, subsamples are compared on this many, and only the best are refined on all."""
ROUGH_TOLERANCE, ROUGH_STEPS = 1e-3, 50
"""The best few planes are refined this far, in units of s, which is enough to tell which of them is best."""
TOLERANCE = 1e-6
"""The best is refined until neither s nor the fitted values move by more than this share of s."""
CANDIDATES = 2_000
"""The most subsamples that are judged at a time."""
CACHED = 150_000
"""The numbers in a working array that stays in the cache."""
MOVING = ("coordinates", "scale")


def _improved_subsamples(data: Planes, orders: Array, share: float) -> Planes:
    """The best `share` of the planes through the first rows of the `orders`, after two steps, at nearly their scale."""
    _, k, n = data.q.shape
    zero = data.zero_scale[:, None]
    planes = replace(data, coordinates=elemental_fits(data.q, data.y, orders))
    # The scale is 0 exactly when no more than (n − k)/2 residuals are not: so is this quantile.
    middle = np.sort(np.abs(planes.residuals()), axis=2)[:, :, (n + k - 1) // 2]
    planes.scale = np.maximum(middle / NORMAL_MAD, zero)
    if share < 1:
        planes = planes.best(ceil(share * len(orders)))
    for iteration in range(2):
        reweighting_step(0.0, planes, iteration)
    residuals = planes.residuals()
    for _ in range(3):
        planes.scale = np.maximum(rescale(residuals, planes.scale, k)[0], zero)
    return planes


def _best_subsamples(data: Planes, orders: Array, keep: int, share: float = 1.0) -> Planes:
    """The `keep` best planes from the subsamples in `orders`, worked out for a few replicates at a time."""
    (count, n), k = data.y.shape, data.q.shape[1]
    at_a_time = max(1, min(CANDIDATES, len(orders), 2 * MOST_CELLS // k**2))
    size = max(1, CACHED // (n * at_a_time))
    found = []
    for first in range(0, count, size):
        best = part = data.take(slice(first, first + size))
        for start in range(0, len(orders), at_a_time):
            best = best.joined(_improved_subsamples(part, orders[start : start + at_a_time], share)).best(keep)
        found.append(best)
    coordinates = np.concatenate([best.coordinates for best in found])
    return replace(data, coordinates=coordinates, scale=np.concatenate([best.scale for best in found]))


def first_round(k: int) -> int:
    """The subsamples that are always tried. With half the rows bad, k rows are clean with probability 2⁻ᵏ.

    >>> [first_round(k) for k in (2, 4, 6, 9)]
    [108, 108, 439, 2000]
    """
    if 2**k > MOST_SUBSAMPLES:
        return MOST_SUBSAMPLES
    needed = ceil(log(MISS) / log1p(-(0.5**k)))
    return min(max(needed, FEWEST_SUBSAMPLES), MOST_SUBSAMPLES)


def _optima(data: Planes, orders: Array, starts: int) -> Planes:
    """The local minima to which the most promising subsamples in `orders` lead, the best first."""
    count, n = data.y.shape
    planes = _best_subsamples(data, orders, starts, IMPROVED_SHARE)
    iterate(partial(newton_step, ROUGH_TOLERANCE), planes, np.full(count, Status.ok), MOVING, n * starts, NEWTON_STEPS)
    # A plane that is still on its way must not win by a scale that is too small.
    residuals = planes.residuals()
    for _ in range(2):
        planes.scale = np.maximum(newton_rescale(residuals, planes.scale, data.q.shape[1]), data.zero_scale[:, None])
    return planes.best(starts)


def _distinct(planes: Planes, count: int) -> Planes:
    """Of planes in order, the best `count` with different scales. Where there are fewer, repeats fill up."""
    is_repeat = np.zeros(planes.scale.shape, bool)
    is_repeat[:, 1:] = planes.scale[:, 1:] <= planes.scale[:, :-1] * (1 + SAME_SCALE)
    return planes.chosen(np.argsort(is_repeat, axis=1, kind="stable")[:, :count])


def _search_in_rounds(data: Planes, orders: Array) -> Planes:
    """Double the subsamples until a third of a round's starts have found the best optimum, or none is left."""
    tried = first_round(data.q.shape[1])
    starts = min(max(tried // 16, FEWEST_STARTS), MOST_STARTS)
    repeats = starts // 3
    best = _optima(data, orders[:tried], starts)
    while tried < len(orders):
        smallest = best.scale[:, 0]
        is_rare = best.scale[:, repeats - 1] > smallest * (1 + SAME_SCALE)
        unsure = np.flatnonzero(is_rare & (smallest > data.zero_scale))
        if not len(unsure):
            break
        more = _optima(data.take(unsure), orders[tried : 2 * tried], starts)
        better = best.take(unsure).joined(more).best(starts)
        best.coordinates[unsure], best.scale[unsure] = better.coordinates, better.scale
        tried *= 2
    return _distinct(best, FINALISTS)


def s_estimate(
    q: Array, y: Array, zero: Array, status: Array, subsamples: int | None, seed: int, max_iter: int
) -> tuple[Planes, Array]:
    """The best plane of each replicate whose `status` is ok, and how its refinement ended."""
    (count, n), k = y.shape, q.shape[1]
    stream = np.random.default_rng(seed)
    searched = Planes(q, y, zero, coordinates=np.empty((count, 0, k)), scale=np.empty((count, 0)))
    enough_rows = max(SEARCH_ROWS, 10 * k)
    if n > enough_rows:
        searched.q, searched.y = representative_rows(q, y, enough_rows, stream)
    m = searched.y.shape[1]
    orders = stream.permuted(np.tile(np.arange(m, dtype=np.int16), (subsamples or MOST_SUBSAMPLES, 1)), axis=1)
    if subsamples is None:
        found = _search_in_rounds(searched, orders)
    else:
        found = _best_subsamples(searched, orders, keep=2 + min(subsamples // 250, 8))
    planes = replace(found, q=q, y=y)
    if m < n:  # a plane through half of the few rows need not hold half of all
        planes.scale = np.maximum(np.median(np.abs(planes.residuals()), axis=2) / NORMAL_MAD, 2 * zero[:, None])

    if subsamples is None:
        iterate(partial(newton_step, ROUGH_TOLERANCE), planes, status, MOVING, n * FINALISTS, ROUGH_STEPS)
    iterate(partial(reweighting_step, ROUGH_TOLERANCE), planes, status, MOVING, n * planes.scale.shape[1], ROUGH_STEPS)
    planes = planes.best(1)
    status = iterate(partial(reweighting_step, TOLERANCE), planes, status, MOVING, n, max_iter)
    # With exactly (n − k)/2 rows off a plane, every tiny scale solves the equation, and it stays where it began.
    exact = usable(status) & (planes.scale[:, 0] <= 4 * zero)
    return planes, first_of((exact, Status.exact_fit), otherwise=status)
