"""The map of winners: a cell for each scenario, which shows the method that comes first there."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress, product

import numpy as np

from pipeline.evaluation.findings import Findings
from pipeline.evaluation.outcome import Standing
from pipeline.evaluation.wording import counted
from pipeline.report.figures import scales
from pipeline.report.figures.lattice import Frame, Lattice, Panel
from pipeline.report.figures.saving import Drawing
from pipeline.report.figures.scales import Scale
from pipeline.report.figures.sheet import Pen
from pipeline.report.figures.style import Look, shorten, tint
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


def _draw_cells(frame: Frame, arranged: _Map, looks: Sequence[Look]) -> None:
    rows, columns = arranged.shape
    gap = 0.012 if arranged.worded else 0.003  # in inches, on each side of a cell
    half_width, half_height = 0.5 - gap * columns / frame.width, 0.5 - gap * rows / frame.height
    size, raised = (5.5, 0.3) if arranged.worded else (min(5.5, 250 / max(rows, columns)), 0.0)
    for (row, column), standing in arranged.cells.items():
        look = looks[standing.best]
        edges = (column - half_width, column + half_width), (row - half_height, row + half_height)
        frame.box(*edges, tint(look.colour, 0.3))
        frame.line(column, row - raised, Pen.of(look, size, hollow=not standing.is_clear))


def _name_cells(frame: Frame, arranged: _Map, looks: Sequence[Look]) -> None:
    columns = arranged.shape[1]
    letters, size = 92 // columns + 4, 7.5 if columns < 5 else 6.5
    for (row, column), standing in arranged.cells.items():
        frame.text(column, row, shorten(looks[standing.best].label, letters + 1), size)
        if rivals := [looks[m].label for m, relation in standing.others.items() if relation != "beaten"]:
            text = f"≈ {', '.join(rivals)}"
            if len(text) > letters:
                text = f"≈ {counted(len(rivals), 'other')}"
            frame.text(column, row + 0.28, text, 6.5, "#444444")


def _lattice(study: Findings, arranged: _Map, looks: Sequence[Look]) -> Lattice:
    rows, columns = arranged.shape
    every = math.ceil(columns / MOST_COLUMN_TICKS)
    across = Scale(-0.5, columns - 0.5, range(0, columns, every), arranged.columns.ticks[::every])
    down = scales.rows(arranged.rows.ticks, every=math.ceil(rows / MOST_ROW_TICKS))
    height, legend = 0.5 * rows, []
    if not arranged.worded:
        winners = sorted({standing.best for standing in arranged.cells.values()})
        height, legend = min(0.2 * rows, 7), [(looks[m].label, Pen.of(looks[m], 5.5)) for m in winners]
    x_label, y_label = (
        "; ".join(factor_name(study, name) for name in side.factors) for side in (arranged.columns, arranged.rows)
    )
    return Lattice([Panel(across, down)], height, 1, textwrap.fill(x_label, 90), y_label, legend, ruled=False)


def _winner_map(study: Findings, arranged: _Map, looks: Sequence[Look], name: str, winner: str) -> Drawing:
    lattice = _lattice(study, arranged, looks)
    _draw_cells(lattice.frames[0], arranged, looks)
    if arranged.worded:
        _name_cells(lattice.frames[0], arranged, looks)
    rivals = "some rivals (≈)" if arranged.worded else "some rivals"
    caption = (
        f"The {winner} in each scenario. A filled marker: it beats every rival. "
        f"A hollow one: {rivals} are tied with it, or the replicates cannot decide."
    )
    return Drawing(name, lattice.sheet.figure(), "Map of winners", caption)


def winner_maps(study: Findings, looks: Sequence[Look]) -> Iterator[Drawing]:
    kinds = (
        (study.by_error, "winners", "method with the smallest error"),
        (study.by_power, "power-winners", "test with the highest power, among those that are not too liberal,"),
    )
    for standings, name, winner in kinds:
        if len(study.outcomes) > 1 and any(standing and standing.others for standing in standings):
            yield _winner_map(study, _arrange(study, standings), looks, name, winner)
