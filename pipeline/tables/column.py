"""Turns the cells of one column into numbers or a category, or says which cell is in the way."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property

import numpy as np
import pandas as pd

from pipeline.core.errors import InputError
from pipeline.tables.declared import Declared, code_text
from pipeline.tables.digits import DecimalMark, parse_numbers, plain_numbers, with_plain_digits
from pipeline.tables.levels import near_duplicates, spellings_of_one_number
from pipeline.tables.missing import DOUBTFUL_SPELLINGS, MissingCodes
from pipeline.tables.not_numbers import LIMIT_SIGNS, refuse_dates, refuse_error_cells, refuse_if_numeric
from pipeline.tables.notes import Note, listing
from pipeline.tables.percentages import check_percentages, with_percent_signs
from pipeline.tables.precision import LONG, as_typed, has_long_numbers, notes_on_merged
from pipeline.tables.reading import flag_with
from pipeline.tables.units import distinct_units, split_units

TRUTH = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0}
SPACES = "\x00 \t\r\n\u00a0\u202f\u2009\u200b\ufeff\u3000"


def trimmed(cells: pd.Series) -> pd.Series:
    """The text of the cells that hold anything, on their own index."""
    return cells.dropna().astype("string[pyarrow]").str.strip(SPACES)


def is_category(column: pd.Series) -> bool:
    return isinstance(column.dtype, pd.CategoricalDtype)


@dataclass(frozen=True)
class Column:
    """One column, with all that is known about how to read it."""

    cells: pd.Series
    """As they were found. The index holds the row numbers that messages give."""
    missing: MissingCodes = field(default_factory=MissingCodes)
    decimal: DecimalMark = field(default_factory=DecimalMark)
    declared: Declared = field(default_factory=Declared)
    notes: list[Note] = field(default_factory=list)
    """Where the methods leave what they assumed."""

    @property
    def name(self) -> str:
        return str(self.cells.name)

    def values(self, category: bool = False, codes: bool = False) -> pd.Series:
        """Floats with NaN for missing values, or a categorical. `Table.column` explains the arguments."""
        if self.declared.labels:
            values = self._labelled(category, codes)
        elif category and self.cells.dtype.kind in "iu" and has_long_numbers(self.cells):
            values = self._from_text(category)
        elif self.cells.dtype.kind in "biuf":
            values = self._stored_numbers()
        elif self.cells.dtype.kind in "mM" and not category and len(self._text):
            raise refuse_dates(self._text, self.declared.counts_periods)
        elif is_category(self.cells) and not self.cells.cat.categories.astype(str).str.lower().isin(TRUTH).all():
            values = self._stored_category(codes)
        else:
            values = self._from_text(category)
        if is_category(values):
            self.notes.extend(near_duplicates(self.name, values.cat.categories))
        elif not category and self.cells.dtype.kind != "f" and has_long_numbers(values):
            self.notes.extend(notes_on_merged(self._text[values[self._text.index].notna()], values))
        elif self.declared.percent_rows:
            self.notes.extend(check_percentages(values, self.declared.percent_rows))
        return values

    def shown(self) -> pd.Series:
        """The text that the file shows, with NaN for missing values."""
        values = replace(self, notes=[]).values(category=True)
        if is_category(values):
            return values.cat.rename_categories(str).astype(object)
        if self.declared.words and values.dropna().isin(self.declared.words).all():
            return values.map(self.declared.words).astype(object)
        if self.cells.dtype.kind in "iuf":
            return values.map(code_text, na_action="ignore").astype(object)
        return self._text.astype(object).reindex(values.index).where(values.notna())

    def as_levels(self, levels: Iterable[object]) -> pd.Series:
        """The cells as the levels of an earlier fit. They are matched by their text, or else as numbers."""
        levels = list(levels)
        by_text = {str(level): level for level in levels}
        by_number: dict[float, list[object]] = {}
        for level in levels:
            by_number.setdefault(_number_in(level), []).append(level)

        # A level of the fit is never a missing value, even if the new column has no other word to show it.
        quiet = replace(self, missing=replace(self.missing, kept=(*self.missing.kept, *by_text)), notes=[])
        shown = quiet.shown().dropna()
        numbers = pd.Series(np.nan, shown.index)
        with suppress(InputError):
            if not is_category(values := quiet.values(codes=True)):
                numbers = values

        matched = {}
        for row, text in shown.drop_duplicates().items():
            number = _number_in(text) if np.isnan(numbers[row]) else numbers[row]
            if text in by_text and isinstance(by_text[text], str):
                matched[text] = by_text[text]
            elif not np.isnan(number) and len(by_number.get(number, [])) == 1:
                matched[text] = by_number[number][0]
            elif text in by_text:
                matched[text] = by_text[text]
            else:
                raise InputError(
                    f"Column {self.name!r}, row {row}: the fit did not see the level {text!r}. Its levels are "
                    f"{listing(map(code_text, levels))}."
                )
        positions = shown.map({text: levels.index(level) for text, level in matched.items()})
        positions = positions.reindex(self.cells.index, fill_value=-1).astype(int)
        return pd.Series(pd.Categorical.from_codes(positions, levels), self.cells.index, name=self.name)

    def censored(self, side: str) -> tuple[pd.Series, pd.Series]:
        """The values, with the limit in place of a cell such as <0.1, and the event: 0 for a limit, otherwise 1."""
        if self.cells.dtype.kind in "biuf":
            values = self.values(codes=True)
            return values, pd.Series(1.0, values.index).where(values.notna())
        text = with_plain_digits(self._text[~self.missing.among_numbers(self._text)])
        other_side = "right" if side == "left" else "left"
        is_limit = text.str.match(LIMIT_SIGNS[side]).astype(bool)
        wrong_side = text[text.str.match(LIMIT_SIGNS[other_side]).astype(bool)]
        if len(wrong_side):
            place = f"Column {self.name!r}, row {wrong_side.index[0]}: {wrong_side.iloc[0]!r}"
            if is_limit.any():
                raise InputError(
                    f"{place} is censored on the {other_side} and other cells on the {side}, and a fit takes one side "
                    "only. Write numbers in place of the limits on one side."
                )
            raise InputError(f"{place} is censored on the {other_side}. Use {flag_with('censored', other_side)}.")
        bare = text.str.replace(f"^{LIMIT_SIGNS[side]}", "", regex=True)
        if len(no_limit := text[is_limit & ~bare.str.contains(r"\d").astype(bool)]):
            raise InputError(
                f"Column {self.name!r}, row {no_limit.index[0]}: {no_limit.iloc[0]!r} does not say what the limit is. "
                "Write it as a number, as in <0.1."
            )
        values = replace(self, cells=bare.reindex(self.cells.index)).values(codes=True)
        if is_category(values):
            raise InputError(f"Column {self.name!r} holds text such as {text.iloc[0]!r}. A response must hold numbers.")
        event = (~is_limit).astype(float).reindex(values.index).where(values.notna())
        return values, event

    def without_named_codes(self) -> pd.Series:
        """The cells as the file shows them, less those that the user named as missing."""
        cells = with_percent_signs(self.cells, self.declared.percent_rows)
        if not self.missing.named:
            return cells
        is_named = self._text.str.lower().isin([code.lower() for code in self.missing.named])
        is_code = pd.to_numeric(self._text, errors="coerce").isin(self.missing.numbers)
        return cells.mask(cells.index.isin(self._text.index[is_named | is_code]))

    def holds_named_code(self) -> bool:
        """Whether a cell is one of the codes that the user named as missing: by its text, its number or its label."""
        if self.cells.dtype.kind in "iuf" and not self.declared.labels:
            return bool(np.isin(self.cells.to_numpy(float, na_value=np.nan), self.missing.numbers).any())
        distinct = self.cells[~self.cells.astype(str).duplicated()].dropna()
        column = Column(distinct, self.missing, self.decimal, Declared(labels=self.declared.labels))
        if column.without_named_codes().isna().any():
            return True
        with suppress(InputError):
            unnamed = replace(column, missing=MissingCodes())
            return bool(column.values().isna().sum() > unnamed.values().isna().sum())
        return False

    @cached_property
    def _present(self) -> pd.Series:
        return self.declared.without_missing(self.cells, self.missing.kept, self.notes)

    @cached_property
    def _text(self) -> pd.Series:
        return trimmed(self._present)

    def _without_codes(self, numbers: pd.Series) -> pd.Series:
        if not self.missing.numbers:
            return numbers
        return numbers.mask(numbers.isin(self.missing.numbers))

    def _stored_numbers(self) -> pd.Series:
        numbers = self._present.to_numpy(float, na_value=np.nan)
        numbers = self._without_codes(pd.Series(numbers, self.cells.index))
        return pd.Series(as_typed(numbers.to_numpy()), self.cells.index, name=self.cells.name)

    def _stored_category(self, codes: bool) -> pd.Series:
        """A pandas category keeps its levels and their order."""
        levels = self.cells.cat.categories
        text = trimmed(pd.Series(levels, levels))
        are_numbers = levels.dtype.kind in "iuf" and not has_long_numbers(levels)
        is_dropped = self.missing.among_words(text).to_numpy(bool)
        if not has_long_numbers(levels):
            is_dropped = is_dropped | levels.isin(self.missing.numbers)
        kept = levels[~is_dropped & levels.isin(self.cells.unique())]
        values = self.cells.cat.set_categories(kept)
        if kept.dtype.kind == "f":
            values = values.cat.rename_categories(as_typed(kept.to_numpy(float)))
        return values.astype(float) if codes and are_numbers else values

    def _labelled(self, category: bool, codes: bool) -> pd.Series:
        if self.cells.dtype.kind in "iuf":
            stored = self._stored_numbers()
        else:
            stored = self._text[~self.missing.among_words(self._text)].astype(object).reindex(self.cells.index)
        named = {code.lower() for code in self.missing.named}
        stored = stored.mask(
            stored.isin([code for code, text in self.declared.labels.items() if text.lower() in named])
        )

        is_covered = self.declared.covers(stored)
        if not codes and (is_covered or (category and stored.isin(self.declared.labels).any())):
            self.notes.append(self.declared.note_on_labels(stored))
            return self.declared.labelled(stored)
        if stored.dtype != float:
            return replace(self, cells=stored, declared=Declared())._from_text(category)
        if is_covered:
            self.notes.append(self.declared.note_on_codes(stored))
        else:
            self.notes.extend(self.declared.notes_on_numbers(stored))
        return stored

    def _from_text(self, category: bool) -> pd.Series:
        text = self._text[~self.missing.among_numbers(self._text)]
        numbers = plain_numbers(text, self.decimal, self.notes)
        if numbers is None:
            refuse_error_cells(text)
            try:
                numbers = self._written_numbers(with_plain_digits(text), category)
            except InputError:
                if not category:
                    raise
        if numbers is None:
            return self._words()
        if category and has_long_numbers(numbers) and text.str.fullmatch(r"-?[0-9]+").all():
            return self._codes_as_text(text, text.astype(object).map(Decimal))
        numbers = self._without_codes(numbers)
        if category and not text.str.lower().isin(TRUTH).any():
            merged = spellings_of_one_number(text, numbers)
            if merged:
                self.notes.append(Note(f"The codes {listing(merged)} of {self.name!r} are different levels."))
                return self._codes_as_text(text, numbers)
        return numbers.reindex(self.cells.index)

    def _written_numbers(self, text: pd.Series, category: bool) -> pd.Series | None:
        """Yes and no, numbers in a local style, or numbers with a unit. None for a column of words."""
        distinct = text.drop_duplicates()
        lower = distinct.str.lower()
        if lower.isin(TRUTH).any() and lower.isin([*TRUTH, "0", "1"]).all():
            return text.str.lower().map(TRUTH | {"0": 0.0, "1": 1.0}).astype(float)
        numbers = parse_numbers(distinct, self.decimal, self.notes)
        if numbers is None and not category:
            numbers = self._amounts(distinct)
            if numbers is None:
                refuse_if_numeric(text, self.cells.index, self.decimal, self.notes)
        if numbers is None:
            return None
        positions, _ = pd.factorize(text)  # numbers the cells in the order of `distinct`
        return pd.Series(numbers.to_numpy()[positions], text.index, name=text.name)

    def _amounts(self, text: pd.Series) -> pd.Series | None:
        """The numbers of a column that has one unit throughout."""
        quantities = split_units(text)
        if quantities is None or len(units := distinct_units(quantities)) != 1:
            return None
        numbers = parse_numbers(quantities["amount"].rename(text.name), self.decimal, self.notes)
        if numbers is not None:
            example = f"{text[units.index[0]]!r} is {code_text(numbers[units.index[0]])}"
            self.notes.append(Note(f"{self.name!r} is read as numbers in the unit {units.iloc[0]}: {example}."))
        return numbers

    def _words(self) -> pd.Series:
        is_missing = self.missing.among_words(self._text)
        named = {code.lower() for code in self.missing.named}
        spelt_out = [text for text in self._text[is_missing].unique() if text.isalpha() and text.lower() not in named]
        if spelt_out:
            remedy = flag_with("not_missing", *(f"{self.name}={text}" for text in spelt_out))
            self.notes.append(Note(f"In {self.name!r}, {listing(spelt_out)} means missing. For a level, use {remedy}."))

        words = self._text[~is_missing]
        distinct = words.drop_duplicates()
        may_be_missing = self.missing.among_numbers(distinct) | distinct.str.lower().isin(DOUBTFUL_SPELLINGS)
        if len(lookalikes := distinct[may_be_missing]):
            remedy = flag_with("missing", *(f"{self.name}={text}" for text in lookalikes))
            self.notes.append(
                Note(f"In {self.name!r}, {listing(lookalikes)} is a level. If it is missing, use {remedy}.")
            )
        return words.str.normalize("NFC").astype(object).reindex(self.cells.index).astype("category")

    def _codes_as_text(self, text: pd.Series, numbers: pd.Series) -> pd.Series:
        """A category of the cells' own text, in numeric order."""
        text = text[numbers.notna()]
        distinct = text.drop_duplicates()
        order = sorted(distinct.index, key=lambda row: (numbers[row], distinct[row]))
        return text.astype(object).reindex(self.cells.index).astype(pd.CategoricalDtype(list(distinct[order])))


def _number_in(level: object) -> float:
    """The number that a level stands for; NaN if it is none, or one that a float would not tell from the next."""
    text = str(level).lower()
    with suppress(ValueError):
        number = TRUTH[text] if text in TRUTH else float(text)
        if abs(number) < LONG:
            return number
    return np.nan
