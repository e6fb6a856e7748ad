"""How many rows each defect strikes, where the damage as a whole cannot tell two defects of one kind apart."""

from collections import Counter
from dataclasses import replace

import numpy as np

from pipeline.core.dataset import DataSet
from pipeline.core.sample import Array
from pipeline.simulation.scenario import Scenario
from pipeline.simulation.simulator import Simulator

MOST_REPLICATES = 1000


def _differs(before: Array, after: Array) -> Array:
    return (before != after) & ~(np.isnan(before) & np.isnan(after))


def _changed_rows(before: DataSet, after: DataSet) -> Array:
    """(R, n) whether a value of the row was lost, moved or censored."""
    return _differs(before.values, after.values).any(axis=2) | _differs(before.response.values, after.response.values)


def struck_rows(scenario: Scenario, seed: int, replicates: int) -> dict[str, float]:
    """The share of the rows that each defect changes, by its name, for the defects whose kind occurs more than once.

    The first replicates are drawn again, with one defect more each time. Each defect has its own random stream, so
    it strikes the rows that it struck in the study.
    """
    defects = scenario.defects
    kinds = Counter(defect["defect"] for defect in defects)
    start, stop = next(scenario.pieces(0, min(replicates, MOST_REPLICATES)))

    def after(count: int) -> DataSet:
        return Simulator(replace(scenario, inject=defects[:count]), seed).draw(start, stop).observed

    shares = {}
    for position, defect in enumerate(defects):
        if kinds[defect["defect"]] > 1:
            name = defect.get("name") or f"{defect['defect']} (defect {position + 1})"
            shares[name] = float(_changed_rows(after(position), after(position + 1)).mean())
    return shares
