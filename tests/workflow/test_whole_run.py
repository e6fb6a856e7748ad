"""One small run of the whole DAG, with every family, awkward text and the user's own code; then its page."""

import csv
import html
import itertools
import json
import re
import shutil

import numpy as np
import pytest

import pipeline
from tests.support import ROOT, Project

pytestmark = pytest.mark.xdist_group("whole run")
AWKWARD = ["<b>x</b>", "$a_$", "=1+1", "a; b"]
CONFIG = {
    "title": "<script>alert(1)</script>",
    "replications": 60,
    "studies": {
        "outliers": {
            "title": "<b>x</b> & $a_$",
            "generate": {"model": "linear", "p": 2},
            "inject": {"defect": "outliers", "fraction": 0.1},
            "vary": {"n": [20, 40]},
            "methods": [
                "ols",
                *({"method": "huber", "c": c, "label": label} for c, label in enumerate(AWKWARD, 1)),
                "su_yang",
            ],
        },
        "events": {
            "generate": {"model": "logistic", "n": 12, "slope": 2},
            "methods": ["logistic_mle", "logistic_weighted", "firth"],
        },
        "own": {
            "generate": {"model": "clusters:shared_shocks", "n": 30},
            "methods": [
                "ols",
                {"method": "quantile:quantile_regression", "label": "median"},
                "moody:fit",
                "moody:never",
            ],
        },
    },
    "analyses": {
        "stars": {"file": "a; b.csv", "formula": "`=1+1` ~ `<b>x</b>`", "methods": ["ols", "bi_tukey"]},
        "heart": {
            "file": "stanford.csv",
            "formula": "log10_days ~ age",
            "event": "event",
            "methods": ["ols", "buckley_james"],
            "mimic": True,
        },
    },
}
MOODY = """
def fit(x, y):
    if y[0] > 2:
        raise ValueError("too <big>")
    return [y.mean(), 0]

def never(x, y):
    return 1 / 0
"""


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("whole") / "a folder; with spaces", CONFIG)
    for file in ("docs/examples/quantile.py", "docs/examples/clusters.py", "data/stanford.csv"):
        shutil.copy(ROOT / file, project.folder)
    (project.folder / "moody.py").write_text(MOODY)
    stars = (ROOT / "data/stars.csv").read_text().replace("log_temperature,log_light", "<b>x</b>,=1+1")
    (project.folder / "a; b.csv").write_text(stars)
    project.first = project.run()
    return project


def test_every_rule_ran_with_a_log_and_a_second_run_does_nothing(project):
    rules = {"generate", "inject", "estimate", "crosscheck", "aggregate", "figures", "analyse", "mimic", "report"}
    assert rules <= set(project.first.jobs)
    assert len(list(project.folder.glob("logs/**/*.log"))) == project.first.jobs.total() - 1
    assert not project.run().jobs


def test_the_tables_follow_from_the_stored_estimates(project):
    table, estimates = project.table("outliers"), pipeline.read_estimates("outliers", project.folder)
    assert list(table) == ["n", "method", "term", "measure", "value", "mcse", "used"]
    bias = table.query("method == 'ols' and term == 'x2' and measure == 'bias'").value
    np.testing.assert_allclose(bias, estimates.query("method == 'ols'").groupby("n").coef_x2.mean() - 1)
    assert set(table.query("method == 'su_yang'").measure) == {"rejection", "failure"}
    assert len(estimates) == 2 * 6 * 60


def test_figures_are_saved_for_print(project):
    for kind in ("data", "winners", "error", "bias", "coverage", "level", "nested-loop", "zip", "estimates"):
        assert (project.folder / f"reports/figures/outliers-{kind}.png").read_bytes()[1:4] == b"PNG"
        assert (project.folder / f"reports/figures/outliers-{kind}.pdf").read_bytes()[1:4] == b"PDF"


def test_users_text_stays_text_in_the_files(project):
    with (project.folder / "reports/tables/outliers.csv").open() as file:
        assert {row["method"] for row in csv.DictReader(file)} == {
            "ols",
            "su_yang",
            "<b>x</b>",
            "$a_$",
            "'=1+1",
            "a; b",
        }
    assert r"\$a\_\$" in (project.folder / "reports/tables/outliers.tex").read_text()


def test_own_code_gets_the_same_measures_and_its_exceptions_are_failures(project):
    table = project.table("own").set_index(["method", "term", "measure"])
    assert abs(table.value["median", "x1", "bias"]) < 3 * table.mcse["median", "x1", "bias"]
    assert 0.1 < table.value["moody:fit", "all", "failure"] < 0.6
    assert table.value["moody:never", "all", "failure"] == 1
    assert "ValueError: too &lt;big&gt;" in project.page()


def test_the_report_names_a_failed_replicate_with_a_command_that_replays_it(project):
    command = html.unescape(re.search(r"<code>(stressfit replay events[^<]*)</code>", project.page())[1])
    fit_command = project.shell(command).stderr.splitlines()[0]
    assert json.loads(project.shell(f"{fit_command} --json").stdout)[0]["status"] == "separated"


def test_a_mimic_stands_beside_the_estimates_with_its_assumptions(project):
    section = project.page().split('id="analysis-heart"')[1]
    assert "Which method to trust on these data" in section
    assert "Since buckley_james supplied the truth, it may be favoured." in section


def test_snakemakes_own_report_works(project):
    project.run("--report", "dag.html")
    assert "crosscheck" in (project.folder / "dag.html").read_text()


@pytest.fixture
def page(project):
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page()
        page.complaints, page.requests = [], []
        page.on("console", lambda message: page.complaints.append(message.text))
        page.on("pageerror", lambda error: page.complaints.append(error))
        page.on("dialog", lambda dialog: (page.complaints.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: page.requests.append(request.url))
        page.goto((project.folder / "reports/report.html").as_uri())
        yield page
        browser.close()


def test_the_page_stands_alone_and_fits_every_screen(page):
    assert not page.complaints
    assert [url for url in page.requests if not url.startswith("data:")] == [page.url]
    assert page.evaluate("[...document.images].every(i => i.naturalWidth > 0 && i.alt.length > 30)")
    assert page.evaluate("[...document.links].every(a => document.getElementById(decodeURI(a.hash.slice(1))))")
    assert page.locator("h1").inner_text() == CONFIG["title"]
    assert page.locator("#study-outliers h3").inner_text() == "<b>x</b> & $a_$"
    assert page.locator("h2").all_inner_texts() == ["Verdicts", "Studies", "Real data", "Provenance"]
    assert page.locator("#study-events h4").all_text_contents() == [
        "Aims",
        "Data-generating mechanism",
        "Estimands",
        "Methods",
        "Performance",
    ]
    for media, width in (("screen", 1366), ("screen", 1000), ("screen", 320), ("print", 690)):
        page.emulate_media(media=media)
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_tables_sort_and_filter(page):
    table = page.locator("#study-outliers .table", has_text="Performance of the estimators")

    def column(name):
        position = table.locator("th").all_inner_texts().index(name) + 1
        return table.locator(f"tbody tr:visible td:nth-child({position})").all_inner_texts()

    for descending in (False, True):
        table.get_by_role("button", name="Bias").click()
        values = [float(text.split()[0].replace("−", "-")) for text in column("Bias")]
        assert all((b - a) * (-1) ** descending > -0.01 for a, b in itertools.pairwise(values))
        assert (values[0] > values[-1]) == descending
    table.locator("input").fill("n=40 <b>")
    assert (column("n"), column("Method")) == (["40"], ["<b>x</b>"])
    table.locator("input").fill("")
    assert len(column("n")) == 10
