"""Turns a user's function into a `Method`, so that it gets the same data, stages, measures and figures."""

import inspect
import zlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pipeline.core.errors import InputError
from pipeline.core.own_code import describe, is_batched, is_own, load, name_of, parameters, takes_any_keyword
from pipeline.core.results import (
    STATUS_NAMES,
    Estimates,
    Result,
    Status,
    Tests,
    diagonal_covariance,
    failed_estimates,
    failed_tests,
    merge,
)
from pipeline.core.sample import ROLES, Array, Sample
from pipeline.estimators.declaration import ANY_RESPONSE, Cost, Method, Options
from pipeline.estimators.registry import lookup

COLUMNS = (*ROLES, "prevalence")
"""Each is passed to a function that has a parameter of that name."""
BATCHED_EFFORT = 10
LOOPED_EFFORT = 300
"""Guesses of the time of a user's fit, in `ols` fits."""
SAME_SE = 1e-6
"""A `cov` that comes with an `se` is used if its diagonal agrees this closely. Otherwise it is some other matrix."""

Answer = Mapping[str, Any]


def find_method(name: str) -> Method:
    """A built-in method, or the user's `module:function`."""
    return _own_method(name) if is_own(name) else lookup(name)


def method_name(method: str | Callable[..., Any]) -> str:
    """The name of a method that is given by name, or as the user's function itself."""
    if callable(method):
        return name_of(method)
    if not isinstance(method, str):
        raise InputError(
            f"method must be a name such as 'ols', or a function of your own, not a {type(method).__name__}."
        )
    return method


def own_parameters(name: str) -> Mapping[str, inspect.Parameter]:
    """The named parameters of the user's method, after x and y."""
    return parameters(load(name), skip=2)


def receives(name: str, option: str) -> bool:
    """Whether the user's method can be called with this keyword."""
    return option in own_parameters(name) or takes_any_keyword(load(name))


def _own_method(name: str) -> Method:
    function, named = load(name), own_parameters(name)
    docstring = (function.__doc__ or "").strip() or "Your own method."
    return Method(
        partial(_fit, function, "seed" in named),
        name,
        docstring.splitlines()[0],
        topic="own",
        cite="",
        own=True,
        accepts=ANY_RESPONSE,
        uses=tuple(column for column in COLUMNS if column in named),
        takes_missing=True,
        cost=Cost.times_ols(BATCHED_EFFORT if is_batched(function) else LOOPED_EFFORT),
    )


def _fit(function: Callable[..., Any], wants_seed: bool, sample: Sample, /, **options: Any) -> Result:
    call = partial(_call, function, wants_seed, options)
    if is_batched(function) and sample.replicates > 1:
        result = call(sample)
        if result.message is None:
            return result

    # One at a time, so that an exception costs one replicate.
    each = [slice(r, r + 1) for r in range(sample.replicates)]
    results = [call(sample.take(one)) for one in each]
    if any(isinstance(result, Tests) for result in results):
        failed_test = failed_tests(sample.take(each[0]), Status.error)
        results = [
            result if isinstance(result, Tests) else replace(failed_test, message=result.message) for result in results
        ]
    return merge(list(zip(each, results, strict=True)), sample.replicates)


def _call(function: Callable[..., Any], wants_seed: bool, options: Options, sample: Sample) -> Result:
    """Call the function once. An exception, or an answer that cannot be read, gives the status `error`."""
    arguments = _arguments(sample, wants_seed)
    if not is_batched(function):
        arguments = {name: values[0] if values.ndim > 1 else values[0].item() for name, values in arguments.items()}
    x, y = arguments.pop("x"), arguments.pop("y")
    try:
        answer = _as_mapping(function(x, y, **{**arguments, **options}))
        if "p_value" in answer:
            return _read_tests(answer, sample.replicates)
        return _read_estimates(answer, sample.replicates, sample.k)
    except (Exception, SystemExit) as error:
        message = np.full(sample.replicates, describe(error), dtype=object)
        return replace(failed_estimates(sample, Status.error), message=message)


def _arguments(sample: Sample, wants_seed: bool) -> dict[str, Any]:
    """Copies of the data, which the function is free to change. Each leads with R."""
    arguments = {}
    for name in ("x", "y", *COLUMNS):
        if (values := getattr(sample, name)) is not None:
            arguments[name] = np.broadcast_to(values, (sample.replicates, *values.shape[1:])).copy()
    if wants_seed:
        arguments["seed"] = np.array([zlib.crc32(y.tobytes()) for y in sample.y])
    return arguments


def _as_mapping(answer: Any) -> Answer:
    """From a dict, a statsmodels result, a `Fit` or `Batch`, a `(coef, se)` pair, or the coefficients alone."""
    if hasattr(answer, "params"):
        return _from_statsmodels(answer)
    if isinstance(getattr(answer, "result", None), Result):
        return answer.result.arrays() | {"status": STATUS_NAMES[answer.result.status]}
    if isinstance(answer, tuple) and np.ndim(answer[0]) > 0:
        return dict(zip(("coef", "se", "df"), answer, strict=False))
    if isinstance(answer, Mapping):
        return answer
    return {"coef": answer}


def _from_statsmodels(fit: Any) -> Answer:
    answer = {"coef": fit.params, "se": fit.bse}
    if getattr(fit, "use_t", False):
        answer["df"] = fit.df_resid
    if hasattr(fit, "cov_params"):
        answer["cov"] = fit.cov_params()
    return answer


def _numbers(answer: Answer, name: str, shape: tuple[int, ...], default: float = np.nan) -> Array:
    """The entry `name` in this shape. One number stands for all, except as the coefficients."""
    values = np.asarray(default if answer.get(name) is None else answer[name], dtype=float)
    if values.size == np.prod(shape):
        return values.reshape(shape)
    if values.ndim == 0 and name not in ("coef", "cov"):
        return np.full(shape, values)
    wanted = "one number"
    if len(shape) == 2:
        wanted = f"{shape[1]} numbers, the intercept's first,"
    elif len(shape) == 3:
        wanted = f"a {shape[1]} × {shape[2]} matrix"
    raise ValueError(f"{name} must be {wanted} for each data set")


def _status(answer: Answer, valid: Array) -> Array:
    """(R,) codes. Only a fit that says that it failed may have numbers that are not `valid` (R,)."""
    names = np.broadcast_to(np.asarray(answer.get("status", "ok")), len(valid))
    if not np.isin(names, STATUS_NAMES).all():
        raise ValueError(f"status must be one of {', '.join(STATUS_NAMES)}")
    status = (names[:, None] == STATUS_NAMES).argmax(axis=1).astype(np.int8)
    if (~valid & (status == Status.ok)).any():
        raise ValueError("it returned coefficients that are not finite, or a p-value outside 0 to 1")
    return status


def _read_tests(answer: Answer, count: int) -> Tests:
    statistic, df_num, df_den, p_value = (
        _numbers(answer, name, (count,)) for name in ("statistic", "df_num", "df_den", "p_value")
    )
    return Tests(_status(answer, (p_value >= 0) & (p_value <= 1)), statistic, df_num, df_den, p_value)


def _read_estimates(answer: Answer, count: int, k: int) -> Estimates:
    coef = _numbers(answer, "coef", (count, k))
    status = _status(answer, np.isfinite(coef).all(axis=1))
    return Estimates(status, coef, _covariance(answer, count, k), _numbers(answer, "df", (count,), np.inf))


def _covariance(answer: Answer, count: int, k: int) -> Array:
    """(R, k, k), with NaN for what the answer does not say."""
    if answer.get("se") is None and answer.get("cov") is not None:
        return _numbers(answer, "cov", (count, k, k))
    se = _numbers(answer, "se", (count, k))
    from_se = diagonal_covariance(se)
    try:
        cov = _numbers(answer, "cov", (count, k, k))
    except (TypeError, ValueError):
        return from_se
    agrees = np.isclose(cov.diagonal(axis1=1, axis2=2), se**2, rtol=SAME_SE, atol=0).all(axis=1)
    return np.where(agrees[:, None, None] & ~np.eye(k, dtype=bool), cov, from_se)
