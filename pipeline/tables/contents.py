"""What the readers of the different formats hand on."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

import pandas as pd
import pyarrow as pa

from pipeline.core.sample import Array
from pipeline.tables.declared import Declared
from pipeline.tables.digits import DecimalMark
from pipeline.tables.formats.marks import SheetMarks
from pipeline.tables.notes import Note

Row: TypeAlias = tuple[int, list[str]]
"""The row's number as an editor or a spreadsheet shows it, and its cells."""
Block: TypeAlias = tuple[Array, list[pa.Array]]
"""The numbers of some rows, and their cells by column."""
CELLS_PER_BLOCK = 500_000
HEAD = 200
"""The number of rows from which a layout is judged."""


@dataclass(frozen=True)
class Grid:
    """A text file or a sheet, before the header has been told from the data."""

    rows: Iterator[Row]
    delimiter: str | None = None
    """None for a sheet."""
    guessed_encoding: str | None = None
    marks: SheetMarks = field(default_factory=SheetMarks)
    notes: tuple[Note, ...] = ()
    quotes_names: bool = False
    """Whether the text starts with a quotation mark."""
    in_bulk: Callable[[int, int | None, int], tuple[list[Block], Iterator[Row]]] | None = None
    """A quick way through a text file, given the first and the last row and the cells in each. It returns the blocks of
    regular rows with which those start, and the rows that are left."""


@dataclass(frozen=True)
class Contents:
    """Named columns, with what the file says about them."""

    cells: pd.DataFrame
    """As they were found. Indexed by the file's own row numbers, or from 1 where there is no row of headers."""
    decimal: DecimalMark = field(default_factory=DecimalMark)
    guessed_encoding: str | None = None
    header_is_guessed: bool = False
    """Whether none of the names that the formula uses confirms it."""
    declared: Mapping[str, Declared] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()
    column_notes: Mapping[str, list[Note]] = field(default_factory=dict)
    """These matter only if the column is used."""
    column_refusals: Mapping[str, str] = field(default_factory=dict)
    """Why a column cannot be used."""
