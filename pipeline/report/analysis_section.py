"""What the page says about one analysis of real data, and the files of its tables."""

from dataclasses import dataclass
from pathlib import Path

from pipeline.advice.verdict import Verdict
from pipeline.api.presentation import merged
from pipeline.report.pictures import Picture, read_pictures
from pipeline.report.stored_analysis import read_analysis
from pipeline.report.tables import analysis_tables
from pipeline.report.tables.latex import write_latex
from pipeline.report.tables.ms_word import write_word
from pipeline.report.tables.table import Table, write_csv
from pipeline.report.tasks import AnalysisInputs


@dataclass(frozen=True)
class AnalysisSection:
    name: str
    title: str
    file: str
    credit: str | None
    mimic: str | None
    """The name of the study that mimics these data."""
    formula: str
    roles: dict[str, str]
    n: int
    completed_tables: int
    terms: list[str]
    defects: list[str]
    """The evidence of each."""
    advice: Verdict | None
    """Which of its estimators to use, where they were compared on data like these."""
    assumed: str | None
    """How those data are made."""
    warnings: list[str]
    notes: list[str]
    tables: list[Table]
    figures: list[Picture]


def analysis_section(name: str, given: AnalysisInputs, folder: Path) -> AnalysisSection:
    """Also writes its tables into `folder`."""
    stored = read_analysis(Path(given.fits))
    title, tables = given.title or name, analysis_tables.analysis_tables(stored)
    write_csv(folder / f"{name}.csv", analysis_tables.CSV_COLUMNS, analysis_tables.csv_rows(stored))
    write_latex(folder / f"{name}.tex", tables)
    write_word(folder / f"{name}.docx", title, tables)
    notes = [note for fit in stored.fits for note in fit.notes if note not in fit.warnings]
    return AnalysisSection(
        name=name,
        title=title,
        file=given.file,
        credit=given.credit,
        mimic=given.mimic,
        formula=stored.formula,
        roles=stored.roles,
        n=stored.n,
        completed_tables=stored.completed_tables,
        terms=stored.terms,
        defects=stored.noticed,
        advice=stored.advice,
        assumed=stored.assumed,
        warnings=merged([(fit.label, fit.warnings) for fit in stored.fits]),
        notes=list(dict.fromkeys(notes)),
        tables=tables,
        figures=read_pictures(Path(given.figures)),
    )
