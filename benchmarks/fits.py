"""The cost per fit of every method."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from benchmarks.measuring import CENSORING, MISSING, OUTLIERS, cpu_timed, simulate, table
from pipeline.analysis.chain import Analysis
from pipeline.estimators.declaration import Method
from pipeline.estimators.registry import methods
from pipeline.evaluation.recording import fit_records

DATA: dict[str, dict[str, Any]] = {
    "least_squares": {"heteroscedasticity": 1, "rho": 0.4},
    "missing": {"inject": MISSING},
    "logistic": {"model": "logistic", "slope": 0.5},
    "outliers": {"inject": OUTLIERS},
    "censoring": {"inject": CENSORING},
    "lack_of_fit": {"covariates": "grid", "p": 1},
}
AS_BUNDLED: dict[str, dict[str, Any]] = {
    "mm": {"subsamples": 50},
    "multiple_imputation": {"imputations": 10, "cycles": 5},
}


def _microseconds(method: Method, options: dict[str, Any], **changes: Any) -> str:
    p = 1 if method.limits.max_covariates == 1 else 3
    analysis = Analysis.of(method.name, options)
    is_slow = analysis.effort() >= 100 and (bool(changes) or method.kind != "test")
    count = 100 if is_slow else 3000
    data = simulate(count, **{"n": 50, "p": p} | DATA[method.topic] | changes)
    if method.name == "pure_error":  # it needs repeated values of x
        data = replace(data, observed=data.observed.with_values((data.observed.values * 9).round()))
    seconds = min(cpu_timed(partial(fit_records, analysis, data))[0] for _ in range(2))
    return f"{1e6 * seconds / count:,.0f}"


def every_method() -> None:
    def rows() -> Iterator[list[str]]:
        for topic in DATA:
            cells = []
            for name, method in methods().items():
                if method.topic == topic:
                    cells.append(f"{name} {_microseconds(method, {})}")
                    if name in AS_BUNDLED:
                        cells[-1] += f" (with the bundled options {_microseconds(method, AS_BUNDLED[name])})"
                    if name in ("spline", "miller_neill"):
                        cells[-1] += f" (on a random design {_microseconds(method, {}, covariates='normal')})"
            yield [topic.replace("_", " "), ", ".join(cells)]

    table("Every method, at n = 50", ["topic", "µs per fit"], rows())
