"""Turns a user's function into a `Model`."""

from collections.abc import Mapping
from functools import cache, partial
from typing import Any

import numpy as np

from pipeline.core import limits
from pipeline.core.errors import InputError
from pipeline.core.own_code import check_arguments, describe, is_batched, load
from pipeline.core.sample import Array
from pipeline.simulation.declaration import Data, Model, Parameters, Shape, line, probability

BY_ROW = ("y", "mean", "event", "trials", "weights", "groups")
PROBES = 20
"""A generator that raises this many times in a row is refused before any job starts."""


@cache
def own_model(name: str) -> Model:
    load(name)
    return Model(name, partial(_draw, name), partial(_shape, name), population=partial(_population, name))


def _call(name: str, rng: np.random.Generator, count: int, given: Parameters) -> Data:
    """`count` replicates from a batched function, or one from a plain one."""
    function, arguments = load(name), {key: value for key, value in given.items() if key != "model"}
    answer = function(rng, count, **arguments) if is_batched(function) else function(rng, **arguments)
    if not isinstance(answer, Mapping) or not {"x", "y", "coef"} <= set(answer):
        raise ValueError("a generator must return a dict with x, y and coef, the true coefficients")
    return _complete(answer, count)


def _complete(answer: Mapping[str, Any], count: int) -> Data:
    """Check the shapes, and work out the parts of the truth that were left out."""
    n = np.size(answer["y"]) // count
    k = np.shape(answer["coef"])[-1]

    def shaped(name: str, *shape: int) -> Array:
        values = np.array(answer[name], dtype=float)
        if values.size not in (np.prod(shape), count * np.prod(shape)):
            raise ValueError(f"{name} must have the shape {shape}, for {n} rows and an intercept with {k - 1} slopes")
        return np.broadcast_to(values.reshape(-1, *shape), (count, *shape))

    if np.ndim(answer["x"]) > 1 and np.shape(answer["x"])[-1] != k - 1:
        raise ValueError("x must have a column per slope; coef holds the intercept and then the slopes")
    data = {"x": shaped("x", n, k - 1), "coef": shaped("coef", k)}
    data |= {name: shaped(name, n) for name in BY_ROW if name in answer}
    data |= {name: shaped(name, 1)[:, 0] for name in ("sigma", "prevalence") if name in answer}
    linear = line(data["coef"], data["x"])
    if "trials" in data:
        data.setdefault("mean", probability(linear))
        data.setdefault("prevalence", data["y"].sum(axis=1) / data["trials"].sum(axis=1))
    data.setdefault("mean", linear)
    data.setdefault("sigma", np.nanstd(data["y"] - data["mean"], axis=1))
    return data | {"x1_sd": np.nanstd(data["x"][:, :, 0], axis=1)}


def _probe(name: str, given: Parameters) -> Data:
    rng, message = np.random.default_rng(0), ""
    for _ in range(PROBES):
        try:
            return _call(name, rng, 1, given)
        except Exception as error:
            message = message or describe(error)
    raise InputError(f"{name} fails every time, with {message}. Mend it, or its parameters.")


def _shape(name: str, given: Parameters) -> Shape:
    arguments = {key: value for key, value in given.items() if key != "model"}
    check_arguments(name, 2 if is_batched(load(name)) else 1, arguments, frozenset())
    data = _probe(name, given)
    _, n, p = data["x"].shape
    limits.check_design(n, p + 1, limits.SIMULATED_CELLS)
    return Shape(n, p, binary="trials" in data, provides=frozenset(data))


def _draw(name: str, rng: np.random.Generator, count: int, given: Parameters) -> Data:
    """A call that raises leaves a replicate of gaps with its message, which every method then fails on."""
    like, size = _probe(name, given), count if is_batched(load(name)) else 1
    data = {key: np.full((count, *values.shape[1:]), np.nan) for key, values in like.items()}
    errors = [""] * count
    for start in range(0, count, size):
        try:
            drawn = _call(name, rng, size, given)
            if any(key not in drawn or drawn[key].shape[1:] != values.shape[1:] for key, values in like.items()):
                raise ValueError("every data set of a scenario must have the same keys, rows and columns")
            for key, values in data.items():
                values[start : start + size] = drawn[key]
        except Exception as error:
            errors[start : start + size] = [f"{name} raised {describe(error)}"] * size
    return data | {"error": np.array(errors)}


def _population(name: str, given: Parameters) -> Array:
    count = min(2000, max(1, 200_000 // _probe(name, given)["y"].size))
    y = _draw(name, np.random.default_rng(0), count, given)["y"]
    return y[np.isfinite(y)]
