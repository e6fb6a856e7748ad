"""How a generator of undamaged data declares itself."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from pipeline.core.families import GAUSSIAN, Family
from pipeline.core.mistakes import Mistakes
from pipeline.core.options import Option
from pipeline.core.sample import Array
from pipeline.core.terms import Terms
from pipeline.simulation.draws import Draw, Layout
from pipeline.simulation.formula import StudyFormula
from pipeline.simulation.settings import Settings


@dataclass(frozen=True)
class Setup:
    """What a generator is built from."""

    settings: Settings
    seed: int
    formula: StudyFormula | None = None
    """None for the variables x1, x2, … as they are."""
    mistakes: Mistakes = field(default_factory=Mistakes)
    """Seen from the study."""
    is_trial: bool = False
    """A trial only looks for mistakes, so a rough truth will do."""


class Generator(Protocol):
    @property
    def layout(self) -> Layout: ...

    @property
    def terms(self) -> Terms:
        """What the methods fit, and what the true coefficients belong to."""

    @property
    def parameters(self) -> Mapping[str, float]:
        """The numbers that a defect's expressions can name."""

    def draw(self, rng: np.random.Generator, count: int) -> Draw: ...

    def population_of_y(self) -> Array:
        """Very many values of y, from which the limit that censors a given share is found."""

    def standard_deviation(self, variable: int, clean: Draw) -> Array:
        """(R or 1,) that of a covariate, which is the unit in which an outlier moves it."""


@dataclass(frozen=True)
class Model:
    """A kind of generator, which `model` names in the config."""

    name: str
    build: Callable[[Setup], Generator]
    options: Mapping[str, Option] = field(default_factory=dict)
    idle: Callable[[Settings], Mapping[str, str]] = lambda settings: {}
    """The options that would have no effect beside these settings, each with what to do instead."""
    family: Family = GAUSSIAN
    """That of a built-in model. A user's generator shows its own by what it returns."""
    describe: Callable[[Mapping[str, str], Settings], dict[str, str]] = lambda shown, settings: {}
    """How the response is drawn, as sentences by their subject. `shown` has each of the settings in words."""
