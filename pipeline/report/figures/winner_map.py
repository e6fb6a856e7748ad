"""The map of winners: a cell for each scenario, which shows the method that comes first there."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress, product

import numpy as np
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, to_rgb

from pipeline.evaluation.findings import Findings
from pipeline.evaluation.outcome import Standing
from pipeline.evaluation.wording import counted
from pipeline.report.figures.saving import Drawing
from pipeline.report.figures.style import INK, Look, add_legend, new_figure, shorten
from pipeline.report.words import brief, factor_name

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


def _tint_cells(axes: Axes, arranged: _Map, looks: Sequence[Look]) -> None:
    winners = np.full(arranged.shape, np.nan)
    for place, standing in arranged.cells.items():
        winners[place] = standing.best
    sns.heatmap(
        winners,
        cmap=ListedColormap([1 - 0.3 * (1 - np.array(to_rgb(look.colour))) for look in looks]),
        vmin=-0.5,
        vmax=len(looks) - 0.5,
        cbar=False,
        linewidths=1.5 if arranged.worded else 0.3,
        xticklabels=False,
        yticklabels=False,
        ax=axes,
    )


def _mark_cells(axes: Axes, arranged: _Map, looks: Sequence[Look]) -> None:
    size, down = (5.5, 0.2) if arranged.worded else (min(5.5, 250 / max(arranged.shape)), 0.5)
    spots: dict[tuple[int, bool], list[tuple[float, float]]] = {}
    for (row, column), standing in arranged.cells.items():
        spots.setdefault((standing.best, standing.is_clear), []).append((column + 0.5, row + down))
    for (m, is_clear), places in spots.items():
        style = looks[m].points(size)
        style["markeredgewidth"] = 0.9
        face = looks[m].colour if is_clear else "white"
        axes.plot(*zip(*places, strict=True), linestyle="", markerfacecolor=face, **style)


def _name_cells(axes: Axes, arranged: _Map, looks: Sequence[Look]) -> None:
    columns = arranged.shape[1]
    letters, size = 92 // columns + 4, 7.5 if columns < 5 else 6.5
    for (row, column), standing in arranged.cells.items():
        lines = [(0.5, shorten(looks[standing.best].label, letters + 1), size, INK)]
        if rivals := [looks[m].label for m, relation in standing.others.items() if relation != "beaten"]:
            text = f"≈ {', '.join(rivals)}"
            if len(text) > letters:
                text = f"≈ {counted(len(rivals), 'other')}"
            lines.append((0.78, text, 6.5, "#444444"))
        for down, text, points, colour in lines:
            axes.text(
                column + 0.5, row + down, text, ha="center", va="center", size=points, color=colour, in_layout=False
            )


def _name_sides(axes: Axes, study: Findings, arranged: _Map, height: float) -> None:
    sides = (
        (axes.yaxis, arranged.rows, MOST_ROW_TICKS, int(13 * height) - 8),
        (axes.xaxis, arranged.columns, MOST_COLUMN_TICKS, 90),
    )
    for axis, side, most, letters in sides:
        every = math.ceil(len(side.ticks) / most)
        axis.set_ticks(np.arange(len(side.ticks))[::every] + 0.5, side.ticks[::every], rotation=0)
        axis.set_label_text(textwrap.fill("; ".join(factor_name(study, name) for name in side.factors), letters))
    axes.tick_params(length=0)
    axes.grid(visible=False)


def _winner_map(study: Findings, arranged: _Map, looks: Sequence[Look], name: str, winner: str) -> Drawing:
    rows = arranged.shape[0]
    height = 0.7 + 0.15 * len(arranged.columns.factors) + (0.5 * rows if arranged.worded else min(0.2 * rows, 7))
    figure, ((axes,),) = new_figure(1, 1, height)
    _tint_cells(axes, arranged, looks)
    _mark_cells(axes, arranged, looks)
    _name_sides(axes, study, arranged, height)
    if arranged.worded:
        _name_cells(axes, arranged, looks)
    else:
        winners = sorted({standing.best for standing in arranged.cells.values()})
        add_legend(figure, [looks[m] for m in winners], lines=False)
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
