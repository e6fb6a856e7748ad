"""A distribution of the config, such as `{distribution: t, df: 5}`, whose numbers may be expressions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from pipeline.core.errors import unknown
from pipeline.core.mistakes import Mistakes
from pipeline.core.sample import Array
from pipeline.simulation.parametric import PARAMETRIC, NamedDistribution
from pipeline.simulation.scope import PROBABILITY, Quantity, Scope

KEYS = {name: tuple(family.parameters) for name, family in PARAMETRIC.items()} | {
    "categorical": ("levels",),
    "mixture": ("of", "weights"),
}
"""Each distribution's own keys."""
SUM_TOLERANCE = 0.002
"""Probabilities may miss 1 by this much, as three times 0.333 does. They are then scaled to sum to 1."""
FARTHEST = 8.0
"""Beyond this many standard deviations a normal tail area is lost in rounding."""


class Distribution(Protocol):
    """Every result broadcasts to the scope's shape, and is NaN where a parameter cannot be used."""

    def draw(self, rng: np.random.Generator, scope: Scope) -> Array: ...

    def quantile(self, z: Array, scope: Scope) -> Array:
        """The quantile at Φ(z), which turns standard normal draws into draws of this distribution."""

    def cdf(self, values: Array, scope: Scope) -> Array: ...

    def moments(self, scope: Scope) -> tuple[Array, Array]:
        """The mean and the variance."""


@dataclass(frozen=True)
class Parametric:
    family: NamedDistribution
    arguments: tuple[Quantity, ...]

    def _evaluate(self, scope: Scope) -> tuple[list[Array], Array]:
        """The parameters, with a stand-in where one cannot be used, and 0 or NaN to add to any result."""
        values = [scope.evaluate(argument) for argument in self.arguments]
        blank = 0.0 * sum(values, np.zeros(()))
        if self.family is PARAMETRIC["uniform"] and (backwards := values[0] >= values[1]).any():
            scope.fail(backwards, self.arguments[1].mistakes, "high must be above low.")
            blank = np.where(backwards, np.nan, blank)
        return [np.nan_to_num(value, nan=1.0) for value in values], blank

    def draw(self, rng: np.random.Generator, scope: Scope) -> Array:
        parameters, blank = self._evaluate(scope)
        return self.family.draw(rng, scope.shape, *parameters) + blank

    def quantile(self, z: Array, scope: Scope) -> Array:
        parameters, blank = self._evaluate(scope)
        if self.family.from_normal is not None:
            return self.family.from_normal(z, *parameters) + blank

        from scipy import special, stats  # slow to import, and most studies never come here

        # The upper half is found from its own tail area, which keeps its digits.
        z, *parameters = np.broadcast_arrays(np.clip(z, -FARTHEST, FARTHEST), *parameters)
        values, lower = np.empty(z.shape), z < 0
        values[lower] = self.family.in_scipy(stats, *(p[lower] for p in parameters)).ppf(special.ndtr(z[lower]))
        values[~lower] = self.family.in_scipy(stats, *(p[~lower] for p in parameters)).isf(special.ndtr(-z[~lower]))
        return values + blank

    def cdf(self, values: Array, scope: Scope) -> Array:
        from scipy import stats

        parameters, blank = self._evaluate(scope)
        return self.family.in_scipy(stats, *parameters).cdf(values) + blank

    def moments(self, scope: Scope) -> tuple[Array, Array]:
        parameters, blank = self._evaluate(scope)
        with np.errstate(all="ignore"):
            return self.family.mean(*parameters) + blank, self.family.variance(*parameters) + blank


@dataclass(frozen=True)
class Shares:
    """The probabilities of a category's levels, or of a mixture's components."""

    quantities: tuple[Quantity, ...]
    mistakes: Mistakes

    def evaluate(self, scope: Scope) -> list[Array]:
        shares = [scope.evaluate(quantity) for quantity in self.quantities]
        total = sum(shares, np.zeros(()))
        if (wrong := np.abs(total - 1) > SUM_TOLERANCE).any():
            message = f"The probabilities must sum to 1, not to {total[wrong].flat[0]:.4g}."
            scope.fail(wrong, self.mistakes, message)
            total = np.where(wrong, np.nan, total)
        return [share / total for share in shares]

    def choose(self, uniform: Array, scope: Scope) -> Array:
        """The position, from 0, that each uniform draw picks."""
        position, reached = np.zeros(uniform.shape), np.zeros(())
        for share in self.evaluate(scope)[:-1]:
            reached = reached + share
            position += uniform >= reached
        return position + 0.0 * reached


@dataclass(frozen=True)
class Categorical:
    """Its draws are positions in `levels`, which are sorted as `fit` sorts them."""

    levels: tuple[str, ...]
    shares: Shares

    def draw(self, rng: np.random.Generator, scope: Scope) -> Array:
        return self.shares.choose(rng.random(scope.shape), scope)

    def quantile(self, z: Array, scope: Scope) -> Array:
        from scipy.special import ndtr

        return self.shares.choose(ndtr(z), scope)


@dataclass(frozen=True)
class Mixture:
    components: tuple[Distribution, ...]
    weights: Shares

    def draw(self, rng: np.random.Generator, scope: Scope) -> Array:
        chosen = self.weights.choose(rng.random(scope.shape), scope)
        values = np.full(scope.shape, np.nan)
        for position, component in enumerate(self.components):
            values = np.where(chosen == position, component.draw(rng, scope), values)
        return values

    def quantile(self, z: Array, scope: Scope) -> Array:
        """By bisection: it lies between the smallest and the largest of the components' quantiles."""
        from scipy.special import ndtr

        each = np.broadcast_arrays(*(component.quantile(z, scope) for component in self.components))
        wanted, low, high = ndtr(np.clip(z, -FARTHEST, FARTHEST)), np.min(each, axis=0), np.max(each, axis=0)
        for _ in range(45):
            middle = (low + high) / 2
            reached = self.cdf(middle, scope) >= wanted
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        whole = np.round(high)  # where a count's distribution function jumps
        return np.where(np.abs(high - whole) < 1e-9, whole, high)

    def cdf(self, values: Array, scope: Scope) -> Array:
        pairs = zip(self.weights.evaluate(scope), self.components, strict=True)
        return sum((weight * component.cdf(values, scope) for weight, component in pairs), np.zeros(()))

    def moments(self, scope: Scope) -> tuple[Array, Array]:
        weights = self.weights.evaluate(scope)
        each = [component.moments(scope) for component in self.components]
        mean = sum((weight * own_mean for weight, (own_mean, _) in zip(weights, each, strict=True)), np.zeros(()))
        variance = np.zeros(())
        for weight, (own_mean, own_variance) in zip(weights, each, strict=True):
            variance = variance + weight * np.where(weight > 0, own_variance + (own_mean - mean) ** 2, 0.0)
        return mean, variance


@dataclass(frozen=True)
class Standardised:
    """Moved and scaled to mean 0 and variance 1."""

    original: Distribution
    mistakes: Mistakes

    def _mean_and_sd(self, scope: Scope) -> tuple[Array, Array]:
        mean, variance = self.original.moments(scope)
        if (lacking := np.isinf(variance) | (variance == 0)).any():
            message = "This distribution has no variance to standardise by. Remove `standardise`, or change it."
            scope.fail(lacking, self.mistakes, message)
        return mean, np.sqrt(np.where(lacking, np.nan, variance))

    def draw(self, rng: np.random.Generator, scope: Scope) -> Array:
        mean, sd = self._mean_and_sd(scope)
        return (self.original.draw(rng, scope) - mean) / sd

    def quantile(self, z: Array, scope: Scope) -> Array:
        mean, sd = self._mean_and_sd(scope)
        return (self.original.quantile(z, scope) - mean) / sd

    def cdf(self, values: Array, scope: Scope) -> Array:
        mean, sd = self._mean_and_sd(scope)
        return self.original.cdf(mean + sd * values, scope)

    def moments(self, scope: Scope) -> tuple[Array, Array]:
        return np.zeros(()), np.ones(())


def read_distribution(setting: object, mistakes: Mistakes) -> Distribution:
    """A distribution of numbers. After a mistake it draws NaN, so that the other settings can still be checked."""
    name = _name_of(setting, mistakes)
    if name == "categorical":
        mistakes.add("Only a covariate can be categorical. Choose a distribution of numbers.")
    if name in (None, "categorical") or not isinstance(setting, Mapping):
        return _unusable(mistakes)
    distribution = _read_mixture(setting, mistakes) if name == "mixture" else _read_parametric(name, setting, mistakes)
    standardise = setting.get("standardise", False)
    if not isinstance(standardise, bool):
        mistakes.at("standardise").add(f"standardise must be true or false, not {standardise!r}.")
    elif standardise:
        return Standardised(distribution, mistakes.at("standardise"))
    return distribution


def read_categorical(setting: Mapping[str, Any], mistakes: Mistakes) -> Categorical | None:
    _name_of(setting, mistakes)
    levels, mistakes = setting.get("levels"), mistakes.at("levels")
    if isinstance(levels, list):
        levels = {str(level).removesuffix(".0"): 1 / len(levels) for level in levels}
    if not isinstance(levels, Mapping) or len(levels) < 2:
        mistakes.add("levels must give two or more levels with their probabilities, as in {north: 0.6, south: 0.4}.")
        return None
    names = _sorted_levels(list(levels))
    shares = (
        Quantity.read(f"The probability of {name}", levels[name], mistakes.at(name), PROBABILITY) for name in names
    )
    return Categorical(tuple(names), Shares(tuple(shares), mistakes))


def _sorted_levels(levels: Sequence[str]) -> list[str]:
    try:
        return sorted(levels, key=float)
    except ValueError:
        return sorted(levels)


def _name_of(setting: object, mistakes: Mistakes) -> str | None:
    """Which distribution a setting names; its keys are checked too."""
    if not isinstance(setting, Mapping) or "distribution" not in setting:
        mistakes.add(f"Name a distribution here, as in {{distribution: normal}}. Choose from: {', '.join(KEYS)}.")
        return None
    name = setting["distribution"]
    if not isinstance(name, str) or name not in KEYS:
        mistakes.at("distribution").add(unknown("distribution", name, KEYS))
        return None
    known = KEYS[name] if name == "categorical" else (*KEYS[name], "standardise")
    for key in setting:
        if key != "distribution" and key not in known:
            mistakes.at(key).add(unknown(f"key of the {name} distribution", key, known))
    return name


def _read_parametric(name: str, setting: Mapping[str, Any], mistakes: Mistakes) -> Distribution:
    family, arguments = PARAMETRIC[name], []
    for key, parameter in family.parameters.items():
        if setting.get(key) is None and parameter.default is None:
            mistakes.add(f"The {name} distribution needs {key}. Add it.")
            return _unusable(mistakes)
        value = parameter.default if setting.get(key) is None else setting[key]
        arguments.append(Quantity.read(key, value, mistakes.at(key), parameter.range))
    return Parametric(family, tuple(arguments))


def _read_mixture(setting: Mapping[str, Any], mistakes: Mistakes) -> Distribution:
    parts, weights = setting.get("of"), setting.get("weights")
    if not isinstance(parts, list) or len(parts) < 2:
        mistakes.at("of").add("A mixture needs `of`, a list of two or more distributions.")
        return _unusable(mistakes)
    components = tuple(read_distribution(part, mistakes.at("of", i)) for i, part in enumerate(parts))
    if weights is None:
        weights = [1 / len(parts)] * len(parts)
    if not isinstance(weights, list) or len(weights) != len(parts):
        mistakes.at("weights").add(f"weights must list {len(parts)} probabilities, one for each distribution in `of`.")
        return _unusable(mistakes)
    shares = (Quantity.read("A weight", w, mistakes.at("weights", i), PROBABILITY) for i, w in enumerate(weights))
    return Mixture(components, Shares(tuple(shares), mistakes.at("weights")))


def _unusable(mistakes: Mistakes) -> Distribution:
    nothing = Quantity.unreadable(mistakes)
    return Parametric(PARAMETRIC["normal"], (nothing, nothing))
