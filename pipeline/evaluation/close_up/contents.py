"""One scenario close up: the few replicates and the one data set that the figures draw."""

from dataclasses import dataclass

from pipeline.simulation.picture import Picture


@dataclass(frozen=True)
class Replicates:
    """One estimator's usable replicates, for one term."""

    method: int
    error: list[float]
    below: list[float]
    """How far each interval reaches below its estimate."""
    above: list[float]


@dataclass(frozen=True)
class CloseUp:
    scenario: int
    term: str
    count: int
    """The replicates are taken from this many."""
    methods: list[Replicates]
    picture: Picture | None
