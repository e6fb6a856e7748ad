"""A random table, written in each format, encoding and layout, reads back the same or is refused."""

import csv
from functools import partial

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import xlwt

from pipeline import InputError, read_table

TABLES = 12
WORDS = {
    "utf-8": ["north", "süd", "東", "ชาย", "Nan", "a, b", "it's", 'say "no"'],
    "utf-8-sig": ["north", "süd", "Na", "x;y"],
    "utf-16": ["north", "東", "ชาย", "two words"],
    "cp1252": ["café", "München", "señor", "west"],
    "cp874": ["ชาย", "หญิง", "กรุงเทพ", "เชียงใหม่"],
}

pytestmark = pytest.mark.filterwarnings("ignore::pipeline.FitWarning")


def random_table(rng, words):
    n = rng.integers(8, 40)
    table = pd.DataFrame(
        {
            "y": rng.normal(rng.choice([0, 50, 5000]), 10 ** rng.uniform(-1, 3), n).round(rng.integers(0, 5)),
            "count": rng.poisson(rng.choice([1, 20, 3000]), n).astype(float),
            "site": rng.choice(words, n).astype(object),
            "x": rng.lognormal(size=n).round(rng.integers(1, 7)),
        }
    )
    lost = rng.random(table.shape) < rng.choice([0, 0.15])
    lost[:, 0] = False  # a row without any value is a blank line
    return table.mask(lost)[rng.permutation(table.columns)]


def write_text(table, path, rng, encoding):
    delimiter, decimal = [(",", "."), (";", ","), ("\t", "."), ("\t", ","), (";", "."), ("|", ".")][rng.integers(6)]
    layout = {
        "lineterminator": str(rng.choice(["\n", "\r\n"])),
        "na_rep": str(rng.choice(["", "NA", "."])),
        "quoting": int(rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    }
    title = rng.choice(["", "Results of the survey\n\n"])
    text = title + table.to_csv(sep=delimiter, decimal=decimal, float_format="%.12g", index=False, **layout)
    path.write_bytes(text.encode(encoding))


def write_xls(table, path, rng):
    book, top = xlwt.Workbook(), int(rng.integers(3))
    sheet = book.add_sheet("data")
    for i, row in enumerate([table.columns, *table.to_numpy()]):
        for j, cell in enumerate(row):
            if not pd.isna(cell):
                sheet.write(top + i, j, cell)
    book.save(str(path))


def write_workbook(table, path, rng):
    table.to_excel(path, index=False, startrow=int(rng.integers(3)), startcol=int(rng.integers(3)))


def with_readstat(write):
    return lambda table, path, rng: write(table.fillna({"site": ""}), str(path))


WRITERS = {
    "xlsx": write_workbook,
    "ods": write_workbook,
    "xls": write_xls,
    "parquet": lambda table, path, rng: table.to_parquet(path),
    "sav": with_readstat(pyreadstat.write_sav),
    "zsav": with_readstat(partial(pyreadstat.write_sav, compress=True)),
    "dta": with_readstat(pyreadstat.write_dta),
    "xpt": with_readstat(pyreadstat.write_xport),
}


def reads_back(table, path):
    """False if the file is refused. Whatever is read must be the table, and the file must stay as it was."""
    written = path.read_bytes()
    try:
        found = read_table(path)
    except InputError:
        return False
    finally:
        assert path.read_bytes() == written
    assert list(found.columns) == list(table.columns)
    assert list(found["site"].fillna("")) == list(table["site"].fillna(""))
    for name in ("y", "count", "x"):
        if found[name].dtype != float:  # a column that could be read in two ways stays text, which a fit refuses
            return False
        np.testing.assert_allclose(found[name], table[name], rtol=1e-11)
    return True


@pytest.mark.parametrize("encoding", WORDS)
def test_text_files(encoding, tmp_path):
    rng, read = np.random.default_rng(list(encoding.encode())), 0
    for _ in range(TABLES):
        table = random_table(rng, WORDS[encoding])
        write_text(table, tmp_path / "data.csv", rng, encoding)
        read += reads_back(table, tmp_path / "data.csv")
    assert read >= 0.8 * TABLES


@pytest.mark.parametrize("suffix", WRITERS)
def test_files_with_typed_cells_are_never_refused(suffix, tmp_path):
    rng = np.random.default_rng(list(suffix.encode()))
    for _ in range(TABLES):
        table = random_table(rng, WORDS["utf-8"])
        WRITERS[suffix](table, tmp_path / f"data.{suffix}", rng)
        assert reads_back(table, tmp_path / f"data.{suffix}")
