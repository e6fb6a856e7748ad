"""A study's scorecard: a row per method, with what the recommendation rests on."""

import math

from pipeline.core.wording import percent, sentences, times
from pipeline.evaluation.decision.findings import Findings
from pipeline.evaluation.decision.judging import RARELY
from pipeline.evaluation.decision.recommendation import Recommendation, Score, SetAside
from pipeline.report.tables.table import FAILS, Cell, Table, word
from pipeline.report.text.caveats import why_set_aside
from pipeline.report.text.targets import null_hypothesis


def _verdict(study: Findings, advice: Recommendation, score: Score) -> Cell:
    if score is advice.best:
        return Cell("recommended", tone="good")
    if score.method in advice.tied:
        return Cell("tied with it")
    if score.method in advice.close:
        return Cell("too close to call")
    match score.set_aside:
        case None:
            return Cell("loses more")
        case SetAside.benchmark:
            return Cell("benchmark", tone="odd")
        case SetAside.given_truth:
            return Cell("set aside: " + why_set_aside(study, score, score.set_aside).removeprefix("is "))
        case SetAside.fails:
            return Cell("set aside: failures")
        case SetAside.coverage:
            return Cell("set aside: coverage")
        case SetAside.liberal:
            return Cell("set aside: too liberal")


def _loss(value: float, of_tests: bool) -> Cell:
    if math.isnan(value):
        return Cell("")
    if math.isinf(value):
        return Cell("no result")
    if of_tests:
        return Cell(f"{round(100 * value, 1) + 0.0:.1f}".replace("-", "−"), value)
    return Cell(times(value), value)


def _rate(score: Score, of_tests: bool) -> Cell:
    if score.validity is None:
        return Cell("")
    rate = score.error_rate if of_tests else 1 - score.error_rate
    return Cell(percent(rate), rate, "bad" if score.validity == "fails" else "")


def _note(study: Findings, advice: Recommendation, compared: bool) -> str:
    parts = []
    if compared:
        measure = "Power is lost, in points," if advice.of_tests else f"The {study.error_name(study.rank_by)} is taken"
        parts.append(f"{measure} against the best method of each scenario that is not set aside.")
        if not advice.of_tests and any(outcome.summary.wild for outcome in study.outcomes):
            parts.append("Where estimates are wild, a median error stands in.")
        if len(study.outcomes) > 1:
            parts.append("Worst and typical (the median) are over the scenarios.")
    if advice.of_tests:
        limit = f"a size shown to be above {percent(study.band[1])}"
    else:
        limit = f"coverage shown to be below {percent(1 - study.band[1])}"
    parts.append(f"{FAILS} marks {limit}, and failures on over {percent(RARELY)} of the replicates.")
    return sentences(*parts)


def scorecard(study: Findings, advice: Recommendation) -> Table:
    """Columns that would say nothing are left out: the comparisons for one method, "typical" for one scenario."""
    scores, of_tests = advice.scores, advice.of_tests
    loss, rate = ("power lost", "size") if of_tests else ("error ÷ best", "coverage")
    worst = "worst " if len(study.outcomes) > 1 else ""
    compared = len(scores) > 1 and advice.best.worst is not None

    columns = {"method": [word(score.label) for score in scores]}
    if len(scores) > 1:
        columns["verdict"] = [_verdict(study, advice, score) for score in scores]
    if compared:
        columns[worst + loss] = [_loss(score.worst.value if score.worst else math.nan, of_tests) for score in scores]
    if compared and len(study.outcomes) > 1:
        columns[f"typical {loss}"] = [_loss(score.typical, of_tests) for score in scores]
    columns[f"worst {rate}"] = [_rate(score, of_tests) for score in scores]
    columns[f"{worst}failure rate"] = [
        Cell(percent(score.failures), score.failures, "bad" if score.failures > RARELY else "") for score in scores
    ]
    title = "Scorecard of the tests" if of_tests else "Scorecard"
    if of_tests and study.states_nulls:
        title = f"Scorecard of the tests of {null_hypothesis(study, advice.best.method)}"
    rows = list(zip(*columns.values(), strict=True))
    return Table(title, [name.capitalize() for name in columns], rows, _note(study, advice, compared))
