"""The analyses that are worth comparing on a data set: the usual ones, and those that its defects call for."""

from collections.abc import Collection

import numpy as np

from pipeline.advice.candidates import Candidate, naive_candidate
from pipeline.core.dataset import DataSet
from pipeline.diagnosis.checks.declaration import Entry, Situation
from pipeline.diagnosis.checks.registry import checks_named

FEW_INCOMPLETE = 0.05
"""When a smaller share of the rows lacks a covariate, dropping them is the default."""


def shortlist(data: DataSet, concerns: Collection[str], has_prevalence: bool, correlated: bool) -> list[Candidate]:
    """The safe default first. The user may know the prevalence, or that the errors are `correlated` and how much."""
    situation, naive = _situation(data, concerns, has_prevalence), naive_candidate(data).label
    proposals = [check.analyses(situation) for check in checks_named(concerns)]
    before = [entry for proposal in proposals for entry in proposal.before]
    main = [entry for proposal in proposals for entry in proposal.instead] or _usual(situation, naive, correlated)
    after = [entry for proposal in proposals for entry in proposal.after]
    # Variants of the main methods come first, then other methods, and then whatever imputes.
    after.sort(key=lambda entry: ("impute" in entry, all(entry["method"] != other["method"] for other in main)))
    entries = [*before, *main, *after, {"method": naive}]
    if situation.imputers:
        entries.append({"method": naive, "impute": "mean"})
    candidates = [Candidate.of(options.pop("method"), **options) for options in map(dict, entries)]
    return list({candidate.label: candidate for candidate in candidates}.values())


def _situation(data: DataSet, concerns: Collection[str], has_prevalence: bool) -> Situation:
    checks, kind = checks_named(concerns), data.response.kind
    if kind == "censored" and "censoring" not in concerns:
        kind = "continuous"
    se = next((check.se for check in checks if check.se), None)
    imputers = [check.imputer for check in checks if check.imputer]
    if any(len(column.features) > 1 for column in data.terms.columns):
        imputers.append("pmm")
    imputers += ["norm", "pmm"]  # norm is the more efficient where the relations are linear and normal
    share = _incomplete_share(data)
    imputers = list(dict.fromkeys(imputers)) if share else []
    return Situation(kind, concerns, se, imputers, share >= FEW_INCOMPLETE, has_prevalence)


def _incomplete_share(data: DataSet) -> float:
    """The share of rows that imputation would add. One without its response counts only with auxiliary variables."""
    lacks_response = np.isnan(data.response.values[0])
    gained = np.isnan(data.x[0]).any(axis=1) & ~lacks_response
    if len(data.variables) > len(data.terms.variables):
        gained |= lacks_response
    return float(gained.mean())


def _usual(situation: Situation, naive: str, correlated: bool) -> list[Entry]:
    se = situation.se
    if situation.kind == "binomial":
        likelihood = "logistic_prior" if situation.has_prevalence else naive
        return [*situation.with_imputation(likelihood), {"method": "firth", "se": se}]
    for_correlation = [{"method": "gls"}, {"method": naive, "se": "hac"}] if correlated else []
    others: list[Entry] = [{"method": naive, "se": "hc3"}, {"method": "huber", "se": se}, {"method": "mm", "se": se}]
    return [*for_correlation, *situation.with_imputation(naive), *others]
