"""Finds the header among the first rows of a text file or a sheet. It may take up several rows."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from itertools import pairwise

from pipeline.core.errors import InputError
from pipeline.tables.contents import Grid, Row
from pipeline.tables.missing import ANY_CASE_SPELLINGS
from pipeline.tables.names import matches, name_key, tidy_name
from pipeline.tables.notes import Note, listing
from pipeline.tables.reading import Reading

MOST_ROWS_UNDER_NAMES = 2
"""A survey's export has the question, and then an identifier, under each name."""
_STARTS_AS_NUMBER = re.compile(r"[<>≤≥]?=? ?[-+−]?[A-Z]{0,3}[$€£¥฿₹]? ?[-+−]?[.,]?\d(?<![A-Z]\d)")
_NUMBER = re.compile(r"[<>≤≥]?=? ?[-+−]?[$€£¥฿₹]?[\d.,' ]*\d([eE][-+]?\d+)? ?%?")
_RULE = re.compile(r"(:?[-–—=]+:?)?")
"""The line that Markdown and databases draw under the names, or the dash of a column that has no unit."""
_NAME_OF_IDS = re.compile(
    r"(?i:(p?id|no|nr|number|code|key|name|label|subject|subj|patient|participant|respondent|person|case|sample"
    r"|specimen|record|obs|row|index|unit|plot|site|country|year|date|day)([ _.]?(id|no|nr|number|code|name))?\.?"
    r"|.*[ _.]id)|.*[a-z]I[Dd]"
)
"""A column with such a name tells rows apart, and does not hold fractions."""
_WORD_OR_UNIT = re.compile(r"[^=#]*([^\W\d]|[%‰°$€£¥฿₹])")


@dataclass(frozen=True)
class Header:
    names: list[str]
    data_start: int
    """The position of the first row of data among the rows that were given."""
    has_row_names: bool = False
    """Whether each row of data starts with a name of its own, which has no header."""
    notes: tuple[Note, ...] = ()


def find_header(head: list[Row], reading: Reading, wanted: Collection[str], grid: Grid) -> Header:
    """`head` holds the first rows that are not blank, and `wanted` the names that the formula uses."""
    if reading.header_row:
        at = next((i for i, (number, _) in enumerate(head) if number >= reading.header_row), len(head))
    else:
        at = _position_of_names(head, wanted)
    if at >= len(head):
        return Header([], at)
    rows = [[tidy_name(cell) for cell in cells] for _, cells in head]
    if grid.delimiter and _has_row_names(rows[at], rows[at + 1 :], grid.delimiter):
        note = _note_on_row_names(rows[at], rows[at + 1 :], grid)
        return Header(rows[at], at + 1, has_row_names=True, notes=(note,))

    missing = ANY_CASE_SPELLINGS | {str(code).rpartition("=")[2].strip().lower() for code in reading.missing}
    end = at + 1
    while end <= at + MOST_ROWS_UNDER_NAMES and end < len(rows) and _is_heading(rows[at], rows[end:], missing):
        end += 1
    above = []
    if at > 0 and head[at - 1][0] == head[at][0] - 1 and _may_name_columns(rows[at - 1], wanted):
        above = rows[at - 1]
    names = _names(above, rows[at], rows[at + 1 : end], wanted)
    start = at - 1 if names != _names([], rows[at], rows[at + 1 : end], wanted) else at

    notes = []
    if end - start > 1:
        numbers = [str(number) for number, _ in head[start:end]]
        taken = f"Rows {', '.join(numbers[:-1])} and {numbers[-1]} were taken as the header"
        notes.append(Note(f"{taken}, and the columns are named {listing(filter(None, names))}."))
    elif start > 0 and not reading.header_row:
        notes.append(Note(f"Row {head[at][0]} was taken as the header, and what stands above it was left out."))
    return Header(names, end, notes=tuple(notes))


def _position_of_names(head: list[Row], wanted: Collection[str]) -> int:
    """The row with most of the wanted names; failing that, the first that is about as full as the data."""
    found = [matches(cells, wanted) for _, cells in head]
    if any(map(any, found)):
        return found.index(max(found))
    filled = [sum(bool(cell.strip()) for cell in cells) for _, cells in head]
    usual = Counter(filled).most_common(1)[0][0] if head else 0
    enough = max(usual - 1, min(usual, 2))
    at = next((i for i, count in enumerate(filled) if count >= enough), 0)
    # Two header rows can each be too empty, with names in the one where the other has none.
    if at > 0 and any(_NUMBER.fullmatch(cell.strip()) for cell in head[at][1]) and filled[at - 1] > 1:
        is_words = not any(_NUMBER.fullmatch(cell.strip()) for cell in head[at - 1][1])
        if is_words and at > 1 and filled[at - 1] + filled[at - 2] >= usual:
            return at - 1
    return at


def _has_row_names(names: list[str], body: list[list[str]], delimiter: str) -> bool:
    """R's write.table gives each row a name, and the names no header."""
    if not body or any(len(cells) != len(names) + 1 for cells in body) or not any(cells[-1] for cells in body):
        return False
    first = [cells[0] for cells in body]
    if len(set(first)) < len(first):
        return False
    if all(cell.isdecimal() for cell in first):
        # Between commas, the extra cell could also be the whole part of a number with a decimal comma.
        counts_rows = first[0] in ("0", "1") and all(int(cell) == at for at, cell in enumerate(first, int(first[0])))
        has_points = any(re.fullmatch(r"-?\d+\.\d\d?", cell) for cells in body for cell in cells)
        return delimiter != "," or counts_rows or has_points
    return not all(_NUMBER.fullmatch(cell) for cell in first)


def _note_on_row_names(names: list[str], body: list[list[str]], grid: Grid) -> Note:
    """The column without a name could also be the last. Refuses where the first name cannot be the second column's.

    R's write.table puts names in quotes unless it is told not to, and rarely has commas or semicolons between cells.
    """
    first, second = [cells[0] for cells in body], [cells[1] for cells in body]
    names_rows = _NAME_OF_IDS.fullmatch(names[0]) is not None and first != second
    if names_rows and any(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*", cell) for cell in second):
        raise InputError(
            f"The header has {len(names)} cells and each row has {len(names) + 1}, so {names[0]!r} could name the "
            f"column that starts with {first[0]!r} or the one that starts with {second[0]!r}. Add the name that is "
            "lacking, at the end of the header or at its start."
        )
    message = (
        "The header is one cell short, so the first cell of each row was taken as the row's name, and "
        f"{names[0]!r} is the column that starts with {second[0]!r}."
    )
    if grid.quotes_names or not (names_rows or grid.delimiter in (",", ";")):
        return Note(message)
    return Note(f"{message} If it is the last column that lacks its name, add that to the header.", warning=True)


def _is_heading(names: list[str], rows: list[list[str]], missing: Collection[str]) -> bool:
    """Whether the first of `rows` has words or units over the columns of numbers, and nothing that looks like data."""
    row, *body = rows
    if all(_RULE.fullmatch(cell) for cell in row):
        return True
    has_evidence, has_data = False, False
    for position, cell in enumerate(row):
        if cell.lower() in missing:
            continue
        below = [cells[position] for cells in body if position < len(cells) and cells[position].lower() not in missing]
        is_over_numbers = sum(bool(_STARTS_AS_NUMBER.match(other)) for other in below) > len(below) / 2
        if is_over_numbers and names[position : position + 1] == [cell] and not _NUMBER.fullmatch(cell):
            return True  # a name that is merged down over both rows
        if _NUMBER.fullmatch(cell) or (cell in below and _WORD_OR_UNIT.match(cell)):
            has_data = True
        elif is_over_numbers and _WORD_OR_UNIT.match(cell) and not _STARTS_AS_NUMBER.match(cell):
            has_evidence = True
        elif _shape(cell) in map(_shape, below):
            has_data = has_data or any(map(str.isdigit, cell))  # S1 above S2
    return has_evidence and not has_data


def _shape(cell: str) -> str:
    return re.sub(r"\d[\d.,]*", "0", cell)


def _may_name_columns(row: list[str], wanted: Collection[str]) -> bool:
    """A title, or a line such as "Date:, 5 May", does not."""
    filled = [cell for cell in row if cell]
    return any(matches(filled, wanted)) or (len(filled) > 1 and not filled[0].endswith(":"))


def _names(above: list[str], main: list[str], below: list[list[str]], wanted: Collection[str]) -> list[str]:
    """One name for each column, from the header rows: the `main` one, the one `above` and those `below` it."""
    if not above and not below:
        return main
    width = max(len(row) for row in (main, *below))
    rows = [(row + [""] * width)[:width] for row in (above, main, *below)]
    above, main, *below = rows

    if below and (in_group := _in_groups(main, below[0])) and any(in_group):
        groups, parts = _spread(main), below[0]
        names = [part if grouped else name for name, part, grouped in zip(main, parts, in_group, strict=True)]
    else:
        groups, parts = _spread(above), main
        names = [name or upper for name, upper in zip(main, above, strict=True)]
    joined = [group if group == part else f"{group} {part}".strip() for group, part in zip(groups, parts, strict=True)]
    uses, joined_uses = Counter(names), Counter(joined)
    names = [
        long if name and uses[name] > 1 and joined_uses[long] == 1 else name
        for name, long in zip(names, joined, strict=True)
    ]

    # The formula may use a column's name from any of the rows, unless that name stands for a group of columns.
    alternatives = [joined, *(_without_groups(row, under) for row, under in pairwise(rows)), rows[-1]]
    wanted_keys = {name_key(name) for name in wanted}
    for key in sorted(wanted_keys - {name_key(name) for name in names}):
        places = {i: cell for row in alternatives for i, cell in enumerate(row) if name_key(cell) == key}
        if len(places) == 1:
            position, cell = places.popitem()
            if name_key(names[position]) not in wanted_keys:
                names[position] = cell
    return names


def _in_groups(upper: list[str], lower: list[str]) -> list[bool]:
    """For each column, whether its upper cell is no name of its own: it is blank, or spans several columns."""
    spread = _spread(upper)
    spans = Counter(group for group, part in zip(spread, lower, strict=True) if part)
    return [
        bool(part) and (not cell or spans[group] > 1) for cell, group, part in zip(upper, spread, lower, strict=True)
    ]


def _without_groups(upper: list[str], lower: list[str]) -> list[str]:
    return ["" if grouped else cell for cell, grouped in zip(upper, _in_groups(upper, lower), strict=True)]


def _spread(row: list[str]) -> list[str]:
    """Each blank takes the text on its left, as under a merged cell."""
    spread: list[str] = []
    for cell in row:
        spread.append(cell or (spread[-1] if spread else ""))
    return spread
