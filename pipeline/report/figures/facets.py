"""A measure against the varied factors, for any number of them."""

import math
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pipeline.evaluation.conditions import is_numeric
from pipeline.evaluation.findings import Findings
from pipeline.evaluation.judging import rate_interval
from pipeline.evaluation.moments import Value
from pipeline.evaluation.outcome import Outcome
from pipeline.report.figures.grid import Grid
from pipeline.report.figures.style import Look, add_legend, panels, shorten
from pipeline.report.words import brief, factor_name

BARS = "Bars are 95% Monte Carlo intervals."
LINE_LETTERS = 96
"""About this many letters of a title fit across a figure."""
MOST_TICKS = 20
"""Across all the columns of panels."""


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


Decorate = Callable[[Axes, str], None]
"""Sets the scale and reference lines of a panel, whose measure runs along "x" or "y"."""


@dataclass(frozen=True)
class Plotted:
    """A measure of some methods."""

    methods: Sequence[int]
    looks: Sequence[Look]
    """Of all the study's methods."""
    point: Callable[[Outcome, int], Point]
    label: str

    def extent(self, outcomes: Sequence[Outcome]) -> np.ndarray:
        """(points, 3) the values and interval ends that the axis must hold."""
        points = [self.point(outcome, m) for outcome in outcomes for m in self.methods]
        finite = [point for point in points if math.isfinite(point.value)]
        trusted = [point for point in finite if not point.doubtful]
        table = np.array([point[:3] for point in trusted or finite]).reshape(-1, 3)
        return np.where(np.isfinite(table), table, table[:, :1])


def draw_points(
    axes: Axes, position: Any, points: Sequence[Point], look: Look, joined: bool, horizontal: bool = False
) -> None:
    """Markers with their intervals. A value past the axis is pinned to its edge, hollow."""
    value, low, high, doubtful = (np.array(column) for column in zip(*points, strict=True))
    edges = axes.get_xlim() if horizontal else axes.get_ylim()
    pinned, position = np.clip(value, *edges), np.asarray(position, float)
    hollow = doubtful | ((pinned != value) & ~np.isnan(value))
    bars = np.column_stack([np.clip(low, *edges), np.clip(high, *edges), np.full(len(value), np.nan)])
    bars[hollow] = np.nan

    def plot(across: np.ndarray, along: np.ndarray, **style: Any) -> None:
        x, y = (along, across) if horizontal else (across, along)
        axes.plot(x, y, scalex=False, scaley=False, in_layout=False, **style)

    plot(np.repeat(position, 3), bars.ravel(), color=look.colour, linewidth=0.8)
    style = look.points(5.5 if horizontal else 4.5) | {"clip_on": False}
    plot(position, pinned, linewidth=0.9 if joined else 0, markevery=list(~hollow), **style)
    if hollow.any():
        style |= {"markerfacecolor": "white", "markeredgewidth": 0.8}
        plot(position[hollow], pinned[hollow], linestyle="", **style)


def by_method(outcomes: Sequence[Outcome], plotted: Plotted, decorate: Decorate) -> Figure:
    """A row per method and a panel per scenario."""
    methods, looks = plotted.methods, plotted.looks
    figure, all_axes = panels(len(outcomes), 3, 0.45 + 0.21 * len(methods), 0.4, sharex=True, sharey=True)
    for axes, outcome in zip(all_axes, outcomes, strict=True):
        decorate(axes, "x")
        axes.set(ylim=(len(methods) - 0.5, -0.5), title=_title(outcome.levels, min(len(outcomes), 3)))
        axes.set_yticks(range(len(methods)), [looks[m].label for m in methods])
        for row, m in enumerate(methods):
            draw_points(axes, [row], [plotted.point(outcome, m)], looks[m], joined=False, horizontal=True)
    figure.supxlabel(plotted.label)
    return figure


def _title(levels: Mapping[str, Any], columns: int) -> str:
    """Lines are broken between factors only."""
    width = LINE_LETTERS // columns
    parts = [shorten(f"{name} = {brief(level)}", width - 1).replace(" ", "\xa0") for name, level in levels.items()]
    return textwrap.fill(", ".join(parts), width, break_long_words=False, break_on_hyphens=False).replace("\xa0", " ")


def _name_panel(axes: Axes, grid: Grid, panel: dict[str, Any]) -> None:
    """In a full table of panels, the columns are named at the top and the rows on the right."""
    *rows, column = panel or [""]
    if not rows or len({repr(other[column]) for other in grid.panels}) != grid.columns:
        axes.set_title(_title(panel, grid.columns))
        return
    place = axes.get_subplotspec()
    if place and place.is_first_row():
        axes.set_title(_title({column: panel[column]}, grid.columns))
    if place and place.is_last_col():
        text = "\n".join(shorten(f"{name} = {brief(panel[name])}", 24) for name in rows)
        style: dict[str, Any] = {"rotation": 270, "ha": "left", "va": "center", "ma": "center", "size": 8.5}
        axes.annotate(text, (1, 0.5), (6, 0), "axes fraction", "offset points", **style)


def _panel_height(grid: Grid) -> float:
    if len(grid.panels) == 1:
        return 2.8
    rows = math.ceil(len(grid.panels) / grid.columns)
    return {1: 2.6, 2: 1.9}.get(rows, 1.55)


def _places(levels: Sequence[Any]) -> np.ndarray:
    """Numbers are drawn to scale, unless that would crowd some of them together."""
    if is_numeric(levels) and np.diff(levels).max() <= 4 * np.diff(levels).min():
        return np.array(levels, float)
    return np.arange(len(levels), dtype=float)


def _set_levels(axes: Axes, grid: Grid, places: np.ndarray) -> None:
    numeric = is_numeric(grid.levels)
    margin = np.diff(places).min() * (0.3 if numeric else 0.55)
    axes.set_xlim(places[0] - margin, places[-1] + margin)
    every = math.ceil(len(places) * grid.columns / MOST_TICKS) if numeric else 1
    names = [shorten(brief(level), 28) for level in grid.levels[::every]]
    if max(map(len, names)) * len(names) * grid.columns > 0.9 * LINE_LETTERS:
        axes.set_xticks(places[::every], names, rotation=40, ha="right")
    else:
        axes.set_xticks(places[::every], names)


def against_factors(
    study: Findings, plotted: Plotted, decorate: Decorate, along: str | None = None
) -> tuple[Figure, str]:
    """The figure, and a sentence for its caption if it leaves scenarios out."""
    grid = Grid.of(study.factors, along)
    if grid is None:
        return by_method(study.outcomes, plotted, decorate), ""
    figure, all_axes = panels(len(grid.panels), grid.columns, _panel_height(grid), sharex=True, sharey=True)
    numeric, places = is_numeric(grid.levels), _places(grid.levels)
    side_by_side = np.diff(places).min() * (0.16 if numeric else 0.42)
    nudges = side_by_side * np.linspace(-1, 1, len(plotted.methods) + 2)[1:-1]
    for axes, panel in zip(all_axes, grid.panels, strict=True):
        decorate(axes, "y")
        _set_levels(axes, grid, places)
        _name_panel(axes, grid, panel)
        wanted = (panel | grid.held).items()
        outcomes = [own for own in study.outcomes if all(own.levels[name] == level for name, level in wanted)]
        outcomes.sort(key=lambda outcome: grid.levels.index(outcome.levels[grid.along]))
        for nudge, m in zip(nudges, plotted.methods, strict=True):
            points = [plotted.point(outcome, m) for outcome in outcomes]
            draw_points(axes, places + nudge, points, plotted.looks[m], joined=numeric)
    figure.supxlabel(shorten(factor_name(study, grid.along), LINE_LETTERS))
    figure.supylabel(textwrap.fill(plotted.label, int(13 * figure.get_figheight())))
    add_legend(figure, [plotted.looks[m] for m in plotted.methods], lines=numeric)
    return figure, grid.omitted(len(study.outcomes))
