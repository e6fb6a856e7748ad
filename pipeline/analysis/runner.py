"""Runs a method on R data sets. Blocks, incomplete rows and failures are handled here, once for every method."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from pipeline.core.errors import InputError
from pipeline.core.results import Estimates, Result, Status, by_key, failed_estimates, failed_tests, merge, usable
from pipeline.core.sample import Array, Sample
from pipeline.estimators.declaration import Method, Options
from pipeline.numerics.memory import keep_freed_memory

BLOCK = 1_000_000
"""The numbers in a block's largest array. It is large, so that the few slow replicates iterate together."""


def block_size(cells: float) -> int:
    """How many replicates make a block, when the largest array holds so many numbers for each."""
    return max(1, int(BLOCK // max(1, cells)))


def slices(count: int, size: int) -> Iterator[slice]:
    for start in range(0, count, size):
        yield slice(start, min(start + size, count))


def run(method: Method, sample: Sample, options: Options, keep_rows: bool = True) -> Result:
    """Fit every replicate, with `options` that have been validated.

    A replicate's result does not depend on the others, to the last bit. Every array of the result leads with R.
    """
    keep_freed_memory()
    sample, options = _as_shown(method, sample, options)
    size = block_size(method.cost.footprint(sample.n, sample.p, options))
    parts = []
    # A bad replicate may overflow or divide by zero. Its status says so, and no other is touched.
    with np.errstate(all="ignore"):
        for block in slices(sample.replicates, size):
            result = _fit_block(method, sample.take(block), options)
            if not keep_rows:
                result = replace(result, rows={})
            parts.append((block, result))
    return blank_failures(merge(parts, sample.replicates), needs_se=not method.own)


def _as_shown(method: Method, sample: Sample, options: Options) -> tuple[Sample, Options]:
    """The sample with only the columns that the method declares, and with its options that differ by replicate."""
    for name in method.needs:
        if getattr(sample, name) is None:
            raise InputError(f"{method.name} needs a column of {name}: pass it as {name}=.")
    columns: dict[str, Any] = {name: getattr(sample, name) for name in method.reads}
    keywords = dict(options)
    for name, option in method.options.items():
        if option.per_replicate:
            value = keywords.pop(name)
            columns[name] = None if value is None else np.atleast_1d(value)
    return Sample(sample.x, sample.y, side=sample.side, **columns), keywords


def _fit_block(method: Method, sample: Sample, options: Options) -> Result:
    if method.takes_missing:
        return _fit_rows(method, sample, options)
    complete = sample.complete()
    if complete.all():
        return _fit_rows(method, sample, options)

    def fit(alike: Sample, index: Array | slice) -> Result:
        return _fit_complete_rows(method, alike, options, complete[index])

    return by_key(complete.sum(axis=1), sample, fit)


def _fit_complete_rows(method: Method, sample: Sample, options: Options, complete: Array) -> Result:
    """Fit replicates that have the same number of `complete` rows (R, n). The other rows' results are NaN."""
    position = np.nonzero(complete)[1].reshape(len(complete), complete[0].sum())
    result = _fit_rows(method, replace(sample.rows(position), position=position), options)
    rows = {}
    for name, values in result.rows.items():
        rows[name] = np.full((*complete.shape, *values.shape[2:]), np.nan)
        rows[name][np.arange(len(complete))[:, None], position] = values
    return replace(result, rows=rows)


def _fit_rows(method: Method, sample: Sample, options: Options) -> Result:
    result: Result
    if sample.n >= method.limits.fewest_rows(sample.k):
        result = method.function(sample, **options)
    elif method.kind == "test":
        result = failed_tests(sample, Status.too_few)
    else:
        result = failed_estimates(sample, Status.too_few)
    if result.n is None:
        result = replace(result, n=np.full(1, sample.n))
    return result


def blank_failures(result: Result, needs_se: bool) -> Result:
    """In place: a fit without a finite answer is `singular`, and a failed one has no numbers.

    Only `not_converged` keeps its last iterate.
    """
    if not isinstance(result, Estimates):
        finite = np.isfinite(result.p_value)
    elif needs_se:
        finite = (np.isfinite(result.coef) & np.isfinite(result.se)).all(axis=1)
    else:
        finite = np.isfinite(result.coef).all(axis=1)
    result.status[usable(result.status) & ~finite] = Status.singular
    failed = result.status > Status.not_converged
    if failed.any():
        result.blank(failed)
    return result
