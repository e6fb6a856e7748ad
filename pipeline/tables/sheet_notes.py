"""What a sheet's hidden rows, merged cells and formulas mean for the data that were read from it."""

from collections import defaultdict

import pandas as pd

from pipeline.tables.formats.marks import SheetMarks, Stored
from pipeline.tables.not_numbers import RECALCULATE
from pipeline.tables.notes import Note, counted, listing


def hidden_row_notes(marks: SheetMarks, rows: pd.Index) -> list[Note]:
    hidden = rows[rows.isin(marks.hidden_rows)] if marks.hidden_rows else []
    if not len(hidden):
        return []
    message = (
        f"The data include {counted(len(hidden), 'hidden row')} of the sheet (row {listing(hidden)}). To leave a row "
        "out, delete it: hiding or filtering is not enough."
    )
    return [Note(message, warning=True)]


def notes_by_column(marks: SheetMarks, cells: pd.DataFrame) -> tuple[dict[str, list[Note]], dict[str, str]]:
    """The notes on each column, and the reasons why some columns cannot be used."""
    notes: dict[str, list[Note]] = defaultdict(list)
    refusals = {}
    names = list(cells.columns)

    merged = {
        position
        for merge in marks.merges
        if merge.bottom in cells.index and merge.top >= cells.index[0]
        for position in range(merge.left, min(merge.right + 1, len(names)))
        if cells.iat[cells.index.get_loc(merge.bottom), position]
    }
    for position in merged:
        message = f"In {names[position]!r}, the value of a merged cell is used for each row that it spans."
        notes[names[position]].append(Note(message))

    has_any_result = any(Stored.result in column.values() for column in marks.formulas.values())
    for position, column in marks.formulas.items():
        formulas = {row: stored for row, stored in column.items() if row in cells.index}
        if position >= len(names) or not formulas:
            continue
        name = names[position]
        bare = [row for row, stored in formulas.items() if stored is Stored.nothing]
        zeros = [row for row, stored in formulas.items() if stored is Stored.zero]
        if bare:
            text = marks.texts[bare[0]][position]
            refusals[name] = f"Column {name!r}, row {bare[0]}: {text!r} is a formula without its value. {RECALCULATE}"
        elif marks.is_uncalculated and len(zeros) == len(formulas):
            refusals[name] = (
                f"Column {name!r}, row {zeros[0]}: this formula was never calculated, and the file holds only a "
                f"placeholder for its value. {RECALCULATE}"
            )
        elif zeros and (marks.is_uncalculated or not has_any_result):
            message = (
                f"In {name!r}, the stored result of {counted(len(zeros), 'formula')} is 0 or empty (row "
                f"{listing(zeros)}), which may be a placeholder. {RECALCULATE}"
            )
            notes[name].append(Note(message, warning=True))
    return dict(notes), refusals
