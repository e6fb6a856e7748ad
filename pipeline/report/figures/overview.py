"""Every scenario in one picture: the map of winners, and the nested-loop plot."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
import seaborn as sns
from matplotlib.colors import ListedColormap, to_rgb

from pipeline.evaluation.conditions import show
from pipeline.evaluation.findings import Findings
from pipeline.evaluation.judging import Standing
from pipeline.report.figures.facets import defect_of
from pipeline.report.figures.saving import Drawing
from pipeline.report.figures.style import FAINT, INK, Look, add_legend, log_axis, new_figure, shorten
from pipeline.report.words import factor_name

WORDED_COLUMNS, WORDED_ROWS, MOST_TICKS = 6, 24, 40


def _arrange(study: Findings) -> tuple[list[str], list[str]]:
    """Factors for the rows and for the columns: the columns as full as words allow, or else a square."""
    sizes = {name: len(levels) for name, levels in study.factors.items()}
    total = len(study.outcomes)
    room = WORDED_COLUMNS if total <= WORDED_COLUMNS * WORDED_ROWS else math.sqrt(total)
    columns: list[str] = []
    for name in sorted(sizes, key=lambda name: -sizes[name]):
        if sizes[name] * math.prod(sizes[other] for other in columns) <= room:
            columns.append(name)
    return [name for name in sizes if name not in columns], [name for name in sizes if name in columns]


def _winner_map(study: Findings, standings: Sequence[Standing | None], looks: Sequence[Look], power: bool) -> Drawing:
    names, (by_row, by_column) = list(study.factors), _arrange(study)
    numbers = np.arange(len(standings)).reshape([len(levels) for levels in study.factors.values()])
    ticks = [
        [
            separator.join(shorten(show(level), 16) for level in levels)
            for levels in product(*(study.factors[n] for n in side))
        ]
        for side, separator in ((by_row, ", "), (by_column, "\n"))
    ]
    numbers = numbers.transpose([names.index(name) for name in by_row + by_column]).reshape(len(ticks[0]), -1)
    ranked = np.array([standing is not None for standing in standings])[numbers]
    kept = np.any(ranked, axis=1), np.any(ranked, axis=0)
    numbers = numbers[np.ix_(*kept)]
    ticks = [
        [tick for tick, keep in zip(side, keeps, strict=True) if keep] for side, keeps in zip(ticks, kept, strict=True)
    ]
    rows, columns = numbers.shape
    worded = columns <= WORDED_COLUMNS and rows <= WORDED_ROWS
    figure, ((axes,),) = new_figure(1, 1, 0.7 + 0.15 * len(by_column) + (0.5 * rows if worded else min(0.2 * rows, 7)))
    cells = [[standings[i] for i in row] for row in numbers]
    codes = np.array([[np.nan if standing is None else standing.best for standing in row] for row in cells])
    tints = ListedColormap([1 - 0.3 * (1 - np.array(to_rgb(look.colour))) for look in looks])
    sns.heatmap(
        codes,
        cmap=tints,
        vmin=-0.5,
        vmax=len(looks) - 0.5,
        cbar=False,
        linewidths=1.5 if worded else 0.3,
        xticklabels=False,
        yticklabels=False,
        ax=axes,
    )
    placed = [(r, c, standing) for r, row in enumerate(cells) for c, standing in enumerate(row) if standing]
    for m, close in product(range(len(looks)), (False, True)):
        spots = [
            (c + 0.5, r + (0.2 if worded else 0.5))
            for r, c, s in placed
            if s.best == m and close == (s.having("beaten") != list(s.others))
        ]
        style = looks[m].points(5.5 if worded else min(5.5, 250 / max(rows, columns))) | {"markeredgewidth": 0.9}
        axes.plot(
            *zip(*spots, strict=True), linestyle="", markerfacecolor="white" if close else looks[m].colour, **style
        )
    for r, c, standing in placed if worded else []:
        rivals = [looks[m].label for m, relation in standing.others.items() if relation != "beaten"]
        width = 92 // columns
        axes.text(
            c + 0.5,
            r + 0.5,
            shorten(looks[standing.best].label, width + 5),
            ha="center",
            va="center",
            size=7.5 if columns < 5 else 6.5,
            color=INK,
        )
        tied = f"≈ {', '.join(rivals)}"
        tied = tied if len(tied) <= width + 4 else f"≈ {len(rivals)} other{'s' * (len(rivals) > 1)}"
        axes.text(c + 0.5, r + 0.78, tied * bool(rivals), ha="center", va="center", size=6.5, color="#444444")
    for axis, side, factors in ((axes.yaxis, ticks[0], by_row), (axes.xaxis, ticks[1], by_column)):
        every = -(-len(side) // (MOST_TICKS if axis is axes.yaxis else 12))
        axis.set_ticks(np.arange(len(side))[::every] + 0.5, side[::every], rotation=0)
        label = "; ".join(factor_name(name, defect_of(study)) for name in factors)
        axis.set_label_text(textwrap.fill(label, int(13 * figure.get_figheight()) - 8) if axis is axes.yaxis else label)
    axes.tick_params(length=0)
    axes.grid(visible=False)
    if not worded:
        add_legend(figure, [looks[m] for m in sorted({standing.best for _, _, standing in placed})], lines=False)
    what = (
        "test with the highest power, among those that are not too liberal,"
        if power
        else "method with the smallest error"
    )
    caption = (
        f"The {what} in each scenario. A filled marker: it beats every rival. A hollow one: some rivals "
        f"{'(≈) ' * worded}are level with it, or the replicates cannot decide."
    )
    return Drawing("power-winners" if power else "winners", figure, "Map of winners", caption)


def _nested_loop(study: Findings, looks: Sequence[Look], power: bool) -> Drawing:
    """Rücker and Schwarzer (2014): the scenarios in a row, with the factors' levels as steps below."""
    factors = {name: levels for name, levels in study.factors.items() if len(levels) > 1}
    methods, count = study.tests if power else study.estimators, len(study.outcomes)
    below = 0.42 * len(factors)
    figure, ((top,), (bottom,)) = new_figure(2, 1, 3.2 + below, sharex=True, height_ratios=[3, below])
    if power:
        table = np.array([[100 * o.get(m, "all", "rejection").value for o in study.outcomes] for m in methods])
        top.set(ylim=(-2, 103), ylabel="Rejections (%)")
    else:
        table = np.array(
            [[s.ratios[m].value if s and m in s.ratios else np.nan for s in study.by_error] for m in methods]
        )
        shown = table[np.isfinite(table) & (table > 0)]
        log_axis(top, shown.min(initial=1) / 1.06, max(shown.max(initial=1), 1.2) * 1.12)
        top.set_ylabel("Error over the smallest error")
    edges = np.arange(count + 1)
    for i, (m, values) in enumerate(zip(methods, table, strict=True)):
        top.stairs(
            np.where(np.isfinite(values), values, np.nan),
            edges,
            baseline=None,
            color=looks[m].colour,
            linewidth=0.9 if count < 100 else 0.5,
        )
        every = 1 + count // 40
        spots = slice(i % every, None, every)
        top.plot(edges[:-1][spots] + (i + 1) / (len(methods) + 1), values[spots], linestyle="", **looks[m].points(3.6))
    for row, (name, levels) in enumerate(factors.items()):
        steps = np.array([levels.index(outcome.levels[name]) for outcome in study.outcomes]) / (len(levels) - 1)
        bottom.stairs(0.42 * steps - row, edges, baseline=None, color=FAINT, linewidth=0.9)
        text = f"{factor_name(name, defect_of(study))}: {', '.join(map(show, levels))}"
        bottom.text(0, 0.5 - row, shorten(text, 110), size=7.5, va="bottom", color=INK, in_layout=False)
    top.set(xlim=(0, count), xticks=[])
    bottom.set_ylim(0.9 - len(factors), 0.9)
    bottom.axis("off")
    add_legend(figure, [looks[m] for m in methods])
    what = "rejection rate" if power else "error over that of the scenario's winner, on a log scale,"
    caption = (
        f"Each method's {what} in all {count} scenarios. The grey steps give each factor's level, rising in the order"
        " listed."
    )
    return Drawing("power-nested-loop" if power else "nested-loop", figure, "Nested-loop plot", caption)


def winner_maps(study: Findings, looks: Sequence[Look]) -> Iterator[Drawing]:
    for standings, power in ((study.by_error, False), (study.by_power, True)):
        if len(study.outcomes) > 1 and any(standing and standing.others for standing in standings):
            yield _winner_map(study, standings, looks, power)


def nested_loops(study: Findings, looks: Sequence[Look]) -> Iterator[Drawing]:
    for wanted, power in ((len(study.estimators) > 1, False), (bool(study.tests), True)):
        if wanted and len(study.outcomes) > 1:
            yield _nested_loop(study, looks, power)
