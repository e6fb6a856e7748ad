"""One scenario close up: a damaged data set, the zip plot, and the distribution of the estimates."""

import math
from collections.abc import Iterator, Sequence

import msgspec
import numpy as np
import seaborn as sns

from pipeline.core.results import usable
from pipeline.evaluation.conditions import name_scenario
from pipeline.evaluation.findings import Findings
from pipeline.evaluation.judging import Outcome
from pipeline.evaluation.outline import Outline
from pipeline.evaluation.records import Records
from pipeline.evaluation.verdicts import percent
from pipeline.numerics.tails import t_p_value, t_quantile
from pipeline.report.figures.one_data_set import draw_data_set
from pipeline.report.figures.saving import Drawing
from pipeline.report.figures.style import FAINT, INK, Look, new_figure, panels, shorten
from pipeline.report.words import TERMS
from pipeline.simulation.picture import picture_of
from pipeline.simulation.scenario import Scenario
from pipeline.simulation.simulator import Simulator
from pipeline.storage.studies import StoredStudy

MOST_REPLICATES, MOST_ROWS = 1000, 1500


def featured(study: Findings) -> int:
    """The scenario in which the methods differ most."""

    def spread(outcome: Outcome) -> float:
        errors = [outcome.get(m, study.focus, "median_abs_error").value for m in outcome.facts["estimators"]]
        errors = [error for error in errors if error > 0]
        powers = [outcome.get(m, "all", "rejection").value for m in outcome.facts["tests"]] * outcome.facts["departs"]
        return max(errors, default=1) / min(errors, default=1) + (float(np.nanstd(powers)) if powers else 0)

    return max(range(len(study.outcomes)), key=lambda i: (spread(study.outcomes[i]), i))


def _which(study: Findings, at: int) -> str:
    return f" ({name_scenario(study.outcomes[at].levels)}, where the methods differ most)" * (len(study.outcomes) > 1)


def damaged_data(study: Findings, at: int) -> Iterator[Drawing]:
    scenario = msgspec.convert(study.index["cells"][at]["scenario"], Scenario)
    if picture := picture_of(Simulator(scenario, study.index["seed"]).draw(0, 1), scenario.terms[1]):
        yield draw_data_set(picture, _which(study, at))


def _limits(samples: Sequence[np.ndarray]) -> tuple[float, float]:
    """A range with nearly all of every sample, which a few wild values cannot stretch."""
    ends = []
    for values in samples:
        lower, upper = np.quantile(values, [0.25, 0.75])
        ends += [max(values.min(), lower - 3 * (upper - lower)), min(values.max(), upper + 3 * (upper - lower))]
    low, high = min(*ends, 0), max(*ends, 0)
    margin = 0.04 * (high - low) or 1
    return low - margin, high + margin


def _zip_plot(
    study: Findings, at: int, records: dict[int, Records], looks: Sequence[Look], j: int
) -> Iterator[Drawing]:
    records = {m: own.take(own.se[:, j] > 0) for m, own in records.items() if (own.se[:, j] > 0).any()}
    if not records:
        return
    errors = {m: own.coef[:, j] - own.true[:, j] for m, own in records.items()}
    halves = {m: own.se[:, j] * t_quantile(own.df[:, j], study.alpha) for m, own in records.items()}
    limits = {m: _limits([errors[m] - halves[m], errors[m] + halves[m]]) for m in records}
    widths = [high - low for low, high in limits.values()]
    shared = bool(max(widths) < 5 * min(widths))
    figure, all_axes = panels(
        len(records), 5 if len(records) in (5, 9, 10) or len(records) > 12 else 4, 2.0, sharex=shared, sharey=True
    )
    for axes, (m, own) in zip(all_axes, records.items(), strict=True):
        order = np.argsort(-t_p_value(errors[m] / own.se[:, j], own.df[:, j]), kind="stable")
        error, half = errors[m][order], halves[m][order]
        colours = np.where(np.abs(error) <= half, "#B9C2CB", looks[m].colour)
        axes.hlines(
            100 * (np.arange(len(order)) + 0.5) / len(order),
            error - half,
            error + half,
            colors=list(colours),
            linewidth=max(0.3, 110 / len(order)),
        )
        axes.axvline(0, color=INK, linewidth=0.6)
        axes.axhline(100 * (1 - study.alpha), color=INK, linewidth=0.6, linestyle="--")
        covered = study.outcomes[at].get(m, study.focus, "coverage").value
        span = (
            (min(low for low, _ in limits.values()), max(high for _, high in limits.values())) if shared else limits[m]
        )
        axes.set(xlim=span, ylim=(0, 100), title=f"{shorten(looks[m].label, 20)}\ncovers {percent(covered)}")
        axes.locator_params(axis="x", nbins=4)
        axes.grid(visible=False)
    figure.supxlabel(f"Interval for {TERMS[study.focus]}, less the true value")
    figure.supylabel("Centile of |error| / SE")
    caption = (
        f"Each line is one replicate's {percent(1 - study.alpha)} interval{_which(study, at)}, the most surprising at"
        " the top. Coloured ones miss the truth; they should begin at the dashed"
        f" line.{' Each panel has its own scale.' * (not shared)}"
    )
    yield Drawing("zip", figure, "Zip plot", caption)


def _distribution(study: Findings, at: int, records: dict[int, Records], looks: Sequence[Look], j: int) -> Drawing:
    errors = {m: own.coef[:, j] - own.true[:, j] for m, own in records.items()}
    low, high = _limits(list(errors.values()))
    spreads = [
        spread for values in errors.values() if (spread := float(np.subtract(*np.quantile(values, [0.75, 0.25])))) > 0
    ]
    figure, ((axes,),) = new_figure(1, 1, 0.8 + 0.36 * len(errors))
    rows = np.concatenate([np.full(len(values), row) for row, values in enumerate(errors.values())])
    sns.boxenplot(
        x=np.concatenate(list(errors.values())),
        y=rows,
        hue=rows,
        palette=[looks[m].colour if looks[m].colour != INK else "#555555" for m in errors],
        orient="y",
        legend=False,
        saturation=1,
        linewidth=0.4,
        linecolor="white",
        line_kws={"linewidth": 1.2},
        flier_kws={"s": 5, "linewidth": 0.5, "edgecolor": FAINT},
        ax=axes,
    )
    stretched = bool(spreads and high - low > 60 * min(spreads))
    if stretched:
        axes.set_xscale("symlog", linthresh=10 ** math.ceil(math.log10(min(spreads))))
        axes.xaxis.set_major_formatter(lambda value, _: f"{value:g}".replace("-", "−"))
    axes.axvline(0, color=INK, linewidth=0.7)
    axes.set(xlim=(low, high), xlabel=f"Estimate of {TERMS[study.focus]}, less the true value", ylabel="")
    axes.set_yticks(range(len(errors)), [looks[m].label for m in errors])
    axes.grid(visible=False)
    outside = sum(int(((values < low) | (values > high)).sum()) for values in errors.values())
    caption = (
        f"The estimates{_which(study, at)}. The widest box holds the middle half, and each further pair half of the"
        " rest."
    )
    caption += (
        " The scale is linear near 0 and logarithmic beyond." * stretched
        + f" Off the scale: {outside:,} of {len(rows):,}." * bool(outside)
    )
    return Drawing("estimates", figure, "Distribution of the estimates", caption)


def replicate_figures(study: Findings, at: int, looks: Sequence[Look]) -> Iterator[Drawing]:
    index, outcome = study.index, study.outcomes[at]
    scenario = msgspec.convert(index["cells"][at]["scenario"], Scenario)
    stored = StoredStudy(msgspec.convert(index, Outline))
    count = min(outcome.facts["replicates"], MOST_REPLICATES)
    read = [stored.records(scenario, stem, 0, count) for stem in stored.stems]
    good = np.array([usable(own.status) for own in read])
    kept = {m: good.all(axis=0) if index["rules"]["drop_for_all"] else good[m] for m in outcome.facts["estimators"]}
    if records := {m: read[m].take(rows) for m, rows in kept.items() if rows.sum() > 1}:
        j, some = (
            scenario.terms.index(study.focus),
            f" Drawn from the first {count:,} replicates." * (count < outcome.facts["replicates"]),
        )
        for drawing in (*_zip_plot(study, at, records, looks, j), _distribution(study, at, records, looks, j)):
            yield drawing._replace(caption=drawing.caption + some)
