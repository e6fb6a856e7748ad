"""Decides whether a logistic likelihood has a maximum (Albert and Anderson 1984; Konis 2007)."""

import numpy as np

from pipeline.core.sample import Array

ROWS_PER_ROUND = 2000
"""The rows that the linear programme starts with, and the most that join it at a time."""
VIOLATION = 1e-9
"""A row that lies this far on the wrong side of the programme's answer contradicts it."""
MARGIN = 1e-6
"""A direction separates when some row is this far on its right side, and none is that share as far on the wrong."""


def is_separated(q: Array, y: Array, trials: Array) -> bool:
    """Is there a direction in the span of q (k, n) that no event falls along and no non-event rises along?

    A linear programme finds it. Rows join the programme only once they contradict its answer, so a million
    rows cost little more than a thousand.
    """
    from scipy.optimize import linprog  # slow to import, and most runs never come here

    signed = np.concatenate([q.T[y > 0], -q.T[y < trials]])
    signed /= np.abs(signed).max(axis=1, keepdims=True)
    gain = signed.sum(axis=0)
    gain /= np.abs(gain).max(initial=1e-300)
    chosen = np.arange(0, len(signed), 1 + len(signed) // ROWS_PER_ROUND)
    while True:
        best = linprog(-gain, -signed[chosen], np.zeros(len(chosen)), bounds=(-1, 1))
        if not best.success:
            return False
        margins = signed @ best.x
        broken = np.setdiff1d(np.flatnonzero(margins < -VIOLATION), chosen)
        if not len(broken):
            return bool(margins.max() > MARGIN and margins.min() > -MARGIN * margins.max())
        chosen = np.concatenate([chosen, broken[np.argsort(margins[broken])[:ROWS_PER_ROUND]]])
