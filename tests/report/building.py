"""Builds the report of a config in the calling process, which spares Snakemake and a start-up for every job."""

import json
from contextlib import chdir
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd
import yaml

from pipeline.evaluation.close_up.choice import close_up, disagreement
from pipeline.evaluation.close_up.damage import struck_rows
from pipeline.evaluation.decision.findings import main_terms
from pipeline.evaluation.measures.tally import summarise
from pipeline.evaluation.recording import fit_records
from pipeline.planning.project import Project
from pipeline.simulation.simulator import Simulator
from pipeline.simulation.written import written_otherwise
from pipeline.steps import figures, report
from pipeline.storage.summaries import writing_summary


@dataclass
class Built:
    folder: Path
    project: Project

    @property
    def report(self):
        return self.folder / self.project.report_path

    @property
    def page(self):
        return (self.report / "report.html").read_text(encoding="utf-8")

    @property
    def verdicts(self):
        return json.loads((self.report / "verdicts.json").read_text(encoding="utf-8"))["studies"]

    def section(self, study):
        return self.page.split(f'<article id="study-{study}">')[1].split("</article>")[0]

    def table(self, study):
        return pd.read_csv(self.report / f"tables/{study}.csv")

    def figures(self, study):
        return self.folder / self.project.studies[study].figures_path


def _summarise(plan):
    outline, chunks, summaries = plan.outline, [], []
    for cell in plan.cells:
        data = Simulator(cell.scenario, outline.seed).draw(0, plan.replications)
        chunks.append([fit_records(entry.analysis, data, 0, plan.alpha) for entry in plan.entries])
        summary = summarise(chunks[-1:], outline.rules, outline.estimands_of(cell), cell.truth)
        struck = struck_rows(cell.scenario, outline.seed, plan.replications)
        written = written_otherwise(cell.scenario, outline.seed, summary.true)
        summaries.append(replace(summary, struck=struck, written=written))
    focus = main_terms(outline)[0]
    at = max(range(len(summaries)), key=lambda i: disagreement(summaries[i], focus))
    with writing_summary(Path(plan.summary_path)) as writer:
        for summary in summaries:
            writer.add_scenario(summary)
        writer.finish(outline, close_up(outline, at, focus, chunks[at]), [])


def plan(folder, config):
    Path(folder, "config.yaml").write_text(yaml.safe_dump(config, sort_keys=False, allow_unicode=True), "utf-8")
    with chdir(folder):
        return Project.load(Path("config.yaml"))


def build(folder, config):
    project = plan(folder, config)
    with chdir(folder):
        for study in project.studies.values():
            _summarise(study)
            figures.run(study.figures_task(), Path(study.figures_path))
        report.run(project.report_task(), Path(project.report_path))
    return Built(Path(folder), project)
