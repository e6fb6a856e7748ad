"""Puts the report together: one HTML file that needs no network, its tables, and its verdicts as JSON."""

from pathlib import Path

from jinja2 import Environment, FunctionLoader, StrictUndefined

from pipeline.core.code.job_code import package_text
from pipeline.report.analysis_section import analysis_section
from pipeline.report.provenance import provenance
from pipeline.report.study_section import StudySection, study_section
from pipeline.report.tables.table import FAILS
from pipeline.report.tasks import ReportTask
from pipeline.report.verdicts_file import StudyVerdict, Verdicts
from pipeline.storage.files import versioned
from pipeline.storage.paths import VERDICTS


def _verdict(study: StudySection) -> StudyVerdict:
    main = study.answers[0]
    advice = main.recommendation
    scores = advice.scores if advice else []
    tests = [answer.gist.method for answer in study.answers if answer.recommendation and answer.recommendation.of_tests]
    return StudyVerdict(
        title=study.title,
        recommended=advice.label if advice else None,
        headline=main.headline,
        tied=main.gist.tied,
        set_aside={score.label: score.set_aside.value for score in scores if score.set_aside},
        skipped=[reason.value for reason in advice.skipped] if advice else [],
        cost=main.gist.cost,
        validity=main.gist.validity,
        exception=main.gist.exception,
        recommended_test=tests[0] if tests else None,
        warnings=study.warnings,
        verdict=[line.lead + line.rest for line in study.verdict],
        assumed=study.assumed,
        remarks=study.remarks,
    )


def build(task: ReportTask, folder: Path) -> None:
    tables = folder / "tables"
    analyses = [analysis_section(name, given, tables / "analyses") for name, given in task.analyses.items()]
    mimicked = {analysis.mimic: analysis for analysis in analyses if analysis.mimic}
    studies = [study_section(name, task, mimicked.get(name), tables) for name in task.studies]
    environment = Environment(
        loader=FunctionLoader(lambda name: package_text(f"report/templates/{name}")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template("report.html").render(
        task=task,
        studies=studies,
        analyses=analyses,
        mimics={study.name: study for study in studies if study.name in mimicked},
        provenance=provenance(task, studies),
        fails=FAILS,
    )
    (folder / "report.html").write_text(page, encoding="utf-8")
    verdicts = Verdicts({study.name: _verdict(study) for study in studies})
    (folder / VERDICTS).write_text(versioned(verdicts), encoding="utf-8")
