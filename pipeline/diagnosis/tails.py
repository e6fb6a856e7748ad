"""The tails of the errors: whether they are heavy, or longer on one side."""

import numpy as np
from scipy.special import betaln, ndtri

from pipeline.core.sample import Array
from pipeline.diagnosis.outliers import GROSS, outlier_limit
from pipeline.numerics.distances import robust_sd

HEAVIER_TAILS = 0.5
"""The gain in log-likelihood that shows heavy tails. Normal errors give it in 5% of files of 100 rows."""
DF = 4
"""Those of the t distribution that stands for heavy tails."""
EM_STEPS = 20


def has_heavy_tails(errors: Array) -> bool:
    """Whether Student's t fits the errors better than the normal distribution does."""
    centre, scale = errors.mean(), errors.std()
    normal_log_density = -(((errors - centre) / scale) ** 2) / 2 - np.log(scale * np.sqrt(2 * np.pi))
    for _ in range(EM_STEPS):
        weights = (DF + 1) / (DF + ((errors - centre) / scale) ** 2)
        centre = np.average(errors, weights=weights)
        scale = np.sqrt(np.average((errors - centre) ** 2, weights=weights))
    t = (errors - centre) / scale
    t_log_density = -(DF + 1) / 2 * np.log1p(t**2 / DF) - np.log(scale * np.sqrt(DF)) - betaln(1 / 2, DF / 2)
    return bool(t_log_density.sum() - normal_log_density.sum() > HEAVIER_TAILS)


def skewness(errors: Array, beyond: Array) -> float:
    """The skewness of errors that are free of outliers, or 0 unless it is both significant at 1% and worth naming.

    They are clipped first, so that the few large errors of a symmetric, heavy-tailed distribution do not count.
    `beyond` holds the errors of the outliers. If they all continue the long tail, they are evidence too, and a
    one-sided 5% is enough.
    """
    n = len(errors)
    clipped = np.clip(errors - np.median(errors), -3 * robust_sd(errors), 3 * robust_sd(errors))
    third_moment = float(np.mean(((clipped - clipped.mean()) / clipped.std()) ** 3))
    standard_error = np.sqrt(6 * (n - 2) / ((n + 1) * (n + 3)))
    continued = len(beyond) > 0 and 0 < (beyond * np.sign(third_moment)).min() < GROSS * errors.std()
    if abs(third_moment) > max(0.4, -ndtri(0.05 if continued else 0.005) * standard_error):
        return third_moment
    return 0.0


def within_long_tail(errors: Array, direction: float) -> Array:
    """(n,) which errors a shifted lognormal distribution with their deciles accounts for, on its long side."""
    errors = errors * np.sign(direction)
    low, middle, high = np.quantile(errors, [0.15, 0.5, 0.85])
    if not 0 < middle - low < high - middle:
        return np.zeros(len(errors), bool)
    z = ndtri(0.85)
    g = np.log((high - middle) / (middle - low)) / z
    limit = middle + (high - middle) * np.expm1(g * outlier_limit(len(errors), np.inf)) / np.expm1(g * z)
    return np.asarray((errors > middle) & (errors < limit))
