"""The picture of one damaged data set."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from pipeline.report.figures.saving import Drawing
from pipeline.report.figures.style import COLOURS, FAINT, INK, new_figure, shorten
from pipeline.simulation.picture import MOST_ROWS, Fate, Picture, Point


def draw_data_set(picture: Picture, which: str = "") -> Drawing:
    """`which` names the scenario, in brackets, when the study has several."""
    figure, ((axes,),) = new_figure(1, 1, 2.9)
    if picture.line is None:
        _draw_events(axes, picture)
    else:
        _draw_response(axes, picture, picture.line)
    axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1))
    caption = f"Replicate 0 as the methods received it{which}."
    if picture.rows > MOST_ROWS:
        caption += f" The first {MOST_ROWS:,} rows are drawn."
    return Drawing("data", figure, "One data set", caption)


def _coordinates(points: Sequence[Point]) -> tuple[list[float], list[float]]:
    ordered = sorted(points, key=lambda point: point.across)
    return [point.across for point in ordered], [point.up for point in ordered]


def _dots(axes: Axes, picture: Picture, fate: Fate, label: str, colour: str, marker: str, hollow: bool) -> None:
    if points := [point for point in picture.points if point.fate == fate]:
        axes.scatter(
            *_coordinates(points),
            marker=marker,
            s=22 if picture.rows < 300 else 9,
            facecolor="none" if hollow else colour,
            edgecolor=colour,
            linewidth=0.8 if hollow else 0,
            label=label,
        )


def _draw_events(axes: Axes, picture: Picture) -> None:
    _dots(axes, picture, "observed", "Rows of the sample", COLOURS[0], "o", hollow=True)
    logit, probability = _coordinates(picture.true_mean)
    label = "True probability in the population"
    if np.all(np.diff(probability) >= -1e-12):
        axes.plot(logit, probability, color=INK, label=label)
    else:  # the formula cannot represent it, so it is no curve along this axis
        axes.plot(logit, probability, color=INK, linestyle="", marker="_", markersize=5, label=label)
    axes.set(xlabel="True linear predictor", ylabel="Share of events")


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
    ends = np.array(across[:1] + across[-1:])
    if picture.true_mean:
        axes.plot(ends, line[0] + line[1] * ends, color=INK, linestyle="--", label="Line of the true coefficients")
        joined = "" if picture.is_adjusted else "-"
        along, mean = _coordinates(picture.true_mean)
        axes.plot(
            along, mean, color=FAINT, linewidth=0.8, linestyle=joined, marker="_", markersize=5, label="True mean"
        )
    else:
        axes.plot(ends, line[0] + line[1] * ends, color=INK, label="True line")
    response = "Response,\nless the other terms' part" if picture.is_adjusted else "Response"
    axes.set(xlabel=shorten(picture.term or "", 60), ylabel=response)
