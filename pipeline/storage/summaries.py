"""A study's summary: its measures and all else that the report needs, in a folder of small files."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pipeline.storage.files import atomic, read_json, reading, versioned

INDEX, SCENARIOS = "study.json", "scenarios.jsonl"


@dataclass
class SummaryWriter:
    folder: Path

    def add_scenario(self, scenario: dict[str, Any]) -> None:
        with (self.folder / SCENARIOS).open("a", encoding="utf-8") as file:
            file.write(json.dumps(scenario) + "\n")

    def finish(self, study: dict[str, Any]) -> None:
        (self.folder / INDEX).write_text(versioned(study), encoding="utf-8")


@contextmanager
def writing_summary(path: Path) -> Iterator[SummaryWriter]:
    with atomic(path) as scratch:
        scratch.mkdir()
        yield SummaryWriter(scratch)


def read_index(path: Path) -> dict[str, Any]:
    return read_json(path / INDEX)


def read_scenarios(path: Path) -> Iterator[dict[str, Any]]:
    """One per cell of the index, in its order."""
    cells = read_index(path)["cells"]
    with reading(path / SCENARIOS), (path / SCENARIOS).open(encoding="utf-8") as file:
        for _, line in zip(cells, file, strict=True):
            yield json.loads(line)
