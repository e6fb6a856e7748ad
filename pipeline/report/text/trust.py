"""Whose intervals cover as they should, and whose tests hold their size."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from pipeline.core.wording import percent, sentences
from pipeline.evaluation.decision.findings import Findings
from pipeline.evaluation.decision.judging import Holding
from pipeline.evaluation.decision.outcome import Outcome
from pipeline.report.text.phrases import Line, with_counts


@dataclass(frozen=True)
class _Question:
    lead: str
    judge: Callable[[Outcome, int], Holding | None]
    extreme: Callable[[int, Sequence[Outcome], Holding], str]
    """Words for a method's most extreme rate in the scenarios where it has this verdict."""
    headings: dict[Holding, str]


def intervals(study: Findings) -> Iterator[Line]:
    def extreme(m: int, outcomes: Sequence[Outcome], verdict: Holding) -> str:
        coverages = [1 - rate.value for outcome in outcomes for rate in outcome.miss_rates(m)]
        if verdict == "liberal":
            return f"down to {percent(min(coverages))}"
        return f"up to {percent(max(coverages))}"

    headings: dict[Holding, str] = {
        "liberal": "Cover too rarely, so cannot be trusted",
        "conservative": "Wider than they need be",
        "holds": "Cover as they should",
    }
    question = _Question(f"{percent(1 - study.alpha)} intervals", study.intervals, extreme, headings)
    return _answer(study, question, study.estimators)


def f_tests(study: Findings) -> Iterator[Line]:
    question = _about_size(study, "F tests of the slopes", "Reject a true hypothesis too often")
    return _answer(study, question, study.estimators)


def sizes(study: Findings) -> Iterator[Line]:
    return _answer(study, _about_size(study, "Size", "Too liberal, so not ranked by power"), study.tests)


def _about_size(study: Findings, lead: str, too_liberal: str) -> _Question:
    def extreme(m: int, outcomes: Sequence[Outcome], verdict: Holding) -> str:
        rates = [outcome.rejection(m).value for outcome in outcomes]
        if verdict == "liberal":
            return f"up to {percent(max(rates))}"
        return f"down to {percent(min(rates))}"

    headings: dict[Holding, str] = {
        "liberal": too_liberal,
        "conservative": "Too conservative",
        "holds": "Hold their size",
    }
    return _Question(f"{lead} at α = {study.alpha:g}", study.size, extreme, headings)


def _answer(study: Findings, question: _Question, methods: Sequence[int]) -> Iterator[Line]:
    """Who is too liberal, too conservative, within the band throughout, or undecided."""
    verdicts = {m: [question.judge(outcome, m) for outcome in study.outcomes] for m in methods}
    verdicts = {m: own for m, own in verdicts.items() if any(own)}
    if not verdicts:
        return
    parts = [_outside(study, question, verdicts, "liberal"), _outside(study, question, verdicts, "conservative")]
    sound = [m for m, own in verdicts.items() if "liberal" not in own and "conservative" not in own]
    undecided = {m: verdicts[m].count("undecided") for m in sound if "undecided" in verdicts[m]}
    if holding := [m for m in sound if m not in undecided]:
        parts.append(f"{question.headings['holds']}: {study.names(holding)}.")
    if undecided:
        judged = max(len(own) - own.count(None) for own in verdicts.values())
        parts.append(f"Not shown to fail, but the replicates cannot decide: {with_counts(study, undecided, judged)}.")
    yield Line("note" if len(sound) == len(verdicts) else "warning", question.lead, sentences(*parts))


def _outside(study: Findings, question: _Question, verdicts: dict[int, list[Holding | None]], side: Holding) -> str:
    """The methods that lie on this side of the band somewhere, the most often first."""
    parts = []
    for m in sorted(verdicts, key=lambda m: -verdicts[m].count(side)):
        outcomes = [outcome for outcome, verdict in zip(study.outcomes, verdicts[m], strict=True) if verdict == side]
        if not outcomes:
            continue
        detail = question.extreme(m, outcomes, side)
        judged = len(verdicts[m]) - verdicts[m].count(None)
        if judged > 1:
            detail = f"{len(outcomes)} of {judged} scenarios, {detail}"
        parts.append(f"{study.labels[m]} ({detail})")
    if not parts:
        return ""
    return f"{question.headings[side]}: {', '.join(parts)}."
