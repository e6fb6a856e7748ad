"""Builds the page and the tables, under results/."""

from pathlib import Path
from typing import Any

from pipeline.report.page import build
from pipeline.storage.files import atomic


def run(task: dict[str, Any], output: Path) -> None:
    with atomic(output) as scratch:
        scratch.mkdir()
        build(task, scratch)
