"""Categories in a formula: their levels, R's factor(), relevel() and cut(), and formulaic's C()."""

import unicodedata
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from formulaic.transforms.contrasts import PolyContrasts, TreatmentContrasts
from formulaic.utils.sentinels import UNSET

from pipeline.core.errors import InputError
from pipeline.core.sample import Array
from pipeline.tables.precision import LONG

SHOWN_LEVELS = 12
"""The most that a message lists."""
_TRUTH_WORDS = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0}


@dataclass(frozen=True)
class Category:
    """A categorical value in each row."""

    codes: Array
    """(n,) positions in `levels`; NaN where the value is missing."""
    levels: tuple[str, ...]
    numbers: tuple[float, ...] | None = None
    """The number that each level stands for, when it was made from one."""
    ordered: bool = False
    contrasts: Any = None
    """In any form that formulaic takes; None compares each level with the first."""

    @classmethod
    def of(cls, values: Any, words: Mapping[float, str] | None = None) -> "Category":
        """The sorted distinct values as levels. With `words`, numbers are named as R would: 2, not 2.0."""
        if isinstance(values, Category):
            return values
        codes, distinct = pd.factorize(np.asarray(values), sort=True)
        positions = np.where(codes < 0, np.nan, codes)
        if distinct.dtype.kind not in "biuf":
            return cls(positions, tuple(map(str, distinct)))
        levels = [str(value) for value in distinct.tolist()]
        if words is not None and distinct.dtype.kind == "b":
            levels = [level.upper() for level in levels]
        elif words is not None:
            levels = [words.get(value, str(value).removesuffix(".0")) for value in distinct.tolist()]
        return cls(positions, tuple(levels), tuple(distinct.astype(float).tolist()))

    def per_row(self, per_level: Sequence[float] | Array) -> Array:
        """(n,) the entry of each row's level; NaN where the value is missing."""
        table = np.append(np.asarray(per_level, dtype=float), np.nan)
        return table[np.nan_to_num(self.codes, nan=-1).astype(int)]

    def text(self) -> Array:
        """(n,) each row's level; None where the value is missing."""
        return np.array([*self.levels, None], dtype=object)[np.nan_to_num(self.codes, nan=-1).astype(int)]

    def in_use(self) -> list[int]:
        """The positions of the levels that some row has."""
        return [int(code) for code in np.unique(self.codes[~np.isnan(self.codes)])]

    def with_levels(self, positions: Sequence[int]) -> "Category":
        """Only these levels, in this order. A row with another level has a missing value."""
        new_codes = np.full(len(self.levels), np.nan)
        new_codes[list(positions)] = np.arange(len(positions))
        numbers = None if self.numbers is None else tuple(self.numbers[at] for at in positions)
        levels = tuple(self.levels[at] for at in positions)
        return replace(self, codes=self.per_row(new_codes), levels=levels, numbers=numbers)

    def coded_as(self, levels: Sequence[str]) -> Array:
        """(n,) each row's position among other levels; NaN if its own is not one of them."""
        positions = {level: at for at, level in enumerate(levels)}
        return self.per_row([positions.get(level, np.nan) for level in self.levels])

    def find(self, wanted: Any) -> int | None:
        """The position of a level: by its text, else by the number that it spells or stands for."""
        if isinstance(wanted, str) and (text := unicodedata.normalize("NFC", wanted).strip()) in self.levels:
            return self.levels.index(text)
        if str(wanted) in self.levels:
            return self.levels.index(str(wanted))
        number = as_number(wanted)
        numbers = list(self.numbers or map(as_number, self.levels))
        if isinstance(wanted, str) and self.numbers is None and wanted.lower() in _TRUTH_WORDS:
            return None  # a column of words that holds 'Yes' does not hold 'yes'
        if self.numbers is None and number is not None and LONG <= abs(number) < np.inf:
            digits = wanted if isinstance(wanted, str) else str(int(wanted))  # as a float it equals its neighbours
            return self.levels.index(digits) if digits in self.levels else None
        return numbers.index(number) if number is not None and number in numbers else None

    def position(self, wanted: Any, name: str) -> int:
        """Like `find`, and refuses a level that there is not. `name` is the category's."""
        position = self.find(wanted)
        if position is None:
            raise InputError(f"{name} never holds {wanted!r} in the rows used. Write one of {listed(self.levels)}.")
        return position


def as_number(value: Any) -> float | None:
    with suppress(TypeError, ValueError):
        return float(value)
    return _TRUTH_WORDS.get(str(value).strip().lower())


def listed(levels: Sequence[str]) -> str:
    text = ", ".join(map(repr, levels[:SHOWN_LEVELS]))
    if len(levels) > SHOWN_LEVELS:
        text += f" and {len(levels) - SHOWN_LEVELS:,} more"
    return text


def as_list(values: Any) -> list[Any]:
    return [values] if np.ndim(values) == 0 else [getattr(value, "item", lambda v=value: v)() for value in values]


class Recoding:
    """The functions that choose, order or rename the levels of one category. Their parameters are named as in R."""

    def __init__(self, category: Category, name: str, cautions: list[str]) -> None:
        self.category, self.name, self.cautions = category, name, cautions

    def factor(self, levels: Any = None, labels: Any = None, ordered: bool = False) -> Category:
        category = self._with_levels(levels)
        if labels is not None:
            names = [str(label) for label in as_list(labels)]
            wanted = list(category.levels) if levels is None else as_list(levels)
            if len(names) != len(wanted):
                raise InputError(f"{self.name} has {len(wanted)} levels and {len(names)} labels. Give each a label.")
            by_position = {category.find(level): label for level, label in zip(wanted, names, strict=True)}
            renamed = [by_position[at] for at in range(len(category.levels))]
            distinct = tuple(dict.fromkeys(renamed))  # levels that share a label are merged
            category = Category(category.per_row([distinct.index(label) for label in renamed]), distinct)
        return replace(category, ordered=True, contrasts=PolyContrasts()) if ordered else category

    def as_text(self) -> Category:
        """As text, levels lose their order and are sorted by their letters: 10 comes before 2."""
        return Category.of(self.category.text())

    def ordered(self, levels: Any = None, labels: Any = None) -> Category:
        return self.factor(levels, labels, ordered=True)

    def relevel(self, ref: Any) -> Category:
        """A number is the position of the level, counted from 1, and text is the level itself."""
        category = self.category
        if isinstance(ref, str | bool):
            first = category.position(ref, self.name)
        else:
            spelled = category.find(ref)
            if ref not in range(1, len(category.levels) + 1):
                example = category.levels[spelled or 0]
                raise InputError(
                    f"In relevel() a number is a position, and {self.name} has {len(category.levels)} levels. Put "
                    f"the level in quotes, as in ref={example!r}."
                )
            first = int(ref) - 1
            if spelled not in (None, first):
                self.cautions.append(
                    f"In relevel() a number is a position, so the baseline of {self.name} is "
                    f"{category.levels[first]}. For the level {ref}, write ref='{ref}'."
                )
        return category.with_levels([first, *(at for at in range(len(category.levels)) if at != first)])

    def with_contrasts(self, contrasts: Any = None, *, levels: Any = None) -> Category:
        category = self._with_levels(levels)
        if isinstance(contrasts, TreatmentContrasts) and contrasts.base is not UNSET:
            contrasts = replace(contrasts, base=category.levels[category.position(contrasts.base, self.name)])
        return category if contrasts is None else replace(category, contrasts=contrasts)

    def _with_levels(self, levels: Any) -> Category:
        category = self.category
        if levels is None:
            return category
        given = as_list(levels)
        found = [(category.find(level), str(level)) for level in given]
        names = {position: name for position, name in found if position is not None}
        if len(names) < sum(position is not None for position, _ in found):
            raise InputError(f"The levels given for {self.name} name one level twice. Name each once.")
        left_out = [category.levels[at] for at in category.in_use() if at not in names]
        if left_out:
            raise InputError(
                f"{self.name} also holds {listed(left_out)}, which the list of levels leaves out. Add it to the list, "
                "or remove those rows from the data."
            )
        absent = [name for position, name in found if position is None]
        if absent:
            self.cautions.append(f"{self.name} never holds {listed(absent)} in the rows used; no term stands for it.")
        chosen = category.with_levels(list(names))
        return chosen if chosen.numbers is None else replace(chosen, levels=tuple(names.values()))


def cut(
    x: Array, breaks: Any, labels: Any = None, right: bool = True, include_lowest: bool = False
) -> Category | Array:
    """R's cut(), for given limits. With `labels=False` it gives the number of the interval."""
    if np.ndim(breaks) == 0:
        raise InputError("cut() needs its limits, as in cut(x, c(0, 10, 20)), and not their number.")
    edges = np.sort(np.asarray(breaks, dtype=float))
    codes = pd.cut(np.asarray(x), edges, right=right, labels=False)
    shapes = ["({:g},{:g}]" if right else "[{:g},{:g})"] * (len(edges) - 1)
    if include_lowest:
        end = 0 if right else -1
        codes = np.where(x == edges[end], np.arange(len(shapes))[end], codes)
        shapes[end] = "[{:g},{:g}]"
    if labels is False:
        return codes + 1.0
    names = [shape.format(*edges[j : j + 2]).replace("inf", "Inf") for j, shape in enumerate(shapes)]
    if labels is not None:
        if len(as_list(labels)) != len(names):
            raise InputError(f"cut() has {len(names)} intervals, and needs a label for each.")
        names = [str(label) for label in as_list(labels)]
    return Category(np.asarray(codes, dtype=float), tuple(names))
