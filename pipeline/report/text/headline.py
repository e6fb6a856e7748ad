"""A recommendation in at most 60 words. Only what the replicates decide is said."""

import math
from collections.abc import Sequence

from pipeline.core.wording import percent, points, sentences, times
from pipeline.evaluation.decision.findings import Findings
from pipeline.evaluation.decision.judging import compare
from pipeline.evaluation.decision.recommendation import Recommendation, Score
from pipeline.report.text import caveats, targets
from pipeline.report.text.caveats import Caveat

MOST_WORDS = 60
MOST_NAMED = 3
NO_RESULT = "No method gave a usable result."


def _opening(study: Findings, advice: Recommendation) -> str:
    if advice.of_tests and study.states_nulls:
        return _opening_with_hypothesis(study, advice)
    if len(advice.scores) == 1:
        return f"The only {'test' if advice.of_tests else 'estimator'} in this study is {advice.label}."
    if advice.tied:
        verb = "is" if len(advice.tied) == 1 else "are"
        return f"Use {advice.label}; {study.names(advice.tied, MOST_NAMED)} {verb} tied with it."
    return f"Use {advice.label}."


def _opening_with_hypothesis(study: Findings, advice: Recommendation) -> str:
    hypothesis = targets.null_hypothesis(study, advice.best.method)
    if len(advice.scores) == 1:
        return f"The only test of {hypothesis} is {advice.label}."
    if advice.tied:
        verb = "is" if len(advice.tied) == 1 else "are"
        return f"To test {hypothesis}, use {advice.label}; {study.names(advice.tied, MOST_NAMED)} {verb} tied with it."
    return f"To test {hypothesis}, use {advice.label}."


def against_what(study: Findings, advice: Recommendation, most: int = MOST_NAMED) -> str:
    """What its methods are judged against, if the reader may expect something else. It names `most` terms or tests."""
    if advice.of_tests:
        return targets.assumed_nulls(study, [score.method for score in advice.scores], most)
    return targets.two_truths(study, most)


def _cost_sentence(study: Findings, advice: Recommendation) -> str:
    worst = advice.best.worst
    if worst is None or not caveats.beaten(study, advice):
        others = advice.rivals or advice.alternatives
        beaten = [rival.method for rival in others if _always_loses(study, advice, rival)]
        if not beaten:
            return ""
        throughout = " throughout" if len(study.outcomes) > 1 else ""
        return f"It beats {study.names(beaten, MOST_NAMED)}{throughout}."
    if advice.of_tests:
        return f"It loses at most {points(worst.value)} of power."
    if math.isinf(worst.value):
        return ""
    return f"Its error is at most {times(worst.value)} times the smallest."


def _always_loses(study: Findings, advice: Recommendation, rival: Score) -> bool:
    worse = "smaller" if advice.of_tests else "larger"
    ratios = [
        study.outcomes[i].ratio(rival.method, advice.best.method) for i in caveats.compared_scenarios(study, advice)
    ]
    return bool(ratios) and all(compare(ratio) == worse for ratio in ratios)


def _validity_sentence(study: Findings, advice: Recommendation) -> str:
    best, nominal = advice.best, percent(1 - study.alpha)
    if advice.of_tests:
        if best.validity is None and study.outline.methods[best.method].true_when:
            return "Its size is unknown, since its null hypothesis is false in every scenario."
        if best.validity is None:
            return "Its size is unknown, since every scenario has a departure."
        if best.validity == "nearly":
            return f"Its size stays below {percent(2 * study.alpha)}."
        return "It is not too liberal." if best.validity == "holds" else ""
    if best.validity is None:
        return "It gives no intervals."
    if best.validity == "holds":
        return f"Its {nominal} intervals hold."
    if best.validity == "nearly":
        return f"Its {nominal} intervals cover over {percent(1 - 2 * study.alpha)}."
    if best.validity == "fails":
        shortfall = (
            f"cover too rarely{caveats.where_intervals_fail(study, advice)} (down to {percent(1 - best.error_rate)})."
        )
        if advice.alternatives and all(other.validity == "fails" for other in advice.alternatives):
            return f"No usable method's {nominal} intervals always hold; its own {shortfall}"
        return f"Its {nominal} intervals {shortfall}"
    return ""


def _caveats(study: Findings, advice: Recommendation) -> list[Caveat]:
    """At most two, about different methods."""
    exception = caveats.covers_better(study, advice) or caveats.beaten(study, advice)
    warning = caveats.to_avoid(study, advice)
    if exception and warning and exception.method != warning.method:
        return [exception, warning]
    only = exception or warning or caveats.tempting(study, advice)
    return [only] if only else []


def headline(study: Findings, advice: Recommendation | None) -> str:
    """At most 60 words. The sentences stand in order of importance."""
    if advice is None:
        return NO_RESULT
    opening, skipped = _opening(study, advice), caveats.skipped(study, advice)
    cost, validity = _cost_sentence(study, advice), _validity_sentence(study, advice)
    parts = [opening, skipped, cost, validity]
    if target := against_what(study, advice):  # it takes room, which the cost must then be the first to give up
        if len(sentences(opening, target, skipped, validity).split()) > MOST_WORDS:
            target = against_what(study, advice, most=1)
        parts = [opening, target, skipped, validity, cost]
    return within_limit([*parts, *(caveat.text for caveat in _caveats(study, advice))])


def within_limit(parts: Sequence[str]) -> str:
    """The sentences, less those that would take them past 60 words."""
    text = " ".join(parts[0].split()[:MOST_WORDS])
    for part in parts[1:]:
        if len(sentences(text, part).split()) <= MOST_WORDS:
            text = sentences(text, part)
    return text
