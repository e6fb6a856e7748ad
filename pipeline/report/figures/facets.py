"""A measure against the varied factors, for any number of them."""

import math
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pipeline.core.sample import Array
from pipeline.evaluation.conditions import is_numeric
from pipeline.evaluation.findings import Findings
from pipeline.evaluation.judging import rate_interval
from pipeline.evaluation.moments import Value
from pipeline.evaluation.outcome import Outcome
from pipeline.report.figures import scales
from pipeline.report.figures.grid import Grid
from pipeline.report.figures.lattice import Frame, Lattice, Panel, segments
from pipeline.report.figures.scales import Scale
from pipeline.report.figures.sheet import Pen
from pipeline.report.figures.style import Look, shorten
from pipeline.report.words import brief, factor_name

BARS = "Bars are 95% Monte Carlo intervals."
LINE_LETTERS = 96
"""About this many letters of a title fit across a figure."""
MOST_TICKS = 20
"""Across all the columns of panels."""
CROWDED = 6
"""More methods than this get a taller row of panels."""
LINE_WIDTH = 0.85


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


def _draw(frame: Frame, places: Array, points: Sequence[Point], pen: Pen, horizontal: bool = False) -> None:
    """Markers with their intervals, joined if the pen has a line. A value past the scale is hollow, at its edge."""
    value, low, high, doubtful = (np.array(column) for column in zip(*points, strict=True))
    scale = frame.panel.x if horizontal else frame.panel.y
    hollow = doubtful | ((scale.pinned(value) != value) & ~np.isnan(value))

    def line(across: Array, along: Array, own: Pen) -> None:
        if horizontal:
            frame.line(along, across, own)
        else:
            frame.line(across, along, own)

    solid = Pen(pen.colour, LINE_WIDTH)
    line(segments(places, places), segments(np.where(hollow, np.nan, low), high), solid)
    if pen.width:
        line(places, value, solid)
    line(places[~hollow], value[~hollow], pen.without_line())
    if hollow.any():
        line(places[hollow], value[hollow], replace(pen.without_line(), hollow=True))


def by_method(outcomes: Sequence[Outcome], plotted: Plotted, scale: Scale) -> Figure:
    """A row per method and a panel per scenario."""
    looks = [plotted.looks[m] for m in plotted.methods]
    names = scales.rows([look.label for look in looks])
    panels = [Panel(scale, names, _title(outcome.levels, min(len(outcomes), 3))) for outcome in outcomes]
    lattice = Lattice(panels, 0.1 + 0.21 * len(looks), most_columns=3, x_label=plotted.label)
    for frame, outcome in zip(lattice.frames, outcomes, strict=True):
        for row, (m, look) in enumerate(zip(plotted.methods, looks, strict=True)):
            _draw(frame, np.array([row]), [plotted.point(outcome, m)], Pen.of(look, 5.5), horizontal=True)
    return lattice.sheet.figure()


def _title(levels: Mapping[str, Any], columns: int) -> str:
    """Lines are broken between factors only."""
    width = LINE_LETTERS // columns
    parts = [shorten(f"{name} = {brief(level)}", width - 1).replace(" ", "\xa0") for name, level in levels.items()]
    return textwrap.fill(", ".join(parts), width, break_long_words=False, break_on_hyphens=False).replace("\xa0", " ")


def _panels(grid: Grid, x: Scale, y: Scale) -> Iterator[Panel]:
    """In a full table of panels, the columns are named at the top and the rows on the right."""
    *rows, column = grid.panels[0] or [""]
    is_table = bool(rows) and len({repr(levels[column]) for levels in grid.panels}) == grid.columns
    for i, levels in enumerate(grid.panels):
        title, side_title = _title(levels, grid.columns), ""
        if is_table:
            title = _title({column: levels[column]}, grid.columns) if i < grid.columns else ""
        if is_table and (i + 1) % grid.columns == 0:
            side_title = "\n".join(shorten(f"{name} = {brief(levels[name])}", 24) for name in rows)
        yield Panel(x, y, title, side_title)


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


def _level_scale(grid: Grid, places: Array) -> Scale:
    numeric = is_numeric(grid.levels)
    margin = np.diff(places).min() * (0.3 if numeric else 0.55)
    every = math.ceil(len(places) * grid.columns / (MOST_TICKS if numeric else 2 * MOST_TICKS))
    names = [shorten(brief(level), 28) for level in grid.levels[::every]]
    return Scale(places[0] - margin, places[-1] + margin, places[::every].tolist(), names)


def against_factors(study: Findings, plotted: Plotted, scale: Scale, along: str | None = None) -> tuple[Figure, str]:
    """The figure, and a sentence for its caption if it leaves scenarios out."""
    grid = Grid.of(study.factors, along)
    if grid is None:
        return by_method(study.outcomes, plotted, scale), ""
    numeric, places = is_numeric(grid.levels), _places(grid.levels)
    pens = {m: Pen.of(plotted.looks[m], width=LINE_WIDTH if numeric else 0.0) for m in plotted.methods}
    lattice = Lattice(
        list(_panels(grid, _level_scale(grid, places), scale)),
        _panel_height(grid, len(pens)),
        grid.columns,
        x_label=shorten(factor_name(study, grid.along), LINE_LETTERS),
        y_label=plotted.label,
        legend=[(plotted.looks[m].label, pen) for m, pen in pens.items()],
    )
    side_by_side = np.diff(places).min() * (0.16 if numeric else 0.42)
    nudges = side_by_side * np.linspace(-1, 1, len(pens) + 2)[1:-1]
    for frame, levels in zip(lattice.frames, grid.panels, strict=True):
        wanted = (levels | grid.held).items()
        outcomes = [own for own in study.outcomes if all(own.levels[name] == level for name, level in wanted)]
        outcomes.sort(key=lambda outcome: grid.levels.index(outcome.levels[grid.along]))
        for nudge, (m, pen) in zip(nudges, pens.items(), strict=True):
            _draw(frame, places + nudge, [plotted.point(outcome, m) for outcome in outcomes], pen)
    return lattice.sheet.figure(), grid.omitted(len(study.outcomes))
