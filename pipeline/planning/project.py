"""The plan of a whole config, which the Snakefile and the CLI both read."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from pipeline import __version__
from pipeline.bundle import ROOT
from pipeline.config.entries import entries_of
from pipeline.config.models import Config, Simulated, validate
from pipeline.config.scenarios import cells_of, try_tests
from pipeline.config.yaml_file import Document, Place
from pipeline.core.digests import digest, source_digest
from pipeline.planning.analysis import AnalysisPlan
from pipeline.planning.study import StudyPlan, Task
from pipeline.storage.paths import REPORTS, RESULTS

DEFAULT_CONFIG = Path("config/config.yaml")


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
        cls, path: Path | None = None, overrides: Mapping[str, Any] | None = None, thorough: bool = True
    ) -> "Project":
        """Raises `InputError` with the place of the first mistake. A cluster job need not be `thorough` again."""
        bundled = ROOT / DEFAULT_CONFIG
        if path is None:
            path = bundled if bundled.is_file() and not DEFAULT_CONFIG.exists() else DEFAULT_CONFIG
        document = Document.read(path)
        config = validate(document, overrides or {})
        project = cls(document, overrides or {}, config, {}, {})
        for name, study in config.studies.items():
            place = ("studies", name)
            _check_replications(study, document, place)
            entries = entries_of(study.methods, document, place)
            cells = cells_of(study, entries, document, place)
            if thorough:
                try_tests(cells, entries, document, place)
            first = cells[0].scenario
            project.studies[name] = StudyPlan(
                name, config, study, cells, entries, first.model.shape(first.generate).binary
            )
        for name, analysis in config.analyses.items():
            place = ("analyses", name)
            _check_replications(analysis, document, place)
            file = Path(analysis.file).expanduser()
            if path.resolve() == bundled.resolve() and not file.exists():
                file = ROOT / file
            plan = AnalysisPlan(name, config, analysis, entries_of(analysis.methods, document, place), file, document)
            project.analyses[name] = plan
            if thorough:
                plan.check()
            if plan.mimic:
                if plan.mimic.name.lower() in map(str.lower, project.studies):
                    raise document.error(
                        (*place, "mimic"), f"Its mimic is named {plan.mimic.name}, like a study. Rename one."
                    )
                project.studies[plan.mimic.name] = plan.mimic
        return project

    def report_task(self) -> Task:
        studies = {
            name: {
                "title": plan.settings.title,
                "aim": getattr(plan.settings, "aim", None),
                "summary": plan.summary_path,
                "figures": plan.figures_path,
                "methods": [entry.method.description() for entry in plan.entries],
            }
            for name, plan in self.studies.items()
        }
        analyses = {
            name: {
                "title": plan.settings.title,
                "credit": plan.settings.credit,
                "file": plan.settings.file,
                "fits": plan.fits_path,
                "figures": plan.figures_path,
                "mimic": plan.mimic and plan.mimic.name,
                "methods": [entry.method.description() for entry in plan.entries],
            }
            for name, plan in self.analyses.items()
        }
        path = self.document.path.resolve()
        near = path.is_relative_to(Path.cwd()) and path != DEFAULT_CONFIG.resolve()
        return {
            "title": self.config.title,
            "seed": self.config.seed,
            "band": self.config.report.band,
            "version": __version__,
            "config_text": self.document.text,
            "config_flag": str(path.relative_to(Path.cwd())) if near else self._outside(path),
            "overrides": [f"{key}={json.dumps(value)}" for key, value in self.overrides.items()],
            "studies": studies,
            "analyses": analyses,
        }

    @staticmethod
    def _outside(path: Path) -> str | None:
        """The `--configfile` that a command needs in order to find this config, if it needs one."""
        return None if path in (DEFAULT_CONFIG.resolve(), (ROOT / DEFAULT_CONFIG).resolve()) else str(path)

    @cached_property
    def _report_digest(self) -> str:
        task = self.report_task()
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

    def publish_task(self) -> Task:
        figures = {name: plan.figures_path for name, plan in self.studies.items()}
        figures |= {f"analyses/{name}": plan.figures_path for name, plan in self.analyses.items()}
        summaries = {name: plan.summary_path for name, plan in self.studies.items()}
        return {"report": self.report_path, "figures": figures, "summaries": summaries, "stamp": self.published_path}


def _check_replications(settings: Simulated, document: Document, place: Place) -> None:
    if settings.precision and settings.replications:
        raise document.error((*place, "precision"), "precision stands in place of replications. Remove one of them.")
