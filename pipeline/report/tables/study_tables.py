"""The full tables of a study: a row per scenario and method, the damage, and the statuses."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from pipeline.core.commands import replay_command
from pipeline.core.results import Status
from pipeline.core.wording import capitalised, sentences
from pipeline.evaluation.close_up.damage import MOST_REPLICATES
from pipeline.evaluation.decision.findings import Findings
from pipeline.evaluation.decision.judging import Holding
from pipeline.evaluation.decision.outcome import Outcome, Standing
from pipeline.evaluation.measures.definitions import ALL
from pipeline.evaluation.measures.summary import StatusCount
from pipeline.evaluation.records import DAMAGE
from pipeline.report.tables.table import ROUNDING, WILD, Cell, Table, estimate, number, word
from pipeline.report.text.words import term_name

_TONES: dict[Holding | None, str] = {"liberal": "bad", "conservative": "odd"}


def _levels(outcome: Outcome) -> list[Cell]:
    return [word(level) for level in outcome.levels.values()]


def _standing(study: Findings, standing: Standing | None, m: int) -> Cell:
    if study.is_benchmark(m):
        return Cell("benchmark", tone="odd")
    if standing is None or m not in standing.ratios:
        return Cell("not ranked")
    if m != standing.best:
        return Cell(standing.others[m])
    return Cell("best", tone="good") if standing.others else Cell("")


def _judged(verdict: Holding | None) -> Cell:
    if verdict in _TONES:
        return Cell(f"too {verdict}", tone=_TONES[verdict])
    return Cell(verdict or "")


def _by_scenario_and_method(study: Findings, title: str, rows: list[tuple[int, dict[str, Cell]]], note: str) -> Table:
    """Each row is a scenario's number and its cells by heading."""
    cells = [[*_levels(study.outcomes[i]), *row.values()] for i, row in rows]
    return Table(title, [*study.factors, *rows[0][1]], cells, note, keys=len(study.factors) + 1)


def _estimators(study: Findings) -> Table:
    rankings = {outcome.summary.ranked_by for outcome in study.outcomes}
    median = next(iter(rankings - {study.rank_by}), None)
    with_f = any(study.size(outcome, m) for outcome in study.outcomes for m in study.estimators)
    compared = len(study.estimators) > 1

    def row(i: int, m: int) -> dict[str, Cell]:
        outcome, cells = study.outcomes[i], {"Method": word(study.labels[m])}
        if compared:
            cells["Standing"] = _standing(study, study.by_error[i], m)
        cells["Error"] = error = estimate(outcome.get(m, ALL, study.rank_by))
        if m in outcome.summary.wild:
            cells["Error"] = error._replace(text=f"{error.text}\xa0{WILD}")
        if median:
            cells["Median error"] = estimate(outcome.get(m, ALL, median))
        if compared:
            cells["Efficiency"] = estimate(outcome.get(m, ALL, "efficiency"))
        cells["Bias"] = estimate(outcome.get(m, study.focus, "bias"))
        cells["Coverage (%)"] = estimate(outcome.get(m, study.focus, "coverage"), 100)
        cells["Intervals"] = _judged(study.intervals(outcome, m))
        cells["Empirical SE"] = estimate(outcome.get(m, study.focus, "empirical_se"))
        cells["Model SE"] = estimate(outcome.get(m, study.focus, "model_se"))
        if with_f:
            cells["F rejects (%)"] = estimate(outcome.rejection(m), 100, _TONES.get(study.size(outcome, m), ""))
        cells["Failed (%)"] = estimate(outcome.get(m, ALL, "failure"), 100)
        return cells

    notes = [f"Error is the {study.error_name(study.rank_by)}."]
    if compared:
        notes.append(f"Efficiency is the mean squared error of {study.labels[0]} over the method's.")
    notes.append(f"Bias, SEs and coverage are for {term_name(study, study.focus)}.")
    if any(len(outcome.summary.estimands) > 1 for outcome in study.outcomes):
        notes.append("Intervals judges the worst estimand.")
    notes.append(ROUNDING)
    if median:
        notes.append(f"{WILD} A few wild estimates carry this mean.")
    rows = [(i, row(i, m)) for i in range(len(study.outcomes)) for m in study.estimators]
    return _by_scenario_and_method(study, "Performance of the estimators", rows, sentences(*notes))


def _tests(study: Findings) -> Table:
    standings = {m: part.by_power for part in study.by_hypothesis for m in part.tests}

    def row(i: int, m: int) -> dict[str, Cell]:
        outcome = study.outcomes[i]
        if not outcome.null_is_true(m):
            measures, verdict = "power", _standing(study, standings[m][i], m)
        else:
            measures, verdict = "size", _judged(study.size(outcome, m))
        return {
            "Method": word(study.labels[m]),
            "Measures": Cell(measures),
            "Rejects (%)": estimate(outcome.rejection(m), 100),
            "Verdict": verdict,
            "Failed (%)": estimate(outcome.get(m, ALL, "failure"), 100),
        }

    rows = [(i, row(i, m)) for i in range(len(study.outcomes)) for m in study.tests]
    return _by_scenario_and_method(study, "Performance of the tests", rows, f"At α = {study.alpha:g}. {ROUNDING}")


def performance_tables(study: Findings) -> list[Table]:
    tables = []
    if study.estimators:
        tables.append(_estimators(study))
    if study.tests:
        tables.append(_tests(study))
    return tables


def damage_table(study: Findings) -> Table | None:
    """None if there is no damage to show, and every scenario has the same number of replicates."""
    kinds = [kind for kind in DAMAGE if any(outcome.summary.damage.get(kind) for outcome in study.outcomes)]
    defects = list(dict.fromkeys(name for outcome in study.outcomes for name in outcome.summary.struck))
    rows = []
    for outcome in study.outcomes:
        summary = outcome.summary
        shares = [summary.damage.get(kind, 0) for kind in kinds] + [summary.struck.get(name, 0) for name in defects]
        rows.append([*_levels(outcome), number(summary.replicates), *(number(100.0 * share, 3) for share in shares)])
    headings = [capitalised(DAMAGE[kind]) for kind in kinds] + [f"Rows struck by {name}" for name in defects]
    columns = [*study.factors, "Replicates", *(f"{heading} (%)" for heading in headings)]
    if not headings:
        return Table("Scenarios", columns, rows) if study.outline.precision else None
    note = "Means over the replicates."
    if defects:
        note += f" The rows struck by each defect are counted in the first replicates, at most {MOST_REPLICATES:,}."
    return Table("Scenarios, and the damage actually achieved", columns, rows, note)


def status_table(study: Findings) -> Table:
    counts: Counter[tuple[int, str]] = Counter()
    for outcome in study.outcomes:
        counts.update({(entry.method, entry.status): entry.count for entry in outcome.summary.statuses})

    def cell(m: int, status: Status) -> Cell:
        count = counts[m, status.name]
        return number(count)._replace(tone="bad" if count and status.failed else "")

    rows = [[word(label), *(cell(m, status) for status in Status)] for m, label in enumerate(study.labels)]
    note = "Fits over all scenarios. The first three statuses are usable; the others are failures, never redrawn."
    return Table("Statuses and failures", ["Method", *(status.name for status in Status)], rows, note)


def status_columns(study: Findings) -> list[str]:
    return [*study.factors, "method", *(status.name for status in Status)]


def status_rows(study: Findings) -> Iterator[list[Any]]:
    for outcome in study.outcomes:
        counts = {(entry.method, entry.status): entry.count for entry in outcome.summary.statuses}
        for m, label in enumerate(study.labels):
            yield [*outcome.levels.values(), label, *(counts.get((m, status.name), 0) for status in Status)]


@dataclass(frozen=True)
class FailedExample:
    label: str
    failure: StatusCount
    command: str
    """Replays it."""


def failed_examples(study: Findings, configfile: str | None, overrides: Sequence[str]) -> list[FailedExample]:
    """The first failed replicate of each method and status."""
    examples: dict[tuple[int, str], FailedExample] = {}
    for m, label in enumerate(study.labels):
        for outcome in study.outcomes:
            for failure in outcome.failures(m):
                if (m, failure.status) not in examples:
                    command = replay_command(study.outline.study, failure.first, outcome.levels, configfile, overrides)
                    examples[m, failure.status] = FailedExample(label, failure, command)
    return list(examples.values())
