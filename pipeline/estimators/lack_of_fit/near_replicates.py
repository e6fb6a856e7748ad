"""Groups of near replicates. They depend on the covariates alone, never on y or on the order of the rows."""

import numpy as np

from pipeline.core.sample import Array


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
    for r in np.flatnonzero((ordered[:, 1:] == ordered[:, :-1]).any(axis=1)):
        past_ties = np.searchsorted(ordered[r], ordered[r], side="right")
        opens, start = np.zeros(n, int), 0
        while start + size <= n and (start := past_ties[start + size - 1]) + size <= n:
            opens[start] = 1
        labels[r] = np.cumsum(opens)
    return _unsort(labels, order)


def _halve(variables: Array, size: int) -> Array:
    """Cut each group at the median of its widest standardised variable, while both parts keep `size` rows.

    All groups of all replicates are cut at once. Each variable is sorted once; a round costs O(n).
    """
    count, n, _ = variables.shape
    columns = np.ascontiguousarray(variables.transpose(2, 0, 1))
    spread = columns.std(axis=2, keepdims=True)
    scores = ((columns - columns.mean(axis=2, keepdims=True)) / np.where(spread > 0, spread, 1)).reshape(-1, count * n)
    orders = (np.argsort(columns, axis=2) + n * np.arange(count)[:, None]).reshape(scores.shape)
    sizes = np.full(count, n)
    while True:
        starts = np.cumsum(sizes) - sizes
        widest, cuts, right = np.zeros(len(sizes)), sizes, np.zeros(count * n, bool)
        within = np.arange(count * n) - np.repeat(starts, sizes)
        for score, order in zip(scores, orders, strict=True):
            ordered = score[order]
            middle = np.repeat(ordered[starts + sizes // 2], sizes)
            before, after = (np.add.reduceat(side * 1, starts) for side in (ordered < middle, ordered <= middle))
            cut = np.where(np.abs(2 * before - sizes) <= np.abs(2 * after - sizes), before, after)
            width = ordered[starts + sizes - 1] - ordered[starts]
            # The margin lets the earlier variable win a tie, whatever the rounding.
            better = (np.minimum(cut, sizes - cut) >= size) & (width > widest * (1 + 1e-6))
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
