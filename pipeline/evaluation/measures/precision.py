"""How many replicates a scenario needs for its Monte Carlo errors to meet their targets."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from pipeline.evaluation.measures.definitions import ALL, MEASURES
from pipeline.evaluation.measures.moments import Value
from pipeline.evaluation.measures.summary import Summary

STEP = 50
"""Counts are rounded up to a multiple of this."""


def _targeted(summary: Summary, targets: Mapping[str, float]) -> Iterator[tuple[str, Value]]:
    """The targets hold for every term, or for the estimands where the study chooses them."""
    terms = {ALL, *(summary.estimands if summary.chosen_estimands else summary.true)}
    for _, term, name, value in summary.measures:
        if name in targets and term in terms and value.used > 1:
            yield name, value


def _cautious_variance(name: str, value: Value) -> float:
    """The squared MCSE, with a margin, since the pilot's own estimate of it is uncertain.

    The margin is a factor of 1 + 5/√R. For a share it is the end of its 95% interval that is nearer to ½.
    """
    r = value.used
    if not MEASURES[name].reduction.is_share:
        return value.mcse**2 * (1 + 5 / math.sqrt(r))
    q = (min(value.value, 1 - value.value) * r + 2) / (r + 4)
    q = min(q + 2 * math.sqrt(q * (1 - q) / r), 0.5)
    return q * (1 - q) / r


def needed(summary: Summary, targets: Mapping[str, float], pilot: int) -> float:
    """The replicates at which every method should meet every target, given that an MCSE falls as 1/√R.

    It is infinite when some Monte Carlo error of the pilot is not finite.
    """
    most = 0.0
    for name, value in _targeted(summary, targets):
        variance = _cautious_variance(name, value)
        if not math.isfinite(variance):
            return math.inf
        most = max(most, pilot * variance / targets[name] ** 2)
    if most <= pilot:
        return pilot
    return math.ceil(most / STEP) * STEP


def missed(summary: Summary, targets: Mapping[str, float]) -> dict[str, float]:
    """The largest MCSE of each measure that is still above its target."""
    worst: dict[str, float] = {}
    for name, value in _targeted(summary, targets):
        if value.mcse > max(targets[name], worst.get(name, 0.0)):
            worst[name] = value.mcse
    return worst


@dataclass(frozen=True)
class Decision:
    """What the pilot decided."""

    counts: dict[str, int]
    """Replicates by scenario key."""
    capped: list[str]
    """The keys of the scenarios that needed more than the cap."""
