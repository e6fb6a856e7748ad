"""Warns of a covariate that is computed from another, and so still shows what a defect has taken from that one."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from pipeline.core.own_code import is_own
from pipeline.core.wording import listed
from pipeline.simulation.distributions import KEYS
from pipeline.simulation.expressions import names_in
from pipeline.simulation.simulator import Simulator


def leaks(simulator: Simulator, auxiliary: Collection[str]) -> Iterator[str]:
    """A warning for each such covariate that the methods see: in the formula, or among the `auxiliary` ones."""
    generate, names = simulator.scenario.generate, simulator.layout.names
    if is_own(generate["model"]) or not isinstance(generate["covariates"], Mapping):
        return
    lost = {name for defect in simulator.defects for name in defect.covariates_lost}
    seen = {*auxiliary, *(names[j] for j in simulator.generator.terms.variables)}
    for name, sources in _sources(generate["covariates"]).items():
        if name in seen and (missing := [source for source in names if source in sources & lost]):
            yield (
                f"{name} is computed from {listed(missing)} before any value goes missing, and keeps its own value, so "
                f"the methods still see what was lost. If that is not meant, write its expression in the formula in "
                f"place of {name}, as I(x^2) is written for a square."
            )


def _sources(covariates: Mapping[str, Any]) -> dict[str, set[str]]:
    """For each covariate that is an expression, the names that it is computed from, in one step or in several.

    One that is drawn from a distribution is a measurement of its own, whatever that distribution depends on.
    """
    sources: dict[str, set[str]] = {}
    for name, setting in covariates.items():
        if isinstance(setting, str) and setting not in KEYS:
            direct = names_in(setting)
            sources[name] = {*direct, *(further for source in direct for further in sources.get(source, ()))}
    return sources
