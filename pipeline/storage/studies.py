"""Reads a study's stored records scenario by scenario, whatever shards they are in."""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

from pipeline.core.errors import InputError
from pipeline.evaluation.outline import Outline
from pipeline.evaluation.records import Records
from pipeline.evaluation.sampling import chunk_ranges
from pipeline.simulation.scenario import Scenario
from pipeline.storage.estimates import EstimatesFile
from pipeline.storage.paths import shard_folder


class StoredStudy:
    def __init__(self, outline: Outline, root: Path = Path()) -> None:
        self._folders = [root / shard_folder(outline.study, shard) for shard in outline.shards]
        self.stems = [method.stem for method in outline.methods]
        self._open = lru_cache(maxsize=2 * len(self.stems))(EstimatesFile)
        self._ranges: dict[str, list[tuple[int, int, Path]]] = defaultdict(list)
        for folder in self._folders:
            for key, start, stop in self._file(folder, self.stems[0]).header.pieces:
                self._ranges[key].append((start, stop, folder))

    def _file(self, folder: Path, stem: str) -> EstimatesFile:
        return self._open(folder / f"{stem}.parquet")

    def records(self, scenario: Scenario, stem: str, start: int, stop: int) -> Records:
        folders = [folder for low, high, folder in sorted(self._ranges[scenario.key]) if low < stop and start < high]
        parts: list[Records] = []
        for folder in dict.fromkeys(folders):
            parts += self._file(folder, stem).read(scenario, start, stop)
        if sum(len(part.replicate) for part in parts) != stop - start:
            shards = self._folders[0].parent
            raise InputError(f"{shards} is damaged: replicates are missing or doubled. Delete {shards} and run again.")
        return Records.join(parts)

    def chunks(self, scenario: Scenario, count: int) -> Iterator[list[Records]]:
        """Every method's records for the same replicates, a chunk at a time."""
        for start, stop in chunk_ranges(scenario.k, count):
            yield [self.records(scenario, stem, start, stop) for stem in self.stems]
