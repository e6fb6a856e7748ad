"""What an estimator hands over so that its likelihood can be profiled."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from pipeline.core.sample import Array, Replicated


@dataclass(frozen=True)
class Likelihood(Replicated, ABC):
    """A log-likelihood in k parameters θ, which are 0 at the estimate and have a covariance near the identity."""

    to_coef: Array
    """(R, k, k) T: the coefficients are their estimates plus Tθ."""
    origin: Array
    """(R, k) the θ at which every coefficient is 0."""

    @abstractmethod
    def value(self, theta: Array) -> Array:
        """(R,) the log-likelihood at θ (R, k)."""

    @abstractmethod
    def derivatives(self, theta: Array) -> tuple[Array, Array]:
        """The score (R, k) at θ, and a positive semidefinite stand-in (R, k, k) for minus the second derivative."""
