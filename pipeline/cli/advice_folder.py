"""The folder that `stressfit advise` leaves: a report, and a project in which `snakemake` runs the full study."""

import os
import subprocess
import sys
from collections.abc import Sequence
from contextlib import chdir
from pathlib import Path
from typing import Any

from pipeline import __version__
from pipeline.advice.answer import Advice
from pipeline.advice.candidates import Candidate
from pipeline.advice.tasks import AnalysisFiguresTask
from pipeline.cli.init import starter_files, write_files
from pipeline.config.yaml_file import to_yaml
from pipeline.core.errors import MESSAGE_MARK, InputError
from pipeline.report.real_data import describe_advice
from pipeline.report.tasks import AnalysisInputs, MethodDescription, PublishTask, ReportTask
from pipeline.report.verdicts_file import StudyVerdict, Verdicts
from pipeline.steps import analysis_figures, publish, report
from pipeline.storage.files import read_typed, remove, write_json
from pipeline.storage.paths import REPORTS, RESULTS, VERDICTS

MARK = "# Written by `stressfit advise`, which replaces this file while this line is here.\n"
NAME, STUDY = "data", "data_mimic"
WORK = RESULTS / "advice"


class AdviceFolder:
    def __init__(self, path: Path) -> None:
        self.path, self.page = path, path / REPORTS / "report.html"
        config = path / "config" / "config.yaml"
        is_ours = config.is_file() and config.read_bytes().startswith(MARK.encode())
        if not is_ours and (config.exists() or (path / "Snakefile").exists()):
            raise InputError(f"{path} holds a project of your own. Choose another folder with --output.")

    def _write_project(self, config: dict[str, Any], analysis: dict[str, Any], methods: Sequence[Candidate]) -> str:
        """Returns the text of its config."""
        entries = [{"method": c.analysis.method.name, "label": c.label, **c.analysis.options} for c in methods]
        text = MARK + to_yaml(config | {"analyses": {NAME: analysis | {"methods": entries}}})
        files = {"config/config.yaml": text.encode()}
        for name, content in starter_files().items():
            if name not in files and not name.startswith("data/") and not (self.path / name).exists():
                files[name] = content
        write_files(self.path, files)
        return text

    def report(self, config: dict[str, Any], analysis: dict[str, Any], advice: Advice) -> None:
        """Draw and write the report in this process, with the steps that the workflow would run."""
        stored, title = describe_advice(advice), analysis["title"]
        text = self._write_project(config, analysis, advice.candidates)
        fits, figures, built = WORK / "fits.json", WORK / "figures", WORK / "report"
        methods = [MethodDescription(**candidate.analysis.description()) for candidate in advice.candidates]
        inputs = AnalysisInputs(title, None, analysis["file"], str(fits), str(figures), None, methods)
        task = ReportTask(
            title=f"Advice on {title}",
            seed=config["seed"],
            band="bradley",
            version=__version__,
            config_text=text,
            config_flag=None,
            overrides=[],
            studies={},
            analyses={NAME: inputs},
        )
        with chdir(self.path):
            write_json(fits, stored)
            analysis_figures.run(AnalysisFiguresTask(str(fits), "pdf"), figures)
            report.run(task, built)
            write_json(built / VERDICTS, Verdicts({STUDY: _as_study(title, advice)}))
            stamp = RESULTS / "published" / "advice"
            publish.run(PublishTask(str(built), {f"analyses/{NAME}": str(figures)}, {}, str(stamp)))
            remove(figures)

    def compare_tests(
        self, config: dict[str, Any], analysis: dict[str, Any], tests: Sequence[Candidate], cores: int
    ) -> list[str]:
        """Run the study of the tests' size and power in the workflow, and return its verdict."""
        self._write_project(config, analysis | {"family": "lack_of_fit"}, [Candidate.of("ols"), *tests])
        print(f"Comparing the tests of fit on {config['replications']:,} data sets …", file=sys.stderr)
        environment = dict(os.environ)
        if any(test.analysis.method.own for test in tests):  # they are in the folder that the command was typed in
            environment["PYTHONPATH"] = os.pathsep.join(filter(None, [os.getenv("PYTHONPATH"), str(Path.cwd())]))
        command = [sys.executable, "-P", "-m", "snakemake", "--cores", str(cores)]
        run = subprocess.run(command, cwd=self.path, env=environment, capture_output=True, text=True)
        if run.returncode:
            said = [line for line in run.stderr.splitlines() if line.startswith(MESSAGE_MARK)]
            message = " ".join(line.removeprefix(MESSAGE_MARK) for line in said)
            raise InputError(message or f"The run in {self.path} failed:\n{run.stderr[-2000:]}")
        study = read_typed(self.path / REPORTS / VERDICTS, Verdicts).studies[STUDY]
        return [*study.verdict, f"Assumed: {study.assumed}"]


def _as_study(title: str, advice: Advice) -> StudyVerdict:
    """The advice where a program finds it after a run of the workflow."""
    verdict = advice.verdict
    return StudyVerdict(
        title=f"Data like these: {title}",
        recommended=verdict.recommended,
        headline=verdict.headline,
        tied=verdict.tied,
        set_aside={score.label: score.objection for score in verdict.scores if score.objection},
        skipped=[],
        cost="",
        validity="Yes" if verdict.trusted else "No",
        exception="",
        recommended_test=None,
        warnings=[],
        verdict=verdict.lines,
        assumed=verdict.assumed,
    )
