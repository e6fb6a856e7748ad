"""The covariates of both built-in models."""

import numpy as np

from pipeline.core import limits
from pipeline.core.errors import InputError
from pipeline.core.options import Option, choice
from pipeline.core.sample import Array
from pipeline.simulation.declaration import Parameters

FIXED = ("grid", "clustered")
POPULATION = 2**17
"""Points that stand for the population when an intercept or a censoring limit is solved for."""
OPTIONS = {
    "n": Option(None, "Rows per data set.", "integer", at_least=2, required=True),
    "p": Option(1, "Covariates.", "integer", at_least=1),
    "slope": Option(1.0, "True slope: one number for all covariates, or one each.", many=True),
    "covariates": choice("normal", ("normal", "uniform", "lognormal", *FIXED), "Distribution or fixed design."),
    "correlation": Option(0.0, "Between every pair of the underlying normal draws.", above=-1, below=1),
    "x_range": Option([0.0, 1.0], "Ends of a fixed design.", many=True),
}


def check(given: Parameters) -> None:
    n, p, design = given["n"], given["p"], given["covariates"]
    limits.check_design(n, p + 1, limits.SIMULATED_CELLS)
    if isinstance(given["slope"], list) and len(given["slope"]) != p:
        raise InputError(f"slope lists {len(given['slope'])} numbers and p is {p}. Give one number, or {p}.")
    if p > 1 and given["correlation"] <= -1 / (p - 1):
        raise InputError(f"correlation must be above {-1 / (p - 1):.3g} for p = {p}. Raise it.")
    ends = given["x_range"]
    if not (isinstance(ends, list) and len(ends) == 2 and ends[0] < ends[1]):
        raise InputError(f"x_range must be [low, high] with low below high, not {ends}.")
    if design in FIXED and p != 1:
        raise InputError(f"covariates: {design} is a design for p = 1, and p is {p}. Use normal or uniform.")
    if design == "clustered" and n % 5:
        raise InputError(f"covariates: clustered has clusters of 5, and n is {n}. Make n a multiple of 5.")


def slopes(given: Parameters) -> Array:
    return np.broadcast_to(np.asarray(given["slope"], float), given["p"])


def draw(rng: np.random.Generator, count: int, given: Parameters) -> Array:
    """(count, n, p) random covariates with mean 0 and variance 1, or the (1, n, 1) fixed design."""
    if given["covariates"] in FIXED:
        return _fixed(given)[None, :, None]
    return _from_normal(rng.standard_normal((count, given["n"], given["p"])), given)


def standardised_first(x: Array, given: Parameters) -> Array:
    """x₁ in standard deviations of its population, or of the fixed design."""
    return (x[:, :, 0] - _fixed(given).mean()) / first_sd(given) if given["covariates"] in FIXED else x[:, :, 0]


def first_sd(given: Parameters) -> float:
    return float(_fixed(given).std()) if given["covariates"] in FIXED else 1.0


def population(given: Parameters) -> tuple[Array, Array]:
    """(1, N, p) covariates that cover their distribution evenly, and one more such coordinate in (0, 1).

    The points i·√prime mod 1 give means about ten times as exact as random ones.
    """
    from scipy.special import ndtri

    n, p = given["n"], given["p"]
    count = POPULATION if p <= 20 else POPULATION // 4
    primes = [m for m in range(2, 1300) if all(m % d for d in range(2, int(m**0.5) + 1))][: p + 1]
    if given["covariates"] in FIXED:
        x = np.repeat(_fixed(given), max(1, count // n))
        return x[None, :, None], np.arange(1, len(x) + 1) * np.sqrt(2) % 1
    points = np.arange(1, count + 1)[:, None] * np.sqrt(primes) % 1
    return _from_normal(ndtri(points[None, :, 1:]), given), points[:, 0]


def _fixed(given: Parameters) -> Array:
    (low, high), n = given["x_range"], given["n"]
    if given["covariates"] == "grid":
        return np.linspace(low, high, n)
    cluster, member = np.divmod(np.arange(n), 5)
    return low + (high - low) / (n / 5 - 0.6) * (cluster + 0.1 * member)


def _from_normal(z: Array, given: Parameters) -> Array:
    if (rho := given["correlation"]) and (p := given["p"]) > 1:
        # The symmetric root of the correlation matrix stretches along (1, …, 1) only.
        mean = z.mean(axis=2, keepdims=True)
        z = np.sqrt(1 - rho) * (z - mean) + np.sqrt(1 + (p - 1) * rho) * mean
    if given["covariates"] == "uniform":
        from scipy.special import ndtr

        return (ndtr(z) - 0.5) * np.sqrt(12)
    return standard_lognormal(z) if given["covariates"] == "lognormal" else z


def standard_lognormal(z: Array) -> Array:
    return (np.exp(z) - np.sqrt(np.e)) / np.sqrt(np.e * (np.e - 1))
