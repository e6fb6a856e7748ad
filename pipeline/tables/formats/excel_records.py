"""The marks of a sheet in Excel's binary formats. calamine reads the values, but takes an error for an empty cell.

Both formats are sequences of numbered records, described in Microsoft's [MS-XLS] and [MS-XLSB].
"""

from collections.abc import Iterator
from pathlib import Path
from struct import iter_unpack, unpack_from
from xml.etree import ElementTree
from zipfile import ZipFile

from pipeline.tables.formats.marks import Merge, SheetMarks, Stored, percent_styles

_ERRORS = {0x00: "#NULL!", 0x07: "#DIV/0!", 0x0F: "#VALUE!", 0x17: "#REF!", 0x1D: "#NAME?", 0x24: "#NUM!", 0x2A: "#N/A"}

_XLS_FORMULA, _XLS_END, _XLS_SHEET, _XLS_MERGES = 0x0006, 0x000A, 0x0085, 0x00E5
_XLS_BOOLEAN_OR_ERROR, _XLS_ROW, _XLS_BEGIN = 0x0205, 0x0208, 0x0809
_XLS_NUMBER, _XLS_SHORT_NUMBER, _XLS_SHORT_NUMBERS, _XLS_STYLE, _XLS_FORMAT = 0x0203, 0x027E, 0x00BD, 0x00E0, 0x041E
_XLS_ROW_IS_HIDDEN = 0x20
_XLS_RESULT_IS_ERROR, _XLS_RESULT_IS_EMPTY = 2, 3

_XLSB_ROW, _XLSB_ERROR, _XLSB_NUMBER_FORMULA, _XLSB_ERROR_FORMULA, _XLSB_SHEET, _XLSB_MERGE = 0, 3, 9, 11, 156, 176
_XLSB_FORMAT, _XLSB_STYLE, _XLSB_CELL_STYLES = 44, 47, 617
_XLSB_FILLED_CELLS = range(2, 12)
_XLSB_ROW_IS_HIDDEN = 0x10

_LAST_SECTOR = 0xFFFFFFFA
_SMALL_STREAM, _SMALL_SECTOR = 4096, 64


def xls_marks(path: Path) -> list[SheetMarks]:
    """In the order of the sheets."""
    stream = _workbook_stream(path.read_bytes())
    starts, styles, formats = [], [], {}
    for kind, data in _xls_records(stream, 0):
        if kind == _XLS_SHEET:
            starts.append(unpack_from("<I", data)[0])
        elif kind == _XLS_STYLE:
            styles.append(unpack_from("<H", data, 2)[0])
        elif kind == _XLS_FORMAT:  # its text has one byte or two for a character, and only ASCII matters
            formats[unpack_from("<H", data)[0]] = data[3:].replace(b"\0", b"").decode("latin-1")
    return [_xls_sheet(stream, start, percent_styles(styles, formats)) for start in starts]


def _xls_sheet(stream: bytes, start: int, percent: set[int]) -> SheetMarks:
    marks = SheetMarks()
    are_empty = []
    for kind, data in _xls_records(stream, start):
        if kind in (_XLS_NUMBER, _XLS_SHORT_NUMBER, _XLS_SHORT_NUMBERS, _XLS_FORMULA):
            row, first = unpack_from("<2H", data)
            styles = iter_unpack("<H4x", data[4:-2] if kind == _XLS_SHORT_NUMBERS else data[4:10])
            for column, (style,) in enumerate(styles, first):
                if style in percent:
                    marks.percentages[column].add(row + 1)
        if kind == _XLS_ROW and data[12] & _XLS_ROW_IS_HIDDEN:
            marks.hidden_rows.add(unpack_from("<H", data)[0] + 1)
        elif kind == _XLS_MERGES:
            for top, bottom, left, right in iter_unpack("<4H", data[2:]):
                marks.merges.append(Merge(top + 1, left, bottom + 1, right))
        elif kind == _XLS_BOOLEAN_OR_ERROR and data[7]:
            row, column = unpack_from("<2H", data)
            marks.texts[row + 1][column] = _ERRORS.get(data[6], "#VALUE!")
        elif kind == _XLS_FORMULA:
            row, column, _, result = unpack_from("<3H8s", data)
            result_kind = result[0] if result.endswith(b"\xff\xff") else None  # None for a number
            if result_kind == _XLS_RESULT_IS_ERROR:
                marks.texts[row + 1][column] = _ERRORS.get(result[2], "#VALUE!")
            are_empty.append(result_kind == _XLS_RESULT_IS_EMPTY)
            marks.add_formula(row + 1, column, Stored.zero if are_empty[-1] or not any(result) else Stored.result)
    marks.is_uncalculated = all(are_empty)
    return marks


def _xls_records(stream: bytes, position: int) -> Iterator[tuple[int, bytes]]:
    """Those of the part that begins at `position`, without the records of the charts inside it."""
    depth = 0
    while True:
        kind, size = unpack_from("<2H", stream, position)
        if kind == _XLS_BEGIN:
            depth += 1
        elif kind == _XLS_END:
            depth -= 1
        if depth <= 0:
            return
        if depth == 1:
            yield kind, stream[position + 4 : position + 4 + size]
        position += 4 + size


def _workbook_stream(content: bytes) -> bytes:
    """An .xls file is a small file system, [MS-CFB], in which a table gives each sector's successor."""
    size = 1 << unpack_from("<H", content, 30)[0]
    sectors = content[size:]
    directory_start, _, _, small_table_start, _, next_index, index_count = unpack_from("<7I", content, 48)
    table_sectors = _integers(content[76:512])
    for _ in range(min(index_count, len(sectors) // size)):
        *more, next_index = _integers(sectors[next_index * size : (next_index + 1) * size])
        table_sectors += more
    table = _integers(b"".join(sectors[at * size : (at + 1) * size] for at in table_sectors if at <= _LAST_SECTOR))

    entries = list(iter_unpack("<64s52xII4x", _chain(sectors, size, table, directory_start)))
    for name, start, length in entries:
        if name.decode("utf-16-le", "replace").partition("\0")[0].lower() in ("workbook", "book"):
            if length >= _SMALL_STREAM:
                return _chain(sectors, size, table, start)
            small_sectors = _chain(sectors, size, table, entries[0][1])
            small_table = _integers(_chain(sectors, size, table, small_table_start))
            return _chain(small_sectors, _SMALL_SECTOR, small_table, start)
    raise ValueError("it holds no workbook")


def _integers(content: bytes) -> list[int]:
    return [integer for (integer,) in iter_unpack("<I", content)]


def _chain(sectors: bytes, size: int, successors: list[int], at: int) -> bytes:
    parts: list[bytes] = []
    while at <= _LAST_SECTOR:
        if len(parts) > len(successors):
            raise ValueError("its sectors form a loop")
        parts.append(sectors[at * size : (at + 1) * size])
        at = successors[at]
    return b"".join(parts)


def xlsb_marks(path: Path) -> list[SheetMarks]:
    """In the order of the sheets."""
    with ZipFile(path) as archive:
        relations = ElementTree.fromstring(archive.read("xl/_rels/workbook.bin.rels"))
        targets = {relation.get("Id"): relation.get("Target", "").removeprefix("/xl/") for relation in relations}
        sheets, percent = [], _xlsb_percent_styles(archive)
        for kind, data in _xlsb_records(archive.read("xl/workbook.bin")):
            if kind == _XLSB_SHEET:
                length = unpack_from("<I", data, 8)[0]
                relation = data[12 : 12 + 2 * length].decode("utf-16-le")
                sheets.append(_xlsb_sheet(archive.read(f"xl/{targets[relation]}"), percent))
    return sheets


def _xlsb_percent_styles(archive: ZipFile) -> set[int]:
    if "xl/styles.bin" not in archive.namelist():
        return set()
    styles: list[int] = []
    formats = {}
    for kind, data in _xlsb_records(archive.read("xl/styles.bin")):
        if kind == _XLSB_FORMAT:
            formats[unpack_from("<H", data)[0]] = data[6:].decode("utf-16-le", "replace")
        elif kind == _XLSB_CELL_STYLES:  # those before it are the named styles, to which no cell refers
            styles = []
        elif kind == _XLSB_STYLE:
            styles.append(unpack_from("<H", data, 2)[0])
    return percent_styles(styles, formats)


def _xlsb_sheet(content: bytes, percent: set[int]) -> SheetMarks:
    marks, row = SheetMarks(), 0
    for kind, data in _xlsb_records(content):
        if kind == _XLSB_ROW:
            row = unpack_from("<I", data)[0] + 1
            if data[11] & _XLSB_ROW_IS_HIDDEN:
                marks.hidden_rows.add(row)
        elif kind == _XLSB_MERGE:
            top, bottom, left, right = unpack_from("<4I", data)
            marks.merges.append(Merge(top + 1, left, bottom + 1, right))
        elif kind in _XLSB_FILLED_CELLS:
            column, style = unpack_from("<IH", data)
            if style in percent:
                marks.percentages[column].add(row)
            marks.height, marks.width = max(marks.height, row), max(marks.width, column + 1)
            if kind in (_XLSB_ERROR, _XLSB_ERROR_FORMULA):
                marks.texts[row][column] = _ERRORS.get(data[8], "#VALUE!")
            elif kind == _XLSB_NUMBER_FORMULA:
                marks.add_formula(row, column, Stored.result if any(data[8:16]) else Stored.zero)
    return marks


def _xlsb_records(content: bytes) -> Iterator[tuple[int, bytes]]:
    position = 0
    while position < len(content):
        kind, position = _varying_integer(content, position)
        size, position = _varying_integer(content, position)
        yield kind, content[position : position + size]
        position += size


def _varying_integer(content: bytes, position: int) -> tuple[int, int]:
    """The integer and the position after it. Each byte gives seven bits, and its top bit says that more follow."""
    integer = 0
    for count, byte in enumerate(content[position : position + 4]):
        integer |= (byte & 0x7F) << (7 * count)
        if byte < 0x80:
            return integer, position + count + 1
    raise ValueError("a record is cut short")
