"""Turns a user's function into a `Method`, so that it gets the same data, measures and figures."""

import zlib
from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any

import numpy as np

from pipeline.core.own_code import describe, is_batched, is_own, load, parameters
from pipeline.core.results import STATUS_NAMES, Estimates, Result, Status, Tests, failed_estimates, merge
from pipeline.core.sample import ROLES, Array, Sample
from pipeline.estimators.declaration import Method
from pipeline.estimators.registry import lookup

COLUMNS = (*ROLES, "prevalence")
"""Passed to a function that has a parameter of that name."""


def find_method(name: str) -> Method:
    """A built-in method, or the user's `module:function`."""
    return _own_method(name) if is_own(name) else lookup(name)


@cache
def _own_method(name: str) -> Method:
    function = load(name)
    named = parameters(function, skip=2)
    return Method(
        partial(_fit, function),
        name,
        summary=((function.__doc__ or "").strip() or "Your own method.").splitlines()[0],
        family="own",
        cite="",
        uses=tuple(column for column in COLUMNS if column in named),
        takes_gaps=True,
        effort=lambda _: 10 if is_batched(function) else 300,
    )


def _fit(function: Callable[..., Any], sample: Sample, /, **options: Any) -> Result:
    if is_batched(function) and sample.replicates > 1:
        result = _call(function, sample, options)
        if "message" not in result.extras:
            return result
    # One at a time, so that an exception costs one replicate.
    each = [slice(r, r + 1) for r in range(sample.replicates)]
    results = [_call(function, sample.take(one), options) for one in each]
    if any(isinstance(result, Tests) for result in results):
        results = [result if isinstance(result, Tests) else _as_failed_test(result) for result in results]
    return merge(list(zip(each, results, strict=True)), sample.replicates)


def _call(function: Callable[..., Any], sample: Sample, options: Mapping[str, Any]) -> Result:
    count = sample.replicates
    given = {name: getattr(sample, name) for name in ("x", "y", *COLUMNS) if getattr(sample, name) is not None}
    given = {name: np.broadcast_to(values, (count, *values.shape[1:])).copy() for name, values in given.items()}
    if "seed" in parameters(function, skip=2):
        given["seed"] = np.array([zlib.crc32(y.tobytes()) for y in sample.y])
    if not is_batched(function):
        given = {name: values[0] if values.ndim > 1 else values[0].item() for name, values in given.items()}
    try:
        return _read(function(given.pop("x"), given.pop("y"), **{**given, **options}), count, sample.k)
    except (Exception, SystemExit) as error:
        return _failed(sample, describe(error))


def _failed(sample: Sample, message: str) -> Estimates:
    failed = failed_estimates(sample, Status.error)
    failed.extras["message"] = np.full(sample.replicates, message, dtype=object)
    return failed


def _as_failed_test(result: Result) -> Tests:
    blank = np.full(1, np.nan)
    return Tests(np.full(1, Status.error, np.int8), blank, blank, blank, blank, result.extras)


def _read(answer: Any, count: int, k: int) -> Result:
    """A dict, a `(coef, se)` pair, the coefficients alone, or a statsmodels result."""
    if hasattr(answer, "params"):
        df = answer.df_resid if getattr(answer, "use_t", False) else None
        answer = {"coef": answer.params, "se": answer.bse, "df": df}
    elif isinstance(getattr(answer, "result", None), Result):  # the Fit or Batch of a built-in method
        answer = vars(answer.result) | {"status": STATUS_NAMES[answer.result.status]}
    elif isinstance(answer, tuple) and np.ndim(answer[0]):
        answer = dict(zip(("coef", "se", "df"), answer, strict=False))
    elif not isinstance(answer, Mapping):
        answer = {"coef": answer}

    def numbers(name: str, shape: tuple[int, ...], default: float = np.nan) -> Array:
        values = np.asarray(default if answer.get(name) is None else answer[name], dtype=float)
        if values.size != np.prod(shape) and (values.ndim or name == "coef"):
            wanted = f"{k} numbers, the intercept's first," if shape[1:] else "one number"
            raise ValueError(f"{name} must be {wanted} for each data set")
        return np.broadcast_to(values, shape).copy() if not values.ndim else values.reshape(shape)

    names = np.broadcast_to(np.asarray(answer.get("status", "ok")), count)
    if not np.isin(names, STATUS_NAMES).all():
        raise ValueError(f"status must be one of {', '.join(STATUS_NAMES)}")
    status = (names[:, None] == STATUS_NAMES).argmax(axis=1).astype(np.int8)
    if "p_value" in answer:
        statistic, df_num, df_den, p = (numbers(n, (count,)) for n in ("statistic", "df_num", "df_den", "p_value"))
        result: Result = Tests(status, statistic, df_num, df_den, p)
        valid = (p >= 0) & (p <= 1)
    else:
        coef = numbers("coef", (count, k))
        result = Estimates(status, coef, numbers("se", (count, k)), numbers("df", (count,), np.inf))
        valid = np.isfinite(coef).all(axis=1)
    if (~valid & (status == Status.ok)).any():
        raise ValueError("it returned coefficients that are not finite, or a p-value outside 0 to 1")
    return result
