"""A measure against the varied factors, for any number of them."""

import math
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pipeline.core.sample import Array
from pipeline.evaluation.conditions import is_numeric
from pipeline.evaluation.decision.findings import Findings
from pipeline.evaluation.decision.judging import rate_interval
from pipeline.evaluation.decision.outcome import Outcome
from pipeline.evaluation.measures.moments import Value
from pipeline.report.figures.grid import Grid
from pipeline.report.figures.panels import add_legend, facet_grid, grow, label_axes, slant_crowded_labels
from pipeline.report.figures.points import draw_in_rows, draw_upright
from pipeline.report.figures.style import BAND_COLOUR, FAINT, Look, shorten
from pipeline.report.figures.ticks import Axis
from pipeline.report.text.words import brief, factor_name

BARS = "Bars are 95% Monte Carlo intervals."
LINE_LETTERS = 96
"""About this many letters of a title fit across a figure."""
MOST_TICKS = 20
"""Across all the columns of panels."""
CROWDED = 6
"""More methods than this get a taller row of panels."""


class Point(NamedTuple):
    value: float
    low: float
    high: float
    doubtful: bool = False
    """Drawn hollow, and without a say in the axis limits."""

    @classmethod
    def of_rate(cls, rate: Value, doubtful: bool = False) -> "Point":
        """In per cent, with Wilson's interval."""
        low, high = rate_interval(rate)
        return cls(100 * rate.value, 100 * low, 100 * high, doubtful)


@dataclass(frozen=True)
class Plotted:
    """A measure of some methods."""

    methods: Sequence[int]
    looks: Sequence[Look]
    """Of all the study's methods."""
    point: Callable[[Outcome, int], Point]
    label: str

    def table(self, panels: Sequence[Sequence[Outcome]]) -> pd.DataFrame:
        """A row for each method in each outcome of each panel. `level` is the outcome's place in its panel."""
        rows = [
            (panel, level, m, *self.point(outcome, m))
            for panel, outcomes in enumerate(panels)
            for level, outcome in enumerate(outcomes)
            for m in self.methods
        ]
        return pd.DataFrame(rows, columns=["panel", "level", "method", *Point._fields])

    def extent(self, outcomes: Sequence[Outcome]) -> np.ndarray:
        """(points, 3) the values and interval ends that the axis must hold."""
        points = [self.point(outcome, m) for outcome in outcomes for m in self.methods]
        finite = [point for point in points if math.isfinite(point.value)]
        trusted = [point for point in finite if not point.doubtful]
        table = np.array([point[:3] for point in trusted or finite]).reshape(-1, 3)
        return np.where(np.isfinite(table), table, table[:, :1])


class Chart(NamedTuple):
    figure: Figure
    axis: Axis
    """That of the measure, which all the panels share."""
    omitted: str = ""
    """A sentence for the caption, if the figure leaves scenarios out."""

    def mark(self, reference: float, band: tuple[float, float] | None = None) -> None:
        """A line across every panel at one value of the measure, and a shaded strip between two others."""
        for axes in self.figure.axes:
            line, strip = (axes.axhline, axes.axhspan) if self.axis.axis_name == "y" else (axes.axvline, axes.axvspan)
            line(reference, color=FAINT, linewidth=0.7, zorder=1)
            if band:
                strip(*band, color=BAND_COLOUR, linewidth=0, zorder=0)


def by_method(outcomes: Sequence[Outcome], plotted: Plotted, limits: tuple[float, float]) -> Chart:
    """A row per method and a panel per scenario."""
    titles = [_title(outcome.levels, min(len(outcomes), 3)) for outcome in outcomes]
    row_height = 0.2 + 0.21 * len(plotted.methods) + _height(titles)
    facets = facet_grid(plotted.table([[outcome] for outcome in outcomes]), 3, row_height, 0.5)
    for panel, table in facets.data.groupby("panel"):
        facets.axes[panel].set(title=titles[panel], xlim=limits)
        facets.axes[panel].grid(False)
        draw_in_rows(facets.axes[panel], table, plotted.looks)
    label_axes(facets.figure, plotted.label)
    return Chart(facets.figure, facets.axes[0].xaxis)


def _height(titles: Sequence[str]) -> float:
    """In inches, of the tallest."""
    return 0.15 * max(len(title.splitlines()) for title in titles)


def _title(levels: Mapping[str, Any], columns: int) -> str:
    """Lines are broken between factors only."""
    width = LINE_LETTERS // columns
    parts = [shorten(f"{name} = {brief(level)}", width - 1).replace(" ", "\xa0") for name, level in levels.items()]
    return textwrap.fill(", ".join(parts), width, break_long_words=False, break_on_hyphens=False).replace("\xa0", " ")


def _titles(grid: Grid) -> Iterator[tuple[str, str]]:
    """Above each panel, and on its right. A full table of panels names each column and each row only once."""
    *rows, column = grid.panels[0] or [""]
    is_table = bool(rows) and len({repr(levels[column]) for levels in grid.panels}) == grid.columns
    for i, levels in enumerate(grid.panels):
        title, side_title = _title(levels, grid.columns), ""
        if is_table:
            title = _title({column: levels[column]}, grid.columns) if i < grid.columns else ""
        if is_table and (i + 1) % grid.columns == 0:
            side_title = "\n".join(shorten(f"{name} = {brief(levels[name])}", 24) for name in rows)
        yield title, side_title


def _panel_height(grid: Grid, methods: int) -> float:
    rows = math.ceil(len(grid.panels) / grid.columns)
    if rows == 1:
        return 3.2 if methods > CROWDED else 2.5
    return 1.8 if rows == 2 else 1.4


def _places(levels: Sequence[Any]) -> Array:
    """Numbers are drawn to scale, unless that would crowd some of them together."""
    if is_numeric(levels) and np.diff(levels).max() <= 4 * np.diff(levels).min():
        return np.array(levels, float)
    return np.arange(len(levels), dtype=float)


def _name_levels(axes: Axes, grid: Grid, places: Array) -> None:
    numeric = is_numeric(grid.levels)
    margin = np.diff(places).min() * (0.3 if numeric else 0.55)
    every = math.ceil(len(places) * grid.columns / (MOST_TICKS if numeric else 2 * MOST_TICKS))
    axes.set_xticks(places[::every], [shorten(brief(level), 28) for level in grid.levels[::every]])
    axes.set_xlim(places[0] - margin, places[-1] + margin)


def _name_panels(figure: Figure, grid: Grid) -> None:
    titles, side_titles = zip(*_titles(grid), strict=True)
    for axes, title, side_title in zip(figure.axes, titles, side_titles, strict=True):
        axes.set_title(title)
        if side_title:
            placing: dict[str, Any] = {"rotation": 270, "va": "center", "ma": "center", "size": 8.5}
            axes.annotate(side_title, (1, 0.5), (4, 0), "axes fraction", "offset points", **placing)
    grow(figure, sum(_height(titles[first : first + grid.columns]) for first in range(0, len(titles), grid.columns)))


def _outcomes(study: Findings, grid: Grid, levels: dict[str, Any]) -> list[Outcome]:
    """Those of one panel, from left to right."""
    wanted = (levels | grid.held).items()
    outcomes = [own for own in study.outcomes if all(own.levels[name] == level for name, level in wanted)]
    return sorted(outcomes, key=lambda outcome: grid.levels.index(outcome.levels[grid.along]))


def against_factors(study: Findings, plotted: Plotted, limits: tuple[float, float], along: str | None = None) -> Chart:
    """One factor runs along the bottom, and each combination of the others has a panel."""
    grid = Grid.of(study.factors, along)
    if grid is None:
        return by_method(study.outcomes, plotted, limits)
    numeric, places = is_numeric(grid.levels), _places(grid.levels)
    side_by_side = np.diff(places).min() * (0.16 if numeric else 0.42)
    nudges = dict(zip(plotted.methods, side_by_side * np.linspace(-1, 1, len(plotted.methods) + 2)[1:-1], strict=True))
    table = plotted.table([_outcomes(study, grid, levels) for levels in grid.panels])
    table["x"] = places[table["level"]] + table["method"].map(nudges)

    facets = facet_grid(table, grid.columns, _panel_height(grid, len(plotted.methods)) + 0.16, 0.45)
    figure, first = facets.figure, facets.axes[0]
    first.set_ylim(limits)
    _name_levels(first, grid, places)
    for panel, rows in table.groupby("panel"):
        draw_upright(facets.axes[panel], rows, plotted.looks, joined=numeric)
    _name_panels(figure, grid)
    label_axes(figure, shorten(factor_name(study, grid.along), LINE_LETTERS), plotted.label)
    slant_crowded_labels(figure)
    add_legend(figure, [plotted.looks[m].key(joined=numeric) for m in plotted.methods])
    return Chart(figure, first.yaxis, grid.omitted(len(study.outcomes)))
