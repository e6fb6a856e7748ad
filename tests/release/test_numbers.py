"""A user of the first release gets the same numbers, and their project and stored results still work."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import pipeline
from tests.support import BIN, ENVIRONMENT, ROOT

HERE = Path(__file__).parent
BUNDLED = yaml.safe_load((HERE / "bundled/config.yaml").read_text())


def assert_rows_kept(new, old, numbers):
    """Every old row is still there with its numbers; further rows are allowed."""
    keys = [column for column in old if column not in numbers]
    both = old.merge(new, "left", on=keys, suffixes=("", "_new"), validate="1:1", indicator=True)
    assert (both["_merge"] == "both").all(), both[both["_merge"] != "both"]
    for column in numbers:
        np.testing.assert_allclose(both[f"{column}_new"], both[column], rtol=1e-7, atol=1e-9, err_msg=column)


@pytest.mark.parametrize("name", BUNDLED["studies"])
def test_a_bundled_study_gives_its_table(name):
    table = pipeline.simulate(BUNDLED["studies"][name], replications=30, seed=BUNDLED["seed"])
    assert_rows_kept(table, pd.read_csv(HERE / f"bundled/{name}.csv.gz"), ["value", "mcse", "used"])


@pytest.mark.filterwarnings("ignore::pipeline.FitWarning")
@pytest.mark.parametrize("name", BUNDLED["analyses"])
def test_a_bundled_analysis_gives_its_table(name):
    analysis, old = BUNDLED["analyses"][name], pd.read_csv(HERE / f"bundled/analyses/{name}.csv.gz")
    given = {key: analysis[key] for key in ("event", "trials", "prevalence") if key in analysis}
    for method in analysis["methods"]:
        search = {"subsamples": 2000} if method == "mm" else {}  # its default then; the next test has today's
        fit = pipeline.fit(analysis["formula"], ROOT / analysis["file"], method, **given, **search)
        rows, tidy = old[old["method"] == method], fit.tidy()
        assert (set(rows["status"]), set(rows["n"])) == ({fit.status}, {fit.n})
        for column in set(tidy) & set(rows) - {"term"}:
            np.testing.assert_allclose(tidy[column].astype(float), rows[column], rtol=1e-6, err_msg=method)


@pytest.mark.parametrize("name", ["stackloss", "stars"])
def test_the_shorter_search_of_mm_finds_the_same_optimum(name):
    """The two searches come near it from different starts, and each stops at steps of 10⁻⁶ of the scale."""
    analysis, old = BUNDLED["analyses"][name], pd.read_csv(HERE / f"bundled/analyses/{name}.csv.gz")
    fit, rows = pipeline.fit(analysis["formula"], ROOT / analysis["file"], "mm"), old[old["method"] == "mm"]
    np.testing.assert_allclose((fit.coef - rows["coef"]) / rows["se"], 0, atol=1e-5)
    np.testing.assert_allclose(fit.se, rows["se"], rtol=1e-5)


@pytest.mark.parametrize("study", ["outliers", "own"])
def test_stored_estimates_open_whole(study):
    expected = pd.read_csv(HERE / f"expected/estimates-{study}.csv.gz", float_precision="round_trip")
    pd.testing.assert_frame_equal(pipeline.read_estimates(study, HERE / "project"), expected, check_exact=True)


def run_in(folder, *command):
    environment = ENVIRONMENT | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
    return done.stdout


def test_its_script_prints_the_same(tmp_path):
    found = json.loads(run_in(shutil.copytree(HERE / "project", tmp_path / "p"), sys.executable, "script.py"))
    expected = json.loads((HERE / "expected/script.json").read_text())
    assert found["words"] == expected["words"]
    for name, numbers in expected["numbers"].items():
        np.testing.assert_allclose(found["numbers"][name], numbers, rtol=1e-8, atol=1e-12, err_msg=name)


def test_its_project_runs_to_the_same_tables(tmp_path):
    folder = shutil.copytree(HERE / "project", tmp_path / "p")
    run_in(folder, BIN / "snakemake", "--cores", "2")
    for study in ("outliers", "own"):
        table = pd.read_csv(folder / f"reports/tables/{study}.csv")
        assert_rows_kept(table, pd.read_csv(HERE / f"expected/{study}.csv.gz"), ["value", "mcse", "used"])
