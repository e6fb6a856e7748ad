"""One scenario close up: a damaged data set, the zip plot, and the distribution of the estimates."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import seaborn as sns
from matplotlib.axes import Axes

from pipeline.core.sample import Array
from pipeline.core.wording import percent, sentences
from pipeline.evaluation.close_up.contents import CloseUp, Replicates
from pipeline.evaluation.conditions import name_scenario
from pipeline.evaluation.decision.findings import Findings
from pipeline.report.figures import ticks
from pipeline.report.figures.one_data_set import draw_data_set
from pipeline.report.figures.panels import label_axes, new_figure, panels
from pipeline.report.figures.saving import Drawing
from pipeline.report.figures.style import FAINT, INK, Look, shorten
from pipeline.report.text.words import term_name

COVERING = "#B9C2CB"
SHARED_SCALE = 5
"""The panels of a zip plot share a scale unless one needs this many times the width of another."""


def _which(study: Findings, close_up: CloseUp) -> str:
    """The scenario, in brackets and with a leading space, if the study has several."""
    if len(study.outcomes) == 1:
        return ""
    scenario = name_scenario(study.outcomes[close_up.scenario].levels)
    if len(study.estimators) > 1 or len(study.tests) > 1:
        return f" ({scenario}, where the methods differ most)"
    return f" ({scenario})"


def _taken_from(study: Findings, close_up: CloseUp) -> str:
    if close_up.count < study.outcomes[close_up.scenario].summary.replicates:
        return f"Drawn from the first {close_up.count:,} replicates."
    return ""


def _limits(samples: Sequence[np.ndarray]) -> tuple[float, float]:
    """A range with 0 and nearly all of every sample, which a few wild values cannot stretch."""
    ends = [0.0]
    for sample in samples:
        values = sample[np.isfinite(sample)]
        if len(values):
            lower, upper = np.quantile(values, [0.25, 0.75])
            ends += [max(values.min(), lower - 3 * (upper - lower)), min(values.max(), upper + 3 * (upper - lower))]
    margin = 0.04 * (max(ends) - min(ends)) or 1
    return min(ends) - margin, max(ends) + margin


@dataclass(frozen=True)
class _Intervals:
    """One method's intervals less the truth, in the order of how near they come to missing it."""

    low: np.ndarray
    high: np.ndarray

    @classmethod
    def of(cls, replicates: Replicates) -> "_Intervals":
        table = np.array([replicates.error, replicates.below, replicates.above])
        error, below, above = table[:, table[1] + table[2] > 0]
        towards_truth = np.where(error > 0, below, above)
        with np.errstate(divide="ignore", invalid="ignore"):
            order = np.argsort(np.abs(error) / np.maximum(towards_truth, 0), kind="stable")
        return cls((error - below)[order], (error + above)[order])


def _draw_zip(axes: Axes, intervals: _Intervals, colour: str, alpha: float) -> None:
    count = len(intervals.low)
    centile = 100 * (np.arange(count) + 0.5) / count
    covers = (intervals.low <= 0) & (intervals.high >= 0)
    # One line that NaN breaks after each interval is far quicker to save than thousands of lines.
    ends = np.column_stack([intervals.low, intervals.high, np.full(count, np.nan)]).clip(*axes.get_xlim())
    for rows, shade in ((covers, COVERING), (~covers, colour)):
        axes.plot(ends[rows].ravel(), centile[rows].repeat(3), color=shade, linewidth=min(max(0.3, 110 / count), 4))
    axes.axvline(0, color=INK, linewidth=0.6)
    axes.axhline(100 * (1 - alpha), color=INK, linewidth=0.6, linestyle="--")


def _zip_plot(study: Findings, close_up: CloseUp, looks: Sequence[Look]) -> Iterator[Drawing]:
    intervals = {replicates.method: _Intervals.of(replicates) for replicates in close_up.methods}
    intervals = {m: own for m, own in intervals.items() if len(own.low)}
    if not intervals:
        return
    limits = {m: _limits([own.low, own.high]) for m, own in intervals.items()}
    widths = [high - low for low, high in limits.values()]
    shared = bool(max(widths) < SHARED_SCALE * min(widths))
    if shared:
        lows, highs = zip(*limits.values(), strict=True)
        limits = dict.fromkeys(limits, (min(lows), max(highs)))
    most_columns = 5 if len(intervals) in (5, 9, 10) or len(intervals) > 12 else 4
    figure, all_axes = panels(len(intervals), most_columns, 2.1 if shared else 2.3, 0.45, sharex=shared, sharey=True)
    for axes, (m, own) in zip(all_axes, intervals.items(), strict=True):
        coverage = study.outcomes[close_up.scenario].get(m, close_up.term, "coverage").value
        axes.set(title=f"{shorten(looks[m].label, 20)}\ncovers {percent(coverage)}", xlim=limits[m], ylim=(0, 100))
        axes.grid(False)
        ticks.linear(axes.xaxis, most_ticks=3)
        _draw_zip(axes, own, looks[m].colour, study.alpha)
    ticks.linear(all_axes[0].yaxis)
    x_label = f"Interval for {term_name(study, close_up.term)}, less the true value"
    label_axes(figure, x_label, "Centile of |error| / half-width")
    parts = [
        f"Each line is one replicate's {percent(1 - study.alpha)} interval{_which(study, close_up)}, the most "
        "surprising at the top. Coloured ones miss the truth; they should begin at the dashed line."
    ]
    if not shared:
        parts.append("Each panel has its own scale.")
    yield Drawing("zip", figure, "Zip plot", sentences(*parts, _taken_from(study, close_up)))


def _draw_letter_values(axes: Axes, samples: Sequence[Array], looks: Sequence[Look]) -> None:
    """A letter-value plot (Hofmann, Wickham and Kafadar 2017), with 8 to 16 values left beyond its boxes."""
    rows = np.repeat(range(len(samples)), [len(sample) for sample in samples])
    sns.boxenplot(
        x=np.concatenate(samples),
        y=rows,
        hue=rows,
        orient="y",
        palette=[look.colour for look in looks],
        saturation=1,
        linewidth=0,
        line_kws={"color": "white", "linewidth": 1.2},
        flier_kws={"s": 5, "facecolor": "white", "edgecolor": FAINT, "linewidth": 0.8},
        legend=False,
        ax=axes,
    )
    axes.set_yticks(range(len(looks)), [look.label for look in looks])
    axes.axvline(0, color=FAINT, linewidth=0.7, zorder=1.5)


def _distribution(study: Findings, close_up: CloseUp, looks: Sequence[Look]) -> Drawing:
    samples = [np.array(replicates.error) for replicates in close_up.methods]
    own_looks = [looks[replicates.method] for replicates in close_up.methods]
    parts = [
        f"The estimates{_which(study, close_up)}. "
        "The widest box holds the middle half, and each further pair half of the rest."
    ]
    low, high = _limits(samples)
    figure, axes = new_figure(0.7 + 0.36 * len(samples))
    axes.set_xlim(low, high)
    _draw_letter_values(axes, samples, own_looks)
    label_axes(figure, f"Estimate of {term_name(study, close_up.term)}, less the true value")
    ticks.linear(axes.xaxis, most_ticks=8)
    quartile_ranges = [np.ptp(np.quantile(sample, [0.25, 0.75])) for sample in samples]
    narrowest = min((width for width in quartile_ranges if width > 0), default=math.inf)
    if high - low > 60 * narrowest:
        ticks.signed_logarithmic(axes.xaxis, near=10 ** math.ceil(math.log10(narrowest)))
        parts.append("The scale is linear near 0 and logarithmic beyond.")
    errors = np.concatenate(samples)
    if outside := int(((errors < low) | (errors > high)).sum()):
        parts.append(f"Off the scale: {outside:,} of {len(errors):,}.")
    caption = sentences(*parts, _taken_from(study, close_up))
    return Drawing("estimates", figure, "Distribution of the estimates", caption)


def close_up_figures(study: Findings, close_up: CloseUp, looks: Sequence[Look]) -> Iterator[Drawing]:
    if close_up.picture:
        yield draw_data_set(close_up.picture, _which(study, close_up))
    if close_up.methods:
        yield from _zip_plot(study, close_up, looks)
        yield _distribution(study, close_up, looks)
