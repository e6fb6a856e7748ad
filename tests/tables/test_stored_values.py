"""A cell counts as what its user sees, whatever the format makes of it."""

import datetime
import struct
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
import xlwt
from odf import opendocument, table, text
from pyarrow import parquet

from pipeline import InputError, fit, read_table
from pipeline.core import limits
from pipeline.tables.formats.marks import percent_styles
from tests.formulas.designs import AWKWARD, BASE
from tests.tables.test_awkward_inputs import LINE, as_printed, warnings_of

pytestmark = pytest.mark.filterwarnings("ignore::pipeline.FitWarning")


@pytest.fixture
def base():
    return pd.read_csv(BASE)[["y", "x"]]


# Single precision


@pytest.mark.parametrize("code", ["bmi=99.9", 99.9, float(np.float32(99.9))])
def test_a_missing_code_matches_its_single(code):
    path = AWKWARD / "float_code.dta"
    for data in (path, pd.read_stata(path), pyreadstat.read_dta(path)[0], read_table(path, missing=code)):
        result = fit("y ~ bmi", data, missing=code)
        assert (result.n, list(result.coef)) == (27, as_printed([2.035167, 0.200499]))


def test_a_missing_code_matches_among_singles_that_were_computed(base):
    singles = base.assign(x=(base.x / 7).mask(base.index < 3, 99.9).astype("float32"))
    assert list(fit("y ~ x", singles, missing=99.9).coef) == list(fit("y ~ x", singles[3:].astype(float)).coef)


@pytest.mark.parametrize("kind", ["float32", "Float32", "float[pyarrow]"])
@pytest.mark.parametrize(
    "term", ["factor(d)", "I(d >= 0.7)", "cut(d, c(0, 0.1, 0.3, 1))", "floor(10 * d)", "relevel(factor(d), ref='0.3')"]
)
def test_singles_are_the_typed_numbers_in_levels_and_comparisons(base, term, kind):
    typed = base.assign(d=[0.1, 0.3, 0.7] * 8)
    result, expected = fit(f"y ~ {term}", typed.astype({"d": kind})), fit(f"y ~ {term}", typed)
    assert (result.terms, list(result.coef)) == (expected.terms, list(expected.coef))
    assert list(result.predict(typed)) == list(expected.predict())


def test_a_category_of_singles_has_the_typed_levels(base):
    data = base.assign(d=pd.Categorical(np.float32([0.1, 0.3, 0.7] * 8)))
    assert fit("y ~ d", data).terms == ["Intercept", "d[T.0.3]", "d[T.0.7]"]


def test_exact_binary_fractions_are_left_alone():
    data = pd.DataFrame({"x": np.arange(2048) / 2048})
    assert read_table(data).x.equals(data.x)


@pytest.mark.parametrize(
    ("code", "warns"),
    [("x=-999", True), (-999, True), ("y=3", True), ("n.a.", True), ("x=3", False), (3, False), ("g=A", False)],
)
def test_a_code_that_matches_no_cell_gets_a_warning(code, warns):
    for data in (BASE, pd.read_csv(BASE)):
        assert any("matches no cell" in text for text in warnings_of("y ~ x", data, missing=code)) == warns


@pytest.mark.parametrize(("cell", "code"), [("-9,0", -9), ("-9 kg", -9), ("NA", "NA")])
def test_a_code_matches_a_cell_however_that_is_written(base, cell, code):
    unit = {"-9,0": ",5", "-9 kg": " kg"}.get(cell, "")
    data = base.assign(x=[cell, *(f"{x:.0f}{unit}" for x in base.x[1:])])
    assert not any("matches no cell" in text for text in warnings_of("y ~ x", data, missing=code))


# Long whole numbers


def long_ids_in_every_form(folder):
    path = AWKWARD / "long_ids.parquet"
    data = pd.read_parquet(path)
    gap = pd.concat([data.astype({"id": "Int64"}), pd.DataFrame({"y": [1.0], "x": [1.0]})], ignore_index=True)
    data.to_csv(folder / "ids.csv", index=False)
    data.astype({"id": str}).to_excel(folder / "ids.xlsx", index=False)
    parquet.write_table(pa.Table.from_pandas(gap).replace_schema_metadata(), folder / "gap.parquet")
    frames = [data.astype({"id": kind}) for kind in ("int64", "uint64", "category", object, str)]
    frames += [gap, data.assign(id=data.id.map(Decimal)), read_table(path), read_table(folder / "ids.csv")]
    return [path, *sorted(folder.iterdir()), *frames]


def test_long_ids_are_levels_under_their_own_digits(tmp_path):
    for data in long_ids_in_every_form(tmp_path):
        result = fit("y ~ x + C(id)", data)
        assert result.terms[2:] == [f"C(id)[T.2024010100000000{last}]" for last in range(2, 9)]
        assert result.coef[1] == as_printed(1.032508)


def test_a_long_id_equals_no_neighbour(tmp_path):
    table = pd.read_parquet(AWKWARD / "long_ids.parquet")
    third = table.id == 20240101000000003
    for data in long_ids_in_every_form(tmp_path):
        difference = fit("y ~ I(id == 20240101000000003)", data).coef[1]
        assert difference == pytest.approx(table.y[third].mean() - table.y[~third].mean())
        without = fit("y ~ x + C(id)", data, missing="id=20240101000000003")
        assert (without.n, any("matches no cell" in text for text in without.warnings)) == ((~third).sum(), False)
        assert fit("y ~ x", data, "su_yang", groups="id").group.nunique() == 8
    assert "8 values become 3" in warnings_of("y ~ I(x - (x).groupby(id).transform('mean'))", table)[0]
    with pytest.raises(InputError, match="did not see the level '20240101000000009'"):
        fit("y ~ x + C(id)", table).predict(table.assign(id=20240101000000009))
    with pytest.raises(InputError, match="never holds"):
        fit("y ~ I(id == 20240101000000009)", table)


def test_ids_of_over_64_bits_and_long_numbers_that_are_amounts(base):
    data = base.assign(id=[str(10**21 + row % 3) for row in range(24)], ns=base.x * 10**17)
    assert fit(f"y ~ I(id == {10**21 + 1})", data).coef[0] == pytest.approx(data.y[data.index % 3 != 1].mean())
    for amounts in (data, read_table(data)):
        assert fit("y ~ I(ns / 1e17)", amounts).coef == as_printed(LINE)


# Percentages


def write_shares(path, rows):
    """Each row is y, the share, and whether the share has the format of a percentage."""
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook()
        book.active.append(["y", "share"])
        for number, (y, share, is_percent) in enumerate(rows, 2):
            book.active.append([y, share])
            book.active.cell(number, 2).number_format = "0.0%" if is_percent else '0" %"'
    elif path.suffix == ".xls":
        book = xlwt.Workbook()
        sheet, styles = book.add_sheet("data"), [xlwt.Style.default_style, xlwt.easyxf(num_format_str="0.0%")]
        for number, (y, share, is_percent) in enumerate([("y", "share", False), *rows]):
            sheet.write(number, 0, y)
            sheet.write(number, 1, share, styles[is_percent])
    else:
        book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="data")
        book.spreadsheet.addElement(sheet)
        for y, share, is_percent in [("y", "share", False), *rows]:
            sheet.addElement(row := table.TableRow())
            for value, kind in ((y, "float"), (share, "percentage" if is_percent else "float")):
                typed = {"valuetype": "string"} if isinstance(value, str) else {"valuetype": kind, "value": value}
                row.addElement(cell := table.TableCell(**typed))
                cell.addElement(text.P(text=str(value)))
    book.save(str(path))
    return path


@pytest.fixture
def shares():
    return [
        (y, share, share < 1)
        for y, share in pd.read_excel(AWKWARD / "percent_some.xlsx", engine="openpyxl").to_numpy().tolist()
    ]


@pytest.mark.parametrize("suffix", [".xlsx", ".xls", ".ods"])
def test_percentages_beside_plain_numbers_are_refused_with_the_rows_of_each(shares, suffix, tmp_path):
    for path in (AWKWARD / "percent_some.xlsx", write_shares(tmp_path / f"some{suffix}", shares)):
        with pytest.raises(InputError, match=r"percentages \(row 2, 3, .*plain numbers \(row 16, 17, "):
            fit("y ~ share", path)
        with pytest.raises(InputError, match="one unit"):
            fit("y ~ share", read_table(path))
    mended = [(y, share if is_percent else share / 100, True) for y, share, is_percent in shares]
    path = write_shares(tmp_path / f"all{suffix}", mended)
    assert (fit("y ~ share", path).coef, warnings_of("y ~ share", path)) == (as_printed([1.19917, 10.14683]), [])


def test_fractions_without_the_format_are_fitted_with_a_warning_and_a_named_code_with_none(shares, tmp_path):
    fractions = [(y, share if is_percent else share / 100, is_percent) for y, share, is_percent in shares]
    path = write_shares(tmp_path / "fractions.xlsx", fractions)
    assert fit("y ~ share", path).coef == as_printed([1.19917, 10.14683])
    assert "If that one means 0.26%" in warnings_of("y ~ share", path)[0]
    path = write_shares(tmp_path / "code.xlsx", [*shares[:14], (1.0, 999, False), (1.0, 0, False)])
    assert not any("percent" in text for text in warnings_of("y ~ share", path, missing=999))


def test_which_formats_are_percentages():
    custom = {164: "0.0%;[Red]-0.0%", 165: '0"%"', 166: r"0\%", 167: "0_%"}
    assert percent_styles([0, 9, 10, 164, 165, 166, 167], custom) == {1, 2, 3}


# Dates


@pytest.mark.parametrize(
    ("suffix", "display", "number", "date"),
    [
        *((".sav", display, 13_797_216_000, "2020-01-01") for display in ("MOYR8", "QYR8", "WKYR10")),
        (".dta", "%tm", 721, "2020-02-01"),
        (".dta", "%tq", 241, "2020-04-01"),
        (".dta", "%th", 121, "2020-07-01"),
        (".dta", "%tw", 3121, "2020-01-08"),
        (".dta", "%tdDD/NN/CCYY", 21_915, "2020-01-01"),
        (".xpt", "MONYY7.", 21_915, "2020-01-01"),
    ],
)
def test_months_quarters_and_weeks_are_dates(base, suffix, display, number, date, tmp_path):
    path, step = tmp_path / f"dated{suffix}", 366 * 86_400 if suffix == ".sav" else 1
    write = {".sav": pyreadstat.write_sav, ".dta": pyreadstat.write_dta, ".xpt": pyreadstat.write_xport}[suffix]
    write(base.assign(when=[number, number + step, np.nan] * 8), path, variable_format={"when": display})
    assert pd.Timestamp(read_table(path).when[0]) == datetime.datetime.fromisoformat(date)
    with pytest.raises(InputError, match=r"is a date or a time.*--codes when"):
        fit("y ~ when", path)
    by_level, by_number = fit("y ~ C(when)", path), fit("y ~ when", path, codes="when")
    assert (by_level.n, by_level.coef[1]) == (16, pytest.approx(by_number.coef[1] * step))


# Encodings, and what else a file declares


def old_stata_file(path, data, labels, encoding, version):
    def as_bytes(word):
        return word.encode(encoding).decode("latin-1")

    coded = data.assign(code=np.arange(len(data)) % 2, word=[as_bytes(word) for word in labels] * (len(data) // 2))
    coded.to_stata(
        path, write_index=False, version=version, value_labels={"code": dict(enumerate(map(as_bytes, labels)))}
    )
    return path


@pytest.mark.parametrize("version", [114, 117])
@pytest.mark.parametrize(
    ("labels", "encoding"), [(["ชาย", "หญิง"], "cp874"), (["ชาย", "หญิง"], "utf-8"), (["Köln", "Zürich"], "cp1252")]
)
def test_the_encoding_of_an_old_stata_file_is_guessed_as_that_of_a_text_file(base, labels, encoding, version, tmp_path):
    path = old_stata_file(tmp_path / "old.dta", base, labels, encoding, version)
    for column in ("code", "word"):
        assert fit(f"y ~ {column}", path).terms[1] == f"{column}[T.{labels[1]}]"
        guesses = [
            text for text in warnings_of(f"y ~ {column}", path) if f"read as {encoding}, which is a guess" in text
        ]
        assert len(guesses) == (encoding != "utf-8")


@pytest.mark.parametrize("name", ["latin-1", "latin1", "ISO-8859-1", "cp1252", "WINDOWS-1252", "MS-ANSI"])
def test_an_encoding_has_the_names_of_python_and_of_iconv(base, name, tmp_path):
    path = old_stata_file(tmp_path / "old.dta", base, ["Köln", "Zürich"], "latin-1", 114)
    assert (fit("y ~ code", path, encoding=name).terms[1], warnings_of("y ~ code", path, encoding=name)) == (
        "code[T.Zürich]",
        [],
    )


def test_an_spss_file_that_is_weighted_names_its_weight(base, tmp_path):
    path, data = tmp_path / "weighted.sav", pd.DataFrame({"note": "twenty-four letters long", **base, "count": 2.0})
    pyreadstat.write_sav(data, path, column_labels={"y": "A label"}, missing_ranges={"x": [{"lo": 90, "hi": 99}]})
    assert warnings_of("y ~ x", path) == []
    content = bytearray(path.read_bytes())
    struct.pack_into("<i", content, 76, 3 + 3)  # the text takes three records
    path.write_bytes(content)
    assert "saved with WEIGHT BY count" in warnings_of("y ~ x", path)[0]


# Layout


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
@pytest.mark.parametrize(
    ("name", "prefix"), [("id", "P"), ("plot", "p"), ("Subject No", "S-"), ("Year", "19"), ('"id"', "P")]
)
def test_a_last_column_without_a_name_is_refused_and_the_remedy_works(name, prefix, delimiter, tmp_path):
    lines = (AWKWARD / "unnamed_last.csv").read_text().replace("P", prefix).replace("id", name).splitlines()
    path = tmp_path / "short.txt"
    path.write_text("\n".join(lines).replace(",", delimiter))
    with pytest.raises(InputError, match="Add the name that is lacking"):
        fit("y ~ x", path)
    path.write_text("\n".join([f"{lines[0]},z", *lines[1:]]).replace(",", delimiter))
    assert fit("y ~ x", path).coef == as_printed([0.977033, 1.483230])


@pytest.mark.parametrize(
    ("header", "row", "warned"),
    [
        ('"id" "y" "x"', '"P{0}" {0} {1} {2}', 0),
        ("y x", "{0} {1} {2}", 0),
        ("y\tx", "Car {0}\t{1}\t{2}", 0),
        ("price_index\ty\tx", "{0}\t{1}\t{1}\t{2}", 0),
        ("country y x", "S{0} South {1} {2}", 1),
        ("y,x", "{0},{1},{2}", 1),
        ("y,x", "gene{0},{1},{2}", 1),
    ],
)
def test_the_row_names_of_write_table_are_still_read(base, header, row, warned, tmp_path):
    path = tmp_path / "table.txt"
    path.write_text("\n".join([header, *(row.format(i + 1, y, x) for i, y, x in base.itertuples())]))
    assert (fit("y ~ x", path).coef, len(warnings_of("y ~ x", path))) == (as_printed(LINE), warned)


def test_too_many_rows_are_refused_before_they_are_split_into_cells(monkeypatch, tmp_path):
    monkeypatch.setattr(limits, "ROWS", 300)
    path, rows = tmp_path / "long.csv", [f'{row % 7},{row},"two\nlines"\n,,' for row in range(301)]
    path.write_text("\n".join(["A title", "y,x,note", *rows[:300]]))
    assert fit("y ~ x", path).n == 300
    path.write_text("\n".join(["A title", "y,x,note", *rows]))
    assert fit("y ~ x", path, last_row=32).n == 10
    monkeypatch.setattr("pipeline.tables.formats.text._split_by_arrow", None)
    with pytest.raises(InputError, match="more than 300 rows"):
        fit("y ~ x", path)
