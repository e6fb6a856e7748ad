"""Draws the figures of an analysis."""

from pathlib import Path
from typing import Any

from pipeline.report.figures.analysis import analysis_figures
from pipeline.report.figures.saving import save_all
from pipeline.storage.files import read_json


def run(task: dict[str, Any], output: Path) -> None:
    save_all(analysis_figures(read_json(Path(task["fits"]))), output, task["vector_format"])
