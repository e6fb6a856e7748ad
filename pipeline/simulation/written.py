"""Finds the terms that stand in the mean with one coefficient while their true value is another, as under confounding.

The mean, or the logit, is taken as a sum. The summands that the formula can represent give each term its written
coefficient. The true value is the formula's fit to the whole mean, so the other summands can move it away.
"""

from collections.abc import Mapping

import numpy as np

from pipeline.core.own_code import is_own
from pipeline.core.sample import Array
from pipeline.simulation.generators.built_in import BuiltInGenerator
from pipeline.simulation.generators.projection import SAMPLE_ROWS
from pipeline.simulation.scenario import Scenario
from pipeline.simulation.simulator import Simulator

ROUNDING = 1e-8
"""A share of a summand's size that is this small is rounding error."""
INTEGRATION = 0.005
"""A difference counts when it exceeds this share of the coefficient, and of what the other summands could add to it.

A true value comes from a numerical integral, whose error stays well below that.
"""


def written_otherwise(scenario: Scenario, seed: int, true: Mapping[str, float]) -> dict[str, float]:
    """The written coefficient of each term whose `true` value is another."""
    if is_own(scenario.generate["model"]):
        return {}
    if not scenario.truth_is_fitted and not isinstance(scenario.generate.get("errors"), Mapping):
        return {}
    generator = Simulator(scenario, seed).generator
    if not isinstance(generator, BuiltInGenerator):
        return {}
    design, predictor, coefficients, summands = _on_random_rows(generator)
    if len(design) < design.shape[1]:
        return {}

    # In columns of one size, so that no tolerance depends on the units.
    unit = _size(design)
    design = design / unit
    inverse = np.linalg.pinv(design)
    loadings = inverse @ summands
    is_represented = _size(summands - design @ loadings) <= ROUNDING * _size(summands)
    loadings[(np.abs(loadings) <= ROUNDING * _size(summands)) | ~is_represented] = 0
    written = loadings @ coefficients
    reach = (predictor - design @ written).std() * np.sqrt(len(design) * (inverse**2).sum(axis=1))
    tolerance = INTEGRATION * np.maximum(np.abs(written), reach) + ROUNDING * _size(predictor)

    stands = _with_other_levels(loadings.any(axis=1), generator)
    return {
        term: float(f"{written[j] / unit[j]:.8g}")
        for j, term in enumerate(generator.terms.names)
        if stands[j] and abs(true[term] * unit[j] - written[j]) > tolerance[j]
    }


def _size(columns: Array) -> Array:
    return np.sqrt((columns**2).mean(axis=0))


def _on_random_rows(generator: BuiltInGenerator) -> tuple[Array, Array, Array, Array]:
    """The design (N, k), the predictor (N,), and the summands' coefficients (s,) and values (N, s)."""
    population = generator.population
    scope = population.scope(-(-SAMPLE_ROWS // population.n) if population.covariates.dimension else 1)
    with np.errstate(all="ignore"):
        x = population.covariates.draw(np.random.default_rng(0), scope)
        design, predictor = generator.terms.design(x), generator.predictor(x, scope)
        summands = generator.summands(x, scope)

    def by_row(*columns: Array) -> Array:
        return np.column_stack([np.broadcast_to(column, scope.shape).ravel() for column in columns])

    design, predictor = by_row(np.ones(()), *np.moveaxis(design, 2, 0)), by_row(predictor)[:, 0]
    values = by_row(*(summand.values for summand in summands))
    usable = np.isfinite(design).all(axis=1) & np.isfinite(predictor) & np.isfinite(values).all(axis=1)
    return design[usable], predictor[usable], np.array([summand.coefficient for summand in summands]), values[usable]


def _with_other_levels(stands: Array, generator: BuiltInGenerator) -> Array:
    """(k,) A mean that gives one level of a category a coefficient gives 0 to the levels that it leaves out."""
    terms, stands = generator.terms, stands.copy()
    for position, variable in enumerate(generator.covariates.variables):
        if variable.kind == "categorical":
            levels = [j for j, column in enumerate(terms.columns, 1) if terms.variables_of(column) == {position}]
            stands[levels] = stands[levels].any()
    return stands
