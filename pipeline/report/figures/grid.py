"""Chooses the factor for the horizontal axis, and a panel for each combination of the others."""

import math
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from pipeline.evaluation.conditions import is_numeric, name_scenario

MOST_PANELS, MOST_COLUMNS = 20, 4
ALONG_X = ("amplitude", "fraction", "y_fraction", "x_fraction", "probability", "slope", "rho")
"""Preferred for the horizontal axis: the strength of the trouble."""
Factors = dict[str, list[Any]]


@dataclass(frozen=True)
class Grid:
    along: str
    levels: list[Any]
    """Those of the factor `along`, from left to right."""
    panels: list[dict[str, Any]]
    columns: int
    held: dict[str, Any]
    """Factors shown at one level only, for lack of room."""

    @classmethod
    def of(cls, factors: Factors, along: str | None = None) -> "Grid | None":
        """None when nothing varies. `along` is used if it is a factor that varies."""
        varied = {name: levels for name, levels in factors.items() if len(levels) > 1}
        if not varied:
            return None
        if along not in varied:
            along = max(varied, key=lambda name: _suits_an_axis(name, varied[name]))
        levels = sorted(varied[along]) if is_numeric(varied[along]) else varied[along]
        rest, held = _thinned({name: values for name, values in varied.items() if name != along})
        # The last factor runs across the columns: the largest one that fits.
        order = sorted(rest, key=lambda name: len(rest[name]) if len(rest[name]) <= MOST_COLUMNS else 0)
        panels = [dict(zip(order, values, strict=True)) for values in product(*(rest[name] for name in order))]
        columns = len(rest[order[-1]]) if len(order) > 1 else len(panels)
        return cls(along, levels, panels, min(columns, MOST_COLUMNS), held)

    def omitted(self, scenarios: int) -> str:
        """A sentence for the caption, if some of the study's scenarios are left out."""
        shown = len(self.panels) * len(self.levels)
        if shown == scenarios:
            return ""
        if self.held:
            return f"It shows {shown} of the {scenarios} scenarios, all at {name_scenario(self.held)}."
        return f"It shows {shown} of the {scenarios} scenarios."


def _suits_an_axis(name: str, levels: list[Any]) -> tuple[bool, int, bool]:
    return is_numeric(levels), len(levels), name.rpartition(".")[2] in ALONG_X


def _thinned(factors: Factors) -> tuple[Factors, dict[str, Any]]:
    """Drop levels of the largest factor, and at last hold it at one, until the panels are few enough."""
    kept, held = dict(factors), {}
    while math.prod(map(len, kept.values())) > MOST_PANELS:
        widest = max(kept, key=lambda name: len(kept[name]))
        levels = kept[widest]
        if len(levels) > 2:
            evenly = np.linspace(0, len(levels) - 1, min(len(levels) - 1, MOST_COLUMNS)).round().astype(int)
            kept[widest] = [levels[i] for i in evenly]
        else:
            held[widest] = kept.pop(widest)[-1]
    return kept, held
