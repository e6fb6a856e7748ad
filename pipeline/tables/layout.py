"""Turns the rows of a text file or a sheet into named columns."""

from collections.abc import Collection, Iterator
from itertools import chain, islice, takewhile
from pathlib import Path

import pandas as pd
import pyarrow as pa

from pipeline.core import limits
from pipeline.core.errors import InputError
from pipeline.tables.column import SPACES, trimmed
from pipeline.tables.contents import HEAD, Contents, Grid, Row
from pipeline.tables.declared import Declared
from pipeline.tables.digits import DecimalMark, possible_marks, with_plain_digits
from pipeline.tables.header import find_header
from pipeline.tables.missing import MissingCodes
from pipeline.tables.names import matches
from pipeline.tables.notes import Note, listing
from pipeline.tables.reading import Reading, flag_with
from pipeline.tables.sheet_notes import hidden_row_notes, notes_by_column
from pipeline.tables.summaries.search import last_row_of_data
from pipeline.tables.units import split_units

_CELLS_PER_CHUNK = 500_000
_DECIMAL_SAMPLE = (slice(1000), slice(100))
"""The rows and columns from which the file's decimal mark is judged."""


def lay_out(grid: Grid, path: Path, reading: Reading, wanted: Collection[str]) -> Contents:
    rows: Iterator[Row] = (row for row in grid.rows if "".join(row[1]).strip(SPACES))
    if last_row := reading.last_row:
        rows = takewhile(lambda row: row[0] <= last_row, rows)
    if header_row := reading.header_row:
        rows = (row for row in rows if row[0] >= header_row - 1)  # the row above may name groups of columns
    head = list(islice(rows, HEAD))
    limits.check_table(0, max((_filled_width(cells) for _, cells in head), default=0), str(path))
    header = find_header(head, reading, wanted, grid)
    if header.data_start >= len(head):
        raise InputError(f"{path} has no rows of data under a header. Check the file.")
    if grid.is_too_long(head[header.data_start][0], reading.last_row):
        raise _too_many_rows(path)

    data: Iterator[Row] = chain(head[header.data_start :], rows)
    repeats: list[int] = []
    data = _without_repeated_header(data, [cells for _, cells in head[: header.data_start]], repeats)
    if header.has_row_names:
        data = ((number, cells[1:]) for number, cells in data)
    names = header.names[: limits.FILE_COLUMNS]
    cells, misfit = _collect(data, names, path, allow_ragged=grid.delimiter is None)
    decimal = _decimal_mark(cells, grid.delimiter, reading.decimal)
    if misfit:
        raise _wrong_width(misfit, cells, decimal, path)

    notes = [*grid.notes, *header.notes, *hidden_row_notes(grid.marks, cells.index)]
    if repeats:
        notes.append(Note(f"The header is repeated further down (row {listing(repeats)}), and was left out there."))
    column_notes, column_refusals = notes_by_column(grid.marks, cells)
    return Contents(
        cells,
        decimal,
        grid.guessed_encoding,
        header_is_guessed=not any(matches(names, wanted)),
        declared={
            names[column]: Declared(percent_rows=frozenset(percentages))
            for column, percentages in grid.marks.percentages.items()
            if column < len(names)
        },
        notes=tuple(notes),
        column_notes=column_notes,
        column_refusals=column_refusals,
    )


def _without_repeated_header(rows: Iterator[Row], above: list[list[str]], repeats: list[int]) -> Iterator[Row]:
    """Files that were joined end to end keep the header of each. The numbers of such rows are added to `repeats`."""
    headings = [cells for cells in above if sum(cell.strip()[:1].isalpha() for cell in cells) > max(1, len(cells) / 2)]
    for number, cells in rows:
        if cells in headings:
            repeats.append(number)
        else:
            yield number, cells


def _filled_width(cells: list[str]) -> int:
    return max((position + 1 for position, cell in enumerate(cells) if cell), default=0)


def _collect(rows: Iterator[Row], names: list[str], path: Path, allow_ragged: bool) -> tuple[pd.DataFrame, Row | None]:
    """The cells in Arrow's compact strings, up to the first row of the wrong width, and that row if there is one."""
    width, named_width = len(names), _filled_width(names)
    numbers: list[int] = []
    chunks: list[list[pa.Array]] = [[] for _ in names]
    misfit = None
    while misfit is None and (chunk := list(islice(rows, max(1, _CELLS_PER_CHUNK // width)))):
        for position, (number, cells) in enumerate(chunk):
            if len(cells) == width:
                continue
            if not allow_ragged and (len(cells) < named_width or "".join(cells[width:]).strip()):
                misfit, chunk = (number, cells), chunk[:position]
                break
            cells[:] = (cells + [""] * width)[:width]
        numbers += [number for number, _ in chunk]
        if len(numbers) > limits.ROWS:
            raise _too_many_rows(path)
        for parts, column in zip(chunks, zip(*(cells for _, cells in chunk), strict=True), strict=False):
            parts.append(pa.array(column, pa.string()))
    columns = [pd.array(pa.chunked_array(parts, pa.string()), dtype="string[pyarrow]") for parts in chunks]
    return pd.DataFrame(dict(enumerate(columns)), index=numbers).set_axis(names, axis=1), misfit


def _too_many_rows(path: Path) -> InputError:
    return InputError(f"{path} has more than {limits.ROWS:,} rows, which is the limit. Use fewer rows.")


def _wrong_width(misfit: Row, above: pd.DataFrame, decimal: DecimalMark, path: Path) -> InputError:
    number, cells = misfit
    message = (
        f"Row {number} of {path} has {len(cells)} cells and the header has {above.shape[1]}. Give it a cell for each "
        "column, with quotes around a cell that holds the delimiter"
    )
    if len(above):
        last_row = last_row_of_data(above, decimal)
        message += f"; or, if the data end above it, use {flag_with('last_row', last_row)}"
    return InputError(f"{message}.")


def _decimal_mark(cells: pd.DataFrame, delimiter: str | None, named: str | None) -> DecimalMark:
    """The mark that unambiguous columns show, or else the one that goes with the delimiter."""
    if delimiter is None or named:
        return DecimalMark(named)
    shown, has_commas = set(), False
    for _, column in cells.iloc[_DECIMAL_SAMPLE].items():
        text = trimmed(column)
        text = with_plain_digits(text[~MissingCodes().among_numbers(text)])
        marks = possible_marks(text)
        if not marks and (quantities := split_units(text)) is not None:
            text = quantities["amount"]
            marks = possible_marks(text)
        if len(marks) == 1:
            shown |= marks
        has_commas = has_commas or text.str.fullmatch(r"[-+]?\d+,\d+").any()
    if shown:
        return DecimalMark(likely=shown.pop() if len(shown) == 1 else None)
    if delimiter == ";":
        return DecimalMark(likely="," if has_commas else None)
    if has_commas:
        return DecimalMark(likely=None)
    return DecimalMark(likely=".", presumed_from=delimiter)
