"""The shape of the config. What its methods, generators and defects take is checked against their declarations."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from pipeline.config.yaml_file import Document, Place, parse_value
from pipeline.core import limits
from pipeline.core.errors import InputError, unknown


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _text(value: Any) -> Any:
    return str(value) if isinstance(value, int | float) and not isinstance(value, bool) else value


Text = Annotated[str, BeforeValidator(_text)]
Count = Annotated[int, Field(ge=2, le=limits.REPLICATIONS), BeforeValidator(_whole)]
Alpha = Annotated[float, Field(gt=0, lt=0.5)]
OnFailure = Literal["drop_for_method", "drop_for_all"]
Band = Literal["bradley", "cochran", "strict"]
Family = Literal["outliers", "missing", "censoring", "logistic", "lack_of_fit"]
Target = Literal[
    "bias", "empirical_se", "mse", "rmse", "model_se", "coverage", "rejection", "failure", "interval_width",
    "median_abs_error", "efficiency", "slope_mse", "total_mse", "prediction_mse",
]  # fmt: skip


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

    targets: Annotated[dict[Target, Annotated[float, Field(gt=0)]], Field(min_length=1)]
    cap: Count
    pilot: Annotated[int, Field(ge=20), BeforeValidator(_whole)] = 200


class Simulated(Section):
    title: Text | None = None
    replications: Count | None = None
    precision: Precision | None = None
    alpha: Alpha | None = None
    on_failure: OnFailure | None = None
    rank_by: Literal["slope_mse", "total_mse", "prediction_mse", "median_abs_error"] | None = None
    methods: Methods


class Study(Simulated):
    """A simulation study."""

    aim: Text | None = None
    generate: dict[str, Any]
    inject: dict[str, Any] | None = None
    vary: dict[str, Annotated[list[Any], Field(min_length=1)]] | None = None


class Analysis(Simulated):
    """Real data. The settings of a study apply to its mimic."""

    file: str
    formula: str
    credit: Text | None = None
    event: Text | None = None
    trials: Text | None = None
    weights: Text | None = None
    groups: Text | None = None
    prevalence: Annotated[float, Field(gt=0, lt=1)] | None = None
    mimic: bool = False
    family: Family | None = None
    sheet: Text | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    header_row: Annotated[int, Field(ge=1)] | None = None
    last_row: Annotated[int, Field(ge=1)] | None = None
    missing: Annotated[list[Text], BeforeValidator(lambda codes: codes if isinstance(codes, list) else [codes])] = []


class Report(Section):
    band: Band = "bradley"
    vector_format: Literal["pdf", "svg"] = "pdf"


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


@contextmanager
def at(document: Document, *place: str | int) -> Iterator[None]:
    """Give an `InputError` raised inside its place in the config, unless it has one."""
    try:
        yield
    except InputError as error:
        if str(error).startswith((f"{document.path},", f"{document.path}:")):
            raise
        raise document.error(place, str(error)) from None


def validate(document: Document, overrides: Mapping[str, Any]) -> Config:
    """The config in `document` with Snakemake's `--config` values on top, or one plain error."""
    if not isinstance(document.content, dict):
        raise document.error((), "The config must be keys with values, such as `studies:`. See config/README.md.")
    content = {key: value for key, value in _merged(document.content, overrides).items() if value is not None}
    try:
        config = Config.model_validate(content)
    except ValidationError as failure:
        # A misspelt key is also reported as a missing one; the misspelling is the cause.
        error = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
        place = tuple(key for key in error["loc"] if key != "[key]")
        raise document.error(place, _explain(error, place)) from None
    if not config.studies and not config.analyses:
        raise document.error((), "There is nothing to run. Add a study under `studies:`, or data under `analyses:`.")
    for section in ("studies", "analyses"):
        seen = set()
        for name in getattr(config, section):
            if not re.fullmatch(r"\w[\w-]{0,59}", name) or name.lower() in seen:
                raise document.error(
                    (section, name),
                    "A name becomes a file name: use up to 60 letters, digits, '_' and '-', unlike the others by "
                    "more than letter case. Free text goes in `title`.",
                )
            seen.add(name.lower())
    return config


def _merged(content: Any, overrides: Any) -> Any:
    if isinstance(overrides, Mapping):
        base = content if isinstance(content, dict) else {}
        return base | {key: _merged(base.get(key), value) for key, value in overrides.items()}
    if isinstance(overrides, list):
        return [_merged(None, item) for item in overrides]
    if isinstance(overrides, str) and isinstance(value := parse_value(overrides), int | float):
        return value  # a nested --config arrives as text
    return overrides


def _section_at(place: Place) -> type[BaseModel]:
    if not place:
        return Config
    if len(place) == 2:
        return Study if place[0] == "studies" else Analysis
    return Report if len(place) == 1 else Precision


def _explain(error: Any, place: Place) -> str:
    kind, key, value = error["type"], place[-1], error["input"]
    if kind == "extra_forbidden":
        return unknown("key", key, _section_at(place[:-1]).model_fields)
    if kind == "missing":
        return f"The key {key!r} is missing. Add it; config/README.md says what it takes."
    if kind == "literal_error" and isinstance(value, str):
        return unknown("value", value, re.findall(r"'(.*?)'", error["ctx"]["expected"]))
    if kind == "too_short":
        return "This is empty. Give at least one entry."
    if kind == "too_long":
        return f"There are {len(value)} entries, and the limit is {error['ctx']['max_length']}. Split the study."
    expected = {
        "list_type": "a list, such as [a, b]",
        "dict_type": "keys with values, such as {a: 1}",
        "model_type": "keys with values, such as {a: 1}",
        "int_type": "a whole number",
        "float_type": "a number",
        "string_type": "text (put it in quotes)",
        "bool_type": "true or false",
    }.get(kind, error["msg"].removeprefix("Input should be "))
    return f"This must be {expected}, not {'empty' if value is None else repr(value)[:80]}."
