"""Whether a number is a rounded summary of a column, and how easily an observation could be so by chance."""

import math
from contextlib import suppress
from decimal import Decimal

import numpy as np
import pandas as pd

from pipeline.core.sample import Array
from pipeline.tables.column import trimmed
from pipeline.tables.digits import with_plain_digits
from pipeline.tables.missing import USUAL_SPELLINGS
from pipeline.tables.summaries.labels import Statistic

ORDER_STATISTICS = (Statistic.minimum, Statistic.median, Statistic.maximum)
_ARITHMETIC_NOISE = 1e-12
"""Relative. A spreadsheet adds in another order, and keeps 15 digits."""
_VALUES_FOR_RESOLUTION = 20


def loose_numbers(cells: pd.Series, decimal: str) -> Array:
    """The number in each cell, whatever its unit, and NaN where there is none."""
    if cells.dtype.kind in "biuf":
        numbers = cells.to_numpy(float, na_value=np.nan)
        return np.where(np.isfinite(numbers), numbers, np.nan)
    text = trimmed(cells)
    text = text[~text.isin(USUAL_SPELLINGS)]
    if decimal == ".":
        with suppress(ValueError):
            return loose_numbers(text.astype("float64[pyarrow]").astype(float).reindex(cells.index), decimal)
    separator = "," if decimal == "." else "."
    text = with_plain_digits(text).str.replace(rf"^[A-Z]{{0,3}}[$€£¥฿₹]|\D+$|[{separator} '\xa0]", "", regex=True)
    text = text.str.replace(",", ".")
    text = text[text.str.fullmatch(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?").astype(bool)]
    return loose_numbers(text.astype("float64[pyarrow]").astype(float).reindex(cells.index), decimal)


def last_digit(value: float) -> float:
    """The place value of the last digit that a number shows: 0.01 for 7.97, and 1 for 300."""
    if value == int(value):
        return 1.0
    return 10.0 ** int(Decimal(f"{value:.15g}").as_tuple().exponent)


class Summaries:
    """The summaries of the observed values of one column."""

    def __init__(self, ordered: Array, resolution: float) -> None:
        """`ordered` holds at least two sorted values, and `resolution` is the place value of their last digit."""
        self.ordered, self.resolution = ordered, resolution
        n = len(ordered)
        with np.errstate(all="ignore"):
            total, variance = float(ordered.sum()), float(ordered.var(ddof=1))
        self.median = float(ordered[(n - 1) // 2] / 2 + ordered[n // 2] / 2)
        self.sd = math.sqrt(variance)
        lower, upper = _quantile(ordered, 0.25), _quantile(ordered, 0.75)
        by_n = (n - 1) / n  # spreadsheets offer both divisors
        self.values: dict[Statistic, list[float]] = {
            Statistic.sum: [total],
            Statistic.mean: [total / n],
            Statistic.median: [self.median],
            Statistic.minimum: [float(ordered[0])],
            Statistic.maximum: [float(ordered[-1])],
            Statistic.sd: [self.sd, self.sd * math.sqrt(by_n)],
            Statistic.variance: [variance, variance * by_n],
            Statistic.se: [self.sd / math.sqrt(n)],
            Statistic.count: [n],
            Statistic.quartile: [lower, upper],
            Statistic.range: [float(ordered[-1]) - float(ordered[0]), upper - lower],
            Statistic.cv: [self.sd * n / total, 100 * self.sd * n / total] if total else [],
        }
        # A summary may come from more digits than the file kept. Rounding gives each value an error with an SD of
        # resolution/√12, so this is about three and a half SDs of the error in the sum.
        in_sum = resolution * math.sqrt(n) if resolution < 1 else 0
        self._slack = {Statistic.sum: in_sum, Statistic.mean: in_sum / n, Statistic.sd: in_sum / n}

    @classmethod
    def of(cls, numbers: Array) -> "Summaries | None":
        observed = numbers[~np.isnan(numbers)]
        if len(observed) < 2:
            return None
        return cls(np.sort(observed), resolution_of(observed))

    def agreements(self, value: float) -> dict[Statistic, float]:
        """The statistics that round to `value`, each with the chance that an observation would fall as close."""
        rounding = last_digit(value) / 2 + abs(value) * _ARITHMETIC_NOISE
        chances = {}
        for statistic, candidates in self.values.items():
            tolerance = rounding + self._slack.get(statistic, 0)
            for candidate in candidates:
                if abs(value - candidate) <= tolerance:
                    chances[statistic] = self._chance(statistic, candidate, tolerance)
        return chances

    def _chance(self, statistic: Statistic, centre: float, tolerance: float) -> float:
        """The larger of the share of values within the tolerance, and its probability under a Cauchy distribution.

        The Cauchy's heavy tails keep a mere outlier from counting as much evidence.
        """
        low = np.searchsorted(self.ordered, centre - tolerance, "left")
        high = np.searchsorted(self.ordered, centre + tolerance, "right")
        close = int(high - low)
        if statistic in ORDER_STATISTICS:
            close -= 1  # the statistic itself
        scale = max(self.sd, self.resolution)
        distance = (centre - self.median) / scale
        density = 1 / (math.pi * scale * (1 + distance * distance))
        return min(1.0, max(close / len(self.ordered), 2 * tolerance * density))


def _quantile(ordered: Array, probability: float) -> float:
    """As R and spreadsheets interpolate it."""
    below, share = divmod(probability * (len(ordered) - 1), 1)
    return float((1 - share) * ordered[int(below)] + share * ordered[int(below) + 1])


def resolution_of(observed: Array) -> float:
    step = max(1, len(observed) // _VALUES_FOR_RESOLUTION)
    return min(last_digit(value) for value in observed[::step].tolist())
