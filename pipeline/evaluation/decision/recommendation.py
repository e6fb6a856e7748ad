"""The one method that a study recommends to somebody who does not know which scenario they are in.

1. Set aside methods that are given the undamaged data or a truth that real data lack, or that fail too often.
2. Set aside estimators whose intervals are much worse than the best, and tests that are too liberal.
3. Of the rest, take the one that loses least in its worst scenario.
4. If its intervals are shown to be too short, and sound ones cost little, take those instead.

A step that would leave no method is skipped.
"""

import math
import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Literal, NamedTuple

from pipeline.evaluation.decision.findings import Findings
from pipeline.evaluation.decision.judging import RARELY, compare, rate_interval, to_nine_digits
from pipeline.evaluation.decision.outcome import Outcome
from pipeline.evaluation.measures.moments import Z95, Value

COVERAGE_MARGIN = 0.05
"""A method is set aside when its worst coverage lies more than this below the best method's worst."""
PRICE_OF_COVERAGE = 1.25
"""Sound intervals are worth a worst error this many times as large: about 12% in the standard error."""
UNKNOWABLE = {"weights": "variances", "rho": "autocorrelation", "sigma": "σ"}
"""The truths that real data do not come with, in words. A prevalence is not among them: users know it."""
Validity = Literal["holds", "nearly", "fails", "undecided"]
"""Every rate of errors is shown to stay below the top of the band, or at least below 2α; or one to lie above it."""


class SetAside(StrEnum):
    benchmark = "benchmark"
    given_truth = "given_truth"
    fails = "fails"
    coverage = "coverage"
    liberal = "liberal"


class Loss(NamedTuple):
    """An estimator's error over the smallest error, or a test's power below the highest, in one scenario."""

    value: float
    mcse: float
    scenario: int


@dataclass(frozen=True)
class Score:
    method: int
    label: str
    set_aside: SetAside | None
    worst: Loss | None
    """Against the best method that is not set aside. None where nothing can be compared."""
    typical: float
    """The median loss over the scenarios."""
    error_rate: float
    """The highest rate of intervals that miss, or of false rejections. NaN if there is none."""
    validity: Validity | None
    """None for a method that has no such rate."""
    failures: float
    """The highest share of a scenario's replicates on which it fails."""


@dataclass(frozen=True)
class Recommendation:
    of_tests: bool
    best: Score
    scores: list[Score]
    """The best, then the others that remain from better to worse, then those set aside."""
    tied: list[int]
    """The remaining methods that are tied with the best in every scenario."""
    close: list[int]
    """The other remaining methods whose worst loss the replicates cannot tell from the best one's."""
    skipped: list[SetAside]
    """The reasons that applied to every method that was left, and so were ignored."""

    @property
    def label(self) -> str:
        return self.best.label

    @property
    def rivals(self) -> list[Score]:
        """The other methods that are not set aside."""
        return [score for score in self.scores if score is not self.best and not score.set_aside]

    @property
    def alternatives(self) -> list[Score]:
        """The other methods that could be used on real data, set aside or not."""
        unreal = (SetAside.benchmark, SetAside.given_truth)
        return [score for score in self.scores if score is not self.best and score.set_aside not in unreal]


def unknowable_truths(study: Findings, m: int) -> list[str]:
    return [UNKNOWABLE[name] for name in study.outline.methods[m].truths if name in UNKNOWABLE]


def _failures(study: Findings, m: int) -> float:
    return max(outcome.failure_rate(m) for outcome in study.outcomes)


def _error_rates(study: Findings, m: int) -> list[Value]:
    if m in study.tests:
        return [null.rejection(m) for null in study.nulls if null.rejection(m).used]
    return [rate for outcome in study.outcomes for rate in outcome.miss_rates(m)]


def _worst_rate(study: Findings, m: int) -> float:
    return max((rate.value for rate in _error_rates(study, m)), default=math.nan)


def _validity(study: Findings, m: int) -> Validity | None:
    intervals, most = [rate_interval(rate) for rate in _error_rates(study, m)], study.band[1]
    if not intervals:
        return None
    if any(low > most for low, _ in intervals):
        return "fails"
    if all(high <= most for _, high in intervals):
        return "holds"
    if all(high <= 2 * study.alpha for _, high in intervals):
        return "nearly"
    return "undecided"


def _excess_rate(study: Findings, m: int) -> float:
    """By how much the worst rate exceeds α. To be conservative earns nothing, and to have no rate is worst."""
    rate = _worst_rate(study, m)
    if math.isnan(rate):
        return math.inf
    return round(max(rate - study.alpha, 0.0), 9)


class _Sieve:
    """Steps 1 and 2."""

    def __init__(self, study: Findings, methods: Sequence[int], of_tests: bool) -> None:
        self.remaining = list(methods)
        self.set_aside: dict[int, SetAside] = {}
        self.skipped: list[SetAside] = []
        self._apply(SetAside.benchmark, study.is_benchmark)
        self._apply(SetAside.given_truth, lambda m: bool(unknowable_truths(study, m)))
        self._apply(SetAside.fails, lambda m: _failures(study, m) > RARELY)
        if of_tests:
            self._apply(SetAside.liberal, lambda m: _validity(study, m) == "fails")
        else:
            # A method without intervals has no coverage to be set aside for.
            most = round(min(_excess_rate(study, m) for m in self.remaining) + COVERAGE_MARGIN, 9)
            self._apply(SetAside.coverage, lambda m: most < _excess_rate(study, m) < math.inf)

    def _apply(self, reason: SetAside, applies: Callable[[int], bool]) -> None:
        kept = [m for m in self.remaining if not applies(m)]
        if not kept:
            self.skipped.append(reason)
            return
        self.set_aside |= {m: reason for m in self.remaining if m not in kept}
        self.remaining = kept


def _error_loss(outcome: Outcome, m: int, best: int, scenario: int) -> Loss:
    ratio = outcome.ratio(m, best)
    if math.isnan(ratio.value):  # it has no result where another method has
        return Loss(math.inf, math.nan, scenario)
    return Loss(ratio.value, ratio.mcse, scenario)


def _power_loss(outcome: Outcome, m: int, best: int, scenario: int) -> Loss:
    highest, own = outcome.rejection(best), outcome.rejection(m)
    if not own.used:
        return Loss(highest.value, highest.mcse, scenario)
    return Loss(highest.value - own.value, highest.value * outcome.ratio(m, best).mcse, scenario)


def _losses(study: Findings, methods: Sequence[int], remaining: Sequence[int], of_tests: bool) -> dict[int, list[Loss]]:
    losses: dict[int, list[Loss]] = {m: [] for m in methods}
    loss = _power_loss if of_tests else _error_loss
    for i, outcome in enumerate(study.outcomes):
        if of_tests and outcome.null_is_true(remaining[0]):
            continue
        standing = outcome.by_power(remaining) if of_tests else outcome.by_error(remaining)
        if standing:
            for m in methods:
                losses[m].append(loss(outcome, m, standing.best, i))
    return losses


def _score(study: Findings, m: int, losses: Sequence[Loss], set_aside: SetAside | None) -> Score:
    return Score(
        method=m,
        label=study.labels[m],
        set_aside=set_aside,
        worst=max(losses, key=lambda loss: loss.value, default=None),
        typical=statistics.median(loss.value for loss in losses) if losses else math.nan,
        error_rate=_worst_rate(study, m),
        validity=_validity(study, m),
        failures=_failures(study, m),
    )


def _place(study: Findings, score: Score, of_tests: bool) -> tuple[bool, float, float, int]:
    """Step 3. An exact tie goes to the better coverage or size, and then to the method that is listed first."""
    if score.worst is not None:
        loss = to_nine_digits(score.worst.value)
    elif of_tests and score.validity:  # with no departure to detect, the size that is nearest to α is best
        loss = to_nine_digits(max(abs(rate.value - study.alpha) for rate in _error_rates(study, score.method)))
    else:
        loss = math.inf
    return score.set_aside is not None, loss, _excess_rate(study, score.method), score.method


def _always_tied(study: Findings, a: int, b: int, of_tests: bool) -> bool:
    outcomes = [outcome for outcome in study.outcomes if not (of_tests and outcome.null_is_true(b))]
    return bool(outcomes) and all(compare(outcome.ratio(a, b)) == "tied" for outcome in outcomes)


def _is_close(score: Score, best: Score) -> bool:
    if score.worst is None or best.worst is None:
        return False
    return abs(score.worst.value - best.worst.value) <= Z95 * math.hypot(score.worst.mcse, best.worst.mcse)


def _ranked(study: Findings, set_aside: dict[int, SetAside], of_tests: bool) -> list[Score]:
    methods = study.methods_of_kind(of_tests)
    losses = _losses(study, methods, [m for m in methods if m not in set_aside], of_tests)
    scores = [_score(study, m, losses[m], set_aside.get(m)) for m in methods]
    return sorted(scores, key=lambda score: _place(study, score, of_tests))


def _sound_intervals_are_cheap(scores: Sequence[Score]) -> bool:
    """Step 4. Without it, an imputation that ignores its own uncertainty would win by a slightly smaller error."""
    first = scores[0]
    if first.validity != "fails" or first.worst is None:
        return False
    sound = [score for score in scores if not score.set_aside and score.validity in ("holds", "nearly")]
    return any(score.worst and score.worst.value <= PRICE_OF_COVERAGE * first.worst.value for score in sound)


def _recommend(study: Findings, of_tests: bool, chosen: str | None) -> Recommendation | None:
    with_results = study.tests if of_tests else study.estimators
    if not with_results:
        return None
    methods = study.methods_of_kind(of_tests)
    sieve = _Sieve(study, with_results, of_tests)
    set_aside = {m: SetAside.fails for m in methods if m not in with_results} | sieve.set_aside
    set_aside = {m: reason for m, reason in set_aside.items() if study.labels[m] != chosen}
    scores = _ranked(study, set_aside, of_tests)
    if not of_tests and chosen is None and _sound_intervals_are_cheap(scores):
        too_short = {score.method: SetAside.coverage for score in scores if score.validity == "fails"}
        scores = _ranked(study, too_short | set_aside, of_tests)
    scores.sort(key=lambda score: score.label != chosen)
    best, rivals = scores[0], [score for score in scores[1:] if not score.set_aside]
    tied = [score.method for score in rivals if _always_tied(study, score.method, best.method, of_tests)]
    close = [score.method for score in rivals if score.method not in tied and _is_close(score, best)]
    return Recommendation(of_tests, best, scores, tied, close, sieve.skipped)


def recommendations(study: Findings, chosen: str | None = None) -> list[Recommendation]:
    """One among the estimators, and one among the tests of each hypothesis, where the study has any with a result.

    The estimators come first, unless there is only one and there are several tests. `chosen` is the label of a method
    that is recommended on other grounds, which is then scored as the best.
    """
    of_estimators = _recommend(study, False, chosen)
    of_tests = [_recommend(part, True, chosen) for part in study.by_hypothesis]
    found = [of_estimators, *of_tests]
    if len(study.estimators) == 1 and len(study.tests) > 1:
        found = [*of_tests, of_estimators]
    return sorted(filter(None, found), key=lambda own: own.label != chosen)


def recommend(study: Findings) -> Recommendation | None:
    """The study's main recommendation; None when no method gave a result."""
    return next(iter(recommendations(study)), None)
