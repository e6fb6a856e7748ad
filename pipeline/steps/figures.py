"""Draws a study's figures from its summary."""

from itertools import chain
from pathlib import Path

from pipeline.evaluation.findings import Findings
from pipeline.report.figures.estimators import estimator_figures
from pipeline.report.figures.nested_loop import nested_loops
from pipeline.report.figures.rejections import rejection_figures
from pipeline.report.figures.replicates import close_up_figures
from pipeline.report.figures.saving import save_all
from pipeline.report.figures.style import looks_of
from pipeline.report.figures.winner_map import winner_maps
from pipeline.report.tasks import FiguresTask
from pipeline.storage.summaries import read_close_up, read_outline, read_summaries


def run(task: FiguresTask, output: Path) -> None:
    folder = Path(task.summary)
    outline = read_outline(folder)
    study = Findings.of(outline, read_summaries(folder, outline), task.band)
    looks = looks_of([(method.name, method.label) for method in outline.methods])
    drawings = chain(
        winner_maps(study, looks),
        estimator_figures(study, looks),
        rejection_figures(study, looks),
        nested_loops(study, looks),
        close_up_figures(study, read_close_up(folder), looks),
    )
    save_all(drawings, output, task.vector_format)
