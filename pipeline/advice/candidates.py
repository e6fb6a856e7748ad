"""One of the analyses that are compared on a data set."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pipeline.analysis.chain import Analysis
from pipeline.core.dataset import DataSet
from pipeline.core.sample import ResponseKind
from pipeline.estimators.declaration import Method

SIMULATED_IMPUTATIONS, SIMULATED_CYCLES, SIMULATED_RESAMPLES = 5, 3, 199


@dataclass(frozen=True)
class Candidate:
    label: str
    analysis: Analysis

    @classmethod
    def of(cls, name: str, **options: Any) -> "Candidate":
        """Its label names every option, since candidates differ in nothing else."""
        given = {option: value for option, value in options.items() if value is not None}
        parts = [_in_label(option, value) for option, value in given.items()]
        return cls(f"{name} ({', '.join(parts)})" if parts else name, Analysis.of(name, given))

    def estimates(self, response: ResponseKind) -> bool:
        """Whether it estimates the coefficients of a model for this kind of response."""
        return self.analysis.method.kind == "estimator" and response in self.analysis.method.accepts

    @property
    def kind(self) -> tuple[str, str, str | None]:
        """Its method, standard errors and imputation."""
        return self.analysis.method.name, self.analysis.se, self.analysis.options.get("impute")


def _in_label(option: str, value: Any) -> str:
    if isinstance(value, str):
        return value
    if value is True:
        return option
    return f"{option} = {value}" if np.ndim(value) == 0 else option


def may_be_events(methods: Iterable[Method]) -> bool:
    """Whether a user who lists these methods takes a response of 0s and 1s for events."""
    built_in = [method for method in methods if not method.own]
    return not built_in or any("binomial" in method.accepts for method in built_in)


def naive_candidate(data: DataSet) -> Candidate:
    """What is fitted by someone who has not looked at the data."""
    if data.response.kind == "binomial":
        return Candidate.of("logistic_mle")
    return Candidate.of("ols" if data.weights is None else "wls")


def for_simulation(analysis: Analysis, k: int, outlier_share: float) -> Analysis:
    """The analysis with less searching, imputing and resampling, where the user has not said how much.

    `mm` gets enough subsamples of k rows for one to be free of outliers 999 times in 1,000.
    """
    cheaper: dict[str, int] = {}
    if not analysis.method.own and analysis.takes("subsamples"):
        clean = (1 - min(outlier_share + 0.05, 0.5)) ** k
        cheaper["subsamples"] = int(np.clip(math.log(0.001) / math.log1p(-clean), 15, 300))
    if analysis.imputes:
        cheaper |= {"imputations": SIMULATED_IMPUTATIONS, "cycles": SIMULATED_CYCLES}
    if analysis.se == "bootstrap":
        cheaper["resamples"] = SIMULATED_RESAMPLES
    return analysis.with_options(**{name: value for name, value in cheaper.items() if name not in analysis.options})
