"""Files whose columns have types of their own: SPSS, Stata, SAS and Parquet."""

import codecs
import re
import warnings
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from pipeline.core import limits
from pipeline.core.errors import InputError
from pipeline.tables.contents import Contents
from pipeline.tables.declared import Declared
from pipeline.tables.digits import DecimalMark
from pipeline.tables.formats.data_frame import frame_contents, numbered
from pipeline.tables.formats.dates import as_dates
from pipeline.tables.formats.detect import Format, unreadable
from pipeline.tables.formats.encodings import find_encoding
from pipeline.tables.formats.spss_weight import weight_among_numbers
from pipeline.tables.names import name_key, tidy_name
from pipeline.tables.notes import Note
from pipeline.tables.precision import has_long_numbers
from pipeline.tables.reading import Reading, flag_with

_BYTES = "ISO-8859-1"
"""Gives each byte as one character, so that the text can be decoded afterwards as that of a text file is."""
_FIRST_STATA_IN_UTF8 = 118
_XPT_RECORD = 80


@dataclass(frozen=True)
class _Variable:
    """One column, as ReadStat gives it."""

    cells: pd.Series
    declared: Declared
    display: str
    """Its format, such as %tm."""
    is_text: bool

    def with_text(self, change: Callable[[str], str]) -> "_Variable":
        """The same, with every name, cell and label passed through `change`."""

        def changed(value: Any) -> Any:
            return change(value) if isinstance(value, str) else value

        cells = self.cells
        if self.is_text:
            cells = cells.map({text: change(text) for text in cells.dropna().unique()})
        declared = Declared(
            labels={changed(code): change(label) for code, label in self.declared.labels.items()},
            missing=tuple((changed(low), changed(high)) for low, high in self.declared.missing),
        )
        return replace(self, cells=cells.rename(changed(cells.name)), declared=declared)


def read_statistical(path: Path, format_: Format, reading: Reading, wanted: Collection[str]) -> Contents:
    """`wanted` are names that the file is expected to hold; they help to find its encoding."""
    try:
        if format_ is Format.parquet:
            return frame_contents(_read_parquet(path).iloc[: reading.last_row], reading)
        variables, guessed_encoding = _decoded(path, format_, reading, wanted)
        notes = _notes_on_weighting(path, variables) if format_ is Format.sav else ()
    except InputError:
        raise
    except Exception as error:  # the libraries raise errors of many kinds for a damaged file
        is_about_text = any(word in str(error).lower() for word in ("encoding", "character set", "codec"))
        if is_about_text and format_ is not Format.parquet:
            remedy = f"Name its encoding, as in {flag_with('encoding', 'latin1')}."
            raise InputError(f"The text in {path} cannot be decoded ({error}). {remedy}") from None
        raise unreadable(path, format_, error) from None

    variables = [_with_dates(variable, format_, reading) for variable in variables]
    cells = numbered(pd.DataFrame({variable.cells.name: variable.cells for variable in variables}))
    declared = {name: variable.declared for name, variable in zip(cells.columns, variables, strict=True)}
    return Contents(cells, DecimalMark(reading.decimal), guessed_encoding, declared=declared, notes=notes)


def _read_parquet(path: Path) -> pd.DataFrame:
    from pyarrow import parquet, types

    with parquet.ParquetFile(path, page_checksum_verification=True) as file:
        limits.check_table(file.metadata.num_rows, len(file.schema_arrow), str(path))
        table = file.read()
    frame = table.to_pandas()
    for name, column in zip(table.column_names, table.columns, strict=True):
        # Whole numbers with gaps would become floats.
        if types.is_integer(column.type) and column.null_count and name in frame and has_long_numbers(frame[name]):
            frame[name] = pd.arrays.ArrowExtensionArray(column)
    named_levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    return frame.reset_index(named_levels) if named_levels else frame


def _decoded(
    path: Path, format_: Format, reading: Reading, wanted: Collection[str]
) -> tuple[list[_Variable], str | None]:
    """The variables, and the encoding of their text if that is a guess."""
    encoding = reading.encoding
    if format_ is Format.por:  # it holds a table of its own characters
        return _read(path, format_, reading, None), None
    if encoding and not _python_knows(encoding):  # a name of the iconv library, such as WINDOWS-874
        return _read(path, format_, reading, encoding), None
    if not encoding and _declares_encoding(path, format_):
        try:
            return _read(path, format_, reading, None), None
        except UnicodeDecodeError:
            pass  # the declaration is wrong

    variables, is_guess = _read(path, format_, reading, _BYTES), False
    if not encoding:
        encoding, is_guess = find_encoding("\n".join(_texts_in(variables)).encode(_BYTES), wanted)

    def decode(text: str) -> str:
        """A character that was cut in two by the width of its column is dropped."""
        return codecs.getincrementaldecoder(encoding)().decode(text.encode(_BYTES))

    return [variable.with_text(decode) for variable in variables], encoding if is_guess else None


def _python_knows(encoding: str) -> bool:
    try:
        codecs.lookup(encoding)
    except LookupError:
        return False
    return True


def _declares_encoding(path: Path, format_: Format) -> bool:
    if format_ is not Format.dta:
        return format_ is not Format.xpt
    with path.open("rb") as file:
        release = re.search(rb"<release>(\d+)", file.read(40))
    return release is not None and int(release[1]) >= _FIRST_STATA_IN_UTF8


def _texts_in(variables: list[_Variable]) -> list[str]:
    texts: list[str] = []

    def collect(text: str) -> str:
        texts.append(text)
        return text

    for variable in variables:
        variable.with_text(collect)
    return texts


def _read(path: Path, format_: Format, reading: Reading, encoding: str | None) -> list[_Variable]:
    import pyreadstat

    read = {
        Format.sav: pyreadstat.read_sav,
        Format.por: pyreadstat.read_por,
        Format.dta: pyreadstat.read_dta,
        Format.sas7bdat: pyreadstat.read_sas7bdat,
        Format.xpt: pyreadstat.read_xport,
    }[format_]
    options: dict[str, object] = {"encoding": encoding} if encoding else {}
    if format_ is Format.sav:
        options["user_missing"] = True  # keeps the codes, to be counted; Stata's .a and SAS's .A come as NaN
    if format_ is Format.xpt and path.stat().st_size % _XPT_RECORD:
        raise ValueError("it is cut short")  # the format does not say how many rows there should be

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about duplicated names, which it makes distinct
        _, described = read(str(path), metadataonly=True, **options)
        limits.check_table(described.number_rows or 0, described.number_columns, str(path))
        frame, metadata = read(str(path), row_limit=reading.last_row or 0, **options)
    limits.check_table(len(frame), frame.shape[1], str(path))
    if not reading.last_row and len(frame) < (described.number_rows or 0):
        raise ValueError("it is cut short")

    variables = []
    for name, cells in frame.items():
        labels = metadata.variable_value_labels.get(name, {})
        if cells.dtype.kind in "iuf":  # the labels of Stata's missing values come under the letters a to z
            labels = {float(code): label for code, label in labels.items() if not isinstance(code, str)}
        missing = tuple((ends["lo"], ends["hi"]) for ends in metadata.missing_ranges.get(name, []))
        display = metadata.original_variable_types.get(name) or ""
        is_text = metadata.readstat_variable_types[name] == "string"
        variables.append(_Variable(cells, Declared(labels, missing), display, is_text))
    return variables


def _with_dates(variable: _Variable, format_: Format, reading: Reading) -> _Variable:
    """A column that the file shows as dates, as dates. Under `codes` it keeps the stored numbers."""
    cells = variable.cells
    if cells.dtype.kind not in "iuf" or name_key(tidy_name(str(cells.name))) in map(name_key, reading.codes):
        return variable
    if as_dates(cells.iloc[:0], variable.display, format_) is None:
        return variable
    dates = as_dates(variable.declared.without_missing(cells, (), []), variable.display, format_)
    return replace(variable, cells=dates, declared=Declared(counts_periods=True))


def _notes_on_weighting(path: Path, variables: list[_Variable]) -> tuple[Note, ...]:
    position = weight_among_numbers(path)
    if position is None:
        return ()
    name = [variable.cells.name for variable in variables if not variable.is_text][position]
    message = (
        f"The file was saved with WEIGHT BY {name}, so SPSS counts each row {name} times. Here each row counts once. "
        f"For SPSS's results, repeat each row as often as {name} says; weights does not do that."
    )
    return (Note(message, warning=True),)
