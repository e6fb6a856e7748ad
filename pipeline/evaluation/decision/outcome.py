"""What one scenario showed, and its ranking. Methods are numbered by their place in the study."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from pipeline.core.terms import INTERCEPT
from pipeline.evaluation.decision.judging import Comparison, compare, to_nine_digits
from pipeline.evaluation.measures.definitions import ALL
from pipeline.evaluation.measures.moments import NOTHING, Value
from pipeline.evaluation.measures.summary import StatusCount, Summary
from pipeline.evaluation.outline import Cell

Relation = Literal["tied", "undecided", "beaten"]


@dataclass(frozen=True)
class Standing:
    """One scenario's ranking."""

    best: int
    others: dict[int, Relation]
    ratios: dict[int, Value]
    """Each method's error, or power, over the best one's, on the replicates usable for both; in rank order."""

    def having(self, relation: Relation) -> list[int]:
        return [m for m, found in self.others.items() if found == relation]

    @property
    def is_clear(self) -> bool:
        """Whether the best beats every rival."""
        return len(self.having("beaten")) == len(self.others)


class Outcome:
    def __init__(self, cell: Cell, summary: Summary, terms: Collection[str], labels: Sequence[str]) -> None:
        """A study can have thousands of terms, so of those outside `terms` only the coverage is kept."""
        self.levels, self.stated = cell.levels, cell.truth
        self._nulls = {labels.index(label): is_true for label, is_true in cell.null_is_true.items()}
        self.summary = replace(summary, measures=[], pairs=[])
        self._pairs = {(a, b): ratio for a, b, ratio in summary.pairs}
        self._measures = {
            (m, term, measure): value
            for m, term, measure, value in summary.measures
            if term == ALL or term in terms or measure == "coverage"
        }

    def get(self, m: int, term: str, measure: str) -> Value:
        return self._measures.get((m, term, measure), NOTHING)

    def rejection(self, m: int) -> Value:
        """Of a test of fit, or of an estimator's F test."""
        return self.get(m, ALL, "rejection")

    def null_is_true(self, m: int) -> bool:
        """Of a test: as its `true_when` says, or else whether the fitted model holds the true mean."""
        return self._nulls.get(m, not self.summary.departs)

    @property
    def slopes_are_zero(self) -> bool:
        """The hypothesis of an estimator's F test. Under a departure, only a stated truth makes it true."""
        states_a_slope = any(term != INTERCEPT for term in self.stated)
        return self.summary.flat and (states_a_slope or not self.summary.departs)

    def failure_rate(self, m: int) -> float:
        return self.get(m, ALL, "failure").value

    def failures(self, m: int) -> list[StatusCount]:
        return [entry for entry in self.summary.statuses if entry.method == m and entry.failed]

    def miss_rates(self, m: int) -> list[Value]:
        """1 − coverage, for each estimand that has intervals."""
        coverages = [self.get(m, term, "coverage") for term in self.summary.estimands]
        return [coverage._replace(value=1 - coverage.value) for coverage in coverages if coverage.used]

    def ratio(self, a: int, b: int) -> Value:
        """The error, or the power, of a over that of b."""
        if a == b:
            return Value(1.0, 0.0, self.summary.replicates)
        if a < b:
            return self._pairs.get((a, b), NOTHING)
        value, mcse, used = self._pairs.get((b, a), NOTHING)
        if not value:
            return Value(math.inf, math.nan, used)
        return Value(1 / value, mcse / value / value, used)

    def by_error(self, methods: Sequence[int]) -> Standing | None:
        errors = {m: self.get(m, ALL, self.summary.ranked_by) for m in methods}
        order = sorted((m for m in methods if errors[m].used > 1), key=lambda m: to_nine_digits(errors[m].value))
        return self._standing(order, worse="larger")

    def by_power(self, methods: Sequence[int]) -> Standing | None:
        known = [m for m in methods if self.rejection(m).used > 1]
        return self._standing(sorted(known, key=lambda m: -to_nine_digits(self.rejection(m).value)), worse="smaller")

    def _standing(self, order: Sequence[int], worse: Comparison) -> Standing | None:
        """The best is the first in `order` that no other method beats on their shared replicates.

        So a method cannot win by failing on the hard replicates.
        """
        if not order:
            return None
        unbeaten = (a for a in order if all(compare(self.ratio(a, b)) != worse for b in order))
        best = next(unbeaten, order[0])
        ratios = {m: self.ratio(m, best) for m in order}
        relations: dict[Comparison, Relation] = {worse: "beaten", "tied": "tied"}
        others = {m: relations.get(compare(ratios[m]), "undecided") for m in order if m != best}
        return Standing(best, others, ratios)
