"""What the Snakefile needs around a run: a plan or one plain error, a lock, and a last word."""

import fcntl
import os
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from pipeline.core.errors import MESSAGE_MARK, InputError
from pipeline.planning.forecast import lack_of_disk
from pipeline.planning.project import Project
from pipeline.storage.paths import REPORTS

_STARTED = time.time()


def _stop(message: str) -> NoReturn:
    """Snakemake wraps every exception of a Snakefile in a traceback, `SystemExit` too."""
    print(f"{MESSAGE_MARK}{message}", file=sys.stderr, flush=True)
    sys.stdout.flush()
    os._exit(2)


def load_project(workflow: Any) -> Project:
    """`--configfile` replaces the default config, where Snakemake's own loading would merge the two."""
    files = [Path(file) for file in workflow.config_settings.configfiles or []]
    try:
        if len(files) > 1:
            raise InputError("Give one --configfile; change single keys with --config KEY=VALUE.")
        overrides = dict(workflow.config_settings.config or {})
        return Project.load(files[0] if files else None, overrides, thorough=workflow.is_main_process)
    except InputError as error:
        _stop(str(error))


def begin(project: Project) -> None:
    """Before the first job: take the directory, give the plan's warnings, and stop if the disk is too small."""
    _hold_directory()
    for warning in project.warnings:
        print(f"{MESSAGE_MARK}warning: {warning}", file=sys.stderr)
    if message := lack_of_disk(project):
        _stop(message)


def _hold_directory() -> None:
    """Hold the working directory until this process ends, however it ends."""
    Path(".snakemake").mkdir(exist_ok=True)
    lock = os.open(".snakemake/stressfit.lock", os.O_CREAT | os.O_WRONLY, 0o666)
    with suppress(OSError):  # a file system without locks
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            _stop("Another run is at work in this directory. Wait for it, or stop it.")


def say_done() -> None:
    if (page := REPORTS / "report.html").exists():
        print(f"{MESSAGE_MARK}the report is {page}", file=sys.stderr)


def say_why() -> None:
    """Repeat the messages of this run's failed jobs, below Snakemake's own account of them."""
    logs = [log for log in Path("logs").rglob("*.log") if log.stat().st_mtime >= _STARTED - 2]
    lines = (line for log in logs for line in log.read_text(errors="replace").splitlines())
    for message in dict.fromkeys(line for line in lines if line.startswith(MESSAGE_MARK)):
        print(message, file=sys.stderr)
