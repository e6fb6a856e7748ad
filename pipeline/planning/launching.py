"""How a job's process starts: its command, the code that it must find, and the fork server of a local run."""

import os
import shlex
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pipeline.bundle import ROOT
from pipeline.core.code.digests import PACKAGE, digest
from pipeline.core.code.planned_code import VARIABLE, PlannedCode
from pipeline.storage.files import as_json, write_json

NOTES = Path(".snakemake/stressfit")
"""What the main process leaves for the jobs."""
ADDRESS = "STRESSFIT_FORK_SERVER"
"""The environment variable in which steps/_launch.py looks for the server's socket."""
ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
KEEP_FREED_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(32 * 2**20), "MALLOC_TRIM_THRESHOLD_": str(64 * 2**20)}
"""By default glibc hands each large temporary array back to the system, and then pays to get the pages again."""


def _environment() -> dict[str, str]:
    """Jobs must import the very code that the digests name, even where `--sdm conda` removes PYTHONPATH."""
    folders = [folder for folder in os.environ.get("PYTHONPATH", "").split(os.pathsep) if folder]
    if PACKAGE.parent == ROOT:  # a checkout, and not an installed package
        folders.insert(0, str(ROOT))
    return {"PYTHONPATH": os.pathsep.join(dict.fromkeys(folders))} | KEEP_FREED_MEMORY


def step_command() -> str:
    """The start of a rule's shell command. The step's name and paths follow it."""
    settings = [f"{name}={shlex.quote(value)}" for name, value in _environment().items()]
    return " ".join([*settings, shlex.join([sys.executable, "-I", "-S", str(PACKAGE / "steps" / "_launch.py")])])


def announce(code: PlannedCode) -> None:
    """Tell the jobs that this process starts, here or on a cluster, which code they must find."""
    path = NOTES / f"code-{digest(as_json(code))}.json"
    write_json(path, code)
    os.environ[VARIABLE] = str(path.absolute())


@contextmanager
def fork_server() -> Iterator[None]:
    """While this lasts, jobs are forked from one process that has their libraries loaded.

    Its socket lies in a folder that only this user can enter. Without it, each job starts Python afresh.
    """
    with tempfile.TemporaryDirectory(prefix="stressfit-") as folder, socket.socket(socket.AF_UNIX) as listener:
        address = str(Path(folder) / "jobs")
        if not _listens(listener, address):
            yield
            return
        command = [sys.executable, "-P", "-m", "pipeline.steps._fork_server", str(listener.fileno())]
        environment = os.environ | _environment() | ONE_THREAD
        with subprocess.Popen(command, stdin=subprocess.PIPE, env=environment, pass_fds=[listener.fileno()]):
            listener.close()
            os.environ[ADDRESS] = address
            try:
                yield
            finally:
                del os.environ[ADDRESS]


def _listens(listener: socket.socket, address: str) -> bool:
    # On macOS, the system's own libraries are not safe to use after a fork.
    if sys.platform != "linux" or os.environ.get("STRESSFIT_FORK") == "0":
        return False
    try:
        listener.bind(address)
    except OSError:  # the path is too long for a socket, or the file system has none
        return False
    listener.listen(socket.SOMAXCONN)
    return True
