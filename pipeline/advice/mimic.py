"""The simulated world as a study's generator, and the file that carries it to the study's jobs."""

from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from pipeline.advice.departures import with_departure
from pipeline.advice.world import World
from pipeline.core.sample import Array
from pipeline.core.terms import Column, Feature, Terms
from pipeline.simulation.draws import Draw, Layout
from pipeline.simulation.generators.declaration import Model, Setup
from pipeline.storage.arrays import PieceFile, write_pieces
from pipeline.storage.files import reading

PIECE = "all"


@dataclass(frozen=True)
class TabulatedFeature:
    """A feature by its values in the world's rows, so that a job needs neither the user's file nor the formula."""

    name: str
    variables: tuple[int, ...]
    values: Array | None
    """(n,), or None for a variable as it is."""


@dataclass(frozen=True)
class Mimic:
    world: World
    features: tuple[TabulatedFeature, ...]
    columns: tuple[Column, ...]

    @classmethod
    def of(cls, world: World, terms: Terms) -> "Mimic":
        features = []
        for feature in terms.features:
            values = None if feature.transform is None else feature.evaluate(world.values[None])[0]
            features.append(TabulatedFeature(feature.name, feature.variables, values))
        return cls(world, tuple(features), terms.columns)

    def terms(self) -> Terms:
        features = []
        for feature in self.features:
            transform = None if feature.values is None else partial(_looked_up, self.world.values, feature)
            features.append(Feature(feature.name, feature.variables, transform))
        return Terms(tuple(features), self.columns)

    def write(self, path: Path) -> None:
        """The header holds all but the arrays, and in the place of each its name."""
        arrays: dict[str, Array] = {}

        def named(value: Any) -> Any:
            if not isinstance(value, np.ndarray):
                return value.item()
            arrays[name := f"array{len(arrays)}"] = value
            return name

        write_pieces(path, msgspec.to_builtins(self, enc_hook=named), [(PIECE, arrays)])


@lru_cache(maxsize=1)
def read_mimic(path: str) -> Mimic:
    file = PieceFile(Path(path))
    arrays = file.read(PIECE)
    with reading(file.path):
        return msgspec.convert(file.header, Mimic, dec_hook=lambda _, name: arrays[name])


def _looked_up(known: Array, feature: TabulatedFeature, values: Array) -> Array:
    """(R, n) the feature at `values` (R, n, v). It is exact in the `known` rows; only an imputed value lies between."""
    assert feature.values is not None
    known, values = known[:, feature.variables], values[:, :, feature.variables]
    if len(feature.variables) == 1:
        points, first = np.unique(known, return_index=True)
        return np.asarray(np.interp(values[:, :, 0], points, feature.values[first]))
    from scipy.spatial import KDTree  # slow to import, and few formulas have such a feature

    unit = np.where(np.ptp(known, axis=0) > 0, known.std(axis=0), 1.0)
    return np.asarray(feature.values[KDTree(known / unit).query(np.nan_to_num(values / unit))[1]])


def provided_by(world: World) -> frozenset[str]:
    """The columns and true values that a study's methods can be given."""
    known = {"weights": world.weights, "groups": world.groups, "sigma": world.errors, "prevalence": world.prevalence}
    return frozenset(name for name, value in known.items() if value is not None)


class MimicGenerator:
    def __init__(self, setup: Setup) -> None:
        mimic = read_mimic(setup.settings["truth_file"])
        self.world, self.terms = mimic.world, mimic.terms()
        if "departure" in setup.settings:
            self.world = with_departure(
                self.world, self.terms, setup.settings["departure"], setup.settings["amplitude"]
            )
        self.parameters: dict[str, float] = {}
        world = self.world
        self.layout = Layout(world.n, world.variables, world.kind, world.side, provided_by(world))

    def draw(self, rng: np.random.Generator, count: int) -> Draw:
        return self.world.draw(rng, count, self.terms)

    def population_of_y(self) -> Array:
        return self.draw(np.random.default_rng(0), 100).y.ravel()

    def standard_deviation(self, variable: int, clean: Draw) -> Array:
        return np.asarray(clean.x[:, :, variable].std(axis=1))


MIMIC = Model("mimic", MimicGenerator)
