"""Compares every two methods of a scenario on the replicates that they share."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations
from statistics import NormalDist

from pipeline.core.sample import Array
from pipeline.evaluation.measures.definitions import MEASURES
from pipeline.evaluation.measures.fits import Fits
from pipeline.evaluation.measures.moments import Moments, Ratio, Value
from pipeline.evaluation.measures.order_statistics import median_ratio, top_share
from pipeline.evaluation.measures.scratch_file import Column, Spool
from pipeline.evaluation.measures.summary import Pair
from pipeline.evaluation.rules import Rules

WILD_SHARE = 0.5
"""A mean squared error says little when 1% of the replicates carry more than this share of it."""


def shared_draws_error(rate: float, alpha: float, draws: int) -> float:
    """The error that a rejection rate gets from a critical value which all replicates share.

    On the size it is √(α(1 − α)/draws). At another rate it is scaled by the slope of the power in the size, taken as
    that of a normal shift.
    """
    if not 0 < rate < 1:
        return 0.0
    quantile = NormalDist().inv_cdf
    slope = math.exp((quantile(alpha) ** 2 - quantile(rate) ** 2) / 2)
    return slope * math.sqrt(alpha * (1 - alpha) / draws)


def _values(measure: str, fits: Fits) -> Array:
    of_whole = MEASURES[measure].of_whole
    assert of_whole is not None
    return of_whole(fits)


class ErrorPairs:
    """Estimators are compared by the study's ranking measure, or by a median where that mean is wild."""

    def __init__(self, rank_by: str, spool: Spool) -> None:
        self._mean = rank_by if MEASURES[rank_by].if_wild else None
        self._median = MEASURES[rank_by].if_wild or rank_by
        self._for_mean: dict[int, Column] = defaultdict(lambda: Column(spool))
        self._for_median: dict[int, Column] = defaultdict(lambda: Column(spool))
        self._ratios: dict[tuple[int, int], Ratio] = defaultdict(Ratio)

    def add(self, fits: dict[int, Fits]) -> None:
        for m, own in fits.items():
            self._for_median[m].add(_values(self._median, own))
        if self._mean is None:
            return
        errors = {m: _values(self._mean, own) for m, own in fits.items()}
        for m, values in errors.items():
            self._for_mean[m].add(values)
        for a, b in combinations(errors, 2):
            self._ratios[a, b].add(errors[a], errors[b])

    def wild(self, methods: Sequence[int]) -> list[int]:
        if self._mean is None:
            return []
        # An infinite error gives a share of NaN, and is wild too.
        return [m for m in methods if not top_share(self._for_mean[m].chunks) <= WILD_SHARE]

    def ranked_by(self, wild: Sequence[int]) -> str:
        if self._mean is None or wild:
            return self._median
        return self._mean

    def pairs(self, methods: Sequence[int], ranked_by: str) -> list[Pair]:
        if ranked_by == self._mean:
            return [Pair(a, b, self._ratios[a, b].value()) for a, b in combinations(methods, 2)]
        columns = self._for_median
        return [Pair(a, b, median_ratio(columns[a].chunks, columns[b].chunks)) for a, b in combinations(methods, 2)]


class PowerPairs:
    """Tests are compared by their rejection rates."""

    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        self._rates: dict[int, Moments] = defaultdict(Moments)
        self._ratios: dict[tuple[int, int], Ratio] = defaultdict(Ratio)

    def add(self, fits: dict[int, Fits]) -> None:
        for m, own in fits.items():
            self._rates[m].add(own.rejects)
        for a, b in combinations(fits, 2):
            self._ratios[a, b].add(fits[a].rejects, fits[b].rejects)

    def pairs(self, methods: Sequence[int]) -> list[Pair]:
        return [Pair(a, b, self._ratio(a, b)) for a, b in combinations(methods, 2)]

    def _ratio(self, a: int, b: int) -> Value:
        ratio, mcse, used = self._ratios[a, b].value()
        for m in (a, b):
            rate, draws = self._rates[m].share().value, self._rules.shared_draws[m]
            if draws and rate > 0:
                mcse = math.hypot(mcse, ratio * shared_draws_error(rate, self._rules.alpha, draws) / rate)
        return Value(ratio, mcse, used)
