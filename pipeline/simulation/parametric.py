"""The parametric distributions of the study language: their parameters, draws and moments."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pipeline.core.sample import Array
from pipeline.expressions.functions import normal_cdf
from pipeline.simulation.scope import ANY, NOT_NEGATIVE, POSITIVE, PROBABILITY, Range


@dataclass(frozen=True)
class Parameter:
    default: float | None
    """None when it must be given."""
    range: Range = ANY


@dataclass(frozen=True)
class NamedDistribution:
    """Each function takes the parameters, as arrays, in the order in which they are declared."""

    title: str
    parameters: Mapping[str, Parameter]
    draw: Callable[..., Array]
    """Takes NumPy's generator and the shape first."""
    mean: Callable[..., Array]
    """The centre of symmetry, where there is no mean."""
    variance: Callable[..., Array]
    """Infinite where there is none."""
    in_scipy: Callable[..., Any]
    """Takes `scipy.stats` first. It supplies the quantiles, which only some studies need."""
    from_normal: Callable[..., Array] | None = None
    """Takes z first, and gives the quantile at Φ(z) where that has a closed form, which is much faster."""


_gamma = np.vectorize(lambda x: math.gamma(x) if x < 170 else math.inf, otypes=[float])
_LOCATION_AND_SCALE = {"location": Parameter(0.0), "scale": Parameter(1.0, POSITIVE)}
_SHAPE_AND_SCALE = {"shape": Parameter(None, POSITIVE), "scale": Parameter(1.0, POSITIVE)}

PARAMETRIC = {
    "normal": NamedDistribution(
        "normal",
        {"mean": Parameter(0.0), "sd": Parameter(1.0, NOT_NEGATIVE)},
        draw=lambda rng, size, mean, sd: mean + sd * rng.standard_normal(size),
        mean=lambda mean, sd: mean,
        variance=lambda mean, sd: sd**2,
        in_scipy=lambda stats, mean, sd: stats.norm(mean, np.maximum(sd, np.finfo(float).tiny)),
        from_normal=lambda z, mean, sd: mean + sd * z,
    ),
    "uniform": NamedDistribution(
        "uniform",
        {"low": Parameter(0.0), "high": Parameter(1.0)},
        draw=lambda rng, size, low, high: low + (high - low) * rng.random(size),
        mean=lambda low, high: (low + high) / 2,
        variance=lambda low, high: (high - low) ** 2 / 12,
        in_scipy=lambda stats, low, high: stats.uniform(low, high - low),
        from_normal=lambda z, low, high: low + (high - low) * normal_cdf(z),
    ),
    "t": NamedDistribution(
        "Student's t",
        {"df": Parameter(None, POSITIVE), **_LOCATION_AND_SCALE},
        draw=lambda rng, size, df, location, scale: location + scale * rng.standard_t(df, size),
        mean=lambda df, location, scale: location,
        variance=lambda df, location, scale: np.where(df > 2, scale**2 * df / (df - 2), np.inf),
        in_scipy=lambda stats, df, location, scale: stats.t(df, location, scale),
    ),
    "logistic": NamedDistribution(
        "logistic",
        _LOCATION_AND_SCALE,
        draw=lambda rng, size, location, scale: location + scale * rng.logistic(size=size),
        mean=lambda location, scale: location,
        variance=lambda location, scale: (np.pi * scale) ** 2 / 3,
        in_scipy=lambda stats, location, scale: stats.logistic(location, scale),
    ),
    "laplace": NamedDistribution(
        "Laplace",
        _LOCATION_AND_SCALE,
        draw=lambda rng, size, location, scale: location + scale * rng.laplace(size=size),
        mean=lambda location, scale: location,
        variance=lambda location, scale: 2 * scale**2,
        in_scipy=lambda stats, location, scale: stats.laplace(location, scale),
    ),
    "cauchy": NamedDistribution(
        "Cauchy",
        _LOCATION_AND_SCALE,
        draw=lambda rng, size, location, scale: location + scale * rng.standard_cauchy(size),
        mean=lambda location, scale: location,
        variance=lambda location, scale: np.asarray(np.inf),
        in_scipy=lambda stats, location, scale: stats.cauchy(location, scale),
    ),
    "lognormal": NamedDistribution(
        "lognormal",
        {"meanlog": Parameter(0.0), "sdlog": Parameter(1.0, POSITIVE)},
        draw=lambda rng, size, meanlog, sdlog: np.exp(meanlog + sdlog * rng.standard_normal(size)),
        mean=lambda meanlog, sdlog: np.exp(meanlog + sdlog**2 / 2),
        variance=lambda meanlog, sdlog: np.expm1(sdlog**2) * np.exp(2 * meanlog + sdlog**2),
        in_scipy=lambda stats, meanlog, sdlog: stats.lognorm(sdlog, scale=np.exp(meanlog)),
        from_normal=lambda z, meanlog, sdlog: np.exp(meanlog + sdlog * z),
    ),
    "exponential": NamedDistribution(
        "exponential",
        {"rate": Parameter(1.0, POSITIVE)},
        draw=lambda rng, size, rate: rng.standard_exponential(size) / rate,
        mean=lambda rate: 1 / rate,
        variance=lambda rate: 1 / rate**2,
        in_scipy=lambda stats, rate: stats.expon(scale=1 / rate),
    ),
    "gamma": NamedDistribution(
        "gamma",
        _SHAPE_AND_SCALE,
        draw=lambda rng, size, shape, scale: scale * rng.standard_gamma(shape, size),
        mean=lambda shape, scale: shape * scale,
        variance=lambda shape, scale: shape * scale**2,
        in_scipy=lambda stats, shape, scale: stats.gamma(shape, scale=scale),
    ),
    "weibull": NamedDistribution(
        "Weibull",
        _SHAPE_AND_SCALE,
        draw=lambda rng, size, shape, scale: scale * rng.weibull(shape, size),
        mean=lambda shape, scale: scale * _gamma(1 + 1 / shape),
        variance=lambda shape, scale: scale**2 * (_gamma(1 + 2 / shape) - _gamma(1 + 1 / shape) ** 2),
        in_scipy=lambda stats, shape, scale: stats.weibull_min(shape, scale=scale),
    ),
    "chi2": NamedDistribution(
        "chi-squared",
        {"df": Parameter(None, POSITIVE)},
        draw=lambda rng, size, df: rng.chisquare(df, size),
        mean=lambda df: df,
        variance=lambda df: 2 * df,
        in_scipy=lambda stats, df: stats.chi2(df),
    ),
    "poisson": NamedDistribution(
        "Poisson",
        {"mean": Parameter(None, Range("between 0 and 1e15", lambda mean: (mean >= 0) & (mean <= 1e15)))},
        draw=lambda rng, size, mean: rng.poisson(mean, size) * 1.0,
        mean=lambda mean: mean,
        variance=lambda mean: mean,
        in_scipy=lambda stats, mean: stats.poisson(mean),
    ),
    "bernoulli": NamedDistribution(
        "Bernoulli",
        {"probability": Parameter(0.5, PROBABILITY)},
        draw=lambda rng, size, probability: (rng.random(size) < probability) * 1.0,
        mean=lambda probability: probability,
        variance=lambda probability: probability * (1 - probability),
        in_scipy=lambda stats, probability: stats.bernoulli(probability),
        from_normal=lambda z, probability: (normal_cdf(-z) < probability) * 1.0,
    ),
}
