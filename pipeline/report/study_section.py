"""What the page says about one study, and the files of its tables."""

from dataclasses import dataclass, replace
from pathlib import Path

from pipeline.advice.verdict import Verdict
from pipeline.evaluation.decision.findings import Findings
from pipeline.evaluation.decision.recommendation import Recommendation, SetAside, recommendations
from pipeline.evaluation.measures.rows import measure_columns, measure_rows
from pipeline.report.analysis_section import AnalysisSection
from pipeline.report.pictures import Picture, read_pictures
from pipeline.report.tables import study_tables
from pipeline.report.tables.latex import write_latex
from pipeline.report.tables.ms_word import write_word
from pipeline.report.tables.paper_tables import paper_tables
from pipeline.report.tables.scorecard import scorecard
from pipeline.report.tables.study_tables import FailedExample
from pipeline.report.tables.table import Table, write_csv
from pipeline.report.tasks import ReportTask, StudyInputs
from pipeline.report.text import account, mechanism
from pipeline.report.text.first_screen import Gist, gist
from pipeline.report.text.headline import headline, within_limit
from pipeline.report.text.phrases import Line
from pipeline.report.text.targets import assumed_nulls, two_truths
from pipeline.report.text.verdict import verdict
from pipeline.storage.summaries import Checked, read_checked, read_outline, read_summaries

PAGE_ROWS = 1500
"""Of one table in the page. The files hold them all."""


@dataclass(frozen=True)
class Answer:
    """The recommendation among a study's estimators, or among its tests of one hypothesis."""

    recommendation: Recommendation | None
    headline: str
    gist: Gist
    scorecard: Table | None


@dataclass(frozen=True)
class Design:
    aim: str
    mechanism: list[str]
    tables: list[Table]
    estimands: str
    truth: Table | None
    methods: Table
    performance: str


@dataclass(frozen=True)
class StudySection:
    name: str
    title: str
    answers: list[Answer]
    """The main one first."""
    warnings: list[str]
    remarks: list[str]
    """Those of the warnings that are about the answers of the user's own methods."""
    assumed: str | None
    """What a mimic assumes about the real data."""
    verdict: list[Line]
    design: Design
    telling_figure: Picture | None
    data_figure: Picture | None
    figures: list[Picture]
    """The others."""
    paper_tables: list[Table]
    full_tables: list[Table]
    examples: list[FailedExample]
    checked: list[Checked]
    scenarios: int
    fits: int


def _for_page(table: Table, file: str) -> Table:
    if len(table.rows) <= PAGE_ROWS:
        return table
    note = f"{table.note} The first {PAGE_ROWS:,} of {len(table.rows):,} rows are shown; see {file}."
    return replace(table, rows=table.rows[:PAGE_ROWS], note=note)


def _answers(study: Findings, advice: Verdict | None) -> list[Answer]:
    """A mimic recommends what the `advice` on its real data does."""
    found = recommendations(study, advice.recommended if advice else None)
    if not found:
        return [Answer(None, headline(study, None), gist(study, None), None)]
    answers = [Answer(own, headline(study, own), gist(study, own), scorecard(study, own)) for own in found]
    if advice is not None and found[0].label == advice.recommended:
        answers[0] = replace(answers[0], headline=within_limit([advice.headline, advice.lines[0]]))
    return answers


def _targets(study: Findings, main: Answer) -> list[str]:
    """What the methods are judged against, as far as the main headline does not say it."""
    said = [two_truths(study), assumed_nulls(study, study.tests)]
    return [account.approximation(study), *(text for text in said if text not in main.headline)]


def _telling_figure(advice: Recommendation | None, pictures: dict[str, Picture]) -> Picture | None:
    """The figure of what decided the matter: coverage, if a method with no larger an error was set aside for it."""
    if advice is None:
        return None
    wanted = ["power", "level"] if advice.of_tests else ["error"]
    losses = [score.worst.value for score in advice.scores if score.worst and score.set_aside == SetAside.coverage]
    if losses and advice.best.worst and min(losses) <= advice.best.worst.value * (1 + 1e-9):
        wanted.insert(0, "coverage")
    return next((pictures[name] for name in wanted if name in pictures), None)


def _design(study: Findings, given: StudyInputs, real: AnalysisSection | None, assumed: str | None) -> Design:
    paragraphs = [*mechanism.paragraphs(study.outline), account.replicates(study)]
    if assumed:
        paragraphs.insert(0, assumed)
    truth = account.truth_table(study)
    tables = [*mechanism.tables(study.outline), study_tables.damage_table(study)]
    return Design(
        aim=given.aim or account.aim(study, is_mimic=real is not None),
        mechanism=paragraphs,
        tables=[_for_page(table, "pipeline.read_estimates") for table in tables if table],
        estimands=account.estimands(study, real.terms if real else ()),
        truth=_for_page(truth, "pipeline.read_estimates") if truth else None,
        methods=account.method_table(study, given.methods),
        performance=account.performance(study),
    )


def _write_csv_files(study: Findings, summary: Path, folder: Path) -> None:
    outline, name = study.outline, study.outline.study
    write_csv(folder / f"{name}.csv", measure_columns(outline), measure_rows(outline, read_summaries(summary, outline)))
    write_csv(folder / "statuses" / f"{name}.csv", study_tables.status_columns(study), study_tables.status_rows(study))


def study_section(name: str, task: ReportTask, real: AnalysisSection | None, folder: Path) -> StudySection:
    """Also writes its tables into `folder`. `real` is the analysis whose data the study mimics, if it is a mimic."""
    given = task.studies[name]
    summary = Path(given.summary)
    outline = read_outline(summary)
    study = Findings.of(outline, read_summaries(summary, outline), task.band, task.estimands)
    title = f"Data like these: {real.title}" if real else given.title or name
    assumed = real.assumed if real else None

    answers = _answers(study, real.advice if real else None)
    scorecards = [answer.scorecard for answer in answers if answer.scorecard]
    for_papers, statuses = paper_tables(study, task.measures, task.estimands), study_tables.status_table(study)
    performance = study_tables.performance_tables(study)
    _write_csv_files(study, summary, folder)
    write_latex(folder / f"{name}.tex", [*scorecards, *for_papers, *performance, statuses])
    write_word(folder / f"{name}.docx", title, [*scorecards, *for_papers, statuses])

    pictures = {picture.name: picture for picture in read_pictures(Path(given.figures))}
    telling, data = _telling_figure(answers[0].recommendation, pictures), pictures.get("data")
    file, remarks = f"tables/{name}.csv", account.remarks(study)
    return StudySection(
        name=name,
        title=title,
        answers=answers,
        warnings=[text for text in (*outline.warnings, *remarks, *_targets(study, answers[0])) if text],
        remarks=remarks,
        assumed=assumed,
        verdict=verdict(study),
        design=_design(study, given, real, assumed),
        telling_figure=telling,
        data_figure=data,
        figures=[picture for picture in pictures.values() if picture not in (telling, data)],
        paper_tables=[_for_page(table, file) for table in for_papers],
        full_tables=[_for_page(table, file) for table in (*performance, statuses)],
        examples=study_tables.failed_examples(study, task.config_flag, task.overrides),
        checked=read_checked(summary),
        scenarios=len(study.outcomes),
        fits=sum(outcome.summary.replicates for outcome in study.outcomes) * len(study.labels),
    )
