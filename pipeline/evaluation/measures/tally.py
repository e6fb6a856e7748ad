"""Reduces one scenario's replicates to its summary, a chunk at a time."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing

import numpy as np

from pipeline.core.results import Status
from pipeline.core.sample import Array
from pipeline.core.wording import percent
from pipeline.evaluation.measures.definitions import ALL, MEASURES, Measure
from pipeline.evaluation.measures.fits import Fits, errors_of, term_fits, used_replicates, whole_fits
from pipeline.evaluation.measures.moments import Moments, Value
from pipeline.evaluation.measures.pairs import ErrorPairs, PowerPairs, shared_draws_error
from pipeline.evaluation.measures.reductions import Reduction
from pipeline.evaluation.measures.scratch_file import Spool
from pipeline.evaluation.measures.summary import Measured, Pair, StatusCount, Summary
from pipeline.evaluation.records import Records, distinct_remarks
from pipeline.evaluation.rules import Rules

USUAL_ALPHA = 0.05
"""The level at which a user's function is likely to work out its limits, unless it is told another."""


def summarise(
    chunks: Iterable[Sequence[Records]],
    rules: Rules,
    estimands: Sequence[str],
    truth: Mapping[str, float] | None = None,
) -> Summary:
    """Every measure of every method. Memory does not grow with the number of chunks.

    Each chunk holds the same replicates for every method, in the study's order. `truth` holds the true values that
    the study states, which take the place of those in the records.
    """
    # An estimate near overflow gives an infinite measure, as it should.
    with closing(Spool()) as spool, np.errstate(all="ignore"):
        tally = _ScenarioTally(rules, estimands, spool)
        for chunk in chunks:
            tally.add([records.with_truth(truth or {}) for records in chunk])
        return tally.summary()


def _plain(value: Value) -> Value:
    """Python's numbers in place of NumPy's."""
    return Value(float(value.value), float(value.mcse), int(value.used))


def _unknown_level(records: Records, alpha: float) -> list[str]:
    """A user's function is not told the study's alpha."""
    if alpha == USUAL_ALPHA or records.p_values is None or records.low is None or np.isnan(records.low).all():
        return []
    return [f"Its own limits are judged as {percent(1 - alpha)} limits. It is not told alpha, so check that they are."]


class _MethodTally:
    """One method's measures and statuses."""

    def __init__(self, m: int, is_test: bool, rules: Rules, spool: Spool) -> None:
        self.m, self.is_test, self.rules, self.spool = m, is_test, rules, spool
        self.reductions: dict[tuple[str, str], Reduction] = {}
        self.statuses: dict[int, StatusCount] = {}
        self.remarks: tuple[str, ...] = ()
        self.measures = [measure for measure in MEASURES.values() if self._has(measure)]

    def _has(self, measure: Measure) -> bool:
        if self.is_test:
            return measure.of_tests
        return not measure.stand_in or measure.name == MEASURES[self.rules.rank_by].if_wild

    def add(self, records: Records, used: Array, fits: Fits, first_errors: Array) -> None:
        self._count_statuses(records)
        self.remarks = distinct_remarks(self.remarks, records.remarks, _unknown_level(records, self.rules.alpha))
        if not self.is_test:
            for j, term in enumerate(records.terms):
                coefficient = term_fits(records, used, j, first_errors, self.rules.alpha)
                for measure in self.measures:
                    if measure.of_term:
                        self._reduction(term, measure).add(measure.of_term(coefficient))
        for measure in self.measures:
            if measure.of_whole:
                self._reduction(ALL, measure).add(measure.of_whole(fits))

    def _reduction(self, term: str, measure: Measure) -> Reduction:
        if (term, measure.name) not in self.reductions:
            self.reductions[term, measure.name] = measure.reduction(self.spool)
        return self.reductions[term, measure.name]

    def _count_statuses(self, records: Records) -> None:
        codes, firsts, counts = np.unique(records.status, return_index=True, return_counts=True)
        for code, first, count in zip(codes.tolist(), firsts, counts.tolist(), strict=True):
            if code not in self.statuses:
                message = records.message if code == Status.error else ""
                self.statuses[code] = StatusCount(self.m, Status(code).name, 0, int(records.replicate[first]), message)
            self.statuses[code].count += count

    @property
    def has_results(self) -> bool:
        return any(not entry.failed for entry in self.statuses.values())

    def measured(self) -> list[Measured]:
        """The measures that are defined. A method with no replicate left keeps them all, empty."""
        values = {key: reduction.result() for key, reduction in self.reductions.items()}
        rate, draws = values[ALL, "rejection"], self.rules.shared_draws[self.m]
        if draws and rate.used:
            added = shared_draws_error(rate.value, self.rules.alpha, draws)
            values[ALL, "rejection"] = rate._replace(mcse=math.hypot(rate.mcse, added))
        if any(value.used for (_, name), value in values.items() if name != "failure"):
            values = {key: value for key, value in values.items() if value.used}
        elif not self.is_test:
            del values[ALL, "rejection"]  # not every estimator has an F test
        return [Measured(self.m, term, name, _plain(value)) for (term, name), value in values.items()]


class _TruthTally:
    """What the simulated data were like, over the replicates that could be drawn."""

    def __init__(self) -> None:
        self.departs = False
        self.flat = True
        self.true: dict[str, Moments] = defaultdict(Moments)
        self.damage: dict[str, Moments] = defaultdict(Moments)

    def add(self, records: Records) -> None:
        drawn = records.take(~np.isnan(records.true[:, 0]))
        self.departs |= bool((drawn.departs > 0).any())
        self.flat &= not (drawn.true[:, 1:] != 0).any()
        for term, true in zip(drawn.terms, drawn.true.T, strict=True):
            self.true[term].add(true)
        for name, shares in drawn.damage.items():
            self.damage[name].add(shares)


class _ScenarioTally:
    def __init__(self, rules: Rules, estimands: Sequence[str], spool: Spool) -> None:
        self.rules, self.estimands, self.spool = rules, list(estimands), spool
        self.replicates = 0
        self.methods: list[_MethodTally] = []
        self.truth = _TruthTally()
        self.errors = ErrorPairs(rules.rank_by, spool)
        self.powers = PowerPairs(rules)

    def add(self, chunk: Sequence[Records]) -> None:
        if not self.methods:
            self.methods = [_MethodTally(m, own.is_test, self.rules, self.spool) for m, own in enumerate(chunk)]
        used = used_replicates(chunk, self.rules)
        first_errors = errors_of(chunk[0], used[0])
        estimators, tests = {}, {}
        for m, records in enumerate(chunk):
            fits = whole_fits(records, used[m], first_errors, self.rules, self.estimands)
            self.methods[m].add(records, used[m], fits, first_errors)
            if self.methods[m].is_test:
                tests[m] = fits
            else:
                estimators[m] = fits
        self.errors.add(estimators)
        self.powers.add(tests)
        self.truth.add(chunk[0])
        self.replicates += len(chunk[0].replicate)

    def summary(self) -> Summary:
        estimators = [method.m for method in self.methods if method.has_results and not method.is_test]
        tests = [method.m for method in self.methods if method.has_results and method.is_test]
        wild = self.errors.wild(estimators)
        ranked_by = self.errors.ranked_by(wild)
        pairs = self.errors.pairs(estimators, ranked_by) + self.powers.pairs(tests)
        return Summary(
            replicates=self.replicates,
            true={term: float(moments.mean().value) for term, moments in self.truth.true.items()},
            estimands=self.estimands,
            chosen_estimands=self.rules.chosen_estimands,
            departs=self.truth.departs,
            flat=self.truth.flat,
            damage={name: float(moments.mean().value) for name, moments in self.truth.damage.items() if moments.count},
            estimators=estimators,
            tests=tests,
            measures=[measured for method in self.methods for measured in method.measured()],
            statuses=[entry for method in self.methods for _, entry in sorted(method.statuses.items())],
            ranked_by=ranked_by,
            wild=wild,
            pairs=[Pair(a, b, _plain(ratio)) for a, b, ratio in pairs],
            remarks=[(method.m, remark) for method in self.methods for remark in method.remarks],
        )
