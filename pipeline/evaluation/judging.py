"""The rules by which methods are compared and tests are trusted."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from pipeline.core.results import Status
from pipeline.evaluation.moments import NOTHING, Z95, Value

BANDS = {"bradley": 0.5, "cochran": 0.2, "strict": 0.1}
"""A rate is tolerable within this share of α on either side."""
LEVEL_WITHIN = 0.05
Comparison = Literal["level", "smaller", "larger", "undecided"]
Holding = Literal["holds", "liberal", "conservative", "undecided"]


def ratio_interval(ratio: Value) -> tuple[float, float]:
    """The 95% interval, on the log scale."""
    if ratio.value in (0, math.inf):
        # One rate or error is 0 throughout; the delta method has nothing to say, so ask for a fair sample.
        return (ratio.value, ratio.value) if ratio.used >= 30 else (math.nan, math.nan)
    factor = math.exp(min(Z95 * ratio.mcse / ratio.value, 700))
    return ratio.value / factor, ratio.value * factor


def compare(ratio: Value) -> Comparison:
    low, high = ratio_interval(ratio)
    if low >= 1 - LEVEL_WITHIN and high <= 1 + LEVEL_WITHIN:
        return "level"
    return "smaller" if high < 1 else "larger" if low > 1 else "undecided"


def band(alpha: float, name: str) -> tuple[float, float]:
    return alpha * (1 - BANDS[name]), alpha * (1 + BANDS[name])


def rate_interval(rate: Value) -> tuple[float, float]:
    """Wilson's 95% interval, which does not shrink to a point at a rate of 0 or 1."""
    q = rate.value
    if not rate.used:
        return math.nan, math.nan
    n = q * (1 - q) / rate.mcse**2 if rate.mcse > 0 else rate.used
    centre, half = q + Z95**2 / (2 * n), Z95 * math.sqrt(q * (1 - q) / n + Z95**2 / (4 * n * n))
    return (centre - half) / (1 + Z95**2 / n), (centre + half) / (1 + Z95**2 / n)


def holding(rate: Value, tolerated: tuple[float, float]) -> Holding:
    """Judge a null rejection rate, or 1 − coverage."""
    low, high = rate_interval(rate)
    if low >= tolerated[0] and high <= tolerated[1]:
        return "holds"
    return "liberal" if low > tolerated[1] else "conservative" if high < tolerated[0] else "undecided"


@dataclass(frozen=True)
class Standing:
    """One scenario's ranking. Methods are numbered by their place in the study."""

    best: int
    others: dict[int, Literal["level", "undecided", "beaten"]]
    ratios: dict[int, Value]
    """Each method's error, or power, over the best one's, on the replicates usable for both; in rank order."""

    def having(self, relation: str) -> list[int]:
        return [m for m, found in self.others.items() if found == relation]


@dataclass(frozen=True)
class Outcome:
    """What one scenario showed."""

    levels: Mapping[str, Any]
    facts: Mapping[str, Any]
    measures: Mapping[tuple[int, str, str], Value]
    pairs: Mapping[tuple[int, int], Value]
    statuses: Sequence[Mapping[str, Any]]

    @classmethod
    def of(cls, levels: Mapping[str, Any], stored: Mapping[str, Any]) -> "Outcome":
        """Keeps the intercept, the first slope and the whole; of the other terms, only the coverage."""
        measures = {
            (m, term, measure): Value(*value)
            for m, term, measure, value in stored["measures"]
            if term in ("Intercept", "x1", "all") or measure == "coverage"
        }
        return cls(
            levels, stored["facts"], measures, {(a, b): Value(*v) for a, b, v in stored["pairs"]}, stored["statuses"]
        )

    def get(self, m: int, term: str, measure: str) -> Value:
        return self.measures.get((m, term, measure), NOTHING)

    def failures(self, m: int) -> list[Mapping[str, Any]]:
        return [s for s in self.statuses if s["method"] == m and Status[s["status"]].failed]

    def ratio(self, a: int, b: int) -> Value:
        if a == b:
            return Value(1.0, 0.0, self.facts["replicates"])
        if a < b:
            return self.pairs[a, b]
        value, mcse, used = self.pairs[b, a]
        return Value(1 / value, mcse / value / value, used) if value else Value(math.inf, math.nan, used)

    def rank(self, methods: Sequence[int], measure: str, worse: Comparison) -> Standing | None:
        """The best is the first, by its own value, that no other method beats on their shared replicates.

        Of methods that agree by construction, or that all have a power of 1, the earliest in `methods` is first.
        """
        values = {m: self.get(m, "all", measure) for m in methods}
        sign = 1 if worse == "larger" else -1
        order = sorted((m for m in methods if values[m].used > 1), key=lambda m: sign * float(f"{values[m].value:.9g}"))
        if not order:
            return None
        best = next((a for a in order if all(compare(self.ratio(a, b)) != worse for b in order)), order[0])
        ratios = {m: self.ratio(m, best) for m in order}
        others: dict[int, Any] = {}
        for m in order:
            if m != best:
                found = compare(ratios[m])
                others[m] = "beaten" if found == worse else "level" if found == "level" else "undecided"
        return Standing(best, others, ratios)

    def by_error(self, preferred: Sequence[int]) -> Standing | None:
        estimators = [m for m in preferred if m in self.facts["estimators"]]
        return self.rank(estimators, self.facts["ranked_by"], worse="larger")

    def miss_rates(self, m: int, with_intercept: bool) -> list[Value]:
        """1 − coverage of the slopes, and of the intercept if asked."""
        terms = ["Intercept"] * with_intercept + [f"x{j}" for j in range(1, len(self.facts["true"]))]
        return [c._replace(value=1 - c.value) for term in terms if (c := self.get(m, term, "coverage")).used]


def worst_holding(rates: Sequence[Value], tolerated: tuple[float, float]) -> Holding | None:
    found = {holding(rate, tolerated) for rate in rates}
    order: tuple[Holding, ...] = ("liberal", "conservative", "undecided", "holds")
    return next((verdict for verdict in order if verdict in found), None)


def nearest(outcome: Outcome, nulls: Sequence[Outcome]) -> list[Outcome]:
    """The null scenarios that differ from this one in the fewest factors: they tell a test's level here."""
    distances = [sum(null.levels[name] != level for name, level in outcome.levels.items()) for null in nulls]
    least = min(distances, default=0)
    return [null for null, distance in zip(nulls, distances, strict=True) if distance == least]


def by_power(
    outcome: Outcome, nulls: Sequence[Outcome], tolerated: tuple[float, float], preferred: Sequence[int]
) -> Standing | None:
    """Only tests whose level is known here, and is not too liberal, are ranked."""
    near = nearest(outcome, nulls)
    eligible = [
        m
        for m in preferred
        if m in outcome.facts["tests"]
        and worst_holding([rate for null in near if (rate := null.get(m, "all", "rejection")).used], tolerated)
        not in ("liberal", None)
    ]
    return outcome.rank(eligible, "rejection", worse="smaller")
