"""Faults lose nothing."""

import os
import re
import resource
import shutil
import signal
import subprocess
import time

import pytest

from pipeline import InputError
from pipeline.storage.files import atomic, read_json
from tests.support import ENVIRONMENT, Project

pytestmark = pytest.mark.xdist_group("faults")
STUDY = {
    "generate": {"model": "linear", "n": 30},
    "inject": {"defect": "outliers", "fraction": 0.1},
    "methods": ["reset", "su_yang"],
}
CONFIG = {"replications": 3000, "studies": {"a": STUDY}}


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("undisturbed"), CONFIG)
    project.run()
    return project


@pytest.fixture
def finished(undisturbed, tmp_path):
    return Project(shutil.copytree(undisturbed.folder, tmp_path / "copy"))


def test_a_run_that_is_killed_again_and_again_ends_with_the_same_tables(undisturbed, tmp_path):
    project = Project(tmp_path, CONFIG)
    command = project.command("--printshellcmds")  # which also names each job as it starts
    for moment in (": generate", ": estimate", "a: aggregate", "Publish reports"):
        with subprocess.Popen(
            command, cwd=tmp_path, env=ENVIRONMENT, stderr=subprocess.PIPE, text=True, start_new_session=True
        ) as run:
            assert any(line.startswith("Job ") and moment in line for line in run.stderr)
            if moment == ": generate":
                run.send_signal(signal.SIGSTOP)
                assert "Another run is at work" in project.run(succeeds=False).text
                shutil.rmtree(tmp_path / "results", ignore_errors=True)
            time.sleep(0.05)
            os.killpg(run.pid, signal.SIGKILL)
    project.run()
    assert project.tables() == undisturbed.tables()
    assert not list(tmp_path.rglob("*.partial"))


@pytest.mark.parametrize(
    ("pattern", "damage"), [("su_yang-*.parquet", "truncate"), ("reset-*.parquet", "flip"), ("clean.npz", "truncate")]
)
def test_a_damaged_shard_is_named_and_deleting_it_mends_the_run(finished, undisturbed, pattern, damage):
    (file,) = finished.folder.glob(f"results/**/{pattern}")
    content = bytearray(file.read_bytes())
    content[len(content) // 2] ^= 1
    file.write_bytes(content if damage == "flip" else content[: len(content) // 2])
    finished.configure(CONFIG | {"studies": {"a": STUDY | {"methods": [*STUDY["methods"], "green"]}}})
    (named,) = re.findall(r"Delete (\S+) and run again", finished.run(succeeds=False).text)
    assert (finished.folder / named, finished.page()) == (file, undisturbed.page())
    file.unlink()
    finished.configure(CONFIG)
    finished.summarise("--forcerun", "aggregate")
    assert finished.measures("a") == undisturbed.measures("a")


def test_a_failed_write_leaves_the_last_report_and_the_next_run_finishes(finished, undisturbed):
    shutil.rmtree(finished.folder / "results")
    run = finished.run(succeeds=False, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, 500_000)))
    assert "Cannot write results/" in run.text
    assert not list(finished.folder.glob("results/**/*.npz*"))
    assert finished.page() == undisturbed.page()

    # Now the very last step fails.
    shutil.rmtree(finished.folder / "reports/figures")
    (finished.folder / "reports/figures").touch()
    assert "Cannot write reports/figures" in finished.run(succeeds=False).text
    assert finished.page() == undisturbed.page()
    (finished.folder / "reports/figures").unlink()
    finished.run()
    assert finished.tables() == undisturbed.tables()


def test_a_write_that_is_interrupted_leaves_the_old_file(tmp_path):
    (path := tmp_path / "a.json").write_text('{"format_version": 99}')
    with pytest.raises(KeyboardInterrupt), atomic(path) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == [path]
    with pytest.raises(InputError, match="written by a later stressfit"):
        read_json(path)
