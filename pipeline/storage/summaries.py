"""A study's summary: its measures and all else that the figures and the report need, in a folder of small files."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import msgspec

from pipeline.evaluation.close_up.contents import CloseUp
from pipeline.evaluation.measures.summary import Summary
from pipeline.evaluation.outline import Outline
from pipeline.storage.files import as_json, atomic, read_typed, reading, versioned

INDEX, SCENARIOS, CLOSE_UP, CROSSCHECK = "study.json", "scenarios.jsonl", "close-up.json", "crosscheck.json"


@dataclass(frozen=True)
class Checked:
    """What the cross-check found for one method."""

    label: str
    against: str
    """What statsmodels refitted it with."""
    allowed: float
    refits: int
    scenarios: int
    largest: float | None
    """The largest difference, in standard errors."""


@dataclass(frozen=True)
class _Crosscheck:
    methods: list[Checked]


@dataclass(frozen=True)
class SummaryWriter:
    folder: Path

    def add_scenario(self, summary: Summary) -> None:
        with (self.folder / SCENARIOS).open("a", encoding="utf-8") as file:
            file.write(json.dumps(as_json(summary)) + "\n")

    def finish(self, outline: Outline, close_up: CloseUp, checked: list[Checked]) -> None:
        for name, content in ((INDEX, outline), (CLOSE_UP, close_up), (CROSSCHECK, _Crosscheck(checked))):
            (self.folder / name).write_text(versioned(content), encoding="utf-8")


@contextmanager
def writing_summary(path: Path) -> Iterator[SummaryWriter]:
    with atomic(path) as scratch:
        scratch.mkdir()
        yield SummaryWriter(scratch)


def read_outline(path: Path) -> Outline:
    """With the final number of replicates of each scenario."""
    return read_typed(path / INDEX, Outline)


def read_summaries(path: Path, outline: Outline) -> Iterator[Summary]:
    """One for each cell of the outline, in its order."""
    with reading(path / SCENARIOS), (path / SCENARIOS).open(encoding="utf-8") as file:
        for _, line in zip(outline.cells, file, strict=True):
            yield msgspec.convert(json.loads(line), Summary)


def read_close_up(path: Path) -> CloseUp:
    return read_typed(path / CLOSE_UP, CloseUp)


def read_checked(path: Path) -> list[Checked]:
    return read_typed(path / CROSSCHECK, _Crosscheck).methods
