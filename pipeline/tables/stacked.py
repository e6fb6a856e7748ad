"""The completed tables of a multiple imputation, stacked in one file. Their rows are not independent observations."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from pipeline.core.errors import InputError
from pipeline.core.sample import Array
from pipeline.tables.column import Column
from pipeline.tables.notes import Note, counted
from pipeline.tables.table import Table

TABLE_NUMBERS = (".imp", "Imputation_", "_mi_m", "_Imputation_", "_Imputat", "_mj")
"""The column that numbers the tables, as mice, SPSS, Stata, SAS, SAS's transport files and Stata's ice name it."""
ROW_NUMBERS = (".id", "_mi_id", "_mi_miss", "_mi")
MOST_TABLES = 1_000


def _header(table: Table, name: str) -> str | None:
    """R puts an X before a name that starts with an underscore."""
    return table.find(name) or (table.find(f"X{name}") if name.startswith("_") else None)


def _numbering(table: Table) -> str | None:
    return next((header for name in TABLE_NUMBERS if (header := _header(table, name))), None)


def with_index_of_stack(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with the numbers of its tables as a column too, if they are in its index."""
    in_index = [name for name in frame.index.names if name in TABLE_NUMBERS and name not in frame.columns]
    return frame.assign(**{name: frame.index.get_level_values(name) for name in in_index}) if in_index else frame


def bookkeeping_columns(table: Table) -> list[str]:
    """The columns that the imputing program added, for which the `.` of a formula does not stand."""
    if _numbering(table) is None:
        return []
    return [header for name in (*TABLE_NUMBERS, *ROW_NUMBERS) if (header := _header(table, name))]


def split_stack(table: Table, in_use: Collection[str]) -> list[Table]:
    """The completed tables; or just `table`, if it is no stack, or the column that numbers them is itself `in_use`."""
    name = _numbering(table)
    if name is None or name in in_use:
        return [table]
    numbers = _table_numbers(table, name)
    present = np.unique(numbers)
    if len(present) == 1:
        return [table]
    rows = [_rows_of(table, numbers, number) for number in present[present > 0]]
    if len(rows) > MOST_TABLES or max(map(len, rows)) < 2:
        raise InputError(f"{name!r} has {len(present):,} values. {_not_a_stack(name)}")

    message = f"{name!r} shows that the data are {counted(len(rows), 'completed table')} of a multiple imputation."
    if len(rows) == 1:
        message += " One table takes the imputed values as known, so the intervals are too narrow."
    else:
        message += (
            " Each is fitted, and the fits are pooled by Rubin's rules. The counts of rows, the results by row and the "
            "diagnosis are those of the first table."
        )
    if present[0] == 0:
        message += " Table 0, the incomplete original, is left out."
    original, largest = int(np.count_nonzero(numbers == 0)), max(map(len, rows))
    if largest < original:
        message += f" It has {original:,} rows, and they have only {largest:,}: check that they are whole tables."
    table = table.with_notes(Note(message, warning=len(rows) == 1 or largest < original))
    return [table.with_rows(positions) for positions in rows]


def _table_numbers(table: Table, name: str) -> Array:
    column = table.open_column(name)
    numbers = Column(column.cells, decimal=column.decimal).values(codes=True)  # a code for missing values is not meant
    if numbers.dtype != float:  # pandas.read_spss puts "Original data" in the place of 0
        numbers = pd.to_numeric(numbers.astype(object).replace("Original data", 0), errors="coerce")
    is_bad = ~((numbers >= 0) & (numbers == numbers.round()))
    if is_bad.any():
        raise InputError(f"Column {name!r}, row {is_bad.idxmax()} holds no number of a table. {_not_a_stack(name)}")
    return numbers.to_numpy()


def _rows_of(table: Table, numbers: Array, number: float) -> Array:
    """The positions of one table's rows. Stata's style mlong keeps the complete rows in table 0 alone."""
    rows = np.flatnonzero(numbers == number)
    if (name := _header(table, "_mi_id")) is None:
        return rows
    ids = table.open_column(name).values(codes=True).to_numpy()
    complete = np.flatnonzero((numbers == 0) & ~np.isin(ids, ids[numbers > 0]))
    rows = np.concatenate([rows, complete])
    return rows[np.argsort(ids[rows], kind="stable")]


def _not_a_stack(name: str) -> str:
    return (
        f"A column named {name!r} numbers the completed tables of a multiple imputation. If it means something else "
        "here, rename it."
    )
