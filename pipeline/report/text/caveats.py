"""What qualifies a recommendation: who does better and where, and who is set aside and why."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from pipeline.core.wording import listed, percent
from pipeline.evaluation.conditions import clauses, name_scenario
from pipeline.evaluation.decision.findings import Findings
from pipeline.evaluation.decision.judging import compare
from pipeline.evaluation.decision.recommendation import Recommendation, Score, SetAside, unknowable_truths
from pipeline.evaluation.measures.moments import Z95


class Caveat(NamedTuple):
    method: int
    """The other method that it is about."""
    text: str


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
        case SetAside.liberal if study.outline.methods[score.method].true_when:
            return f"rejects up to {percent(score.error_rate)} of true null hypotheses"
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
        return f" when {found[0]}"
    levels = {name: level for name, level in study.outcomes[worst].levels.items() if len(study.factors[name]) > 1}
    return f" in {len(scenarios)} of {len(among)} scenarios, most of all when {name_scenario(levels)}"


def compared_scenarios(study: Findings, advice: Recommendation) -> list[int]:
    """The scenarios in which methods of this kind are compared."""
    if not advice.of_tests:
        return list(range(len(study.outcomes)))
    return [i for i, outcome in enumerate(study.outcomes) if not outcome.null_is_true(advice.best.method)]


def leads_of(study: Findings, advice: Recommendation, rival: Score) -> dict[int, float]:
    """The scenarios in which the rival beats the recommended method, each with the size of its lead."""
    leads, best = {}, advice.best.method
    for i in compared_scenarios(study, advice):
        outcome = study.outcomes[i]
        ratio = outcome.ratio(best, rival.method)
        if advice.of_tests and compare(ratio) == "smaller":
            leads[i] = outcome.rejection(rival.method).value - outcome.rejection(best).value
        elif not advice.of_tests and compare(ratio) == "larger":
            leads[i] = ratio.value
    return leads


def _strongest(study: Findings, advice: Recommendation, rivals: Sequence[Score]) -> tuple[Score, str] | None:
    """The rival with the largest lead over the recommended method, and a clause that says where it leads."""
    leading = [(rival, leads) for rival in rivals if (leads := leads_of(study, advice, rival))]
    if not leading:
        return None
    rival, leads = max(leading, key=lambda pair: max(pair[1].values()))
    where = _where(study, list(leads), compared_scenarios(study, advice), worst=max(leads, key=lambda i: leads[i]))
    if advice.of_tests:
        return rival, f"The power of {rival.label} is higher{where}"
    return rival, f"The error of {rival.label} is smaller{where}"


def beaten(study: Findings, advice: Recommendation) -> Caveat | None:
    """Where a method that is not set aside does better than the recommended one."""
    if found := _strongest(study, advice, advice.rivals):
        rival, clause = found
        return Caveat(rival.method, f"{clause}.")
    return None


def tempting(study: Findings, advice: Recommendation) -> Caveat | None:
    """A method that looks better, and why it is set aside. That a benchmark is better needs no saying."""
    others = [score for score in advice.scores if score.set_aside not in (None, SetAside.benchmark)]
    if found := _strongest(study, advice, others):
        rival, clause = found
        assert rival.set_aside is not None
        return Caveat(rival.method, f"{clause}, but it {why_set_aside(study, rival, rival.set_aside)}.")
    return None


def where_intervals_fail(study: Findings, advice: Recommendation) -> str:
    """Where the recommended estimator's intervals are shown to cover too rarely, with its leading space."""
    m, outcomes = advice.best.method, study.outcomes
    short = [i for i, outcome in enumerate(outcomes) if study.intervals(outcome, m) == "liberal"]
    worst = max(short, key=lambda i: max(rate.value for rate in outcomes[i].miss_rates(m)))
    return _where(study, short, range(len(outcomes)), worst)


def covers_better(study: Findings, advice: Recommendation) -> Caveat | None:
    """The method whose intervals most often do better where those of the recommended one fail."""
    best, found = advice.best.method, []
    for rival in advice.alternatives:
        gains = {}
        for i, outcome in enumerate(study.outcomes):
            if study.intervals(outcome, best) != "liberal":
                continue
            if study.intervals(outcome, rival.method) in ("liberal", None):
                continue
            own, other = max(outcome.miss_rates(best)), max(outcome.miss_rates(rival.method))
            if own.value - other.value > Z95 * math.hypot(own.mcse, other.mcse):
                gains[i] = own.value - other.value
        if gains:
            found.append((rival, gains))
    if not found:
        return None
    rival, gains = max(found, key=lambda pair: len(pair[1]))
    where = _where(study, list(gains), range(len(study.outcomes)), worst=max(gains, key=lambda i: gains[i]))
    text = f"Those of {rival.label} cover better{where}"
    if rival.set_aside == SetAside.coverage:
        text += f", but as little as {percent(1 - rival.error_rate)} elsewhere"
    return Caveat(rival.method, f"{text}.")


def to_avoid(study: Findings, advice: Recommendation) -> Caveat | None:
    """Why the first method, which is usually the customary one, will not do."""
    first = min(advice.scores, key=lambda score: score.method)
    is_invalid = first.set_aside in (SetAside.coverage, SetAside.liberal) and first.validity == "fails"
    if first.set_aside and (is_invalid or first.set_aside == SetAside.fails):
        return Caveat(first.method, f"Avoid {first.label}, which {why_set_aside(study, first, first.set_aside)}.")
    return None


def skipped(study: Findings, advice: Recommendation) -> str:
    """The steps of the rule that would have left no method."""
    flaws = [why_set_aside(study, advice.best, reason) for reason in advice.skipped]
    if not flaws:
        return ""
    if len(advice.scores) == 1:
        return f"It {listed(flaws)}."
    return f"No method meets every condition, so one was skipped: {advice.label} {listed(flaws)}."
