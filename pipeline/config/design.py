"""What a study's `generate`, `inject`, `formula` and `truth` say, before and after its factors set their levels."""

import copy
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from pipeline.config.models import Study
from pipeline.core.errors import InputError, unknown
from pipeline.core.mistakes import Mistakes, Place
from pipeline.simulation.defects.declaration import Defect
from pipeline.simulation.defects.registry import DEFECTS
from pipeline.simulation.generators.declaration import Model
from pipeline.simulation.generators.registry import MODELS, find_model


@dataclass(frozen=True)
class ListedDefect:
    kind: type[Defect]
    name: str
    """Its own `name`, or else that of its kind."""
    position: int


@dataclass(frozen=True)
class StudyDesign:
    model: Model
    defects: tuple[ListedDefect, ...]
    """Those whose kind is known."""
    is_listed: bool
    """Whether `inject` is a list."""
    settings: dict[str, Any]
    """`generate`, `inject` by position, `formula` and `truth`, as the user gave them, less `model` and `defect`."""

    @classmethod
    def read(cls, study: Study, mistakes: Mistakes) -> "StudyDesign | None":
        """None when the model is unknown, which leaves nothing to check the rest against."""
        defects, inject = [], {}
        for position, given in _listed_defects(study.inject, mistakes.at("inject")):
            here = mistakes.at("inject", position) if isinstance(study.inject, list) else mistakes.at("inject")
            with here.at("defect").catching():
                kind = _kind(given, "defect", ", ".join(DEFECTS))
                if kind not in DEFECTS:
                    raise InputError(unknown("defect", kind, DEFECTS))
                defects.append(ListedDefect(DEFECTS[kind], str(given.get("name") or kind), position))
                inject[position] = {key: value for key, value in given.items() if key != "defect"}
                if given.get("name") and any(other.name == defects[-1].name for other in defects[:-1]):
                    here.at("name").add(f"Another defect is named {given['name']!r} too. Give each its own `name`.")
        with mistakes.at("generate", "model").catching():
            model = find_model(_kind(study.generate, "model", f"{', '.join(MODELS)} or module:function"))
            generate = {key: value for key, value in study.generate.items() if key != "model"}
            settings = {"generate": generate, "inject": inject, "formula": study.formula, "truth": study.truth or {}}
            return cls(model, tuple(defects), isinstance(study.inject, list), settings)
        return None

    def with_levels(self, assignments: Mapping[Place, Any], mistakes: Mistakes) -> dict[str, Any]:
        """The settings of one scenario. A whole distribution is set before one of its numbers."""
        settings = _unshared(self.settings)
        for path in sorted(assignments, key=len):
            with mistakes.at(*path).catching():
                _assign(settings, path, _unshared(assignments[path]))
        return settings

    def place_in_config(self, place: Place) -> Place:
        """A single defect has no position in the config."""
        if place[:1] == ("inject",) and not self.is_listed:
            return ("inject", *place[2:])
        return place


def _listed_defects(inject: object, mistakes: Mistakes) -> Iterator[tuple[int, Mapping[str, Any]]]:
    if not inject:
        return
    example = "such as {defect: outliers, fraction: 0.1}"
    if isinstance(inject, Mapping):
        yield 0, inject
    elif isinstance(inject, list):
        for position, item in enumerate(inject):
            if isinstance(item, Mapping):
                yield position, item
            else:
                mistakes.at(position).add(f"A defect must be keys with values, {example}.")
    else:
        mistakes.add(f"This must be a defect, {example}, or a list of them.")


def _kind(section: Mapping[str, Any], key: str, choices: str) -> str:
    if not isinstance(section.get(key), str):
        raise InputError(f"The key {key!r} is needed here, with one of: {choices}.")
    return section[key]


def _unshared(value: Any) -> Any:
    """A deep copy in which no part is shared, as those of a YAML alias are."""
    if isinstance(value, Mapping):
        return {key: _unshared(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_unshared(item) for item in value]
    return copy.copy(value)


def _assign(settings: dict[str, Any], path: Place, value: Any) -> None:
    holder: Any = settings
    for depth, key in enumerate(path):
        if isinstance(holder, dict):
            key = next((own for own in holder if str(own) == str(key)), key)
        elif not (isinstance(holder, list) and isinstance(key, int) and key < len(holder)):
            raise InputError(
                f"{path[depth - 1]} has no {key} to set. Write {path[depth - 1]} out with its keys, as in "
                "{distribution: t, df: 5}."
            )
        if depth == len(path) - 1:
            holder[key] = value
        else:
            holder = holder[int(key)] if isinstance(holder, list) else holder.get(key)
