"""Tables as papers print them: one measure each, with the scenarios down and the methods across."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pipeline.core.wording import capitalised, percent, sentences
from pipeline.evaluation.decision.findings import Findings
from pipeline.evaluation.decision.judging import holding
from pipeline.evaluation.measures.definitions import ALL, MEASURES, Measure
from pipeline.report.tables.table import FAILS, ROUNDING, WILD, Cell, Table, estimate, word
from pipeline.report.text.words import term_name

DEFAULT_MEASURES = ("bias", "empirical_se", "rmse", "coverage", "interval_width")
"""Of estimators, after the error that ranks them."""


@dataclass(frozen=True)
class _Subject:
    title: str
    measure: Measure
    term: str
    methods: Sequence[int]


def paper_tables(study: Findings, measures: Sequence[str], estimands: Sequence[str]) -> list[Table]:
    """`measures` and `estimands` are the config's choices, and may be empty. A table without a number is left out."""
    tables = (_table(study, subject) for subject in _subjects(study, measures, estimands))
    return [table for table in tables if any(table.numeric[table.keys :])]


def _subjects(study: Findings, measures: Sequence[str], estimands: Sequence[str]) -> Iterator[_Subject]:
    terms = study.outline.terms_named(estimands)
    rankings = dict.fromkeys([study.rank_by, *(outcome.summary.ranked_by for outcome in study.outcomes)])
    for name in dict.fromkeys(measures or (*rankings, *DEFAULT_MEASURES)):
        measure = MEASURES[name]
        if measure.ranks_over:
            yield _Subject(study.error_name(name), measure, ALL, study.estimators)
        elif measure.of_term:
            for term in terms or study.terms:
                yield _Subject(f"{measure.label} for {term_name(study, term)}", measure, term, study.estimators)
        else:
            yield _Subject(measure.label, measure, ALL, range(len(study.labels)))
    yield _Subject("size and power", MEASURES["rejection"], ALL, study.tests)


def _cell(study: Findings, subject: _Subject, i: int, m: int) -> Cell:
    outcome, name = study.outcomes[i], subject.measure.name
    value = outcome.get(m, subject.term, name)
    cell = estimate(value, 100 if subject.measure.percent else 1)
    if name == "coverage" and value.used and holding(value._replace(value=1 - value.value), study.band) == "liberal":
        return cell._replace(tone="bad")
    if (subject.term, name) == (ALL, "rejection") and study.size(outcome, m) == "liberal":
        return cell._replace(tone="bad")
    if name == study.rank_by and m in outcome.summary.wild:
        return cell._replace(text=f"{cell.text}\xa0{WILD}")
    standing = study.by_error[i]
    if name == outcome.summary.ranked_by and standing and standing.others and m == standing.best:
        return cell._replace(tone="good")
    return cell


def _note(study: Findings, subject: _Subject, cells: Sequence[Cell]) -> str:
    parts, tones = [ROUNDING], {cell.tone for cell in cells}
    if subject.measure.name == "coverage":
        parts.append(f"The intervals are meant to cover {percent(1 - study.alpha)}.")
    if subject.measure.name == "rejection":
        parts.append(f"Rejections at α = {study.alpha:g}.")
    if "good" in tones:
        parts.append("The best method of a scenario is in bold.")
    if "bad" in tones and subject.measure.name == "coverage":
        parts.append(f"{FAILS} Shown to be below {percent(1 - study.band[1])}.")
    elif "bad" in tones:
        parts.append(f"{FAILS} A size that is shown to be above {percent(study.band[1])}.")
    if any(cell.text.endswith(WILD) for cell in cells):
        parts.append(f"{WILD} A few wild estimates carry this mean.")
    if benchmarks := [m for m in subject.methods if study.is_benchmark(m)]:
        parts.append(f"Fitted to the undamaged data: {study.names(benchmarks)}.")
    return sentences(*parts)


def _table(study: Findings, subject: _Subject) -> Table:
    factors = [name for name, levels in study.factors.items() if len(levels) > 1]
    rows, cells = [], []
    for i, outcome in enumerate(study.outcomes):
        own = [_cell(study, subject, i, m) for m in subject.methods]
        rows.append([*(word(outcome.levels[name]) for name in factors), *own])
        cells += own
    title = capitalised(subject.title)
    if subject.measure.percent:
        title += " (%)"
    columns = [*factors, *(study.labels[m] for m in subject.methods)]
    return Table(title, columns, rows, _note(study, subject, cells), keys=len(factors))
