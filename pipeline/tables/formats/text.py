"""A CSV, TSV or other delimited text file as numbered rows."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import compute
from pyarrow import csv as arrow_csv

from pipeline.core import limits
from pipeline.core.errors import InputError
from pipeline.tables.column import SPACES
from pipeline.tables.contents import CELLS_PER_BLOCK, HEAD, Block, Grid, Row
from pipeline.tables.formats.encodings import find_encoding
from pipeline.tables.names import matches
from pipeline.tables.reading import Reading, flag_with

DELIMITERS = "\t;|, "
"""In the order that breaks a tie. The comma comes late, since it is also a decimal mark."""


def read_text(path: Path, reading: Reading, wanted: Collection[str]) -> Grid:
    """`wanted` are names that the header is expected to hold; they decide where the file alone cannot."""
    if reading.encoding:
        encoding, is_guess = reading.encoding, False
    else:
        encoding, is_guess = find_encoding(path.read_bytes(), wanted)
    head = "".join(islice(_lines(path, encoding), HEAD))
    declaration = re.match(r'"?sep=(.)"?(\r|$)', head, re.MULTILINE | re.IGNORECASE)  # Excel's first line
    delimiter = reading.delimiter or (declaration[1] if declaration else _find_delimiter(head, wanted))
    rows = _rows(path, encoding, delimiter)
    if declaration:
        next(rows)
    in_bulk = partial(_in_bulk, path, encoding, delimiter)
    return Grid(rows, delimiter, encoding if is_guess else None, quotes_names=head[:1] == '"', in_bulk=in_bulk)


def _in_bulk(
    path: Path, encoding: str, delimiter: str, first_row: int, last_row: int | None, width: int
) -> tuple[list[Block], Iterator[Row]]:
    """Arrow splits blocks of lines many times as fast as Python, until it meets one that it might read otherwise."""
    _refuse_if_too_long(path, encoding, delimiter, first_row, last_row)
    blocks, number = [], first_row
    with path.open(encoding=encoding, newline="") as file, suppress(UnicodeError):  # `_lines` explains that error
        lines = islice(file, first_row - 1, last_row)
        while block := list(islice(lines, max(1, CELLS_PER_BLOCK // width))):
            if (columns := _split_by_arrow(block, delimiter, width)) is None:
                break
            blocks.append((np.arange(number, number + len(block)), columns))
            number += len(block)
    return blocks, _rows(path, encoding, delimiter, number)


def _split_by_arrow(lines: list[str], delimiter: str, width: int) -> list[pa.Array] | None:
    """The columns, as `_rows` would give their cells; None unless each line is blank or is one row of this width."""
    text = "".join(lines)
    has_padding = f"{delimiter} " in text or "\n " in text or "\r " in text or text.startswith(" ")
    if not delimiter.isascii() or any(sign in text for sign in "\0\x1a\ufeff"):
        return None
    if has_padding and (delimiter == " " or re.search(rf'(?:^|[\r\n{re.escape(delimiter)}])(?: +"|" )', text)):
        return None
    names = [str(position) for position in range(width)]
    try:
        table = arrow_csv.read_csv(
            pa.py_buffer(text.encode()),
            arrow_csv.ReadOptions(column_names=names, use_threads=False),
            arrow_csv.ParseOptions(delimiter=delimiter, newlines_in_values=True, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    columns = [column.combine_chunks() for column in table.columns]
    if len(table) != len(lines) or columns[-1][-1].as_py().endswith(("\n", "\r")):  # a cell spans lines
        return None
    return [compute.utf8_ltrim(column, " ") for column in columns] if has_padding else columns


def _refuse_if_too_long(path: Path, encoding: str, delimiter: str, first_row: int, last_row: int | None) -> None:
    """Counts the lines that hold anything and do not start inside quotation marks, which is quick in any file."""
    if path.stat().st_size < 2 * limits.ROWS or path.read_bytes().count(b"\n") < limits.ROWS:
        return
    rows, is_quoted, blank = 0, False, f'{delimiter}"{SPACES}'
    with path.open(encoding=encoding, errors="replace") as file:
        for line in islice(file, first_row - 1, last_row):
            if not is_quoted and line.strip(blank):
                rows += 1
                if rows > limits.ROWS:
                    raise limits.too_many_rows(str(path))
            is_quoted ^= line.count('"') % 2 == 1


def _lines(path: Path, encoding: str, first: int = 1) -> Iterator[str]:
    try:
        with path.open(encoding=encoding, newline="") as file:
            for line in islice(file, first - 1, None):
                yield line.lstrip("\ufeff").rstrip("\x1a")
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}. Try utf-8, utf-16, cp1252 or cp874.") from None
    except UnicodeError:
        likely, _ = find_encoding(path.read_bytes(), ())
        if likely == encoding:
            raise InputError(f"{path} is damaged {encoding} text. Save it again as UTF-8.") from None
        remedy = f"Name its encoding with {flag_with('encoding', likely)}."
        raise InputError(f"{path} is not {encoding} text. {remedy}") from None


def _find_delimiter(head: str, wanted: Collection[str]) -> str:
    """The one that shows most of the wanted names, and then the one that gives most rows the same width."""

    def split(delimiter: str) -> list[list[str]]:
        lines = io.StringIO(head, newline="")
        try:
            return [row for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True) if row]
        except csv.Error:
            return []

    def merit(delimiter: str) -> tuple[tuple[int, int], int]:
        rows = split(delimiter)
        names_shown = max((matches(row, wanted) for row in rows), default=(0, 0))
        if delimiter == " ":  # any sentence has spaces, so they count only through the names
            is_one_column = sum(len(row) == 1 for row in rows) > len(rows) / 2
            return ((0, 0) if is_one_column else names_shown), 0
        widths = Counter(len(row) for row in rows if len(row) > 1)
        return names_shown, max(widths.values(), default=0)

    best = max(DELIMITERS, key=merit)
    names_shown, equally_wide = merit(best)
    if any(names_shown):
        return best
    widths = [len([cell for cell in row if cell]) for row in split(" ")]
    is_spaced = len(widths) > 1 and widths[0] > 1 and set(widths[1:]) in ({widths[0]}, {widths[0] + 1})
    if is_spaced and equally_wide < len(widths) and len(split(best)[0]) == 1:
        return " "
    return best if equally_wide else ","


def _rows(path: Path, encoding: str, delimiter: str, first_row: int = 1) -> Iterator[Row]:
    reader = csv.reader(_lines(path, encoding, first_row), delimiter=delimiter, skipinitialspace=True)
    number = first_row
    try:
        for cells in reader:
            next_number = first_row + reader.line_num
            spans_lines = next_number > number + 2
            if spans_lines and any(cell.count(delimiter) > len(cells) and "\n" in cell for cell in cells):
                raise csv.Error("a quotation mark swallows the rows after it")
            yield number, cells
            number = next_number
    except csv.Error as error:
        raise InputError(f"Row {number} of {path} cannot be read: {error}. Check its quotation marks.") from None
