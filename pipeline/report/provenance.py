"""Where the report's numbers come from: the cross-check, the versions and the literature."""

import platform
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import metadata

from pipeline.report.study_section import StudySection
from pipeline.report.tables.table import Cell, Table, number, word
from pipeline.report.tasks import ReportTask

LIBRARIES = ("numpy", "scipy", "pandas", "statsmodels", "seaborn", "matplotlib", "pyarrow", "formulaic", "snakemake")
CITATIONS = (
    (
        "Morris, T. P., White, I. R. and Crowther, M. J. (2019). Using simulation studies to evaluate statistical "
        "methods. Statistics in Medicine 38, 2074–2102."
    ),
    "Bradley, J. V. (1978). Robustness? British Journal of Mathematical and Statistical Psychology 31, 144–152.",
)


@dataclass(frozen=True)
class Provenance:
    crosscheck: Table
    refits: int
    largest_difference: float
    versions: dict[str, str]
    citations: list[str]


def _crosscheck_table(studies: Sequence[StudySection]) -> Table:
    rows = [
        [
            word(study.name),
            word(checked.label),
            Cell(checked.against),
            number(checked.refits),
            Cell(f"{checked.scenarios} of {study.scenarios}"),
            number(checked.largest, 2),
            number(checked.allowed, 1),
        ]
        for study in studies
        for checked in study.checked
    ]
    columns = ["Study", "Method", "statsmodels", "Refits", "Scenarios", "Largest difference", "Allowed"]
    note = (
        "Differences are in standard errors, over coefficients and standard errors. Only fits with the status "
        "ok, and with options that statsmodels can match, are refitted."
    )
    return Table("Cross-check against statsmodels", columns, rows, note)


def provenance(task: ReportTask, studies: Sequence[StudySection]) -> Provenance:
    checks = [checked for study in studies for checked in study.checked]
    methods = [method for study in task.studies.values() for method in study.methods]
    methods += [method for analysis in task.analyses.values() for method in analysis.methods]
    versions = {"stressfit": task.version, "Python": platform.python_version()}
    return Provenance(
        crosscheck=_crosscheck_table(studies),
        refits=sum(checked.refits for checked in checks),
        largest_difference=max((checked.largest or 0.0 for checked in checks), default=0.0),
        versions=versions | {name: metadata.version(name) for name in LIBRARIES},
        citations=sorted({*CITATIONS, *(method.cite for method in methods if method.cite)}),
    )
