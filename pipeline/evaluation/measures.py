"""Performance measures with their Monte Carlo errors (Morris, White and Crowther 2019), for one scenario."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
from scipy.special import ndtri

from pipeline.core.results import STATUS_NAMES, Status, usable
from pipeline.core.sample import Array
from pipeline.evaluation.moments import Moments, Ratio, Value
from pipeline.evaluation.order import Spool, median, median_ratio, top_share
from pipeline.evaluation.records import DAMAGE, Records
from pipeline.evaluation.rules import Rules
from pipeline.numerics.tails import f_p_value, t_quantile

MEDIAN_OF = {"total_mse": "total_median_abs_error"}
"""What ranks a scenario whose mean is carried by a few replicates, if not `median_abs_error`.

The median over the slopes cannot see an intercept, which is all that most logistic corrections change.
"""
MEDIANS = ("median_abs_error", "total_median_abs_error")
SHARES = ("coverage", "rejection", "failure")
ORDER = (
    *("bias", "empirical_se", "mse", "rmse", "model_se", "coverage", "rejection", "interval_width"),
    *("slope_mse", "total_mse", "prediction_mse", *MEDIANS, "efficiency", "failure"),
)


@dataclass
class Performance:
    """Methods are numbered by their place in the study."""

    measures: list[tuple[int, str, str, Value]] = field(default_factory=list)
    """Method, term, measure."""
    pairs: list[tuple[int, int, Value]] = field(default_factory=list)
    """Two estimators and the ratio of their ranking measure, or two tests and that of their rejection rates."""
    statuses: list[dict[str, Any]] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)
    """`ranked_by`, the `heavy` methods, the `tests`, `departs`, `flat`, the `true` coefficients and the damage."""


def _indicator(holds: Array, defined: Array) -> Array:
    return np.where(np.isnan(defined), np.nan, holds)


def _per_replicate(records: Records, used: Array, alpha: float) -> Iterator[tuple[str, str, Array]]:
    """Term, measure, and the values whose mean or median that measure is; NaN where not `used`."""
    blank = np.where(used, 0.0, np.nan)
    numbers = {name: getattr(records, name) + blank for name in ("f", "p_value", "prediction_mse")}
    error = records.coef - records.true + blank[:, None]
    p = error.shape[1] - 1
    for j, term in enumerate(records.terms):
        se = records.se[:, j] + blank
        half = t_quantile(records.df[:, j], alpha) * se
        yield term, "bias", error[:, j]
        yield term, "mse", error[:, j] ** 2
        yield term, "model_se", se**2
        yield term, "coverage", _indicator(np.abs(error[:, j]) <= half, half)
        yield term, "rejection", _indicator(np.abs(records.coef[:, j]) > half, half)
        yield term, "interval_width", 2 * half
        yield term, "median_abs_error", np.abs(error[:, j])
    yield "all", "slope_mse", (error[:, 1:] ** 2).mean(axis=1)
    yield "all", "total_mse", (error**2).mean(axis=1)
    yield "all", "prediction_mse", numbers["prediction_mse"]
    yield "all", "median_abs_error", np.abs(error[:, 1:]).mean(axis=1)
    yield "all", "total_median_abs_error", np.abs(error).mean(axis=1)
    p_value, f, df = numbers["p_value"], numbers["f"], records.df_f
    if not np.isnan(f).all():
        p_value = f_p_value(f, p, df)
    yield "all", "rejection", _indicator(p_value <= alpha, p_value)
    yield "all", "failure", ~usable(records.status) * 1.0


def _with_shared_draws(rate: Value, alpha: float, draws: int) -> Value:
    """Add the error of a critical value that all replicates share: √(α(1 − α)/draws) on the level.

    At another rate it is scaled by the slope of the power in the level, taken as that of a normal shift.
    """
    slope = math.exp((ndtri(alpha) ** 2 - ndtri(rate.value) ** 2) / 2)
    return rate._replace(mcse=math.hypot(rate.mcse, slope * math.sqrt(alpha * (1 - alpha) / draws)))


class _Tally:
    """The sums of one scenario."""

    def __init__(self, rules: Rules, spool: Spool) -> None:
        self.rules, self.spool = rules, spool
        self.moments: dict[tuple[int, str, str], Moments] = defaultdict(Moments)
        self.efficiency: dict[tuple[int, str], Ratio] = defaultdict(Ratio)
        self.pairs: dict[tuple[int, int, str], Ratio] = defaultdict(Ratio)
        self.facts: dict[str, Moments] = defaultdict(Moments)
        self.statuses: dict[tuple[int, int], dict[str, Any]] = {}
        self.tests: set[int] = set()
        self.estimators: set[int] = set()
        self.terms: list[str] = []

    def add(self, chunk: Sequence[Records]) -> None:
        """`chunk` holds the same replicates for every method."""
        rules, good = self.rules, np.array([usable(records.status) for records in chunk])
        values: dict[tuple[int, str, str], Array] = {}
        for m, records in enumerate(chunk):
            self._count_statuses(m, records)
            for term, measure, column in _per_replicate(
                records, np.all(good, axis=0) if rules.drop_for_all else good[m], rules.alpha
            ):
                values[m, term, measure] = column
                self.moments[m, term, measure].add(column)
                if measure in MEDIANS or (term, measure) == ("all", rules.rank_by):
                    self.spool.add((m, term, measure), column)
        self.terms = list(chunk[0].terms)
        for m in range(len(chunk)):
            for term, measure in (*((term, "mse") for term in self.terms), ("all", rules.efficiency_by)):
                self.efficiency[m, term].add(values[0, term, measure], values[m, term, measure])
        for a, b in combinations(range(len(chunk)), 2):
            for measure in (rules.rank_by, "rejection"):
                self.pairs[a, b, measure].add(values[a, "all", measure], values[b, "all", measure])
        drawn = chunk[0].take(~np.isnan(chunk[0].true[:, 0]))
        for name in ("departs", *DAMAGE):
            self.facts[name].add((drawn.damage | {"departs": drawn.departs})[name])
        self.facts["sloped"].add((drawn.true[:, 1:] != 0).any(axis=1) * 1.0)
        for term, true in zip(self.terms, drawn.true.T, strict=True):
            self.facts[term].add(true)

    def _count_statuses(self, m: int, records: Records) -> None:
        good = usable(records.status)
        if good.any():
            (self.tests if records.is_test else self.estimators).add(m)
        for code, first, count in zip(*np.unique(records.status, return_index=True, return_counts=True), strict=True):
            message = records.message if code == Status.error else ""
            entry = {"method": m, "status": str(STATUS_NAMES[code]), "first": int(records.replicate[first])}
            self.statuses.setdefault((m, code), entry | {"count": 0, "message": message})["count"] += int(count)

    def chunks(self, m: int, term: str, measure: str) -> partial[Iterator[Array]]:
        return partial(self.spool.chunks, (m, term, measure))

    def measures(self, m: int, term: str) -> dict[str, Value]:
        found = {}
        for measure in ORDER:
            if (moments := self.moments.get((m, term, measure))) is None:
                continue
            if measure in MEDIANS:
                found[measure] = median(self.chunks(m, term, measure))
            else:
                found[measure] = moments.share() if measure in SHARES else moments.mean()
        found["efficiency"] = self.efficiency[m, term].value()
        if term != "all":
            found["empirical_se"] = self.moments[m, term, "bias"].sd()
            found["rmse"], found["model_se"] = found["mse"].root(), found["model_se"].root()
        elif (draws := self.rules.shared_draws[m]) and found["rejection"].used:
            found["rejection"] = _with_shared_draws(found["rejection"], self.rules.alpha, draws)
        if self.rules.rank_by not in MEDIAN_OF:
            found.pop("total_median_abs_error", None)
        return {measure: found[measure] for measure in ORDER if measure in found}


def evaluate(chunks: Iterable[Sequence[Records]], rules: Rules) -> Performance:
    """Every measure of every method. Memory does not grow with the number of chunks."""
    spool = Spool()
    try:
        with np.errstate(all="ignore"):  # an estimate near overflow gives an infinite measure, as it should
            tally = _Tally(rules, spool)
            for chunk in chunks:
                tally.add(chunk)
            return _conclude(tally)
    finally:
        spool.close()


def _conclude(tally: _Tally) -> Performance:
    rules, estimators, tests = tally.rules, sorted(tally.estimators), sorted(tally.tests)
    result = Performance(statuses=[entry for _, entry in sorted(tally.statuses.items())])
    for m in range(len(rules.shared_draws)):
        for term in (*tally.terms, "all"):
            result.measures += [(m, term, measure, value) for measure, value in tally.measures(m, term).items()]

    ranked_by, heavy = rules.rank_by, []
    if ranked_by not in MEDIANS:
        heavy = [m for m in estimators if not top_share(tally.chunks(m, "all", ranked_by)) <= 0.5]
    if heavy:
        ranked_by = MEDIAN_OF.get(ranked_by, "median_abs_error")
    for a, b in combinations(estimators, 2):
        if ranked_by in MEDIANS:
            result.pairs.append((a, b, median_ratio(*(tally.chunks(m, "all", ranked_by) for m in (a, b)))))
        else:
            result.pairs.append((a, b, tally.pairs[a, b, ranked_by].value()))
    for a, b in combinations(tests, 2):
        ratio = tally.pairs[a, b, "rejection"].value()
        for m in (a, b):
            rate = tally.moments[m, "all", "rejection"].share()
            if (draws := rules.shared_draws[m]) and rate.value > 0:
                added = _with_shared_draws(rate._replace(mcse=0.0), rules.alpha, draws).mcse
                ratio = ratio._replace(mcse=math.hypot(ratio.mcse, ratio.value * added / rate.value))
        result.pairs.append((a, b, ratio))

    means = {name: moments.mean().value for name, moments in tally.facts.items()}
    result.facts = {
        "ranked_by": ranked_by,
        "heavy": heavy,
        "estimators": estimators,
        "tests": tests,
        "departs": bool(means["departs"] > 0),
        "flat": not means["sloped"] > 0,
        "true": [means[term] for term in tally.terms],
        "damage": {name: means[name] for name in DAMAGE if not math.isnan(means[name])},
    }
    return result
