"""The nested-loop plot (Rücker and Schwarzer 2014): the scenarios in a row, with the factors' levels as steps below."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pipeline.evaluation.findings import Findings
from pipeline.report.figures.saving import Drawing
from pipeline.report.figures.style import FAINT, INK, Look, add_legend, log_axis, new_figure, shorten
from pipeline.report.words import brief, factor_name

STEP_HEIGHT = 0.42
MOST_MARKERS = 40
"""About this many on each method's line."""


def _draw_methods(axes: Axes, table: np.ndarray, looks: Sequence[Look]) -> None:
    count = table.shape[1]
    edges, every = np.arange(count + 1), 1 + count // MOST_MARKERS
    for i, (look, values) in enumerate(zip(looks, table, strict=True)):
        finite = np.where(np.isfinite(values), values, np.nan)
        axes.stairs(finite, edges, baseline=None, color=look.colour, linewidth=0.9 if count < 100 else 0.5)
        marked = slice(i % every, None, every)
        axes.plot(edges[:-1][marked] + (i + 1) / (len(looks) + 1), finite[marked], linestyle="", **look.points(3.6))
    axes.set(xlim=(0, count), xticks=[])


def _draw_factors(axes: Axes, study: Findings, varied: Sequence[str]) -> None:
    edges = np.arange(len(study.outcomes) + 1)
    for row, name in enumerate(varied):
        levels = study.factors[name]
        steps = np.array([levels.index(outcome.levels[name]) for outcome in study.outcomes]) / (len(levels) - 1)
        axes.stairs(STEP_HEIGHT * steps - row, edges, baseline=None, color=FAINT, linewidth=0.9)
        names = [brief(level) for level in levels]
        separator = "; " if any("," in text for text in names) else ", "
        text = f"{factor_name(study, name)}: {separator.join(names)}"
        axes.text(0, 0.5 - row, shorten(text, 110), size=7.5, va="bottom", color=INK, in_layout=False)
    axes.set_ylim(0.9 - len(varied), 0.9)
    axes.axis("off")


def _plot(study: Findings, table: np.ndarray, looks: Sequence[Look]) -> tuple[Figure, Axes]:
    """`table` has a row for each of `looks`, and a column for each scenario."""
    varied = [name for name, levels in study.factors.items() if len(levels) > 1]
    below = STEP_HEIGHT * len(varied)
    figure, ((top,), (bottom,)) = new_figure(2, 1, 3.2 + below, sharex=True, height_ratios=[3, below])
    _draw_factors(bottom, study, varied)
    _draw_methods(top, table, looks)
    add_legend(figure, looks)
    return figure, top


def _caption(study: Findings, subject: str) -> str:
    return (
        f"{subject} in all {len(study.outcomes)} scenarios. "
        "The grey steps give each factor's level, rising in the order listed."
    )


def _of_errors(study: Findings, looks: Sequence[Look]) -> Drawing:
    table = np.full((len(study.estimators), len(study.outcomes)), np.nan)
    for i, (outcome, standing) in enumerate(zip(study.outcomes, study.by_error, strict=True)):
        if standing:
            table[:, i] = [outcome.ratio(m, standing.best).value for m in study.estimators]
    figure, axes = _plot(study, table, [looks[m] for m in study.estimators])
    shown = table[np.isfinite(table) & (table > 0)]
    log_axis(axes, shown.min(initial=1) / 1.06, shown.max(initial=1.2) * 1.12)
    axes.set_ylabel("Error over the winner's error")
    subject = "Each method's error over that of the scenario's winner, on a log scale,"
    return Drawing("nested-loop", figure, "Nested-loop plot", _caption(study, subject))


def _of_rejections(study: Findings, looks: Sequence[Look]) -> Drawing:
    table = np.array([[100 * outcome.rejection(m).value for outcome in study.outcomes] for m in study.tests])
    figure, axes = _plot(study, table, [looks[m] for m in study.tests])
    axes.set(ylim=(-2, 103), ylabel="Rejections (%)")
    return Drawing("power-nested-loop", figure, "Nested-loop plot", _caption(study, "The rejection rate"))


def nested_loops(study: Findings, looks: Sequence[Look]) -> Iterator[Drawing]:
    if len(study.outcomes) == 1:
        return
    if len(study.estimators) > 1:
        yield _of_errors(study, looks)
    if study.tests:
        yield _of_rejections(study, looks)
