"""What the planner tells the jobs of one analysis of real data."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pipeline.core.code.digests import file_digest
from pipeline.core.code.planned_code import changed_error

if TYPE_CHECKING:
    from pipeline.formulas.design import Design


@dataclass(frozen=True)
class DataFile:
    """A file, and how it becomes a `Design`."""

    file: str
    formula: str
    roles: dict[str, str | None]
    reading: dict[str, Any]
    """The attributes of a `Reading`."""
    censored: str | None
    auxiliary: list[str]
    digest: str
    """Of the file's contents when the run was planned, which the paths of its results bear."""

    def design(self) -> "Design":
        from pipeline.formulas.design import Design  # brings pandas, which planning otherwise does without

        self._refuse_if_changed()
        design = Design.from_json(vars(self))
        self._refuse_if_changed()  # while it was read
        return design

    def _refuse_if_changed(self) -> None:
        if not Path(self.file).is_file() or file_digest(Path(self.file)) != self.digest:
            raise changed_error(self.file)


@dataclass(frozen=True)
class LabelledMethod:
    name: str
    label: str
    options: dict[str, Any]


@dataclass(frozen=True)
class MimicTask:
    data: DataFile
    may_be_events: bool
    """Whether a response of 0s and 1s stands for events, to judge by the methods."""
    prevalence: float | None


@dataclass(frozen=True)
class AdviceTask:
    """How the estimators of an analysis with a mimic are compared."""

    replications: int
    seed: int
    estimands: list[str]


@dataclass(frozen=True)
class AnalyseTask:
    data: DataFile
    methods: list[LabelledMethod]
    alpha: float
    prevalence: float | None
    is_mimicked: bool
    compares_tests: bool
    """Whether it is about lack of fit. Its mimic then has departures from the formula, in place of the defects."""
    advice: AdviceTask | None


@dataclass(frozen=True)
class AnalysisFiguresTask:
    fits: str
    vector_format: str
