"""What a job on a cluster plans and asks for, and what a run makes of Slurm's answers. These tests need no Slurm."""

import shutil
from pathlib import Path
from unittest.mock import Mock

import pytest

from pipeline import InputError
from pipeline.planning import costs, slurm
from pipeline.planning.cluster_job import plan_for
from pipeline.planning.project import Project
from pipeline.planning.slurm import Executor, WatchfulExecutor, minutes_of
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


FINAL = [
    *("AccountNotAllowed", "QOSNotAllowed", "InvalidAccount", "InvalidQOS", "BadConstraints", "JobHoldMaxRequeue"),
    *("QOSMaxCpuPerNode", "QOSMaxMemoryPerNode", "AssocMaxMemPerNode", "AssocMaxGRESPerNode", "MaxMemPerLimit"),
    *("QOSMaxWallDurationPerJobLimit", "AssocMaxCpuMinutesPerJobLimit", "QOSMinCpuNotSatisfied", "QOSMinGRES"),
    *("PartitionTimeLimit", "PartitionNodeLimit", "PartitionConfig", "DependencyNeverSatisfied"),
    "Job's account not permitted to use this partition (main allows physics not biology)",
    "Job's account not known, so it can't use this partition (main allows physics)",
    "Job's QOS not permitted to use this partition (main denies low including low)",
    "launch failed requeued held",
    "Reservation course was deleted",
]
PASSING = [
    *("None", "Priority", "Resources", "BeginTime", "Dependency", "Reservation", "Licenses", "Cleaning"),
    *("QOSMaxNodePerUserLimit", "QOSMaxJobsPerUserLimit", "QOSMaxMemoryPerUser", "MaxNodePerAccount"),
    *("AssocMaxJobsLimit", "AssocGrpCpuLimit", "AssocGrpCPURunMinutesLimit", "QOSGrpNodeRunMinutes", "Constraints"),
    "ReqNodeNotAvail, Reserved for maintenance",
    "Nodes required for job are DOWN, DRAINED or reserved for jobs in higher priority partitions",
]
LIFTED_BY_A_PERSON = ["JobHeldAdmin", "PartitionDown", "AssocGrpCPUMinutesLimit", "QOSGrpBillingMinutes"]


class Run:
    """The executor with one job, and made-up answers in place of Slurm's."""

    def __init__(self, folder, monkeypatch):
        self.answers, self.failures = {"sinfo": ["idle", "drained"]}, Mock()
        monkeypatch.setattr(slurm, "_ask", lambda command, *_: self.answers.get(command))
        monkeypatch.setattr(Executor, "__init__", Mock(return_value=None))
        monkeypatch.setattr(Executor, "report_job_error", self.failures)
        self.executor = WatchfulExecutor(None, None)
        vars(self.executor).update(logger=Mock(), run_uuid="run", _tmpdir=folder, _failed_nodes={"the_users"})
        self.job = Mock(external_jobid="7", aux={"slurm_logfile": folder / "log"}, job=Mock(jobid=1, attempt=1))

    def waits(self, state, reason, partitions="main", nodes="", polls=slurm.POLLS_IN_DOUBT):
        self.answers["squeue"] = [f"7|{state}|{partitions}|{nodes}|{reason}"]
        return all(self.executor._poll([self.job]) for _ in range(polls))


@pytest.fixture
def run(tmp_path, monkeypatch):
    return Run(tmp_path, monkeypatch)


@pytest.mark.parametrize("reason", FINAL)
def test_a_job_that_can_never_start_fails_with_the_reason(run, reason):
    assert not run.waits("PENDING", reason)
    assert f"can never start ({reason})" in run.failures.call_args.args[1]


@pytest.mark.parametrize("reason", PASSING + LIFTED_BY_A_PERSON)
def test_a_reason_that_may_pass_is_waited_on(run, reason):
    assert run.waits("PENDING", reason, polls=10)
    assert len(run.executor.said) == (reason in LIFTED_BY_A_PERSON)


def test_a_final_reason_is_not_believed_while_it_may_pass(run):
    for _ in range(3):
        assert run.waits("PENDING", "InvalidAccount", polls=slurm.POLLS_IN_DOUBT - 1)
        assert run.waits("PENDING", "Priority", polls=1)
    assert run.waits("PENDING", "PartitionTimeLimit", partitions="short,long")
    run.answers["sinfo"] = ["down*", "drained"]
    assert run.waits("PENDING", "PartitionNodeLimit")


def test_a_failed_node_is_excluded_until_a_job_cannot_start(run):
    assert run.waits("RUNNING", "None", nodes="sound")
    assert not run.waits("NODE_FAIL", "NodeDown", nodes="broken")
    assert run.executor._failed_nodes == {"the_users", "broken"}
    assert not run.waits("PENDING", "BadConstraints")
    assert run.executor._failed_nodes == {"the_users"}
