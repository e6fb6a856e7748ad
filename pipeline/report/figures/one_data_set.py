"""The picture of one damaged data set."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import seaborn as sns
from matplotlib.axes import Axes

from pipeline.core.sample import Array
from pipeline.report.figures import ticks
from pipeline.report.figures.panels import add_legend, label_axes, new_figure
from pipeline.report.figures.saving import Drawing
from pipeline.report.figures.style import COLOURS, FAINT, INK, shorten
from pipeline.simulation.picture import MOST_ROWS, Fate, Picture, Point

MANY_ROWS = 300
"""From this many on, the points are drawn smaller."""


def draw_data_set(picture: Picture, which: str = "") -> Drawing:
    """`which` names the scenario, in brackets, when the study has several."""
    figure, axes = new_figure(3.15)
    if picture.line is None:
        _draw_events(axes, picture)
        label_axes(figure, "True linear predictor", "Share of events")
    else:
        _draw_response(axes, picture, picture.line)
        y_label = "Response, less the other terms' part" if picture.is_adjusted else "Response"
        label_axes(figure, shorten(picture.term or "", 60), y_label)
    ticks.linear(axes.xaxis, most_ticks=8)
    ticks.linear(axes.yaxis, most_ticks=6)
    if _is_binary(picture):
        axes.set(xlim=(-0.4, 1.4), xticks=[0, 1])
    add_legend(figure, axes.get_legend_handles_labels()[0])
    caption = f"Replicate 0 as the methods received it{which}."
    if picture.rows > MOST_ROWS:
        caption += f" The first {MOST_ROWS:,} rows are drawn."
    return Drawing("data", figure, "One data set", caption)


def _is_binary(picture: Picture) -> bool:
    """Whether the term along the bottom is 0 or 1."""
    return picture.line is not None and {point.across for point in picture.points} == {0, 1}


def _coordinates(points: Sequence[Point]) -> tuple[Array, Array]:
    ordered = sorted(points, key=lambda point: point.across)
    return np.array([point.across for point in ordered]), np.array([point.up for point in ordered])


def _scatter(axes: Axes, picture: Picture, points: Sequence[Point], label: str, **style: Any) -> None:
    """Points of a term that is 0 or 1 are moved sideways, so that they do not hide each other."""
    x, y = _coordinates(points)
    if _is_binary(picture):
        x = x + np.random.default_rng(0).uniform(-0.12, 0.12, len(x))
    if points:
        sns.scatterplot(x=x, y=y, label=label, legend=False, ax=axes, **style)


def _line(axes: Axes, x: Array, y: Array, label: str, **style: Any) -> None:
    sns.lineplot(x=x, y=y, estimator=None, sort=False, label=label, legend=False, ax=axes, **style)


def _dots(axes: Axes, picture: Picture, fate: Fate, label: str, colour: str, marker: str, hollow: bool) -> None:
    style = {"color": "white" if hollow else colour, "edgecolor": colour, "linewidth": 0.8 if hollow else 0.3}
    points = [point for point in picture.points if point.fate == fate]
    _scatter(axes, picture, points, label, marker=marker, s=18 if picture.rows < MANY_ROWS else 8, **style)


def _draw_events(axes: Axes, picture: Picture) -> None:
    _dots(axes, picture, "observed", "Rows of the sample", COLOURS[0], "o", hollow=True)
    logit, probability = _coordinates(picture.true_mean)
    label = "True probability in the population"
    if np.all(np.diff(probability) >= -1e-12):
        _line(axes, logit, probability, label, color=INK)
    else:  # the formula cannot represent it, so it is no curve
        _scatter(axes, picture, picture.true_mean, label, color=INK, marker="_", s=25, linewidth=0.8)


def _draw_response(axes: Axes, picture: Picture, line: tuple[float, float]) -> None:
    _dots(axes, picture, "observed", "Observed", COLOURS[0], "o", hollow=False)
    _dots(axes, picture, "outlier", "Outlier", COLOURS[1], "D", hollow=False)
    if picture.side == "right":
        _dots(axes, picture, "censored", "Censored: the true y is larger", COLOURS[1], "^", hollow=True)
    else:
        _dots(axes, picture, "censored", "Censored: the true y is smaller", COLOURS[1], "v", hollow=True)
    _dots(axes, picture, "lost y", "Lost its y", COLOURS[1], "o", hollow=True)
    _dots(axes, picture, "lost a covariate", "Lost a covariate", COLOURS[2], "s", hollow=True)

    across, _ = _coordinates(picture.points)
    ends = np.concatenate([across[:1], across[-1:]])
    if not picture.true_mean:
        _line(axes, ends, line[0] + line[1] * ends, "True line", color=INK)
        return
    _line(axes, ends, line[0] + line[1] * ends, "Line of the true coefficients", color=INK, linestyle="--")
    if picture.is_adjusted:
        _scatter(axes, picture, picture.true_mean, "True mean", color=FAINT, marker="_", s=25, linewidth=0.8)
    else:
        dashes: dict[str, Any] = {"marker": "_", "markersize": 5, "markeredgecolor": FAINT}
        _line(axes, *_coordinates(picture.true_mean), "True mean", color=FAINT, linewidth=0.8, **dashes)
