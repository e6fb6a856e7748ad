"""The shape of the config. What its methods, generators and defects take is checked against their declarations."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from pipeline.core import limits
from pipeline.evaluation.measures.definitions import RANKINGS, TARGETS


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _text(value: Any) -> Any:
    return str(value) if isinstance(value, int | float) and not isinstance(value, bool) else value


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


Text = Annotated[str, BeforeValidator(_text)]
Texts = Annotated[list[Text], BeforeValidator(_listed)]
Count = Annotated[int, Field(ge=2, le=limits.REPLICATIONS), BeforeValidator(_whole)]
Alpha = Annotated[float, Field(gt=0, lt=0.5)]
OnFailure = Literal["drop_for_method", "drop_for_all"]
Band = Literal["bradley", "cochran", "strict"]
DefectKind = Literal["outliers", "missing", "censoring", "logistic", "lack_of_fit"]
if TYPE_CHECKING:
    MeasureName = str
    Ranking = str
else:  # the choices follow from the declarations of the measures
    MeasureName, Ranking = Literal[TARGETS], Literal[RANKINGS]

Codes = Annotated[
    list[Text] | dict[Text, Texts], BeforeValidator(lambda codes: codes if isinstance(codes, dict) else _listed(codes))
]
"""For every column, or by column."""


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)


class MethodEntry(BaseModel):
    """A method, with its options as further keys."""

    model_config = ConfigDict(extra="allow", strict=True, frozen=True)
    method: str
    label: Text | None = None


Methods = Annotated[
    list[Annotated[MethodEntry, BeforeValidator(lambda entry: {"method": entry} if isinstance(entry, str) else entry)]],
    Field(min_length=1, max_length=limits.METHODS),
]


class Precision(Section):
    """Run each scenario until these Monte Carlo errors are met."""

    targets: Annotated[dict[MeasureName, Annotated[float, Field(gt=0)]], Field(min_length=1)]
    cap: Count
    pilot: Annotated[int, Field(ge=20), BeforeValidator(_whole)] = 200


class Simulated(Section):
    title: Text | None = None
    replications: Count | None = None
    precision: Precision | None = None
    alpha: Alpha | None = None
    on_failure: OnFailure | None = None
    rank_by: Ranking | None = None
    estimands: Texts | None = None
    methods: Methods


class Study(Simulated):
    """A simulation study."""

    aim: Text | None = None
    generate: dict[str, Any]
    formula: str | None = None
    truth: dict[str, Any] | None = None
    """The true value of a term: a number, or an expression of the parameters and factors."""
    inject: Any = None
    """One defect or a list of them."""
    vary: dict[str, Any] | None = None
    """Each factor has a list of levels, or named levels that set several keys."""


class Analysis(Simulated):
    """Real data. The settings of a study apply to its mimic."""

    file: str
    formula: str
    credit: Text | None = None
    event: Text | None = None
    censored: Literal["right", "left"] | None = None
    trials: Text | None = None
    weights: Text | None = None
    groups: Text | None = None
    prevalence: Annotated[float, Field(gt=0, lt=1)] | None = None
    mimic: bool = False
    family: DefectKind | None = None
    sheet: Text | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    header_row: Annotated[int, Field(ge=1)] | None = None
    last_row: Annotated[int, Field(ge=1)] | None = None
    missing: Codes = []
    not_missing: Codes = []
    codes: Texts = []


class Report(Section):
    band: Band = "bradley"
    vector_format: Literal["pdf", "svg"] = "pdf"
    measures: Annotated[list[MeasureName], BeforeValidator(_listed)] = []
    estimands: Texts = []


class Config(Section):
    """A stressfit config."""

    format_version: Literal[1] = 1
    title: Text = "Which method should I trust?"
    seed: Annotated[int, Field(ge=0), BeforeValidator(_whole)] = 2026
    replications: Count = 1000
    alpha: Alpha = 0.05
    on_failure: OnFailure = "drop_for_method"
    keep_data: bool = True
    report: Report = Report()
    studies: dict[str, Study] = {}
    analyses: dict[str, Analysis] = {}
