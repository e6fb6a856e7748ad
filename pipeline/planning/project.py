"""The plan of a whole config, which the Snakefile and the CLI both read."""

import json
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from pipeline import __version__
from pipeline.bundle import ROOT
from pipeline.config.entries import Entry, read_entries
from pipeline.config.models import Analysis, Config, Simulated, Study
from pipeline.config.scenarios import read_scenarios
from pipeline.config.validation import raise_all, validate
from pipeline.config.yaml_file import Document
from pipeline.core.code.digests import bytes_digest, digest, package_sources, source_digest
from pipeline.core.code.planned_code import PlannedCode
from pipeline.core.errors import unknown
from pipeline.core.mistakes import Mistakes
from pipeline.core.own_code import is_own, planned_function
from pipeline.evaluation.outline import terms_named
from pipeline.planning.analysis import AnalysisPlan
from pipeline.planning.study import StudyPlan
from pipeline.report.tasks import AnalysisInputs, MethodDescription, PublishTask, ReportTask, StudyInputs
from pipeline.storage.files import as_json
from pipeline.storage.paths import REPORTS, RESULTS

DEFAULT_CONFIG = Path("config/config.yaml")


def is_stressfit_config(path: Path) -> bool:
    """Whether it has studies or analyses. A `configfile:` line may also name a file for the user's own rules."""
    if not path.is_file():
        return False
    content = Document.read(path).content
    return isinstance(content, dict) and ("studies" in content or "analyses" in content)


@dataclass
class Project:
    document: Document
    overrides: Mapping[str, Any]
    config: Config
    studies: dict[str, StudyPlan]
    """Those of the config, and then the mimics."""
    analyses: dict[str, AnalysisPlan]

    @classmethod
    def load(
        cls,
        path: Path | None = None,
        overrides: Mapping[str, Any] | None = None,
        thorough: bool = True,
        only: Collection[str] | None = None,
    ) -> "Project":
        """Raises `InputError` with every mistake and its line.

        A job on a cluster need not be `thorough` again, and plans `only` the study or analysis that it belongs to.
        """
        if path is None:
            use_bundled = (ROOT / DEFAULT_CONFIG).is_file() and not DEFAULT_CONFIG.exists()
            path = ROOT / DEFAULT_CONFIG if use_bundled else DEFAULT_CONFIG
        return cls.of(Document.read(path), overrides or {}, thorough, only)

    @classmethod
    def of(
        cls,
        document: Document,
        overrides: Mapping[str, Any],
        thorough: bool = True,
        only: Collection[str] | None = None,
    ) -> "Project":
        mistakes = Mistakes()
        project = cls(document, overrides, validate(document, overrides, mistakes), {}, {})
        for name, study in project.config.studies.items():
            if only is None or name in only:
                project._plan_study(name, study, thorough, mistakes.at("studies", name))
        for name, analysis in project.config.analyses.items():
            if only is None or name in only or f"{name}_mimic" in only:
                with mistakes.at("analyses", name).catching():
                    project._plan_analysis(name, analysis, thorough, mistakes.at("analyses", name))
        project._check_report_estimands(mistakes.at("report", "estimands"))
        raise_all(document, mistakes)
        return project

    def _check_report_estimands(self, mistakes: Mistakes) -> None:
        if not self.studies or not self.config.studies.keys() <= self.studies.keys():
            return  # the terms of a study with a mistake are not known
        terms = {term: None for plan in self.studies.values() for cell in plan.cells for term in cell.scenario.terms}
        for position, name in enumerate(self.config.report.estimands):
            if not terms_named(name, terms):
                mistakes.at(position).add(f"No study has this term. {unknown('term', name, terms)}")

    def _entries(self, settings: Simulated, mistakes: Mistakes) -> list[Entry]:
        if settings.precision and settings.replications:
            mistakes.at("precision").add("precision stands in place of replications. Remove one of them.")
        alpha = settings.alpha or self.config.alpha
        return read_entries(settings.methods, alpha, mistakes.at("methods"), in_study=isinstance(settings, Study))

    def _plan_study(self, name: str, study: Study, thorough: bool, mistakes: Mistakes) -> None:
        entries = self._entries(study, mistakes)
        found = read_scenarios(study, entries, self.config.seed, thorough, mistakes)
        if not found.cells:
            return
        self.studies[name] = StudyPlan(
            name,
            self.config,
            study,
            found.cells,
            entries,
            response=found.layouts[0].response,
            provided={truth for layout in found.layouts for truth in layout.provides},
            inputs=found.files,
            warnings=found.warnings,
        )

    def _plan_analysis(self, name: str, analysis: Analysis, thorough: bool, mistakes: Mistakes) -> None:
        file = Path(analysis.file).expanduser()
        if self.document.path.resolve() == (ROOT / DEFAULT_CONFIG).resolve() and not file.exists():
            file = ROOT / file
        entries = self._entries(analysis, mistakes)
        if len(entries) < len(analysis.methods):
            return
        plan = self.analyses[name] = AnalysisPlan(name, self.config, analysis, entries, file, self.document, thorough)
        if thorough:
            plan.check()
        if plan.mimic:
            if plan.mimic.name.lower() in map(str.lower, self.studies):
                mistakes.at("mimic").add(f"Its mimic is named {plan.mimic.name}, like a study. Rename one.")
            self.studies[plan.mimic.name] = plan.mimic

    @property
    def warnings(self) -> list[str]:
        of_studies = [f"{name}: {warning}" for name, plan in self.studies.items() for warning in plan.warnings]
        of_code = {warning for function in self.code.functions.values() for warning in function.warnings}
        return of_studies + sorted(of_code)

    @cached_property
    def code(self) -> PlannedCode:
        """The code that its digests stand for."""
        names = [plan.model for plan in self.studies.values()]
        names += [entry.name for plan in self.studies.values() for entry in plan.entries]
        names += [entry.name for plan in self.analyses.values() for entry in plan.entries]
        package = {file: bytes_digest(content) for file, content in package_sources().items()}
        return PlannedCode(package, {name: planned_function(name) for name in names if is_own(name)})

    def report_task(self) -> ReportTask:
        studies = {
            name: StudyInputs(
                title=plan.settings.title,
                aim=plan.settings.aim if isinstance(plan.settings, Study) else None,
                summary=plan.summary_path,
                figures=plan.figures_path,
                methods=_described(plan.entries),
            )
            for name, plan in self.studies.items()
        }
        analyses = {
            name: AnalysisInputs(
                title=plan.settings.title,
                credit=plan.settings.credit,
                file=plan.settings.file,
                fits=plan.fits_path,
                figures=plan.figures_path,
                mimic=plan.mimic.name if plan.mimic else None,
                methods=_described(plan.entries),
            )
            for name, plan in self.analyses.items()
        }
        return ReportTask(
            title=self.config.title,
            seed=self.config.seed,
            band=self.config.report.band,
            version=__version__,
            config_text=self.document.text,
            config_flag=self._config_flag(),
            overrides=[f"{key}={json.dumps(value)}" for key, value in self.overrides.items()],
            studies=studies,
            analyses=analyses,
            measures=list(self.config.report.measures),
            estimands=self.config.report.estimands,
        )

    def _config_flag(self) -> str | None:
        """The `--configfile` that a command needs in order to find this config, if it needs one."""
        path = self.document.path.resolve()
        if path in (DEFAULT_CONFIG.resolve(), (ROOT / DEFAULT_CONFIG).resolve()):
            return None
        return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)

    @cached_property
    def _report_digest(self) -> str:
        task = as_json(self.report_task())
        return digest(task, list(self.studies), list(self.analyses), source_digest("pipeline.steps.report"))

    @property
    def report_path(self) -> str:
        return f"{RESULTS}/report-{self._report_digest}"

    @property
    def published_path(self) -> str:
        """Exists only while reports/ shows exactly this config's results."""
        return f"{RESULTS}/published/{self._report_digest}"

    @property
    def table_paths(self) -> list[str]:
        return [f"{REPORTS}/tables/{name}.csv" for name in self.studies]

    def publish_task(self) -> PublishTask:
        figures = {name: plan.figures_path for name, plan in self.studies.items()}
        figures |= {f"analyses/{name}": plan.figures_path for name, plan in self.analyses.items()}
        summaries = {name: plan.summary_path for name, plan in self.studies.items()}
        return PublishTask(self.report_path, figures, summaries, self.published_path)


def _described(entries: Sequence[Entry]) -> list[MethodDescription]:
    return [MethodDescription(**entry.analysis.description()) for entry in entries]
