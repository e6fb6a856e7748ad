"""One small run of the whole DAG, with awkward text, the user's own code, a precision target and real data."""

import csv
import html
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
        "precise": {
            "generate": {
                "model": "linear",
                "n": 40,
                "covariates": {"noisy": {"distribution": "normal", "sd": 0.01}, "dose": {"distribution": "normal"}},
                "mean": "dose",
            },
            "estimands": ["dose"],
            "inject": [
                {"defect": "missing", "name": "of_y", "variable": "y", "probability": 0.1},
                {"defect": "missing", "name": "of_dose", "variable": "dose", "probability": 0.1},
            ],
            "precision": {"targets": {"bias": 0.01}, "pilot": 50, "cap": 5000},
            "methods": ["ols"],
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
    assert "What was assumed" in section
    assert 'href="#study-heart_mimic"' in section


def test_a_precision_target_is_about_the_estimands(project):
    """The other slope would need a million replicates."""
    bias = project.table("precise").query("term == 'dose' and measure == 'bias'").iloc[0]
    assert bias.mcse <= 0.01
    assert 50 < bias.used < 1500
    assert "Rows struck by of_dose" in project.page()


def test_the_run_ends_with_the_recommendations_which_are_published_with_the_tables(project):
    verdicts = json.loads((project.folder / "reports/verdicts.json").read_text(encoding="utf-8"))["studies"]
    assert list(verdicts) == [*CONFIG["studies"], "heart_mimic"]
    assert verdicts["events"]["recommended"] == "firth"
    assert "events: Use firth." in project.first.text
    for name, verdict in verdicts.items():
        assert len(verdict["headline"].split()) <= 60
        for file in (f"{name}.csv", f"{name}.tex", f"{name}.docx", f"statuses/{name}.csv"):
            assert (project.folder / "reports/tables" / file).is_file()


def test_snakemakes_own_report_works(project):
    project.run("--report", "dag.html")
    assert "crosscheck" in (project.folder / "dag.html").read_text()
