"""Puts the report together: one HTML file that needs no network, and its tables as CSV and LaTeX."""

import base64
import platform
from collections.abc import Mapping
from dataclasses import replace
from importlib import metadata
from pathlib import Path
from typing import Any

import msgspec
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from pipeline.core.results import Status
from pipeline.evaluation.findings import Findings
from pipeline.evaluation.verdicts import verdict
from pipeline.report import account, study_tables
from pipeline.report.analysis_section import analysis_section
from pipeline.report.latex import write_latex
from pipeline.report.tables import Cell, Table, number, word, write_csv
from pipeline.report.tasks import AnalysisInputs
from pipeline.storage.files import read_json, reading, versioned
from pipeline.storage.paths import CAPTIONS, VERDICTS
from pipeline.storage.summaries import read_index, read_scenarios

PAGE_ROWS = 1500
"""Of one table in the page; the files hold them all."""
LIBRARIES = ("numpy", "scipy", "pandas", "statsmodels", "seaborn", "matplotlib", "pyarrow", "formulaic", "snakemake")
CITATIONS = (
    (
        "Morris, T. P., White, I. R. and Crowther, M. J. (2019). Using simulation studies to evaluate statistical "
        "methods. Statistics in Medicine 38, 2074–2102."
    ),
    "Bradley, J. V. (1978). Robustness? British Journal of Mathematical and Statistical Psychology 31, 144–152.",
)
Task = Mapping[str, Any]


def _figures(folder: str) -> list[dict[str, Any]]:
    figures = read_json(Path(folder) / CAPTIONS)["figures"]
    for figure in figures:
        with reading(path := Path(folder) / f"{figure['name']}.webp"):
            figure["data"] = base64.b64encode(path.read_bytes()).decode()
    return figures


def _for_page(table: Table, file: str) -> Table:
    if len(table.rows) <= PAGE_ROWS:
        return table
    note = f"{table.note} The first {PAGE_ROWS:,} of {len(table.rows):,} rows are shown; see {file}."
    return replace(table, rows=table.rows[:PAGE_ROWS], note=note)


def _study(name: str, task: Task, tables: Path, terms: list[str]) -> dict[str, Any]:
    given, summary = task["studies"][name], Path(task["studies"][name]["summary"])
    index = read_index(summary)
    study = Findings.of(index, read_scenarios(summary), task["band"])
    performance, statuses = study_tables.performance_tables(study), study_tables.status_table(study)
    columns = [*study.factors, "method", "term", "measure", "value", "mcse", "used"]
    write_csv(tables / f"{name}.csv", columns, study_tables.measure_rows(index, read_scenarios(summary)))
    columns = [*study.factors, "method", *(status.name for status in Status)]
    write_csv(tables / "statuses" / f"{name}.csv", columns, study_tables.status_rows(study))
    write_latex(tables / f"{name}.tex", [*performance, statuses])
    figures = _figures(given["figures"])
    return {
        "name": name,
        "title": given["title"] or name,
        "verdict": verdict(study),
        "aim": given["aim"] or account.aim(study),
        "mechanism": account.mechanism(study),
        "assumed": account.mimic_assumptions(study),
        "parameters": account.parameter_table(study),
        "damage": _for_page(study_tables.damage_table(study), "pipeline.read_estimates"),
        "picture": [figure for figure in figures if figure["name"] == "data"],
        "estimands": account.estimands(study, terms),
        "methods": account.method_table(index["methods"], given["methods"]),
        "performance": account.performance(study),
        "figures": [figure for figure in figures if figure["name"] != "data"],
        "tables": [*(_for_page(table, f"tables/{name}.csv") for table in performance), statuses],
        "examples": study_tables.failed_examples(study, task["config_flag"], task["overrides"]),
        "checks": [(method["label"], index["crosscheck"].get(method["stem"])) for method in index["methods"]],
        "scenarios": len(study.outcomes),
        "fits": sum(index["counts"].values()) * len(study.labels),
    }


def _crosscheck(studies: list[dict[str, Any]]) -> dict[str, Any]:
    checks = [(study, label, check) for study in studies for label, check in study["checks"] if check]
    rows = [
        [
            word(study["name"]),
            word(label),
            Cell(check["against"]),
            number(check["refits"]),
            Cell(f"{check['scenarios']} of {study['scenarios']}"),
            number(check["largest"], 2),
            number(check["allowed"], 1),
        ]
        for study, label, check in checks
    ]
    columns = ["Study", "Method", "statsmodels", "Refits", "Scenarios", "Largest difference", "Allowed"]
    note = (
        "Differences are in standard errors, over coefficients and standard errors. Only fits with the status "
        "ok, and with options that statsmodels can match, are refitted."
    )
    return {
        "table": Table("Cross-check against statsmodels", columns, rows, note),
        "refits": sum(check["refits"] for _, _, check in checks),
        "largest": max((check["largest"] or 0.0 for _, _, check in checks), default=0.0),
    }


def build(task: Task, folder: Path) -> None:
    tables = folder / "tables"
    analyses = [
        analysis_section(name, msgspec.convert(given, AnalysisInputs), tables / "analyses")
        for name, given in task["analyses"].items()
    ]
    mimicked = {analysis.mimic: analysis for analysis in analyses if analysis.mimic}
    studies = [_study(name, task, tables, mimicked[name].terms if name in mimicked else []) for name in task["studies"]]
    for study in studies:
        if analysis := mimicked.get(study["name"]):
            study["title"] = f"Data like these: {analysis.title}"
    methods = [method for part in (*task["studies"].values(), *task["analyses"].values()) for method in part["methods"]]
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template("report.html").render(
        task=task,
        studies=studies,
        analyses=analyses,
        mimics={study["name"]: study for study in studies},
        crosscheck=_crosscheck(studies),
        versions={"stressfit": task["version"], "Python": platform.python_version()}
        | {name: metadata.version(name) for name in LIBRARIES},
        citations=sorted({*CITATIONS, *(method["cite"] for method in methods if method["cite"])}),
    )
    (folder / "report.html").write_text(page, encoding="utf-8")
    lines = {
        study["name"]: {"verdict": [line.lead + line.rest for line in study["verdict"]], "assumed": study["assumed"]}
        for study in studies
    }
    (folder / VERDICTS).write_text(versioned({"studies": lines}), encoding="utf-8")
