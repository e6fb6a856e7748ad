"""The one loop of the iterative methods: cache-sized slices of a working set that shrinks."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from pipeline.core.results import Status
from pipeline.core.sample import Array, Replicated

RUNNING = -1
"""The status of a replicate that needs another step."""
SLICE = 50_000
"""Rows, over all its replicates, that one call of a step works on."""
KEPT = 0.75
"""Copying costs a part of a step, so ended replicates ride along until only this share is running."""
HALVINGS = 60
"""After this many a step is smaller than the rounding of what it is added to."""
ROUNDING = 1e-12
"""An objective that falls by no more than this share has not fallen."""

State = TypeVar("State", bound=Replicated)


def iterate(
    step: Callable[[State, int], Array], state: State, status: Array, keep: tuple[str, ...], n: int, max_iter: int
) -> Array:
    """Call `step(part of state, iteration)` until every replicate has ended; return the statuses.

    `step` updates its arrays in place and returns a status per replicate. Only replicates that start with
    the `status` ok take part. On return the fields `keep` of `state` hold each one's last values.
    """
    status = status.astype(np.int8)
    index = np.flatnonzero(status == Status.ok)
    if not len(index):
        return status
    last = {name: getattr(state, name).copy() for name in keep}
    working = state if len(index) == len(status) else state.take(index)

    def advance(part: State, replicates: Array, running: Array, steps: range, until: float) -> int:
        """Take these `steps`, or fewer once only the share `until` is `running`; return the next step's number."""
        for iteration in steps:
            outcome = step(part, iteration)
            if iteration == max_iter - 1:
                outcome[outcome == RUNNING] = Status.not_converged
            (ended,) = (running & (outcome != RUNNING)).nonzero()
            if len(ended):
                running[ended] = False
                status[replicates[ended]] = outcome[ended]
                for name in keep:
                    last[name][replicates[ended]] = getattr(part, name)[ended]
                if np.count_nonzero(running) <= until * len(running):
                    break
        return iteration + 1

    size, start = max(1, SLICE // n), 0
    while len(index):
        # A slice takes several steps while it is in the cache. The first decides how many.
        running = np.ones(len(index), bool)
        first, *others = (slice(low, low + size) for low in range(0, len(index), size))
        stop = advance(working.take(first), index[first], running[first], range(start, max_iter), KEPT)
        for other in others:
            advance(working.take(other), index[other], running[other], range(start, stop), 0)
        working, index, start = working.take(running.nonzero()[0]), index[running], stop
    for name in keep:
        getattr(state, name)[...] = last[name]
    return status


def halve(objective: Callable[[Array, Array], Array], risky: Array, count: int) -> Array:
    """(R,) step lengths 1, ½, ¼, … at which an objective does not fall.

    `objective(index, length)` is its value for those replicates after that share of their step. Only the
    replicates `risky` are tried; the others take the whole step.
    """
    length = np.ones(count)
    if not len(risky):
        return length
    floor = objective(risky, np.zeros(len(risky)))
    floor -= ROUNDING * np.abs(floor)
    for _ in range(HALVINGS):
        fell = ~(objective(risky, length[risky]) >= floor)
        risky, floor = risky[fell], floor[fell]
        if not len(risky):
            break
        length[risky] /= 2
    return length
