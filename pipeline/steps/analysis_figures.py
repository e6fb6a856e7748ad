"""Draws the figures of an analysis."""

from pathlib import Path

from pipeline.advice.tasks import AnalysisFiguresTask
from pipeline.report.figures.analysis import analysis_figures
from pipeline.report.figures.saving import save_all
from pipeline.report.stored_analysis import read_analysis


def run(task: AnalysisFiguresTask, output: Path) -> None:
    save_all(analysis_figures(read_analysis(Path(task.fits))), output, task.vector_format)
