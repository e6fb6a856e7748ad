"""The true coefficients of a formula: those of its fit to the expectation of y, over the whole population.

Where the formula can represent the expectation, any sample of covariates gives them exactly. Otherwise they are the
best approximation, by the family's likelihood, and are found by numerical integration.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pipeline.core.errors import InputError
from pipeline.core.families import Family
from pipeline.core.sample import Array
from pipeline.core.terms import Terms
from pipeline.simulation.covariates.reading import Population
from pipeline.simulation.scope import Scope

Predictor = Callable[[Array, Scope], Array]
"""The true mean of y on the scale of the link, at covariates (R, n, v) that the scope has been given."""

SAMPLE_ROWS = 2**14
"""Random rows on which the formula is tried first."""
POINTS, MOST_CELLS = 2**18, 2**24
"""Points of the integration, unless their design would have more cells than this."""
EXACT = 1e-10
"""The formula is exact when it misses by less than this share of the predictor's size, which is rounding error."""
NEGLIGIBLE = 2e-5
"""An approximate term that explains less than this share of the predictor's SD is an error of the integration."""
COLLINEAR = 1e-9
"""A column is a combination of the earlier ones when less than this share of its length is left after them."""
FAR, UNSTABLE = 7.0, 0.01
"""There is no best approximation when normal draws beyond FAR move it by this share of the predictor's SD."""


@dataclass(frozen=True)
class _Points:
    x: Array
    """(N, p) the design."""
    predictor: Array
    weights: Array
    """(N,) they sum to 1."""
    far: Array
    """(N,) True in the extreme tails."""
    is_whole: bool = True
    """False when points were left out, as those are at which an expression has no value."""

    def only(self, rows: Array) -> "_Points":
        weights = self.weights[rows] / self.weights[rows].sum()
        return _Points(self.x[rows], self.predictor[rows], weights, self.far[rows], is_whole=bool(rows.all()))

    def sd(self, values: Array) -> Array:
        return np.sqrt(self.weights @ (values - self.weights @ values) ** 2)


def true_coefficients(population: Population, terms: Terms, predictor: Predictor, family: Family, rough: bool) -> Array:
    """(k,) the intercept first. With `rough`, an approximation is taken from the first sample alone."""
    sample = _random_points(population, terms, predictor)
    if len(sample.weights) == 0 or (rough and not sample.is_whole):  # the mistake is reported where it stands
        return np.full(len(terms.names), np.nan)
    is_fixed = population.covariates.dimension == 0
    _refuse_collinear(sample, terms, is_fixed)

    coef = _least_squares(sample.x, sample.predictor, sample.weights)
    size = np.abs(sample.predictor).max()
    if np.abs(coef[0] + sample.x @ coef[1:] - sample.predictor).max() <= EXACT * size:
        coef = _without_noise(coef, sample, EXACT * size)
        return np.array([float(f"{value:.11g}") for value in coef])
    if is_fixed or rough:
        return _without_noise(_approximate(sample, family), sample, EXACT * size)

    points = _integration_points(population, terms, predictor)
    coef, spread = _approximate(points, family), points.sd(points.predictor)
    if points.far.any():
        bulk = points.only(~points.far)
        change = _approximate(bulk, family) - coef
        if bulk.sd(bulk.x @ change[1:]) > UNSTABLE * bulk.sd(bulk.predictor):
            raise InputError(
                "The formula has no best approximation to the mean, since the covariates' tails are too heavy. "
                "Fit a formula that can represent the mean, or set `fixed_covariates: true`."
            )
    return _without_noise(coef, points.only(~points.far), NEGLIGIBLE * float(spread))


def _points(values: Array, scope: Scope, terms: Terms, predictor: Predictor, weights: Array, far: Array) -> _Points:
    shape = (len(values), values.shape[1])
    x = terms.design(values).reshape(-1, len(terms.columns))
    mean, weights, far = (np.broadcast_to(a, shape).ravel() for a in (predictor(values, scope), weights, far))
    usable = np.isfinite(mean) & np.isfinite(x).all(axis=1)
    return _Points(x, mean, weights, far).only(usable)


def _random_points(population: Population, terms: Terms, predictor: Predictor) -> _Points:
    count = -(-SAMPLE_ROWS // population.n) if population.covariates.dimension else 1
    scope = population.scope(count)
    values = population.covariates.draw(np.random.default_rng(0), scope)
    return _points(values, scope, terms, predictor, np.ones(()), np.zeros((), bool))


def _integration_points(population: Population, terms: Terms, predictor: Predictor) -> _Points:
    """Sobol's points, a run of them for each row, as normal draws that are spread wider and weighted back.

    The wider spread reaches the tails, which carry much of a skewed covariate's moments.
    """
    from scipy.special import ndtri
    from scipy.stats import qmc

    n, dimension = population.n, population.covariates.dimension
    wanted = min(POINTS, MOST_CELLS // (len(terms.names) + dimension))
    count = 2 ** max(0, int(np.ceil(np.log2(wanted / n))))
    sobol = qmc.Sobol(dimension, rng=np.random.default_rng(0), bits=52)
    uniform = sobol.random_base2(int(np.ceil(np.log2(count * n))))[: count * n]
    stretch = _stretch(dimension)
    z = stretch * ndtri(np.clip(uniform, 1e-15, 1 - 1e-15)).reshape(n, count, dimension).swapaxes(0, 1)
    weights = np.exp(-0.5 * (z**2).sum(axis=2) * (1 - 1 / stretch**2))
    scope = population.scope(count)
    values = population.covariates.from_normal(z, scope)
    return _points(values, scope, terms, predictor, weights, (np.abs(z) > FAR).any(axis=2))


def _stretch(dimension: int) -> float:
    """The widest spread, up to 2, that leaves the weighted points worth 40% of their number."""
    spreads = np.linspace(2, 1, 21)
    worth = (np.sqrt(2 * spreads**2 - 1) / spreads**2) ** dimension
    return float(spreads[worth >= 0.4][0])


def _least_squares(x: Array, y: Array, weights: Array) -> Array:
    share = weights / weights.sum()
    centre, root = share @ x, np.sqrt(share)
    scaled = (x - centre) * root[:, None]
    lengths = np.linalg.norm(scaled, axis=0)
    slopes = np.linalg.lstsq(scaled / lengths, (y - share @ y) * root)[0] / lengths
    return np.concatenate([[share @ y - centre @ slopes], slopes])


def _approximate(points: _Points, family: Family) -> Array:
    if family.is_linear:
        return _least_squares(points.x, points.predictor, points.weights)
    # Newton's method on the likelihood of the expected outcomes, from the model without slopes.
    outcome = family.mean(points.predictor)
    coef = np.zeros(points.x.shape[1] + 1)
    coef[0] = family.link(points.weights @ outcome)
    for _ in range(100):
        fitted = family.mean(coef[0] + points.x @ coef[1:])
        variance = np.maximum(family.variance(fitted), 1e-12)
        step = _least_squares(points.x, (outcome - fitted) / variance, points.weights * variance)
        move = np.sqrt(points.weights @ (step[0] + points.x @ step[1:]) ** 2)
        coef += step / max(move, 1.0)
        if move < 1e-10:
            return coef
    raise InputError(f"The formula has no finite best approximation to this {family.predictor}. Make it less extreme.")


def _without_noise(coef: Array, points: _Points, noise: float) -> Array:
    """A true 0 must be exactly 0, since tests of it then measure a size, and it has no relative bias."""
    reach = np.concatenate([[1.0], np.sqrt(points.weights @ points.x**2)])
    return np.where(np.abs(coef) * reach <= noise, 0.0, coef)


def _refuse_collinear(points: _Points, terms: Terms, is_fixed: bool) -> None:
    design = np.column_stack([np.ones(len(points.x)), points.x])
    left = np.zeros(design.shape[1])
    left[: min(design.shape)] = np.abs(np.diag(np.linalg.qr(design, mode="r")))
    dependent = left <= COLLINEAR * np.linalg.norm(design, axis=0)
    if dependent.any():
        where = "in the fixed design" if is_fixed else "in the population"
        raise InputError(
            f"The term {terms.names[int(dependent.argmax())]} is constant {where}, or a combination of the terms before"
            " it, so it has no true coefficient. Give a `formula` without it."
        )
