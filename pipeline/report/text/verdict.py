"""All the detailed sentences about a study, in order."""

from pipeline.evaluation.decision.findings import Findings
from pipeline.report.text import cautions, trust
from pipeline.report.text.phrases import Line
from pipeline.report.text.winners import winners


def _about_tests(study: Findings) -> list[Line]:
    return [*trust.sizes(study), *winners(study, by_power=True), *cautions.unknown_size(study)]


def verdict(study: Findings) -> list[Line]:
    return [
        *winners(study, by_power=False),
        *cautions.benchmarks(study),
        *cautions.wild_estimates(study),
        *trust.intervals(study),
        *trust.f_tests(study),
        *(line for part in study.by_hypothesis for line in _about_tests(part)),
        *cautions.failures(study),
        *cautions.absent_categories(study),
        *cautions.precision(study),
    ]
