"""The settings by which a study's replicates become its measures."""

from collections.abc import Sequence
from dataclasses import dataclass

from pipeline.core.families import Family


@dataclass(frozen=True)
class Rules:
    alpha: float
    drop_for_all: bool
    """Whether a replicate that fails for one method is dropped for all."""
    rank_by: str
    """The measure that ranks the estimators."""
    efficiency_by: str
    """The mean squared error that `efficiency` compares for the term `all`."""
    shared_draws: Sequence[int | None]
    """Per method, the number of calibration draws that all of its replicates share."""
    chosen_estimands: bool = False
    """Whether the study names its estimands. `slope_mse` and the median errors are then taken over them."""


def natural_error(family: Family, chosen_estimands: bool) -> str:
    """The mean squared error that suits a study."""
    if family.intercept_is_estimand and not chosen_estimands:
        return "total_mse"
    return "slope_mse"
