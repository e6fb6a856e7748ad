"""The analyses that are worth comparing on a data set, from what is wrong with it."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pipeline.analysis.chain import Analysis
from pipeline.core.dataset import DataSet
from pipeline.core.sample import ResponseKind
from pipeline.diagnosis.defects import DefectName
from pipeline.estimators.declaration import Method

Concerns = Collection[DefectName]
"""The defects that were found, and any that the user asked to attend to."""
FEW_INCOMPLETE = 0.05
"""When a smaller share of the rows lacks a covariate, dropping them is the default."""
RESISTANT_CUTOFF = 3.44
"""Gives `mm` an efficiency of 85% in place of 95%, and less bias from outliers that lie near the other rows."""
STRICT_TRIMMING = 0.95
"""Also leaves out the fringe of a cluster of leverage points that touches the other rows."""
NAIVE_IMPUTERS = ("mean", "norm.predict", "norm.nob")
SOUND_FILLERS = ("em", "multiple_imputation", "classical_ls")
"""The other methods that fill missing values count a fill as data, or bias the slopes."""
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

    def objection(self, concerns: Concerns, prevalence: float | None) -> str | None:
        """Why it is shown but not recommended, however well it does in a simulation; None if it can be."""
        method = self.analysis.method
        fills_once = method.fills_missing and method.name not in SOUND_FILLERS
        if "missing" in concerns and (fills_once or self.analysis.options.get("impute") in NAIVE_IMPUTERS):
            return "fills each missing value naively"
        if "censoring" in concerns and "event" not in (*method.needs, *method.uses) and not method.robust:
            return "takes censored values as observed"
        if prevalence is not None and not method.own and "prevalence" not in method.options:
            return "does not correct the intercept for the prevalence"
        return None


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


def standard_candidates(data: DataSet, concerns: Concerns, has_prevalence: bool, correlated: bool) -> list[Candidate]:
    """The safe default first. The user may know the prevalence, or that the errors are `correlated` and how much."""
    if data.response.kind == "binomial":
        found = list(_for_events(data, concerns, has_prevalence))
    elif "censoring" in concerns:
        found = list(_for_censored(data, concerns))
    else:
        found = list(_for_continuous(data, concerns, correlated))
    found.append(naive_candidate(data))
    if _incomplete_share(data):
        found.append(Candidate.of(naive_candidate(data).label, impute="mean"))
    return list({candidate.label: candidate for candidate in found}.values())


def _sandwich(concerns: Concerns) -> str | None:
    """Curvature, like unequal variance, makes the residuals of some rows larger than a model's own errors allow."""
    return "hc3" if "unequal_variance" in concerns or "curvature" in concerns else None


def _incomplete_share(data: DataSet) -> float:
    """The share of rows that imputation would add. One without its response counts only with auxiliary variables."""
    lacks_response = np.isnan(data.response.values[0])
    gained = np.isnan(data.x[0]).any(axis=1) & ~lacks_response
    if len(data.variables) > len(data.terms.variables):
        gained |= lacks_response
    return float(gained.mean())


def _imputers(data: DataSet, concerns: Concerns) -> list[str]:
    """The better guess first: `norm` is the more efficient where the relations are linear and normal."""
    if not _incomplete_share(data):
        return []
    if "skew" in concerns or "curvature" in concerns or any(len(c.features) > 1 for c in data.terms.columns):
        return ["pmm", "norm"]
    return ["norm", "pmm"]


def _with_imputation(data: DataSet, concerns: Concerns, name: str, **options: Any) -> list[Candidate]:
    """A method on the complete rows and after each imputation, the safer first."""
    complete = Candidate.of(name, **options)
    imputed = [Candidate.of(name, impute=imputer, **options) for imputer in _imputers(data, concerns)]
    if _incomplete_share(data) < FEW_INCOMPLETE:
        return [complete, *imputed[:1]]
    return [*imputed, complete]


def _for_continuous(data: DataSet, concerns: Concerns, correlated: bool) -> Iterator[Candidate]:
    se, least_squares = _sandwich(concerns), naive_candidate(data).label
    contaminated = "outliers" in concerns or "leverage" in concerns
    if contaminated:  # imputation is not robust, so the default keeps to the complete rows
        yield Candidate.of("mm", se=se)
    if correlated:
        yield Candidate.of("gls")
        yield Candidate.of(least_squares, se="hac")
    yield from _with_imputation(data, concerns, least_squares, se=se)
    yield Candidate.of(least_squares, se="hc3")
    yield Candidate.of("huber", se=se)
    yield Candidate.of("mm", se=se)
    if contaminated or "skew" in concerns:
        yield Candidate.of("mm", c=RESISTANT_CUTOFF, se=se)
    if "leverage" in concerns:
        yield Candidate.of("mm", trim_leverage=True, se=se)
        yield Candidate.of("mm", trim_leverage=True, trim_level=STRICT_TRIMMING, se=se)
    if contaminated or "skew" in concerns or "unequal_variance" in concerns:
        yield Candidate.of("lad")
        if _incomplete_share(data) >= FEW_INCOMPLETE:
            yield Candidate.of("mm", impute=_imputers(data, concerns)[0], se=se)


def _for_censored(data: DataSet, concerns: Concerns) -> Iterator[Candidate]:
    se = _sandwich(concerns)
    yield from _with_imputation(data, concerns, "tobit", se=se)
    for errors in ("logistic", "extreme"):
        yield Candidate.of("tobit", errors=errors, se=se)
        if "skew" in concerns or "outliers" in concerns:
            for imputer in _imputers(data, concerns)[:1]:
                yield Candidate.of("tobit", errors=errors, impute=imputer, se=se)
    yield Candidate.of("buckley_james")
    if "outliers" in concerns:
        yield Candidate.of("mm")


def _for_events(data: DataSet, concerns: Concerns, has_prevalence: bool) -> Iterator[Candidate]:
    se = _sandwich(concerns)
    likelihood = "logistic_prior" if has_prevalence else "logistic_mle"
    if "separation" in concerns:  # Wald intervals fail there, and those of the profile likelihood cannot be pooled
        yield Candidate.of("firth", se="profile")
    if "rare_events" in concerns or "separation" in concerns:
        yield from _with_imputation(data, concerns, "firth", se=se)
        if not has_prevalence:
            yield Candidate.of("flac")
    else:
        yield from _with_imputation(data, concerns, likelihood, se=se)
        yield Candidate.of("firth", se=se)
    yield Candidate.of(likelihood, se=se)


def default_among(candidates: Sequence[Candidate], standard: Sequence[Candidate]) -> list[Candidate]:
    """The candidates with the one first that is the earliest of the `standard` ones."""
    kinds = [candidate.kind for candidate in standard]
    return sorted(candidates, key=lambda c: kinds.index(c.kind) if c.kind in kinds else len(kinds))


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
