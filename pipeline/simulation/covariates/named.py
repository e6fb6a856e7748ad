"""Covariates with names of the user's own, each drawn from a distribution or computed from earlier ones."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from pipeline.core.dataset import Variable
from pipeline.core.mistakes import Mistakes
from pipeline.core.sample import Array
from pipeline.core.terms import INTERCEPT
from pipeline.simulation.covariates.declaration import Correlation, FixedCovariates
from pipeline.simulation.distributions import KEYS, Categorical, Distribution, read_categorical, read_distribution
from pipeline.simulation.expressions import is_plain_name
from pipeline.simulation.scope import Quantity, Scope

RESERVED = {
    "y": "the response",
    "n": "the number of rows",
    "row": "the row's number",
    "all": "the measures of the whole fit",
    INTERCEPT: "the intercept",
}


@dataclass(frozen=True)
class Covariate:
    variable: Variable
    source: Distribution | Categorical | Quantity


@dataclass(frozen=True)
class NamedCovariates:
    listed: tuple[Covariate, ...]
    correlation: Correlation
    given: FixedCovariates | None = None
    """The columns of a table, which come first."""

    @property
    def variables(self) -> tuple[Variable, ...]:
        own = tuple(covariate.variable for covariate in self.listed)
        return own if self.given is None else (*self.given.variables, *own)

    @property
    def dimension(self) -> int:
        return count_random(self.listed)

    def draw(self, rng: np.random.Generator, scope: Scope) -> Array:
        if self.correlation.is_zero:  # quantiles are much slower than draws
            return self._in_order(lambda distribution, _: distribution.draw(rng, scope), scope)
        return self.from_normal(rng.standard_normal((*scope.shape, self.dimension)), scope)

    def from_normal(self, z: Array, scope: Scope) -> Array:
        z = self.correlation.apply(z)
        return self._in_order(lambda distribution, j: distribution.quantile(z[:, :, j], scope), scope)

    def constant_standard_deviations(self, scope: Scope) -> dict[str, float]:
        """Of the covariates whose distribution is the same in every row, and has a variance."""
        self.draw(np.random.default_rng(0), scope)
        found = {}
        for covariate in self.listed:
            if not isinstance(covariate.source, Quantity | Categorical):
                mean, variance = covariate.source.moments(scope)
                if np.ndim(mean + variance) == 0 and np.isfinite(variance):
                    found[covariate.variable.name] = float(np.sqrt(variance))
        return found

    def _in_order(self, draw: Callable[[Distribution | Categorical, int], Array], scope: Scope) -> Array:
        """`draw` gets each distribution, with its position among those that are random."""
        columns, position = [], 0
        if self.given is not None:
            scope.add_all(self.given.variables, self.given.values)
            columns += list(np.moveaxis(self.given.values, 2, 0))
        scope.not_yet_drawn.update(covariate.variable.name for covariate in self.listed)
        for covariate in self.listed:
            if isinstance(covariate.source, Quantity):
                values = scope.evaluate(covariate.source) + np.zeros((1, scope.shape[1]))
            else:
                values = draw(covariate.source, position)
                position += 1
            scope.add(covariate.variable, values)
            columns.append(values)
        return np.stack(np.broadcast_arrays(*columns), axis=2)


def count_random(listed: Collection[Covariate]) -> int:
    return sum(not isinstance(covariate.source, Quantity) for covariate in listed)


def read_covariates(settings: Mapping[str, Any], taken: Collection[str], mistakes: Mistakes) -> tuple[Covariate, ...]:
    """`taken` are the names of the parameters, and of a table's columns."""
    listed = []
    for name, setting in settings.items():
        if is_free_name(name, taken, mistakes.at(name)):
            listed.append(_read_covariate(name, setting, mistakes.at(name)))
    return tuple(listed)


def is_free_name(name: str, taken: Collection[str], mistakes: Mistakes) -> bool:
    if name in RESERVED:
        mistakes.add(f"The name {name} stands for {RESERVED[name]}. Choose another.")
    elif name in taken:
        mistakes.add(f"The name {name} is already that of a parameter or a column. Choose another.")
    elif not is_plain_name(name):
        mistakes.add(f"Expressions could not use the name {name!r}. Use letters, digits and '_', a letter first.")
    else:
        return True
    return False


def _read_covariate(name: str, setting: object, mistakes: Mistakes) -> Covariate:
    if isinstance(setting, str) and setting in KEYS:
        setting = {"distribution": setting}
    kind: Literal["continuous", "binary"] = "continuous"
    if not isinstance(setting, Mapping):
        quantity = Quantity.read(name, setting, mistakes)
        if quantity.expression is not None and quantity.expression.is_condition:
            kind = "binary"
        return Covariate(Variable(name, kind), quantity)
    if setting.get("distribution") == "categorical":
        if (categorical := read_categorical(setting, mistakes)) is None:
            return Covariate(Variable(name), Quantity.unreadable(mistakes))
        return Covariate(Variable(name, "categorical", categorical.levels), categorical)
    if setting.get("distribution") == "bernoulli":
        kind = "binary"
    return Covariate(Variable(name, kind), read_distribution(setting, mistakes))
