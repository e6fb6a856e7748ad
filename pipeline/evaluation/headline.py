"""A recommendation in words. Only what the replicates decide is said."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from pipeline.evaluation.conditions import clauses, name_scenario
from pipeline.evaluation.findings import Findings
from pipeline.evaluation.judging import RARELY, compare
from pipeline.evaluation.recommendation import Recommendation, Score, SetAside, unknowable_truths
from pipeline.evaluation.wording import listed, percent, sentences, times

MOST_WORDS = 60
MOST_NAMED = 3
NO_RESULT = "No method gave a usable result."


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


def points(difference: float) -> str:
    """A difference between two rates."""
    return f"{100 * difference:.1f}".removesuffix(".0") + " points"


def why_set_aside(study: Findings, score: Score, reason: SetAside) -> str:
    """What follows the method's name in a sentence."""
    match reason:
        case SetAside.benchmark:
            return "is given the undamaged data"
        case SetAside.given_truth:
            return f"is given the true {listed(unknowable_truths(study, score.method))}"
        case SetAside.fails:
            return f"fails on up to {percent(score.failures)} of the replicates"
        case SetAside.coverage:
            return f"covers as little as {percent(1 - score.error_rate)}"
        case SetAside.liberal:
            return f"rejects up to {percent(score.error_rate)} of true models"


def _where(study: Findings, scenarios: Sequence[int], among: Sequence[int], worst: int) -> str:
    """With its leading space. Scenarios that have no short description are counted, and the `worst` is named."""
    if len(among) == 1:
        return ""
    if len(scenarios) == len(among):
        return " in every scenario"
    found, left_over = clauses(study.factors, scenarios, set(range(len(study.outcomes))) - set(among))
    if len(found) == 1 and not left_over:
        return f" where {found[0]}"
    levels = {name: level for name, level in study.outcomes[worst].levels.items() if len(study.factors[name]) > 1}
    return f" in {len(scenarios)} of {len(among)} scenarios, most where {name_scenario(levels)}"


def _compared(study: Findings, advice: Recommendation) -> list[int]:
    """The scenarios in which methods of this kind are compared."""
    return [i for i, outcome in enumerate(study.outcomes) if outcome.summary.departs or not advice.of_tests]


def _leads(study: Findings, advice: Recommendation, rival: Score) -> dict[int, float]:
    """The scenarios in which the rival beats the recommended method, each with the size of its lead."""
    leads, best = {}, advice.best.method
    for i in _compared(study, advice):
        outcome = study.outcomes[i]
        ratio = outcome.ratio(best, rival.method)
        if advice.of_tests and compare(ratio) == "smaller":
            leads[i] = outcome.rejection(rival.method).value - outcome.rejection(best).value
        elif not advice.of_tests and compare(ratio) == "larger":
            leads[i] = ratio.value
    return leads


def _strongest(study: Findings, advice: Recommendation, rivals: Sequence[Score]) -> tuple[Score, str] | None:
    """The rival with the largest lead over the recommended method, and a clause that says where it leads."""
    leading = [(rival, leads) for rival in rivals if (leads := _leads(study, advice, rival))]
    if not leading:
        return None
    rival, leads = max(leading, key=lambda pair: max(pair[1].values()))
    where = _where(study, list(leads), _compared(study, advice), worst=max(leads, key=lambda i: leads[i]))
    advantage = "more power" if advice.of_tests else "a smaller error"
    return rival, f"{rival.label} has {advantage}{where}"


def _beaten(study: Findings, advice: Recommendation) -> str:
    if found := _strongest(study, advice, advice.rivals):
        return f"{found[1]}."
    return ""


def _tempting(study: Findings, advice: Recommendation) -> str:
    """A method that looks better, and why it is set aside. That a benchmark is better needs no saying."""
    others = [score for score in advice.scores if score.set_aside not in (None, SetAside.benchmark)]
    if found := _strongest(study, advice, others):
        rival, clause = found
        assert rival.set_aside is not None
        return f"{clause}, but {why_set_aside(study, rival, rival.set_aside)}."
    return ""


def _failing_intervals(study: Findings, advice: Recommendation) -> str:
    """Where the recommended estimator's intervals are shown to cover too rarely, with its leading space."""
    m, outcomes = advice.best.method, study.outcomes
    short = [i for i, outcome in enumerate(outcomes) if study.intervals(outcome, m) == "liberal"]
    worst = max(short, key=lambda i: max(rate.value for rate in outcomes[i].miss_rates(m)))
    return _where(study, short, range(len(outcomes)), worst)


def _skipped(study: Findings, advice: Recommendation) -> str:
    """The steps of the rule that would have left no method."""
    flaws = [why_set_aside(study, advice.best, reason) for reason in advice.skipped]
    if not flaws:
        return ""
    if len(advice.scores) == 1:
        return f"It {listed(flaws)}."
    return f"No method meets every condition, so one was skipped: {advice.label} {listed(flaws)}."


def _is_beaten(study: Findings, advice: Recommendation) -> bool:
    return any(_leads(study, advice, rival) for rival in advice.rivals)


def _cost_sentence(study: Findings, advice: Recommendation) -> str:
    worst = advice.best.worst
    if worst is None or not _is_beaten(study, advice):
        beaten = [rival.method for rival in advice.rivals if _always_loses(study, advice, rival)]
        return f"It beats {study.names(beaten, MOST_NAMED)} throughout." if beaten else ""
    if advice.of_tests:
        return f"It loses at most {points(worst.value)} of power."
    if math.isinf(worst.value):
        return ""
    return f"Its error is at most {times(worst.value)} times the smallest."


def _always_loses(study: Findings, advice: Recommendation, rival: Score) -> bool:
    worse = "smaller" if advice.of_tests else "larger"
    ratios = [study.outcomes[i].ratio(rival.method, advice.best.method) for i in _compared(study, advice)]
    return bool(ratios) and all(compare(ratio) == worse for ratio in ratios)


def _validity_sentence(study: Findings, advice: Recommendation) -> str:
    best, nominal = advice.best, percent(1 - study.alpha)
    if advice.of_tests:
        if best.validity is None:
            return "Its size is unknown, since every scenario has a departure."
        return "It is not too liberal." if best.validity == "holds" else ""
    if best.validity is None:
        return "It gives no intervals."
    if best.validity == "holds":
        return f"Its {nominal} intervals hold."
    if best.validity == "fails":
        where = _failing_intervals(study, advice)
        return f"Its {nominal} intervals cover too rarely{where} (down to {percent(1 - best.error_rate)})."
    return ""


def _opening(study: Findings, advice: Recommendation) -> str:
    if len(advice.scores) == 1:
        return f"{advice.label} is the only {'test' if advice.of_tests else 'estimator'} in this study."
    if advice.tied:
        verb = "is" if len(advice.tied) == 1 else "are"
        return f"Use {advice.label}; {study.names(advice.tied, MOST_NAMED)} {verb} tied with it."
    return f"Use {advice.label}."


def _set_aside(study: Findings, advice: Recommendation) -> str:
    """Why the first method, which is usually the customary one, will not do."""
    first = min(advice.scores, key=lambda score: score.method)
    if first.set_aside in (SetAside.coverage, SetAside.liberal) and first.validity == "fails":
        return f"{first.label} {why_set_aside(study, first, first.set_aside)}."
    if first.set_aside == SetAside.fails and first.failures > RARELY:
        return f"{first.label} {why_set_aside(study, first, first.set_aside)}."
    return ""


def headline(study: Findings, advice: Recommendation | None) -> str:
    """At most 60 words. The sentences stand in order of importance, and those that do not fit are left out."""
    if advice is None:
        return NO_RESULT
    parts = [
        _opening(study, advice),
        _cost_sentence(study, advice),
        _validity_sentence(study, advice),
        _beaten(study, advice) or _tempting(study, advice) or _set_aside(study, advice),
    ]
    if skipped := _skipped(study, advice):
        parts.insert(1, skipped)
    text = " ".join(parts[0].split()[:MOST_WORDS])
    for part in parts[1:]:
        if len(sentences(text, part).split()) <= MOST_WORDS:
            text = sentences(text, part)
    return text


def _cost(study: Findings, advice: Recommendation) -> str:
    worst = advice.best.worst
    if worst is None or len(advice.scores) == 1:
        return "nothing to compare"
    if not advice.rivals:
        return "no rival remains"
    if not _is_beaten(study, advice):
        return "no loss shown"
    if advice.of_tests:
        return f"{points(worst.value)} of power"
    return f"{times(worst.value)} times the smallest error"


def _validity(advice: Recommendation) -> str:
    best = advice.best
    if best.validity is None:
        return "size unknown" if advice.of_tests else "it has none"
    answer = {"holds": "yes", "fails": "no", "undecided": "undecided"}[best.validity]
    if advice.of_tests:
        return f"{answer}: size up to {percent(best.error_rate)}"
    return f"{answer}: {percent(1 - best.error_rate)} at worst"


def _exception(study: Findings, advice: Recommendation) -> str:
    if skipped := _skipped(study, advice):
        return skipped
    if advice.best.validity == "fails":
        return f"Its intervals cover too rarely{_failing_intervals(study, advice)}."
    return _beaten(study, advice) or _tempting(study, advice) or "None is shown."


def gist(study: Findings, advice: Recommendation | None) -> Gist:
    if advice is None:
        return Gist("none", [], "", "", fails=False, exception=NO_RESULT)
    return Gist(
        method=advice.label,
        tied=[study.labels[m] for m in advice.tied],
        cost=_cost(study, advice),
        validity=_validity(advice),
        fails=advice.best.validity == "fails",
        exception=_exception(study, advice),
    )
