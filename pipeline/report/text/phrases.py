"""The parts that the detailed sentences share."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from pipeline.evaluation.conditions import describe
from pipeline.evaluation.decision.findings import Findings


class Line(NamedTuple):
    tone: Literal["answer", "warning", "note"]
    lead: str
    text: str
    lead_is_subject: bool = False
    """Whether the lead is a method's name that begins the sentence. Otherwise it is a heading."""

    @property
    def rest(self) -> str:
        """What follows the lead."""
        if self.lead_is_subject:
            return f" {self.text}"
        return f": {self.text}"


def in_scenarios(study: Findings, chosen: Sequence[int], among: Sequence[int], kind: str = "") -> str:
    """Write " in 2 of 6 scenarios (n = 20)", or nothing in a study of one scenario. `kind` follows the noun."""
    if len(study.outcomes) == 1:
        return ""
    if len(among) == 1:
        return f" in the one scenario{kind}"
    if len(chosen) == len(among) == 2:
        return f" in both scenarios{kind}"
    if len(chosen) == len(among):
        return f" in all {len(among)} scenarios{kind}"
    conditions = describe(study.factors, chosen, set(range(len(study.outcomes))) - set(among))
    return f" in {len(chosen)} of {len(among)} scenarios{kind} ({conditions})"


def in_some(count: int, total: int) -> str:
    """Write " in 2 of these", or nothing when there is one scenario."""
    if total == 1:
        return ""
    return f" in {count} of these"


def with_counts(study: Findings, counts: Mapping[int, int], total: int) -> str:
    """Name methods, with their numbers of scenarios unless all of them have all `total`."""
    by_count = defaultdict(list)
    for m in sorted(counts, key=lambda m: (-counts[m], m)):
        by_count[counts[m]].append(m)
    if list(by_count) == [total]:
        return study.names(by_count[total])
    return ", ".join(f"{study.names(methods)} (in {count})" for count, methods in by_count.items())
