"""A long text file is split by Arrow where it is regular, and that gives what Python's reader gives row by row."""

import numpy as np
import pandas as pd
import pytest

from pipeline import InputError
from pipeline.tables.formats import text
from pipeline.tables.reading import Reading
from pipeline.tables.table import load_table

CELLS = ["1.5", "", "NA", "north", "ไทย", '"a{0}b"', '"say ""no"""', '""', '"x"y', "5'10\"", " 7", "7 ", '"a{0} b"']
RARE_CELLS = [' "a{0}b"', '"two\nlines"', '"three\r\nlong\r\nlines"', '" padded"', '"open', "\ufeff3", "3\x1a", "\0"]
RARE_LINES = [
    "",
    "   ",
    "{0}{0}",
    " {0}\u00a0{0}",
    "y{0}x{0}note",
    "\ufeffy{0}x{0}note",
    "1{0}2",
    "1{0}2{0}3{0}",
    "End",
]


def outcome(path, reading):
    try:
        table = load_table(path, reading, ["y", "x"], new_data=True)
    except InputError as error:
        return str(error)
    return table.cells.index.tolist(), table.cells.to_numpy(object).tolist(), table.notes


@pytest.mark.parametrize("seed", range(60))
def test_blocks_and_rows_give_the_same_cells_numbers_notes_and_refusals(seed, monkeypatch, tmp_path):
    rng = np.random.default_rng(seed)
    delimiter, end = rng.choice(list(",;\t| ")), rng.choice(["\n", "\r\n", "\r"])
    lines = [f"{row}{{0}}{row % 7}{{0}}{rng.choice(CELLS)}" for row in range(300)]
    for row in rng.integers(5, 300, rng.integers(4)):
        cell = rng.choice(RARE_CELLS)
        lines[row] = rng.choice([*RARE_LINES, *[f"1{{0}}2{{0}}{cell}", f"{cell}{{0}}2{{0}}a"] * 3])
    header = ["y{0}x{0}note"] if seed % 3 else ["A title", "", "y{0}x{0}note"]
    path = tmp_path / "data.txt"
    content = end.join([*header, *lines, *[""] * (seed % 2)]).format(delimiter)
    path.write_bytes(content.encode("utf-16" if seed % 5 == 0 else "utf-8"))
    reading = Reading(
        delimiter=str(delimiter), last_row=None if seed % 4 else 260, encoding=None if seed % 5 == 0 else "utf-8"
    )

    monkeypatch.setattr(text, "CELLS_PER_BLOCK", int(rng.choice([3, 30, 3000])))
    in_bulk = outcome(path, reading)
    monkeypatch.setattr(text, "_split_by_arrow", lambda *_: None)
    assert in_bulk == outcome(path, reading)


@pytest.mark.parametrize("options", [{"index": False}, {"index_label": False, "sep": " ", "quoting": 2}])
def test_a_regular_file_is_split_by_arrow_alone(options, monkeypatch, tmp_path):
    data = pd.DataFrame({"y": np.arange(500) / 8, "x": ["Smith,John", "Lee"] * 250})
    data.to_csv(tmp_path / "data.csv", **options)
    split, blocks = text._split_by_arrow, []
    monkeypatch.setattr(text, "_split_by_arrow", lambda *given: blocks.append(split(*given)) or blocks[-1])
    table = load_table(tmp_path / "data.csv", Reading(), ["y", "x"])
    assert [len(columns[0]) for columns in blocks] == [500]
    assert (table.column("y").tolist(), table.column("x").tolist()) == (data.y.tolist(), data.x.tolist())
