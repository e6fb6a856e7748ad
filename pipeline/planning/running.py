"""What the Snakefile needs around a run: a plan or one plain error, a lock, progress, and a last word."""

import os
import shutil
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

from pipeline.core.errors import MESSAGE_MARK, InputError
from pipeline.core.printing import print_in_any_encoding
from pipeline.planning.cluster_job import plan_of_job
from pipeline.planning.forecast import lack_of_disk
from pipeline.planning.launching import announce, fork_server
from pipeline.planning.lock import holding_directory
from pipeline.planning.progress import Progress
from pipeline.planning.project import Project, is_stressfit_config
from pipeline.planning.snakemake_internals import Settings, around_execution, terminal_handler
from pipeline.report.terminal import recommendations
from pipeline.storage.paths import REPORTS


def _say(message: str) -> None:
    print(f"{MESSAGE_MARK}{message}", file=sys.stderr, flush=True)


def _stop(message: str) -> NoReturn:
    """Snakemake wraps every exception of a Snakefile in a traceback, `SystemExit` too."""
    _say(message)
    sys.stdout.flush()
    os._exit(2)


def prepare(workflow: Any) -> Project:
    """Plan the run, and put our own start and end around Snakemake's execution of the jobs."""
    print_in_any_encoding()
    settings = Settings(workflow)
    try:
        if not settings.is_main_process:
            return plan_of_job(sys.argv, _config_file(settings), settings.overrides)
        project = Project.load(_config_file(settings), settings.overrides)
        for analysis in project.analyses.values():
            analysis.leave_note()  # so that a job on a cluster reads no file but its own
    except InputError as error:
        _stop(str(error))
    around_execution(workflow, partial(_supervising, project))
    return project


def _config_file(settings: Settings) -> Path | None:
    """The one that `--configfile` names, or else a `configfile:` line. Snakemake's own loading would merge them."""
    if len(settings.configfiles) > 1:
        raise InputError("Give one --configfile; change single keys with --config KEY=VALUE.")
    files = settings.configfiles or [file for file in settings.named_in_snakefile if is_stressfit_config(file)]
    if len(files) > 1:
        raise InputError(f"The Snakefile names {files[0]} and {files[1]} as `configfile:`. Keep one of them.")
    return files[0] if files else None


@contextmanager
def _supervising(project: Project, settings: Settings, executor: Any) -> Iterator[None]:
    started = time.time()
    try:
        with ExitStack() as stack:
            _begin(project, settings, executor, stack)
            yield
    except InputError as error:
        _stop(str(error))
    except Exception:
        _say_why(project, started)
        raise
    if not executor.dryrun_exec and not settings.is_silent:
        _say_done(project)


def _begin(project: Project, settings: Settings, executor: Any, stack: ExitStack) -> None:
    """Give the plan's warnings and, unless this is a dry run, take the directory and see that the disk will do."""
    if not settings.configfiles:
        _check_unused_configs(settings.named_in_snakefile, project.document.path)
    for warning in project.warnings:
        _say(f"warning: {warning}")
    too_little_disk = lack_of_disk(project)
    if executor.dryrun_exec:
        if too_little_disk:
            _say(f"warning: {too_little_disk}")
        return

    stack.enter_context(holding_directory())
    if too_little_disk and not executor.touch_exec:
        raise InputError(too_little_disk)
    announce(project.code)
    if executor.local_exec and not settings.deploys_software:
        stack.enter_context(fork_server())
    if settings.has_usual_output and (terminal := terminal_handler()):
        progress = Progress(terminal.stream)
        terminal.addFilter(progress)
        stack.callback(terminal.removeFilter, progress)
        stack.callback(progress.erase)


def _check_unused_configs(named: Iterable[Path], used: Path) -> None:
    for file in named:
        if file.resolve() == used.resolve():
            continue
        if is_stressfit_config(file):
            raise InputError(f"`configfile: {file}` comes too late to be used. Move it above the `include:` line.")
        _say(f"warning: {file} has no studies or analyses, so it is left to your own rules. stressfit reads {used}.")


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
