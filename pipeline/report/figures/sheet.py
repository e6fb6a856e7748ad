"""A figure on which lines, boxes and text are placed in inches from its top left corner.

Matplotlib's axes and its layout take three quarters of the time that a figure of many panels needs. A sheet has
neither: it draws straight on the figure, and joins all lines of one style into one.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D
from numpy.typing import ArrayLike

from pipeline.core.sample import Array
from pipeline.report.figures.fonts import families_for
from pipeline.report.figures.style import INK, WIDTH, Look

POINTS_PER_INCH = 72
LINE_SPACING = 1.25


@dataclass(frozen=True)
class Pen:
    """How a line and its markers are drawn. Sizes are in points."""

    colour: str = INK
    width: float = 0.9
    """0 for markers alone."""
    dashed: bool = False
    marker: str = ""
    marker_size: float = 4.5
    hollow: bool = False

    @classmethod
    def of(cls, look: Look, marker_size: float = 4.5, width: float = 0.0, hollow: bool = False) -> "Pen":
        return cls(look.colour, width, marker=look.marker, marker_size=look.marker_size(marker_size), hollow=hollow)

    def without_line(self) -> "Pen":
        return replace(self, width=0.0)

    def without_markers(self) -> "Pen":
        return replace(self, marker="")

    def settings(self) -> dict[str, Any]:
        return {
            "color": self.colour,
            "linewidth": self.width,
            "linestyle": "" if not self.width else "--" if self.dashed else "-",
            "solid_capstyle": "butt",
            "marker": self.marker,
            "markersize": self.marker_size,
            "markerfacecolor": "white" if self.hollow else self.colour,
            "markeredgewidth": 0.8 if self.hollow else 0.3,
        }


def _font(text: str, size: float) -> FontProperties:
    return FontProperties(family=families_for(text), size=size)


@cache
def text_width(text: str, size: float) -> float:
    """In inches, of its longest line."""
    widths = [
        text_to_path.get_text_width_height_descent(line, _font(line, size), False)[0] for line in text.split("\n")
    ]
    return max(widths) / POINTS_PER_INCH


def text_height(text: str, size: float) -> float:
    if not text:
        return 0.0
    return (text.count("\n") + 1) * LINE_SPACING * size / POINTS_PER_INCH


class Sheet:
    """Boxes lie below lines, and lines below text. Lines lie in the order in which their pens were first used."""

    def __init__(self, height: float) -> None:
        self.height = height
        self._lines: dict[Pen, list[Array]] = defaultdict(list)
        self._boxes: list[tuple[Sequence[tuple[float, float]], Any]] = []
        self._texts: list[Text] = []

    def line(self, x: ArrayLike, y: ArrayLike, pen: Pen) -> None:
        """NaN breaks it."""
        points = np.column_stack([np.ravel(values) for values in np.broadcast_arrays(x, y)])
        self._lines[pen] += [points, np.full((1, 2), np.nan)]

    def box(self, x: Sequence[float] | Array, y: Sequence[float] | Array, colour: Any) -> None:
        """`x` and `y` each hold two edges."""
        self._boxes.append(([(x[0], y[0]), (x[1], y[0]), (x[1], y[1]), (x[0], y[1])], colour))

    def text(self, x: float, y: float, text: str, size: float, colour: str = INK, **placing: Any) -> None:
        """Centred on the point, unless Matplotlib's `ha` or `va` says otherwise."""
        if text:
            placing = {"ha": "center", "va": "center_baseline", **placing}
            self._texts.append(Text(x, y, text, color=colour, fontproperties=_font(text, size), **placing))

    def figure(self) -> Figure:
        figure = Figure((WIDTH, self.height))
        place = Affine2D().scale(1, -1).translate(0, self.height) + figure.dpi_scale_trans
        if self._boxes:
            corners, colours = zip(*self._boxes, strict=True)
            figure.add_artist(PolyCollection(corners, facecolors=colours, linewidths=0, transform=place))
        for pen, parts in self._lines.items():
            points = np.concatenate(parts)
            figure.add_artist(Line2D(points[:, 0], points[:, 1], transform=place, **pen.settings()))
        for text in self._texts:
            text.set_transform(place)
            figure.add_artist(text)
        return figure
