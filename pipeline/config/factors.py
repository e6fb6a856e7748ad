"""The factors of a study's `vary`: each level sets one key, or as a named level several."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pipeline.config.design import StudyDesign
from pipeline.config.paths import Paths
from pipeline.core import limits
from pipeline.core.errors import InputError
from pipeline.core.mistakes import Mistakes, Place
from pipeline.simulation.settings import in_standard_form

TABLE_COLUMNS = ("method", "term", "measure", "value", "mcse", "used", "status", "replicate", "scenario")


@dataclass(frozen=True)
class Assignment:
    path: Place
    """Into the study's settings."""
    value: Any
    source: Place
    """Where the config says so, seen from the study."""


@dataclass(frozen=True)
class Level:
    shown: Any
    """What stands in the tables: the value itself, or the level's name."""
    assignments: tuple[Assignment, ...]


@dataclass(frozen=True)
class Factor:
    name: str
    levels: tuple[Level, ...]

    @property
    def paths(self) -> set[Place]:
        return {assignment.path for level in self.levels for assignment in level.assignments}


def read_factors(vary: Mapping[str, Any], design: StudyDesign, warnings: list[str], mistakes: Mistakes) -> list[Factor]:
    """Those that can be read. `mistakes` is seen from the study."""
    paths, factors = Paths(design, warnings), list[Factor]()
    for name, given in vary.items():
        with mistakes.at("vary", name).catching():
            if name in TABLE_COLUMNS:
                raise InputError(f"{name!r} is a column of the tables, so it cannot be varied. Rename the parameter.")
            if not isinstance(given, list | Mapping):
                raise InputError(f"This must be a list of levels, such as [a, b], or named levels, not {given!r}.")
            if not given:
                raise InputError("This is empty. Give at least one level.")
            if isinstance(given, list):
                factor = _listed(name, given, paths)
            else:
                factor = _named(name, given, paths, mistakes)
            for earlier in factors:
                if earlier.paths & factor.paths:
                    raise InputError(f"{earlier.name} and {name} set the same key. Set it in one of them.")
            factors.append(factor)
    with mistakes.at("vary").catching():
        count = math.prod(len(factor.levels) for factor in factors)
        limits.check(count, limits.SCENARIOS, "scenarios", "Use fewer levels, or split the study.")
        return factors
    return [Factor(factor.name, factor.levels[:1]) for factor in factors]


def _listed(name: str, values: list[Any], paths: Paths) -> Factor:
    path, standard = paths.resolve(name, values), [in_standard_form(value) for value in values]
    if len({repr(value) for value in standard}) < len(standard):
        raise InputError("A level is listed twice. Remove one.")
    levels = (Level(value, (Assignment(path, value, ("vary", name, i)),)) for i, value in enumerate(values))
    return Factor(name, tuple(levels))


def _named(name: str, given: Mapping[Any, Any], paths: Paths, mistakes: Mistakes) -> Factor:
    levels = []
    for level, keys in given.items():
        source, assignments = ("vary", name, str(level)), []
        if not isinstance(keys, Mapping | None):
            raise InputError(
                f"The named level {level} must hold the keys that it sets, as in {level}: {{n: 50}}. For levels of "
                f"{name} itself, write a list."
            )
        for key, value in (keys or {}).items():
            with mistakes.at(*source, key).catching():
                assignments.append(Assignment(paths.resolve(str(key), [value]), value, (*source, key)))
        levels.append(Level(level, tuple(assignments)))
    return Factor(name, tuple(levels))
