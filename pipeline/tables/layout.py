"""Turns the rows of a text file or a sheet into named columns."""

from collections.abc import Callable, Collection, Iterator
from itertools import chain, islice, takewhile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute

from pipeline.core import limits
from pipeline.core.errors import InputError
from pipeline.tables.column import SPACES, trimmed
from pipeline.tables.contents import CELLS_PER_BLOCK, HEAD, Block, Contents, Grid, Row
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

_DECIMAL_SAMPLE = (slice(1000), slice(100))
"""The rows and columns from which the file's decimal mark is judged."""


def lay_out(grid: Grid, path: Path, reading: Reading, wanted: Collection[str]) -> Contents:
    rows = _filled(grid.rows, reading.last_row)
    if header_row := reading.header_row:
        rows = (row for row in rows if row[0] >= header_row - 1)  # the row above may name groups of columns
    head = list(islice(rows, HEAD))
    limits.check_table(0, max((_filled_width(cells) for _, cells in head), default=0), str(path))
    header = find_header(head, reading, wanted, grid)
    if header.data_start >= len(head):
        raise InputError(f"{path} has no rows of data under a header. Check the file.")

    names, headings = header.names[: limits.FILE_COLUMNS], _headings(head[: header.data_start])
    blocks: list[Block] = []
    data: Iterator[Row] = chain(head[header.data_start :], rows)
    if grid.in_bulk is not None and len(head) == HEAD:
        blocks, rest = grid.in_bulk(head[header.data_start][0], reading.last_row, len(names) + header.has_row_names)
        data = _filled(rest, reading.last_row)
    repeats: list[int] = []
    blocks = [_only_data(block, headings, repeats) for block in blocks]
    data = _without_repeated_header(data, headings, repeats)
    if header.has_row_names:
        blocks = [(numbers, columns[1:]) for numbers, columns in blocks]
        data = ((number, cells[1:]) for number, cells in data)
    cells, misfit = _collect(blocks, data, names, path, allow_ragged=grid.delimiter is None)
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


def _filled(rows: Iterator[Row], last_row: int | None) -> Iterator[Row]:
    if last_row:
        rows = takewhile(lambda row: row[0] <= last_row, rows)
    return (row for row in rows if "".join(row[1]).strip(SPACES))


def _headings(above: list[Row]) -> list[list[str]]:
    """Those of the rows above the data that are mostly words."""
    return [cells for _, cells in above if sum(cell.strip()[:1].isalpha() for cell in cells) > max(1, len(cells) / 2)]


def _only_data(block: Block, headings: list[list[str]], repeats: list[int]) -> Block:
    """What `_filled` and `_without_repeated_header` do to rows, for a block."""
    numbers, columns = block
    blank = _rows_where(columns, lambda _, cells: compute.equal(compute.utf8_trim(cells, SPACES), ""))
    repeated: list[int] = []
    for heading in headings:
        if len(heading) == len(columns):
            repeated += _rows_where(columns, lambda j, cells, heading=heading: compute.equal(cells, heading[j]))
    if not blank and not repeated:
        return block
    repeats += numbers[sorted(set(repeated))].tolist()
    kept = np.delete(np.arange(len(numbers)), blank + repeated)
    return numbers[kept], [column.take(kept) for column in columns]


def _rows_where(columns: list[pa.Array], holds: Callable[..., pa.Array]) -> list[int]:
    """The positions of the rows in which `holds(position of the column, its cells)` is true in every column."""
    rows = compute.indices_nonzero(holds(0, columns[0]))
    for position, column in enumerate(columns[1:], 1):
        rows = rows.filter(holds(position, column.take(rows)))
    return rows.to_pylist()


def _without_repeated_header(rows: Iterator[Row], headings: list[list[str]], repeats: list[int]) -> Iterator[Row]:
    """Files that were joined end to end keep the header of each. The numbers of such rows are added to `repeats`."""
    for number, cells in rows:
        if cells in headings:
            repeats.append(number)
        else:
            yield number, cells


def _filled_width(cells: list[str]) -> int:
    return max((position + 1 for position, cell in enumerate(cells) if cell), default=0)


def _collect(
    blocks: list[Block], rows: Iterator[Row], names: list[str], path: Path, allow_ragged: bool
) -> tuple[pd.DataFrame, Row | None]:
    """The `blocks` and then the `rows`, up to the first row of the wrong width, and that row if there is one."""
    width, named_width = len(names), _filled_width(names)
    misfit = None
    while misfit is None and (chunk := list(islice(rows, max(1, CELLS_PER_BLOCK // width)))):
        for position, (number, cells) in enumerate(chunk):
            if len(cells) == width:
                continue
            if not allow_ragged and (len(cells) < named_width or "".join(cells[width:]).strip()):
                misfit, chunk = (number, cells), chunk[:position]
                break
            cells[:] = (cells + [""] * width)[:width]
        if chunk:
            numbers, by_row = zip(*chunk, strict=True)
            blocks.append((np.array(numbers), [pa.array(cells, pa.string()) for cells in zip(*by_row, strict=True)]))
        if sum(len(numbers) for numbers, _ in blocks) > limits.ROWS:
            raise limits.too_many_rows(str(path))
    index = np.concatenate([np.empty(0, int), *(numbers for numbers, _ in blocks)])
    columns = {
        position: pd.array(pa.chunked_array([own[position] for _, own in blocks], pa.string()), dtype="string[pyarrow]")
        for position in range(width)
    }
    return pd.DataFrame(columns, index).set_axis(names, axis=1), misfit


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
