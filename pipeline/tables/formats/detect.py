"""Tells a file's format from its content, since a name such as data.xls often hides plain text."""

import re
import zipfile
from enum import Enum
from pathlib import Path

from pipeline.core import limits
from pipeline.core.errors import InputError


class Format(Enum):
    """The value is the format's name in messages."""

    text = "text"
    xlsx = ".xlsx"
    xlsb = ".xlsb"
    xls = ".xls"
    ods = ".ods"
    sav = "SPSS"
    por = "SPSS portable"
    dta = "Stata"
    sas7bdat = "SAS"
    xpt = "SAS transport"
    parquet = "Parquet"


_SIGNATURES = {
    rb"\xd0\xcf\x11\xe0": Format.xls,
    rb"\$FL[23]@|\$FL[23].{60}(\x02|\x03|\x00)\x00\x00": Format.sav,
    rb".{40}ASCII SPSS PORT FILE|.{455,470}SPSSPORT": Format.por,
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01[\x00\x01]": Format.dta,
    rb"\x00{12}\xc2\xea\x81\x60": Format.sas7bdat,
    rb"HEADER RECORD\*{7}LIB": Format.xpt,
    rb"PAR1[\x00-\x08\x15-\x19]": Format.parquet,
}
_PACKED = "is a compressed archive. Unpack it, and give the file that is inside."
_NOT_TABLES = {
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": (
        f"{_PACKED} If it is R's .rds or .RData, save the data frame with write.csv."
    ),
    rb"RD[XA][23]\n|X\n\x00\x00": "holds R objects. Save the data frame with write.csv.",
    rb"\*\*COMPRESSED\*\*": "was written by SAS's PROC CPORT. Save it as .sas7bdat or CSV.",
    rb"%PDF|\x89PNG|\xff\xd8\xff|SQLite format|ARROW1|\x89HDF|\x80[\x02-\x05]\x95": (
        "is not a table in a format that stressfit reads. Save the data as CSV or .xlsx."
    ),
    rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype html|html[ >]|table[ >])": (
        "is HTML or XML. Open it in a spreadsheet, and save it as CSV or .xlsx."
    ),
}
_ZIP_MEMBERS = {"xl/workbook.bin": Format.xlsb, "content.xml": Format.ods, "[Content_Types].xml": Format.xlsx}
_SUFFIXES = {
    ".sav": Format.sav,
    ".zsav": Format.sav,
    ".dta": Format.dta,
    ".sas7bdat": Format.sas7bdat,
    ".xpt": Format.xpt,
    ".parquet": Format.parquet,
    ".xlsx": Format.xlsx,
    ".xlsb": Format.xlsb,
    ".xls": Format.xls,
    ".ods": Format.ods,
}


def detect_format(path: Path) -> Format:
    try:
        limits.check(path.stat().st_size, limits.FILE_BYTES, f"bytes in {path}", "Save only the columns you need.")
        with path.open("rb") as file:
            start = file.read(512)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if start.startswith(b"PK\x03\x04"):
        return _format_of_zip(path)
    for signature, format_ in _SIGNATURES.items():
        if re.match(signature, start, re.DOTALL):
            return format_
    for signature, explanation in _NOT_TABLES.items():
        if re.match(signature, start):
            raise InputError(f"{path} {explanation}")
    # Text, even in UTF-16, has none of these control characters side by side.
    if path.suffix.lower() in _SUFFIXES and re.search(rb"[\x00-\x02]{4}", start):
        raise unreadable(path, _SUFFIXES[path.suffix.lower()], "it does not begin as one")
    return Format.text


def _format_of_zip(path: Path) -> Format:
    try:
        with zipfile.ZipFile(path) as archive:
            sizes = {member.filename: member.file_size for member in archive.infolist()}
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError) as error:
        raise unreadable(path, _SUFFIXES.get(path.suffix.lower(), Format.xlsx), error) from None
    limits.check(sum(sizes.values()), limits.FILE_BYTES, f"bytes in {path} once unpacked", "Save the sheet as CSV.")
    for member, format_ in _ZIP_MEMBERS.items():
        if member in sizes:
            return format_
    if path.suffix.lower() in _SUFFIXES:
        raise unreadable(path, _SUFFIXES[path.suffix.lower()], "a part is missing")
    raise InputError(f"{path} {_PACKED}")


def unreadable(path: Path, format_: Format, cause: object) -> InputError:
    reason = " ".join(str(cause).split())[:200]
    return InputError(
        f"{path} is not a readable {format_.value} file ({reason}). It is damaged, or has a password. Save it again "
        "without one, or as CSV."
    )
