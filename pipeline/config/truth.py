"""A study's `truth`: the true values that it states for some terms."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real

from pipeline.config.scenario_values import ScenarioValues
from pipeline.core.errors import InputError, unknown
from pipeline.core.mistakes import Mistakes
from pipeline.evaluation.outline import terms_named
from pipeline.simulation.expressions import parse


class TruthReader:
    """Reads it for each scenario in turn. The formula may vary, so a term need only be in some of them."""

    def __init__(self) -> None:
        self.names_used: set[str] = set()
        self._keys: dict[str, None] = {}
        self._terms: dict[str, None] = {}

    def read(self, given: object, terms: Sequence[str], values: ScenarioValues, mistakes: Mistakes) -> dict[str, float]:
        """By term. The name of a category stands for those of its terms that are not named themselves."""
        if not isinstance(given, Mapping):
            mistakes.add(f"truth must be terms with their true values, such as {{x: 0.5}}, not {given!r}.")
            return {}
        self._keys |= dict.fromkeys(given)
        self._terms |= dict.fromkeys(terms)
        truth: dict[str, float] = {}
        for key in sorted(given, key=lambda key: -len(terms_named(key, terms))):
            with mistakes.at(key).catching():
                truth |= dict.fromkeys(terms_named(key, terms), self._value(given[key], values))
        return truth

    def _value(self, setting: object, values: ScenarioValues) -> float:
        if isinstance(setting, Real) and not isinstance(setting, bool) and math.isfinite(setting):
            return float(setting)
        if not isinstance(setting, str):
            raise InputError(f"A true value must be a number, or an expression of the parameters, not {setting!r}.")
        expression = parse(setting)
        self.names_used.update(expression.names)
        return values.evaluate(expression, factors_first=False)

    def refuse_unknown_terms(self, mistakes: Mistakes) -> None:
        for key in self._keys:
            if not terms_named(key, self._terms):
                mistakes.at(key).add(f"truth is for the terms of the formula. {unknown('term', key, self._terms)}")
