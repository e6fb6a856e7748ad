"""What the figures of an analysis of real data share."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pipeline.core.sample import Array
from pipeline.report.figures.style import FAINT, Look, looks_of, shorten
from pipeline.report.stored_analysis import StoredAnalysis, StoredFit

MANY_POINTS = 500
"""From this many on, the points are drawn smaller."""


@dataclass(frozen=True)
class RealData:
    stored: StoredAnalysis
    fits: list[tuple[StoredFit, Look]]
    x: Array
    """(n, p) the design of the pictured rows."""
    y: Array

    @classmethod
    def of(cls, stored: StoredAnalysis) -> "RealData":
        looks = looks_of([(fit.method, fit.label) for fit in stored.fits])
        return cls(stored, list(zip(stored.fits, looks, strict=True)), np.array(stored.rows.x), np.array(stored.rows.y))

    @property
    def estimates(self) -> list[tuple[StoredFit, Look]]:
        """The fits that have a number for each of the data's terms."""
        return [
            (fit, look)
            for fit, look in self.fits
            if fit.terms == self.stored.terms and np.isfinite(coefficients(fit)).all()
        ]

    @property
    def censored(self) -> Array:
        if self.stored.rows.event is None:
            return np.zeros(len(self.y), bool)
        return np.asarray(np.array(self.stored.rows.event) == 0)

    @property
    def response(self) -> str:
        return shorten(self.stored.response, 40)

    def covariate(self, j: int) -> str:
        return shorten(self.stored.terms[j + 1], 40)

    def caption(self, *sentences: str) -> str:
        """The sentences, and another if not all rows are drawn."""
        shown = len(self.stored.row_numbers)
        if shown < self.stored.n:
            sentences += (f"A random {shown:,} of the {self.stored.n:,} rows are drawn.",)
        return " ".join(sentences)


def coefficients(fit: StoredFit) -> Array:
    return np.array([row.coef for row in fit.tidy], float)


def dots(axes: Axes, x: Array, y: Array, colour: str = FAINT, **style: Any) -> None:
    usual: dict[str, Any] = {"color": colour, "s": 14 if len(x) < MANY_POINTS else 6, "linewidth": 0}
    axes.scatter(x, y, **usual | style)
