"""A figure's panels, with their labels and the legend. Lengths are in inches."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib import pyplot
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pipeline.report.figures.style import WIDTH

LETTERS_PER_INCH = 13
SLANT = 40
"""The angle of labels that are too long to stand side by side."""


class _FacetGrid(sns.FacetGrid):
    def tight_layout(self) -> None:
        """Seaborn would lay the grid out while it is still empty. Once is enough, when it is saved."""


def new_figure(height: float, rows: int = 1, **options: Any) -> tuple[Figure, Any]:
    """A figure and its one panel, or its column of `rows` panels."""
    figure = Figure((WIDTH, height), layout="constrained")
    return figure, figure.subplots(rows, **options)


def facet_grid(table: pd.DataFrame, most_columns: int, row_height: float, extra: float, **sharing: bool) -> Any:
    """A seaborn grid with a panel for each value in the column `panel`. The panels wrap into even rows."""
    count = table["panel"].nunique()
    rows = math.ceil(count / most_columns)
    grid = _FacetGrid(table, col="panel", col_wrap=math.ceil(count / rows), despine=False, **sharing)
    pyplot.close(grid.figure)  # or pyplot would keep every figure until the job ends
    grid.figure.set(size_inches=(WIDTH, rows * row_height + extra), layout_engine="constrained")
    return grid


def panels(
    count: int, most_columns: int, row_height: float, extra: float = 0.6, sharex: bool = False, sharey: bool = False
) -> tuple[Figure, list[Axes]]:
    """A figure and its `count` empty panels."""
    table = pd.DataFrame({"panel": range(count)})
    grid = facet_grid(table, most_columns, row_height, extra, sharex=sharex, sharey=sharey).set(title="")
    return grid.figure, list(grid.axes)


def grow(figure: Figure, height: float) -> None:
    figure.set_figheight(figure.get_figheight() + height)


def label_axes(figure: Figure, x: str, y: str = "") -> None:
    """One label below all the panels, and one on their left."""
    y = textwrap.fill(y, int(LETTERS_PER_INCH * (figure.get_figheight() - 0.3)))
    for axes in figure.axes:
        axes.set(xlabel="", ylabel="")
    if len(figure.axes) == 1:
        figure.axes[0].set_xlabel(x, visible=True)
        figure.axes[0].set_ylabel(y, visible=True)
    else:
        figure.supxlabel(x)
        figure.supylabel(y, multialignment="center")


def slant_crowded_labels(figure: Figure) -> None:
    """Slant the labels along the bottom if they would touch each other. The figure grows to hold them."""
    last = figure.axes[-1]
    columns = last.get_gridspec().ncols  # type: ignore[union-attr]
    widest = max(label.get_window_extent().width for label in last.get_xticklabels()) / figure.dpi
    nearest = np.diff(last.get_xticks()).min(initial=math.inf) / np.ptp(last.get_xlim())
    beside = max(label.get_window_extent().width for label in figure.axes[0].get_yticklabels()) / figure.dpi
    panel_width = (WIDTH - 0.3 - beside) / columns - 0.13
    if widest + 0.05 > nearest * panel_width:
        corner = figure.axes[(len(figure.axes) - 1) // columns * columns]
        for axes in figure.axes:  # only the bottom left panel needs room made; the others' labels hang into free space
            slanted = {"rotation": SLANT, "ha": "right", "rotation_mode": "anchor", "in_layout": axes is corner}
            pyplot.setp(axes.get_xticklabels(), **slanted)
        grow(figure, widest * math.sin(math.radians(SLANT)))


def add_legend(figure: Figure, keys: Sequence[Artist]) -> None:
    """Above the panels, in the fewest rows that fit. The figure grows to hold it."""
    for rows in range(1, len(keys) + 1):
        columns = math.ceil(len(keys) / rows)
        by_column = [key for column in range(columns) for key in keys[column::columns]]  # so that it reads by row
        labels = [str(key.get_label()) for key in by_column]  # unless it is given, a label such as _a is left out
        legend = figure.legend(by_column, labels, loc="outside upper center", ncols=columns)
        if columns == 1 or legend.get_window_extent().width < 0.98 * figure.bbox.width:
            break
        legend.remove()
    grow(figure, 0.19 * rows + 0.08)
