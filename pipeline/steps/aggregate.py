"""Turns a study's per-replicate records into its summary, one scenario at a time."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from pipeline.evaluation.close_up.choice import MOST_REPLICATES, close_up, disagreement
from pipeline.evaluation.close_up.contents import CloseUp
from pipeline.evaluation.close_up.damage import struck_rows
from pipeline.evaluation.decision.findings import main_terms
from pipeline.evaluation.measures.precision import Decision, missed
from pipeline.evaluation.measures.tally import summarise
from pipeline.evaluation.outline import EvaluationTask, Outline
from pipeline.simulation.written import written_otherwise
from pipeline.storage.files import read_typed
from pipeline.storage.studies import StoredStudy
from pipeline.storage.summaries import Checked, writing_summary
from pipeline.storage.tasks import CrosscheckResult


def run(task: EvaluationTask, output: Path) -> None:
    decision = Decision(task.outline.counts, capped=[])
    if task.pilot:
        decision = read_typed(Path(task.pilot), Decision)
    outline = replace(task.outline, counts=decision.counts)
    stored, focus, disagreements = StoredStudy(outline), main_terms(outline)[0], []
    with writing_summary(output) as writer:
        for cell in outline.cells:
            count = outline.counts[cell.scenario.key]
            chunks = stored.chunks(cell.scenario, count)
            summary = summarise(chunks, outline.rules, outline.estimands_of(cell), cell.truth)
            summary = replace(
                summary,
                struck=struck_rows(cell.scenario, outline.seed, count),
                written=written_otherwise(cell.scenario, outline.seed, summary.true),
            )
            if outline.precision:
                capped = cell.scenario.key in decision.capped
                summary = replace(summary, capped=capped, missed=missed(summary, outline.precision.targets))
            writer.add_scenario(summary)
            disagreements.append(disagreement(summary, focus))
        featured = max(range(len(outline.cells)), key=lambda i: (disagreements[i], i))
        writer.finish(outline, _close_up(outline, stored, featured, focus), _checked(outline, task.crosschecks))


def _close_up(outline: Outline, stored: StoredStudy, at: int, term: str) -> CloseUp:
    scenario = outline.cells[at].scenario
    count = min(outline.counts[scenario.key], MOST_REPLICATES)
    return close_up(outline, at, term, [stored.records(scenario, stem, 0, count) for stem in stored.stems])


def _checked(outline: Outline, paths: Sequence[str]) -> list[Checked]:
    results = [read_typed(Path(path), CrosscheckResult) for path in paths]
    references = {stem: reference for result in results for stem, reference in result.against.items()}
    refits = [refit for result in results for refit in result.checks]
    # A stored shard may hold more replicates and scenarios than the study now uses.
    refits = [refit for refit in refits if refit.replicate < outline.counts.get(refit.scenario, 0)]
    checked = []
    for method in outline.methods:
        if reference := references.get(method.stem):
            own = [refit for refit in refits if refit.stem == method.stem]
            scenarios = len({refit.scenario for refit in own})
            largest = max((refit.difference for refit in own), default=None)
            checked.append(Checked(method.label, reference.against, reference.allowed, len(own), scenarios, largest))
    return checked
