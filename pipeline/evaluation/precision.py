"""How many replicates a scenario needs for its Monte Carlo errors to meet their targets."""

import math
from collections.abc import Iterator, Mapping

from pipeline.evaluation.measures import SHARES, Performance
from pipeline.evaluation.moments import Value

STEP = 50


def _targeted(performance: Performance, targets: Mapping[str, float]) -> Iterator[tuple[str, Value]]:
    return ((name, value) for _, _, name, value in performance.measures if name in targets and value.used > 1)


def needed(performance: Performance, targets: Mapping[str, float], pilot: int) -> float:
    """Replicates at which every method and term should meet every target, judged from the `pilot`.

    An MCSE falls as 1/√R. The pilot's own variance is uncertain, so the count has a margin: 1 + 5/√pilot for
    a mean, and for a share the end of its 95% interval that is nearer to ½.
    """
    most = float(pilot)
    for name, (value, mcse, used) in _targeted(performance, targets):
        variance = mcse**2 * (1 + 5 / math.sqrt(used))
        if name in SHARES:
            q = (min(value, 1 - value) * used + 2) / (used + 4)
            q = min(q + 2 * math.sqrt(q * (1 - q) / used), 0.5)
            variance = q * (1 - q) / used
        most = max(most, pilot * variance / targets[name] ** 2 if math.isfinite(variance) else math.inf)
    return most if most in (pilot, math.inf) else math.ceil(most / STEP) * STEP


def missed(performance: Performance, targets: Mapping[str, float]) -> dict[str, float]:
    """The largest MCSE of each measure that is still above its target."""
    worst: dict[str, float] = {}
    for name, value in _targeted(performance, targets):
        if value.mcse > max(targets[name], worst.get(name, 0.0)):
            worst[name] = value.mcse
    return worst
