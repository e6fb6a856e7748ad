"""What surrounds the jobs: the config that is read, the lock, the code that jobs import, and the terminal."""

import errno
import fcntl
import io
import logging
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
import yaml

from pipeline.planning import launching
from pipeline.planning.lock import holding_directory
from pipeline.planning.progress import Progress
from pipeline.report.terminal import recommendations
from tests.support import ENVIRONMENT, ROOT, Project, beyond_the_disk

STUDY = {"generate": {"model": "linear", "n": 20}, "methods": ["su_yang"]}
CONFIG = {"replications": 20, "studies": {"a": STUDY}}
RULES = f'"{ROOT / "workflow/rules/all.smk"}"'
INCLUDE, ALL = f"include: {RULES}\n", "rule all:\n    default_target: True\n    input: everything\n"


def with_snakefile(folder, text, config=CONFIG):
    project = Project(folder, config, root=folder)
    shutil.copytree(ROOT / "profiles", folder / "profiles")
    (folder / "Snakefile").write_text(text)
    return project


def test_a_run_shows_its_warnings_and_progress_and_ends_with_the_recommendations(tmp_path):
    censored = {
        "generate": {"model": "mine:draw", "n": 30, "fraction": 0.5},
        "inject": {"defect": "censoring", "fraction": 0.3},
        "vary": {"fraction": [0.2]},
        "methods": ["complete_case", "miller"],
    }
    project = Project(tmp_path, {"replications": 50, "studies": {"a": censored}})
    (tmp_path / "mine.py").write_text(
        "def draw(rng, n, fraction):\n"
        "    x = rng.normal(size=(n, 1))\n"
        "    return {'x': x, 'y': x[:, 0] + rng.normal(size=n), 'coef': [0, 1]}\n"
    )
    run = project.run(env=ENVIRONMENT | {"COLUMNS": "100"})
    start = run.text[: run.text.index("Job stats")]
    assert "warning: a: complete_case" in start
    assert len([line for line in start.splitlines() if "warning: a:" in line and "fraction" in line]) == 1
    assert f"{run.jobs.total()} of {run.jobs.total()} steps (100%) done" in run.text
    assert len(run.text.splitlines()) < 45 < len(run.log.splitlines())
    last_words = [*recommendations(tmp_path / "reports/verdicts.json"), f"The report is {tmp_path}/reports/report.html"]
    assert [line for line in run.text.splitlines() if line][: len(last_words)] == last_words  # standard output


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(("stream", "lines"), [(io.StringIO(), 20), (Terminal(), 0)])
def test_progress_takes_few_lines_however_many_jobs_there_are(stream, lines):
    progress = Progress(stream)
    for job in range(1, 501):
        for facts in (
            {"event": "job_info", "jobid": job, "rule_msg": f"fit {job}", "rule_name": "estimate"},
            {"event": "job_finished", "job_id": job},
            {"event": "progress", "done": job, "total": 500},
        ):
            assert not progress.filter(logging.makeLogRecord(facts))
    assert stream.getvalue().count("\n") == lines
    assert "500 of 500 steps (100%) done" in stream.getvalue()
    assert progress.filter(logging.makeLogRecord({"msg": "Trying to restart job 3."}))


def test_a_run_that_would_fill_the_disk_does_not_start(tmp_path):
    run = Project(tmp_path, beyond_the_disk(tmp_path)).run("--list-rules")
    assert "This run would write" not in run.text
    run = Project(tmp_path).run(succeeds=False, timeout=60)
    assert "This run would write about" in run.text.splitlines()[-1]
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize(
    ("snakefile", "arguments"),
    [
        (f"{INCLUDE}onstart:\n    print('mine')\n{ALL}", ["--no-hooks"]),
        (f"module fits:\n    snakefile: {RULES}\nuse rule * from fits\n{ALL.replace('every', 'fits.every')}", []),
    ],
    ids=["own onstart and no hooks", "module"],
)
def test_the_lock_holds_however_the_workflow_is_used(tmp_path, monkeypatch, snakefile, arguments):
    project = with_snakefile(tmp_path, snakefile)
    monkeypatch.chdir(tmp_path)
    with holding_directory():
        assert "Another run is at work" in project.run(*arguments, succeeds=False).text
    assert project.summarise(*arguments).fitted == [("a", "su_yang")]


def test_a_file_system_without_locks_is_named(tmp_path, monkeypatch, capsys):
    def unsupported(file, operation):
        raise OSError(errno.ENOLCK, os.strerror(errno.ENOLCK))

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(fcntl, "flock", unsupported)
    with holding_directory():
        assert "This file system has no locks" in capsys.readouterr().err


def test_a_configfile_line_is_obeyed_or_refused(tmp_path):
    lines = 'configfile: "other.yaml"\nconfigfile: "samples.yaml"\n'
    project = with_snakefile(tmp_path, lines + INCLUDE + ALL)
    (tmp_path / "other.yaml").write_text(yaml.safe_dump({"studies": {"other": STUDY}}))
    (tmp_path / "samples.yaml").write_text("samples: [1, 2]")
    text = project.run("--dry-run").text
    assert "other: aggregate" in text
    assert "a: aggregate" not in text
    assert "samples.yaml has no studies or analyses" in text

    (tmp_path / "Snakefile").write_text(INCLUDE + lines + ALL)
    assert "Move it above the `include:` line" in project.run(succeeds=False).text


@pytest.fixture
def step(tmp_path):
    """Starts a step of a copy of the package as a rule would, with `source` as its module."""
    shutil.copytree(ROOT / "pipeline", tmp_path / "pipeline")

    def start(source, **environment):
        (tmp_path / "pipeline/steps/probe.py").write_text(source)
        settings, python, launcher = launching.step_command().partition(sys.executable)  # which may lie in ROOT
        command = python.join(part.replace(str(ROOT), str(tmp_path)) for part in (settings, launcher))
        command += " probe <<< null"
        given = {"env": os.environ | {"OMP_NUM_THREADS": "1"} | environment, "start_new_session": True}
        return subprocess.Popen(["bash", "-c", command], stdout=subprocess.PIPE, text=True, **given)

    return start


def test_a_job_imports_the_planned_code_although_conda_drops_the_search_path(step, tmp_path):
    job = step("def run(task: None):\n    print(__file__)\n", PYTHONPATH="")
    assert job.communicate()[0].startswith(str(tmp_path))


@pytest.fixture
def forking(step, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(launching, "ROOT", tmp_path)
        patch.setattr(launching, "PACKAGE", tmp_path / "pipeline")
        with launching.fork_server():
            yield step


PROBE = """
import os, time, numpy.random
seen = []

def run(task: None):
    seen.append(1)
    print(os.getpid(), os.getppid(), len(seen), numpy.random.random(), flush=True)
    exec(os.environ.get("THEN", ""))
"""


@pytest.mark.skipif(not Path("/proc").exists(), reason="jobs are forked on Linux only")
def test_forked_jobs_share_nothing_and_end_like_any_process(forking):
    jobs = [forking(PROBE, THEN=then) for then in ("", "raise SystemExit(3)", "os.kill(os.getpid(), 9)")]
    processes, parents, seen, draws = zip(*(job.communicate()[0].split()[:4] for job in jobs), strict=True)
    assert [job.returncode for job in jobs] == [0, 3, 128 + 9]
    assert (len(set(processes)), len(set(draws)), set(seen)) == (3, 3, {"1"})
    assert {psutil.Process(int(parent)).cmdline()[-2] for parent in parents} == {"pipeline.steps._fork_server"}

    own_code = "from pipeline.core.own_code import load; load('atexit:register')(print, 'bye')"
    assert forking(PROBE, THEN=own_code).communicate()[0].endswith("bye\n")
    assert "seconds:" in forking(PROBE).communicate()[0]

    with forking(PROBE, THEN="time.sleep(60)") as job:
        process = psutil.Process(int(job.stdout.readline().split()[0]))
        os.killpg(job.pid, signal.SIGKILL)
    process.wait(timeout=30)
