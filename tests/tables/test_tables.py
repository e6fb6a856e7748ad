"""A file as people save it gives the clean file's result, or a message with the flag that settles it."""

import numpy as np
import pytest
from openpyxl import Workbook

from pipeline import InputError, fit, read_table

ROWS = [["y", "x", "note"], *([f"{1 + 0.7 * i + (i * 7 % 5) / 4:.2f}", f"{i / 2:.1f}", f"n{i}"] for i in range(12))]
X, Y = (np.array([float(row[j]) for row in ROWS[1:]]) for j in (1, 0))
EXPECTED = np.polyfit(X, Y, 1)[::-1]


def text(rows=ROWS, delimiter=",", end="\n", decimal="."):
    return "".join(delimiter.join(cell.replace(".", decimal) for cell in row) + end for row in rows)


def changed(row, column, value):
    return [
        [value if (i, j) == (row, column) else cell for j, cell in enumerate(cells)] for i, cells in enumerate(ROWS)
    ]


@pytest.fixture
def save(tmp_path):
    def save(content, encoding="utf-8"):
        (tmp_path / "data.csv").write_bytes(content.encode(encoding))
        return tmp_path / "data.csv"

    return save


def workbook(path, **sheets):
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([float(cell) if cell.replace(".", "").isdigit() else cell for cell in row])
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("content", "encoding"),
    [
        *((text(), encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        (text(changed(2, 2, "café")), "cp1252"),
        (text(end="\r\n"), "utf-8"),
        (text(end="\r"), "utf-8"),
        (text(delimiter="\t"), "utf-16"),
        (text(delimiter="\t", decimal=","), "utf-8"),
        (text(delimiter=";", decimal=","), "utf-8"),
        (text(delimiter=" , "), "utf-8"),
        (text(delimiter="   "), "utf-8"),
        (text(end=",\n"), "utf-8"),
        (text([[f'"{cell}"' for cell in row] for row in ROWS], decimal=","), "utf-8"),
        (text(changed(2, 2, '"two\nlines, one cell"')), "utf-8"),
        ("sep=;\n" + text(delimiter=";"), "utf-8"),
        ("Growth of y, 2024\n\n" + text(), "utf-8"),
        ("Growth;;\n;;\n" + text(delimiter=";", decimal=","), "utf-8"),
        (text([*ROWS[:4], [], ["", "", ""], *ROWS[4:], []]), "utf-8"),
    ],
)
def test_ordinary_files(content, encoding, save):
    result = fit("y ~ x", save(content, encoding))
    np.testing.assert_allclose(result.coef, EXPECTED)
    assert result.dropped == 0


@pytest.mark.parametrize(
    ("name", "written", "encoding"),
    [
        ("air flow", "`air flow`", "utf-8"),
        ("Solar.R", "Solar.R", "utf-8"),
        ("น้ำหนัก", "น้ำหนัก", "utf-8"),
        ("น้ำหนัก", "`น้ำหนัก`", "cp874"),
        ("Größe", "Größe", "cp1252"),
        ("вес", "вес", "cp1251"),
        *((name, f"`{name}`", "utf-8") for name in ("<b>x</b>", "$a_$", "=1+1", "a; b", "2020")),
        *((name, name, "utf-8") for name in ("class", "C", "log")),
    ],
)
def test_headers_of_any_kind(name, written, encoding, save):
    path = save(text(changed(0, 1, name)), encoding)
    result = fit(f"y ~ {written}", path)
    assert result.terms == ["Intercept", name]
    np.testing.assert_allclose(result.coef, EXPECTED)
    np.testing.assert_allclose(fit(f"y ~ I(2 * {written})", path).coef, EXPECTED / [1, 2])


@pytest.mark.parametrize("code", ["", "NA", "N/A", "NaN", "null", ".", "#N/A", " na "])
def test_missing_values(code, save):
    assert fit("y ~ x", save(text(changed(3, 1, code))), "complete_case").dropped == 1


def test_a_numeric_code_is_missing_only_when_named(save):
    path = save(text(changed(3, 1, "-999.0")))
    assert fit("y ~ x", path, "complete_case").dropped == 0
    assert fit("y ~ x", path, "complete_case", missing=-999).dropped == 1


@pytest.mark.parametrize(
    ("content", "message"),
    [
        *((text(changed(3, 1, cell)), "'x', row 4") for cell in ("12..5", "<0.1", "5%", "?", "inf", '"1,5"', "1_0")),
        ("Title\n\n" + text(changed(3, 1, "1O")), "'x', row 6"),
        (text([*ROWS[:5], ["1"], *ROWS[5:]]), "Row 6 .* has 1 cells"),
        (text(changed(3, 1, "1,5")), "Row 4 .* has 4 cells"),
        (text(changed(3, 2, '"open')), "quotation mark"),
        (text([*ROWS, ["60", "33", "Total"]]), "--last-row 13"),
        (text(changed(0, 2, "x")), "2 columns are named 'x'"),
        (text(ROWS[1:]), "--header-row"),
        (text([["y", "x"], *([f"{i}", f"2024-01-0{i}"] for i in range(1, 9))]), "'x', row 2"),
        (text(ROWS[:1]), "no rows of data"),
        ("", "no rows of data"),
    ],
)
def test_nothing_is_misread_in_silence(content, message, save):
    with pytest.raises(InputError, match=message):
        fit("y ~ x", save(content))


@pytest.mark.parametrize(("delimiter", "mark"), [(";", "."), ("\t", ",")])
def test_a_mark_that_could_go_either_way_is_asked_for(delimiter, mark, save):
    path = save(text([["y", "x"], *([str(i * i), f"{i}{mark}250"] for i in range(1, 6))], delimiter))
    with pytest.raises(InputError, match=r"row 2.*--decimal"):
        fit("y ~ x", path)
    assert read_table(path, decimal=mark).x[0] == 1.25
    assert read_table(path, decimal=",."[mark == ","]).x[0] == 1250


def test_thousands_are_read_where_the_column_shows_its_convention(save):
    assert read_table(save('a,b\n"1,234.5",1\n"2,000",2\n−3,3\n')).a.tolist() == [1234.5, 2000, -3]


def test_numbers_read_back_to_the_last_bit(save):
    values = np.random.default_rng(0).normal(size=500) * 10.0 ** np.arange(-250, 250)
    assert (read_table(save("a,b\n" + "".join(f"{v!r},1\n" for v in values.tolist()))).a == values).all()


def test_text_that_starts_like_a_number_is_a_category_when_asked(save):
    path = save(text([["y", "g"], *([row[0], ["1", "2", "3+"][i % 3]] for i, row in enumerate(ROWS[1:]))]))
    assert fit("y ~ C(g)", path).terms == ["Intercept", "C(g)[T.2]", "C(g)[T.3+]"]


def test_spreadsheets(tmp_path):
    path = workbook(tmp_path / "a.xlsx", notes=[["Read me"]], data=[["Growth"], [], *ROWS])
    np.testing.assert_allclose(fit("y ~ x", path).coef, EXPECTED)
    workbook(path, old=changed(1, 0, "50"), new=ROWS)
    with pytest.raises(InputError, match="--sheet"):
        fit("y ~ x", path)
    np.testing.assert_allclose(fit("y ~ x", path, sheet="new").coef, EXPECTED)
    with pytest.raises(InputError, match="row 4: '#DIV/0!'"):
        fit("y ~ x", workbook(path, data=changed(3, 1, "#DIV/0!")))
    with pytest.raises(InputError, match="row 4: '=B3"):
        fit("y ~ x", workbook(path, data=changed(3, 1, "=B3+1")))
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(InputError, match="not a readable"):
        fit("y ~ x", path)
