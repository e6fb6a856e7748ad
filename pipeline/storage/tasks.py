"""What the jobs that fit and cross-check one shard are asked, and what the cross-check finds."""

from dataclasses import dataclass
from typing import Any, NamedTuple


@dataclass(frozen=True)
class EstimateTask:
    """The analysis that one job fits to a shard."""

    method: str
    options: dict[str, Any]
    alpha: float | None = None
    """That of its stored limits; None when its limits are t × SE, and are not stored."""


@dataclass(frozen=True)
class CrosscheckTask:
    study: str
    levels: dict[str, dict[str, Any]]
    """By scenario key, for the command that replays a disagreement."""


class Reference(NamedTuple):
    against: str
    """What statsmodels refits with."""
    allowed: float
    """The largest difference allowed, in standard errors."""


class Refit(NamedTuple):
    stem: str
    scenario: str
    replicate: int
    difference: float


@dataclass(frozen=True)
class CrosscheckResult:
    against: dict[str, Reference]
    """By the stem of each checked method."""
    checks: list[Refit]
