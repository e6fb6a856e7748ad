"""What a job on a cluster plans and asks for. These tests need no Slurm."""

import shutil
from pathlib import Path

import pytest

from pipeline import InputError
from pipeline.planning import costs
from pipeline.planning.cluster_job import plan_for
from pipeline.planning.project import Project
from pipeline.planning.slurm import minutes_of
from tests import support

STUDY = {"generate": {"model": "linear", "n": 20}, "methods": ["ols"]}
FROM_FILE = {"generate": {"model": "linear", "covariates_from": "design.csv", "mean": "speed"}, "methods": ["ols"]}
ANALYSIS = {"file": "cars.csv", "formula": "distance ~ speed", "methods": ["ols"], "mimic": True}
CONFIG = {"replications": 20, "studies": {"a": STUDY, "b": FROM_FILE}, "analyses": {"cars": ANALYSIS}}


@pytest.fixture
def planned(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    support.Project(tmp_path, CONFIG)
    for name in ("cars.csv", "design.csv"):
        shutil.copy(support.ROOT / "data/cars.csv", name)
    return Project.load()


def job(*targets):
    return plan_for(["snakemake", "--target-jobs", *targets, "--allowed-rules", "any"], None, {})


def digest_in(path):
    return Path(path).stem[-16:]


def test_a_job_needs_no_file_but_its_own_and_plans_the_same_paths(planned):
    Path("design.csv").unlink()
    cars, mimic = planned.analyses["cars"], planned.studies["cars_mimic"]
    assert job(f"analyse:analysis=cars,digest={digest_in(cars.fits_path)}").analyses["cars"].task() == cars.task()
    assert list(job(f"mimic:analysis=cars,digest={digest_in(cars.truth_path)}").analyses) == ["cars"]
    assert list(job(f"aggregate:study=cars_mimic,digest={digest_in(mimic.summary_path)}").studies) == ["cars_mimic"]

    Path("cars.csv").unlink()
    (shard,) = planned.studies["a"].shards()
    group = job(f"generate:study=a,shard={shard.name}", f"inject:study=a,shard={shard.name}")
    assert (group.studies["a"].shards(), group.analyses) == ([shard], {})


def test_a_job_of_the_users_own_rule_gets_the_whole_plan(planned):
    assert job("mine:study=a").report_path == planned.report_path


def test_a_job_refuses_a_config_that_was_edited_during_the_run(planned):
    target = f"aggregate:study=a,digest={digest_in(planned.studies['a'].summary_path)}"
    support.Project(Path.cwd(), CONFIG | {"title": "This changes no result"})
    assert list(job(target).studies) == ["a"]
    support.Project(Path.cwd(), CONFIG | {"alpha": 0.1})
    with pytest.raises(InputError, match="has changed since this run began"):
        job(target)


@pytest.mark.parametrize(("limit", "minutes"), [("8:00", 8), ("2:30:00", 150), ("3-01:00:00", 73 * 60)])
def test_slurms_time_limits_are_read(limit, minutes):
    assert minutes_of(limit) == minutes


def test_the_runtime_doubles_on_a_retry_up_to_a_day():
    assert [costs.runtime_minutes(2 * 3600, attempt) for attempt in (1, 2, 3)] == [485, 970, 1440]
