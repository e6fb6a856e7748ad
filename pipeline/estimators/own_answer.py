"""Reads what a user's function returns. What cannot be true is an error, and what is not used gets a remark."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from pipeline.core.errors import unknown
from pipeline.core.results import STATUS_NAMES, Estimates, Result, Status, Tests, diagonal_covariance, usable
from pipeline.core.sample import Array

ESTIMATOR_KEYS = ("coef", "se", "df", "cov", "low", "high", "p_value", "status")
TEST_KEYS = ("p_value", "statistic", "df_num", "df_den", "status")
SAME_SE = 1e-6
"""A `cov` that comes with an `se` is used if its diagonal agrees this closely. Otherwise it is some other matrix."""

Answer = Mapping[str, Any]


def read_answer(returned: Any, count: int, k: int) -> Result:
    """The result for `count` data sets and k coefficients. Raises `ValueError` if the answer is not one."""
    answer = _as_mapping(returned)
    result: Result
    if _is_test(answer, count):
        result, remarks = _read_tests(answer, count), list(_remarks_on_test(answer))
    else:
        result = _read_estimates(answer, count, k)
        remarks = list(_remarks_on_estimates(answer, result))
    return result.with_remarks(remarks)


def _as_mapping(answer: Any) -> Answer:
    """From a dict, a statsmodels result, a `Fit` or `Batch`, a `(coef, se)` pair, or the coefficients alone."""
    if hasattr(answer, "params"):
        return _from_statsmodels(answer)
    if isinstance(getattr(answer, "result", None), Result):
        return _from_result(answer.result)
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


def _from_result(result: Result) -> Answer:
    arrays = result.arrays() | {"status": STATUS_NAMES[result.status]}
    if isinstance(result, Tests):
        return {key: arrays[key] for key in TEST_KEYS}
    if result.p_values is not None and result.coef.shape[1] > 1:
        arrays["p_value"] = result.p_values
    return {key: arrays[key] for key in ESTIMATOR_KEYS if key in arrays}


def _has(answer: Answer, key: str) -> bool:
    return answer.get(key) is not None


def _is_test(answer: Answer, count: int) -> bool:
    """A test has one p-value for each data set, and an estimator has none, or one for each coefficient."""
    if not _has(answer, "coef"):
        return "p_value" in answer
    return _has(answer, "p_value") and np.size(answer["p_value"]) in (1, count)


def _numbers(answer: Answer, name: str, shape: tuple[int, ...], default: float = np.nan) -> Array:
    """The entry `name` in this shape. One number stands for all, except as coefficients, limits or a matrix."""
    values = np.asarray(answer[name] if _has(answer, name) else default, dtype=float)
    if values.size == np.prod(shape):
        return values.reshape(shape)
    if values.ndim == 0 and name not in ("coef", "cov", "low", "high"):
        return np.full(shape, values)
    wanted = "one number"
    if len(shape) == 2:
        wanted = f"{shape[1]} numbers, the intercept's first,"
    elif len(shape) == 3:
        wanted = f"a {shape[1]} × {shape[2]} matrix"
    raise ValueError(f"{name} must be {wanted} for each data set")


def _numbers_if_readable(answer: Answer, name: str, shape: tuple[int, ...]) -> Array | None:
    if not _has(answer, name):
        return None
    try:
        return _numbers(answer, name, shape)
    except (TypeError, ValueError):
        return None


def _status(answer: Answer, count: int) -> Array:
    """(R,) codes."""
    names = np.broadcast_to(np.asarray(answer.get("status", "ok")), count)
    if not np.isin(names, STATUS_NAMES).all():
        raise ValueError(f"status must be one of {', '.join(STATUS_NAMES)}")
    return (names[:, None] == STATUS_NAMES).argmax(axis=1).astype(np.int8)


def _refuse(wrong: Array, among: Array, what: str) -> None:
    """Raise if a value is `wrong` (R, ...) in the replicates `among` (R,). A fit that says it failed may hold any."""
    if wrong[among].any():
        raise ValueError(f"it returned {what}")


def _read_tests(answer: Answer, count: int) -> Tests:
    statistic, df_num, df_den, p_value = (
        _numbers(answer, name, (count,)) for name in ("statistic", "df_num", "df_den", "p_value")
    )
    status = _status(answer, count)
    _refuse(np.isnan(p_value), status == Status.ok, "a p-value that is not a number")
    _refuse((p_value < 0) | (p_value > 1), usable(status), "a p-value outside 0 to 1")
    _refuse((df_num < 0) | (df_den < 0), usable(status), "negative degrees of freedom")
    return Tests(status, statistic, df_num, df_den, p_value)


def _read_estimates(answer: Answer, count: int, k: int) -> Estimates:
    if not _has(answer, "coef"):
        keys = ", ".join(map(str, answer))
        raise ValueError(f"coef must be {k} numbers, the intercept's first, or a test needs p_value; its keys: {keys}")
    coef, df = _numbers(answer, "coef", (count, k)), _numbers(answer, "df", (count,), np.inf)
    status, cov = _status(answer, count), _covariance(answer, count, k)
    is_usable = usable(status)
    _refuse(~np.isfinite(coef), status == Status.ok, "coefficients that are not finite")
    _refuse(_numbers(answer, "se", (count, k)) < 0, is_usable, "a negative standard error")
    _refuse(cov.diagonal(axis1=1, axis2=2) < 0, is_usable, "a cov with a negative variance")
    _refuse(df < 0, is_usable, "a negative df")
    _refuse(df == 0, status == Status.ok, "a df of 0")
    result = Estimates(status, coef, cov, df)

    low, high = (_numbers_if_readable(answer, name, (count, k)) for name in ("low", "high"))
    if low is not None and high is not None:
        _refuse(low > high, is_usable, "a low that is above its high")
        result = replace(result, low=low, high=high)
    if _has(answer, "p_value"):
        p_values = _numbers(answer, "p_value", (count, k))
        _refuse((p_values < 0) | (p_values > 1), is_usable, "a p-value outside 0 to 1")
        result = replace(result, p_values=p_values)
    return result


def _covariance(answer: Answer, count: int, k: int) -> Array:
    """(R, k, k), with NaN for what the answer does not say."""
    if _has(answer, "cov") and not _has(answer, "se"):
        return _numbers(answer, "cov", (count, k, k))
    se = _numbers(answer, "se", (count, k))
    from_se, cov = diagonal_covariance(se), _numbers_if_readable(answer, "cov", (count, k, k))
    if cov is None:
        return from_se
    return np.where(_agrees(cov, se)[:, None, None] & ~np.eye(k, dtype=bool), cov, from_se)


def _agrees(cov: Array, se: Array) -> Array:
    """(R,)"""
    return np.isclose(cov.diagonal(axis1=1, axis2=2), se**2, rtol=SAME_SE, atol=0, equal_nan=True).all(axis=1)


@lru_cache(maxsize=64)  # the search for the nearest key would otherwise slow every replicate
def _unknown_key(key: str, known: tuple[str, ...]) -> str:
    return f"A part of its answer is not used. {unknown('key', key, known)}"


def _remarks_on_test(answer: Answer) -> Iterator[str]:
    explained: tuple[str, ...] = TEST_KEYS
    if _has(answer, "coef"):
        explained += ESTIMATOR_KEYS
        yield (
            "Its answer has a single p_value, so it is taken as a test, and its coef is not used. For an estimator, "
            "return a p_value for each coefficient."
        )
    yield from (_unknown_key(str(key), TEST_KEYS) for key in answer if key not in explained)


def _remarks_on_estimates(answer: Answer, result: Estimates) -> Iterator[str]:
    yield from (_unknown_key(str(key), ESTIMATOR_KEYS) for key in answer if key not in ESTIMATOR_KEYS)
    is_usable, k = usable(result.status), result.coef.shape[1]
    if not is_usable.any():
        return
    if _has(answer, "cov") and _has(answer, "se"):
        cov = _numbers_if_readable(answer, "cov", result.cov.shape)
        if cov is None or not _agrees(cov, result.se)[is_usable].all():
            yield f"Its cov is not used, since it is not a {k} × {k} matrix with the squares of se on its diagonal."
    if result.low is None or result.high is None:
        if _has(answer, "low") or _has(answer, "high"):
            yield f"Its limits are not used. Return both low and high, each with {k} numbers, the intercept's first."
    elif (np.isnan(result.low) | np.isnan(result.high))[is_usable].any():
        yield "Some of its limits are NaN. In their place stands coef ± t × se, if it gives an se."
    if result.p_values is not None and np.isnan(result.p_values[is_usable]).any():
        yield "Some of its p-values are NaN. Those coefficients are tested as if it gave no p_value."
