"""The `linear` and `logistic` generators."""

import json
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from pipeline.core.options import Option, choice
from pipeline.core.sample import Array
from pipeline.simulation import covariates
from pipeline.simulation.declaration import Data, Model, Parameters, Shape, probability

Size = tuple[int, int]
ERRORS: dict[str, Callable[[np.random.Generator, Size], Array]] = {
    "normal": lambda rng, size: rng.standard_normal(size),
    "t3": lambda rng, size: rng.standard_t(3, size) / np.sqrt(3),
    "laplace": lambda rng, size: rng.laplace(0, np.sqrt(0.5), size),
    "lognormal": lambda rng, size: covariates.standard_lognormal(rng.standard_normal(size)),
    "gumbel": lambda rng, size: (rng.gumbel(0, 1, size) - np.euler_gamma) * np.sqrt(6) / np.pi,
    "cauchy": lambda rng, size: rng.standard_cauchy(size),
    "contaminated": lambda rng, size: (
        rng.standard_normal(size) * np.where(rng.random(size) < 0.1, 5, 1) / np.sqrt(0.9 + 0.1 * 25)
    ),
}
"""Each has mean 0 and variance 1 where they exist."""


def solve_increasing(function: Callable[[float], float], target: float) -> float:
    """Where an increasing function reaches `target`, by bisection; importing SciPy's solver takes longer."""
    low, high = -1.0, 1.0
    while function(low) > target:
        low *= 2
    while function(high) < target:
        high *= 2
    for _ in range(36):
        middle = (low + high) / 2
        low, high = (middle, high) if function(middle) < target else (low, middle)
    return (low + high) / 2


def _errors(rng: np.random.Generator, count: int, n: int, law: str, rho: float) -> Array:
    """Errors with variance 1; for AR(1) the innovations are scaled by √(1 − ρ²) to keep it so."""
    errors = ERRORS[law](rng, (count, n))
    if rho:
        # Only a normal series is stationary from its first draw; the others run in until it is forgotten.
        run_in = 0 if law == "normal" else min(int(np.log(1e-4) / np.log(abs(rho))) + 1, 5000)
        for _ in range(run_in):
            errors[:, 0] = rho * errors[:, 0] + np.sqrt(1 - rho**2) * ERRORS[law](rng, (count, 1))[:, 0]
        for i in range(1, n):
            errors[:, i] = rho * errors[:, i - 1] + np.sqrt(1 - rho**2) * errors[:, i]
    return errors


def _mean_and_spread(x: Array, given: Parameters) -> tuple[Array, Array]:
    """The mean of y (R, n), and its standard deviation over σ."""
    z = covariates.standardised_first(x, given)
    mean = given["intercept"] + x @ covariates.slopes(given)
    if given["departure"] == "sine":
        mean += given["amplitude"] * np.sin(given["frequency"] * x[:, :, 0])
    elif given["departure"] == "quadratic":
        mean += given["amplitude"] * z**2
    gamma = given["heteroscedasticity"]
    return mean, np.exp(gamma * z / 2) if gamma else np.ones((1, x.shape[1]))


def _draw_linear(rng: np.random.Generator, count: int, given: Parameters) -> Data:
    x = covariates.draw(rng, count, given)
    mean, spread = _mean_and_spread(x, given)
    return {
        "x": x,
        "y": mean + given["sigma"] * spread * _errors(rng, count, given["n"], given["errors"], given["rho"]),
        "weights": spread**-2,
        "coef": np.array([[given["intercept"], *covariates.slopes(given)]]),
        "mean": mean,
        "sigma": np.array([given["sigma"]]),
        "rho": np.array([given["rho"]]),
        "x1_sd": np.array([covariates.first_sd(given)]),
    }


@lru_cache(maxsize=4)
def _sorted_errors(law: str, rho: float) -> Array:
    return np.sort(_errors(np.random.default_rng(0), 2**16, 32, law, rho), axis=None)


def _linear_population(given: Parameters) -> Array:
    x, quantile = covariates.population(given)
    mean, spread = _mean_and_spread(x, given)
    errors = _sorted_errors(given["errors"], 0.0 if given["errors"] == "normal" else given["rho"])
    return (mean + given["sigma"] * spread * errors[(quantile * len(errors)).astype(int)])[0]


def _linear_shape(given: Parameters) -> Shape:
    covariates.check(given)
    return Shape(given["n"], given["p"], provides=frozenset({"weights", "sigma", "rho"}))


@lru_cache(maxsize=256)
def _logistic_intercept(parameters: str) -> float:
    given = json.loads(parameters)
    logits = covariates.population(given)[0][0] @ covariates.slopes(given)
    return solve_increasing(lambda intercept: probability(intercept + logits).mean(), given["prevalence"])


def _draw_logistic(rng: np.random.Generator, count: int, given: Parameters) -> Data:
    x, n = covariates.draw(rng, count, given), given["n"]
    intercept = _logistic_intercept(json.dumps(dict(given)))
    mean = probability(intercept + x @ covariates.slopes(given))
    y = rng.binomial(given["trials"], mean, (count, n)).astype(float)
    return {
        "x": x,
        "y": y,
        "trials": np.full((1, n), float(given["trials"])),
        "prevalence": y.mean(axis=1) / given["trials"],
        "coef": np.array([[intercept, *covariates.slopes(given)]]),
        "mean": mean,
    }


def _logistic_shape(given: Parameters) -> Shape:
    covariates.check(given)
    return Shape(given["n"], given["p"], binary=True, provides=frozenset({"trials", "prevalence"}))


LINEAR = Model(
    "linear",
    _draw_linear,
    _linear_shape,
    {
        **covariates.OPTIONS,
        "intercept": Option(1.0, "True intercept."),
        "sigma": Option(1.0, "Standard deviation of the errors; the scale of Cauchy errors.", above=0),
        "errors": choice("normal", tuple(ERRORS), "Distribution of the errors."),
        "departure": choice("none", ("none", "sine", "quadratic"), "What is added to the linear mean."),
        "amplitude": Option(0.0, "Size of the departure, in the units of y."),
        "frequency": Option(4.0, "Of the sine departure, in radians per unit of x₁."),
        "heteroscedasticity": Option(0.0, "γ: the errors' spread is σ·exp(γz/2).", at_least=-10, at_most=10),
        "rho": Option(0.0, "AR(1) correlation of the errors in row order.", above=-1, below=1),
    },
    _linear_population,
)
LOGISTIC = Model(
    "logistic",
    _draw_logistic,
    _logistic_shape,
    {
        **covariates.OPTIONS,
        "trials": Option(1, "Trials per row.", "integer", at_least=1, at_most=1e9),
        "prevalence": Option(0.5, "The population's event rate; it sets the intercept.", above=0, below=1),
    },
)
