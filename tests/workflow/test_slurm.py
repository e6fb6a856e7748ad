"""The Slurm profile on a real Slurm. slurm-up.sh, beside this file, starts a private one."""

import os
import subprocess
import time

import pytest

from tests.support import ENVIRONMENT, ROOT, Project

CONFIG = {
    "studies": {
        "a": {
            "generate": {"model": "linear", "n": 30},
            "inject": {"defect": "outliers", "fraction": 0.1},
            "precision": {"targets": {"bias": 0.04}, "pilot": 50, "cap": 300},
            "methods": ["huber", "patient:fit"],
        }
    }
}
PATIENT = """
import os, pathlib, time

def fit(x, y):
    waiting = pathlib.Path("waiting")
    if "SLURM_JOB_ID" in os.environ and not waiting.exists():
        waiting.write_text(os.environ["SLURM_JOB_ID"])
        time.sleep(300)
    return [y.mean(), 0]
"""


@pytest.mark.skipif(
    os.environ.get("STRESSFIT_TEST_SLURM") != "1",
    reason="needs a Slurm to submit to: start one and set STRESSFIT_TEST_SLURM=1",
)
def test_a_cancelled_job_is_retried_and_the_tables_equal_a_local_runs(tmp_path):
    local, cluster = Project(tmp_path / "local", CONFIG), Project(tmp_path / "cluster", CONFIG)
    for project in (local, cluster):
        (project.folder / "patient.py").write_text(PATIENT)
    quick = [
        "--slurm-init-seconds-before-status-checks",
        "2",
        "--seconds-between-status-checks",
        "2",
        "--latency-wait",
        "5",
    ]
    command = [
        "timeout",
        "-k",
        "10",
        "600",
        *cluster.command("--profile", ROOT / "workflow/profiles/slurm", *quick)[:-2],
    ]
    log, waiting = tmp_path / "cluster.log", cluster.folder / "waiting"
    with (
        log.open("w") as file,
        subprocess.Popen(command, cwd=cluster.folder, env=ENVIRONMENT, stdout=file, stderr=file) as run,
    ):
        while not (waiting.exists() and waiting.read_text()) and run.poll() is None:
            time.sleep(0.5)
        assert run.poll() is None, log.read_text()[-4000:]
        subprocess.run(["scancel", waiting.read_text()], check=True)
        local.run(cores=1)
    assert run.returncode == 0, log.read_text()[-4000:]
    assert cluster.tables() == local.tables()

    jobs = subprocess.run(
        ["squeue", "-h", "-t", "all", "-o", "%i|%T|%m|%k|%Z"], capture_output=True, text=True, check=True
    ).stdout
    ours = sorted(
        (line.split("|") for line in jobs.splitlines() if line.endswith(str(cluster.folder))),
        key=lambda job: int(job[0]),
    )
    ((_, _, memory, comment, _),) = (job for job in ours if job[1] == "CANCELLED")
    (retry,) = (job for job in ours if job[3] == comment and job[1] == "COMPLETED")
    assert int(retry[2].rstrip("M")) == 2 * int(memory.rstrip("M"))
