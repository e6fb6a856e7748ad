"""What the planner tells the steps that evaluate a study."""

from dataclasses import dataclass

from pipeline.evaluation.outline import Outline


@dataclass(frozen=True)
class EvaluationTask:
    outline: Outline
    crosschecks: list[str]
    """The files of the cross-checks of its shards."""
    pilot: str | None
    """The file with the pilot's decision, when there is one to follow."""
