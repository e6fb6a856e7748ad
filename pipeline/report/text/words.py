"""Factors, terms and bands in words, for axes, captions and the account of a study."""

from typing import Any

from pipeline.core.own_code import is_own
from pipeline.core.terms import INTERCEPT
from pipeline.evaluation.conditions import show
from pipeline.evaluation.decision.findings import Findings, has_like_covariates
from pipeline.evaluation.outline import Cell

BANDS = {"bradley": "Bradley's band", "cochran": "Cochran's band", "strict": "Bradley's strict band"}
_SETTINGS = {
    "generate": {
        "n": "Sample size n",
        "p": "Number of covariates p",
        "slope": "True slope",
        "covariates": "Covariates",
        "correlation": "Correlation of the covariates",
        "intercept": "True intercept",
        "sigma": "Error standard deviation σ",
        "errors": "Error distribution",
        "departure": "Kind of departure",
        "amplitude": "Amplitude of the departure",
        "frequency": "Frequency of the departure",
        "heteroscedasticity": "Heteroscedasticity γ",
        "rho": "Error autocorrelation ρ",
        "trials": "Trials per row",
        "prevalence": "Population event rate",
    },
    "missing": {
        "y_fraction": "Share of rows without y",
        "x_fraction": "Share of rows without a covariate",
        "mechanism": "Missingness mechanism",
        "probability": "Probability that a value is missing",
        "variable": "Variable with missing values",
    },
    "outliers": {
        "fraction": "Share of outliers",
        "size": "Size of the outliers (σ)",
        "where": "Place of the outliers",
        "leverage_shift": "Shift of the covariate (standard deviations)",
        "sides": "Sides of the outliers",
    },
    "censoring": {"fraction": "Censored share", "scheme": "Censoring scheme", "limit": "Censoring limit"},
    "case_control": {"sample_prevalence": "Sample event rate"},
}


def _built_in_settings(cell: Cell) -> list[tuple[str, str, dict[str, Any]]]:
    """The scenario's generator and defects: the kind of each, its name in a path, and its settings."""
    scenario = cell.scenario
    generate = {} if is_own(scenario.generate["model"]) else scenario.generate
    defects = [(defect["defect"], defect.get("name") or defect["defect"], defect) for defect in scenario.defects]
    return [("generate", "generate", generate | {"n": scenario.n}), *defects]


def factor_name(study: Findings, factor: str) -> str:
    """Words for a factor that is one of the built-in settings. Any other keeps the name that the user gave it."""
    path, _, key = factor.rpartition(".")
    last = study.outline.cells[-1]
    parts = _built_in_settings(last)
    for kind, name, settings in parts:
        is_that_setting = path in ("", name) and key in settings and settings[key] == last.levels[factor]
        if is_that_setting and key in _SETTINGS.get(kind, {}):
            if sum(other == kind for other, _, _ in parts) > 1:
                return f"{_SETTINGS[kind][key]} ({name})"
            return _SETTINGS[kind][key]
    return factor


def term_name(study: Findings, term: str) -> str:
    if term == INTERCEPT:
        return "the intercept"
    scenarios = [cell.scenario for cell in study.outline.cells]
    if has_like_covariates(study.outline) and term == scenarios[0].terms[1]:
        return "the first slope" if any(scenario.p > 1 for scenario in scenarios) else "the slope"
    return f"the coefficient of {term}"


def brief(level: Any) -> str:
    """A level where there is little room.

    >>> brief({"distribution": "t", "df": 5})
    't, df 5'
    """
    if not isinstance(level, dict):
        return show(level)
    return ", ".join(show(value) if key == "distribution" else f"{key} {brief(value)}" for key, value in level.items())
