"""One scenario close up: a damaged data set, the zip plot, and the distribution of the estimates."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pipeline.core.sample import Array
from pipeline.evaluation.close_up import CloseUp, Replicates
from pipeline.evaluation.conditions import name_scenario
from pipeline.evaluation.findings import Findings
from pipeline.evaluation.wording import percent, sentences
from pipeline.report.figures import scales
from pipeline.report.figures.lattice import Frame, Lattice, Panel, segments
from pipeline.report.figures.one_data_set import draw_data_set
from pipeline.report.figures.saving import Drawing
from pipeline.report.figures.sheet import Pen
from pipeline.report.figures.style import FAINT, INK, Look, shorten, tint
from pipeline.report.words import term_name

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


def _draw_zip(frame: Frame, intervals: _Intervals, colour: str) -> None:
    count = len(intervals.low)
    centile = 100 * (np.arange(count) + 0.5) / count
    covers = (intervals.low <= 0) & (intervals.high >= 0)
    for rows, shade in ((covers, COVERING), (~covers, colour)):
        pen = Pen(shade, min(max(0.3, 110 / count), 4))
        frame.line(segments(intervals.low[rows], intervals.high[rows]), segments(centile[rows], centile[rows]), pen)


def _draw_targets(frame: Frame, alpha: float) -> None:
    frame.line(0, (0, 100), Pen(INK, 0.6))
    frame.line((frame.panel.x.start, frame.panel.x.end), 100 * (1 - alpha), Pen(INK, 0.6, dashed=True))


def _zip_plot(study: Findings, close_up: CloseUp, looks: Sequence[Look]) -> Iterator[Drawing]:
    intervals = {replicates.method: _Intervals.of(replicates) for replicates in close_up.methods}
    intervals = {m: own for m, own in intervals.items() if len(own.low)}
    if not intervals:
        return
    limits = {m: _limits([own.low, own.high]) for m, own in intervals.items()}
    widths = [high - low for low, high in limits.values()]
    shared = bool(max(widths) < SHARED_SCALE * min(widths))
    across = {m: scales.linear(low, high, most_ticks=3) for m, (low, high) in limits.items()}
    if shared:
        lows, highs = zip(*limits.values(), strict=True)
        across = dict.fromkeys(limits, scales.linear(min(lows), max(highs), most_ticks=3))
    centiles, panels = replace(scales.linear(0, 100), grid=False), []
    for m in intervals:
        coverage = study.outcomes[close_up.scenario].get(m, close_up.term, "coverage").value
        panels.append(Panel(across[m], centiles, f"{shorten(looks[m].label, 20)}\ncovers {percent(coverage)}"))
    lattice = Lattice(
        panels,
        panel_height=1.6,
        most_columns=5 if len(panels) in (5, 9, 10) or len(panels) > 12 else 4,
        x_label=f"Interval for {term_name(study, close_up.term)}, less the true value",
        y_label="Centile of |error| / half-width",
    )
    for frame, (m, own) in zip(lattice.frames, intervals.items(), strict=True):
        _draw_zip(frame, own, looks[m].colour)
    for frame in lattice.frames:
        _draw_targets(frame, study.alpha)
    parts = [
        f"Each line is one replicate's {percent(1 - study.alpha)} interval{_which(study, close_up)}, the most "
        "surprising at the top. Coloured ones miss the truth; they should begin at the dashed line."
    ]
    if not shared:
        parts.append("Each panel has its own scale.")
    yield Drawing("zip", lattice.sheet.figure(), "Zip plot", sentences(*parts, _taken_from(study, close_up)))


def _draw_letter_values(frame: Frame, row: int, sample: Array, colour: str) -> None:
    """A letter-value plot (Hofmann, Wickham and Kafadar 2017), with 8 to 16 values left beyond its boxes."""
    depth = max(int(math.log2(len(sample))) - 3, 1)
    for level in range(depth, 0, -1):
        tail, half_height = 0.5 ** (level + 1), 0.4 * 0.6 ** (level - 1)
        shade = tint(colour, 1 - 0.7 * (level - 1) / depth)
        frame.box(np.quantile(sample, [tail, 1 - tail]).tolist(), (row - half_height, row + half_height), shade)
    frame.line(np.median(sample), (row - 0.4, row + 0.4), Pen("white", 1.2))
    low, high = np.quantile(sample, [0.5 ** (depth + 1), 1 - 0.5 ** (depth + 1)])
    beyond = sample[((sample < low) | (sample > high)) & (frame.panel.x.pinned(sample) == sample)]
    frame.line(beyond, row, Pen(FAINT, 0, marker="o", marker_size=2.2, hollow=True))


def _distribution(study: Findings, close_up: CloseUp, looks: Sequence[Look]) -> Drawing:
    samples = [np.array(replicates.error) for replicates in close_up.methods]
    own_looks = [looks[replicates.method] for replicates in close_up.methods]
    parts = [
        f"The estimates{_which(study, close_up)}. "
        "The widest box holds the middle half, and each further pair half of the rest."
    ]
    low, high = _limits(samples)
    scale = scales.linear(low, high, most_ticks=8)
    quartile_ranges = [np.ptp(np.quantile(sample, [0.25, 0.75])) for sample in samples]
    narrowest = min((width for width in quartile_ranges if width > 0), default=math.inf)
    if high - low > 60 * narrowest:
        scale = scales.signed_logarithmic(low, high, near=10 ** math.ceil(math.log10(narrowest)))
        parts.append("The scale is linear near 0 and logarithmic beyond.")
    errors = np.concatenate(samples)
    if outside := int(((errors < low) | (errors > high)).sum()):
        parts.append(f"Off the scale: {outside:,} of {len(errors):,}.")

    panel = Panel(scale.marked(0), scales.rows([look.label for look in own_looks]))
    x_label = f"Estimate of {term_name(study, close_up.term)}, less the true value"
    lattice = Lattice([panel], 0.1 + 0.36 * len(samples), x_label=x_label)
    for row, (sample, look) in enumerate(zip(samples, own_looks, strict=True)):
        _draw_letter_values(lattice.frames[0], row, sample, look.colour)
    caption = sentences(*parts, _taken_from(study, close_up))
    return Drawing("estimates", lattice.sheet.figure(), "Distribution of the estimates", caption)


def close_up_figures(study: Findings, close_up: CloseUp, looks: Sequence[Look]) -> Iterator[Drawing]:
    if close_up.picture:
        yield draw_data_set(close_up.picture, _which(study, close_up))
    if close_up.methods:
        yield from _zip_plot(study, close_up, looks)
        yield _distribution(study, close_up, looks)
