"""The tables of a study."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pipeline.core.results import Status
from pipeline.evaluation.commands import replay_command
from pipeline.evaluation.findings import Findings
from pipeline.evaluation.judging import Outcome, Standing
from pipeline.evaluation.records import DAMAGE
from pipeline.evaluation.verdicts import MEASURES
from pipeline.report.tables import Cell, Table, estimate, number, word
from pipeline.report.words import TERMS, sentence_case

ROUNDING = "Monte Carlo standard errors are in brackets, and set the rounding."
_TONES = {"liberal": "bad", "conservative": "odd"}


def _levels(outcome: Outcome) -> list[Cell]:
    return [word(level) for level in outcome.levels.values()]


def _standing(standing: Standing | None, m: int) -> Cell:
    if standing and m == standing.best and standing.others:
        return Cell("best", tone="good")
    return Cell(standing.others.get(m, "") if standing else "")


def _estimators(study: Findings) -> Table:
    medians = list(dict.fromkeys(o.facts["ranked_by"] for o in study.outcomes if o.facts["ranked_by"] != study.rank_by))
    with_f = any(study.level(outcome, m) for outcome in study.outcomes for m in study.estimators)
    rows, term = [], study.focus
    for outcome, standing in zip(study.outcomes, study.by_error, strict=True):
        for m in study.estimators:
            error = estimate(outcome.get(m, "all", study.rank_by))
            row = [*_levels(outcome), word(study.labels[m]), _standing(standing, m)]
            row += [error._replace(text=error.text + " †" * (m in outcome.facts["heavy"]))]
            row += [estimate(outcome.get(m, "all", measure)) for measure in (*medians, "efficiency")]
            row += [estimate(outcome.get(m, term, "bias"))]
            row += [estimate(outcome.get(m, term, "coverage"), 100), _judged(study.intervals(outcome, m))]
            row += [estimate(outcome.get(m, term, measure)) for measure in ("empirical_se", "model_se")]
            row += [
                estimate(outcome.get(m, "all", "rejection"), 100, _TONES.get(study.level(outcome, m) or "", ""))
            ] * with_f
            rows.append([*row, estimate(outcome.get(m, "all", "failure"), 100)])
    columns = [*study.factors, "Method", "Standing", "Error", *["Median error"] * len(medians), "Efficiency", "Bias"]
    columns += ["Coverage (%)", "Intervals", "Empirical SE", "Model SE", *["F rejects (%)"] * with_f, "Failed (%)"]
    note = (
        f"Error is the {MEASURES[study.rank_by]}; efficiency is the mean squared error of {study.labels[0]} over "
        f"the method's. Bias, SEs and coverage are for {TERMS[term]}; Intervals judges the worst "
        f"{'coefficient' if study.binary else 'slope'}. {ROUNDING}"
    )
    return Table(
        "Performance of the estimators",
        columns,
        rows,
        note + " † A few wild estimates carry this mean." * bool(medians),
    )


def _judged(verdict: str | None) -> Cell:
    return Cell(f"too {verdict}" if verdict in _TONES else verdict or "", tone=_TONES.get(verdict or "", ""))


def _tests(study: Findings) -> Table:
    rows = [
        [
            *_levels(outcome),
            word(study.labels[m]),
            Cell("power" if outcome.facts["departs"] else "level"),
            estimate(outcome.get(m, "all", "rejection"), 100),
            (
                (_standing(standing, m) if standing and m in standing.ratios else Cell("not ranked"))
                if outcome.facts["departs"]
                else _judged(study.level(outcome, m))
            ),
            estimate(outcome.get(m, "all", "failure"), 100),
        ]
        for outcome, standing in zip(study.outcomes, study.by_power, strict=True)
        for m in study.tests
    ]
    columns = [*study.factors, "Method", "Measures", "Rejects (%)", "Verdict", "Failed (%)"]
    return Table("Level and power of the tests", columns, rows, f"At α = {study.alpha:g}. {ROUNDING}")


def performance_tables(study: Findings) -> list[Table]:
    return [make(study) for make, wanted in ((_estimators, study.estimators), (_tests, study.tests)) if wanted]


def damage_table(study: Findings) -> Table:
    kinds = [kind for kind in DAMAGE if any(outcome.facts["damage"].get(kind) for outcome in study.outcomes)]
    rows = [
        [
            *_levels(o),
            number(o.facts["replicates"]),
            *(number(100 * o.facts["damage"].get(kind, 0), 3) for kind in kinds),
        ]
        for o in study.outcomes
    ]
    columns = [*study.factors, "Replicates", *(f"{sentence_case(DAMAGE[kind])} (%)" for kind in kinds)]
    return Table(
        "Scenarios" + ", and the damage actually achieved" * bool(kinds),
        columns,
        rows,
        "Means over the replicates." * bool(kinds),
    )


def status_table(study: Findings) -> Table:
    counts: Counter[tuple[int, str]] = Counter()
    for entry in (entry for outcome in study.outcomes for entry in outcome.statuses):
        counts[entry["method"], entry["status"]] += entry["count"]
    rows = [
        [
            word(label),
            *(number(counts[m, s.name])._replace(tone="bad" * bool(counts[m, s.name] and s.failed)) for s in Status),
        ]
        for m, label in enumerate(study.labels)
    ]
    note = "Fits over all scenarios. The first three statuses are usable; the others are failures, never redrawn."
    return Table("Statuses and failures", ["Method", *(status.name for status in Status)], rows, note)


def status_rows(study: Findings) -> Iterator[list[Any]]:
    for outcome in study.outcomes:
        counts = {(entry["method"], entry["status"]): entry["count"] for entry in outcome.statuses}
        for m, label in enumerate(study.labels):
            yield [*outcome.levels.values(), label, *(counts.get((m, status.name), 0) for status in Status)]


def failed_examples(study: Findings, configfile: str | None, overrides: Sequence[str]) -> list[dict[str, str]]:
    """The first failed replicate of each method and kind, with the command that replays it."""
    examples: dict[tuple[int, str], dict[str, str]] = {}
    for m, label in enumerate(study.labels):
        for outcome in study.outcomes:
            for failure in outcome.failures(m):
                command = replay_command(study.index["study"], failure["first"], outcome.levels, configfile, overrides)
                examples.setdefault((m, failure["status"]), {"label": label, "command": command, **failure})
    return list(examples.values())


def measure_rows(index: Mapping[str, Any], scenarios: Iterator[dict[str, Any]]) -> Iterator[list[Any]]:
    """Every measure that applies, unrounded. A method that failed throughout keeps its rows, empty."""
    for cell, stored in zip(index["cells"], scenarios, strict=True):
        fitted = {m for m, _, measure, (_, _, used) in stored["measures"] if used and measure != "failure"}
        for m, term, measure, (value, mcse, used) in stored["measures"]:
            method = index["methods"][m]
            if used or (m not in fitted and (method["kind"] == "test") == ((term, measure) == ("all", "rejection"))):
                yield [*cell["levels"].values(), method["label"], term, measure, value, mcse, used]
