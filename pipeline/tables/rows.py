"""A CSV, TSV or .xlsx file as numbered rows of text."""

import codecs
import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from pipeline.core import limits
from pipeline.core.errors import InputError
from pipeline.tables.names import matches, tidy_name  # noqa: F401
from pipeline.tables.reading import Reading, flag
from pipeline.tables.sheets import sheet_rows

Row = tuple[int, list[str]]
"""The row's number as an editor or a spreadsheet shows it, and its cells."""
HEAD = 200
"""Rows from which the layout is judged."""
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp874", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp1258"),
    *("cp932", "gbk", "cp949", "cp950", "mac_roman", "cp850"),
)


@dataclass(frozen=True)
class Rows:
    rows: Iterator[Row]
    delimiter: str | None = None
    """None for a spreadsheet."""
    guessed_encoding: str | None = None


def open_rows(path: Path, reading: Reading, wanted: Collection[str]) -> Rows:
    """`wanted` are names that the header is expected to hold; they decide where the file alone cannot."""
    try:
        limits.check(path.stat().st_size, limits.FILE_BYTES, f"bytes in {path}", "Save only the columns you need.")
        with path.open("rb") as file:
            start = file.read(8)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if start.startswith(b"PK\x03\x04"):
        return Rows(sheet_rows(path, reading.sheet, lambda cells: matches(cells, wanted), HEAD))
    if start.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"PAR1", b"%PDF")):
        raise InputError(f"{path} is not a CSV, TSV or .xlsx file. Save it as one of those, without a password.")
    encoding, guessed = (reading.encoding, False) if reading.encoding else _encoding(path, start, wanted)
    head = "".join(islice(_lines(path, encoding), HEAD))
    declared = re.match(r'"?sep=(.)"?\r?$', head, re.MULTILINE | re.IGNORECASE)
    delimiter = reading.delimiter or (declared[1] if declared else _delimiter(head, wanted))
    rows = _text_rows(path, encoding, delimiter)
    return Rows(islice(rows, bool(declared), None), delimiter, encoding if guessed else None)


def _encoding(path: Path, start: bytes, wanted: Collection[str]) -> tuple[str, bool]:
    """The encoding, and whether it is a guess. A wrong guess can garble a label, but never a number."""
    for mark, encoding in MARKS.items():
        if start.startswith(mark):
            return encoding, False
    content = path.read_bytes()
    if 10 * content[:4000].count(0) > len(content[:4000]):
        return "utf-16-le" if content[1:4000:2].count(0) > content[:4000:2].count(0) else "utf-16-be", False
    with suppress(UnicodeDecodeError):
        if not content.isascii():
            content.decode("utf-8")
        return "utf-8", False
    from charset_normalizer import from_bytes

    foreign = b"\n".join(islice((line for line in io.BytesIO(content) if not line.isascii()), 2000))
    readable = {}
    for page in CODE_PAGES:
        with suppress(UnicodeDecodeError):
            readable[page] = unicodedata.normalize("NFC", foreign.decode(page))
    names = [name for name in wanted if not name.isascii()]
    for page, text in readable.items():
        if names and all(name in text for name in names):
            return page, False
    # A few accents say too little for a statistical guess, and Western files are the most common.
    if "cp1252" in readable and not re.search(rb"[\x80-\xff]{3}", foreign):
        return "cp1252", True
    best = from_bytes(foreign, cp_isolation=list(readable)).best()
    return best.encoding if best else "latin-1", True


def _lines(path: Path, encoding: str) -> Iterator[str]:
    try:
        with path.open(encoding=encoding, newline="") as file:
            for line in file:
                yield line.lstrip("\ufeff").rstrip("\x1a")
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}. Try utf-8, utf-16, cp1252 or cp874.") from None
    except UnicodeError:
        raise InputError(
            f"{path} is not {encoding} text. Name its encoding with {flag('encoding', 'cp1252')}."
        ) from None


def _delimiter(head: str, wanted: Collection[str]) -> str:
    """The one that shows the wanted names, and then the one that gives most rows the same width."""

    def merit(delimiter: str) -> tuple[int, int]:
        try:
            rows = list(csv.reader(io.StringIO(head, newline=""), delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return -1, 0
        widths = Counter(len(row) for row in rows if len(row) > 1 and delimiter != " ")
        return max((matches(row, wanted) for row in rows), default=0), max(widths.values(), default=0)

    # On a tie the comma loses, since it is also a decimal mark.
    best = max("\t;|, ", key=merit)
    return best if merit(best) > (0, 0) else ","


def _text_rows(path: Path, encoding: str, delimiter: str) -> Iterator[Row]:
    reader, number = csv.reader(_lines(path, encoding), delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            if reader.line_num > number + 1 and any(
                cell.count(delimiter) > len(cells) and "\n" in cell for cell in cells
            ):
                raise csv.Error("a quotation mark swallows the rows after it")
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"Row {number} of {path} cannot be read: {error}. Check its quotation marks.") from None
