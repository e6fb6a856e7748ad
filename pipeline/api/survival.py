"""`kaplan_meier`: the survival curve of right-censored values."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pipeline.api.checks import EVENT_CODING
from pipeline.core.errors import InputError
from pipeline.estimators.censored.kaplan_meier import KaplanMeier
from pipeline.tables.cells import typed


def kaplan_meier(time: ArrayLike, event: ArrayLike) -> KaplanMeier:
    """The curve at each event, with Greenwood's standard errors and the median.

    >>> curve = kaplan_meier([9, 13, 13, 18], [1, 1, 0, 1])
    >>> curve.survival.round(2).tolist()
    [0.75, 0.5, 0.0]
    """
    columns = []
    for name, values in (("time", time), ("event", event)):
        if np.ndim(values) != 1 or not np.size(values) or np.shape(values) != np.shape(time):
            raise InputError("time and event must be two lists of the same length, with at least one value.")
        column = typed(pd.Series(np.asarray(values), range(1, np.size(values) + 1), name=name), [], None, ".")
        numbers = column.to_numpy(float) if column.dtype == float else np.full(len(column), np.nan)
        valid = np.isin(numbers, (0, 1)) if name == "event" else np.isfinite(numbers)
        if not valid.all():
            expected = f"coded 0/1: {EVENT_CODING}" if name == "event" else "a finite number"
            raise InputError(
                f"{name}, row {valid.argmin() + 1}, holds {column.iloc[valid.argmin()]}. It must be {expected}."
            )
        columns.append(numbers)
    return KaplanMeier.of(*columns)
