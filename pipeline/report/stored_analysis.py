"""What is stored of an analysis of real data. Pictures get a sample of the rows; numbers use them all."""

from dataclasses import dataclass, field
from pathlib import Path

import msgspec

from pipeline.advice.verdict import Verdict
from pipeline.core.sample import Side
from pipeline.diagnosis.defects import DefectPanel
from pipeline.storage.files import read_json, reading


@dataclass(frozen=True)
class TidyRow:
    """A coefficient, or a test of fit. Fields that do not apply are None."""

    term: str = "all"
    coef: float | None = None
    se: float | None = None
    low: float | None = None
    high: float | None = None
    statistic: float | None = None
    df: float | None = None
    df_num: float | None = None
    df_den: float | None = None
    p_value: float | None = None


@dataclass(frozen=True)
class AnovaRow:
    source: str
    df: float
    sum_sq: float
    mean_sq: float
    f: float
    p_value: float


@dataclass(frozen=True)
class FitRows:
    """A fit's results in the pictured rows."""

    weights: list[float] | None = None
    leverage: list[float] | None = None
    filled: list[list[float]] | None = None
    """The columns of the design and then the response, with the method's values where they were missing."""


@dataclass(frozen=True)
class LostWeight:
    """The rows that a robust fit has weighted down."""

    count: int
    rows: list[tuple[int, float]]
    """The numbers and weights of those that lost most."""


@dataclass(frozen=True)
class StoredFit:
    """A fit that failed has only the first four fields."""

    label: str
    method: str
    status: str
    notes: list[str]
    n: int | None = None
    terms: list[str] = field(default_factory=list)
    """Empty for a test."""
    tidy: list[TidyRow] = field(default_factory=list)
    scale: float | None = None
    f: float | None = None
    anova: list[AnovaRow] | None = None
    rows: FitRows = FitRows()
    lost: LostWeight | None = None
    has_prevalence: bool = False
    """Whether it predicts for the population, and not for the sample."""
    warnings: list[str] = field(default_factory=list)
    """Those of the notes that a reader must see before the numbers."""

    @property
    def test(self) -> TidyRow | None:
        """The result of a test of fit."""
        return self.tidy[0] if self.tidy and not self.terms else None


@dataclass(frozen=True)
class DataRows:
    """The pictured rows, with NaN for a missing value."""

    x: list[list[float]]
    y: list[float]
    event: list[float] | None = None
    trials: list[float] | None = None


@dataclass(frozen=True)
class SurvivalCurve:
    """Kaplan and Meier's estimate of the share of values beyond each time."""

    time: list[float]
    survival: list[float]
    se: list[float]
    initial: float = 1.0
    """Its height before the first time, which is below 1 when left-censored values lie there."""


@dataclass(frozen=True)
class GroupedResiduals:
    """Those of least squares, with the groups of near replicates that the tests of fit use by default."""

    residual: list[float]
    fitted: list[float]
    group: list[float]
    x: list[float] | None = None
    """The covariate, if there is only one."""


@dataclass(frozen=True)
class StoredAnalysis:
    formula: str
    response: str
    terms: list[str]
    roles: dict[str, str]
    alpha: float
    n: int
    row_numbers: list[int]
    """Those of the pictured rows, from 1."""
    rows: DataRows
    fits: list[StoredFit]
    noticed: list[str]
    """The evidence of each defect."""
    binomial: bool = False
    side: Side = "right"
    curve: SurvivalCurve | None = None
    residuals: GroupedResiduals | None = None
    panels: list[DefectPanel] = field(default_factory=list)
    advice: Verdict | None = None
    """For an analysis with a mimic, which of its estimators to use."""
    assumed: str | None = None
    """How the mimic's data are made."""
    completed_tables: int = 1
    """More than one if the file holds those of a multiple imputation. Each then has `n` rows."""


def read_analysis(path: Path) -> StoredAnalysis:
    content = read_json(path)
    with reading(path):
        if content["format_version"] == 1:  # it kept these two facts under other names
            content["binomial"] = content["family"] == "logistic"
            for fit in content["fits"]:
                fit["has_prevalence"] = "prevalence" in fit.get("options", {})
        return msgspec.convert(content, StoredAnalysis)
