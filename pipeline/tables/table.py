"""The one reader of users' tables, for the command line, the Python interface and the workflow."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from pipeline.core.errors import InputError, unknown
from pipeline.core.sample import Array
from pipeline.tables.column import Column, is_category, trimmed
from pipeline.tables.contents import Contents
from pipeline.tables.declared import Declared
from pipeline.tables.formats.data_frame import frame_contents
from pipeline.tables.formats.detect import Format, detect_format
from pipeline.tables.formats.sheets import SPREADSHEETS, read_sheet
from pipeline.tables.formats.statistical import read_statistical
from pipeline.tables.formats.text import read_text
from pipeline.tables.layout import lay_out
from pipeline.tables.missing import MissingCodes, codes_of, notes_on_codes, notes_on_pattern, split_code
from pipeline.tables.names import name_key, tidy_name
from pipeline.tables.notes import Note, listing
from pipeline.tables.reading import Reading, flag
from pipeline.tables.summaries.search import find_summary_rows

Source: TypeAlias = pd.DataFrame | str | PathLike[str]


@dataclass(frozen=True)
class Table:
    """Only the columns that are used get a type, so the others cannot get in the way."""

    contents: Contents
    reading: Reading
    labels: pd.Index | None = None
    """The index of the user's data frame."""
    _column_notes: list[Note] = field(default_factory=list)
    _foreign_levels: dict[str, str] = field(default_factory=dict)
    """For each column whose levels depend on the encoding, one such level."""
    _respelt: dict[str, str] = field(default_factory=dict)
    """The header of each name that was asked for in another letter case."""

    @property
    def cells(self) -> pd.DataFrame:
        return self.contents.cells

    @property
    def guessed_encoding(self) -> str | None:
        return self.contents.guessed_encoding

    @cached_property
    def names(self) -> list[str]:
        return [name for name in self.cells.columns if name]

    @property
    def notes(self) -> list[Note]:
        """What was guessed or assumed about the file, and about each column that has been asked for so far."""
        notes = [*self._encoding_notes(), *self.contents.notes]
        if self._respelt:
            pairs = listing(f"{name!r} is {header!r}" for name, header in self._respelt.items())
            notes.append(Note(f"Columns were found in another letter case: {pairs}."))
        return list(dict.fromkeys([*notes, *self._column_notes]))

    def find(self, name: str) -> str | None:
        """The header that `name` means: itself, or else the only one that differs from it in letter case alone."""
        name = tidy_name(str(name))
        if name in self.names:
            return name
        alike = self._alike(name)
        return alike[0] if len(alike) == 1 else None

    def require(self, name: str) -> str:
        """The same, but an unknown or ambiguous name is refused."""
        name = tidy_name(str(name))
        header = self.find(name)
        if header is None:
            raise InputError(self._explain_unknown(name))
        if self.names.count(header) > 1:
            raise InputError(f"{self.names.count(header)} columns are named {header!r}. Rename all but one.")
        if header != name:
            self._respelt[name] = header
        return header

    def column(self, name: str, category: bool = False, codes: bool = False) -> pd.Series:
        """Floats with NaN for missing values, or a categorical, indexed by row number.

        With `category`, text that only partly looks like numbers is allowed, and 1.1 and 1.10 stay apart.
        With `codes`, a column that has value labels gives its codes and not the labels.
        """
        column = self.open_column(name)
        values = column.values(category, codes or column.name in map(self.find, self.reading.codes))
        self._column_notes.extend(notes_on_pattern(values))
        if not column.declared.labels:
            self._column_notes.extend(notes_on_codes(values))
        if is_category(values) and self.guessed_encoding:
            for level in values.cat.categories:
                if not str(level).isascii():
                    self._foreign_levels.setdefault(column.name, level)
        return values

    def shown(self, name: str) -> pd.Series:
        """The text that the file shows, with NaN for missing values: yes for a 1, and the label of a code."""
        return self.open_column(name).shown()

    def as_levels(self, name: str, levels: Iterable[object]) -> pd.Series:
        """A categorical with exactly the `levels` of an earlier fit. Any other value is refused."""
        return self.open_column(name).as_levels(levels)

    def censored(self, name: str, side: str) -> tuple[pd.Series, pd.Series]:
        """The values of a response that is censored on the "left" or "right", and its event: 0 for a cell like <0.1."""
        return self.open_column(name).censored(side)

    def open_column(self, name: str) -> Column:
        """A column with the settings that apply to it. It leaves its notes with the table."""
        name = self.require(name)
        if name in self.contents.column_refusals:
            raise InputError(self.contents.column_refusals[name])
        self._column_notes.extend(self.contents.column_notes.get(name, []))
        declared = self._declared(name)
        missing = MissingCodes(
            named=codes_of(name, self.reading.missing, self.find),
            kept=codes_of(name, self.reading.not_missing, self.find) + declared.not_missing,
        )
        return Column(self.cells[name], missing, self.contents.decimal, declared, self._column_notes)

    def validate_settings(self) -> None:
        """Refuse a setting for a column that does not exist, since a misspelt `age=99` would leave the code in."""
        for name in self.reading.codes:
            if self.find(name) is None:
                raise InputError(f"In codes: {self._explain_unknown(name)}")
        for setting, codes in (("missing", self.reading.missing), ("not_missing", self.reading.not_missing)):
            for code in codes:
                column, text = split_code(code, self.find)
                name, equals, _ = text.partition("=")
                if column is None and equals and any(map(str.isalnum, name)) and not self._has_cell(text):
                    raise InputError(f"In {setting} {text}: {self._explain_unknown(tidy_name(name))}")

    def notes_on_unused_codes(self) -> list[Note]:
        """A code for missing values that matches no cell may be mistyped, and then the real one is still in."""
        notes = []
        for code in self.reading.missing:
            name, text = split_code(code, self.find)
            columns = (
                Column(cells, MissingCodes(named=(text,)), self.contents.decimal, self._declared(header))
                for header, cells in self.cells.items()
                if name in (None, header)
            )
            if not any(column.holds_named_code() for column in columns):
                place = "the data" if name is None else repr(name)
                message = f"The missing code {text} matches no cell of {place}. Check how the data write it."
                notes.append(Note(message, warning=True))
        return notes

    def with_notes(self, *notes: Note) -> "Table":
        return replace(self, contents=replace(self.contents, notes=(*self.contents.notes, *notes)))

    def with_rows(self, positions: Array) -> "Table":
        """Only these rows, under their own numbers."""
        return replace(
            self,
            contents=replace(self.contents, cells=self.cells.iloc[positions]),
            labels=None if self.labels is None else self.labels[positions],
            _column_notes=[],
        )

    def _declared(self, name: str) -> Declared:
        return self.contents.declared.get(name, Declared())

    def _has_cell(self, text: str) -> bool:
        columns = (column for _, column in self.cells.items() if column.dtype.kind not in "biuf")
        return any((trimmed(column).str.lower() == text.lower()).any() for column in columns)

    def _alike(self, name: str) -> list[str]:
        return [header for header in dict.fromkeys(self.names) if name_key(header) == name_key(name)]

    def _explain_unknown(self, name: str) -> str:
        if alike := self._alike(name):
            return f"{name!r} could be any of the columns {listing(alike)}. Write it as the header does."
        with_unit_or_group = re.compile(rf".* {re.escape(name)}|{re.escape(name)} ?[(\[].*", re.IGNORECASE)
        if longer := [header for header in self.names if with_unit_or_group.fullmatch(header)]:
            return f"Unknown column {name!r}. Did you mean {' or '.join(f'`{header}`' for header in longer)}?"
        message = unknown("column", name, self.names)
        if self.guessed_encoding:
            message += f" The file was read as {self.guessed_encoding}; change that with {flag('encoding', 'NAME')}."
        elif "Did you mean" not in message and self.contents.header_is_guessed:
            message += f" If those are not the headers, use {flag('header_row', 'N')} or {flag('delimiter', 'CHAR')}."
        return message

    def _encoding_notes(self) -> list[Note]:
        """A guess deserves a warning only where it shapes the names of terms."""
        if not self.guessed_encoding:
            return []
        guess = f"read as {self.guessed_encoding}, which is a guess."
        if not self._foreign_levels:
            return [Note(f"The file was {guess}")]
        example = next(iter(self._foreign_levels.values()))
        remedy = f"If {example!r} is garbled, use {flag('encoding', 'NAME')}."
        return [Note(f"The levels of {listing(self._foreign_levels)} were {guess} {remedy}", warning=True)]


def load_table(source: Source, reading: Reading, wanted: Collection[str] = (), new_data: bool = False) -> Table:
    """Read a file or a data frame.

    `wanted` are names that the header is expected to hold; they decide where the file alone cannot. `new_data` are rows
    to predict for: they need not have every column that the settings name, and may well be means.
    """
    if isinstance(source, pd.DataFrame):
        table = Table(frame_contents(source, reading), reading, source.index)
    elif isinstance(source, str | PathLike):
        table = Table(_read_file(Path(source), reading, wanted), reading)
    else:
        raise InputError(f"The data must be a pandas DataFrame or the path of a file, not a {type(source).__name__}.")
    if new_data:
        return table
    if table.cells.empty:
        raise InputError("The data frame is empty. Check how it was selected.")
    table.validate_settings()
    table = table.with_notes(*table.notes_on_unused_codes())

    summaries = find_summary_rows(table.cells, table.contents.decimal, wanted)
    if summaries is None:
        return table
    # Whoever builds a data frame, or says where a file's data end, has chosen the rows. They are only warned.
    if isinstance(source, pd.DataFrame):
        warning = f"{summaries.finding} {summaries.remedy_in_frame}"
    elif reading.last_row:
        warning = f"{summaries.finding} {summaries.remedy_in_file}"
    else:
        raise InputError(f"{summaries.finding} {summaries.remedy_in_file}")
    return table.with_notes(Note(warning, warning=True))


def _read_file(path: Path, reading: Reading, wanted: Collection[str]) -> Contents:
    format_ = detect_format(path)
    if format_ is Format.text:
        return lay_out(read_text(path, reading, wanted), path, reading, wanted)
    if format_ in SPREADSHEETS:
        return lay_out(read_sheet(path, format_, reading, wanted), path, reading, wanted)
    contents = read_statistical(path, format_, reading, wanted)
    if contents.cells.empty:
        raise InputError(f"{path} has no rows of data. Check the file.")
    return contents
