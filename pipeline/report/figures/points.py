"""Draws a table of points, with the columns `x`, `y` and `method`, which is a place in the list of looks.

Seaborn estimates nothing here: every value and every interval is drawn as the table has it. It never sees a label
either, so it can neither sort labels nor take two that were shortened alike for one.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes

from pipeline.report.figures.style import Look

LINE_WIDTH = 0.85


def draw_lines(axes: Axes, table: pd.DataFrame, looks: Sequence[Look], width: float = LINE_WIDTH) -> None:
    """A line for each method. It breaks where `y` is missing, which seaborn by itself would bridge."""
    stretch = table["y"].isna().groupby(table["method"]).cumsum()
    sns.lineplot(
        table,
        x="x",
        y="y",
        hue="method",
        palette={m: look.colour for m, look in enumerate(looks)},
        units=stretch if stretch.any() else None,
        estimator=None,
        sort=False,
        linewidth=width,
        legend=False,
        ax=axes,
    )


def draw_markers(axes: Axes, table: pd.DataFrame, looks: Sequence[Look], size: float) -> None:
    """The table also has the column `hollow`."""
    table = table.dropna(subset=["x", "y"])
    if table.empty:
        return
    colours = [looks[m].colour for m in table["method"]]
    sns.scatterplot(
        table,
        x="x",
        y="y",
        style="method",
        markers={m: look.marker for m, look in enumerate(looks)},
        s=[looks[m].marker_size(size) ** 2 for m in table["method"]],
        facecolor=np.where(table["hollow"], "white", colours),
        edgecolor=colours,
        linewidth=np.where(table["hollow"], 0.8, 0.3),
        legend=False,
        ax=axes,
        clip_on=False,
        in_layout=False,
        zorder=3,
    )


def _pinned(table: pd.DataFrame, limits: tuple[float, float]) -> pd.DataFrame:
    """A value past the limits is moved to their edge. It is hollow there, as a doubtful one is, and has no bar."""
    pinned = table.assign(**{name: table[name].clip(*limits) for name in ("value", "low", "high")})
    return pinned.assign(hollow=table["doubtful"] | (pinned["value"] != table["value"]))


def draw_upright(axes: Axes, table: pd.DataFrame, looks: Sequence[Look], joined: bool) -> None:
    """Each `value` at its `x`, with a bar from `low` to `high`."""
    table = _pinned(table, axes.get_ylim()).rename(columns={"value": "y"})
    bars = table[~table["hollow"]]
    colours = [looks[m].colour for m in bars["method"]]
    axes.vlines(bars["x"], bars["low"], bars["high"], colours, linewidth=LINE_WIDTH)
    if joined:
        draw_lines(axes, table, looks)
    draw_markers(axes, table, looks, 4.5)


def draw_in_rows(axes: Axes, table: pd.DataFrame, looks: Sequence[Look]) -> None:
    """Each `value` in a row of its own, which is named after its method, with a bar from `low` to `high`."""
    table = _pinned(table, axes.get_xlim()).rename(columns={"value": "x"}).assign(y=range(len(table)))
    axes.set_yticks(table["y"], [looks[m].label for m in table["method"]])
    axes.set_ylim(len(table) - 0.5, -0.5)
    bars = table[~table["hollow"]]
    colours = [looks[m].colour for m in bars["method"]]
    axes.hlines(bars["y"], bars["low"], bars["high"], colours, linewidth=LINE_WIDTH)
    draw_markers(axes, table, looks, 5.5)
