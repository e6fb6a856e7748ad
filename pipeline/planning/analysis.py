"""The plan of one analysis of real data, and of the study that mimics it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pipeline.advice.candidates import may_be_events
from pipeline.advice.tasks import AdviceTask, AnalyseTask, AnalysisFiguresTask, DataFile, LabelledMethod, MimicTask
from pipeline.config.entries import Entry
from pipeline.config.models import Analysis, Config
from pipeline.config.validation import at
from pipeline.config.yaml_file import Document
from pipeline.core import limits
from pipeline.core.code.digests import digest, file_digest, source_digest
from pipeline.core.errors import InputError
from pipeline.core.roles import ROLES
from pipeline.core.sample import ResponseKind
from pipeline.estimators.registry import lookup
from pipeline.evaluation.outline import Cell
from pipeline.planning.launching import NOTES
from pipeline.planning.study import StudyPlan
from pipeline.simulation.formula import StudyFormula
from pipeline.simulation.scenario import Scenario
from pipeline.storage.files import as_json, read_typed, write_json
from pipeline.storage.paths import analysis_folder
from pipeline.tables.reading import Reading

if TYPE_CHECKING:
    from pipeline.formulas.design import Design

MOST_REPLICATIONS = 1000
"""The advice is made in one job, on no more data sets than this. The mimic study has as many as are asked for."""
DIAGNOSING_METHODS = ("mm", "tobit", "logistic_mle", "firth")
"""The diagnosis and the mimic call these by name, so no import leads to their source."""


@dataclass(frozen=True)
class MimicShape:
    """What the plan of a mimic needs to know of the data."""

    n: int
    variables: int
    formula: StudyFormula
    response: ResponseKind
    provided: list[str]
    grid: list[dict[str, Any]]
    """The levels of each scenario."""


@dataclass(frozen=True)
class FileNote:
    """What the main process has learnt from a file. It spares each job on a cluster reading that file again."""

    stamp: list[int]
    """The file's size and the time of its last change."""
    digest: str
    mimic_key: str
    mimic: MimicShape | None


@dataclass
class AnalysisPlan:
    name: str
    config: Config
    settings: Analysis
    entries: Sequence[Entry]
    file: Path
    document: Document
    thorough: bool = True
    """False in a job, which takes the word of the main process for what the file holds."""

    @cached_property
    def data(self) -> DataFile:
        with at(self.document, "analyses", self.name, "file"):
            if not self.file.is_file():
                raise InputError(
                    f"There is no file {self.file}. Give its path from the working directory, {Path.cwd()}."
                )
        given = self.settings.model_dump()
        with at(self.document, "analyses", self.name):
            reading = Reading(**{name: given[name] for name in vars(Reading())})
        auxiliary = sorted({name for entry in self.entries for name in entry.analysis.auxiliary})
        roles = {role: given[role] for role in ROLES}
        return DataFile(
            str(self.file), self.settings.formula, roles, vars(reading), self._censored, auxiliary, self._file_digest
        )

    @property
    def _censored(self) -> str | None:
        """The side of the censoring: the analysis's own, or else the one that all methods that read events name."""
        readers = [entry for entry in self.entries if "event" in entry.method.reads]
        sides = {entry.options.get("censored") for entry in readers if not entry.analysis.takes("censored")}
        return self.settings.censored or (sides.pop() if len(sides) == 1 else None)

    @cached_property
    def design(self) -> "Design":
        data = self.data
        with at(self.document, "analyses", self.name):
            return data.design()

    def check(self) -> None:
        """Read the file and refuse a method that cannot take it, unless these very fits are already stored."""
        if Path(self.fits_path).exists():
            return
        from pipeline.advice.decision import Question, attended
        from pipeline.advice.settings import for_design
        from pipeline.advice.subject import data_of
        from pipeline.api.single import prepare

        design = self.design
        with at(self.document, "analyses", self.name, "formula"):
            data = data_of(design, self._may_be_events)
        for entry, method in zip(self.entries, self._methods, strict=True):
            with at(self.document, "analyses", self.name, "methods", entry.position):
                prepare(design, for_design(design, method, self.settings.prevalence).analysis)
        if self.settings.mimic:
            with at(self.document, "analyses", self.name, "mimic"):
                estimands = tuple(self.settings.estimands or ())
                Question(estimands=estimands, attend_to=attended(self.settings.family)).validate(data)

    # What is known of the file

    @property
    def _note_path(self) -> Path:
        return NOTES / f"analysis-{digest(self.name, str(self.file))}.json"

    @cached_property
    def _note(self) -> FileNote | None:
        with suppress(InputError):  # then the file is read afresh
            return read_typed(self._note_path, FileNote)
        return None

    @cached_property
    def _stamp(self) -> list[int]:
        status = self.file.stat()
        return [status.st_size, status.st_mtime_ns]

    @cached_property
    def _file_digest(self) -> str:
        stamp = self._stamp
        if not self.thorough and self._note is not None and self._note.stamp == stamp:
            return self._note.digest
        return file_digest(self.file)

    def leave_note(self) -> None:
        note = FileNote(self._stamp, self._file_digest, self._mimic_key, self._shape if self.settings.mimic else None)
        if note != self._note:
            with suppress(InputError):  # a dry run may be made in a folder that cannot be written to
                write_json(self._note_path, note)

    def _digest(self, task: AnalyseTask | MimicTask, *sources: str) -> str:
        """Without the name of the file, so that it can be moved."""
        content = as_json(task)
        del content["data"]["file"]
        diagnosing = source_digest(*(lookup(name).function.__module__ for name in DIAGNOSING_METHODS))
        return digest(content, sources, diagnosing)

    # Tasks and their files

    @property
    def _methods(self) -> list[LabelledMethod]:
        return [LabelledMethod(entry.name, entry.label, entry.options) for entry in self.entries]

    @property
    def _may_be_events(self) -> bool:
        return may_be_events(entry.method for entry in self.entries)

    @property
    def _compares_tests(self) -> bool:
        """Whether the analysis is about lack of fit: it says so, or it lists tests and at most one estimator."""
        if self.settings.family is not None:
            return self.settings.family == "lack_of_fit"
        tests = sum(entry.method.kind == "test" for entry in self.entries)
        return tests > 0 and len(self.entries) - tests <= 1

    def task(self) -> AnalyseTask:
        settings, advice = self.settings, None
        if settings.mimic and not self._compares_tests and settings.rank_by is None:
            replications = min(settings.replications or self.config.replications, MOST_REPLICATIONS)
            advice = AdviceTask(replications, self.config.seed, settings.estimands or [])
        alpha = settings.alpha or self.config.alpha
        return AnalyseTask(
            self.data, self._methods, alpha, settings.prevalence, settings.mimic, self._compares_tests, advice
        )

    @cached_property
    def fits_path(self) -> str:
        sources = [source_digest("pipeline.steps.analyse"), *(entry.source for entry in self.entries)]
        return f"{analysis_folder(self.name)}/fits-{self._digest(self.task(), *sources)}.json"

    def figures_task(self) -> AnalysisFiguresTask:
        return AnalysisFiguresTask(self.fits_path, self.config.report.vector_format)

    @cached_property
    def figures_path(self) -> str:
        stamp = digest(as_json(self.figures_task()), source_digest("pipeline.steps.analysis_figures"))
        return f"{analysis_folder(self.name)}/figures-{stamp}"

    def mimic_task(self) -> MimicTask:
        return MimicTask(self.data, self._may_be_events, self.settings.prevalence)

    @cached_property
    def truth_path(self) -> str:
        stamp = self._digest(self.mimic_task(), source_digest("pipeline.steps.mimic"))
        return f"{analysis_folder(self.name)}/truth-{stamp}.npz"

    # The mimic

    @property
    def _mimic_key(self) -> str:
        return digest(self.truth_path, self._compares_tests)

    @cached_property
    def _shape(self) -> MimicShape:
        if self._note is not None and self._note.mimic is not None and self._note.mimic_key == self._mimic_key:
            return self._note.mimic
        from pipeline.advice.departures import scenarios_of
        from pipeline.advice.mimic import provided_by
        from pipeline.advice.subject import mimic_of

        design = self.design
        with at(self.document, "analyses", self.name, "mimic"):
            mimic = mimic_of(design, self._may_be_events, self.settings.prevalence)
            world = mimic.world
            limits.check_design(world.n, len(world.coef), limits.SIMULATED_CELLS)
            grid = scenarios_of(world, mimic.terms()) if self._compares_tests else [{}]
        response = "y"
        while response in [variable.name for variable in world.variables]:
            response += "_"
        formula = StudyFormula(f"{response} ~ {design.formula.partition('~')[2].strip()}", (), mimic.columns)
        return MimicShape(world.n, len(world.variables), formula, world.kind, sorted(provided_by(world)), grid)

    @cached_property
    def mimic(self) -> StudyPlan | None:
        if not self.settings.mimic:
            return None
        shape, generate = self._shape, {"model": "mimic", "truth_file": self.truth_path}
        cells = []
        for levels in shape.grid:
            cells.append(Cell(levels, Scenario(generate | levels, {}, shape.n, shape.variables, shape.formula)))
        # A sum over several real coefficients would let their units pick the winner.
        has_one_estimand = len(self.settings.estimands or shape.formula.columns) == 1
        return StudyPlan(
            f"{self.name}_mimic",
            self.config,
            self.settings,
            cells,
            self.entries,
            response=shape.response,
            provided=shape.provided,
            inputs=[self.truth_path],
            default_ranking="slope_mse" if has_one_estimand else "prediction_mse",
        )
