"""A finished study, judged: what the verdicts, figures and tables are all made from."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pipeline.evaluation.judging import Holding, Outcome, Standing, band, by_power, holding, worst_holding


@dataclass
class Findings:
    index: Mapping[str, Any]
    """The summary's account of the study: `cells`, `methods`, `rules`, `counts`, `crosscheck` and more."""
    outcomes: list[Outcome]
    band_name: str

    @classmethod
    def of(cls, index: Mapping[str, Any], scenarios: Iterable[Mapping[str, Any]], band_name: str) -> "Findings":
        cells = zip(index["cells"], scenarios, strict=True)
        return cls(index, [Outcome.of(cell["levels"], stored) for cell, stored in cells], band_name)

    @cached_property
    def labels(self) -> list[str]:
        return [method["label"] for method in self.index["methods"]]

    @cached_property
    def factors(self) -> dict[str, list[Any]]:
        """Each factor's levels, in the config's order."""
        return {
            name: list({repr(o.levels[name]): o.levels[name] for o in self.outcomes}.values())
            for name in self.outcomes[0].levels
        }

    @cached_property
    def estimators(self) -> list[int]:
        return sorted({m for outcome in self.outcomes for m in outcome.facts["estimators"]})

    @cached_property
    def tests(self) -> list[int]:
        return sorted({m for outcome in self.outcomes for m in outcome.facts["tests"]})

    @property
    def alpha(self) -> float:
        return self.index["rules"]["alpha"]

    @property
    def rank_by(self) -> str:
        return self.index["rules"]["rank_by"]

    @property
    def band(self) -> tuple[float, float]:
        return band(self.alpha, self.band_name)

    @property
    def binary(self) -> bool:
        return self.index["rules"]["efficiency_by"] == "total_mse"

    @property
    def focus(self) -> str:
        """The term that figures follow: the intercept where the corrections act on it."""
        return "Intercept" if self.binary else "x1"

    @cached_property
    def nulls(self) -> list[Outcome]:
        """The scenarios in which the linear model is true."""
        return [outcome for outcome in self.outcomes if not outcome.facts["departs"]]

    @cached_property
    def by_error(self) -> list[Standing | None]:
        return self._rank(Outcome.by_error)

    @cached_property
    def by_power(self) -> list[Standing | None]:
        return self._rank(
            lambda o, order: by_power(o, self.nulls, self.band, order) if o.facts["departs"] and self.tests else None
        )

    def _rank(self, rank: Callable[[Outcome, Sequence[int]], Standing | None]) -> list[Standing | None]:
        """An exact tie goes to the method that is first most often, so that the winner changes only for a reason."""
        order = range(len(self.labels))
        ranked = [standing for outcome in self.outcomes if (standing := rank(outcome, order))]
        firsts = Counter(
            m for standing in ranked for m, ratio in standing.ratios.items() if abs(ratio.value - 1) < 1e-9
        )
        return [rank(outcome, sorted(order, key=lambda m: -firsts[m])) for outcome in self.outcomes]

    def intervals(self, outcome: Outcome, m: int) -> Holding | None:
        return worst_holding(outcome.miss_rates(m, with_intercept=self.binary), self.band)

    def level(self, outcome: Outcome, m: int) -> Holding | None:
        """Of a lack-of-fit test, or of an estimator's F test; None where its hypothesis is false."""
        true = not outcome.facts["departs"] and (m in self.tests or outcome.facts["flat"])
        rate = outcome.get(m, "all", "rejection")
        return holding(rate, self.band) if true and rate.used else None
