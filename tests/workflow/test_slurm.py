"""The Slurm profile on a real Slurm. slurm-up.sh, beside this file, starts the private one that these tests need."""

import os
import shutil
import subprocess
import time
from contextlib import contextmanager

import pytest

from tests.support import ENVIRONMENT, ROOT, Project

pytestmark = [
    pytest.mark.xdist_group("slurm"),
    pytest.mark.skipif(
        os.environ.get("STRESSFIT_TEST_SLURM") != "1",
        reason="needs a Slurm to submit to: start one and set STRESSFIT_TEST_SLURM=1",
    ),
]
STUDY = {"generate": {"model": "linear", "n": 30}, "methods": ["patient:fit"]}
PATIENT = """
import os, pathlib, time

def fit(x, y):
    waiting = pathlib.Path("waiting")
    if "SLURM_JOB_ID" in os.environ and not waiting.exists():
        waiting.write_text(os.environ["SLURM_JOB_ID"])
        time.sleep(300)
    return [y.mean(), 0]
"""
SLOW_START = """
import time
from snakemake_executor_plugin_slurm import Executor

def set_up_late(executor, set_up=Executor.__post_init__):
    time.sleep(1)
    set_up(executor)

Executor.__post_init__ = set_up_late

include: "{snakefile}"
"""
QUICK = ["--slurm-init-seconds-before-status-checks", "1", "--seconds-between-status-checks", "1"]


def slurm(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


class Cluster(Project):
    def __init__(self, folder, config, root=ROOT):
        super().__init__(folder, config, root)
        (self.folder / "patient.py").write_text(PATIENT)
        (self.folder / "bin").mkdir()
        self.terminal = self.folder / "terminal"

    def wrap(self, name, script):
        """Put a script before one of Slurm's commands, which it can call as `$real`."""
        (self.folder / "bin" / name).write_text(f"#!/bin/bash\nreal={shutil.which(name)}\n{script}\n")
        (self.folder / "bin" / name).chmod(0o755)

    @contextmanager
    def submitting(self, *arguments, succeeds=True):
        command = self.command("--profile", ROOT / "workflow/profiles/slurm", *QUICK, *arguments)[:-2]
        environment = ENVIRONMENT | {"PATH": f"{self.folder / 'bin'}{os.pathsep}{ENVIRONMENT['PATH']}"}
        with self.terminal.open("w") as file:
            limited = ["timeout", "-k", "10", "400", *command]
            self.process = subprocess.Popen(limited, cwd=self.folder, env=environment, stdout=file, stderr=file)
            try:
                yield
            except BaseException:
                self.process.terminate()
                raise
            finally:
                self.process.wait()
        assert self.process.returncode == (0 if succeeds else 1), self.terminal.read_text()[-4000:]

    def wait_until(self, condition):
        while not condition():
            assert self.process.poll() is None, self.terminal.read_text()[-4000:]
            time.sleep(0.2)

    def waiting_job(self):
        """The number of the job in which `patient:fit` has fallen asleep."""
        file = self.folder / "waiting"
        self.wait_until(lambda: file.exists() and file.read_text())
        return file.read_text()

    def submitted(self):
        """Each job's state, MB, time limit and rule, in the order of submission."""
        lines = slurm("squeue", "--noheader", "--states=all", "--sort=i", "--format=%T|%m|%l|%k|%Z").splitlines()
        rows = [line.split("|") for line in lines if line.endswith(str(self.folder))]
        return [(state, int(memory.rstrip("M")), limit, rule.split("_")[1]) for state, memory, limit, rule, _ in rows]


def test_a_cancelled_job_is_retried_and_the_tables_equal_a_local_runs(tmp_path):
    study = STUDY | {
        "inject": {"defect": "outliers", "fraction": 0.1},
        "precision": {"targets": {"bias": 0.04}, "pilot": 50, "cap": 300},
    }
    local, cluster = (Cluster(tmp_path / name, {"studies": {"a": study}}) for name in ("local", "cluster"))
    with cluster.submitting():
        slurm("scancel", cluster.waiting_job())
        local.run(cores=1)
    assert cluster.tables() == local.tables()

    first, retry = [job for job in cluster.submitted() if job[3] == "estimate"][:2]
    assert (first[0], retry[0], retry[1]) == ("CANCELLED", "COMPLETED", 2 * first[1])


def test_a_run_outlasts_refusals_a_silent_queue_preemption_and_a_short_time_limit(tmp_path):
    cluster = Cluster(tmp_path, {"replications": 20, "studies": {"a": STUDY}})
    cluster.wrap("squeue", '[[ ! -e silent ]] && exec $real "$@"')
    cluster.wrap("sbatch", 'echo >> offers; exec $real "$@"')
    offers, silent = tmp_path / "offers", tmp_path / "silent"
    offers.touch()
    slurm("scontrol", "update", "PartitionName=scavenger", "State=DRAIN")
    with cluster.submitting("--until", "estimate", "--default-resources", "slurm_partition=scavenger"):
        try:
            cluster.wait_until(lambda: len(offers.read_text()) > 3)  # more than its retries
        finally:
            silent.touch()
            slurm("scontrol", "update", "PartitionName=scavenger", "State=UP")
        cluster.waiting_job()
        silent.unlink()
        slurm("sbatch", "--partition=main", "--exclusive", "--output=/dev/null", "--chdir=/", "--wrap=true")

    # The group of two steps and the retry would each ask for 12 minutes, and the partition allows 8.
    states, _, limits, _ = zip(*cluster.submitted(), strict=True)
    assert (states, limits) == (("COMPLETED", "PREEMPTED", "COMPLETED"), ("8:00", "6:00", "8:00"))
    assert len(list(tmp_path.glob("results/**/*.parquet"))) == 1


def test_jobs_that_slurm_forgets_are_told_apart_by_how_they_ended(tmp_path):
    cluster = Cluster(tmp_path, {"replications": 20, "studies": {"a": STUDY}})
    # With a short MinJobAge, a job that has ended is gone by the next poll.
    cluster.wrap("squeue", 'exec $real "${@/--states=all/--states=PD,R}"')
    with cluster.submitting("--until", "estimate"):
        slurm("scancel", cluster.waiting_job())
    assert cluster.terminal.read_text().count("did not finish (no longer in the queue)") == 1
    assert [rule for *_, rule in cluster.submitted()][1:] == ["estimate", "estimate"]
    assert len(list(tmp_path.glob("results/**/*.parquet"))) == 1


def test_a_job_that_can_never_start_ends_the_run(tmp_path):
    cluster = Cluster(tmp_path, {"replications": 20, "studies": {"a": STUDY}})
    # Slurm accepts a job that asks for more time than its partition has, and leaves it pending.
    cluster.wrap("sinfo", 'if [[ $* == *%l* ]]; then echo infinite; else exec $real "$@"; fi')
    # Until its scheduler has seen the job, a few seconds later, Slurm gives the vaguer reason PartitionConfig.
    settle = "while squeue --noheader --format=%r | grep -q PartitionConfig; do sleep 0.2; done"
    cluster.wrap("sbatch", f'$real "$@" && {settle}')
    arguments = ["--retries", "0", "--default-resources", "slurm_partition=scavenger"]
    with cluster.submitting(*arguments, succeeds=False):
        pass
    assert "can never start (PartitionTimeLimit)" in cluster.terminal.read_text()
    assert [state for state, *_ in cluster.submitted()] == ["CANCELLED"]


@pytest.mark.parametrize(
    ("limit", "reason"), [("AllowAccounts=others", "Job's account not"), ("MaxMemPerNode=10", "MaxMemPerLimit")]
)
def test_a_partition_that_will_never_take_the_job_ends_the_run(limit, reason, tmp_path):
    cluster = Cluster(tmp_path, {"replications": 20, "studies": {"a": STUDY}})
    slurm("scontrol", "create", "PartitionName=closed", "Nodes=ALL", limit)
    try:
        with cluster.submitting("--retries", "0", "--default-resources", "slurm_partition=closed", succeeds=False):
            pass
        assert [state for state, *_ in cluster.submitted()] == ["CANCELLED"]
    finally:
        slurm("scontrol", "delete", "PartitionName=closed")
    assert f"can never start ({reason}" in cluster.terminal.read_text()


def test_a_failed_node_is_excluded_and_admitted_again_when_there_is_no_other(tmp_path):
    cluster = Cluster(tmp_path, {"replications": 20, "studies": {"a": STUDY}})
    cluster.wrap("sbatch", 'echo "$*" | grep -o -e "--exclude=[^ ]*" >> exclusions; exec $real "$@"')
    node = slurm("sinfo", "--noheader", "--format=%N", "--partition=main").strip()
    with cluster.submitting("--until", "estimate", "--slurm-no-requeue"):
        cluster.waiting_job()
        slurm("scontrol", "update", f"NodeName={node}", "State=DOWN", "Reason=test")
        # This fails if the node has already come back by itself.
        subprocess.run(["scontrol", "update", f"NodeName={node}", "State=RESUME"], capture_output=True)
    assert (tmp_path / "exclusions").read_text().split() == [f"--exclude={node}"]
    states = [state for state, *_, rule in cluster.submitted() if rule == "estimate"]
    assert (states[0], states[-1]) == ("NODE_FAIL", "COMPLETED")


def test_a_run_ends_when_the_first_poll_comes_before_the_plugin_is_set_up(tmp_path):
    cluster = Cluster(tmp_path, {"replications": 20, "studies": {"a": STUDY}}, root=tmp_path)
    (tmp_path / "Snakefile").write_text(SLOW_START.format(snakefile=ROOT / "Snakefile"))
    with cluster.submitting("all", "--until", "inject"):
        pass
    assert [state for state, *_ in cluster.submitted()] == ["COMPLETED"]
