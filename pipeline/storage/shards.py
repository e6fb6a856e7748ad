"""A shard: a range of replicates of some scenarios, which one job generates, damages or fits."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import msgspec

from pipeline.core.code.digests import digest
from pipeline.simulation.draws import Draw, SimulatedData
from pipeline.simulation.scenario import Scenario
from pipeline.simulation.simulator import Simulator
from pipeline.storage.arrays import PieceFile
from pipeline.storage.files import reading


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

    def pieces(self) -> Iterator["Piece"]:
        for scenario in self.scenarios:
            simulator = Simulator(scenario, self.seed)
            for start, stop in scenario.pieces(self.start, self.stop):
                yield Piece(simulator, start, stop)


@dataclass(frozen=True)
class Piece:
    """The replicates of one scenario that are stored and fitted at a time."""

    simulator: Simulator
    start: int
    stop: int

    @property
    def scenario(self) -> Scenario:
        return self.simulator.scenario

    @property
    def name(self) -> str:
        return f"{self.scenario.key}/{self.start}"


class ShardData:
    """The stored data of a shard. What has been discarded is drawn again, to the same bits."""

    def __init__(self, clean: Path, damaged: Path | None = None) -> None:
        self._clean = PieceFile(clean)
        self._damaged = None if damaged is None else PieceFile(damaged)
        with reading(clean):
            self.shard = msgspec.convert(self._clean.header, Shard)

    def clean(self, piece: Piece) -> Draw:
        if self._clean.is_discarded:
            return piece.simulator.clean(piece.start, piece.stop)
        return Draw.from_arrays(self._clean.read(piece.name))

    def simulated(self, piece: Piece) -> SimulatedData:
        clean = self.clean(piece)
        if self._damaged is None or self._damaged.is_discarded:
            damage = piece.simulator.damage(piece.start, piece.stop, clean)
        else:
            damage = self._damaged.read(piece.name)
        return piece.simulator.assemble(piece.start, piece.stop, clean, damage)
