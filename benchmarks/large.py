"""One large data set: peak memory, and how time grows. Each fit runs in a process of its own."""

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
        with tempfile.TemporaryDirectory() as folder:
            measured = []
            for n in (10**5, 10**6):
                run([sys.executable, "-m", "benchmarks.large", str(file := Path(folder) / "data.csv"), str(n)])
                measured.append(run([sys.executable, "-m", "pipeline", "fit", file, f"y ~ {FORMULA}", "-m", "huber"]))
            (quick, _, _), (slow, peak, _) = measured
            yield [
                "`stressfit fit` of a CSV file with huber",
                f"{quick:.2f}",
                f"{slow:.1f}",
                f"{slow / quick:.0f}×",
                f"{peak:,.0f}",
            ]

    table(
        "One data set with 10 covariates",
        ["method", "100,000 rows (s)", "1,000,000 rows (s)", "growth", "peak (MB)"],
        rows(),
    )


if __name__ == "__main__":
    if sys.argv[1].endswith(".csv"):
        _frame(int(sys.argv[2])).to_csv(sys.argv[1], index=False)
    else:
        _fit(sys.argv[1], int(sys.argv[2]))
