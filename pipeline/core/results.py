"""What a method returns for R data sets."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any, TypeVar

import numpy as np

from pipeline.core.sample import Array, Sample


class Status(IntEnum):
    """How a fit ended. The first three are usable; `error` is an exception in the user's own code."""

    ok = 0
    cycled = 1
    exact_fit = 2
    not_converged = 3
    separated = 4
    singular = 5
    too_few = 6
    error = 7

    @property
    def failed(self) -> bool:
        return self > Status.exact_fit


STATUS_NAMES = np.array([status.name for status in Status])


def usable(status: Array) -> Array:
    return status <= Status.exact_fit


def first_of(*cases: tuple[Array | bool, Status], otherwise: Array | Status = Status.ok) -> Array:
    """Per replicate, the status of the first case that holds."""
    status = np.asarray(otherwise)
    for holds, code in reversed(cases):
        status = np.where(holds, code, status)
    return status.astype(np.int8)


@dataclass(frozen=True)
class Estimates:
    status: Array
    """(R,) codes of `Status`."""
    coef: Array
    """(R, k), the intercept first."""
    se: Array
    """(R, k)"""
    df: Array
    """(R,) degrees of freedom of t; infinite for the normal distribution."""
    extras: dict[str, Array] = field(default_factory=dict)
    """(R, ...) further results: `scale`, `f` (on p and df degrees of freedom), `df_terms`, and so on."""
    rows: dict[str, Array] = field(default_factory=dict)
    """(R, n, ...) results per row: `weights`, `leverage`, `filled`, and so on."""


@dataclass(frozen=True)
class Tests:
    """Like `Estimates`, for a test of fit; each array is (R,)."""

    __test__ = False  # not for pytest to collect

    status: Array
    statistic: Array
    df_num: Array
    df_den: Array
    p_value: Array
    extras: dict[str, Array] = field(default_factory=dict)
    rows: dict[str, Array] = field(default_factory=dict)


Result = Estimates | Tests
Kind = TypeVar("Kind", bound=Result)


def merge(parts: Sequence[tuple[Array | slice, Kind]], replicates: int) -> Kind:
    """One result from `(replicate indices, result)` parts. What a part lacks is NaN there."""

    def gather(tables: list[dict[str, Array]]) -> dict[str, Array]:
        whole: dict[str, Array] = {}
        for (index, _), table in zip(parts, tables, strict=True):
            for name, values in table.items():
                if name not in whole:
                    shape = (replicates, *np.shape(values)[1:])
                    if np.asarray(values).dtype == object:
                        whole[name] = np.full(shape, None)
                    elif all(name in other for other in tables):
                        whole[name] = np.empty(shape, np.int8 if name == "status" else float)
                    else:
                        whole[name] = np.full(shape, np.nan)
                whole[name][index] = values
        return whole

    main = [{k: v for k, v in vars(part).items() if not isinstance(v, dict)} for _, part in parts]
    fields: dict[str, Any] = gather(main)
    fields["extras"] = gather([part.extras for _, part in parts])
    fields["rows"] = gather([part.rows for _, part in parts])
    return replace(parts[0][1], **fields)


def by_key(keys: Array, sample: Sample, fit: Callable[[Sample, Array | slice], Kind]) -> Kind:
    """Fit together the replicates that share a key (one value or row of `keys` each), and merge.

    `fit` gets those replicates and their indices. This lets a method assume one shape per call.
    """
    if (keys == keys[:1]).all():
        return fit(sample, slice(None))
    labels = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    members = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
    return merge([(index, fit(sample.take(index), index)) for index in members], sample.replicates)


def failed_estimates(sample: Sample, status: Status) -> Estimates:
    blank = np.full((sample.replicates, sample.k), np.nan)
    return Estimates(np.full(sample.replicates, status, np.int8), blank, blank, blank[:, 0])


def failed_tests(sample: Sample, status: Status) -> Tests:
    blank = np.full(sample.replicates, np.nan)
    return Tests(np.full(sample.replicates, status, np.int8), blank, blank, blank, blank)
