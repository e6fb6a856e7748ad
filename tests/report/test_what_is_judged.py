"""A whole run says what its methods are judged against, and judges them so."""

import json
import re
from html import unescape

import pytest

from pipeline import read_estimates
from pipeline.evaluation.decision.recommendation import recommend
from pipeline.report.text.headline import headline
from tests.evaluation.made_up import estimator, study_of
from tests.support import Project

pytestmark = pytest.mark.xdist_group("what_is_judged")

OWN_CODE = """
import numpy as np
import pipeline
from scipy import stats

@pipeline.batched
def variances(x, y):
    # The exact F test of the residual variances in the two halves of the rows.
    first, second = (pipeline.fit_batch("ols", x[:, half], y[:, half]).scale for half in (slice(20), slice(20, 40)))
    return {"p_value": stats.f.sf((second / first) ** 2, 18, 18)}

def constant(x, y):
    return {"coef": [0, 0.4], "se": [9, 9], "low": [-1, 0.25], "high": [1, 0.75], "p_value": [1, 1], "stderr": 9}

def perfect(x, y):
    return {"coef": [0, 0.5], "se": [-1, -1]}
"""
NORMAL = {"distribution": "normal"}
CONFOUNDED = {
    "generate": {
        "model": "linear",
        "n": 50,
        "parameters": {"effect": 0.5},
        "covariates": {"u": NORMAL, "x": NORMAL | {"mean": "u"}},
        "mean": "effect * x + 1.66 * u",
    },
    "formula": "y ~ x",
}
VARIANCES = {"method": "judged:variances", "label": "halves"}
CONFIG = {
    "replications": 200,
    "studies": {
        "confounded": CONFOUNDED | {"methods": ["ols", VARIANCES], "generate": CONFOUNDED["generate"] | {"n": 40}},
        "stated": CONFOUNDED
        | {"truth": {"x": "effect"}, "vary": {"effect": [0, 0.5]}, "methods": ["ols", "judged:constant"]},
        "tests": {
            "generate": {"model": "linear", "n": 40, "covariates": "grid", "departure": "quadratic"},
            "vary": {"heteroscedasticity": [0, 2], "amplitude": [0, 0.2]},
            "methods": [VARIANCES | {"true_when": "heteroscedasticity == 0"}, "reset", "judged:perfect"],
        },
    },
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("judged"), CONFIG)
    (project.folder / "judged.py").write_text(OWN_CODE)
    project.terminal = " ".join(project.run(cores=1).text.split())
    project.verdicts = json.loads((project.folder / "reports/verdicts.json").read_text(encoding="utf-8"))["studies"]
    return project


def text_of(run, study):
    section = run.page().split(f'<article id="study-{study}">')[1].split("</article>")[0]
    return " ".join(unescape(re.sub("<[^>]*>", " ", section)).split())


def test_the_headline_and_the_first_screen_give_both_numbers(run):
    both = "the mean gives x the coefficient 0.5, but the methods are judged against 1.33"
    verdict = run.verdicts["confounded"]
    assert both in verdict["headline"]
    assert both in verdict["exception"]
    assert "“truth”" in verdict["headline"]
    assert "x 1.33 0.5 all" in text_of(run, "confounded")


def test_the_headline_says_where_the_two_numbers_differ_and_still_judges_the_intervals():
    study = study_of({"a": [estimator(coverage=0.7)] * 3, "b": [estimator(mse=2, coverage=0.7)] * 3})
    study.outcomes[1].summary.written["x1"] = 0.9
    study.outcomes[2].summary.written["x1"] = 0.25
    text = headline(study, recommend(study))
    assert "When n = 30, for example, the mean gives x1 the coefficient 0.25," in text
    assert "cover too rarely" in text
    assert len(text.split()) <= 60


def test_a_stated_truth_is_judged_throughout(run):
    verdict, estimates = run.verdicts["stated"], read_estimates("stated", run.folder)
    assert "judged against" not in verdict["headline"]
    assert (estimates.true_x == estimates.effect).all()
    assert any("Reject a true hypothesis too often: ols" in line for line in verdict["verdict"])
    assert (run.folder / "reports/figures/stated-f-test.png").exists()
    (file,) = run.folder.glob("results/studies/stated/summary-*/close-up.json")
    close_up = json.loads(file.read_text())
    effect = [0, 0.5][close_up["scenario"]]
    assert close_up["picture"]["line"][1] == effect
    assert close_up["methods"][1]["error"][0] == pytest.approx(0.4 - effect)


def test_own_limits_and_p_values_are_stored_and_judged(run):
    table = run.table("stated").query("method == 'judged:constant' and term == 'x'")
    by_measure = table.groupby("measure").value.agg(list)
    assert (by_measure["coverage"], by_measure["rejection"]) == ([0, 1], [0, 0])
    assert by_measure["interval_width"] == pytest.approx([0.5, 0.5])
    own = read_estimates("stated", run.folder).query("method == 'judged:constant'")
    assert set(zip(own.low_x, own.high_x, own.p_values_x, strict=True)) == {(0.25, 0.75, 1)}


def test_an_unknown_key_is_told_on_the_terminal_and_in_the_report(run):
    for text in (run.terminal, text_of(run, "stated"), " ".join(run.verdicts["stated"]["warnings"])):
        assert text.count("Unknown key 'stderr'") == 1


def test_a_negative_standard_error_is_a_failure(run):
    assert set(read_estimates("tests", run.folder).query("method == 'judged:perfect'").status) == {"error"}
    assert "negative standard error" in text_of(run, "tests")


def test_each_test_has_a_size_where_its_own_null_is_true(run):
    text, verdict = text_of(run, "tests"), run.verdicts["tests"]
    rows = re.findall(r"([02]) (0|0\.2) (halves|reset) (size|power)", text)
    assert len(rows) == 8
    for heteroscedasticity, amplitude, test, measures in rows:
        assert (measures == "size") == ((heteroscedasticity if test == "halves" else amplitude) == "0")
    assert verdict["headline"].startswith("The only test of whether heteroscedasticity == 0 is halves.")
    assert verdict["skipped"] == []
    assert "The only test of the mean is reset." in text
    assert "assumed" not in text
    for name in ("level", "power", "level-2", "power-2"):
        assert (run.folder / f"reports/figures/tests-{name}.png").exists()


def test_a_null_that_is_not_stated_is_said_to_be_assumed(run):
    said = "The null hypothesis of halves was assumed to be that the mean is right."
    assert said in text_of(run, "confounded")
    assert any(said in warning for warning in run.verdicts["confounded"]["warnings"])
