"""A finished study, judged: what the verdicts, figures and tables are all made from."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from pipeline.core.terms import INTERCEPT
from pipeline.core.wording import listed
from pipeline.evaluation.decision.judging import Band, Holding, band, holding, to_nine_digits, worst_holding
from pipeline.evaluation.decision.outcome import Outcome, Standing
from pipeline.evaluation.measures.definitions import MEASURES
from pipeline.evaluation.measures.summary import Summary
from pipeline.evaluation.outline import Outline

MOST_NAMED_ESTIMANDS = 3


def has_like_covariates(outline: Outline) -> bool:
    """Whether they are x1, x2, … throughout, with no formula and no expression for the mean."""
    return all(cell.scenario.formula is None and not cell.scenario.truth_is_fitted for cell in outline.cells)


def main_terms(outline: Outline) -> list[str]:
    """The terms that figures and tables follow. Those that every scenario has come first.

    They are the estimands that the study chooses. Otherwise they are the first few slopes, and the intercept if that
    is an estimand. Where the covariates are all alike, the first slope stands for the others.
    """
    scenarios_with = Counter(term for cell in outline.cells for term in outline.estimands_of(cell))
    estimands = [term for term, _ in scenarios_with.most_common()]
    if outline.rules.chosen_estimands:
        return estimands
    intercept = [term for term in estimands if term == INTERCEPT]
    slopes = [term for term in estimands if term != INTERCEPT]
    if has_like_covariates(outline):
        return intercept + slopes[:1]
    return slopes[:MOST_NAMED_ESTIMANDS] + intercept


@dataclass(frozen=True)
class Findings:
    """Methods and scenarios are numbered by their place in the outline."""

    outline: Outline
    outcomes: list[Outcome]
    band_name: str
    left_out: frozenset[int] = frozenset()
    """The methods that one of the parts `by_hypothesis` is not about."""

    @classmethod
    def of(
        cls, outline: Outline, summaries: Iterable[Summary], band_name: str, further_terms: Sequence[str] = ()
    ) -> "Findings":
        """Keeps the measures of the main terms and of those that `further_terms` name."""
        terms = {*main_terms(outline), *outline.terms_named(further_terms)}
        labels = [method.label for method in outline.methods]
        outcomes = [Outcome(cell, own, terms, labels) for cell, own in zip(outline.cells, summaries, strict=True)]
        return cls(outline, outcomes, band_name)

    # The design

    @cached_property
    def labels(self) -> list[str]:
        return [method.label for method in self.outline.methods]

    def names(self, methods: Iterable[int], most: int | None = None) -> str:
        return listed([self.labels[m] for m in methods], most)

    @cached_property
    def factors(self) -> dict[str, list[Any]]:
        """Each factor's levels, in the config's order."""
        factors = {}
        for name in self.outcomes[0].levels:
            distinct = {repr(outcome.levels[name]): outcome.levels[name] for outcome in self.outcomes}
            factors[name] = list(distinct.values())
        return factors

    @cached_property
    def terms(self) -> list[str]:
        return main_terms(self.outline)

    @property
    def focus(self) -> str:
        """The term to show where there is room for one."""
        return self.terms[0]

    @property
    def alpha(self) -> float:
        return self.outline.rules.alpha

    @property
    def band(self) -> Band:
        return band(self.alpha, self.band_name)

    @property
    def rank_by(self) -> str:
        return self.outline.rules.rank_by

    def error_name(self, name: str) -> str:
        """A ranking measure in words, such as "mean squared error of the slopes"."""
        measure = MEASURES[name]
        if not (measure.follows_estimands and self.outline.rules.chosen_estimands):
            if measure.ranks_over == "the slopes" and all(cell.scenario.k == 2 for cell in self.outline.cells):
                return f"{measure.label} of the slope"
            return f"{measure.label} of {measure.ranks_over}"
        if len(self.terms) > MOST_NAMED_ESTIMANDS:
            return f"{measure.label} of the estimands"
        return f"{measure.label} of {listed(self.terms)}"

    @cached_property
    def estimators(self) -> list[int]:
        """Those with a usable fit in some scenario."""
        return sorted({m for outcome in self.outcomes for m in outcome.summary.estimators} - self.left_out)

    @cached_property
    def tests(self) -> list[int]:
        """Those with a usable result in some scenario."""
        return sorted({m for outcome in self.outcomes for m in outcome.summary.tests} - self.left_out)

    def methods_of_kind(self, tests: bool) -> list[int]:
        """The tests or the estimators, those without any result included."""
        return [m for m in range(len(self.labels)) if m not in self.left_out and self.is_test(m) == tests]

    def is_test(self, m: int) -> bool:
        """A user's function shows its kind only in its results."""
        return m in self.tests or self.outline.methods[m].kind == "test"

    def is_benchmark(self, m: int) -> bool:
        """Whether the method is given the undamaged data. It is then shown, but never ranked."""
        return self.outline.methods[m].before_damage

    @cached_property
    def nulls(self) -> list[Outcome]:
        """The scenarios in which the null hypothesis of every test is true."""
        return [outcome for outcome in self.outcomes if all(map(outcome.null_is_true, self.tests))]

    @property
    def states_nulls(self) -> bool:
        """Whether a test has `true_when`, so that a false null hypothesis need not be a departure of the mean."""
        return any(self.outline.methods[m].true_when for m in self.tests)

    @cached_property
    def by_hypothesis(self) -> list["Findings"]:
        """The study in parts, each with the tests whose null hypotheses are true in the same scenarios.

        Only those can be compared. The first part has the other methods too. A hypothesis that is never false is last.
        """
        alike: dict[tuple[bool, ...], set[int]] = {}
        for m in self.tests:
            alike.setdefault(tuple(outcome.null_is_true(m) for outcome in self.outcomes), set()).add(m)
        if len(alike) < 2:
            return [self]
        first, *others = (alike[truths] for truths in sorted(alike, key=all))
        every_method = frozenset(range(len(self.labels)))
        left_out = [frozenset(self.tests) - first, *(every_method - tests for tests in others)]
        return [replace(self, left_out=methods) for methods in left_out]

    def nearest_nulls(self, outcome: Outcome) -> list[Outcome]:
        """The null scenarios that differ from this one in the fewest factors. They tell a test's size here."""
        distances = [sum(null.levels[name] != level for name, level in outcome.levels.items()) for null in self.nulls]
        least = min(distances, default=0)
        return [null for null, distance in zip(self.nulls, distances, strict=True) if distance == least]

    # Judgements

    def intervals(self, outcome: Outcome, m: int) -> Holding | None:
        """Of the worst estimand; None for a method without intervals."""
        return worst_holding(outcome.miss_rates(m), self.band)

    def size(self, outcome: Outcome, m: int) -> Holding | None:
        """Of a test of fit, or of an estimator's F test; None where its hypothesis is false."""
        hypothesis_is_true = outcome.null_is_true(m) if m in outcome.summary.tests else outcome.slopes_are_zero
        if hypothesis_is_true and outcome.rejection(m).used:
            return holding(outcome.rejection(m), self.band)
        return None

    @cached_property
    def by_error(self) -> list[Standing | None]:
        """Each scenario's ranking of the estimators."""
        return self._rank(self.estimators, Outcome.by_error)

    @cached_property
    def by_power(self) -> list[Standing | None]:
        """The ranking of the tests in each scenario with a false null hypothesis. Ask the parts `by_hypothesis`."""
        return self._rank(self.tests, self._by_power)

    def _by_power(self, outcome: Outcome, tests: Sequence[int]) -> Standing | None:
        """Only tests whose size is known here, and is not too liberal, are ranked."""
        if not tests or any(map(outcome.null_is_true, tests)):
            return None
        nulls, eligible = self.nearest_nulls(outcome), []
        for m in tests:
            sizes = {self.size(null, m) for null in nulls} - {None}
            if sizes and "liberal" not in sizes:
                eligible.append(m)
        return outcome.by_power(eligible)

    def _rank(
        self, methods: Sequence[int], rank: Callable[[Outcome, Sequence[int]], Standing | None]
    ) -> list[Standing | None]:
        """An exact tie goes to the method that is first most often, so that the winner changes only for a reason."""
        rivals = [m for m in methods if not self.is_benchmark(m)]
        firsts: Counter[int] = Counter()
        for outcome in self.outcomes:
            if standing := rank(outcome, rivals):
                firsts.update(m for m, ratio in standing.ratios.items() if to_nine_digits(ratio.value) == 1)
        rivals.sort(key=lambda m: -firsts[m])
        return [rank(outcome, rivals) for outcome in self.outcomes]
