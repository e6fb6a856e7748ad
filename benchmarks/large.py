"""One large data set: peak memory, and how time grows. Each fit runs in a process of its own."""

import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import pipeline
from benchmarks.measuring import run, table, timed

METHODS = ("ols", "wls", "gls", "huber", "tukey", "bi_huber", "bi_tukey", "logistic_mle", "firth", "buckley_james")
GIVEN: dict[str, dict[str, Any]] = {"wls": {"weights": "w"}, "gls": {"rho": 0.5}, "buckley_james": {"event": "event"}}
FORMULA = " + ".join(f"x{j}" for j in range(10))


def _frame(n: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    x = rng.normal(size=(n, 10))
    y, limit = x.sum(axis=1) / 3 + rng.normal(size=n), rng.normal(1, 1.4, n)
    return pd.DataFrame(x).add_prefix("x").assign(y=y, hit=y > 0, stopped=np.minimum(y, limit), event=y < limit, w=1.0)


def _fit(method: str, n: int) -> None:
    frame, fit = _frame(n), pipeline.fit
    response = {"logistic_mle": "hit", "firth": "hit", "buckley_james": "stopped"}.get(method, "y")
    given = GIVEN.get(method, {})
    seconds, result = timed(lambda: fit(f"{response} ~ {FORMULA}", frame, method, **given))
    if not result.usable:
        sys.exit(result.status)
    print(seconds)


def large_files() -> None:
    def rows() -> Iterator[list[str]]:
        for method in METHODS:
            (_, _, small), (_, peak, large) = (
                run([sys.executable, "-m", "benchmarks.large", method, str(n)]) for n in (10**5, 10**6)
            )
            yield [
                method,
                f"{float(small):.2f}",
                f"{float(large):.1f}",
                f"{float(large) / float(small):.0f}×",
                f"{peak:,.0f}",
            ]

    table(
        "One data set with 10 covariates",
        ["method", "100,000 rows (s)", "1,000,000 rows (s)", "growth", "peak (MB)"],
        rows(),
    )


def _cpu_and_peak(*arguments: str) -> tuple[float, float]:
    """The smaller CPU time of two runs of Python, and the peak MB."""
    times = []
    for _ in range(2):
        before = os.times()
        _, peak, _ = run([sys.executable, *arguments])
        after = os.times()
        times.append(after.children_user + after.children_system - before.children_user - before.children_system)
    return min(times), peak


def large_csv() -> None:
    with tempfile.TemporaryDirectory() as folder:
        file, formula = str(Path(folder) / "data.csv"), f"y ~ {FORMULA}"
        _frame(10**6).round(4).to_csv(file, index=False)
        peer = f"import pandas, statsmodels.formula.api as f; f.ols({formula!r}, pandas.read_csv({file!r})).fit()"
        measured = {
            "`pandas.read_csv` and statsmodels": _cpu_and_peak("-c", peer),
            "`pipeline.fit`": _cpu_and_peak("-c", f"import pipeline; pipeline.fit({formula!r}, {file!r})"),
            "`stressfit fit`, with its diagnosis": _cpu_and_peak("-m", "pipeline", "fit", file, formula, "-m", "ols"),
        }
    their_seconds, their_peak = next(iter(measured.values()))
    rows = [
        [name, f"{seconds:.1f}", f"{seconds / their_seconds:.2f}×", f"{peak:,.0f}", f"{peak / their_peak:.2f}×"]
        for name, (seconds, peak) in measured.items()
    ]
    table("A CSV file of a million rows", ["ols by", "CPU seconds", "ratio", "peak (MB)", "ratio"], rows)


if __name__ == "__main__":
    _fit(sys.argv[1], int(sys.argv[2]))
