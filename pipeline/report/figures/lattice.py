"""Panels in rows and columns, with their axes, titles and a legend. Lengths are in inches."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pipeline.core.sample import Array
from pipeline.report.figures.scales import Scale
from pipeline.report.figures.sheet import Pen, Sheet, text_height, text_width
from pipeline.report.figures.style import BAND_COLOUR, FAINT, GRID_COLOUR, INK, WIDTH

TICK_SIZE, TITLE_SIZE, LABEL_SIZE = 8, 8.5, 9
"""Of text, in points."""
EDGE, SPACE, TICK, GAP = 0.06, 0.05, 0.04, 0.13
"""Around the figure; between a text and its neighbour; a tick's length; between panels."""
KEY_LINE, KEY_GAP, KEY_ROW = 0.24, 0.16, 0.19
"""In the legend: the length of a sample of a pen, the space between entries, and the height of a row."""
SLANT = 40
"""The angle of labels that are too long to stand side by side."""
LETTERS_PER_INCH = 13
AXIS, GRID, REFERENCE = Pen(INK, 0.7), Pen(GRID_COLOUR, 0.8), Pen(FAINT, 0.7)
Legend = Sequence[tuple[str, Pen]]


@dataclass(frozen=True)
class Panel:
    x: Scale
    y: Scale
    title: str = ""
    side_title: str = ""
    """On its right. Only a panel of the last column has room for one."""


@dataclass(frozen=True)
class Frame:
    """A panel in its place. It takes values on the panel's scales, and pins those beyond them to its edge."""

    sheet: Sheet
    panel: Panel
    left: float
    top: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.left + self.width

    @property
    def bottom(self) -> float:
        return self.top + self.height

    def across(self, x: ArrayLike) -> Array:
        return self.left + self.width * self.panel.x.share(x)

    def down(self, y: ArrayLike) -> Array:
        return self.bottom - self.height * self.panel.y.share(y)

    def line(self, x: ArrayLike, y: ArrayLike, pen: Pen) -> None:
        self.sheet.line(self.across(x), self.down(y), pen)

    def box(self, x: Sequence[float], y: Sequence[float], colour: Any) -> None:
        self.sheet.box(self.across(x), self.down(y), colour)

    def text(self, x: float, y: float, text: str, size: float, colour: str = INK, **placing: Any) -> None:
        self.sheet.text(float(self.across(x)), float(self.down(y)), text, size, colour, **placing)


def segments(starts: ArrayLike, ends: ArrayLike) -> Array:
    """One coordinate of separate lines, as a single line with breaks."""
    return np.stack(np.broadcast_arrays(starts, ends, np.nan), axis=-1).ravel()


def _widest(labels: Sequence[str]) -> float:
    return max((text_width(label, TICK_SIZE) for label in labels), default=0.0)


def _key_width(entries: Legend) -> float:
    return sum(KEY_LINE + SPACE + text_width(label, TITLE_SIZE) + KEY_GAP for label, _ in entries)


@dataclass
class Lattice:
    """Make one, draw in its `frames`, and take the figure from its `sheet`. The panels of a row share their y scale."""

    panels: Sequence[Panel]
    panel_height: float
    most_columns: int = 1
    x_label: str = ""
    y_label: str = ""
    legend: Legend = ()
    ruled: bool = True
    """Whether the panels have lines and ticks along their left and bottom."""
    room_below: float = 0.0
    """Left free at the foot of the sheet."""
    sheet: Sheet = field(init=False)
    frames: list[Frame] = field(init=False)

    def __post_init__(self) -> None:
        self._rows = math.ceil(len(self.panels) / self.most_columns)
        self._columns = math.ceil(len(self.panels) / self._rows)
        self.sheet, self.frames = Sheet(0.0), []
        y_label = textwrap.fill(self.y_label, int(LETTERS_PER_INCH * (self._rows * self.panel_height + 0.4)))
        self._left = EDGE + text_height(y_label, LABEL_SIZE) + 2 * SPACE + TICK
        self._left += max(_widest(panel.y.labels) for panel in self.panels)
        self._right = WIDTH - GAP - max(text_height(panel.side_title, TITLE_SIZE) for panel in self.panels)
        self._width = (self._right - self._left - GAP * (self._columns - 1)) / self._columns

        legend_rows = self._legend_rows()
        bottom = self._place_panels(top=EDGE + KEY_ROW * len(legend_rows) + SPACE)
        middle = (self.frames[0].top + self.frames[-1].bottom) / 2
        self.sheet.text(EDGE, middle, y_label, LABEL_SIZE, rotation=90, ha="left", va="center", ma="center")
        self.sheet.text((self._left + self._right) / 2, bottom + SPACE, self.x_label, LABEL_SIZE, va="top")
        self.sheet.height = bottom + SPACE + text_height(self.x_label, LABEL_SIZE) + self.room_below + EDGE
        for i, frame in enumerate(self.frames):
            self._draw_background(frame)
            self._draw_axes(frame, is_leftmost=i % self._columns == 0, is_numbered=self._is_numbered(i))
        self._draw_legend(legend_rows)

    def _legend_rows(self) -> list[Legend]:
        """The fewest even rows that fit."""
        for count in range(1, len(self.legend) + 1):
            each = math.ceil(len(self.legend) / count)
            rows = [self.legend[first : first + each] for first in range(0, len(self.legend), each)]
            if each == 1 or all(_key_width(row) <= WIDTH for row in rows):
                return rows
        return []

    def _draw_legend(self, rows: Sequence[Legend]) -> None:
        for number, row in enumerate(rows):
            x, y = (WIDTH + KEY_GAP - _key_width(row)) / 2, EDGE + KEY_ROW * (number + 0.5)
            for label, pen in row:
                self.sheet.line([x, x + KEY_LINE], y, pen.without_markers())
                self.sheet.line(x + KEY_LINE / 2, y, pen.without_line())
                self.sheet.text(x + KEY_LINE + SPACE, y, label, TITLE_SIZE, ha="left")
                x += _key_width([(label, pen)])

    def _is_numbered(self, i: int) -> bool:
        """Whether the panel has labels along its bottom: not if the panel below it has the same scale."""
        below = i + self._columns
        return below >= len(self.panels) or self.panels[below].x is not self.panels[i].x

    def _is_slanted(self, scale: Scale) -> bool:
        nearest = np.abs(np.diff(scale.share(scale.ticks))).min(initial=1.0)
        return _widest(scale.labels) + SPACE > self._width * nearest

    def _room_for_labels(self, scale: Scale) -> float:
        height = max((text_height(label, TICK_SIZE) for label in scale.labels), default=0.0)
        if self._is_slanted(scale):
            height += _widest(scale.labels) * math.sin(math.radians(SLANT))
        return TICK + SPACE + height

    def _place_panels(self, top: float) -> float:
        """Returns where the labels of the last row end."""
        for first in range(0, len(self.panels), self._columns):
            row = self.panels[first : first + self._columns]
            if first:
                top += GAP
            top += max(text_height(panel.title, TITLE_SIZE) for panel in row) + SPACE
            for column, panel in enumerate(row):
                left = self._left + column * (self._width + GAP)
                self.frames.append(Frame(self.sheet, panel, left, top, self._width, self.panel_height))
            top += self.panel_height
            if self._is_numbered(first):
                top += max(self._room_for_labels(panel.x) for panel in row)
        return top

    def _draw_background(self, frame: Frame) -> None:
        x, y = frame.panel.x, frame.panel.y
        if x.band:
            frame.box(x.band, (y.start, y.end), BAND_COLOUR)
        if y.band:
            frame.box((x.start, x.end), y.band, BAND_COLOUR)
        if y.grid:
            frame.line(np.tile(segments(x.start, x.end), len(y.ticks)), segments(y.ticks, y.ticks), GRID)
        if x.reference is not None:
            frame.line(x.reference, (y.start, y.end), REFERENCE)
        if y.reference is not None:
            frame.line((x.start, x.end), y.reference, REFERENCE)

    def _draw_axes(self, frame: Frame, is_leftmost: bool, is_numbered: bool) -> None:
        sheet, panel = self.sheet, frame.panel
        across, down = frame.across(panel.x.ticks), frame.down(panel.y.ticks)
        sheet.text(frame.left + frame.width / 2, frame.top - SPACE, panel.title, TITLE_SIZE, va="bottom")
        side: dict[str, Any] = {"rotation": 270, "ha": "left", "va": "center", "ma": "center"}
        sheet.text(frame.right + SPACE, frame.top + frame.height / 2, panel.side_title, TITLE_SIZE, **side)
        if self.ruled:
            sheet.line([frame.left, frame.left, frame.right], [frame.top, frame.bottom, frame.bottom], AXIS)
            sheet.line(segments(across, across), segments(0 * across + frame.bottom, frame.bottom + TICK), AXIS)
            sheet.line(segments(0 * down + frame.left, frame.left - TICK), segments(down, down), AXIS)
        if is_leftmost:
            for y, label in zip(down, panel.y.labels, strict=True):
                sheet.text(frame.left - TICK - SPACE, y, label, TICK_SIZE, ha="right")
        if is_numbered:
            placing: dict[str, Any] = {"va": "top"}
            if self._is_slanted(panel.x):
                placing |= {"rotation": SLANT, "ha": "right", "rotation_mode": "anchor"}
            for x, label in zip(across, panel.x.labels, strict=True):
                sheet.text(x, frame.bottom + TICK + SPACE, label, TICK_SIZE, **placing)
