"""`kaplan_meier`: the survival curve of censored values."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pipeline.api.checks import EVENT_CODING
from pipeline.core.errors import InputError, unknown
from pipeline.core.sample import Array, Side
from pipeline.estimators.censored.kaplan_meier import KaplanMeier
from pipeline.tables.column import Column, is_category

SIDES = ("right", "left")


def kaplan_meier(time: ArrayLike, event: ArrayLike | None = None, censored: Side = "right") -> KaplanMeier:
    """The Kaplan–Meier curve, with Greenwood's standard errors and the median.

    Parameters
    ----------
    time : (n,) array
        The values, observed or censored. None may be missing.
    event : (n,) array, optional
        1, True or "yes" where the value was observed, and 0, False or "no" where it is censored. It can be left out
        when `time` itself marks the censored values, as "<0.1" on the left or ">90" on the right.
    censored : {"right", "left"}, default "right"
        On the right, the true value of a censored row is larger than its `time`; on the left it is smaller.

    Returns
    -------
    KaplanMeier
        It has the arrays ``time``, ``at_risk``, ``events``, ``survival`` and ``se``, with an entry for each observed
        value; ``median``, which is None when censoring hides it; and ``summary()``. On either side, ``survival`` is the
        probability of a larger value.

    Examples
    --------
    >>> kaplan_meier([9, 13, 13, 18], [1, 1, 0, 1]).survival.round(2).tolist()
    [0.75, 0.5, 0.0]
    >>> kaplan_meier(["<1", 2, 3, 5, 8], censored="left").median
    3.0
    """
    if censored not in SIDES:
        raise InputError(unknown("value of censored", censored, SIDES))
    times = _column("time", time)
    values, unmarked = times.censored(censored)
    _refuse_unless(np.isfinite(values.to_numpy(float)), times, "a finite number")
    observed = unmarked.to_numpy(float)
    if event is None:
        if observed.all():
            raise InputError(f"No value of time is marked as a limit, as in '<0.1'. Give event: {EVENT_CODING}.")
        return KaplanMeier.of(values.to_numpy(float), observed, censored)

    events = _column("event", event)
    if len(events.cells) != len(times.cells):
        raise InputError("time and event must be two lists of the same length, with at least one value.")
    coded = events.values()
    numbers = np.full(len(coded), np.nan) if is_category(coded) else coded.to_numpy(float)
    _refuse_unless(np.isin(numbers, (0, 1)), events, f"coded 0/1: {EVENT_CODING}")
    _refuse_unless(numbers <= observed, events, "0 there, since time marks that value as a limit")
    return KaplanMeier.of(values.to_numpy(float), numbers, censored)


def _column(name: str, values: ArrayLike) -> Column:
    """The values as the reader of files takes them, with rows that count from 1."""
    try:
        cells = np.asarray(values)
    except ValueError:  # lists of unequal lengths
        cells = np.empty(0)
    if cells.ndim != 1 or not cells.size:
        raise InputError("time and event must be two lists of the same length, with at least one value.")
    return Column(pd.Series(cells, range(1, cells.size + 1), name=name))


def _refuse_unless(valid: Array, column: Column, expected: str) -> None:
    if not valid.all():
        row = int(valid.argmin())
        raise InputError(f"{column.name}, row {row + 1}, holds {column.cells.iloc[row]}. It must be {expected}.")
