"""Timing, peak memory, data and tables."""

import os
import platform
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pipeline.config.models import Study
from pipeline.config.scenarios import read_scenarios
from pipeline.core.errors import InputError
from pipeline.core.mistakes import Mistakes
from pipeline.simulation.draws import SimulatedData
from pipeline.simulation.scenario import Scenario
from pipeline.simulation.simulator import Simulator

OUTLIERS = {"defect": "outliers", "fraction": 0.1}
CENSORING = {"defect": "censoring", "fraction": 0.3}
MISSING = {"defect": "missing", "x_fraction": 0.1, "y_fraction": 0.2}


def machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    processor = next((line.partition(": ")[2] for line in lines if line.startswith("model name")), platform.machine())
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "statsmodels", "snakemake"))
    return f"{processor}, {os.cpu_count()} cores; Python {platform.python_version()}, {libraries}"


def scenario(inject: Any = None, model: str = "linear", formula: str | None = None, **generate: Any) -> Scenario:
    """From the keys of a config's `inject`, `formula` and `generate`."""
    given = {"generate": {"model": model, **generate}, "inject": inject, "formula": formula, "methods": ["ols"]}
    mistakes = Mistakes()
    cells = read_scenarios(Study.model_validate(given), [], seed=1, thorough=True, mistakes=mistakes).cells
    if mistakes.found:
        raise InputError(" ".join(mistake.message for mistake in mistakes.found))
    return cells[0].scenario


def simulate(count: int, inject: Any = None, **given: Any) -> SimulatedData:
    return Simulator(scenario(inject, **given), seed=1).draw(0, count)


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def cpu_timed(work: Callable[[], Any]) -> tuple[float, Any]:
    """Like `timed`, in this process's CPU time, which other work on the machine disturbs far less."""
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


# A child starts with its parent's peak memory, so a small process stands in between.
_WATCHER = (
    "import resource, subprocess, sys; code = subprocess.call(sys.argv[1:], stderr=subprocess.STDOUT); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=sys.stderr); sys.exit(code)"
)


def run(command: Sequence[str | Path], folder: Path | None = None) -> tuple[float, float, str]:
    """Seconds, the peak MB of its largest process, and its output."""
    watched = [sys.executable, "-c", _WATCHER, *command]
    seconds, done = timed(lambda: subprocess.run(watched, cwd=folder, capture_output=True, text=True))
    if done.returncode:
        raise SystemExit(f"{command} failed:\n{done.stdout[-3000:]}")
    return seconds, int(done.stderr) * (1 if platform.system() == "Darwin" else 1024) / 1e6, done.stdout


def table(title: str, columns: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print(f"\n## {title}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
