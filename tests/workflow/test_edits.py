"""An edit costs what it touches, and ends with the results of a run from scratch."""

import copy
import json
import os
import shutil

import pytest

import pipeline
from tests.support import ROOT, Project

STUDY = {
    "generate": {"model": "linear", "n": 20},
    "inject": {"defect": "outliers"},
    "vary": {"fraction": [0, 0.1]},
    "methods": ["bi_huber"],
}


def config(**settings):
    return {"replications": 120, "studies": {"a": copy.deepcopy(STUDY)}} | settings


def test_methods_replicates_levels_and_studies_are_added_piece_by_piece(tmp_path):
    settings = config()
    project, study = Project(tmp_path / "edited", settings), settings["studies"]["a"]
    project.summarise()
    first = project.measures("a").splitlines()

    def rerun():
        project.configure(settings)
        return project.summarise()

    study["methods"].append("em")
    assert rerun().jobs == {"estimate": 1, "aggregate": 1}

    study["vary"]["fraction"].insert(0, 0.2)
    run = rerun()
    assert run.jobs == {"generate": 1, "inject": 1, "estimate": 2, "aggregate": 1}
    assert "(1 scenario, replicates 0 to 119)" in run.log
    for before, after in zip(first, project.measures("a").splitlines()[1:], strict=True):
        assert json.dumps(json.loads(before)["measures"])[:-1] in json.dumps(json.loads(after)["measures"])

    settings["replications"] = 300
    run = rerun()
    assert run.jobs["estimate"] == 2
    assert "replicates 120 to 299" in run.log
    assert "replicates 0 to" not in run.log

    settings["studies"]["b"] = STUDY | {"vary": {"fraction": [0.3]}}
    study["methods"][0] = {"method": "bi_huber", "label": "renamed"}
    assert rerun().fitted == [("b", "bi_huber")]

    scratch = Project(tmp_path / "scratch", settings)
    scratch.summarise(cores=1)
    assert scratch.measures("a") == project.measures("a")


def test_an_edit_of_a_study_in_its_own_terms_reruns_only_what_it_touches(tmp_path):
    study = {
        "generate": {
            "model": "linear",
            "n": 30,
            "covariates": {"age": {"distribution": "normal"}, "late": "row > n / 2"},
            "mean": "1 + age + 0.5 * late",
        },
        "inject": [
            {"defect": "outliers", "fraction": 0.1},
            {"defect": "missing", "variable": "age", "probability": 0.1},
        ],
        "methods": [{"method": "bi_huber", "impute": "mean"}, {"method": "bi_tukey"}],
    }
    settings = {"replications": 40, "studies": {"a": study, "b": copy.deepcopy(study) | {"methods": ["bi_huber"]}}}
    project = Project(tmp_path, settings)
    project.summarise()

    def rerun():
        project.configure(settings)
        return project.summarise()

    study["estimands"] = ["late"]
    assert rerun().jobs == {"aggregate": 1}

    study["methods"][1] |= {"se": "bootstrap", "resamples": 50}
    run = rerun()
    assert (run.jobs, run.fitted) == ({"estimate": 1, "aggregate": 1}, [("a", "bi_tukey")])

    study["inject"][1]["probability"] = 0.2
    run = rerun()
    assert run.jobs == {"generate": 1, "inject": 1, "estimate": 2, "aggregate": 1}
    assert run.fitted == [("a", "bi_huber"), ("a", "bi_tukey")]


def test_changed_parameters_and_source_are_noticed_without_snakemakes_records(tmp_path):
    root = tmp_path / "checkout"
    for part in ("pipeline", "workflow", "profiles"):
        shutil.copytree(ROOT / part, root / part)
    shutil.copy(ROOT / "Snakefile", root)
    settings = config()
    settings["studies"]["a"]["methods"] = ["ols", "bi_huber", "mine:fit", "mine:other"]
    project = Project(tmp_path / "work", settings, root)
    own = "def fit(x, y):\n    return [0, {}]\n\ndef other(x, y):\n    return [1, 1]\n"
    (project.folder / "mine.py").write_text(own.format(1))
    project.summarise()

    def edit(file, old, new, **expected):
        assert old in file.read_text()
        file.write_text(file.read_text().replace(old, new))
        shutil.rmtree(project.folder / ".snakemake")
        return project.summarise(**expected)

    assert edit(root / "pipeline/estimators/robust/m_estimators.py", "= 1.4826", "= 1.5").fitted == [("a", "bi_huber")]
    assert edit(project.folder / "mine.py", "[0, 1]", "[0, 2]").fitted == [("a", "mine_fit")]
    assert len(edit(project.folder / "config/config.yaml", "n: 20", "n: 21").fitted) == 4

    # A deliberately wrong estimator does not get past the cross-check.
    source = root / "pipeline/estimators/least_squares/linear.py"
    run = edit(source, "mse = sse / df", "mse = sse / (df + 1)", succeeds=False)
    assert "Cross-check failed: ols and statsmodels differ" in run.text
    assert "stressfit replay a --replicate 0 --set fraction=0" in run.text
    assert "aggregate" not in run.jobs


def test_the_published_report_follows_titles_data_files_and_removals(tmp_path):
    analysis = {"file": "d.csv", "formula": "distance ~ speed", "methods": ["reset"]}
    tests = {"generate": {"model": "linear", "n": 20}, "methods": ["reset"]}
    settings = {"replications": 20, "studies": {"a": tests, "b": dict(tests)}, "analyses": {"real": analysis}}
    project = Project(tmp_path, settings)
    data = shutil.copy(ROOT / "data/cars.csv", tmp_path / "d.csv")
    project.run()
    page, tables = project.page(), project.tables()
    (tmp_path / "reports/figures/mine.png").touch()

    project.configure(settings | {"title": "Another", "studies": {"a": tests | {"title": "Renamed"}}})
    assert project.run().jobs == {"report": 1, "publish": 1, "all": 1}
    assert "Renamed" in project.page()
    assert not list(tmp_path.glob("reports/**/b[.-]*"))
    assert (tmp_path / "reports/figures/mine.png").exists()

    project.configure(settings)
    shutil.rmtree(tmp_path / ".snakemake")
    assert project.run().jobs == {"report": 1, "publish": 1, "all": 1}
    assert (project.page(), project.tables()) == (page, tables)

    before = data.stat()
    data.write_text(data.read_text().replace("4,2\n", "4,9\n", 1))
    os.utime(data, ns=(before.st_atime_ns, before.st_mtime_ns))
    shutil.rmtree(tmp_path / ".snakemake")
    assert set(project.run().jobs) == {"analyse", "analysis_figures", "report", "publish", "all"}
    assert project.tables() != tables


def test_precision_and_discarded_data(tmp_path):
    study = {
        "generate": {"model": "linear", "n": 20},
        "vary": {"sigma": [0.1, 1, 4]},
        "methods": ["bi_huber"],
        "precision": {"targets": {"bias": 0.01}, "pilot": 100, "cap": 2000},
    }
    settings = {"keep_data": False, "studies": {"a": study}}
    project = Project(tmp_path / "adaptive", settings)
    project.run()
    counts = pipeline.read_estimates("a", project.folder).groupby("sigma").size().tolist()
    assert counts[0] == 100 < counts[1] < 2000 == counts[2]
    assert (project.table("a").query("measure == 'bias' and sigma < 4").mcse <= 0.01).all()
    assert "The cap of 2,000 was hit in 1 of 3 scenarios (sigma = 4)" in project.page()
    assert max(path.stat().st_size for path in project.folder.glob("results/**/*.npz")) < 5000
    assert not project.run().jobs

    # A method added after the data are gone meets the same data, and refits no other.
    fixed = {"replications": counts[1], "studies": {"a": {**study, "precision": None, "vary": {"sigma": [1]}}}}
    study["methods"] = ["bi_huber", {"method": "bi_huber", "label": "again", "c": 1.345}]
    project.configure(settings)
    jobs = project.run().jobs
    assert (jobs["generate"], jobs["inject"]) == (0, 0)
    assert jobs["estimate"] == len(list(project.folder.glob("results/studies/a/shards/*")))
    scratch = Project(tmp_path / "fixed", fixed)
    scratch.summarise()
    plain = json.loads(scratch.measures("a"))["measures"]
    twice = plain + [[1, *row[1:]] for row in plain]
    assert json.loads(project.measures("a").splitlines()[1])["measures"] == twice


@pytest.mark.parametrize("place", ["--configfile", "default"])
def test_a_bad_config_stops_before_any_job_with_one_line(tmp_path, place):
    project = Project(tmp_path, config(replicatons=5))
    arguments = [] if place == "default" else ["--configfile", "config/config.yaml", "-d", "elsewhere"]
    run = project.run(*arguments, succeeds=False)
    assert run.code == 2
    assert run.text.splitlines()[-1].endswith("replicatons: Unknown key 'replicatons'. Did you mean 'replications'?")
    assert "Traceback" not in run.text
    assert not list(tmp_path.rglob("results"))
