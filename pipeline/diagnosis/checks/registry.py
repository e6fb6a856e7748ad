"""Every check, in the order in which the defects are told."""

from collections.abc import Collection

from pipeline.diagnosis.checks.curvature import Curvature
from pipeline.diagnosis.checks.declaration import Check
from pipeline.diagnosis.checks.errors import Skew, UnequalVariance
from pipeline.diagnosis.checks.events import RareEvents, Separation
from pipeline.diagnosis.checks.outliers import Leverage, Outliers
from pipeline.diagnosis.checks.unobserved import Censoring, Missing

CHECKS: list[Check] = [
    Missing(),
    Censoring(),
    RareEvents(),
    Separation(),
    Outliers(),
    Leverage(),
    Curvature(),
    UnequalVariance(),
    Skew(),
]


def checks_named(names: Collection[str]) -> list[Check]:
    return [check for check in CHECKS if check.name in names]
