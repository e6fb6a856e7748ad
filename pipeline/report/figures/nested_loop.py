"""The nested-loop plot (Rücker and Schwarzer 2014): the scenarios in a row, with the factors' levels as steps below."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.figure import Figure

from pipeline.core.sample import Array
from pipeline.evaluation.findings import Findings
from pipeline.report.figures import scales
from pipeline.report.figures.lattice import Frame, Lattice, Panel
from pipeline.report.figures.saving import Drawing
from pipeline.report.figures.scales import Scale
from pipeline.report.figures.sheet import Pen
from pipeline.report.figures.style import FAINT, Look, shorten
from pipeline.report.words import brief, factor_name

FACTOR_HEIGHT, STEP_HEIGHT = 0.4, 0.16
"""In inches: of a factor's name and steps together, and of the steps."""
MOST_MARKERS = 40
"""About this many on each method's line."""


def _steps(values: Array) -> tuple[Array, Array]:
    """A line that is level from i to i + 1 at value i."""
    return np.repeat(np.arange(len(values) + 1), 2)[1:-1], np.repeat(values, 2)


def _draw_methods(frame: Frame, table: Array, looks: Sequence[Look]) -> None:
    count = table.shape[1]
    every = 1 + count // MOST_MARKERS
    for i, (look, values) in enumerate(zip(looks, table, strict=True)):
        finite = np.where(np.isfinite(values), values, np.nan)
        frame.line(*_steps(finite), Pen(look.colour, 0.9 if count < 100 else 0.5))
        marked = np.arange(i % every, count, every)
        frame.line(marked + (i + 1) / (len(looks) + 1), finite[marked], Pen.of(look, 3.6))


def _draw_factors(frame: Frame, study: Findings, varied: Sequence[str]) -> None:
    for row, name in enumerate(varied, 1):
        levels, foot = study.factors[name], frame.bottom + FACTOR_HEIGHT * row + 0.05
        x, rise = _steps(np.array([levels.index(outcome.levels[name]) for outcome in study.outcomes]))
        frame.sheet.line(frame.across(x), foot - STEP_HEIGHT * rise / (len(levels) - 1), Pen(FAINT))
        names = [brief(level) for level in levels]
        separator = "; " if any("," in text for text in names) else ", "
        text = shorten(f"{factor_name(study, name)}: {separator.join(names)}", 105)
        frame.sheet.text(frame.left, foot - STEP_HEIGHT - 0.03, text, 7.5, ha="left", va="bottom")


def _plot(study: Findings, table: Array, looks: Sequence[Look], scale: Scale, label: str) -> Figure:
    """`table` has a row for each of `looks`, and a column for each scenario."""
    varied = [name for name, levels in study.factors.items() if len(levels) > 1]
    lattice = Lattice(
        [Panel(Scale(0, len(study.outcomes)), scale)],
        panel_height=2.8,
        y_label=label,
        legend=[(look.label, Pen.of(look, width=0.9)) for look in looks],
        room_below=FACTOR_HEIGHT * len(varied),
    )
    _draw_factors(lattice.frames[0], study, varied)
    _draw_methods(lattice.frames[0], table, looks)
    return lattice.sheet.figure()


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
    scale = scales.logarithmic(shown.min(initial=1) / 1.06, shown.max(initial=1.2) * 1.12)
    figure = _plot(study, table, [looks[m] for m in study.estimators], scale, "Error over the winner's error")
    subject = "Each method's error over that of the scenario's winner, on a log scale,"
    return Drawing("nested-loop", figure, "Nested-loop plot", _caption(study, subject))


def _of_rejections(study: Findings, looks: Sequence[Look]) -> Drawing:
    table = np.array([[100 * outcome.rejection(m).value for outcome in study.outcomes] for m in study.tests])
    figure = _plot(study, table, [looks[m] for m in study.tests], scales.linear(-2, 103, 6), "Rejections (%)")
    return Drawing("power-nested-loop", figure, "Nested-loop plot", _caption(study, "The rejection rate"))


def nested_loops(study: Findings, looks: Sequence[Look]) -> Iterator[Drawing]:
    if len(study.outcomes) == 1:
        return
    if len(study.estimators) > 1:
        yield _of_errors(study, looks)
    if study.tests:
        yield _of_rejections(study, looks)
