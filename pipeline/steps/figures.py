"""Draws a study's figures from its summary."""

from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path

from pipeline.evaluation.decision.findings import Findings
from pipeline.report.figures.estimators import estimator_figures
from pipeline.report.figures.nested_loop import nested_loops
from pipeline.report.figures.rejections import rejection_figures
from pipeline.report.figures.replicates import close_up_figures
from pipeline.report.figures.saving import Drawing, save_all
from pipeline.report.figures.style import Look, looks_of
from pipeline.report.figures.winner_map import winner_maps
from pipeline.report.tasks import FiguresTask
from pipeline.report.text.targets import null_hypothesis
from pipeline.storage.summaries import read_close_up, read_outline, read_summaries


def run(task: FiguresTask, output: Path) -> None:
    folder = Path(task.summary)
    outline = read_outline(folder)
    study = Findings.of(outline, read_summaries(folder, outline), task.band)
    looks = looks_of([(method.name, method.label) for method in outline.methods])
    drawings = chain(
        winner_maps(study.by_hypothesis[0], looks),
        estimator_figures(study, looks),
        _by_hypothesis(study, looks),
        nested_loops(study, looks),
        close_up_figures(study, read_close_up(folder), looks),
    )
    save_all(drawings, output, task.vector_format)


def _by_hypothesis(study: Findings, looks: Sequence[Look]) -> Iterator[Drawing]:
    """Size and power for the tests of each null hypothesis. The figures of the second are numbered 2, and so on."""
    for number, part in enumerate(study.by_hypothesis, 1):
        for drawing in chain(winner_maps(part, looks) if number > 1 else (), rejection_figures(part, looks)):
            caption = drawing.caption
            if study.states_nulls and drawing.name != "f-test":
                caption += f" It is about the tests of {null_hypothesis(study, part.tests[0])}."
            yield drawing._replace(name=drawing.name if number == 1 else f"{drawing.name}-{number}", caption=caption)
