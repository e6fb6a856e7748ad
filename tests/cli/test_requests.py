"""What a user asks for and does not get is said above the numbers."""

import json
import os
import re
import shlex
import subprocess
import sys

import pandas as pd
import pytest

from pipeline import fit
from tests.formulas.designs import AWKWARD, BASE
from tests.support import ENVIRONMENT, REFERENCE, Project
from tests.tables.test_awkward_inputs import as_printed, warnings_of

CHICKS, BACTERIA = REFERENCE / "data/chicks.csv", REFERENCE / "data/bacteria.csv"


def on_terminal(*arguments, **environment):
    """Both streams, in the order in which a terminal shows them."""
    command = [sys.executable, "-m", "pipeline", *map(str, arguments)]
    run = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, env=os.environ | environment)
    return run.returncode, run.stdout.decode("latin-1")


def test_counts_given_as_weights_get_a_warning_first_whose_remedy_gives_the_fit_of_glm(cli):
    code, text = on_terminal("fit", AWKWARD / "housing.csv", "high ~ Infl + Cont", "--weights", "Freq")
    assert (code, "does not use the weights" in text.splitlines()[0]) == (0, True)
    response, flags = re.search(r"write (.*) as the response, and use (.*) in place", text).groups()
    arguments = [f"{response} ~ Infl + Cont", *shlex.split(flags), "-m", "logistic_mle", "--json"]
    (result,) = json.loads(cli("fit", AWKWARD / "housing.csv", *arguments)[1])
    assert result["coef"] == as_printed([0.433427, -1.303195, -0.744962, -0.218702])


def test_groups_that_no_method_uses_get_a_warning(cli):
    assert cli("fit", BACTERIA, "present ~ week", "--groups", "child")[2].count("no chosen method uses the groups") == 1
    assert "no chosen method uses the groups" in warnings_of("weight ~ day", CHICKS, groups="chick")[0]
    advice = cli("advise", CHICKS, "weight ~ day", "--groups", "chick", "-m", "ols", "--replications", 5)
    assert "no chosen method uses the groups" in advice[2]
    assert "groups" not in cli("fit", CHICKS, "weight ~ day", "--groups", "day", "-m", "ols", "-m", "su_yang")[2]


def test_mixed_on_complete_data_says_what_it_is_not(cli):
    warnings = cli("fit", CHICKS, "weight ~ day", "-m", "mixed", "--groups", "chick")[2]
    assert "not a mixed model" in warnings
    assert "no chosen method uses the groups" in warnings
    assert "mixed model" not in cli("fit", AWKWARD / "auxiliary.csv", "y ~ x", "-m", "mixed")[2]


@pytest.mark.parametrize(
    ("right", "noted"),
    [("diet", True), ("day * diet", True), ("factor(diet)", False), ("diet + I(diet^2)", False), ("day", False)],
)
def test_a_covariate_with_a_few_whole_values_gets_a_note(right, noted):
    chicks = pd.read_csv(CHICKS)
    result = fit(f"weight ~ {right}", chicks.assign(diet=chicks.diet.map({"a": 1, "b": 2, "c": 3, "d": 4})))
    notes = [note for note in result.notes if "taken as a number" in note]
    assert [("1, 2, 3, 4" in note, "factor(diet)" in note) for note in notes] == [(True, True)] * noted


@pytest.mark.parametrize(("encoding", "shown"), [("ascii", "R^2"), ("cp874", "R^2"), ("latin-1", "R²")])
def test_a_terminal_that_is_not_utf8_gets_the_results(encoding, shown):
    code, text = on_terminal("fit", BASE, "y ~ x", "-m", "ols", PYTHONIOENCODING=encoding)
    assert (code, f"{shown}: 0." in text) == (0, True)


def test_levels_that_the_terminal_cannot_show_stay_apart():
    arguments = ["fit", AWKWARD / "nan_province.csv", "y ~ ifelse(x > 12, 'ชาย', 'ช่าง')", "-m", "ols"]
    code, text = on_terminal(*arguments, PYTHONIOENCODING="ascii")
    assert (code, r"\u0e0a\u0e32\u0e22" in text) == (0, True)


def test_an_analysis_of_the_config_pools_warns_above_its_table_and_runs_on_an_ascii_terminal(tmp_path):
    analyses = {
        "chicks": {"file": str(CHICKS), "formula": "weight ~ day", "groups": "chick", "methods": ["ols", "huber"]},
        "stacked": {"file": str(AWKWARD / "stacked.csv"), "formula": "y ~ x", "methods": ["ols"]},
    }
    methods = [{"method": "huber", "label": "ψ"}]
    studies = {"s": {"generate": {"model": "linear", "n": 20}, "methods": methods}}
    project = Project(tmp_path, {"replications": 5, "studies": studies, "analyses": analyses})
    assert "psi" in project.run(env=ENVIRONMENT | {"PYTHONIOENCODING": "ascii"}).text
    page = (tmp_path / "reports/report.html").read_text(encoding="utf-8")
    above_table = page.split('id="analysis-chicks"')[1].split("<table")[0]
    assert above_table.count("ols, huber: no chosen method uses the groups") == 1
    assert "one of its 5 completed tables" in page.split('id="analysis-stacked"')[1].split("<table")[0]
    pooled = pd.read_csv(next((tmp_path / "reports").rglob("stacked.csv")))
    assert [*pooled.coef, pooled.se[1]] == as_printed([1.123846, 1.458688, 0.271411])
