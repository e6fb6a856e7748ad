"""A sheet of a workbook as numbered rows of text, whatever the workbook's format."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Protocol

from pipeline.core import limits
from pipeline.core.errors import InputError, unknown
from pipeline.tables.contents import HEAD, Grid, Row
from pipeline.tables.formats.detect import Format, unreadable
from pipeline.tables.formats.excel_records import xls_marks, xlsb_marks
from pipeline.tables.formats.marks import Merge, SheetMarks
from pipeline.tables.formats.ods import ods_marks
from pipeline.tables.formats.xlsx import XlsxBook
from pipeline.tables.names import matches
from pipeline.tables.notes import Note
from pipeline.tables.reading import Reading, flag, flag_with

SPREADSHEETS = (Format.xlsx, Format.xlsb, Format.xls, Format.ods)


class Book(Protocol):
    titles: list[str]

    def values(self, title: str) -> Iterator[Sequence[object]]:
        """Every row from the first, each from column A."""

    def marks(self, title: str) -> SheetMarks: ...


class CalamineBook:
    """An .xls, .xlsb or .ods workbook."""

    def __init__(self, path: Path, format_: Format) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum

        # The marks come first, since calamine sets memory aside for the whole rectangle of a sheet.
        if format_ is Format.ods:
            marks = list(ods_marks(path).values())
        else:
            marks = xls_marks(path) if format_ is Format.xls else xlsb_marks(path)
        for sheet in marks:
            limits.check_sheet(sheet.height, sheet.width)
        with path.open("rb") as file:  # given a path, calamine would go by its suffix
            self._book = CalamineWorkbook.from_filelike(file)
        self._marks = dict(zip(self._book.sheet_names, marks, strict=True))
        self.titles = [sheet.name for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]

    def values(self, title: str) -> Iterator[Sequence[object]]:
        return iter(self._book.get_sheet_by_name(title).to_python(skip_empty_area=False))

    def marks(self, title: str) -> SheetMarks:
        return self._marks[title]


def read_sheet(path: Path, format_: Format, reading: Reading, wanted: Collection[str]) -> Grid:
    with _reporting_damage(path, format_):
        book: Book = XlsxBook(path) if format_ is Format.xlsx else CalamineBook(path, format_)
        title, notes = _choose_sheet(book, path, reading.sheet, wanted)
        marks = book.marks(title)

    def rows() -> Iterator[Row]:
        with _reporting_damage(path, format_):
            yield from _as_shown(book.values(title), marks, reading.decimal or ".")

    return Grid(rows(), marks=marks, notes=notes)


@contextmanager
def _reporting_damage(path: Path, format_: Format) -> Iterator[None]:
    """The libraries pass on whatever their zip and XML readers raise, and a panic in calamine is no Exception."""
    try:
        yield
    except InputError:
        raise
    except BaseException as error:
        if isinstance(error, Exception) or type(error).__name__ == "PanicException":
            raise unreadable(path, format_, error) from None
        raise


def _choose_sheet(book: Book, path: Path, name: str | None, wanted: Collection[str]) -> tuple[str, tuple[Note, ...]]:
    """The named sheet, or else the only one whose header holds most of the wanted names."""
    if name is not None:
        if name not in book.titles:
            raise InputError(unknown("sheet", name, book.titles))
        return name, ()
    if len(book.titles) == 1:
        return book.titles[0], ()
    merits = {}
    for title in book.titles:
        head = [[_text(value, ".") for value in row] for row in islice(book.values(title), HEAD)]
        if any(map(any, head)):
            merits[title] = max(matches(cells, wanted) for cells in head)
    if len(merits) <= 1:
        return next(iter(merits), book.titles[0]), ()
    best = [title for title in merits if merits[title] == max(merits.values())]
    if len(best) > 1:
        raise InputError(f"{path} has the sheets {', '.join(best)}. Choose one, as in {flag_with('sheet', best[0])}.")
    note = f"The sheet {best[0]!r} was read, since it has these columns. For another, use {flag('sheet', 'NAME')}."
    return best[0], (Note(note),)


def _text(value: object, decimal: str) -> str:
    """A number is written with the user's decimal mark, so that it reads like the cells that were typed as text."""
    if value is None:
        return ""
    if isinstance(value, float):
        return repr(value).removesuffix(".0").replace(".", decimal)
    return str(value)


def _as_shown(rows: Iterator[Sequence[object]], marks: SheetMarks, decimal: str) -> Iterator[Row]:
    """The rows as a reader of the sheet understands them: a merged cell's value holds for each row that it spans."""
    merges_by_top = defaultdict(list)
    for merge in marks.merges:
        merges_by_top[merge.top].append(merge)
    open_merges: list[tuple[Merge, str, int]] = []

    for number, values in enumerate(rows, 1):
        cells = [_text(value, decimal) for value in values]
        for column, text in marks.texts.get(number, {}).items():
            _put(cells, column, text)
        for merge in merges_by_top.get(number, []):
            if merge.left < len(values) and cells[merge.left]:
                # Text across columns is a title or the name of a group of columns, and stays in its first column.
                is_number = isinstance(values[merge.left], int | float)
                open_merges.append((merge, cells[merge.left], merge.right if is_number else merge.left))
        open_merges = [opened for opened in open_merges if opened[0].bottom >= number]
        for merge, text, right in open_merges:
            for column in range(merge.left, min(right, limits.FILE_COLUMNS) + 1):
                _put(cells, column, text)
        yield number, cells


def _put(cells: list[str], column: int, text: str) -> None:
    cells.extend([""] * (column + 1 - len(cells)))
    cells[column] = text
