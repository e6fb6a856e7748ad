"""Files whose columns have types of their own: SPSS, Stata, SAS and Parquet."""

import warnings
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from pipeline.core import limits
from pipeline.core.errors import InputError
from pipeline.tables.contents import Contents
from pipeline.tables.declared import Declared
from pipeline.tables.digits import DecimalMark
from pipeline.tables.formats.data_frame import frame_contents, numbered
from pipeline.tables.formats.detect import Format, unreadable
from pipeline.tables.names import tidy_name
from pipeline.tables.reading import Code, Reading, flag_with

_FALLBACK_ENCODING = "cp1252"
"""For the formats that do not say how their text is encoded."""
_XPT_RECORD = 80


def read_statistical(path: Path, format_: Format, reading: Reading) -> Contents:
    try:
        if format_ is Format.parquet:
            return frame_contents(_read_parquet(path).iloc[: reading.last_row], reading)
        try:
            return _read_with_readstat(path, format_, reading, reading.encoding)
        except UnicodeDecodeError:
            if reading.encoding:
                raise
            return _read_with_readstat(path, format_, reading, _FALLBACK_ENCODING)
    except InputError:
        raise
    except Exception as error:  # the libraries raise errors of many kinds for a damaged file
        is_about_text = any(word in str(error).lower() for word in ("encoding", "character set", "codec"))
        if is_about_text and format_ is not Format.parquet:
            remedy = f"Name its encoding, as in {flag_with('encoding', 'latin1')}."
            raise InputError(f"The text in {path} cannot be decoded ({error}). {remedy}") from None
        raise unreadable(path, format_, error) from None


def _read_parquet(path: Path) -> pd.DataFrame:
    from pyarrow import parquet

    with parquet.ParquetFile(path, page_checksum_verification=True) as file:
        limits.check_table(file.metadata.num_rows, len(file.schema_arrow), str(path))
        frame = file.read().to_pandas()
    named_levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    return frame.reset_index(named_levels) if named_levels else frame


def _read_with_readstat(path: Path, format_: Format, reading: Reading, encoding: str | None) -> Contents:
    import pyreadstat

    read = {
        Format.sav: pyreadstat.read_sav,
        Format.por: pyreadstat.read_por,
        Format.dta: pyreadstat.read_dta,
        Format.sas7bdat: pyreadstat.read_sas7bdat,
        Format.xpt: pyreadstat.read_xport,
    }[format_]
    options: dict[str, object] = {}
    if encoding and format_ is not Format.por:
        options["encoding"] = encoding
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

    declared = {
        tidy_name(name): Declared(
            labels=_labels_of(frame[name], metadata.variable_value_labels.get(name, {})),
            missing=tuple((ends["lo"], ends["hi"]) for ends in metadata.missing_ranges.get(name, [])),
        )
        for name in frame
    }
    guessed = None if encoding == reading.encoding else encoding
    return Contents(numbered(frame), DecimalMark(reading.decimal), guessed, declared=declared)


def _labels_of(column: pd.Series, labels: Mapping[Code, str]) -> dict[Code, str]:
    """Without those of Stata's missing values, which come under the letters a to z."""
    if column.dtype.kind in "iuf":
        return {float(code): label for code, label in labels.items() if not isinstance(code, str)}
    return dict(labels)
