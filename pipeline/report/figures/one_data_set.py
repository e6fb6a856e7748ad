"""The picture of one damaged data set."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pipeline.core.sample import Array
from pipeline.report.figures import scales
from pipeline.report.figures.lattice import Lattice, Panel
from pipeline.report.figures.saving import Drawing
from pipeline.report.figures.scales import Scale
from pipeline.report.figures.sheet import Pen
from pipeline.report.figures.style import COLOURS, FAINT, INK, shorten
from pipeline.simulation.picture import MOST_ROWS, Fate, Picture, Point

MANY_ROWS = 300
"""From this many on, the points are drawn smaller."""
DASHES = Pen(INK, 0, marker="_", marker_size=5, hollow=True)


class _Layer(NamedTuple):
    label: str
    x: Array
    y: Array
    pen: Pen


def draw_data_set(picture: Picture, which: str = "") -> Drawing:
    """`which` names the scenario, in brackets, when the study has several."""
    if picture.line is None:
        layers, x_label, y_label = list(_events(picture)), "True linear predictor", "Share of events"
    else:
        layers, x_label = list(_response(picture, picture.line)), shorten(picture.term or "", 60)
        y_label = "Response, less the other terms' part" if picture.is_adjusted else "Response"
    layers = [layer for layer in layers if len(layer.x)]
    x = scales.around([value for layer in layers for value in layer.x], most_ticks=8)
    if picture.line is not None and {point.across for point in picture.points} == {0, 1}:
        layers, x = [_spread(layer) for layer in layers], Scale(-0.4, 1.4, [0, 1], ["0", "1"])
    y = scales.around([value for layer in layers for value in layer.y], most_ticks=6)
    legend = [(layer.label, layer.pen) for layer in layers]
    lattice = Lattice([Panel(x, y)], 2.6, x_label=x_label, y_label=y_label, legend=legend)
    for layer in layers:
        lattice.frames[0].line(layer.x, layer.y, layer.pen)
    caption = f"Replicate 0 as the methods received it{which}."
    if picture.rows > MOST_ROWS:
        caption += f" The first {MOST_ROWS:,} rows are drawn."
    return Drawing("data", lattice.sheet.figure(), "One data set", caption)


def _spread(layer: _Layer) -> _Layer:
    """Points of a term that is 0 or 1 are moved sideways, so that they do not hide each other."""
    if layer.pen.width:
        return layer
    return layer._replace(x=layer.x + np.random.default_rng(0).uniform(-0.12, 0.12, len(layer.x)))


def _coordinates(points: Sequence[Point]) -> tuple[Array, Array]:
    ordered = sorted(points, key=lambda point: point.across)
    return np.array([point.across for point in ordered]), np.array([point.up for point in ordered])


def _dots(picture: Picture, fate: Fate, label: str, colour: str, marker: str, hollow: bool) -> _Layer:
    pen = Pen(colour, 0, marker=marker, marker_size=4.2 if picture.rows < MANY_ROWS else 2.8, hollow=hollow)
    return _Layer(label, *_coordinates([point for point in picture.points if point.fate == fate]), pen)


def _events(picture: Picture) -> Iterator[_Layer]:
    yield _dots(picture, "observed", "Rows of the sample", COLOURS[0], "o", hollow=True)
    logit, probability = _coordinates(picture.true_mean)
    is_a_curve = np.all(np.diff(probability) >= -1e-12)  # not if the formula cannot represent it
    yield _Layer("True probability in the population", logit, probability, Pen(INK, 1.2) if is_a_curve else DASHES)


def _response(picture: Picture, line: tuple[float, float]) -> Iterator[_Layer]:
    yield _dots(picture, "observed", "Observed", COLOURS[0], "o", hollow=False)
    yield _dots(picture, "outlier", "Outlier", COLOURS[1], "D", hollow=False)
    if picture.side == "right":
        yield _dots(picture, "censored", "Censored: the true y is larger", COLOURS[1], "^", hollow=True)
    else:
        yield _dots(picture, "censored", "Censored: the true y is smaller", COLOURS[1], "v", hollow=True)
    yield _dots(picture, "lost y", "Lost its y", COLOURS[1], "o", hollow=True)
    yield _dots(picture, "lost a covariate", "Lost a covariate", COLOURS[2], "s", hollow=True)

    across, _ = _coordinates(picture.points)
    ends = np.concatenate([across[:1], across[-1:]])
    if not picture.true_mean:
        yield _Layer("True line", ends, line[0] + line[1] * ends, Pen(INK, 1.2))
        return
    yield _Layer("Line of the true coefficients", ends, line[0] + line[1] * ends, Pen(INK, 1.2, dashed=True))
    pen = replace(DASHES, colour=FAINT, width=0 if picture.is_adjusted else 0.8)
    yield _Layer("True mean", *_coordinates(picture.true_mean), pen)
