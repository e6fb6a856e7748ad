"""What a generator needs of its covariates, however the config states them."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pipeline.core.dataset import Variable
from pipeline.core.errors import InputError
from pipeline.core.sample import Array
from pipeline.simulation.scope import Scope


class Covariates(Protocol):
    """Both methods return the values (R or 1, n, v), and let the scope's later expressions see them."""

    @property
    def variables(self) -> tuple[Variable, ...]: ...

    @property
    def dimension(self) -> int:
        """How many standard normal draws a row takes: 0 for a fixed design."""

    def draw(self, rng: np.random.Generator, scope: Scope) -> Array: ...

    def from_normal(self, z: Array, scope: Scope) -> Array:
        """The covariates that independent standard normal values z (R, n, dimension) stand for."""


@dataclass(frozen=True)
class FixedCovariates:
    """The same in every replicate."""

    variables: tuple[Variable, ...]
    values: Array
    """(1, n, v)"""
    dimension: int = 0

    def draw(self, rng: np.random.Generator, scope: Scope) -> Array:
        return self.from_normal(np.empty(0), scope)

    def from_normal(self, z: Array, scope: Scope) -> Array:
        scope.add_all(self.variables, self.values)
        return self.values


@dataclass(frozen=True)
class Correlation:
    """The correlation of the normal draws behind the covariates: the same for every pair, or a matrix."""

    common: float = 0.0
    root: Array | None = None
    """The Cholesky factor of a matrix."""

    @classmethod
    def read(cls, setting: float | list[list[float]], count: int) -> "Correlation":
        if not isinstance(setting, list):
            if count > 1 and setting <= -1 / (count - 1):
                raise InputError(f"correlation must be above {-1 / (count - 1):.3g} for {count} covariates. Raise it.")
            return cls(setting if count > 1 else 0.0)
        try:
            matrix = np.array(setting, dtype=float)
        except (TypeError, ValueError):
            matrix = np.empty(0)
        if matrix.shape != (count, count):
            raise InputError(
                f"correlation must be one number, or a {count} by {count} matrix with a row for each covariate that "
                "is drawn from a distribution."
            )
        if not (np.allclose(matrix, matrix.T) and np.allclose(np.diag(matrix), 1)):
            raise InputError("A correlation matrix must be symmetric, with ones on its diagonal.")
        try:
            return cls(root=np.linalg.cholesky(matrix))
        except np.linalg.LinAlgError:
            raise InputError("No variables can have these correlations. Move them towards 0.") from None

    @property
    def is_zero(self) -> bool:
        return self.root is None and not self.common

    def apply(self, z: Array) -> Array:
        """Correlated draws from independent ones (R, n, count)."""
        if self.root is not None:
            return z @ self.root.T
        if not self.common:
            return z
        # The symmetric root of the correlation matrix stretches along (1, …, 1) only.
        mean, count = z.mean(axis=2, keepdims=True), z.shape[2]
        return np.sqrt(1 - self.common) * (z - mean) + np.sqrt(1 + (count - 1) * self.common) * mean
