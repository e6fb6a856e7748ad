"""What the Snakefile needs around a run: a plan or one plain error, a lock, progress, and a last word."""

import os
import shutil
import sys
import time
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, NoReturn

from snakemake.logging import logger

from pipeline.core.errors import MESSAGE_MARK, InputError
from pipeline.core.planned_code import PlannedCode
from pipeline.core.printing import print_in_any_encoding
from pipeline.planning.cluster_job import plan_for
from pipeline.planning.forecast import lack_of_disk
from pipeline.planning.launching import announce, fork_server
from pipeline.planning.lock import holding_directory
from pipeline.planning.progress import showing_progress
from pipeline.planning.project import Project, is_stressfit_config
from pipeline.report.terminal import recommendations
from pipeline.storage.paths import REPORTS


def _say(message: str) -> None:
    print(f"{MESSAGE_MARK}{message}", file=sys.stderr, flush=True)


def _stop(message: str) -> NoReturn:
    """Snakemake wraps every exception of a Snakefile in a traceback, `SystemExit` too."""
    _say(message)
    sys.stdout.flush()
    os._exit(2)


def load_project(workflow: Any) -> Project:
    """The plan of the config that `--configfile` names, or else a `configfile:` line, or else of the default one.

    Snakemake's own loading would merge them.
    """
    print_in_any_encoding()
    files = [Path(file) for file in workflow.config_settings.configfiles or []]
    try:
        if len(files) > 1:
            raise InputError("Give one --configfile; change single keys with --config KEY=VALUE.")
        files = files or [file for file in _named_in_snakefile(workflow) if is_stressfit_config(file)]
        if len(files) > 1:
            raise InputError(f"The Snakefile names {files[0]} and {files[1]} as `configfile:`. Keep one of them.")
        overrides = dict(workflow.config_settings.config or {})
        path = files[0] if files else None
        if workflow.is_main_process:
            return Project.load(path, overrides)
        return _plan_of_job(path, overrides)
    except InputError as error:
        _stop(str(error))


def _plan_of_job(path: Path | None, overrides: Mapping[str, Any]) -> Project:
    """On a cluster. If the job's plan is not the run's because of an edit of the code, the error names the file."""
    code = PlannedCode.of_this_run()
    try:
        project = plan_for(sys.argv, path, overrides)
    except InputError:
        if code is not None:
            code.verify(Path.cwd())
        raise
    if code is None:
        announce(project.code)
    return project


def _named_in_snakefile(workflow: Any) -> list[Path]:
    from_command_line = len(workflow.config_settings.configfiles or [])
    return [Path(file) for file in dict.fromkeys(workflow.configfiles[from_command_line:])]


def supervise(workflow: Any, project: Project) -> None:
    """Put our own start and end around Snakemake's execution of the jobs.

    The hooks `onstart`, `onsuccess` and `onerror` cannot do this. A user's own hooks replace ours, and `--no-hooks`
    or use as a module drops them, which would leave the run without its lock.
    """
    if not workflow.is_main_process:
        return
    execute = workflow.execute

    def supervised(executor_plugin: Any, **settings: Any) -> Any:
        started = time.time()
        with ExitStack() as stack:
            try:
                _begin(workflow, project, executor_plugin, stack)
            except InputError as error:
                _stop(str(error))
            try:
                result = execute(executor_plugin=_mended(executor_plugin), **settings)
            except Exception:
                stack.close()
                _say_why(project, started)
                raise
        if not executor_plugin.common_settings.dryrun_exec and not _is_silent(workflow):
            _say_done(project)
        return result

    workflow.execute = supervised


def _begin(workflow: Any, project: Project, executor_plugin: Any, stack: ExitStack) -> None:
    """Give the plan's warnings and, unless this is a dry run, take the directory and see that the disk will do."""
    kind, output = executor_plugin.common_settings, workflow.output_settings
    if not workflow.config_settings.configfiles:
        _check_unused_configs(_named_in_snakefile(workflow), project.document.path)
    for warning in project.warnings:
        _say(f"warning: {warning}")
    too_little_disk = lack_of_disk(project)
    if kind.dryrun_exec:
        if too_little_disk:
            _say(f"warning: {too_little_disk}")
        return

    stack.enter_context(holding_directory())
    if too_little_disk and not kind.touch_exec:
        raise InputError(too_little_disk)
    announce(project.code)
    if kind.local_exec and not workflow.deployment_settings.deployment_method:
        stack.enter_context(fork_server())
    if not (output.quiet or output.verbose or output.printshellcmds or output.show_failed_logs):
        stack.enter_context(showing_progress(logger))


def _check_unused_configs(named: Iterable[Path], used: Path) -> None:
    for file in named:
        if file.resolve() == used.resolve():
            continue
        if is_stressfit_config(file):
            raise InputError(f"`configfile: {file}` comes too late to be used. Move it above the `include:` line.")
        _say(f"warning: {file} has no studies or analyses, so it is left to your own rules. stressfit reads {used}.")


def _mended(executor_plugin: Any) -> Any:
    if executor_plugin.executor.__module__ != "snakemake_executor_plugin_slurm":
        return executor_plugin
    from pipeline.planning.slurm import WatchfulExecutor

    return replace(executor_plugin, executor=WatchfulExecutor)


def _is_silent(workflow: Any) -> bool:
    return any(level.name == "ALL" for level in workflow.output_settings.quiet or [])


def _say_done(project: Project) -> None:
    """The recommendations and the page's path, if reports/ now shows this config's results."""
    page = REPORTS / "report.html"
    if not (Path(project.published_path).exists() and page.exists()):
        return
    try:
        lines = recommendations(width=min(shutil.get_terminal_size().columns, 120))
    except InputError:  # the user has removed that file, and the page is still there
        lines = []
    print("", *lines, "", f"The report is {page.resolve()}", sep="\n", flush=True)


def _say_why(project: Project, started: float) -> None:
    """Repeat the messages of this run's failed jobs, below Snakemake's own account of them."""
    logs = [log for log in Path("logs").rglob("*.log") if log.stat().st_mtime >= started - 2]
    lines = (line for log in logs for line in log.read_text(errors="replace").splitlines())
    messages = [line for line in lines if line.startswith(MESSAGE_MARK)]
    try:
        project.code.verify(Path.cwd())
    except InputError as error:  # a job on a cluster notices that before it has a log here
        messages.append(f"{MESSAGE_MARK}{error}")
    for message in dict.fromkeys(messages):
        print(message, file=sys.stderr)
