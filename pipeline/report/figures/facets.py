"""A measure against the varied factors, for any number of them."""

import math
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pipeline.evaluation.conditions import is_numeric, name_scenario, show
from pipeline.evaluation.findings import Findings
from pipeline.evaluation.judging import Outcome
from pipeline.report.figures.style import Look, add_legend, new_figure, panels, shorten
from pipeline.report.words import factor_name

MOST_PANELS, MOST_COLUMNS = 20, 4
ALONG_X = ("amplitude", "fraction", "y_fraction", "x_fraction", "slope", "rho")
"""Preferred for the horizontal axis: the strength of the trouble."""


class Point(NamedTuple):
    value: float
    low: float
    high: float
    doubtful: bool = False
    """Drawn hollow, and without a say in the axis limits."""


Measure = Callable[[Outcome, int], Point]
Decorate = Callable[[Axes, str], None]
"""Sets the scale and reference lines of a panel, whose measure runs along "x" or "y"."""


@dataclass(frozen=True)
class Grid:
    along: str
    levels: list[Any]
    panels: list[dict[str, Any]]
    columns: int
    held: dict[str, Any]
    """Factors shown at one level only, for lack of room."""

    @classmethod
    def of(cls, factors: dict[str, list[Any]], along: str | None = None) -> "Grid | None":
        """None when nothing varies."""
        varied = {name: levels for name, levels in factors.items() if len(levels) > 1}
        if not varied:
            return None
        if along not in varied:
            along = max(varied, key=lambda name: (is_numeric(varied[name]), len(varied[name]), name in ALONG_X))
        levels = sorted(varied[along]) if is_numeric(varied[along]) else varied[along]
        rest, held = {name: list(values) for name, values in varied.items() if name != along}, {}
        while math.prod(map(len, rest.values())) > MOST_PANELS:
            widest = max(rest, key=lambda name: len(rest[name]))
            if len(values := rest[widest]) > 2:
                rest[widest] = [
                    values[i] for i in np.linspace(0, len(values) - 1, min(len(values) - 1, 4)).round().astype(int)
                ]
            else:
                held[widest] = rest.pop(widest)[-1]
        order = sorted(rest, key=lambda name: len(rest[name]) if len(rest[name]) <= MOST_COLUMNS else 0)
        shown = [dict(zip(order, values, strict=True)) for values in product(*(rest[name] for name in order))]
        columns = len(shown) if len(shown) <= 3 else len(rest[order[-1]]) if len(order) > 1 else MOST_COLUMNS
        return cls(along, levels, shown, min(columns, MOST_COLUMNS), held)

    def omitted(self, study: Findings) -> str:
        shown = len(self.panels) * len(self.levels)
        held = f", all at {name_scenario(self.held)}" if self.held else ""
        return f" It shows {shown} of the {len(study.outcomes)} scenarios{held}." if shown < len(study.outcomes) else ""


def defect_of(study: Findings) -> str | None:
    return study.index["cells"][0]["scenario"]["inject"].get("defect")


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
        axes.plot(*((along, across) if horizontal else (across, along)), scalex=False, scaley=False, **style)

    plot(np.repeat(position, 3), bars.ravel(), color=look.colour, linewidth=0.8)
    style = look.points(5.5 if horizontal else 4.5) | {"clip_on": False, "in_layout": False}
    plot(position, pinned, linewidth=0.9 * joined, markevery=list(~hollow), **style)
    if hollow.any():
        plot(
            position[hollow],
            pinned[hollow],
            linestyle="",
            **style | {"markerfacecolor": "white", "markeredgewidth": 0.8},
        )


def by_method(
    outcomes: Sequence[Outcome],
    methods: Sequence[int],
    looks: Sequence[Look],
    measure: Measure,
    label: str,
    decorate: Decorate,
) -> Figure:
    """A row per method and a panel per scenario."""
    figure, all_axes = panels(len(outcomes), 3, 0.45 + 0.21 * len(methods), 0.4, sharex=True, sharey=True)
    for axes, outcome in zip(all_axes, outcomes, strict=True):
        decorate(axes, "x")
        axes.set(ylim=(len(methods) - 0.5, -0.5), title=_title(outcome.levels, min(len(outcomes), 3)))
        axes.set_yticks(range(len(methods)), [looks[m].label for m in methods])
        for row, m in enumerate(methods):
            draw_points(axes, [row], [measure(outcome, m)], looks[m], joined=False, horizontal=True)
    figure.supxlabel(label)
    return figure


def _title(levels: Mapping[str, Any], columns: int) -> str:
    parts = [
        shorten(name_scenario({name: level}), 90 // columns).replace(" ", "\xa0") for name, level in levels.items()
    ]
    return textwrap.fill(", ".join(parts), 96 // columns, break_long_words=False, break_on_hyphens=False).replace(
        "\xa0", " "
    )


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
        text = "\n".join(shorten(name_scenario({name: panel[name]}), 24) for name in rows)
        axes.annotate(
            text,
            (1, 0.5),
            (6, 0),
            "axes fraction",
            "offset points",
            rotation=270,
            ha="left",
            va="center",
            ma="center",
            size=8.5,
        )


def against_factors(
    study: Findings,
    methods: Sequence[int],
    looks: Sequence[Look],
    measure: Measure,
    label: str,
    decorate: Decorate,
    along: str | None = None,
) -> tuple[Figure, str]:
    """The figure, and a sentence for its caption if it leaves scenarios out."""
    if not (grid := Grid.of(study.factors, along)):
        return by_method(study.outcomes, methods, looks, measure, label, decorate), ""
    count, numeric = len(grid.panels), is_numeric(grid.levels)
    if count == 1:
        figure, (all_axes,) = new_figure(1, 1, 3.4)
    else:
        height = 2.6 if count <= grid.columns else 1.9 if count <= 2 * grid.columns else 1.55
        figure, all_axes = panels(count, grid.columns, height, sharex=True, sharey=True)
    gaps = np.diff(grid.levels) if numeric else np.ones(1)
    to_scale = numeric and gaps.max() <= 4 * gaps.min()
    places = np.array(grid.levels, float) if to_scale else np.arange(len(grid.levels), dtype=float)
    step = np.diff(places).min()
    nudges = np.linspace(-1, 1, len(methods) + 2)[1:-1] * step * (0.16 if numeric else 0.42)
    names, every = [shorten(show(level), 16) for level in grid.levels], -(-len(places) * grid.columns // 20)
    crowded = max(map(len, names)) * len(names[::every]) * grid.columns > 85
    for axes, panel in zip(all_axes, grid.panels, strict=True):
        wanted = (panel | grid.held).items()
        outcomes = [o for o in study.outcomes if all(o.levels[name] == level for name, level in wanted)]
        outcomes.sort(key=lambda outcome: grid.levels.index(outcome.levels[grid.along]))
        decorate(axes, "y")
        margin = step * (0.3 if numeric else 0.55)
        axes.set_xlim(places[0] - margin, places[-1] + margin)
        _name_panel(axes, grid, panel)
        shown = slice(None, None, every if numeric else 1)
        axes.set_xticks(places[shown], names[shown], **({"rotation": 40, "ha": "right"} if crowded else {}))
        for nudge, m in zip(nudges, methods, strict=True):
            draw_points(axes, places + nudge, [measure(outcome, m) for outcome in outcomes], looks[m], joined=numeric)
    figure.supxlabel(factor_name(grid.along, defect_of(study)))
    figure.supylabel(label)
    add_legend(figure, [looks[m] for m in methods], lines=numeric)
    return figure, grid.omitted(study)
