"""Runs a method on R data sets: blocks, incomplete rows and failures are handled here, once."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pipeline.core.errors import InputError
from pipeline.core.results import Estimates, Result, Status, by_key, failed_estimates, failed_tests, merge, usable
from pipeline.core.sample import Array, Sample
from pipeline.estimators.declaration import Method, Options

BLOCK = 1_000_000
"""Numbers in a block's largest array. Large, so that the few slow replicates iterate together."""


def run(method: Method, sample: Sample, options: Options, keep_rows: bool = True) -> Result:
    """Fit every replicate with settled `options`.

    A replicate's result does not depend on the others, to the last bit. Every array of the result has a
    leading axis of R; `extras["n"]` counts the rows used.
    """
    for name in method.needs:
        if getattr(sample, name) is None:
            raise InputError(f"{method.name} needs a column of {name}: pass it as {name}=.")
    shown: dict[str, Any] = {name: getattr(sample, name) for name in (*method.needs, *method.uses)}
    options = dict(options)
    for name, option in method.options.items():
        if option.per_replicate and (value := options.pop(name)) is not None:
            shown[name] = np.atleast_1d(value)
    sample = Sample(sample.x, sample.y, side=sample.side, **shown)

    size = max(1, int(BLOCK // max(1, method.footprint(sample.n, sample.p, options))))
    parts = []
    # A bad replicate may overflow or divide by zero; its status says so, and no other is touched.
    with np.errstate(all="ignore"):
        for start in range(0, sample.replicates, size):
            block = slice(start, start + size)
            result = _fit_block(method, sample.take(block), options)
            parts.append((block, result if keep_rows else replace(result, rows={})))
    return _blank_failures(merge(parts, sample.replicates), needs_se=method.family != "own")


def _fit_block(method: Method, sample: Sample, options: Options) -> Result:
    if method.takes_gaps or (complete := sample.complete()).all():
        return _fit_rows(method, sample, options)
    return by_key(complete.sum(axis=1), sample, partial(_fit_complete_rows, method, options, complete))


def _fit_complete_rows(
    method: Method, options: Options, complete: Array, sample: Sample, index: Array | slice
) -> Result:
    """Fit replicates that have the same number of complete rows."""
    kept = complete[index]
    position = np.nonzero(kept)[1].reshape(len(kept), kept[0].sum())
    result = _fit_rows(method, replace(sample.rows(position), position=position), options)
    rows = {}
    for name, values in result.rows.items():
        rows[name] = np.full((*kept.shape, *values.shape[2:]), np.nan)
        rows[name][np.arange(len(kept))[:, None], position] = values
    return replace(result, rows=rows)


def _fit_rows(method: Method, sample: Sample, options: Options) -> Result:
    if sample.n < method.fewest_rows(sample.k):
        result: Result = (failed_tests if method.kind == "test" else failed_estimates)(sample, Status.too_few)
    else:
        result = method.function(sample, **options)
    return replace(result, extras={"n": np.full(1, sample.n), **result.extras})


def _blank_failures(result: Result, needs_se: bool) -> Result:
    """No number stands without a usable status, but for the last iterate of `not_converged`."""
    if isinstance(result, Estimates):
        answer = np.hstack([result.coef, result.se]) if needs_se else result.coef
    else:
        answer = result.p_value[:, None]
    result.status[usable(result.status) & ~np.isfinite(answer).all(axis=1)] = Status.singular
    failed = result.status > Status.not_converged
    if failed.any():
        for name, values in (*vars(result).items(), *result.extras.items(), *result.rows.items()):
            if name != "n" and isinstance(values, np.ndarray) and values.dtype == float:
                values[failed] = np.nan
    return result
