"""Finds a block of summaries at the foot of a table, by its labels and by its numbers.

Each of the last rows is tried as the start of the block. The evidence for a start is the chance that observations would
agree so well with the summaries of the rows above, times a factor for each sign that the rows are set apart.
"""

import math
from dataclasses import dataclass

import numpy as np

from pipeline.tables.summaries.agreement import ORDER_STATISTICS, Summaries, last_digit, resolution_of
from pipeline.tables.summaries.columns import LONGEST_FOOTER, Columns
from pipeline.tables.summaries.labels import USUAL_STATISTICS, Statistic, any_label, certain_label

FEWEST_OBSERVATIONS = 3
CONVINCING = 1e-4
"""The chance below which rows are taken for summaries. It bounds the rate of false alarms, roughly."""
_TRIALS = len(USUAL_STATISTICS)
"""A row is compared with this many statistics, which multiplies its chance of agreeing with one."""
_MISFIT = 30.0
"""The factor against a cell, or a row, that agrees with no summary."""
_TELLING = 0.3
"""An agreement with a higher chance than this, as of a 0 with the minimum of a 0/1 column, says nothing."""
_SET_APART = 0.02
"""The factor for a blank line above the rows, for a label unlike the others, and for more digits than the data have."""
_LABELLED = 0.1
"""The factor for a summary's label on numbers that do not agree with it."""
_LAST_ROWS_FOR_LABEL = 3


@dataclass(frozen=True)
class Footer:
    start: int
    """The position of its first row."""
    reason: str


def find_footer(columns: Columns) -> Footer | None:
    n = len(columns.rows)
    starts = range(n - 1, max(n - LONGEST_FOOTER, FEWEST_OBSERVATIONS) - 1, -1)
    candidates = [_Candidate(columns, start) for start in starts]
    weighed = [(*candidate.weigh(), candidate.start) for candidate in candidates]
    chance, reason, start = min(weighed, key=lambda entry: entry[0], default=(1.0, "", n))
    if chance < CONVINCING:
        return Footer(start, reason)
    return _labelled_footer(columns)


def _labelled_footer(columns: Columns) -> Footer | None:
    """Labels decide alone when the numbers cannot, as for a weighted mean or a total that is out of date."""
    n = len(columns.rows)
    labels = {}
    for position in range(n - 1, max(n - LONGEST_FOOTER, 1) - 1, -1):
        if label := columns.label(position):
            labels[position] = label
        elif columns.has_numbers(position) and position < n - _LAST_ROWS_FOR_LABEL:
            break
    for start in sorted(labels):
        is_block = start + 1 in labels and all(at in labels or not columns.has_numbers(at) for at in range(start, n))
        if certain_label(labels[start]) or is_block or columns.follows_blank_line(start):
            return Footer(start, f"is labelled {labels[start]!r}")
    return None


class _Candidate:
    """The rows from `start` on as summaries of the rows above."""

    def __init__(self, columns: Columns, start: int) -> None:
        self.columns, self.start = columns, start

    def weigh(self) -> tuple[float, str]:
        """The evidence, as a chance, and what the first row is."""
        summaries = self._summaries()
        is_below_blank = self.columns.follows_blank_line(self.start)
        chance, reasons, any_agree = 1.0, [], False
        for position in range(self.start, len(self.columns.rows)):
            label = self.columns.label(position)
            has_odd_label = self.columns.has_odd_label(position, self.start)
            is_set_apart = is_below_blank or has_odd_label or label is not None
            own, statistic = self._best_agreement(position, summaries, label, is_set_apart)
            if statistic:
                any_agree = True
                chance *= own * _SET_APART if has_odd_label else own
            elif label:
                chance *= _LABELLED
            elif self.columns.has_numbers(position) and not is_set_apart:
                chance *= _MISFIT
            if label:
                reasons.append(f"is labelled {label!r}")
            elif statistic:
                reasons.append(f"holds the {statistic.value} of the rows above it")
            else:
                reasons.append("stands apart from the rows above it")
        if not any_agree:
            return 1.0, ""
        return chance * _SET_APART if is_below_blank else chance, reasons[0]

    def _summaries(self) -> dict[int, Summaries]:
        summaries = {}
        for index, numbers in enumerate(self.columns.numbers):
            late = numbers[self.columns.footer_zone : self.start]
            late = np.sort(late[~np.isnan(late)])
            early = self.columns.ordered_above_footer_zone[index]
            if len(early) + len(late) >= FEWEST_OBSERVATIONS:
                ordered = np.insert(early, np.searchsorted(early, late), late)
                summaries[index] = Summaries(ordered, resolution_of(ordered))
        return summaries

    def _best_agreement(
        self, position: int, summaries: dict[int, Summaries], label: str | None, is_set_apart: bool
    ) -> tuple[float, Statistic | None]:
        """The statistic that a row agrees with best, and the chance of that; None if nothing speaks for any."""
        values = {
            index: float(self.columns.numbers[index][position])
            for index in summaries
            if not np.isnan(self.columns.numbers[index][position]) and not self.columns.counts_on(index, position)
        }
        agreements = {index: summaries[index].agreements(value) for index, value in values.items()}
        named = any_label(label) if label else None
        if named and values and all(named in agreed for agreed in agreements.values()):
            return CONVINCING * _SET_APART, named

        best: tuple[float, Statistic | None] = (1.0, None)
        # A row of totals often holds the mean of the columns that it makes no sense to add up.
        for allowed in (*((statistic,) for statistic in USUAL_STATISTICS), (Statistic.sum, Statistic.mean)):
            chances = {
                index: min(agreed[statistic] for statistic in allowed if statistic in agreed)
                for index, agreed in agreements.items()
                if not agreed.keys().isdisjoint(allowed)
            }
            telling = {index: chance for index, chance in chances.items() if chance < _TELLING}
            misfits = len(values) - len(chances)
            if len(telling) < (1 if is_set_apart else 2) or len(telling) <= misfits:
                continue
            chance = _TRIALS * math.prod(telling.values()) * _MISFIT**misfits
            if allowed[0] in ORDER_STATISTICS and (misfits or self.columns.repeats_a_row(position, self.start)):
                continue  # sorted data often end with the same extreme row twice
            if any(last_digit(values[index]) < summaries[index].resolution for index in telling):
                chance *= _SET_APART
            if chance < best[0]:
                best = (chance, allowed[0])
        return best
