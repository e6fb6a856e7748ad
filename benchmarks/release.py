"""The first release as a rival, and the CPU time of a command."""

import compileall
import os
import resource
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from pipeline.bundle import ROOT

COMMIT = "1295a3c"


@contextmanager
def first_release() -> Iterator[Path]:
    """A folder that holds that commit. It and this checkout are compiled, as an installed package would be."""
    archive = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, capture_output=True)
    if archive.returncode:
        raise SystemExit(f"This benchmark needs a git clone that holds commit {COMMIT}.")
    with tempfile.TemporaryDirectory() as name:
        subprocess.run(["tar", "-x", "-C", name], input=archive.stdout, check=True)
        for checkout in (Path(name), ROOT):
            compileall.compile_dir(checkout / "pipeline", quiet=1)
        yield Path(name)


def cpu_seconds(command: Sequence[str | Path], folder: Path, checkout: Path) -> float:
    """User and system time of a command and of all that it starts, run in `folder` with the package of `checkout`."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{command} failed:\n{done.stderr[-3000:]}")
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
