"""The covariates x1, x2, … that one word describes: standardised random ones, or a fixed design."""

from dataclasses import dataclass

import numpy as np

from pipeline.core.dataset import Variable
from pipeline.core.errors import InputError
from pipeline.core.sample import Array
from pipeline.simulation.covariates.declaration import Correlation, FixedCovariates
from pipeline.simulation.scope import Scope

RANDOM = ("normal", "uniform", "lognormal")
DESIGNS = ("grid", "clustered")
POPULATION = 2**17
"""Points that stand for the population when an intercept or a censoring limit is solved for."""


def numbered_variables(p: int) -> tuple[Variable, ...]:
    return tuple(Variable(f"x{j}") for j in range(1, p + 1))


@dataclass(frozen=True)
class StandardCovariates:
    """Each has mean 0 and variance 1."""

    distribution: str
    dimension: int
    correlation: Correlation

    @property
    def variables(self) -> tuple[Variable, ...]:
        return numbered_variables(self.dimension)

    def draw(self, rng: np.random.Generator, scope: Scope) -> Array:
        return self.from_normal(rng.standard_normal((*scope.shape, self.dimension)), scope)

    def from_normal(self, z: Array, scope: Scope) -> Array:
        x = self._transform(z)
        scope.add_all(self.variables, x)
        return x

    def _transform(self, z: Array) -> Array:
        z = self.correlation.apply(z)
        if self.distribution == "uniform":
            from scipy.special import ndtr

            return (ndtr(z) - 0.5) * np.sqrt(12)
        if self.distribution == "lognormal":
            return standard_lognormal(z)
        return z

    def even_points(self) -> tuple[Array, Array]:
        """(1, N, p) covariates that cover their distribution evenly, and one more such coordinate in (0, 1).

        The points i·√prime mod 1 give means about ten times as exact as random ones.
        """
        from scipy.special import ndtri

        count = POPULATION if self.dimension <= 20 else POPULATION // 4
        primes = [m for m in range(2, 1300) if all(m % d for d in range(2, int(m**0.5) + 1))]
        points = np.arange(1, count + 1)[:, None] * np.sqrt(primes[: self.dimension + 1]) % 1
        return self._transform(ndtri(points[None, :, 1:])), points[:, 0]


def repeated_design(design: FixedCovariates) -> tuple[Array, Array]:
    """Like `even_points`, for a fixed design: each of its rows many times."""
    x = np.repeat(design.values, max(1, POPULATION // design.values.shape[1]), axis=1)
    return x, np.arange(1, x.shape[1] + 1) * np.sqrt(2) % 1


def fixed_design(kind: str, n: int, p: int, ends: object) -> FixedCovariates:
    if p != 1:
        raise InputError(f"covariates: {kind} is a design for p = 1, and p is {p}. Use normal or uniform.")
    if not (isinstance(ends, list) and len(ends) == 2 and ends[0] < ends[1]):
        raise InputError(f"x_range must be [low, high] with low below high, not {ends}.")
    low, high = ends
    if kind == "grid":
        x = np.linspace(low, high, n)
    elif n % 5:
        raise InputError(f"covariates: clustered has clusters of 5, and n is {n}. Make n a multiple of 5.")
    else:
        cluster, member = np.divmod(np.arange(n), 5)
        x = low + (high - low) / (n / 5 - 0.6) * (cluster + 0.1 * member)
    return FixedCovariates(numbered_variables(1), x[None, :, None])


def standard_lognormal(z: Array) -> Array:
    """exp(z) for a standard normal z, with mean 0 and variance 1."""
    return (np.exp(z) - np.sqrt(np.e)) / np.sqrt(np.e * (np.e - 1))
