"""The rows of an .xlsx file, as text."""

import warnings
from collections.abc import Callable, Iterator
from functools import cache
from io import BytesIO
from itertools import islice
from pathlib import Path
from typing import Any

from pipeline.core.errors import InputError, unknown
from pipeline.tables.reading import flag


def sheet_rows(
    path: Path, name: str | None, merit: Callable[[list[str]], int], head: int
) -> Iterator[tuple[int, list[str]]]:
    """Of the sheet `name`, or of the only one whose first `head` rows hold a header of the highest `merit`."""
    from openpyxl import load_workbook

    @cache
    def book(values: bool) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions
            opened = load_workbook(BytesIO(path.read_bytes()), read_only=True, data_only=values)
        for sheet in opened.worksheets:
            sheet.reset_dimensions()  # some writers declare a wrong size
        return opened

    def rows_of(title: str) -> Iterator[tuple[int, list[str]]]:
        computed, reached = None, 0
        for number, cells in enumerate(book(False)[title].iter_rows(), 1):
            if any(cell.data_type == "f" for cell in cells):
                computed = computed or book(True)[title].iter_rows()
                results, reached = next(islice(computed, number - reached - 1, None)), number
                # A formula that was never calculated stays as it is written, so that it is not taken for a gap.
                cells = [
                    cell if result.value is None and result.data_type == "n" else result
                    for cell, result in zip(cells, results, strict=True)
                ]
            yield number, ["" if cell.value is None else str(cell.value) for cell in cells]

    try:
        heads = {
            sheet.title: [row for _, row in islice(rows_of(sheet.title), head)] for sheet in book(False).worksheets
        }
        if name is not None and name not in heads:
            raise InputError(unknown("sheet", name, heads))
        merits = {title: max(map(merit, rows)) for title, rows in heads.items() if any(map(any, rows))}
        titles = [name] if name else [title for title in merits if merits[title] == max(merits.values())]
        if len(titles) > 1:
            raise InputError(f"{path} has the sheets {', '.join(titles)}. Choose one with {flag('sheet', 'NAME')}.")
        for title in titles:
            yield from rows_of(title)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise InputError(f"{path} is not a readable .xlsx file ({error}). Save it again as .xlsx or CSV.") from None
