"""Builds the page and the tables, under results/."""

from pathlib import Path

from pipeline.report.page import build
from pipeline.report.tasks import ReportTask
from pipeline.storage.files import atomic


def run(task: ReportTask, output: Path) -> None:
    with atomic(output) as scratch:
        scratch.mkdir()
        build(task, scratch)
