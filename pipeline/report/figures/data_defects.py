"""Pictures of the real data themselves: each defect that was found, the survival curve, and residuals by group."""

import numpy as np
from matplotlib.axes import Axes

from pipeline.diagnosis.defects import DefectPanel
from pipeline.evaluation.measures.moments import Z95
from pipeline.report.figures.panels import new_figure, panels
from pipeline.report.figures.real_data import RealData, dots
from pipeline.report.figures.row_numbers import number_rows
from pipeline.report.figures.saving import Drawing
from pipeline.report.figures.style import BAND_COLOUR, COLOURS, FAINT, INK, shorten

MOST_NUMBERED = 12
MOST_GROUP_MEANS = 100


def defects(data: RealData) -> Drawing | None:
    found = data.stored.panels
    if not found:
        return None
    figure, all_axes = panels(len(found), 3, 2.3, 0.1)
    for axes, panel in zip(all_axes, found, strict=True):
        axes.set(title=panel.title, xlabel=shorten(panel.x_label, 34), ylabel=shorten(panel.y_label, 34))
        if panel.bars:
            _bars(axes, panel)
        else:
            _points(axes, panel)
    caption = data.caption(*(f"{panel.title}: {panel.caption}" for panel in found))
    return Drawing("defects", figure, "What is wrong with the data", caption)


def _bars(axes: Axes, panel: DefectPanel) -> None:
    bars = axes.barh(range(len(panel.bars)), [count for _, count in panel.bars], height=0.6, color=COLOURS[0])
    axes.set_yticks(range(len(panel.bars)), [shorten(name, 16) for name, _ in panel.bars])
    axes.bar_label(bars, [f"{count:,.0f}" for _, count in panel.bars], size=7, padding=2)
    axes.set_ylim(max(len(panel.bars), 3) - 0.5, -0.5)
    axes.margins(x=0.2)
    axes.locator_params(axis="x", nbins=4, integer=True)
    axes.grid(False)


def _points(axes: Axes, panel: DefectPanel) -> None:
    dots(axes, np.array(panel.x), np.array(panel.y))
    if panel.curve:
        axes.plot(*np.array(panel.curve).T, color=COLOURS[0], linewidth=1.3)
    if panel.marked:
        numbers, x, y = np.array(panel.marked).T
        dots(axes, x, y, COLOURS[1], marker="D", s=16)
        axes.margins(y=0.12)
        worst = np.argsort(-np.abs(y))[:MOST_NUMBERED]
        span = (min(*panel.x, *x), max(*panel.x, *x), float(np.ptp([*panel.y, *y])))
        number_rows(axes, [int(number) for number in numbers[worst]], x[worst], y[worst], span)
    axes.locator_params(nbins=4)


def kaplan_meier(data: RealData) -> Drawing | None:
    if (curve := data.stored.curve) is None:
        return None
    time = np.array([np.nanmin([*data.y, *curve.time]), *curve.time, np.nanmax([*data.y, *curve.time])])
    survival, se = [curve.initial, *curve.survival], [0.0, *curve.se]
    height, half = np.array([*survival, survival[-1]]), Z95 * np.array([*se, se[-1]])
    figure, axes = new_figure(2.9)
    band = np.clip([height - half, height + half], 0, 1)
    axes.fill_between(time, *band, step="post", color=BAND_COLOUR, linewidth=0)
    axes.step(time, height, where="post", color=COLOURS[0], linewidth=1.2)
    limits = data.y[data.censored & ~np.isnan(data.y)]
    ticks = height[np.searchsorted(time, limits, side="right") - 1]
    axes.plot(limits, ticks, "|", color=INK, markersize=5, markeredgewidth=0.6)
    axes.set(ylim=(0, 1.03), xlabel=data.response, ylabel="Share beyond this value")
    caption = (
        "The response's survival curve, with Greenwood's pointwise 95% band. Ticks mark the rows that are censored on "
        f"the {data.stored.side}."
    )
    return Drawing("kaplan-meier", figure, "Kaplan–Meier curve", caption)


def grouped_residuals(data: RealData) -> Drawing | None:
    if (stored := data.stored.residuals) is None:
        return None
    along, residual, group = np.array(stored.x or stored.fitted), np.array(stored.residual), np.array(stored.group)
    groups = sorted((group == label for label in np.unique(group)), key=lambda rows: along[rows].mean())
    figure, axes = new_figure(2.9)
    for parity, marker in enumerate("os"):
        if groups[parity::2]:
            rows = np.any(groups[parity::2], axis=0)
            dots(axes, along[rows], residual[rows], COLOURS[parity], marker=marker)
    caption = ["Residuals by default group of near replicates, in alternating colours."]
    if len(groups) <= MOST_GROUP_MEANS:
        pad = np.ptp(along) / 150
        bars = [(residual[rows].mean(), along[rows].min() - pad, along[rows].max() + pad) for rows in groups]
        axes.hlines(*np.array(bars).T, color=INK, linewidth=1.3)
        caption.append("A black bar is a group's mean.")
    axes.axhline(0, color=FAINT, linewidth=0.7)
    axes.set(xlabel=data.covariate(0) if stored.x else "Fitted value", ylabel="Least-squares residual")
    return Drawing("residuals", figure, "Residuals by group", data.caption(*caption))
