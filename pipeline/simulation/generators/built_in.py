"""What the built-in generators share: covariates, terms and the linear predictor."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import ClassVar

import numpy as np

from pipeline.core.errors import InputError
from pipeline.core.families import Family
from pipeline.core.sample import Array
from pipeline.core.terms import Terms
from pipeline.simulation.covariates.declaration import FixedCovariates
from pipeline.simulation.covariates.named import NamedCovariates
from pipeline.simulation.covariates.reading import has_named_covariates, read_population
from pipeline.simulation.covariates.standard import StandardCovariates, repeated_design
from pipeline.simulation.draws import Draw
from pipeline.simulation.generators.declaration import Setup
from pipeline.simulation.generators.projection import Predictor, true_coefficients
from pipeline.simulation.scope import Scope
from pipeline.simulation.settings import Settings
from pipeline.simulation.summands import Summand

POPULATION_ROWS, POPULATION_CELLS = 2**20, 2**23
"""Random rows that stand for the population, unless they would have more cells than this."""


class BuiltInGenerator(ABC):
    family: ClassVar[Family]

    def __init__(self, setup: Setup) -> None:
        self.setup, self.settings = setup, setup.settings
        self.mistakes = setup.mistakes.at("generate")
        self.population = read_population(setup.settings, setup.seed, self.mistakes)
        self.covariates, self.n = self.population.covariates, self.population.n

    @property
    def parameters(self) -> Mapping[str, float]:
        return self.population.parameters

    @cached_property
    def terms(self) -> Terms:
        variables = self.covariates.variables
        if self.setup.formula is None:
            return Terms.plain([variable.name for variable in variables])
        return self.setup.formula.terms(variables)

    @property
    def fits_the_covariates(self) -> bool:
        """Whether the design is just the covariates, so that `slope` holds the true slopes."""
        return self.terms.is_plain and len(self.terms.columns) == len(self.covariates.variables)

    def read_slopes(self, alternative: str) -> Array:
        """(v,) the slope of each covariate, where no expression states the predictor."""
        variables, slope = self.covariates.variables, self.settings["slope"]
        with self.mistakes.catching():
            for variable in variables:
                if variable.kind == "categorical":
                    example = f"0.5 * ({variable.name} == {variable.levels[-1]!r})"
                    raise InputError(f"The category {variable.name} has no slope. Add `{alternative}: {example}`.")
            if isinstance(slope, list) and len(slope) != len(variables):
                count = len(variables)
                raise InputError(
                    f"slope lists {len(slope)} numbers for {count} covariates. Give one number, or {count}."
                )
            return np.broadcast_to(np.asarray(slope, float), len(variables))
        return np.full(len(variables), np.nan)

    def project(self, predictor: Predictor) -> Array:
        """(k,) the true coefficients of the formula. In a trial, a formula without any is a mistake of the config."""
        if not self.setup.is_trial:
            return true_coefficients(self.population, self.terms, predictor, self.family, rough=False)
        with self.setup.mistakes.at("formula").catching():
            return true_coefficients(self.population, self.terms, predictor, self.family, rough=True)
        return np.full(len(self.terms.names), np.nan)

    @abstractmethod
    def summands(self, x: Array, scope: Scope) -> list[Summand]:
        """The parts of the mean, or of the logit, as the config writes them, at the covariates x."""

    @abstractmethod
    def predictor(self, x: Array, scope: Scope) -> Array:
        """The expectation of y on the scale of the link, at the covariates x."""

    def summands_of_slopes(self, slopes: Array, x: Array) -> list[Summand]:
        return [Summand(float(slope), x[:, :, j]) for j, slope in enumerate(slopes)]

    def draw_covariates(self, rng: np.random.Generator, scope: Scope) -> Array:
        """(R or 1, n, v). A replicate fails if a term of the formula, such as log(x), does not exist in it."""
        x = self.covariates.draw(rng, scope)
        if not self.terms.is_plain:
            undefined = ~np.isfinite(self.terms.design(x)) & np.isfinite(x).all(axis=2, keepdims=True)
            for j in np.flatnonzero(undefined.any(axis=(0, 1))):
                message = f"The term {self.terms.columns[j].name} is not a finite number in some rows. Change it."
                scope.fail(undefined[:, :, j], self.setup.mistakes.at("formula"), message)
        return x

    def even_points(self) -> tuple[Array, Array]:
        """For covariates that one word describes: see `StandardCovariates.even_points`."""
        if isinstance(self.covariates, FixedCovariates):
            return repeated_design(self.covariates)
        assert isinstance(self.covariates, StandardCovariates)
        return self.covariates.even_points()

    @property
    def population_count(self) -> int:
        """The replicates whose rows together stand for the population."""
        rows = min(POPULATION_ROWS, POPULATION_CELLS // len(self.covariates.variables))
        if self.setup.is_trial:
            rows //= 256
        return max(1, rows // self.n)

    def population_of_x(self) -> Array:
        """(N, v) very many rows of covariates."""
        if self.population.is_standard:
            return self.even_points()[0][0]
        x = self.covariates.draw(np.random.default_rng(0), self.population.scope(self.population_count))
        x = x.reshape(-1, x.shape[2])
        return x[np.isfinite(x).all(axis=1)]

    def standard_deviation(self, variable: int, clean: Draw) -> Array:
        if isinstance(self.covariates, FixedCovariates):
            return np.array([self.covariates.values[0, :, variable].std()])
        if isinstance(self.covariates, StandardCovariates):
            return np.ones(1)
        return np.array([self._standard_deviations[variable]])

    @cached_property
    def _standard_deviations(self) -> list[float]:
        """Exact where a covariate's distribution has constant parameters, and otherwise those of a large sample."""
        assert isinstance(self.covariates, NamedCovariates)
        exact = self.covariates.constant_standard_deviations(self.population.scope(1))
        names = [variable.name for variable in self.covariates.variables]
        sample = self.population_of_x()
        return [exact[name] if name in exact else spread_of(sample[:, j]) for j, name in enumerate(names)]


def spread_of(values: Array) -> float:
    """The standard deviation, or under tails as heavy as Cauchy's the interquartile range over 1.349."""
    if not len(values):
        return float("nan")
    lower, upper = np.quantile(values, [0.25, 0.75])
    if upper > lower and not values.std() < 10 * (upper - lower):
        return float(upper - lower) / 1.349
    return float(values.std())


def idle_beside_covariates(settings: Settings) -> dict[str, str]:
    idle = {}
    if has_named_covariates(settings):
        idle["p"] = "The named covariates give their own number."
        idle["x_range"] = "Give the range in the covariate's own distribution or expression."
    if settings.get("covariates_from") is not None and not isinstance(settings.get("covariates"), Mapping):
        idle["covariates"] = idle["correlation"] = "The covariates come from the file as they are."
    return idle


def slopes_in_words(shown: Mapping[str, str], settings: Settings) -> str:
    return f"the slopes {shown['slope']}" if isinstance(settings["slope"], list) else f"every slope {shown['slope']}"


def solve_increasing(function: Callable[[float], float], target: float) -> float:
    """Where an increasing function reaches `target`, by bisection; importing SciPy's solver takes longer."""
    low, high = -1.0, 1.0
    while function(low) > target:
        low *= 2
    while function(high) < target:
        high *= 2
    for _ in range(36):
        middle = (low + high) / 2
        if function(middle) < target:
            low = middle
        else:
            high = middle
    return (low + high) / 2
