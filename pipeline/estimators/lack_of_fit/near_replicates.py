"""Groups of near replicates. They depend on the covariates alone, never on y or on the order of the rows."""

import numpy as np

from pipeline.core.sample import Array

WIDER = 1 + 1e-6
"""A later variable must be wider by this factor, so that the earlier wins a tie whatever the rounding."""


def exact_replicates(variables: Array) -> Array:
    """(R, n) labels from 0 that are equal where the rows of `variables` (R, n, v) are."""
    order = np.lexsort(variables.transpose(2, 0, 1)[::-1])
    ordered = np.take_along_axis(variables, order[:, :, None], axis=1)
    new = np.pad((ordered[:, 1:] != ordered[:, :-1]).any(axis=2), ((0, 0), (1, 0)))
    return _unsort(np.cumsum(new, axis=1), order)


def near_replicates(variables: Array, size: int) -> Array:
    """(R, n) labels from 0 of groups with at least `size` rows; equal rows are never parted."""
    return _walk(variables[:, :, 0], size) if variables.shape[2] == 1 else _halve(variables, size)


def _unsort(values: Array, order: Array) -> Array:
    restored = np.empty(order.shape, values.dtype)
    np.put_along_axis(restored, order, values, axis=1)
    return restored


def _walk(x: Array, size: int) -> Array:
    """Close a group once it holds `size` of the sorted values; a short last group joins the one before."""
    n = x.shape[1]
    order = np.argsort(x, axis=1)
    ordered = np.take_along_axis(x, order, axis=1)
    labels = np.tile(np.minimum(np.arange(n) // size, max(n // size - 1, 0)), (len(x), 1))
    has_ties = (ordered[:, 1:] == ordered[:, :-1]).any(axis=1)
    for r in np.flatnonzero(has_ties):
        labels[r] = _walk_past_ties(ordered[r], size)
    return _unsort(labels, order)


def _walk_past_ties(ordered: Array, size: int) -> Array:
    """The same for one sorted variable (n,), where a group also takes the rows that tie with its last."""
    n = len(ordered)
    past_ties = np.searchsorted(ordered, ordered, side="right")
    opens_group, start = np.zeros(n, int), 0
    while start + size <= n:
        start = past_ties[start + size - 1]
        if start + size <= n:
            opens_group[start] = 1
    return np.cumsum(opens_group)


def _median_cut(ordered: Array, starts: Array, sizes: Array) -> Array:
    """For each group of sorted values, the place nearest to its middle that parts no tied values."""
    middle = np.repeat(ordered[starts + sizes // 2], sizes)
    before = np.add.reduceat(ordered < middle, starts, dtype=int)
    after = np.add.reduceat(ordered <= middle, starts, dtype=int)
    return np.where(np.abs(2 * before - sizes) <= np.abs(2 * after - sizes), before, after)


def _halve(variables: Array, size: int) -> Array:
    """Cut each group at the median of its widest standardised variable, while both parts keep `size` rows.

    All groups of all replicates are cut at once. Each variable is sorted once; a round costs O(n).
    """
    count, n, _ = variables.shape
    columns = np.ascontiguousarray(variables.transpose(2, 0, 1))
    sd = columns.std(axis=2, keepdims=True)
    scores = ((columns - columns.mean(axis=2, keepdims=True)) / np.where(sd > 0, sd, 1)).reshape(-1, count * n)
    # For each variable, the rows of all replicates: group after group, and sorted by that variable within each.
    orders = (np.argsort(columns, axis=2) + n * np.arange(count)[:, None]).reshape(scores.shape)
    sizes = np.full(count, n)
    while True:
        starts = np.cumsum(sizes) - sizes
        widest, cuts = np.zeros(len(sizes)), sizes
        right = np.zeros(count * n, bool)  # the rows that go to the second part of their group
        within = np.arange(count * n) - np.repeat(starts, sizes)
        for score, order in zip(scores, orders, strict=True):
            ordered = score[order]
            cut = _median_cut(ordered, starts, sizes)
            width = ordered[starts + sizes - 1] - ordered[starts]
            better = (np.minimum(cut, sizes - cut) >= size) & (width > widest * WIDER)
            widest, cuts = np.where(better, width, widest), np.where(better, cut, cuts)
            rows = np.repeat(better, sizes)
            right[order[rows]] = (within >= np.repeat(cut, sizes))[rows]
        if not right.any():
            break
        orders = np.stack([np.concatenate([order[~right[order]], order[right[order]]]) for order in orders])
        sizes = np.concatenate([cuts, (sizes - cuts)[cuts < sizes]])
    labels = np.empty(count * n)
    labels[orders[0]] = np.repeat(np.arange(len(sizes)), sizes)
    return exact_replicates(labels.reshape(count, n, 1))
