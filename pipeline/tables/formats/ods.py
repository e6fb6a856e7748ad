"""The marks of a sheet in an OpenDocument spreadsheet, which calamine does not give."""

from pathlib import Path
from xml.etree import ElementTree
from zipfile import ZipFile

from pipeline.core import limits
from pipeline.tables.formats.marks import Merge, SheetMarks, Stored

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"


def ods_marks(path: Path) -> dict[str, SheetMarks]:
    """By the title of the sheet."""
    sheets = {}
    with ZipFile(path) as archive:
        # LibreOffice, OpenOffice and MicrosoftOffice name themselves as the generator.
        is_calculated = "meta.xml" in archive.namelist() and b"Office" in archive.read("meta.xml")
        marks, row = SheetMarks(), 1
        for _, element in ElementTree.iterparse(archive.open("content.xml")):
            if element.tag == f"{_TABLE}table-row":
                repeats = int(element.get(f"{_TABLE}number-rows-repeated", 1))
                _mark_rows(marks, range(row, row + repeats), element)
                row += repeats
                element.clear()
            elif element.tag == f"{_TABLE}table":
                marks.is_uncalculated = not is_calculated
                sheets[element.get(f"{_TABLE}name", "")] = marks
                marks, row = SheetMarks(), 1
    return sheets


def _mark_rows(marks: SheetMarks, rows: range, cells: ElementTree.Element) -> None:
    """The format writes equal rows, and equal cells in a row, only once."""
    start, is_filled = 0, False
    for cell in cells:
        columns = range(start, start + int(cell.get(f"{_TABLE}number-columns-repeated", 1)))
        start = columns.stop
        if len(cell) or f"{_OFFICE}value-type" in cell.attrib or f"{_TABLE}formula" in cell.attrib:
            is_filled = True
            marks.height, marks.width = rows[-1], max(marks.width, columns.stop)
            limits.check_sheet(marks.height, marks.width)
            for row in rows:
                for column in columns:
                    _mark_cell(marks, row, column, cell)
    if is_filled and cells.get(f"{_TABLE}visibility") in ("collapse", "filter"):
        marks.hidden_rows.update(rows)


def _mark_cell(marks: SheetMarks, row: int, column: int, cell: ElementTree.Element) -> None:
    height = int(cell.get(f"{_TABLE}number-rows-spanned", 1))
    width = int(cell.get(f"{_TABLE}number-columns-spanned", 1))
    if height > 1 or width > 1:
        marks.merges.append(Merge(row, column, row + height - 1, column + width - 1))

    if cell.get(f"{_OFFICE}value-type") == "percentage":
        marks.percentages[column].add(row)

    formula = cell.get(f"{_TABLE}formula")
    shown = "".join(cell.itertext())
    if cell.get(f"{_CALC}value-type") == "error" or (formula and shown.startswith(("#", "Err:"))):
        marks.texts[row][column] = shown or "#VALUE!"
    elif formula:
        number = cell.get(f"{_OFFICE}value")
        has_result = len(cell) or any(name.startswith(_OFFICE) and name.endswith("value") for name in cell.attrib)
        if not has_result:
            stored = Stored.nothing
        elif number is not None and float(number) == 0:
            stored = Stored.zero
        else:
            stored = Stored.result
        marks.add_formula(row, column, stored, formula.removeprefix("of:"))
