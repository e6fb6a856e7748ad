"""All the detailed sentences about a study, in order."""

from pipeline.evaluation.findings import Findings
from pipeline.evaluation.verdicts import cautions, trust
from pipeline.evaluation.verdicts.phrases import Line
from pipeline.evaluation.verdicts.winners import winners


def verdict(study: Findings) -> list[Line]:
    return [
        *winners(study, by_power=False),
        *cautions.benchmarks(study),
        *cautions.wild_estimates(study),
        *trust.intervals(study),
        *trust.f_tests(study),
        *trust.sizes(study),
        *winners(study, by_power=True),
        *cautions.unknown_size(study),
        *cautions.failures(study),
        *cautions.absent_categories(study),
        *cautions.precision(study),
    ]
