"""Whole runs of the workflow, from `snakemake` to the report."""

import json
import os
import re
import shutil
import sys
import tempfile
import warnings
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import statsmodels.api as sm
import yaml

from benchmarks.loops import statsmodels_fit
from benchmarks.measuring import OUTLIERS, run, simulate, table, timed
from benchmarks.release import COMMIT, cpu_seconds, first_release
from pipeline.bundle import ROOT
from pipeline.steps._fork_server import DRAWING_STEPS

SNAKEMAKE = [sys.executable, "-m", "snakemake", "-s", str(ROOT / "Snakefile")]
STUDY = {"generate": {"model": "linear", "n": 50, "p": 3}, "inject": OUTLIERS, "methods": ["huber", "tukey"]}
MILLION_FITS = {"replications": 500_000, "studies": {"robust": STUDY}}
LOOPED = 1000
"""Replicates per core that the statsmodels loop fits. Its time is scaled up from these."""


@contextmanager
def _folder(config: dict[str, Any] | None) -> Iterator[Path]:
    """An empty working directory; without a config, the bundled one runs in it."""
    with tempfile.TemporaryDirectory() as name:
        if config:
            (Path(name) / "config").mkdir()
            (Path(name) / "config/config.yaml").write_text(yaml.safe_dump(config, sort_keys=False), encoding="utf-8")
        yield Path(name)


def _loop(core: int) -> float:
    data = simulate(LOOPED, OUTLIERS, n=50, p=3).observed.sample()
    warnings.simplefilter("ignore")
    pairs = [(sm.add_constant(x), y) for x, y in zip(data.x, data.y, strict=True)]
    return timed(lambda: [statsmodels_fit(method, *pair) for pair in pairs for method in ("huber", "tukey")])[0]


def _job_times(folder: Path) -> Counter[str]:
    """CPU seconds by step, from the last line of each job's log."""
    times: Counter[str] = Counter()
    for log in folder.glob("logs/**/*.log"):
        spent = json.loads(log.read_text().splitlines()[-1].removeprefix("seconds: "))
        times[spent["step"]] += spent["work"]
        if spent["step"] in DRAWING_STEPS:  # each of their jobs imports seaborn for itself
            times[spent["step"]] += spent["start-up"]
    return times


def million_fits() -> None:
    rows = []
    for replications, cores in ((50_000, 2), (500_000, 1), (500_000, 2)):
        with _folder({"replications": replications, "studies": {"robust": STUDY}}) as folder:
            seconds, peak, _ = run([*SNAKEMAKE, "--cores", str(cores)], folder)
            fitting = _job_times(folder)["estimate"] / cores
        with ProcessPoolExecutor(cores) as pool:
            looped = np.mean(list(pool.map(_loop, range(cores)))) * replications / (LOOPED * cores)
        rows.append(
            [
                f"{2 * replications:,}",
                str(cores),
                f"{seconds:.0f}",
                f"{fitting:.0f}",
                f"{looped:,.0f}",
                f"{looped / seconds:.0f}×",
                f"{peak:.0f}",
            ]
        )
    columns = [
        "huber and tukey fits",
        "cores",
        "to the report (s)",
        "of which fitting (s)",
        "statsmodels loop (s)",
        "ratio",
        "largest process (MB)",
    ]
    table("A whole study", columns, rows)


def planning() -> None:
    vary = {"n": list(range(30, 130, 10)), "fraction": [i / 50 for i in range(10)], "size": list(range(1, 11))}
    methods = [
        "ols",
        "wls",
        "gls",
        "huber",
        "tukey",
        "bi_huber",
        "bi_tukey",
        "em",
        "mixed",
        {"method": "mm", "subsamples": 50},
    ]
    with _folder({"replications": 10_000, "studies": {"large": STUDY | {"vary": vary, "methods": methods}}}) as folder:
        seconds, peak, text = run([*SNAKEMAKE, "--dry-run", "--quiet", "rules", "--cores", "2"], folder)
    jobs = re.findall(r"^total +(\d+)", text, re.MULTILINE)[-1]
    table(
        "Planning 1,000 scenarios × 10,000 replicates × 10 methods",
        ["dry run (s)", "jobs", "peak (MB)"],
        [[f"{seconds:.0f}", jobs, f"{peak:.0f}"]],
    )


def _kinds_of_work(folder: Path, total: float) -> dict[str, float]:
    times = _job_times(folder)
    kinds = {
        "simulating": times["generate"] + times["inject"],
        "fitting": times["estimate"],
        "real data and their advice": times["analyse"] + times["mimic"],
        "cross-check": times["crosscheck"],
        "measures and page": times["aggregate"] + times["report"] + times["publish"],
        "figures": times["figures"] + times["analysis_figures"],
    }
    return kinds | {"Snakemake and start-up": total - sum(kinds.values())}


def _snakemake_seconds(checkout: Path, folder: Path) -> float:
    command = [sys.executable, "-m", "snakemake", "-s", str(checkout / "Snakefile"), "--cores", "2"]
    return cpu_seconds(command, folder, checkout)


def _advice_seconds(checkout: Path) -> float:
    command = [sys.executable, "-m", "pipeline", "advise", str(ROOT / "data/stars.csv"), "log_light ~ log_temperature"]
    with _folder(None) as folder:
        return cpu_seconds(command, folder, checkout)


def against_release() -> None:
    """Both versions run the same config from an empty folder, at the same time, so both meet the same machine."""
    rows, shares = [], {}
    with first_release() as release:
        bundled_then = yaml.safe_load((release / "config/config.yaml").read_text(encoding="utf-8"))
        races = [("its bundled config", bundled_then, 2.0), ("the million-fit study", MILLION_FITS, 1.5)]
        for name, config, target in races:
            with _folder(config) as ours, _folder(config) as theirs, ProcessPoolExecutor(2) as pool:
                for folder in (ours, theirs):
                    shutil.copytree(release / "data", folder / "data")
                now, then = pool.map(_snakemake_seconds, (ROOT, release), (ours, theirs))
                shares[name] = _kinds_of_work(ours, now)
            rows.append([name, f"{now:.0f}", f"{then:.0f}", f"{then / now:.2f}×", f"{target:g}×"])
        now, then = (_advice_seconds(checkout) for checkout in (ROOT, release))
        rows.append(["`stressfit advise` on the stars", f"{now:.1f}", f"{then:.1f}", f"{then / now:.2f}×", "3×"])
    table(f"To the report, against {COMMIT}", ["work", "CPU seconds", f"at {COMMIT}", "ratio", "target"], rows)
    kinds = next(iter(shares.values()))
    rows = [[kind, *(f"{times[kind] / sum(times.values()):.0%}" for times in shares.values())] for kind in kinds]
    table("Where that time goes now", ["work", *shares], rows)


def bundled() -> None:
    with _folder(None) as folder:
        before = os.times()
        seconds, peak, _ = run([*SNAKEMAKE, "--cores", "2"], folder)
        after = os.times()
        cpu = after.children_user + after.children_system - before.children_user - before.children_system
        drawing = _kinds_of_work(folder, cpu)["figures"]
        shutil.copy(folder / "reports/figures/outliers-error.png", ROOT / "docs")  # the README's figure
        size = (folder / "reports/report.html").stat().st_size
    columns = ["on two cores (s)", "CPU seconds", "of which drawing", "largest process (MB)", "page (MB)"]
    table(
        "The bundled run",
        columns,
        [[*(f"{value:.0f}" for value in (seconds, cpu, drawing, peak)), f"{size / 1e6:.1f}"]],
    )
