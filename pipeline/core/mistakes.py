"""Collects the mistakes in a config, so that one run can report them all."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from pipeline.core.errors import InputError

Place = tuple[str | int, ...]
"""The keys and list positions that lead to a setting, such as ("generate", "covariates", "age")."""


@dataclass(frozen=True)
class Mistake:
    place: Place
    message: str


@dataclass(frozen=True)
class Mistakes:
    """A list of mistakes, seen from one place in the config."""

    found: list[Mistake] = field(default_factory=list)
    place: Place = ()

    def at(self, *keys: str | int) -> "Mistakes":
        """The same list, seen from a setting further in."""
        return Mistakes(self.found, (*self.place, *keys))

    def add(self, message: str) -> None:
        mistake = Mistake(self.place, message)
        if mistake not in self.found:
            self.found.append(mistake)

    @contextmanager
    def catching(self) -> Iterator[None]:
        """Note an `InputError` that the block raises as a mistake here, and carry on after the block."""
        try:
            yield
        except InputError as error:
            self.add(str(error))
