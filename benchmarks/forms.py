"""What the study language costs: the same studies in the short form, and with named covariates and expressions."""

import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import pipeline
from benchmarks.measuring import scenario, table
from pipeline.simulation.simulator import Simulator

REPLICATIONS = 20_000
ROUNDS = 3
Study = Mapping[str, Any]

NORMALS = {name: {"distribution": "normal"} for name in ("a", "b", "c")}
UNIFORMS = {name: {"distribution": "uniform", "low": -(3**0.5), "high": 3**0.5} for name in ("a", "b", "c")}
OUTLIERS = {"defect": "outliers", "fraction": 0.1}
CENSORING = {"defect": "censoring", "fraction": 0.3}

PAIRS: dict[str, tuple[Study, Study, list[str]]] = {
    "normal covariates, outliers": (
        {"generate": {"model": "linear", "n": 50, "p": 3}, "inject": OUTLIERS},
        {
            "generate": {"model": "linear", "n": 50, "covariates": NORMALS, "mean": "1 + a + b + c"},
            "formula": "y ~ a + b + c",
            "inject": [OUTLIERS],
        },
        ["ols", "huber"],
    ),
    "correlated uniform covariates, t errors, censoring": (
        {
            "generate": {
                "model": "linear",
                "n": 50,
                "p": 3,
                "covariates": "uniform",
                "correlation": 0.3,
                "errors": "t3",
            },
            "inject": CENSORING,
        },
        {
            "generate": {
                "model": "linear",
                "n": 50,
                "covariates": UNIFORMS,
                "correlation": 0.3,
                "mean": "1 + a + b + c",
                "errors": {"distribution": "t", "df": 3, "standardise": True},
            },
            "inject": [CENSORING],
        },
        ["ols", "tobit"],
    ),
    "logistic": (
        {"generate": {"model": "logistic", "n": 100, "p": 3, "slope": 0.5}},
        {"generate": {"model": "logistic", "n": 100, "covariates": NORMALS, "logit": "0.5 * (a + b + c)"}},
        ["logistic_mle"],
    ),
}


def _drawing(study: Study) -> Callable[[], object]:
    drawn = scenario(study.get("inject"), formula=study.get("formula"), **study["generate"])
    return lambda: Simulator(drawn, seed=1).draw(0, REPLICATIONS)


def _whole(study: Study, methods: list[str]) -> Callable[[], object]:
    return lambda: pipeline.simulate({**study, "methods": methods}, replications=REPLICATIONS)


def _least_cpu_seconds(*works: Callable[[], object]) -> list[float]:
    """They take turns, so that a slow spell of the machine falls on all."""
    least = [float("inf")] * len(works)
    for _ in range(ROUNDS):
        for position, work in enumerate(works):
            start = time.process_time()
            work()
            least[position] = min(least[position], time.process_time() - start)
    return least


def _rows() -> Iterator[list[str]]:
    for name, (short, named, methods) in PAIRS.items():
        old, new = _least_cpu_seconds(_whole(short, methods), _whole(named, methods))
        old_drawing, new_drawing = _least_cpu_seconds(_drawing(short), _drawing(named))
        ratios = [f"{new / old:.2f}", f"{new_drawing / old_drawing:.2f}"]
        yield [name, ", ".join(methods), f"{old:.2f}", f"{new:.2f}", *ratios]


def both_forms() -> None:
    columns = ["study", "methods", "short form (s)", "named form (s)", "ratio", "ratio, drawing alone"]
    table(f"The two forms of a study, {REPLICATIONS:,} replicates, in CPU time", columns, _rows())
