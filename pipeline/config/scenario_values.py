"""The names that `truth` and `true_when` can use. Each has one value in a scenario."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from pipeline.config.factors import Factor, Level
from pipeline.core.errors import InputError, unknown
from pipeline.evaluation.conditions import show
from pipeline.expressions.functions import CONSTANTS
from pipeline.simulation.expressions import Category, Expression, Value
from pipeline.simulation.generators.declaration import Model
from pipeline.simulation.simulator import Simulator


@dataclass(frozen=True)
class ScenarioValues:
    settings: Mapping[str, Value]
    """The numbers and words of `generate`. A parameter or a factor of the same name comes before them."""
    parameters: Mapping[str, Value]
    factors: Mapping[str, Value]
    covariates: Sequence[str]

    @classmethod
    def of(
        cls, simulator: Simulator, model: Model, factors: Sequence[Factor], levels: Sequence[Level]
    ) -> "ScenarioValues":
        generate = simulator.scenario.generate
        settings: dict[str, Value] = {"n": np.asarray(float(simulator.layout.n))}
        for name in model.options.keys() - model.idle(generate).keys():
            if isinstance(generate[name], Real) or generate[name] in (model.options[name].choices or ()):
                settings[name] = _value(name, generate[name], model.options[name].choices or [generate[name]])
        return cls(
            dict(sorted(settings.items())),
            {name: np.asarray(value) for name, value in simulator.generator.parameters.items()},
            {
                factor.name: _value(factor.name, level.shown, [other.shown for other in factor.levels])
                for factor, level in zip(factors, levels, strict=True)
            },
            simulator.layout.names,
        )

    def evaluate(self, expression: Expression, factors_first: bool) -> float:
        """A factor with named levels may have the name of a parameter, and `factors_first` says which is meant."""
        values = {**self.settings, **self.factors, **self.parameters}
        if factors_first:
            values |= self.factors
        for name in expression.names:
            if name not in values and (name not in CONSTANTS or name in self.covariates):
                raise InputError(self._not_known(name, values))
        result = float(expression.evaluate(values))
        if not math.isfinite(result):
            raise InputError(f"{expression.text!r} is not a finite number in every scenario. Change it so that it is.")
        return result

    def _not_known(self, name: str, values: Mapping[str, Value]) -> str:
        if name in (*self.covariates, "y", "row"):
            return (
                f"{name} differs from row to row, and this needs one value for a scenario. Use parameters and factors."
            )
        for owner, value in values.items():
            if isinstance(value, Category) and name in value.levels:
                return f"{name} is a level of {owner}. Put it in quotes, as in {owner} == {name!r}."
        return unknown("name", name, values)


def _value(name: str, level: Any, levels: Sequence[Any]) -> Value:
    """A number if all the levels are numbers, and otherwise a word to compare with."""
    if all(isinstance(other, Real) for other in levels):
        return np.asarray(float(level))
    words = tuple(show(other) for other in levels)
    return Category(name, np.asarray(float(words.index(show(level)))), words)
