"""How a defect declares itself. To add one, write its class and list it in `registry.py`."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from pipeline.core.mistakes import Mistakes
from pipeline.core.options import Option
from pipeline.core.sample import Array, ResponseKind
from pipeline.simulation.draws import Draw, Layout
from pipeline.simulation.generators.declaration import Generator
from pipeline.simulation.scope import Scope
from pipeline.simulation.settings import Setting, Settings

NAME = Setting(None, "Tells two defects of one kind apart, in `vary`.", forms=("name",), plain=False)


class Defect(ABC):
    kind: ClassVar[str]
    options: ClassVar[Mapping[str, Option]]
    accepts: ClassVar[tuple[ResponseKind, ...] | None] = None
    """The kinds of response that it can strike; None for all."""
    effect: ClassVar[str]
    """What it does, to follow the word "when" in the aim of a study."""

    def __init__(self, settings: Settings, generator: Generator, layout: Layout, mistakes: Mistakes) -> None:
        """`layout` is that of the data which reach it. A subclass raises `InputError` if it cannot take them."""
        self.settings, self.generator, self.layout, self.mistakes = settings, generator, layout, mistakes

    @classmethod
    def idle(cls, settings: Settings) -> Mapping[str, str]:
        """The options that would have no effect beside these settings, each with what to do instead."""
        return {}

    @classmethod
    def implied(cls, given: Settings) -> Settings:
        """Settings that follow from those that the user gave, in place of their usual defaults."""
        return {}

    @classmethod
    @abstractmethod
    def describe(cls, shown: Mapping[str, str], settings: Settings, first: str) -> str:
        """What it does, for the report. `shown` has each setting as text, and `first` names the first covariate."""

    @property
    def layout_after(self) -> Layout:
        return self.layout

    @property
    def covariates_lost(self) -> list[str]:
        """The covariates of which it can make values missing."""
        return []

    @abstractmethod
    def apply(self, rng: np.random.Generator, data: Draw, clean: Draw) -> Draw:
        """`data` after this defect. `clean` is what the generator drew."""

    def scope(self, data: Draw) -> Scope:
        """For its expressions, which see the covariates and y as earlier defects left them, before any was lost."""
        scope = Scope(len(data.y), self.layout.n, self.generator.parameters)
        scope.add_all(self.layout.variables, data.x)
        scope.values["y"] = data.y
        return scope


def share_option(help: str, default: float | None) -> Option:
    return Option(default, help, at_least=0, below=1)


def rows_with_largest(keys: Array, count: int) -> Array:
    """(R, n) True at the `count` largest keys of each replicate."""
    chosen = np.zeros(keys.shape, bool)
    np.put_along_axis(chosen, np.argsort(-keys, axis=1)[:, :count], True, axis=1)
    return chosen


def either(earlier: Array | None, mask: Array) -> Array:
    return mask if earlier is None else earlier | mask
