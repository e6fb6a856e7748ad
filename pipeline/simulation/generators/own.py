"""A generator that is a function of the user's own."""

from collections.abc import Mapping
from functools import cache, cached_property, partial
from numbers import Real
from typing import Any

import numpy as np

from pipeline.core import limits
from pipeline.core.errors import InputError
from pipeline.core.own_code import check_arguments, describe, is_batched, load
from pipeline.core.roles import ROLES
from pipeline.core.sample import Array, ResponseKind
from pipeline.core.terms import Terms
from pipeline.simulation.covariates.standard import numbered_variables
from pipeline.simulation.draws import Arrays, Draw, Layout, linear_predictor
from pipeline.simulation.expressions import expit
from pipeline.simulation.generators.declaration import Model, Setup

BY_ROW = ("y", "mean", *ROLES)
PROBES = 20
"""A generator that raises this many times in a row is refused before any job starts."""


@cache
def own_model(name: str) -> Model:
    load(name)
    return Model(name, partial(OwnGenerator, name))


class OwnGenerator:
    def __init__(self, name: str, setup: Setup) -> None:
        self.name, self.function = name, load(name)
        self.arguments = {key: value for key, value in setup.settings.items() if key != "model"}
        check_arguments(name, 2 if is_batched(self.function) else 1, self.arguments, frozenset())
        self.example = self._probe()
        _, n, p = self.example["x"].shape
        limits.check_design(n, p + 1, limits.SIMULATED_CELLS)

    @cached_property
    def layout(self) -> Layout:
        _, n, p = self.example["x"].shape
        response: ResponseKind = "continuous"
        if "trials" in self.example:
            response = "binomial"
        elif "event" in self.example:
            response = "censored"
        return Layout(n, numbered_variables(p), response, provides=frozenset(self.example))

    @cached_property
    def terms(self) -> Terms:
        return Terms.plain(self.layout.names)

    @property
    def parameters(self) -> Mapping[str, float]:
        return {name: float(value) for name, value in self.arguments.items() if isinstance(value, Real)}

    def draw(self, rng: np.random.Generator, count: int) -> Draw:
        """A call that raises leaves a replicate without data, with its message, and every method fails on it."""
        size = count if is_batched(self.function) else 1
        arrays = {name: np.full((count, *values.shape[1:]), np.nan) for name, values in self.example.items()}
        errors = [""] * count
        for start in range(0, count, size):
            try:
                drawn = self._call(rng, size)
                for name, values in self.example.items():
                    if name not in drawn or drawn[name].shape[1:] != values.shape[1:]:
                        raise ValueError("every data set of a scenario must have the same keys, rows and columns")
                for name, values in arrays.items():
                    values[start : start + size] = drawn[name]
            except Exception as error:
                errors[start : start + size] = [f"{self.name} raised {describe(error)}"] * size
        return Draw(**arrays, error=np.array(errors))

    def population_of_y(self) -> Array:
        count = min(2000, max(1, 200_000 // self.layout.n))
        y = self.draw(np.random.default_rng(0), count).y
        return y[np.isfinite(y)]

    def standard_deviation(self, variable: int, clean: Draw) -> Array:
        """Each replicate's own, since the population is not known."""
        return _sd_by_replicate(clean.x[:, :, variable])

    def _probe(self) -> Arrays:
        rng, message = np.random.default_rng(0), ""
        for _ in range(PROBES):
            try:
                return self._call(rng, 1)
            except Exception as error:
                message = message or describe(error)
        raise InputError(f"{self.name} fails every time, with {message}. Mend it, or its parameters.")

    def _call(self, rng: np.random.Generator, count: int) -> Arrays:
        """`count` replicates from a batched function, or one from a plain one."""
        if is_batched(self.function):
            answer = self.function(rng, count, **self.arguments)
        else:
            answer = self.function(rng, **self.arguments)
        if not isinstance(answer, Mapping) or not {"x", "y", "coef"} <= set(answer):
            raise ValueError("a generator must return a dict with x, y and coef, the true coefficients")
        return _with_what_follows(_read_answer(answer, count))


def _read_answer(answer: Mapping[str, Any], count: int) -> Arrays:
    n, k = np.size(answer["y"]) // count, np.shape(answer["coef"])[-1]

    def shaped(name: str, *shape: int) -> Array:
        values = np.array(answer[name], dtype=float)
        if values.size not in (np.prod(shape), count * np.prod(shape)):
            raise ValueError(f"{name} must have the shape {shape}, for {n} rows and an intercept with {k - 1} slopes")
        return np.broadcast_to(values.reshape(-1, *shape), (count, *shape))

    if np.ndim(answer["x"]) > 1 and np.shape(answer["x"])[-1] != k - 1:
        raise ValueError("x must have a column per slope; coef holds the intercept and then the slopes")
    arrays = {"x": shaped("x", n, k - 1), "coef": shaped("coef", k)}
    arrays |= {name: shaped(name, n) for name in BY_ROW if name in answer}
    return arrays | {name: shaped(name, 1)[:, 0] for name in ("sigma", "prevalence") if name in answer}


def _with_what_follows(arrays: Arrays) -> Arrays:
    """Add what the answer implies. It implies no true σ: the errors' sample SD only sizes the outliers."""
    linear = linear_predictor(arrays["coef"], arrays["x"])
    if "trials" in arrays:
        arrays.setdefault("mean", expit(linear))
        trials = np.where(np.isnan(arrays["y"]), 0, arrays["trials"])
        arrays.setdefault("prevalence", np.nansum(arrays["y"], axis=1) / np.nansum(trials, axis=1))
    arrays.setdefault("mean", linear)
    if "sigma" not in arrays:
        arrays["outlier_unit"] = _sd_by_replicate(arrays["y"] - arrays["mean"])[:, None]
    return arrays


def _sd_by_replicate(values: Array) -> Array:
    """(R,) of the values that are there; 0 for a replicate without any."""
    return np.nanstd(np.where(np.isnan(values).all(axis=1, keepdims=True), 0.0, values), axis=1)
