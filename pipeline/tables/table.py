"""A user's table: the cells as they were found, typed one column at a time."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain, islice, takewhile
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
import pyarrow as pa

from pipeline.core import limits
from pipeline.core.errors import InputError, unknown
from pipeline.tables.column import SPACES, Column, trimmed
from pipeline.tables.declared import Declared
from pipeline.tables.digits import DecimalMark, possible_marks
from pipeline.tables.missing import MissingCodes, codes_of
from pipeline.tables.names import matches, name_key, tidy_name
from pipeline.tables.notes import Note
from pipeline.tables.reading import Reading, flag
from pipeline.tables.rows import HEAD, Row, open_rows

Source: TypeAlias = pd.DataFrame | str | PathLike[str]


@dataclass(frozen=True)
class Table:
    """Only the columns that are used get a type, so the others cannot get in the way."""

    cells: pd.DataFrame
    """Indexed by row number: the file's own, or from 1 for a data frame."""
    reading: Reading
    decimal: DecimalMark = field(default_factory=DecimalMark)
    guessed_encoding: str | None = None
    labels: pd.Index | None = None
    """The index of the user's data frame."""
    declared: Mapping[str, Declared] = field(default_factory=dict)
    _notes: list[Note] = field(default_factory=list)

    @property
    def names(self) -> list[str]:
        return [name for name in self.cells.columns if name]

    @property
    def notes(self) -> list[Note]:
        """What was guessed or assumed about the file, and about each column that has been asked for so far."""
        return list(dict.fromkeys(self._notes))

    def find(self, name: str) -> str | None:
        """The header that `name` means: itself, or else the only one that differs from it in letter case alone."""
        name = tidy_name(str(name))
        if name in self.names:
            return name
        alike = {header for header in self.names if name_key(header) == name_key(name)}
        return alike.pop() if len(alike) == 1 else None

    def require(self, name: str) -> str:
        """The same, but an unknown or ambiguous name is refused."""
        name = tidy_name(str(name))
        header = self.find(name)
        if header is None:
            message = unknown("column", name, self.names)
            if self.guessed_encoding:
                message += (
                    f" The file was read as {self.guessed_encoding}; change that with {flag('encoding', 'NAME')}."
                )
            elif "Did you mean" not in message and self.labels is None:
                message += (
                    f" If those are not the headers, use {flag('header_row', 'N')} or {flag('delimiter', 'CHAR')}."
                )
            raise InputError(message)
        if self.names.count(header) > 1:
            raise InputError(f"{self.names.count(header)} columns are named {header!r}. Rename all but one.")
        if header != name:
            self._notes.append(Note(f"{name!r} is taken to be the column {header!r}."))
        return header

    def column(self, name: str, category: bool = False, codes: bool = False) -> pd.Series:
        """Floats with NaN for missing values, or a categorical."""
        column = self._column(name)
        wants_codes = column.name in map(self.find, self.reading.codes)
        return column.values(category, codes or wants_codes)

    def shown(self, name: str) -> pd.Series:
        """The text that the file shows, with NaN for missing values: yes for a 1, and the label of a code."""
        return self._column(name).shown()

    def as_levels(self, name: str, levels: Iterable[object]) -> pd.Series:
        """A categorical with exactly the `levels` of an earlier fit. Any other value is refused."""
        return self._column(name).as_levels(levels)

    def censored(self, name: str, side: str) -> tuple[pd.Series, pd.Series]:
        """The values of a response that is censored on the "left" or "right", and its event: 0 for a cell like <0.1."""
        return self._column(name).censored(side)

    def _column(self, name: str) -> Column:
        name = self.require(name)
        missing = MissingCodes(
            named=codes_of(name, self.reading.missing, self.find),
            kept=codes_of(name, self.reading.not_missing, self.find),
        )
        return Column(self.cells[name], missing, self.decimal, self.declared.get(name, Declared()), self._notes)


_TOTALS = re.compile(r"(grand |sub)?(totals?|sum|summe|mean|average|gesamt|รวม)\s*:?", re.IGNORECASE)


def load_table(source: Source, reading: Reading, wanted: Collection[str] = (), new_data: bool = False) -> Table:
    if isinstance(source, pd.DataFrame):
        cells = source.set_axis([tidy_name(str(name)) for name in source.columns], axis=1)
        return Table(
            cells.set_axis(pd.RangeIndex(1, len(cells) + 1)), reading, DecimalMark(reading.decimal), labels=source.index
        )
    if not isinstance(source, str | PathLike):
        raise InputError(f"The data must be a pandas DataFrame or the path of a file, not a {type(source).__name__}.")
    path = Path(source)
    file = open_rows(path, reading, wanted)
    rows: Iterator[Row] = (row for row in file.rows if "".join(row[1]).strip(SPACES))
    if last_row := reading.last_row:
        rows = takewhile(lambda row: row[0] <= last_row, rows)
    if header_row := reading.header_row:
        rows = (row for row in rows if row[0] >= header_row)
    head = list(islice(rows, HEAD))
    at = 0 if reading.header_row else _header_position(head, wanted)
    if len(head) <= at + 1:
        raise InputError(f"{path} has no rows of data under a header. Check the file.")
    names = [tidy_name(cell) for cell in head[at][1]]
    limits.check(len(names), limits.FILE_COLUMNS, f"columns in {path}", "Save only the columns you need.")
    cells = _collect(chain(head[at + 1 :], rows), names, path, ragged=file.delimiter is None)
    if not reading.last_row:
        _refuse_totals(cells)
    return Table(
        cells, reading, DecimalMark(reading.decimal, _likely_decimal(cells, file.delimiter)), file.guessed_encoding
    )


def read_table(path: Source, **reading: Any) -> pd.DataFrame:
    """A CSV, TSV or .xlsx file as `fit` reads it. A column that is not wholly numbers stays text.

    The keywords are sheet, encoding, delimiter, decimal, header_row, last_row and missing.
    """
    for name in reading.keys() - vars(Reading()).keys():
        raise InputError(unknown("keyword", name, vars(Reading())))
    table = load_table(path, Reading(**reading))
    frame = table.cells.loc[:, table.cells.columns != ""].copy()
    for name in table.names:
        with suppress(InputError):
            column = table.column(name)
            frame[name] = column if column.dtype == float else column.astype(object)
    return frame.reset_index(drop=True)


def _header_position(head: list[Row], wanted: Collection[str]) -> int:
    """The row with most of the wanted names; failing that, the first that is about as full as the data."""
    found = [matches(cells, wanted) for _, cells in head]
    if any(found):
        return found.index(max(found))
    filled = [sum(bool(cell.strip()) for cell in cells) for _, cells in head]
    usual = Counter(filled).most_common(1)[0][0] if head else 0
    return next((i for i, count in enumerate(filled) if count >= max(usual - 1, min(usual, 2))), 0)


def _collect(rows: Iterator[Row], names: list[str], path: Path, ragged: bool) -> pd.DataFrame:
    """Hold the cells in Arrow's compact strings, a chunk at a time. Only a spreadsheet's rows may be `ragged`."""
    width, numbers, chunks = len(names), [], []
    named = max((i + 1 for i, name in enumerate(names) if name), default=0)
    while chunk := list(islice(rows, max(1, 500_000 // width))):
        for number, cells in chunk:
            if len(cells) == width:
                continue
            if not ragged and (len(cells) < named or "".join(cells[width:]).strip()):
                raise InputError(
                    f"Row {number} of {path} has {len(cells)} cells and the header has {width}. Give it a cell "
                    "for each column, with quotes around a cell that holds the delimiter; or, if the data end "
                    f"above it, use {flag('last_row', str(number - 1))}."
                )
            cells[:] = (cells + [""] * width)[:width]
        numbers += [number for number, _ in chunk]
        if len(numbers) > limits.ROWS:
            raise InputError(f"{path} has more than {limits.ROWS:,} rows, which is the limit. Use fewer rows.")
        chunks.append([pa.array(column, pa.string()) for column in zip(*(cells for _, cells in chunk), strict=True)])
    columns = [pd.array(pa.chunked_array(parts), dtype="string[pyarrow]") for parts in zip(*chunks, strict=True)]
    return pd.DataFrame(dict(enumerate(columns)), index=numbers).set_axis(names, axis=1)


def _refuse_totals(cells: pd.DataFrame) -> None:
    """A row of totals would pass for an outlier when its label is in a column that the formula does not use."""
    for _, column in cells.items():
        for row, cell in column.tail(3).items():
            if _TOTALS.fullmatch(cell.strip()) and (column == cell).sum() == 1:
                raise InputError(
                    f"Row {row} is labelled {cell!r}, so it looks like a summary and not an observation. Say "
                    f"where the data end with {flag('last_row', str(row - 1))}."
                )


def _likely_decimal(cells: pd.DataFrame, delimiter: str | None) -> str | None:
    """The decimal mark that unambiguous columns show, or else the one that goes with the delimiter."""
    if delimiter is None:
        return "."
    head = cells.iloc[:1000, :100]
    shown = {
        next(iter(marks))
        for _, column in head.items()
        if len(marks := possible_marks(trimmed(column)[~MissingCodes().among_numbers(trimmed(column))])) == 1
    }
    if shown:
        return shown.pop() if len(shown) == 1 else None
    commas = any(column.str.fullmatch(r"\s*[-+]?\d+,\d+\s*").any() for _, column in head.items())
    if delimiter == ";":
        return "," if commas else None
    return None if commas else "."
