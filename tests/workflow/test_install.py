"""The installed package works outside the checkout."""

import os
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.xdist_group("install")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Runs commands in a new environment that holds the wheel.

    With STRESSFIT_TEST_CLEAN=1 pip installs its dependencies too; otherwise this environment lends them.
    """
    folder, clean = tmp_path_factory.mktemp("install"), os.environ.get("STRESSFIT_TEST_CLEAN") == "1"
    environment = {**os.environ, "PATH": f"{folder / 'env/bin'}{os.pathsep}{os.environ['PATH']}", "PYTHONPATH": ""}

    def run(*command, cwd=folder):
        done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-4000:]
        return done.stdout

    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", "dist", ROOT)
    run(sys.executable, "-m", "venv", "--without-pip", "env")
    needs = ["--constraint", ROOT / "requirements.txt"] if clean else ["--no-deps"]
    run(sys.executable, "-m", "pip", "--python", "env/bin/python", "install", *needs, *folder.glob("dist/*.whl"))
    if not clean:
        (next(folder.glob("env/lib/*/site-packages")) / "lent.pth").write_text(sysconfig.get_path("purelib"))
    assert Path(run("python", "-c", "import pipeline; print(pipeline.__file__)").strip()).is_relative_to(folder)
    run.folder = folder
    return run


def test_init_and_snakemake_give_a_report(run):
    run("stressfit", "init", "project")
    run("python", "-m", "snakemake", "--cores", "2", cwd=run.folder / "project")
    assert "has the smallest error" in (run.folder / "project/reports/report.html").read_text()


def test_advise_gives_a_verdict_in_one_command(run):
    said = " ".join(
        run(
            "stressfit",
            "advise",
            ROOT / "data/airquality.csv",
            "ozone ~ solar",
            "-m",
            "zero_order",
            "-m",
            "em",
            "--replications",
            "200",
        ).split()
    )
    assert "has the smallest error" in said
    assert "(MNAR) cannot be seen in the data" in said
    assert "Filled values" in (run.folder / "stressfit-advice/reports/report.html").read_text()
