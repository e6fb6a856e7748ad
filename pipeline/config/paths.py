"""Finds the setting that a name in `vary` means: a path such as `outliers.fraction`, or a bare name."""

import inspect
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from pipeline.config.design import StudyDesign
from pipeline.core.errors import InputError, unknown
from pipeline.core.mistakes import Place
from pipeline.core.own_code import is_batched, is_own, load
from pipeline.simulation.distributions import KEYS
from pipeline.simulation.settings import Setting

FIXED = ("model", "defect", "name")
"""These decide what the other keys mean, so they cannot be varied."""


@dataclass(frozen=True)
class Target:
    """A setting that a factor can set."""

    path: Place
    """Into the study's settings, with a defect by its position."""
    words: tuple[str, ...]
    """Its full name, with a defect by its name. Any end of this can stand for it."""
    is_set: bool
    is_inner: bool = False
    """Whether it is a key of a distribution."""

    @property
    def written(self) -> str:
        """A name that means nothing else."""
        if self.words[0] == "inject" or len(self.words) > 2:
            return ".".join(self.words[1:])
        return ".".join(self.words)


class Paths:
    def __init__(self, design: StudyDesign, warnings: list[str]) -> None:
        self.design, self.warnings = design, warnings
        self.targets = [*self._of_generator(), *self._of_defects(), Target(("formula",), ("formula",), is_set=True)]

    def resolve(self, name: str, levels: list[Any]) -> Place:
        """Raises `InputError` for a name that means no setting, or several."""
        words = tuple(name.split("."))
        if words[-1] in FIXED[:2] or (words[-1] == "name" and not is_own(self.design.model.name)):
            raise InputError(f"{name!r} cannot be varied. Write a study for each.")
        if is_own(self.design.model.name) and len(words) == 1 and not self.design.is_listed:
            return self._as_in_the_first_release(name)
        # The end of a path need not be there yet: another factor may supply the distribution that has it.
        for known in range(len(words), 0, -1):
            found = [target for target in self.targets if target.words[-known:] == words[:known]]
            if found:
                rest = tuple(int(word) if word.isdecimal() else word for word in words[known:])
                return (*self._only(name, found, levels).path, *rest)
        if is_own(self.design.model.name) and (len(words) == 1 or words[:-1] == ("generate",)):
            return ("generate", words[-1])
        if words[0] == "truth":  # last, so that a parameter of that name comes first
            return tuple(name.split(".", 1))
        names = [".".join(target.words[-len(words) :]) for target in self.targets]
        raise InputError(unknown("parameter", name, names))

    def _only(self, name: str, found: list[Target], levels: list[Any]) -> Target:
        if len(found) > 1:
            # An option that these settings switch off, such as `slope` beside `mean`, is never the one meant.
            idle = self.design.model.idle(self.design.settings["generate"])
            found = [t for t in found if t.is_set or t.path[0] != "generate" or t.path[-1] not in idle] or found
            found = [target for target in found if target.is_set or not target.is_inner] or found
        if len(found) > 1 and any(isinstance(level, str) for level in levels):
            # Expressions for `mean` are the model's, although a normal covariate has a mean too.
            outer = [target for target in found if not target.is_inner]
            if [target.path for target in outer] == [("generate", name)]:
                return outer[0]
        if len(found) == 1:
            return found[0]
        written = list(dict.fromkeys(target.written for target in found))
        if len(written) == 1:
            raise InputError(
                f"{name!r} could mean either of two defects. Give each a `name`, and write NAME.{name.split('.')[-1]}."
            )
        raise InputError(f"{name!r} could mean {' or '.join(written)}. Write the one that you mean.")

    def _as_in_the_first_release(self, name: str) -> Place:
        """With a generator of the user's own and one defect, a name that both have is not refused."""
        defect = self.design.defects[0] if self.design.defects else None
        option = None if defect is None else defect.kind.options.get(name)
        if defect is None or option is None:
            return ("generate", name)
        if not any(target.path == ("generate", name) for target in self.targets):
            return ("inject", 0, name)
        of_defect, of_generator = f"{defect.name}.{name}", f"generate.{name}"
        is_later_option = isinstance(option, Setting) or name == "side"
        taken, other = (of_generator, of_defect) if is_later_option else (of_defect, of_generator)
        self.warnings.append(
            f"Both the generator and the defect have a parameter {name}, and `vary` takes it for {taken}. Write "
            f"{taken} or {other} to say which you mean."
        )
        return ("generate", name) if is_later_option else ("inject", 0, name)

    def _of_generator(self) -> Iterator[Target]:
        given, model = self.design.settings["generate"], self.design.model
        if is_own(model.name):
            function = load(model.name)
            named = list(inspect.signature(function).parameters.values())[2 if is_batched(function) else 1 :]
            keys = [item.name for item in named if item.kind not in (item.VAR_POSITIONAL, item.VAR_KEYWORD)]
            for key in dict.fromkeys([*keys, *given]):
                yield Target(("generate", key), ("generate", key), key in given)
            return
        for key in model.options:
            target = Target(("generate", key), ("generate", key), key in given)
            yield target
            if key in ("parameters", "covariates") and isinstance(given.get(key), Mapping):
                for name, value in given[key].items():
                    named_target = Target((*target.path, name), (*target.words, str(name)), is_set=True)
                    yield named_target
                    yield from _inside(named_target, value)
            else:
                yield from _inside(target, given.get(key))

    def _of_defects(self) -> Iterator[Target]:
        for defect in self.design.defects:
            given = self.design.settings["inject"][defect.position]
            idle = defect.kind.idle(given)
            for key in defect.kind.options:
                if key != "name" and (key in given or key not in idle):
                    target = Target(("inject", defect.position, key), ("inject", defect.name, key), key in given)
                    yield target
                    yield from _inside(target, given.get(key))


def _inside(outer: Target, value: Any) -> Iterator[Target]:
    """The keys of a distribution."""
    if isinstance(value, Mapping) and isinstance(value.get("distribution"), str):
        for key in ("distribution", *KEYS.get(value["distribution"], ()), "standardise"):
            yield Target((*outer.path, key), (*outer.words, key), key in value, is_inner=True)
