"""`stressfit init`, `plan`, `replay` and `clean`."""

import json
import shlex
from pathlib import Path

import numpy as np
import pytest
import yaml

import pipeline
from pipeline.evaluation.recording import fit_records
from pipeline.planning.forecast import forecast
from pipeline.planning.lock import holding_directory
from pipeline.planning.project import Project
from pipeline.simulation.simulator import Simulator
from pipeline.storage.studies import StoredStudy
from pipeline.storage.summaries import read_outline
from tests import support
from tests.support import REFERENCE

DATA = REFERENCE / "data"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["plan", "--configfile", "nowhere.yaml"], "Cannot read the config"),
        (["clean", "--directory", "nowhere"], "'nowhere' does not exist"),
        (["replay", "outlier", "--replicate", 0], "Did you mean 'outliers'"),
        (["replay", "outliers", "--replicate", 0, "--set", "n=20"], "--set fraction=LEVEL (0, 0.05, 0.1, 0.2)"),
        (["replay", "heavy_tails", "--replicate", 1000, "--set", "errors=t3"], "0 to 999"),
    ],
)
def test_bad_input_gets_its_message_and_exit_code_2(cli, arguments, message):
    code, out, err = cli(*arguments)
    assert (code, out) == (2, "")
    assert message in err


def test_init_overwrites_nothing(cli):
    assert cli("init", "new")[0] == cli("init", "new")[0] == 0
    Path("new/config/config.yaml").write_text("mine")
    assert cli("init", "new")[0] == 2
    assert Path("new/config/config.yaml").read_text() == "mine"


STUDIES = {
    "gaps": {
        "generate": {"model": "linear", "n": 30, "heteroscedasticity": 1, "rho": 0.5, "sigma": 2},
        "inject": {"defect": "missing", "x_fraction": 0.1, "y_fraction": 0.1},
        "methods": [
            "wls",
            "gls",
            "known_variance",
            "mm",
            "multiple_imputation",
            {"method": "miller_neill", "sizes": [3, 4], "seed": 5},
        ],
    },
    "events": {
        "generate": {"model": "logistic", "n": 30, "trials": 20, "prevalence": 0.1},
        "inject": {"defect": "case_control", "sample_prevalence": 0.5},
        "methods": ["logistic_mle", "logistic_weighted", "firth"],
    },
    "censored": {
        "generate": {"model": "linear", "n": 30},
        "inject": {"defect": "censoring", "fraction": 0.3},
        "methods": ["ols", {"method": "buckley_james", "tail": "renormalise", "label": "a; b"}],
    },
}


@pytest.mark.parametrize("study", STUDIES)
def test_the_replayed_command_gives_the_studys_estimate_exactly(cli, study):
    Path("c.yaml").write_text(yaml.safe_dump({"studies": {study: STUDIES[study] | {"vary": {"slope": [1, 0.5]}}}}))
    code, csv, commands = cli("replay", study, "--replicate", 257, "--set", "slope=0.5", "--configfile", "c.yaml")
    assert (code, len(csv.splitlines())) == (0, 31)
    plan = Project.load(Path("c.yaml")).studies[study]
    data = Simulator(plan.cells[1].scenario, 2026).draw(250, 260)
    for entry, command in zip(plan.entries, commands.splitlines(), strict=True):
        (found,) = json.loads(cli(*shlex.split(command)[1:], "--json")[1])
        stored = fit_records(entry.analysis, data, 250)
        if "coef" in found:
            np.testing.assert_array_equal([found["coef"], found["se"]], [stored.coef[7], stored.se[7]])
        else:
            assert found["p_value"] == stored.p_value[7]


@pytest.mark.parametrize(
    ("analysis", "levels"),
    [
        (
            {"file": "esophagus.csv", "formula": "cases ~ age", "trials": "subjects", "prevalence": 0.01}
            | {"methods": ["logistic_weighted", "firth"]},
            [],
        ),
        (
            {"file": "cars.csv", "formula": "distance ~ speed + I(speed**2)", "methods": ["su_yang", "miller_neill"]},
            ["--set", "amplitude=1"],
        ),
    ],
    ids=["logistic", "lack of fit"],
)
def test_a_mimic_is_replayed_exactly(cli, analysis, levels):
    config = {"replications": 20, "analyses": {"a": analysis | {"file": str(DATA / analysis["file"]), "mimic": True}}}
    support.Project(Path.cwd(), config).summarise()
    plan = Project.load().studies["a_mimic"]
    stored = StoredStudy(read_outline(Path(plan.summary_path)))
    commands = cli("replay", "a_mimic", "--replicate", 7, *levels)[2]
    for stem, command in zip(stored.stems, commands.splitlines(), strict=True):
        (found,) = json.loads(cli(*shlex.split(command)[1:], "--json")[1])
        record = stored.records(plan.cells[-1].scenario, stem, 7, 8)
        if "coef" in found:
            assert found["coef"] == record.coef[0].tolist()
        else:
            assert (found["statistic"], found["p_value"]) == (record.statistic[0], record.p_value[0])


def test_plan_counts_the_work_and_writes_nothing(cli):
    Path("c.yaml").write_text(yaml.safe_dump({"replications": 700, "studies": STUDIES}))
    code, out, _ = cli("plan", "--configfile", "c.yaml")
    total = next(line for line in out.splitlines() if "(total)" in line).split()
    assert (code, total[1:4]) == (0, ["3", "7,700", "7,700"])
    assert [path.name for path in Path().iterdir()] == ["c.yaml"]


def test_plan_gives_a_studys_warnings_and_says_when_the_disk_is_too_small(cli):
    study = STUDIES["censored"] | {"methods": ["complete_case"]}
    Path("c.yaml").write_text(yaml.safe_dump({"studies": {"a": study}}))
    code, _, err = cli("plan", "--configfile", "c.yaml")
    assert (code, err.count("warning")) == (0, 1)
    assert "warning: a: complete_case" in err

    Path("c.yaml").write_text(yaml.safe_dump(support.beyond_the_disk(Path.cwd())))
    code, _, err = cli("plan", "--configfile", "c.yaml")
    assert code == 0
    assert "This run would write about" in err
    assert cli("plan", "--configfile", "c.yaml", "--config", "keep_data=false")[2] == ""


def test_commands_follow_the_configfile_line_of_the_snakefile(cli):
    Path("Snakefile").write_text('configfile: "mine.yaml"\nconfigfile: "c.yaml"\n')
    Path("mine.yaml").write_text("samples: [a, b]")
    Path("c.yaml").write_text(yaml.safe_dump({"studies": {"only_here": STUDIES["censored"]}}))
    assert "only_here" in cli("plan")[1]


def files(folder="."):
    return {path: path.stat().st_size for path in Path(folder).rglob("*") if path.is_file()}


def test_clean_removes_what_is_superseded_and_nothing_else(cli):
    study = {"generate": {"model": "linear", "n": 200}, "methods": ["reset", "su_yang"]}
    project = support.Project(Path.cwd(), {"replications": 2000, "studies": {"a": study, "b": dict(study)}})
    project.summarise()
    assert forecast(Project.load())["a"].disk == pytest.approx(sum(files("results/studies/a").values()), rel=0.3)
    assert "uses everything" in cli("clean")[1]

    project.configure({"replications": 2000, "studies": {"a": study | {"methods": ["reset"]}}})
    project.run()
    Path("results/notes.txt").write_text("mine")
    estimates, before = pipeline.read_estimates("a"), files()
    code, out, err = cli("clean")
    assert (code, err, files()) == (0, "", before)
    assert f"results/studies/b: {sum(files('results/studies/b').values()) / 1e6:.1f} MB" in out
    assert "su_yang-" in out
    assert "reset-" not in out

    with holding_directory():
        assert "Another run is at work" in cli("clean", "--delete")[2]
    assert cli("clean", "--delete")[0] == 0
    kept = {path.name.split("-")[0] for path in files("results") if "shards" in path.parts}
    assert kept == {"shard.json", "clean.npz", "damaged.npz", "reset", "crosscheck"}
    assert len(list(Path("results/studies").glob("*/summary-*"))) == 1
    assert Path("results/notes.txt").exists()
    assert pipeline.read_estimates("a").equals(estimates)
    assert not project.run().jobs

    # With other settings, the report's own results would go.
    assert "The last report was made with other settings" in cli("clean", "--config", "seed=5")[2]
    cli("clean", "--config", "seed=5", "--delete")
    with pytest.raises(pipeline.InputError, match="Run snakemake there"):
        pipeline.read_estimates("a")
    assert Path("reports/report.html").exists()
