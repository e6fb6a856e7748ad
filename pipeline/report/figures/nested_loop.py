"""The nested-loop plot (Rücker and Schwarzer 2014): the scenarios in a row, with the factors' levels as steps below."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pipeline.core.sample import Array
from pipeline.evaluation.decision.findings import Findings
from pipeline.report.figures import ticks
from pipeline.report.figures.panels import add_legend, new_figure
from pipeline.report.figures.points import draw_lines, draw_markers
from pipeline.report.figures.saving import Drawing
from pipeline.report.figures.style import FAINT, Look, shorten
from pipeline.report.text.words import brief, factor_name

PANEL_HEIGHT, FACTOR_HEIGHT = 2.8, 0.4
"""In inches: of the methods' panel, and of a factor's name and steps together."""
STEP_SHARE = 0.4
"""The steps take this much of a factor's height."""
MOST_MARKERS = 40
"""About this many on each method's line."""


def _steps(values: Array) -> tuple[Array, Array]:
    """A line that is level from i to i + 1 at value i."""
    return np.repeat(np.arange(len(values) + 1), 2)[1:-1], np.repeat(values, 2)


def _draw_methods(axes: Axes, table: Array, looks: Sequence[Look]) -> None:
    count = table.shape[1]
    every = 1 + count // MOST_MARKERS
    lines, markers = [], []
    for m, values in enumerate(np.where(np.isfinite(table), table.clip(*axes.get_ylim()), np.nan)):
        x, y = _steps(values)
        lines.append(pd.DataFrame({"method": m, "x": x, "y": y}))
        marked = np.arange(m % every, count, every)
        markers.append(pd.DataFrame({"method": m, "x": marked + (m + 1) / (len(looks) + 1), "y": values[marked]}))
    draw_lines(axes, pd.concat(lines, ignore_index=True), looks, 0.9 if count < 100 else 0.5)
    draw_markers(axes, pd.concat(markers, ignore_index=True).assign(hollow=False), looks, 3.6)


def _draw_factors(axes: Axes, study: Findings, varied: Sequence[str]) -> None:
    for row, name in enumerate(varied, 1):
        levels = study.factors[name]
        x, rise = _steps(np.array([levels.index(outcome.levels[name]) for outcome in study.outcomes]))
        axes.plot(x, STEP_SHARE * rise / (len(levels) - 1) - row, color=FAINT, linewidth=0.9)
        names = [brief(level) for level in levels]
        separator = "; " if any("," in text for text in names) else ", "
        text = shorten(f"{factor_name(study, name)}: {separator.join(names)}", 105)
        axes.text(0, STEP_SHARE + 0.08 - row, text, size=7.5, va="bottom", in_layout=False)
    axes.set_ylim(-len(varied) - 0.05, -0.1)
    axes.set_axis_off()


def _plot(
    study: Findings, table: Array, looks: Sequence[Look], limits: tuple[float, float], label: str
) -> tuple[Figure, Axes]:
    """`table` has a row for each of `looks`, and a column for each scenario."""
    varied = [name for name, levels in study.factors.items() if len(levels) > 1]
    heights = [PANEL_HEIGHT, FACTOR_HEIGHT * len(varied)]
    figure, (axes, below) = new_figure(sum(heights) + 0.2, rows=2, height_ratios=heights, sharex=True)
    axes.set(xlim=(0, len(study.outcomes)), xticks=[], ylim=limits, ylabel=label)
    _draw_methods(axes, table, looks)
    _draw_factors(below, study, varied)
    axes.set_xlabel("")
    add_legend(figure, [look.key(joined=True) for look in looks])
    return figure, axes


def _caption(study: Findings, subject: str) -> str:
    return (
        f"{subject} in each of the {len(study.outcomes)} scenarios. "
        "The grey steps give each factor's level, rising in the order listed."
    )


def _of_errors(study: Findings, looks: Sequence[Look]) -> Drawing:
    table = np.full((len(study.estimators), len(study.outcomes)), np.nan)
    for i, (outcome, standing) in enumerate(zip(study.outcomes, study.by_error, strict=True)):
        if standing:
            table[:, i] = [outcome.ratio(m, standing.best).value for m in study.estimators]
    shown = table[np.isfinite(table) & (table > 0)]
    limits = shown.min(initial=1) / 1.06, shown.max(initial=1.2) * 1.12
    figure, axes = _plot(study, table, [looks[m] for m in study.estimators], limits, "Error over the winner's error")
    ticks.logarithmic(axes.yaxis)
    subject = "Each method's error over that of the scenario's winner, on a log scale,"
    return Drawing("nested-loop", figure, "Nested-loop plot", _caption(study, subject))


def _of_rejections(study: Findings, looks: Sequence[Look]) -> Drawing:
    table = np.array([[100 * outcome.rejection(m).value for outcome in study.outcomes] for m in study.tests])
    figure, axes = _plot(study, table, [looks[m] for m in study.tests], (-2, 103), "Rejections (%)")
    ticks.linear(axes.yaxis, most_ticks=6)
    return Drawing("power-nested-loop", figure, "Nested-loop plot", _caption(study, "The rejection rate"))


def nested_loops(study: Findings, looks: Sequence[Look]) -> Iterator[Drawing]:
    if len(study.outcomes) == 1:
        return
    if len(study.estimators) > 1:
        yield _of_errors(study, looks)
    if study.tests:
        yield _of_rejections(study, looks)
