"""The plan of one analysis of real data, and of the study that mimics it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pipeline.config.entries import Entry
from pipeline.config.models import Analysis, Config
from pipeline.config.validation import at
from pipeline.config.yaml_file import Document
from pipeline.core import limits
from pipeline.core.digests import digest, file_digest, source_digest
from pipeline.core.errors import InputError
from pipeline.core.sample import ROLES
from pipeline.evaluation.outline import Cell
from pipeline.planning.study import StudyPlan
from pipeline.simulation.scenario import Scenario
from pipeline.storage.paths import analysis_folder
from pipeline.tables.reading import Reading

if TYPE_CHECKING:
    import pandas as pd

    from pipeline.formulas.design import Design

Task = dict[str, Any]
AMPLITUDES = (0, 0.25, 0.5, 1)
"""Of a mimic's departures from the model, in units of σ̂."""


@dataclass
class AnalysisPlan:
    name: str
    config: Config
    settings: Analysis
    entries: Sequence[Entry]
    file: Path
    document: Document

    @cached_property
    def data(self) -> Task:
        """What `Design` is made from."""
        with at(self.document, "analyses", self.name, "file"):
            if not self.file.is_file():
                raise InputError(
                    f"There is no file {self.file}. Give its path from the working directory, {Path.cwd()}."
                )
        given = self.settings.model_dump()
        return {
            "file": str(self.file),
            "formula": self.settings.formula,
            "roles": {role: given[role] for role in ROLES},
            "reading": {name: given[name] for name in vars(Reading()) if name in given},
        }

    @cached_property
    def _data_digest(self) -> str:
        return digest({**self.data, "file": file_digest(self.file)}, self.settings.prevalence)

    @cached_property
    def design(self) -> "Design":
        from pipeline.formulas.design import Design  # brings pandas, which planning otherwise does without

        data = self.data
        with at(self.document, "analyses", self.name):
            return Design.from_json(data)

    def options(self, entry: Entry) -> dict[str, Any]:
        takes_it = "prevalence" in (*entry.method.options, *entry.method.uses) and self.settings.prevalence
        return ({"prevalence": self.settings.prevalence} if takes_it else {}) | entry.options

    def check(self) -> None:
        """Read the file and refuse a method that cannot take it, unless these very fits are already stored."""
        if Path(self.fits_path).exists():
            return
        from pipeline.api.single import prepare

        with at(self.document, "analyses", self.name, "formula"):
            self.design.complete  # noqa: B018
        for i, entry in enumerate(self.entries):
            with at(self.document, "analyses", self.name, "methods", i):
                prepare(self.design, entry.method, self.options(entry))

    def task(self) -> Task:
        methods = [{"name": e.name, "label": e.label, "options": self.options(e)} for e in self.entries]
        alpha = self.settings.alpha or self.config.alpha
        return {"data": self.data, "methods": methods, "alpha": alpha, "family": self.settings.family}

    @cached_property
    def fits_path(self) -> str:
        sources = [source_digest("pipeline.steps.analyse"), *(entry.source for entry in self.entries)]
        return f"{analysis_folder(self.name)}/fits-{digest(self.task() | {'data': self._data_digest}, sources)}.json"

    def figures_task(self) -> Task:
        return {"fits": self.fits_path, "vector_format": self.config.report.vector_format}

    @cached_property
    def figures_path(self) -> str:
        stamp = digest(self.figures_task(), source_digest("pipeline.steps.analysis_figures"))
        return f"{analysis_folder(self.name)}/figures-{stamp}"

    @cached_property
    def family(self) -> str:
        from pipeline.advice.survey import family_of_methods

        return self.settings.family or family_of_methods([entry.method for entry in self.entries], self.design)

    def mimic_task(self) -> Task:
        return {"data": self.data, "family": self.family, "prevalence": self.settings.prevalence}

    @cached_property
    def truth_path(self) -> str:
        stamp = digest(self._data_digest, self.family, source_digest("pipeline.steps.mimic"))
        return f"{analysis_folder(self.name)}/truth-{stamp}.npz"

    @cached_property
    def mimic(self) -> StudyPlan | None:
        if not self.settings.mimic:
            return None
        from pipeline.advice.mimic import departures
        from pipeline.advice.survey import sample_to_mimic

        with at(self.document, "analyses", self.name, "mimic"):
            sample = sample_to_mimic(self.design, self.family)
            limits.check_design(sample.n, sample.k, limits.SIMULATED_CELLS)
            grid: list[dict[str, Any]] = [{}]
            if self.family == "lack_of_fit":
                grid = [{"departure": kind, "amplitude": size} for kind in departures(sample) for size in AMPLITUDES]
        generate = {"model": "mimic", "family": self.family, "truth_file": self.truth_path}
        cells = [Cell(levels, Scenario(generate | levels, {}, sample.n, sample.p)) for levels in grid]
        binomial = self.family == "logistic"
        return StudyPlan(
            f"{self.name}_mimic",
            self.config,
            self.settings,
            cells,
            self.entries,
            response="binomial" if binomial else "continuous",
            provided={"weights", "sigma", "prevalence"},
            inputs=[self.truth_path],
            # A sum over real coefficients would let their units pick the winner.
            default_ranking="prediction_mse" if binomial or sample.p > 1 else None,
        )

    def replay_table(self) -> "tuple[pd.DataFrame, str] | None":
        """The variables behind a mimic's terms and the right side of its formula, where its tests group by them."""
        if self.family != "lack_of_fit" or self.design.complete.sample.variables is None:
            return None
        keys = self.design.formula.used_by(self.design.formula.covariates)
        table = self.design.frame[self.design.complete.sample.complete()[0]][keys].copy()
        return table, self.design.formula.plain_covariates
