"""A study's table of measures: a row per scenario, method, term and measure, unrounded."""

from collections.abc import Iterable, Iterator
from typing import Any

from pipeline.evaluation.conditions import show
from pipeline.evaluation.measures.summary import Summary
from pipeline.evaluation.outline import Outline


def measure_columns(outline: Outline) -> list[str]:
    return [*outline.cells[0].levels, "method", "term", "measure", "value", "mcse", "used"]


def measure_rows(outline: Outline, summaries: Iterable[Summary]) -> Iterator[list[Any]]:
    """`summaries` holds one for each cell of the outline. A level that is a list or a mapping becomes text."""
    for cell, summary in zip(outline.cells, summaries, strict=True):
        levels = [show(level) if isinstance(level, list | dict) else level for level in cell.levels.values()]
        for m, term, measure, value in summary.measures:
            yield [*levels, outline.methods[m].label, term, measure, *value]
