"""Reads a study's stored records scenario by scenario, whatever shards they are in."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

from pipeline.core.errors import InputError
from pipeline.evaluation.records import Records
from pipeline.simulation.scenario import Scenario
from pipeline.storage.estimates import EstimatesFile
from pipeline.storage.paths import shard_folder

CHUNK_CELLS = 50_000
"""Coefficients of one method that are held at a time."""


class StoredStudy:
    def __init__(self, index: Mapping[str, Any], root: Path = Path()) -> None:
        """`index` names the `study`, its `shards` and its `methods`, as a summary's index and a job's task do."""
        self._folders = [root / shard_folder(index["study"], shard) for shard in index["shards"]]
        self.stems = stems = [method["stem"] for method in index["methods"]]
        self._open = lru_cache(maxsize=2 * len(stems))(EstimatesFile)
        self._spans: dict[str, list[tuple[int, int, Path]]] = defaultdict(list)
        for folder in self._folders:
            for key, start, stop in self._file(folder, stems[0]).header["pieces"]:
                self._spans[key].append((start, stop, folder))

    def _file(self, folder: Path, stem: str) -> EstimatesFile:
        return self._open(folder / f"{stem}.parquet")

    def records(self, scenario: Scenario, stem: str, start: int, stop: int) -> Records:
        folders = {
            folder: None for low, high, folder in sorted(self._spans[scenario.key]) if low < stop and start < high
        }
        parts = [
            part for folder in folders for part in self._file(folder, stem).read(scenario.key, scenario.p, start, stop)
        ]
        if sum(len(part.replicate) for part in parts) != stop - start:
            raise InputError(
                f"Stored replicates are missing or doubled. Delete {self._folders[0].parent} and run again."
            )
        return Records.join(parts)

    def chunks(self, scenario: Scenario, count: int) -> Iterator[list[Records]]:
        """Every method's records for the same replicates, in chunks that depend on the scenario alone.

        Sums then come out the same to the last bit, however the replicates were divided among jobs.
        """
        size = CHUNK_CELLS // (scenario.p + 1)
        for start in range(0, count, size):
            yield [self.records(scenario, stem, start, min(start + size, count)) for stem in self.stems]
