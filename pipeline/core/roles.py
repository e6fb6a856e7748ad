"""The roles that a column can have beside the response and the covariates."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pipeline.core.families import is_no_count
from pipeline.core.sample import Array

EVENT_CODING = "1 (or TRUE, yes) where the response was observed and 0 (or FALSE, no) where it is censored"


@dataclass(frozen=True, kw_only=True)
class Role:
    describes_response: bool = False
    """It is then a field of `Response`, and imputation sees it. Any other role is a field of `DataSet`."""
    is_fault: Callable[[Array], Array] | None = None
    """Which values it rules out."""
    rule: str = ""
    """The same in a sentence."""
    of_size_zero: str | None = None
    """If a row with the value 0 counts for nothing, what such a row has, in words."""


ROLES = {
    "event": Role(
        describes_response=True,
        is_fault=lambda values: ~np.isin(values, (0, 1)),
        rule=f"The event column must be coded 0/1: {EVENT_CODING}.",
    ),
    "trials": Role(
        describes_response=True,
        is_fault=is_no_count,
        rule="Trials must be whole numbers from 0.",
        of_size_zero="no trials",
    ),
    "weights": Role(
        is_fault=lambda values: values < 0, rule="Weights cannot be negative.", of_size_zero="a weight of 0"
    ),
    "groups": Role(),
}
"""By the name of the keyword, the flag and the field of `Sample`. The order is a part of what a seed means."""
