"""What the advice comes to, in the form in which it is printed, stored and shown in the report."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Score:
    """How one candidate did in the simulated world."""

    label: str
    error: float | None
    """Its mean squared error over that of the recommended analysis; None if it always failed."""
    coverage: float | None
    """The share of its intervals that held the truth, for the estimand where that is least."""
    failures: float
    """The share of the simulated data sets on which it failed."""
    objection: str | None
    """Why it could not be recommended, whatever its score."""


@dataclass(frozen=True)
class Verdict:
    recommended: str
    """The label of the analysis to use."""
    trusted: bool
    headline: str
    lines: list[str]
    """What it gains, whether its intervals hold, and what else to do."""
    assumed: str
    scores: list[Score]
    """Empty when the data could not be simulated."""
    tied: list[str] = field(default_factory=list)
    """The analyses that could be recommended, and that it does not clearly beat."""
