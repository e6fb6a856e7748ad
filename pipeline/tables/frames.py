"""`read_table`: a file as a pandas data frame."""

import warnings
from collections.abc import Collection

import pandas as pd

from pipeline.core.errors import FitWarning, InputError, unknown
from pipeline.tables.column import TRUTH, is_category
from pipeline.tables.declared import Declared
from pipeline.tables.formats.data_frame import remember
from pipeline.tables.precision import has_long_numbers
from pipeline.tables.reading import Codes, Reading
from pipeline.tables.table import Source, Table, load_table


def read_table(
    path: Source,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
    last_row: int | None = None,
    missing: Codes = None,
    not_missing: Codes = None,
    codes: str | Collection[str] | None = None,
    **misspelt: object,
) -> pd.DataFrame:
    """Read a file as `fit` reads it.

    Parameters
    ----------
    path : str, path or DataFrame
        A delimited text file, a workbook (.xlsx, .xls, .xlsb, .ods), or an SPSS, Stata, SAS or Parquet file.
    sheet : str, optional
        The sheet of a workbook that has several.
    encoding : str, optional
        The encoding of the text, such as "utf-8" or "cp874".
    delimiter : str, optional
        The character between cells, or "tab".
    decimal : {".", ","}, optional
        The decimal mark.
    header_row, last_row : int, optional
        The row of the column names and the last row of data, numbered as an editor or a spreadsheet shows them.
    missing : code, list or dict, optional
        Further codes for a missing value: -999 for every column, and "age=99" or {"age": [99]} for one.
    not_missing : code, list or dict, optional
        Spellings such as "NA", or codes that an SPSS file declares, which are to be kept as values.
    codes : str or list of str, optional
        Columns with value labels whose codes are wanted in place of the labels.
    **misspelt
        Any other keyword is refused, with the nearest known one.

    Returns
    -------
    DataFrame
        Numbers are floats, with 1 and 0 for yes and no, and a column with value labels is a categorical. Any other
        column stays text, as do whole numbers too long for a float. `fit` gives the same result on this frame as on
        the file.

    Raises
    ------
    InputError
        If the file cannot be read, or its last rows look like summaries.

    Warns
    -----
    FitWarning
        If the rows may not be the intended ones, as when a sheet has hidden rows.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "prices.csv")
    ...     _ = path.write_text("age;price\\n31;$1,50\\n99;$2,25\\n")
    ...     read_table(path, missing={"age": 99})
        age  price
    0  31.0   1.50
    1   NaN   2.25
    """
    reading = Reading(sheet, encoding, delimiter, decimal, header_row, last_row, missing, not_missing, codes)
    if misspelt:
        raise InputError(unknown("keyword", next(iter(misspelt)), vars(reading)))
    table = load_table(path, reading)
    for note in table.contents.notes:
        if note.warning:
            warnings.warn(note.text, FitWarning, stacklevel=2)

    frame = table.cells.loc[:, table.cells.columns != ""].copy()
    declared = {}
    for name in table.names:
        if name in table.contents.column_refusals:
            warnings.warn(table.contents.column_refusals[name], FitWarning, stacklevel=2)
            frame[name] = _UNCALCULATED
        elif table.names.count(name) == 1:
            frame[name], declared[name] = _typed(table, name)
    remember(frame, declared)
    return frame.reset_index(drop=True)


_UNCALCULATED = "#VALUE!"
"""Stands in a column whose formulas were never calculated, so that a fit refuses it."""


def _typed(table: Table, name: str) -> tuple[pd.Series, Declared]:
    """A column, and what `fit` must be told to read it as it would read the file."""
    column = table.open_column(name)
    try:
        values = table.column(name)
    except InputError:
        return column.without_named_codes(), Declared(not_missing=column.missing.kept)

    if is_category(values) and column.declared.labels:
        codes = column.cells[values.dropna().drop_duplicates().index]
        by_level = dict(zip(values[codes.index], codes.tolist(), strict=True))
        return values, Declared(labels={by_level[level]: level for level in values.cat.categories})
    if is_category(values):
        keeps_order = is_category(column.cells)
        return values if keeps_order else values.astype(object), Declared(not_missing=column.missing.kept)
    if has_long_numbers(values) and is_category(digits := column.values(category=True)):
        return digits.astype(object), Declared()
    if column.cells.dtype.kind in "iuf" or values.nunique() > len(values) / 2:
        return values, Declared()

    shown = column.shown().dropna()
    spellings = shown.value_counts()
    if spellings.index.str.lower().isin(TRUTH).any():
        return values, Declared(words={float(values[row]): word for row, word in shown.drop_duplicates().items()})
    # Codes such as 1.1 and 1.10 stay text, from which a fit can still take either the numbers or the levels.
    recurring = shown[shown.isin(spellings.index[spellings > 1])].drop_duplicates()
    if values[recurring.index].duplicated().any() and is_category(column.values(category=True)):
        return shown.reindex(values.index), Declared()
    return values, Declared()
