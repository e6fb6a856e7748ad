"""Seaborn is imported only by the jobs that draw."""

import subprocess
import sys

from pipeline.bundle import ROOT
from pipeline.steps._fork_server import DRAWING_STEPS

STEPS = [path.stem for path in (ROOT / "pipeline/steps").glob("[a-z]*.py")]


def imports_seaborn(*lines, folder=None):
    """Whether it is loaded after each of the lines, which one new process runs in turn."""
    code = "import sys\n" + "".join(f"{line}\nprint('seaborn' in sys.modules)\n" for line in lines)
    done = subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return [word == "True" for word in done.stdout.split()]


def test_the_package_the_command_the_plan_and_the_other_steps_do_without_it(tmp_path):
    (tmp_path / "config.yaml").write_text("studies: {small: {generate: {model: linear, n: 20}, methods: [ols]}}")
    loaded = imports_seaborn(
        "from pipeline import *; import pipeline.cli",
        "from pathlib import Path; from pipeline.planning.running import Project; "
        "Project.load(Path('config.yaml')).report_task()",
        "; ".join(f"import pipeline.steps.{step}" for step in STEPS if step not in DRAWING_STEPS),
        "import pipeline.steps.figures",
        folder=tmp_path,
    )
    assert loaded == [False, False, False, True]


def test_no_job_inherits_it_from_the_fork_server():
    loaded = imports_seaborn(
        f"from pipeline.steps._fork_server import _import_for; [_import_for(step) for step in {STEPS}]",
        "import pipeline.steps.analysis_figures",
    )
    assert loaded == [False, True]
