"""The cost per fit of every method."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from benchmarks.measuring import CENSORING, OUTLIERS, simulate, table, timed
from pipeline.estimators.declaration import Method
from pipeline.estimators.registry import methods
from pipeline.evaluation.records import fit_records

DATA: dict[str, dict[str, Any]] = {
    "least_squares": {"heteroscedasticity": 1, "rho": 0.4},
    "missing": {"inject": {"defect": "missing", "x_fraction": 0.1, "y_fraction": 0.2}},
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
    given: dict[str, Any] = {"n": 50, "p": 1 if method.max_covariates == 1 else 3} | DATA[method.family] | changes
    slow = method.effort({name: option.default for name, option in method.options.items()} | options) >= 100
    data = simulate(count := 100 if slow and (changes or method.kind != "test") else 3000, **given)
    if method.name == "pure_error":
        data["x"] = (data["x"] * 9).round()
    seconds = min(timed(partial(fit_records, method, options, data, 0))[0] for _ in range(2))
    return f"{1e6 * seconds / count:,.0f}"


def every_method() -> None:
    def rows() -> Iterator[list[str]]:
        for family in DATA:
            cells = []
            for name, method in methods().items():
                if method.family == family:
                    cells.append(f"{name} {_microseconds(method, {})}")
                    if name in AS_BUNDLED:
                        cells[-1] += f" (with the bundled options {_microseconds(method, AS_BUNDLED[name])})"
                    if name in ("spline", "miller_neill"):
                        cells[-1] += f" (on a random design {_microseconds(method, {}, covariates='normal')})"
            yield [family.replace("_", " "), ", ".join(cells)]

    table("Every method, at n = 50", ["family", "µs per fit"], rows())
