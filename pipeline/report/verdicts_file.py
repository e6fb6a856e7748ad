"""The form of reports/verdicts.json, which gives programs what the page recommends."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class StudyVerdict:
    title: str
    recommended: str | None
    """A method's label; None when no method gave a result."""
    headline: str
    tied: list[str]
    set_aside: dict[str, str]
    """The reason for each label: benchmark, given_truth, fails, coverage or liberal."""
    skipped: list[str]
    """The reasons that were ignored, because they would have left no method."""
    cost: str
    validity: str
    exception: str
    recommended_test: str | None
    """The recommendation among the tests, where the study has any."""
    warnings: list[str]
    verdict: list[str]
    """The detailed sentences."""
    assumed: str | None
    """What a mimic assumes about the real data."""
    remarks: list[str] = field(default_factory=list)
    """Those of the warnings that are about the answers of the user's own methods, and that only a run can find."""


@dataclass(frozen=True)
class Verdicts:
    studies: dict[str, StudyVerdict]
