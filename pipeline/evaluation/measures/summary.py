"""All that is kept of one scenario's replicates. Methods are numbered by their place in the study."""

from dataclasses import dataclass, field
from typing import NamedTuple

from pipeline.core.results import Status
from pipeline.evaluation.measures.moments import Value


class Measured(NamedTuple):
    method: int
    term: str
    measure: str
    value: Value


class Pair(NamedTuple):
    """The ratio of two estimators' errors, or of two tests' rejection rates, on the replicates that they share."""

    above: int
    below: int
    ratio: Value


@dataclass
class StatusCount:
    method: int
    status: str
    count: int
    first: int
    """The first replicate that ended so."""
    message: str
    """The first exception, if the status is `error`."""

    @property
    def failed(self) -> bool:
        return Status[self.status].failed


@dataclass(frozen=True)
class Summary:
    replicates: int
    true: dict[str, float]
    """Each term's true value, averaged over the replicates."""
    estimands: list[str]
    chosen_estimands: bool
    """Whether the study names them."""
    departs: bool
    """Whether the true mean is one that the fitted model cannot represent."""
    flat: bool
    """Whether every true slope is 0."""
    damage: dict[str, float]
    """The mean of each share that describes the damage."""
    estimators: list[int]
    """The estimators that have a usable fit."""
    tests: list[int]
    """The tests that have a usable result."""
    measures: list[Measured]
    statuses: list[StatusCount]
    ranked_by: str
    """The error that ranks this scenario: the study's, or a median if some method is `wild`."""
    wild: list[int]
    """The estimators whose mean error is carried by a few replicates."""
    pairs: list[Pair]
    capped: bool = False
    """Whether `precision` wanted more replicates than its cap."""
    missed: dict[str, float] = field(default_factory=dict)
    """The largest Monte Carlo error of each measure that is above its target."""
    struck: dict[str, float] = field(default_factory=dict)
    """The share of the rows that each defect changes, for defects whose kind occurs more than once."""
    remarks: list[tuple[int, str]] = field(default_factory=list)
    """What the reader should know of the answers of the user's own methods, each with its method."""
    written: dict[str, float] = field(default_factory=dict)
    """The coefficient with which a term stands in the mean, for the terms whose true value is another."""
