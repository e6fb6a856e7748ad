"""Tables for papers, and their export to LaTeX and Word."""

import re
import shutil
import subprocess

import docx
import pytest

from pipeline.evaluation.decision.findings import Findings
from pipeline.report.tables import a4
from pipeline.report.tables.latex import write_latex
from pipeline.report.tables.ms_word import write_word
from pipeline.report.tables.paper_tables import paper_tables
from pipeline.report.tables.table import Cell, Table, with_error
from pipeline.storage.summaries import read_outline, read_summaries
from tests.evaluation.made_up import estimator, study_of
from tests.report.studies import AWKWARD, THAI

pytestmark = pytest.mark.xdist_group("report")
WIDE = Table(
    "Many methods",
    ["n", "mechanism of the loss", *(f"method_with_a_long_name_{m}" for m in range(20))],
    [
        [Cell(str(n), n), Cell("a level that is described at such length " * 3), *[with_error(-n / 7, 0.0012)] * 20]
        for n in (20, 50_000)
    ],
    keys=2,
)


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.12345, 0.0042, "0.123 (0.004)"),
        (-0.0001, 0.03, "0.00 (0.03)"),
        (-12345.6, 230, "−12,300 (200)"),
        (95.04, 1.4, "95.0 (1.4)"),
        (1.234e-9, 5e-11, "1.23e-09 (5e-11)"),
        (1.0, 0.0, "1"),
    ],
)
def test_a_number_is_rounded_to_its_monte_carlo_error(value, error, text):
    assert with_error(value, error).text == text


def test_a_table_for_a_paper_has_the_scenarios_down_and_the_methods_across(built):
    folder = built.folder / built.project.studies["trial"].summary_path
    outline = read_outline(folder)
    study = Findings.of(outline, read_summaries(folder, outline), "bradley", ["site"])
    tables = paper_tables(study, ["interval_width", "coverage"], ["site"])
    assert [table.title for table in tables] == [
        "Mean width of the interval for the coefficient of site[T.south]",
        "Mean width of the interval for the coefficient of site[T.west]",
        "Coverage for the coefficient of site[T.south] (%)",
        "Coverage for the coefficient of site[T.west] (%)",
    ]
    assert tables[3].columns == ["effect", "size", "ols", "ฮูเบอร์", "ols (before_damage)"]
    stored = built.table("trial").query("term == 'site[T.west]' and measure == 'coverage'").value
    assert [cell.number for row in tables[3].rows for cell in row[2:]] == pytest.approx((100 * stored).tolist())


def test_what_fails_is_marked_by_more_than_colour():
    (table,) = paper_tables(study_of({"sound": [estimator()], "short": [estimator(1, 0.8)]}), ["coverage"], [])
    assert [cell.marked for cell in table.rows[0]] == ["95.0 (0.3)", "80.0 (0.6)\xa0✗"]


def test_a_wide_table_is_split_into_parts_that_fit_and_lose_no_column():
    parts = a4.parts(WIDE)
    assert len(parts) > 1
    assert [column.index for part in parts for column in part.columns[2:]] == list(range(2, 22))
    for part in parts:
        assert [column.index for column in part.columns[:2]] == [0, 1]
        assert sum(column.width + 2 * a4.PADDING for column in part.columns) <= a4.TEXT_WIDTH


def test_headings_stay_on_one_line_where_there_is_room():
    (part,) = a4.parts(Table("Narrow", ["extra_sd", "imputed and hc3"], [[Cell("1"), Cell("2")]]))
    assert [column.heading for column in part.columns] == [["extra_sd"], ["imputed and hc3"]]


def test_latex_has_width_and_rmse_and_keeps_users_text_as_text(built):
    text = (built.report / "tables/awkward.tex").read_text(encoding="utf-8")
    for title in ("Scorecard", "Root mean squared error", "Mean width", "Performance of the estimators", "Statuses"):
        assert title in text
    assert r"\$a\_\$" in text
    assert r"\textbackslash{}input\{a\}\&\%" in text
    assert r"\input" not in text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not on PATH")
def test_latex_compiles_within_the_margins_of_a4(built, tmp_path):
    write_latex(tmp_path / "wide.tex", [WIDE])
    for study in ("awkward", "rare", "tests"):
        shutil.copy(built.report / f"tables/{study}.tex", tmp_path)
    # Without their allowance for a narrower page, tables that are too wide are reported as overfull.
    body = "\n".join(path.read_text(encoding="utf-8") for path in tmp_path.glob("*.tex")).replace(" minus 1in", "")
    preamble = r"\documentclass[a4paper,12pt]{article}\usepackage{booktabs,longtable}\setlength{\textwidth}{14.5cm}"
    (tmp_path / "paper.tex").write_text(f"{preamble}\\begin{{document}}\n{body}\n\\end{{document}}", encoding="utf-8")
    done = subprocess.run(["pdflatex", "-halt-on-error", "paper"], cwd=tmp_path, capture_output=True, timeout=120)
    log = done.stdout.decode(errors="replace")
    assert done.returncode == 0, log[-2000:]
    assert not re.findall(r"Overfull \\hbox.*", log)


def test_word_holds_the_same_numbers_and_users_text(built):
    document = docx.Document(built.report / "tables/awkward.docx")
    captions = [paragraph.text for paragraph in document.paragraphs if paragraph.style.name == "Caption"]
    table = document.tables[captions.index("Bias for the first slope")]
    assert [cell.text for cell in table.rows[0].cells] == ["n", "ols", *AWKWARD]
    stored = built.table("awkward").query("term == 'x1' and measure == 'bias'")
    expected = [with_error(value, mcse).text for value, mcse in zip(stored.value, stored.mcse, strict=True)]
    assert [cell.text for row in table.rows[1:] for cell in row.cells[1:]] == expected
    assert docx.Document(built.report / "tables/trial.docx").paragraphs[0].text == THAI


def test_word_tables_fit_a4_and_the_same_tables_give_the_same_bytes(tmp_path):
    for name in ("a", "b"):
        write_word(tmp_path / f"{name}.docx", "A title with a \x07 bell", [WIDE])
    assert (tmp_path / "a.docx").read_bytes() == (tmp_path / "b.docx").read_bytes()
    document = docx.Document(tmp_path / "a.docx")
    page = document.sections[0]
    assert (round(page.page_width.mm), round(page.page_height.mm)) == (210, 297)
    for table in document.tables:
        assert sum(column.width for column in table.columns) <= page.page_width - page.left_margin - page.right_margin
