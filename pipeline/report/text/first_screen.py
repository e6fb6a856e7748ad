"""A recommendation as a row of the report's first table."""

from dataclasses import dataclass

from pipeline.core.wording import percent, points, sentences, times
from pipeline.evaluation.decision.findings import Findings
from pipeline.evaluation.decision.recommendation import Recommendation
from pipeline.report.text import caveats
from pipeline.report.text.headline import NO_RESULT, against_what


@dataclass(frozen=True)
class Gist:
    """A study's row on the first screen."""

    method: str
    tied: list[str]
    cost: str
    validity: str
    fails: bool
    """Whether its intervals, or its size, are shown not to hold."""
    exception: str


def _cost_of_caution(study: Findings, advice: Recommendation) -> str:
    """What the recommended method loses against those that are set aside, where no other beats it."""
    leads = [
        (lead, other.label) for other in advice.alternatives for lead in caveats.leads_of(study, advice, other).values()
    ]
    if not leads:
        return "no loss shown"
    lead, label = max(leads)
    if advice.of_tests:
        return f"{points(lead)} of power against {label}"
    return f"{times(lead)} times the error of {label}"


def _cost(study: Findings, advice: Recommendation) -> str:
    worst = advice.best.worst
    if worst is None or len(advice.scores) == 1:
        return "nothing to compare"
    if not caveats.beaten(study, advice):
        return _cost_of_caution(study, advice)
    if advice.of_tests:
        return f"{points(worst.value)} of power"
    return f"{times(worst.value)} times the smallest error"


def _validity(advice: Recommendation) -> str:
    best = advice.best
    if best.validity is None:
        return "size unknown" if advice.of_tests else "it has none"
    answer = {"holds": "yes", "nearly": "nearly", "fails": "no", "undecided": "undecided"}[best.validity]
    if advice.of_tests:
        return f"{answer}: size up to {percent(best.error_rate)}"
    return f"{answer}: {percent(1 - best.error_rate)} at worst"


def _exception(study: Findings, advice: Recommendation) -> str:
    if skipped := caveats.skipped(study, advice):
        return skipped
    if advice.best.validity == "fails":
        shortfall = f"Its intervals cover too rarely{caveats.where_intervals_fail(study, advice)}."
        better = caveats.covers_better(study, advice)
        return f"{shortfall} {better.text}" if better else shortfall
    caveat = caveats.beaten(study, advice) or caveats.tempting(study, advice)
    return caveat.text if caveat else ""


def gist(study: Findings, advice: Recommendation | None) -> Gist:
    if advice is None:
        return Gist("none", [], "", "", fails=False, exception=NO_RESULT)
    return Gist(
        method=advice.label,
        tied=[study.labels[m] for m in advice.tied],
        cost=_cost(study, advice),
        validity=_validity(advice),
        fails=advice.best.validity == "fails",
        exception=sentences(against_what(study, advice), _exception(study, advice)) or "None is shown.",
    )
