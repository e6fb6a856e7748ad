"""The errors of the linear model, before they are multiplied by σ."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pipeline.core.mistakes import Mistakes
from pipeline.core.sample import Array
from pipeline.simulation.covariates.standard import standard_lognormal
from pipeline.simulation.distributions import Distribution
from pipeline.simulation.scope import Scope

Size = tuple[int, int]
STANDARD_ERRORS: dict[str, Callable[[np.random.Generator, Size], Array]] = {
    "normal": lambda rng, size: rng.standard_normal(size),
    "t3": lambda rng, size: rng.standard_t(3, size) / np.sqrt(3),
    "laplace": lambda rng, size: rng.laplace(0, np.sqrt(0.5), size),
    "lognormal": lambda rng, size: standard_lognormal(rng.standard_normal(size)),
    "gumbel": lambda rng, size: (rng.gumbel(0, 1, size) - np.euler_gamma) * np.sqrt(6) / np.pi,
    "cauchy": lambda rng, size: rng.standard_cauchy(size),
    "contaminated": lambda rng, size: (
        rng.standard_normal(size) * np.where(rng.random(size) < 0.1, 5, 1) / np.sqrt(0.9 + 0.1 * 25)
    ),
}
"""The distributions that one word names. Each has mean 0 and variance 1 where they exist."""
FORGOTTEN, LONGEST_RUN_IN = 1e-4, 5000
"""An AR(1) series runs in until its start has this little weight, or for this many steps."""


def _autoregressive(draw: Callable[[Size], Array], size: Size, rho: float, run_in: bool) -> Array:
    """An AR(1) series along each row. The innovations are scaled by √(1 − ρ²), which keeps their variance."""
    errors = draw(size)
    if not rho:
        return errors
    if run_in:
        for _ in range(min(int(np.log(FORGOTTEN) / np.log(abs(rho))) + 1, LONGEST_RUN_IN)):
            errors[:, 0] = rho * errors[:, 0] + np.sqrt(1 - rho**2) * draw((size[0], 1))[:, 0]
    for i in range(1, size[1]):
        errors[:, i] = rho * errors[:, i - 1] + np.sqrt(1 - rho**2) * errors[:, i]
    return errors


@dataclass(frozen=True)
class StandardErrors:
    word: str
    rho: float

    def draw(self, rng: np.random.Generator, scope: Scope) -> Array:
        return self._series(rng, scope.shape)

    def moments(self, scope: Scope) -> tuple[Array, Array]:
        return np.zeros(()), np.ones(())

    def _series(self, rng: np.random.Generator, size: Size) -> Array:
        # Only a normal series is stationary from its first draw.
        run_in = self.word != "normal"
        return _autoregressive(lambda size: STANDARD_ERRORS[self.word](rng, size), size, self.rho, run_in)

    def quantile(self, share: Array) -> Array:
        errors = _sorted_errors(StandardErrors(self.word, 0.0 if self.word == "normal" else self.rho))
        return errors[(share * len(errors)).astype(int)]


@lru_cache(maxsize=4)
def _sorted_errors(errors: StandardErrors) -> Array:
    return np.sort(errors._series(np.random.default_rng(0), (2**16, 32)), axis=None)


@dataclass(frozen=True)
class ChosenErrors:
    """Errors from a distribution of the config, taken as it is."""

    distribution: Distribution
    rho: float
    mistakes: Mistakes

    def draw(self, rng: np.random.Generator, scope: Scope) -> Array:
        if not self.rho:
            return self.distribution.draw(rng, scope)
        mean, variance = self.moments(scope)
        if np.ndim(mean + variance):
            message = (
                "With rho, the errors must have one distribution in all rows. Move what changes into sigma or mean."
            )
            scope.fail(np.ones((), bool), self.mistakes, message)
            return np.full(scope.shape, np.nan)

        def innovations(size: Size) -> Array:
            return self.distribution.draw(rng, scope.resized(size)) - mean

        return mean + _autoregressive(innovations, scope.shape, self.rho, run_in=True)

    def moments(self, scope: Scope) -> tuple[Array, Array]:
        """The mean, and the variance; 1 stands in where there is none, as for the word cauchy."""
        mean, variance = self.distribution.moments(scope)
        return mean, np.where(np.isinf(variance), 1.0, variance)
