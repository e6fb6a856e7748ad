"""The rules by which two methods are compared, and by which a size or a coverage is trusted."""

import math
from collections.abc import Iterable
from typing import Literal

from pipeline.evaluation.measures.moments import Z95, Value

BANDS = {"bradley": 0.5, "cochran": 0.2, "strict": 0.1}
"""A rate is tolerable within this share of α on either side."""
TIED_WITHIN = 0.05
"""Two methods are tied when their ratio is shown to be this close to 1."""
RARELY = 0.01
"""A method may fail on this share of a scenario's replicates without remark."""
FAIR_SAMPLE = 30
"""The replicates after which a ratio of 0 or ∞ is believed. The delta method has nothing to say of it."""
LARGEST_EXPONENT = 700
"""Beyond it, exp overflows."""
Comparison = Literal["tied", "smaller", "larger", "undecided"]
Holding = Literal["holds", "liberal", "conservative", "undecided"]
Band = tuple[float, float]


def to_nine_digits(value: float) -> float:
    """Methods that agree by construction are then exactly equal."""
    return float(f"{value:.9g}")


def ratio_interval(ratio: Value) -> tuple[float, float]:
    """The 95% interval, taken on the log scale."""
    if ratio.value in (0, math.inf):
        if ratio.used >= FAIR_SAMPLE:
            return ratio.value, ratio.value
        return math.nan, math.nan
    factor = math.exp(min(Z95 * ratio.mcse / ratio.value, LARGEST_EXPONENT))
    return ratio.value / factor, ratio.value * factor


def compare(ratio: Value) -> Comparison:
    low, high = ratio_interval(ratio)
    if low >= 1 - TIED_WITHIN and high <= 1 + TIED_WITHIN:
        return "tied"
    if high < 1:
        return "smaller"
    if low > 1:
        return "larger"
    return "undecided"


def band(alpha: float, name: str) -> Band:
    return alpha * (1 - BANDS[name]), alpha * (1 + BANDS[name])


def rate_interval(rate: Value) -> tuple[float, float]:
    """Wilson's 95% interval, which does not shrink to a point at a rate of 0 or 1."""
    if not rate.used:
        return math.nan, math.nan
    q = rate.value
    n = q * (1 - q) / rate.mcse**2 if rate.mcse > 0 else rate.used  # fewer than R where draws are shared
    centre = q + Z95**2 / (2 * n)
    half = Z95 * math.sqrt(q * (1 - q) / n + Z95**2 / (4 * n * n))
    return (centre - half) / (1 + Z95**2 / n), (centre + half) / (1 + Z95**2 / n)


def holding(rate: Value, tolerated: Band) -> Holding:
    """Judge a rate of false rejections, or of intervals that miss."""
    low, high = rate_interval(rate)
    if low >= tolerated[0] and high <= tolerated[1]:
        return "holds"
    if low > tolerated[1]:
        return "liberal"
    if high < tolerated[0]:
        return "conservative"
    return "undecided"


def worst_holding(rates: Iterable[Value], tolerated: Band) -> Holding | None:
    """None when there is no rate to judge."""
    found = {holding(rate, tolerated) for rate in rates}
    worst_first: tuple[Holding, ...] = ("liberal", "conservative", "undecided", "holds")
    return next((verdict for verdict in worst_first if verdict in found), None)
