"""The error distributions of `tobit`, as each row's log-likelihood in its standardised residual z.

That is log f(z) for an observed row and log S(z) = log P(Z > z) for a censored one. All of them are concave.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pipeline.core.sample import Array

LARGEST_EXPONENT = 700
"""exp overflows a little above this."""


@dataclass(frozen=True)
class Errors:
    """Both functions take z (R, n) and whether each row was `observed` (R, n)."""

    log_likelihood: Callable[[Array, Array], Array]
    """Each row's, up to a constant."""
    derivatives: Callable[[Array, Array], tuple[Array, Array]]
    """Minus its first and minus its second derivative in z."""
    light_tail: bool = False
    """The log-likelihood falls exponentially on one side, where Newton's method would crawl."""


def _normal_log_survival(z: Array, observed: Array) -> Array:
    """log(1 − Φ(z)) on the censored rows, and 0 on the others."""
    from scipy.special import log_ndtr  # kept out of the start-up of the other methods

    logs = np.zeros(z.shape)
    logs[~observed] = log_ndtr(-z[~observed])
    return logs


def _normal(z: Array, observed: Array) -> Array:
    return np.where(observed, -z * z / 2, _normal_log_survival(z, observed))


def _normal_derivatives(z: Array, observed: Array) -> tuple[Array, Array]:
    hazard = np.exp(-z * z / 2 - _normal_log_survival(z, observed)) / np.sqrt(2 * np.pi)
    return np.where(observed, z, hazard), np.where(observed, 1.0, np.clip(hazard * (hazard - z), 0, 1))


def _logistic(z: Array, observed: Array) -> Array:
    """S = 1/(1 + exp z) and f = exp(z)·S²."""
    log_survival = -np.logaddexp(0, z)
    return np.where(observed, z + 2 * log_survival, log_survival)


def _logistic_derivatives(z: Array, observed: Array) -> tuple[Array, Array]:
    below, above = 1 / (1 + np.exp(-z)), 1 / (1 + np.exp(z))
    return np.where(observed, below - above, below), np.where(observed, 2.0, 1.0) * below * above


def _smallest_extreme(z: Array, observed: Array) -> Array:
    """S = exp(−exp z) and f = exp(z)·S."""
    return np.where(observed, z, 0.0) - np.exp(z)


def _smallest_extreme_derivatives(z: Array, observed: Array) -> tuple[Array, Array]:
    hazard = np.exp(z)
    return np.where(observed, hazard - 1, hazard), hazard


def _largest_extreme(z: Array, observed: Array) -> Array:
    """With t = exp(−z): S = 1 − exp(−t) and f = t·exp(−t)."""
    t = np.exp(-z)
    return np.where(observed, -z - t, np.log(-np.expm1(-t)))


def _largest_extreme_derivatives(z: Array, observed: Array) -> tuple[Array, Array]:
    t = np.exp(np.clip(-z, -LARGEST_EXPONENT, LARGEST_EXPONENT))
    hazard = t / np.expm1(t)
    return np.where(observed, 1 - t, hazard), np.where(observed, t, np.maximum(hazard * (hazard + t - 1), 0))


ERRORS = {
    "normal": Errors(_normal, _normal_derivatives),
    "logistic": Errors(_logistic, _logistic_derivatives),
    "extreme": Errors(_smallest_extreme, _smallest_extreme_derivatives, light_tail=True),
}
MIRRORED = ERRORS | {"extreme": Errors(_largest_extreme, _largest_extreme_derivatives, light_tail=True)}
"""The distribution of −Z for each, which is that of the errors once a left-censored response is mirrored."""
