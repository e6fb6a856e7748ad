"""One cell of a study, and the random numbers that belong to its replicates.

Replicates are drawn in blocks of a fixed size. A block's stream comes from the seed, the stage, the
scenario's own values and the block's index, and from nothing else: not the job, the study's name or what
else is in the config. Scenarios that differ only in the defect therefore share their clean data.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from importlib import import_module
from typing import Any

import numpy as np

from pipeline.core.digests import digest
from pipeline.core.errors import InputError, unknown
from pipeline.core.options import Option
from pipeline.core.own_code import is_own
from pipeline.core.sample import Array, pick
from pipeline.simulation.declaration import Data, Model, Shape
from pipeline.simulation.defects import DEFECTS
from pipeline.simulation.models import LINEAR, LOGISTIC
from pipeline.simulation.own_generator import own_model

MODELS = {model.name: model for model in (LINEAR, LOGISTIC)}
BLOCK_REPLICATES, BLOCK_CELLS = 250, 500_000
"""Changing either changes every simulated number."""
PIECE_CELLS = 2_000_000
"""Design cells that are stored and fitted at a time."""


def find_model(name: str) -> Model:
    if is_own(name):
        return own_model(name)
    if name not in MODELS:
        raise InputError(unknown("model", name, MODELS))
    return MODELS[name]


@dataclass(frozen=True)
class Scenario:
    generate: dict[str, Any]
    """`model` and its parameters, defaults included."""
    inject: dict[str, Any]
    """`defect` and its parameters; empty when there is none."""
    n: int
    p: int

    @cached_property
    def model(self) -> Model:
        if self.generate["model"] == "mimic":
            # By name: the mimic's source, estimators and all, is no part of other studies' digests.
            return import_module("pipeline.advice.mimic").MIMIC
        return find_model(self.generate["model"])

    @cached_property
    def key(self) -> str:
        return digest(self.generate, self.inject)

    @property
    def block_size(self) -> int:
        return max(1, min(BLOCK_REPLICATES, BLOCK_CELLS // (self.n * (self.p + 1))))

    def to_json(self) -> dict[str, Any]:
        return {"generate": self.generate, "inject": self.inject, "n": self.n, "p": self.p}

    def pieces(self, start: int, stop: int) -> Iterator[tuple[int, int]]:
        """Ranges of replicates that are small enough to hold, and that end where blocks do."""
        size = self.block_size * max(1, min(PIECE_CELLS // (self.n * (self.p + 1)), 20_000) // self.block_size)
        for low in range(start // size * size, stop, size):
            yield max(low, start), min(low + size, stop)

    def clean(self, seed: int, start: int, stop: int) -> Data:
        """The whole blocks that hold these replicates; `damage` needs them whole."""
        values = _changed(self.generate, self.model.options)
        blocks = [
            self.model.draw(_stream(seed, "generate", values, block), self.block_size, self.generate)
            for block in self._blocks(start, stop)
        ]
        return _join(blocks, self.block_size)

    def damage(self, seed: int, start: int, stop: int, clean: Data) -> Data:
        """The arrays of `clean` that the defect changes or adds."""
        if not self.inject:
            return {}
        defect, size = DEFECTS[self.inject["defect"]], self.block_size
        values = [_changed(self.generate, self.model.options), _changed(self.inject, defect.options)]
        blocks = [
            defect.apply(
                _stream(seed, "inject", values, block),
                take(clean, slice(i * size, (i + 1) * size)),
                self.inject,
                self._population,
            )
            for i, block in enumerate(self._blocks(start, stop))
        ]
        return _join(blocks, size)

    def combine(self, start: int, stop: int, clean: Data, damage: Data) -> Data:
        """What the methods get for exactly these replicates, and the truth."""
        first = start % self.block_size
        return take({"clean_x": clean["x"]} | clean | damage, slice(first, first + stop - start))

    def draw(self, seed: int, start: int, stop: int) -> Data:
        clean = self.clean(seed, start, stop)
        return self.combine(start, stop, clean, self.damage(seed, start, stop, clean))

    def _blocks(self, start: int, stop: int) -> range:
        return range(start // self.block_size, (stop - 1) // self.block_size + 1)

    @cached_property
    def _population(self) -> Callable[[], Array]:
        return partial(self.model.population, self.generate)


def provided(shape: Shape, inject: Mapping[str, Any]) -> frozenset[str]:
    """The columns and true values that methods can be given after the defect."""
    return shape.provides | (DEFECTS[inject["defect"]].provides if inject else frozenset())


def take(data: Data, index: Array | slice) -> Data:
    return {name: pick(values, index) for name, values in data.items()}


def _changed(given: Mapping[str, Any], options: Mapping[str, Option]) -> dict[str, Any]:
    """The values that name a stream.

    Defaults are left out, so that a new parameter changes no existing scenario. So is a mimic's file, whose
    name changes with the source code.
    """
    return {
        name: value
        for name, value in given.items()
        if name != "truth_file" and (name not in options or value != options[name].default)
    }


def _stream(seed: int, stage: str, values: Any, block: int) -> np.random.Generator:
    return np.random.default_rng([seed, int(digest(stage, values), 16), block])


def _join(blocks: list[Data], count: int) -> Data:
    """One array per name; what every replicate shares stays shared."""
    joined = {}
    for name, first in blocks[0].items():
        parts = [block[name] for block in blocks]
        if name != "y" and len(first) == 1 and all(np.array_equal(part, first) for part in parts):
            joined[name] = first
        else:
            joined[name] = np.concatenate([np.broadcast_to(part, (count, *part.shape[1:])) for part in parts])
    return joined
