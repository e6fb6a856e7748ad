"""The part of a table in which summaries are looked for."""

import re
from collections.abc import Collection
from functools import cached_property

import numpy as np
import pandas as pd

from pipeline.core.sample import Array
from pipeline.tables.column import trimmed
from pipeline.tables.digits import DecimalMark
from pipeline.tables.missing import ANY_CASE_SPELLINGS
from pipeline.tables.names import name_key
from pipeline.tables.summaries.agreement import loose_numbers
from pipeline.tables.summaries.labels import any_label

LONGEST_FOOTER = 15
_RECENT_ROWS = 200
"""The last rows, which show what an ordinary row looks like."""
_MOST_COLUMNS = 12
_MOST_NUMBERS = 1_000_000
"""Fewer columns of a long table are looked at, to save time; but never fewer than two."""


class Columns:
    """Some columns of numbers, those of the formula first, and the recent cells of the columns that may hold labels."""

    def __init__(self, cells: pd.DataFrame, decimal: DecimalMark, wanted: Collection[str]) -> None:
        self.rows = cells.index
        self.footer_zone = max(len(cells) - LONGEST_FOOTER, 0)
        self.numbers: list[Array] = []
        self.label_columns: list[pd.Series] = []
        """The columns of words, in full."""
        self._recent_start = max(len(cells) - _RECENT_ROWS, 0)
        self._recent_words: list[list[str]] = []
        """The recent cells of each column that can hold text, with "" in place of numbers and missing values."""
        self._holds_words: list[bool] = []

        wanted_keys = {name_key(name) for name in wanted}
        positions = sorted(range(cells.shape[1]), key=lambda at: name_key(cells.columns[at]) not in wanted_keys)
        most_columns = min(_MOST_COLUMNS, max(2, _MOST_NUMBERS // max(len(cells), 1)))
        mark = decimal.named or decimal.likely or "."
        for at in positions[: 2 * _MOST_COLUMNS]:
            column = cells.iloc[:, at]
            if column.dtype.kind in "mMc":
                continue
            holds_words = column.dtype.kind not in "biuf" and self._add_words(column.iloc[self._recent_start :], mark)
            if holds_words:
                self.label_columns.append(column)
            elif len(self.numbers) < most_columns:
                self.numbers.append(loose_numbers(column, mark))

    def _add_words(self, recent: pd.Series, mark: str) -> bool:
        """Keep a column's recent words, and say whether it holds more words than numbers."""
        is_number = ~np.isnan(loose_numbers(recent, mark))
        text = trimmed(recent).reindex(recent.index, fill_value="")
        words = [
            "" if number or cell.lower() in ANY_CASE_SPELLINGS else cell
            for cell, number in zip(text.tolist(), is_number, strict=True)
        ]
        self._recent_words.append(words)
        self._holds_words.append(sum(map(bool, words)) > is_number.sum())
        return self._holds_words[-1]

    @cached_property
    def ordered_above_footer_zone(self) -> list[Array]:
        """Sorted once, since a long table is summarised for every possible start of a footer."""
        early = (numbers[: self.footer_zone] for numbers in self.numbers)
        return [np.sort(numbers[~np.isnan(numbers)]) for numbers in early]

    @cached_property
    def _labels(self) -> dict[int, str]:
        labels: dict[int, str] = {}
        for words in self._recent_words:
            for position in range(self.footer_zone, len(self.rows)):
                word = words[position - self._recent_start]
                if word and words.count(word) == 1 and any_label(word):
                    labels.setdefault(position, word)
        return labels

    def label(self, position: int) -> str | None:
        """The name of a summary in one of the last rows, unless it is a level that other rows have too."""
        return self._labels.get(position)

    def has_odd_label(self, position: int, start: int) -> bool:
        """Whether a row's words are unlike those of the rows above `start`, in any language."""
        for words, holds_words in zip(self._recent_words, self._holds_words, strict=True):
            word, above = words[position - self._recent_start], words[: start - self._recent_start]
            if word in above:
                continue
            if not word:
                return True
            if not holds_words and not any(above):
                return True  # a word under numbers
            if all(above) and len(set(above)) <= len(above) / 2:
                return True  # a new level
            if not re.search(r"\d", word) and all(re.search(r"\d", other) for other in above):
                return True  # a word under identifiers such as S24
        return False

    def has_numbers(self, position: int) -> bool:
        return any(not np.isnan(numbers[position]) for numbers in self.numbers)

    def follows_blank_line(self, position: int) -> bool:
        """Whether it is the first row for some time to do so."""
        steps = np.diff(self.rows[max(position - LONGEST_FOOTER, 0) : position + 1])
        return len(steps) > 1 and steps[-1] > 1 and bool((steps[:-1] == 1).all())

    def counts_on(self, index: int, position: int) -> bool:
        """Whether a cell continues a run such as 21, 22, 23, which numbers the rows and says nothing about them."""
        last = self.numbers[index][max(position - 3, 0) : position + 1].tolist()
        return len(last) == 4 and last[1] - last[0] == last[2] - last[1] == last[3] - last[2] != 0

    def repeats_a_row(self, position: int, start: int) -> bool:
        """Whether a row above `start` has the same numbers, the numbering of the rows aside."""
        same = np.ones(start, bool)
        for index, numbers in enumerate(self.numbers):
            if not np.isnan(numbers[position]) and not self.counts_on(index, position):
                same &= numbers[:start] == numbers[position]
        return bool(same.any())
