"""Draws a study's figures."""

from itertools import chain
from pathlib import Path
from typing import Any

from pipeline.evaluation.findings import Findings
from pipeline.report.figures.overview import nested_loops, winner_maps
from pipeline.report.figures.performance import performance_figures
from pipeline.report.figures.replicates import damaged_data, featured, replicate_figures
from pipeline.report.figures.saving import save_all
from pipeline.report.figures.style import looks_of
from pipeline.storage.summaries import read_index, read_scenarios


def run(task: dict[str, Any], output: Path) -> None:
    summary = Path(task["summary"])
    study = Findings.of(read_index(summary), read_scenarios(summary), task["band"])
    looks, at = (looks_of([(method["name"], method["label"]) for method in study.index["methods"]]), featured(study))
    drawings = chain(
        damaged_data(study, at),
        winner_maps(study, looks),
        performance_figures(study, looks),
        nested_loops(study, looks),
        replicate_figures(study, at, looks),
    )
    save_all(drawings, output, task["vector_format"])
