"""A shard: a range of replicates of some scenarios, which one job generates, damages or fits."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from pipeline.core.digests import digest
from pipeline.simulation.declaration import Data
from pipeline.simulation.scenario import Scenario
from pipeline.storage.arrays import PieceFile


@dataclass(frozen=True)
class Shard:
    seed: int
    source: str
    """Digest of the code that simulates it."""
    scenarios: tuple[Scenario, ...]
    start: int
    stop: int

    @cached_property
    def name(self) -> str:
        return digest(self.seed, self.source, [scenario.key for scenario in self.scenarios], self.start, self.stop)

    def to_json(self) -> dict[str, Any]:
        scenarios = [scenario.to_json() for scenario in self.scenarios]
        return {
            "seed": self.seed,
            "source": self.source,
            "scenarios": scenarios,
            "start": self.start,
            "stop": self.stop,
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Shard":
        scenarios = tuple(Scenario(**scenario) for scenario in stored["scenarios"])
        return cls(stored["seed"], stored["source"], scenarios, stored["start"], stored["stop"])

    def pieces(self) -> Iterator[tuple[Scenario, int, int]]:
        for scenario in self.scenarios:
            for start, stop in scenario.pieces(self.start, self.stop):
                yield scenario, start, stop


def piece_name(scenario: Scenario, start: int) -> str:
    return f"{scenario.key}/{start}"


class ShardData:
    """The stored data of a shard. What has been discarded is drawn again, to the same bits."""

    def __init__(self, clean: Path, damaged: Path | None = None) -> None:
        self._clean, self._damaged = PieceFile(clean), damaged and PieceFile(damaged)
        self.shard = Shard.from_json(self._clean.header)

    def clean(self, scenario: Scenario, start: int, stop: int) -> Data:
        if self._clean.header.get("discarded"):
            return scenario.clean(self.shard.seed, start, stop)
        return self._clean.read(piece_name(scenario, start))

    def damaged(self, scenario: Scenario, start: int, stop: int) -> Data:
        clean = self.clean(scenario, start, stop)
        if not self._damaged or self._damaged.header.get("discarded"):
            damage = scenario.damage(self.shard.seed, start, stop, clean)
        else:
            damage = self._damaged.read(piece_name(scenario, start))
        return scenario.combine(start, stop, clean, damage)
