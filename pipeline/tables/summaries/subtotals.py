"""Finds summaries among the data: the subtotals of groups, and a total at the top."""

import math

import numpy as np

from pipeline.tables.column import trimmed
from pipeline.tables.summaries.agreement import Summaries
from pipeline.tables.summaries.columns import Columns
from pipeline.tables.summaries.footer import CONVINCING
from pipeline.tables.summaries.labels import PART_OF_LABEL, Statistic

_LABEL_COLUMNS = 3
_MOST_CHECKED = 20
"""Of a table's many subtotals, the first few settle the matter."""
_WITH_LABEL = 0.2
"""The chance below which an agreement confirms a label."""


def find_subtotals(columns: Columns, end: int) -> list[int]:
    """The positions, before `end`, of rows that hold the sum or the mean of their group or of all the other rows."""
    for column in columns.label_columns[:_LABEL_COLUMNS]:
        text = trimmed(column.iloc[:end]).reindex(column.index[:end], fill_value="")
        labelled = np.flatnonzero(text.str.contains(PART_OF_LABEL).to_numpy(bool)).tolist()
        if _chance(columns, labelled, end) < _WITH_LABEL:
            return labelled
        unlabelled = np.flatnonzero((text == "").to_numpy(bool)).tolist()
        if len(unlabelled) > 1 and _chance(columns, unlabelled, end) < CONVINCING:
            return unlabelled
    if len(columns.numbers) > 1 and _chance(columns, [0], end, (Statistic.sum,)) < CONVINCING**2:
        return [0]  # a country above its provinces, say
    return []


def _chance(
    columns: Columns,
    positions: list[int],
    end: int,
    statistics: tuple[Statistic, ...] = (Statistic.sum, Statistic.mean),
) -> float:
    """That observations would agree so well with the rows above them, below them, or all around. 1 if most do not."""
    if not positions or len(positions) > end / 2:
        return 1.0
    others = np.ones(end, bool)
    others[positions] = False
    edges = [-1, *positions, end]
    chances = []
    for previous, position, following in zip(edges, positions[:_MOST_CHECKED], edges[2:], strict=False):
        groups: list[slice | np.ndarray] = [slice(previous + 1, position), slice(position + 1, following)]
        if len(positions) <= 2 and position > 0:
            groups.append(others)
        chances.append(min(_row_chance(columns, position, end, group, statistics) for group in groups))
    if sum(chance < 1 for chance in chances) < 2 / 3 * len(chances):
        return 1.0
    return math.prod(chances)


def _row_chance(
    columns: Columns, position: int, end: int, group: slice | np.ndarray, statistics: tuple[Statistic, ...]
) -> float:
    chances, misfits = [], 0
    for index, numbers in enumerate(columns.numbers):
        if np.isnan(numbers[position]) or columns.counts_on(index, position):
            continue
        summaries = Summaries.of(numbers[:end][group])
        agreed = summaries.agreements(float(numbers[position])) if summaries else {}
        own = [agreed[statistic] for statistic in statistics if statistic in agreed]
        if own:
            chances.append(min(own))
        else:
            misfits += 1
    return math.prod(chances) if len(chances) > 2 * misfits else 1.0
