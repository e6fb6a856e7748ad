"""Decides from the pilot how many replicates each scenario gets."""

from pathlib import Path

from pipeline.evaluation.measures.precision import Decision, needed
from pipeline.evaluation.measures.tally import summarise
from pipeline.evaluation.outline import EvaluationTask
from pipeline.storage.files import write_json
from pipeline.storage.studies import StoredStudy


def run(task: EvaluationTask, output: Path) -> None:
    outline, goal = task.outline, task.outline.precision
    assert goal is not None
    stored, decision = StoredStudy(outline), Decision(counts={}, capped=[])
    for cell in outline.cells:
        key, pilot = cell.scenario.key, outline.counts[cell.scenario.key]
        summary = summarise(stored.chunks(cell.scenario, pilot), outline.rules, outline.estimands_of(cell), cell.truth)
        count = needed(summary, goal.targets, pilot)
        decision.counts[key] = int(min(count, goal.cap))
        if count > goal.cap:
            decision.capped.append(key)
    write_json(output, decision)
