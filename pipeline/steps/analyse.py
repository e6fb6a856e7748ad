"""Diagnoses the real data, and fits every method of an analysis to them."""

from pathlib import Path

from pipeline.advice import departures
from pipeline.advice.assumptions import assumptions
from pipeline.advice.candidates import Candidate, may_be_events
from pipeline.advice.decision import Question, decide
from pipeline.advice.learning import learn_world
from pipeline.advice.settings import for_design
from pipeline.advice.subject import data_of
from pipeline.advice.tasks import AnalyseTask
from pipeline.core.results import Status
from pipeline.diagnosis.diagnose import diagnose
from pipeline.report.real_data import describe_analysis, fit_and_describe
from pipeline.storage.files import write_json


def run(task: AnalyseTask, output: Path) -> None:
    design = task.data.design()
    candidates = [for_design(design, method, task.prevalence) for method in task.methods]
    data = data_of(design, may_be_events(candidate.analysis.method for candidate in candidates))
    diagnosis = diagnose(data)
    fits = [fit_and_describe(design, candidate, task.alpha, candidates) for candidate in candidates]
    usable = {fit.label for fit in fits if not Status[fit.status].failed}

    def fits_real_data(candidate: Candidate) -> bool:
        return candidate.label in usable

    verdict, assumed = None, None
    if task.is_mimicked and task.compares_tests:
        assumed = departures.ASSUMED
    elif task.is_mimicked:
        assumed = assumptions(learn_world(data, diagnosis, task.prevalence), diagnosis)
    estimators = [candidate for candidate in candidates if candidate.estimates(data.response.kind)]
    if task.advice is not None and estimators:
        asked = task.advice
        question = Question(asked.replications, asked.seed, task.alpha, tuple(asked.estimands), None, task.prevalence)
        verdict = decide(data, diagnosis, estimators, question, fits_real_data)
    write_json(output, describe_analysis(design, data, diagnosis, fits, task.alpha, verdict, assumed))
