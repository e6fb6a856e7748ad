"""Turns a user's function into a `Method`, so that it gets the same data, stages, measures and figures."""

import inspect
import zlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pipeline.core.errors import InputError
from pipeline.core.families import BINOMIAL, GAUSSIAN
from pipeline.core.own_code import describe, is_batched, is_own, load, name_of, parameters, takes_any_keyword
from pipeline.core.results import Result, Status, Tests, failed_estimates, failed_tests, merge, usable
from pipeline.core.roles import ROLES
from pipeline.core.sample import Sample
from pipeline.estimators.declaration import Cost, Method, Options
from pipeline.estimators.own_answer import read_answer
from pipeline.estimators.registry import lookup

COLUMNS = (*ROLES, "prevalence")
"""Each is passed to a function that has a parameter of that name."""
BATCHED_EFFORT = 10
LOOPED_EFFORT = 300
"""Guesses of the time of a user's fit, in `ols` fits."""
OF_BOTH_KINDS = "it returned coefficients here, and the p-value of a test for other data sets"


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
        family=BINOMIAL if "trials" in named else GAUSSIAN,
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
    return merge(list(zip(each, _of_one_kind(results, sample.take(each[0])), strict=True)), sample.replicates)


def _of_one_kind(results: list[Result], one: Sample) -> list[Result]:
    """All tests or all estimates, for replicates like this `one`. The answer of a failed fit may not show its kind."""
    telling = [result for result in results if usable(result.status[0])] or results
    failed = failed_tests if any(isinstance(result, Tests) for result in telling) else failed_estimates
    stand_in, alike = failed(one, Status.error), list[Result]()
    for result in results:
        if isinstance(result, type(stand_in)):
            alike.append(result)
        elif usable(result.status[0]):
            alike.append(replace(stand_in, message=np.array([OF_BOTH_KINDS], dtype=object)))
        else:
            alike.append(replace(stand_in, status=result.status, message=result.message))
    return alike


def _call(function: Callable[..., Any], wants_seed: bool, options: Options, sample: Sample) -> Result:
    """Call the function once. An exception, or an answer that cannot be read, gives the status `error`."""
    arguments = _arguments(sample, wants_seed)
    if not is_batched(function):
        arguments = {name: values[0] if values.ndim > 1 else values[0].item() for name, values in arguments.items()}
    x, y = arguments.pop("x"), arguments.pop("y")
    try:
        return read_answer(function(x, y, **{**arguments, **options}), sample.replicates, sample.k)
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
