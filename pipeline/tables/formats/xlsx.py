"""An .xlsx workbook. openpyxl streams the values; it gives the marks only by holding every cell in memory."""

import warnings
from collections.abc import Iterator, Sequence
from io import BytesIO
from pathlib import Path
from xml.etree import ElementTree
from zipfile import ZipFile

from pipeline.tables.formats.marks import Merge, SheetMarks, Stored, percent_styles

_TRUE = ("1", "true")


class XlsxBook:
    def __init__(self, path: Path) -> None:
        from openpyxl import load_workbook

        self._content = path.read_bytes()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions
            self._book = load_workbook(BytesIO(self._content), read_only=True, data_only=True)
        self.titles: list[str] = [sheet.title for sheet in self._book.worksheets]

    def values(self, title: str) -> Iterator[Sequence[object]]:
        sheet = self._book[title]
        sheet.reset_dimensions()  # some writers declare a wrong size
        return sheet.iter_rows(values_only=True)

    def marks(self, title: str) -> SheetMarks:
        from openpyxl.utils import range_boundaries

        marks = SheetMarks()
        with ZipFile(BytesIO(self._content)) as archive:
            marks.is_uncalculated = _awaits_calculation(archive)
            row, percent = 0, _percent_styles(archive)
            # openpyxl has no public name for the part of the archive that holds a sheet.
            for _, element in ElementTree.iterparse(archive.open(self._book[title]._worksheet_path)):
                if element.tag.endswith("}row"):
                    row = int(element.get("r", row + 1))
                    if element.get("hidden") in _TRUE:
                        marks.hidden_rows.add(row)
                    _mark_formulas(marks, row, element)
                    if percent:
                        for column, cell in _with_columns(element):
                            if int(cell.get("s", 0)) in percent:
                                marks.percentages[column].add(row)
                    element.clear()
                elif element.tag.endswith("}mergeCell"):
                    left, top, right, bottom = range_boundaries(element.get("ref"))
                    marks.merges.append(Merge(top, left - 1, bottom, right - 1))
        return marks


def _awaits_calculation(archive: ZipFile) -> bool:
    """A program that cannot calculate asks the spreadsheet to do so when the file is opened."""
    if "xl/workbook.xml" not in archive.namelist():
        return False
    settings = ElementTree.fromstring(archive.read("xl/workbook.xml")).find("{*}calcPr")
    if settings is None:
        return True
    return settings.get("fullCalcOnLoad") in _TRUE or settings.get("calcOnSave") in ("0", "false")


def _percent_styles(archive: ZipFile) -> set[int]:
    if "xl/styles.xml" not in archive.namelist():
        return set()
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    custom = {int(one.get("numFmtId", 0)): one.get("formatCode", "") for one in styles.iterfind("{*}numFmts/{*}numFmt")}
    return percent_styles([int(style.get("numFmtId", 0)) for style in styles.iterfind("{*}cellXfs/{*}xf")], custom)


def _with_columns(cells: ElementTree.Element) -> Iterator[tuple[int, ElementTree.Element]]:
    """The cells of a row, each with its column. A cell need not say where it is."""
    from openpyxl.utils import coordinate_to_tuple

    column = -1
    for cell in cells:
        reference = cell.get("r")
        column = coordinate_to_tuple(reference)[1] - 1 if reference else column + 1
        yield column, cell


def _mark_formulas(marks: SheetMarks, row: int, cells: ElementTree.Element) -> None:
    namespace = cells.tag.removesuffix("row")
    if next(cells.iter(f"{namespace}f"), None) is None:
        return
    for column, cell in _with_columns(cells):
        formula = cell.find(f"{namespace}f")
        if formula is None:
            continue
        result, kind = cell.findtext(f"{namespace}v"), cell.get("t", "n")
        if not result and kind == "n":
            stored = Stored.nothing
        elif (not result and kind == "str") or (result in ("0", "0.0") and kind == "n"):
            stored = Stored.zero
        else:
            stored = Stored.result
        marks.add_formula(row, column, stored, f"={formula.text or ''}")
