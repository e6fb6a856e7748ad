"""The map of winners: a cell for each scenario, which shows the method that comes first there."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress, product

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pipeline.core.wording import counted
from pipeline.evaluation.decision.findings import Findings
from pipeline.evaluation.decision.outcome import Standing
from pipeline.report.figures.panels import add_legend, label_axes, new_figure, slant_crowded_labels
from pipeline.report.figures.points import draw_markers
from pipeline.report.figures.saving import Drawing
from pipeline.report.figures.style import Look, shorten, tint
from pipeline.report.text.words import brief, factor_name

WORDED_COLUMNS, WORDED_ROWS = 6, 24
"""Up to this size the cells have room for names."""
MOST_ROW_TICKS, MOST_COLUMN_TICKS = 40, 12


@dataclass(frozen=True)
class _Side:
    factors: list[str]
    ticks: list[str]


@dataclass(frozen=True)
class _Map:
    rows: _Side
    columns: _Side
    cells: dict[tuple[int, int], Standing]
    """By row and column."""

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows.ticks), len(self.columns.ticks)

    @property
    def worded(self) -> bool:
        return self.shape[0] <= WORDED_ROWS and self.shape[1] <= WORDED_COLUMNS


def _split_factors(study: Findings) -> tuple[list[str], list[str]]:
    """Those of the rows and those of the columns. The columns are as many as names allow, or else make a square."""
    sizes, total = {name: len(levels) for name, levels in study.factors.items()}, len(study.outcomes)
    room = WORDED_COLUMNS if total <= WORDED_COLUMNS * WORDED_ROWS else math.sqrt(total)
    across: list[str] = []
    for name in sorted(sizes, key=lambda name: -sizes[name]):
        if sizes[name] * math.prod(sizes[other] for other in across) <= room:
            across.append(name)
    return [name for name in sizes if name not in across], [name for name in sizes if name in across]


def _ticks(study: Findings, factors: Sequence[str], separator: str) -> list[str]:
    combinations = product(*(study.factors[name] for name in factors))
    return [separator.join(shorten(brief(level), 16) for level in levels) for levels in combinations]


def _arrange(study: Findings, standings: Sequence[Standing | None]) -> _Map:
    """Rows and columns without any ranked scenario are left out."""
    down, across = _split_factors(study)
    row_ticks, column_ticks = _ticks(study, down, ", "), _ticks(study, across, "\n")
    scenarios = np.arange(len(standings)).reshape([len(levels) for levels in study.factors.values()])
    scenarios = scenarios.transpose([list(study.factors).index(name) for name in down + across])
    scenarios = scenarios.reshape(len(row_ticks), len(column_ticks))
    ranked = np.array([standing is not None for standing in standings])[scenarios]
    kept_rows, kept_columns = np.any(ranked, axis=1), np.any(ranked, axis=0)
    scenarios = scenarios[np.ix_(kept_rows, kept_columns)]
    cells = {(row, column): standing for (row, column), i in np.ndenumerate(scenarios) if (standing := standings[i])}
    rows = _Side(down, list(compress(row_ticks, kept_rows)))
    return _Map(rows, _Side(across, list(compress(column_ticks, kept_columns))), cells)


def _draw_cells(axes: Axes, arranged: _Map, looks: Sequence[Look]) -> None:
    """The cell of a row and a column reaches from those two numbers to the next two."""
    winners = np.full(arranged.shape, np.nan)
    size, down = (5.5, 0.2) if arranged.worded else (min(5.5, 250 / max(arranged.shape)), 0.5)
    markers = []
    for (row, column), standing in arranged.cells.items():
        winners[row, column] = standing.best
        markers.append((column + 0.5, row + down, standing.best, not standing.is_clear))
    sns.heatmap(
        winners,
        cmap=[tint(look.colour, 0.3) for look in looks],
        vmin=-0.5,
        vmax=len(looks) - 0.5,
        cbar=False,
        linewidths=1.7 if arranged.worded else 0.4,
        xticklabels=False,
        yticklabels=False,
        ax=axes,
    )
    draw_markers(axes, pd.DataFrame(markers, columns=["x", "y", "method", "hollow"]), looks, size)


def _name_cells(axes: Axes, arranged: _Map, looks: Sequence[Look]) -> None:
    columns = arranged.shape[1]
    letters, size = 92 // columns + 4, 7.5 if columns < 5 else 6.5
    write = partial(axes.text, ha="center", va="center_baseline", in_layout=False)
    for (row, column), standing in arranged.cells.items():
        write(column + 0.5, row + 0.5, shorten(looks[standing.best].label, letters + 1), size=size)
        if rivals := [looks[m].label for m, relation in standing.others.items() if relation != "beaten"]:
            text = f"≈ {', '.join(rivals)}"
            if len(text) > letters:
                text = f"≈ {counted(len(rivals), 'other')}"
            write(column + 0.5, row + 0.78, text, size=6.5, color="#444444")


def _name_sides(figure: Figure, study: Findings, arranged: _Map) -> None:
    (axes,) = figure.axes
    sides = (axes.xaxis, arranged.columns, MOST_COLUMN_TICKS), (axes.yaxis, arranged.rows, MOST_ROW_TICKS)
    for axis, side, most in sides:
        every = math.ceil(len(side.ticks) / most)
        axis.set_ticks(np.arange(0, len(side.ticks), every) + 0.5, side.ticks[::every])
    axes.tick_params(length=0, labelrotation=0)
    axes.grid(False)
    x_label, y_label = ("; ".join(factor_name(study, name) for name in side.factors) for _, side, _ in sides)
    label_axes(figure, textwrap.fill(x_label, 90), y_label)
    slant_crowded_labels(figure)


def _winner_map(study: Findings, arranged: _Map, looks: Sequence[Look], name: str, winner: str) -> Drawing:
    rows = arranged.shape[0]
    height = 0.5 * rows if arranged.worded else min(0.2 * rows, 7)
    figure, axes = new_figure(height + 0.4 + 0.14 * len(arranged.columns.factors))
    _draw_cells(axes, arranged, looks)
    _name_sides(figure, study, arranged)
    if arranged.worded:
        _name_cells(axes, arranged, looks)
    else:
        winners = sorted({standing.best for standing in arranged.cells.values()})
        add_legend(figure, [looks[m].key(joined=False) for m in winners])
    rivals = "some rivals (≈)" if arranged.worded else "some rivals"
    caption = (
        f"The {winner} in each scenario. A filled marker: it beats every rival. "
        f"A hollow one: {rivals} are tied with it, or the replicates cannot decide."
    )
    return Drawing(name, figure, "Map of winners", caption)


def winner_maps(study: Findings, looks: Sequence[Look]) -> Iterator[Drawing]:
    kinds = (
        (study.by_error, "winners", "method with the smallest error"),
        (study.by_power, "power-winners", "test with the highest power, among those that are not too liberal,"),
    )
    for standings, name, winner in kinds:
        if len(study.outcomes) > 1 and any(standing and standing.others for standing in standings):
            yield _winner_map(study, _arrange(study, standings), looks, name, winner)
