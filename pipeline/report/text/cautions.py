"""What limits a study's answer: wild estimates, failed fits, and too few replicates."""

from collections import Counter
from collections.abc import Iterator

from pipeline.core.wording import listed, percent, sentences, span
from pipeline.evaluation.decision.findings import Findings
from pipeline.report.text.phrases import Line, in_scenarios


def wild_estimates(study: Findings) -> Iterator[Line]:
    flagged = {i: outcome.summary for i, outcome in enumerate(study.outcomes) if outcome.summary.wild}
    if not flagged:
        return
    methods = sorted({m for summary in flagged.values() for m in summary.wild})
    where = in_scenarios(study, list(flagged), range(len(study.outcomes)))
    instead = study.error_name(next(iter(flagged.values())).ranked_by)
    yield Line(
        "warning",
        "Wild estimates",
        f"1% of the replicates carry over half the mean squared error of {study.names(methods)}{where}. "
        f"That mean says little, so there the ranking is by the {instead}.",
    )


def benchmarks(study: Findings) -> Iterator[Line]:
    if methods := [m for m in range(len(study.labels)) if study.is_benchmark(m)]:
        yield Line("note", "Benchmark", f"Fitted to the undamaged data, and so not ranked: {study.names(methods)}.")


def unknown_size(study: Findings) -> Iterator[Line]:
    if not study.tests or study.nulls:
        return
    text = (
        "Every scenario has a departure, so no test is ranked by power. Add a scenario in which the fitted model is "
        "true."
    )
    if study.states_nulls:
        text = (
            f"The null hypothesis of {study.names(study.tests)} is false in every scenario, so there is no ranking by "
            "power. Add a scenario in which it is true."
        )
    yield Line("warning", "Size unknown", text)


def failures(study: Findings) -> Iterator[Line]:
    replicates = sum(outcome.summary.replicates for outcome in study.outcomes)
    parts = []
    for m, label in enumerate(study.labels):
        counts: Counter[str] = Counter()
        for outcome in study.outcomes:
            counts.update({entry.status: entry.count for entry in outcome.failures(m)})
        if not counts:
            continue
        detail = ", ".join(counts)
        if len(study.outcomes) > 1:
            detail += f"; up to {percent(max(outcome.failure_rate(m) for outcome in study.outcomes))} in one scenario"
        parts.append(f"{label} on {percent(counts.total() / replicates)} of the replicates ({detail})")
    if not parts:
        yield Line("note", "Failures", f"None in {replicates * len(study.labels):,} fits.")
        return
    dropped_for = "all methods" if study.outline.rules.drop_for_all else "that method only"
    yield Line("warning", "Failures", f"{', '.join(parts)}. A failed replicate is dropped for {dropped_for}.")


def absent_categories(study: Findings) -> Iterator[Line]:
    shares = [outcome.summary.damage.get("share_absent_category", 0.0) for outcome in study.outcomes]
    if lacking := [i for i, share in enumerate(shares) if share > 0]:
        yield Line(
            "warning",
            "Absent categories",
            f"A category does not occur in {span([shares[i] for i in lacking], percent)} of the replicates"
            f"{in_scenarios(study, lacking, range(len(shares)))}. A fit that needs it is counted as a failure.",
        )


def precision(study: Findings) -> Iterator[Line]:
    wanted = study.outline.precision
    if wanted is None:
        return
    summaries = [outcome.summary for outcome in study.outcomes]
    everything = range(len(summaries))
    counts = span([summary.replicates for summary in summaries], "{:,.0f}".format)
    parts = [f"The pilot chose {counts} replicates per scenario."]
    if capped := [i for i in everything if summaries[i].capped]:
        parts.append(f"The cap of {wanted.cap:,} was hit{in_scenarios(study, capped, everything)}.")
    short = [i for i in everything if summaries[i].missed]
    if not short:
        yield Line("note", "Precision", sentences(*parts, "Every target was met."))
        return
    misses = []
    for name, target in wanted.targets.items():
        if worst := max(summary.missed.get(name, 0) for summary in summaries):
            misses.append(f"{name} up to {worst:.2g} for a target of {target:g}")
    parts.append(f"A Monte Carlo error is above its target{in_scenarios(study, short, everything)}: {listed(misses)}.")
    yield Line("warning", "Precision", sentences(*parts))
