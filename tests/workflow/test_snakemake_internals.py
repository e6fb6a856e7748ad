"""The private parts of Snakemake and its Slurm plugin are as stressfit expects, and only two modules touch them."""

import inspect
import json
import re
import subprocess
import tomllib
from functools import cache
from importlib.metadata import version
from pathlib import Path

import pytest
import snakemake
import snakemake_executor_plugin_slurm as plugin
from packaging.requirements import Requirement
from snakemake.jobs import GroupJob
from snakemake_interface_executor_plugins.utils import TargetSpec, encode_target_jobs_cli_args
from snakemake_interface_logger_plugins.common import LogEvent

from pipeline.planning.progress import ROUTINE_EVENTS
from pipeline.planning.slurm import WatchfulExecutor
from pipeline.planning.snakemake_internals import ROUTINE_LINES, target_jobs
from tests.support import BIN, ENVIRONMENT, ROOT

CHANGED = f"Snakemake {version('snakemake')} has changed what pipeline/planning/snakemake_internals.py relies on"
LOG_CHANGED = f"Snakemake {version('snakemake')} has changed the log events that pipeline/planning/progress.py reads"
PLUGIN_CHANGED = f"The Slurm plugin {version(plugin.__name__)} has changed what pipeline/planning/slurm.py relies on"

SNAKEFILE = """
import contextlib, json, pathlib
from pipeline.planning.snakemake_internals import Settings, around_execution, terminal_handler

configfile: "named.yaml"

seen = {"folder": str(workflow.current_basedir), "while_reading": vars(Settings(workflow)), "events": {}}

def note(record):
    seen["events"].setdefault(str(getattr(record, "event", None)), vars(record))
    return True

@contextlib.contextmanager
def context(settings, executor):
    seen.update(settings=vars(settings), began_first=not pathlib.Path("made").exists())
    seen["executor"] = [executor.local_exec, executor.dryrun_exec, executor.touch_exec]
    terminal_handler().addFilter(note)
    try:
        yield
    finally:
        pathlib.Path("seen.json").write_text(json.dumps(seen, default=str))

around_execution(workflow, context)

rule fails:
    input: "made"
    log: "fails.log"
    shell: "exit 3"

rule succeeds:
    output: "made"
    message: "Make it"
    shell: "touch made"
"""


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    """What the module finds in a real run of two jobs, of which the second fails."""
    folder = tmp_path_factory.mktemp("internals").resolve()
    for name, text in {"Snakefile": SNAKEFILE, "given.yaml": "a: 1", "named.yaml": "b: 2"}.items():
        (folder / name).write_text(text)
    command = [BIN / "snakemake", "--cores", "1", "--no-hooks", "--configfile", "given.yaml", "--config", "seed=3"]
    run = subprocess.run(command, cwd=folder, env=ENVIRONMENT, capture_output=True, text=True)
    assert (folder / "seen.json").exists(), f"{CHANGED}: `workflow.execute` or what is around it.\n{run.stderr}"
    return json.loads((folder / "seen.json").read_text().replace(str(folder), "FOLDER"))


def test_the_settings_are_found_and_our_context_surrounds_the_jobs(seen):
    expected = {
        "is_main_process": True,
        "configfiles": ["FOLDER/given.yaml"],
        "named_in_snakefile": ["named.yaml"],
        "overrides": {"seed": 3},
        "deploys_software": False,
        "is_silent": False,
        "has_usual_output": True,
    }
    assert seen["while_reading"] == seen["settings"] == expected, f"{CHANGED}: the settings of `workflow`."
    assert seen["folder"] == "FOLDER", f"{CHANGED}: `workflow.current_basedir`, which common.smk reads."
    assert seen["began_first"], f"{CHANGED}: jobs run before `workflow.execute`."
    assert seen["executor"] == [True, False, False], f"{CHANGED}: the executor's `common_settings`."


def test_the_log_events_have_the_fields_that_the_progress_reads(seen):
    expected = {
        "run_info": {"stats": {"succeeds": 1, "fails": 1, "total": 2}},
        "job_info": {"jobid": 1, "rule_name": "succeeds", "rule_msg": "Make it"},
        "job_finished": {"job_id": 1},
        "progress": {"done": 1, "total": 2},
        "job_error": {"jobid": 0, "rule_name": "fails", "log": ["fails.log"], "shellcmd": "exit 3"},
    }
    for event, fields in expected.items():
        assert {name: seen["events"].get(event, {}).get(name) for name in fields} == fields, f"{LOG_CHANGED}: {event}."
    assert "exit 3" in seen["events"].get("error", {}).get("msg", ""), f"{LOG_CHANGED}: error."
    assert ROUTINE_EVENTS.issubset(LogEvent), LOG_CHANGED


def test_the_routine_lines_are_still_worded_so():
    files = [file for package in (snakemake, plugin) for file in Path(package.__file__).parent.rglob("*.py")]
    source = "".join(file.read_text(encoding="utf-8") for file in files)
    missing = [line for line in ROUTINE_LINES.pattern.split("|") if not re.search(f'"{line}', source)]
    assert missing == [], f"{CHANGED}: the words of its log."


def test_a_cluster_jobs_command_names_its_jobs():
    jobs = [("generate", {"study": "a", "shard": "1"}), ("report", {})]
    words = encode_target_jobs_cli_args([TargetSpec(*job) for job in jobs])
    assert target_jobs(["snakemake", "--target-jobs", *words, "--force"]) == jobs, f"{CHANGED}: --target-jobs."
    assert '"--target-jobs"' in source_of_executor(), f"{CHANGED}: --target-jobs."


@cache
def source_of_executor():
    return "".join(inspect.getsource(base) for base in plugin.Executor.__mro__ if base.__module__.startswith("snake"))


def test_the_slurm_plugin_has_what_our_executor_uses():
    assert plugin.Executor.__module__ == "snakemake_executor_plugin_slurm", PLUGIN_CHANGED
    overridden = {name for name, value in vars(WatchfulExecutor).items() if callable(value) and name[0] != "_"}
    for name in overridden | {"run_job", "report_job_success", "tmpdir"}:
        assert f"self.{name}" in source_of_executor(), f"{PLUGIN_CHANGED}: it no longer uses {name}."
    for name in ("_failed_nodes", "_submitted_job_clusters", "array_jobs", "run_uuid"):
        assert f"self.{name} = " in source_of_executor(), f"{PLUGIN_CHANGED}: it no longer sets {name}."
    assert hasattr(plugin.ExecutorSettings, "keep_successful_logs"), f"{PLUGIN_CHANGED}: keep_successful_logs."

    submitting = inspect.getsource(plugin.Executor.run_job)
    for words in ("failed_nodes=self._failed_nodes", 'aux={"slurm_logfile": ', "sbatch call:\\n"):
        assert words in submitting, f"{PLUGIN_CHANGED}: run_job no longer has {words}"
    assert re.search(r"get_partition_arg\(.*get_submit_command\(", submitting, re.DOTALL), (
        f"{PLUGIN_CHANGED}: the partition must be chosen before the runtime is read."
    )
    assert "self._resources" in inspect.getsource(GroupJob.resources.fget), f"{PLUGIN_CHANGED}: a group's resources."


def test_no_other_module_touches_snakemake():
    """A rule file may use documented names. It must find the checkout itself, before it can import the package."""
    touches = re.compile(r"\b(?:from|import) snakemake[\w.]*|\bworkflow\.[a-z_]+")
    files = [*ROOT.glob("pipeline/**/*.py"), *ROOT.glob("workflow/rules/*.smk"), ROOT / "workflow/starter/Snakefile"]
    found = {
        file.relative_to(ROOT).as_posix(): touches.findall(file.read_text(encoding="utf-8"))
        for file in [*files, ROOT / "Snakefile"]
    }
    del found["pipeline/planning/snakemake_internals.py"], found["pipeline/planning/slurm.py"]
    allowed = {
        "workflow/rules/all.smk": ["from snakemake.utils"],
        "workflow/rules/common.smk": ["workflow.current_basedir"],
    }
    assert {file: uses for file, uses in found.items() if uses} == allowed, "Move this into snakemake_internals.py."


@pytest.mark.parametrize("name", ["snakemake", "snakemake-executor-plugin-slurm"])
def test_the_version_range_ends_with_the_minor_release_that_is_tested(name):
    dependencies = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    (allowed,) = [need.specifier for need in map(Requirement, dependencies) if need.name == name]
    major, minor = map(int, version(name).split(".")[:2])
    assert version(name) in allowed
    assert f"{major}.{minor + 1}" not in allowed
