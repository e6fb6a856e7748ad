"""The look of every figure: the theme, and a colour and a marker for each method."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D

from pipeline.estimators.registry import methods
from pipeline.report.figures.fonts import all_families

WIDTH = 7.2
"""Inches: a journal's two columns."""
COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"),  # Okabe and Ito
    *("#332288", "#882255", "#999933", "#44AA99", "#AA4499", "#777777", "#661100", "#117733"),  # Tol
)
MARKERS = ("s", "^", "D", "v", "P", "X", "<", ">", "p", "*", "h", "d", "H")
BAND_COLOUR, GRID_COLOUR, INK, FAINT = "#DDE6EE", "#EBEBEB", "#222222", "#8A8A8A"
BASELINE = "ols"
"""Drawn in black."""
_MARKER_GROWTH = {"*": 1.45, "D": 0.85, "s": 0.9, "P": 1.15, "X": 1.15}
"""Makes the markers look equally large."""


def use_theme() -> None:
    """Whatever the user's own matplotlibrc says."""
    settings: dict[Any, Any] = {
        "font.family": all_families(),
        "font.size": 9,
        "lines.linewidth": 1.2,
        "lines.markersize": 4.8,
        "text.parse_math": False,  # a label such as $a_$ is text
        "pdf.fonttype": 42,
        "svg.hashsalt": "stressfit",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.grid": True,
        "axes.grid.axis": "y",
        "axes.axisbelow": True,
        "grid.color": GRID_COLOUR,
        "axes.linewidth": 0.7,
        "axes.formatter.useoffset": False,
        "xtick.major.size": 3,
        "ytick.major.size": 3,
        "xtick.major.width": 0.7,
        "ytick.major.width": 0.7,
        "legend.frameon": False,
        "legend.columnspacing": 1.3,
        "legend.handlelength": 1.8,
        "legend.handletextpad": 0.5,
        "legend.borderpad": 0.1,
        "lines.solid_capstyle": "butt",
        "axes.titlepad": 4,
        "axes.facecolor": "none",  # so that no panel hides a slanted label of its neighbour
        "figure.constrained_layout.h_pad": 0.06,
        "figure.constrained_layout.w_pad": 0.06,
        "figure.constrained_layout.hspace": 0.0,
        "figure.constrained_layout.wspace": 0.0,
        **dict.fromkeys(["text.color", "axes.labelcolor", "axes.edgecolor", "xtick.color", "ytick.color"], INK),
        "axes.labelsize": 9,
        "figure.labelsize": 9,
        "axes.titlesize": 8.5,
        "legend.fontsize": 8.5,
        "xtick.labelsize": 8,
        "ytick.labelsize": 8,
        "axes.titley": 1.0,  # spares a search for each title's place
    }
    matplotlib.use("agg")  # seaborn makes its figures through pyplot, which would look for a screen
    matplotlib.rcdefaults()
    matplotlib.rcParams.update(settings)


@dataclass(frozen=True)
class Look:
    label: str
    colour: str
    marker: str

    def marker_size(self, size: float) -> float:
        return size * _MARKER_GROWTH.get(self.marker, 1.0)

    def points(self, size: float = 4.5) -> dict[str, Any]:
        return {
            "color": self.colour,
            "marker": self.marker,
            "markersize": self.marker_size(size),
            "markeredgewidth": 0.3,
            "markeredgecolor": self.colour,
        }

    def key(self, joined: bool) -> Line2D:
        """Its entry in a legend."""
        return Line2D([], [], label=self.label, linewidth=0.9 if joined else 0.0, **self.points(5))


def tint(colour: str, strength: float) -> tuple[float, ...]:
    """The colour mixed with white: all white at the strength 0."""
    return tuple(1 - strength * (1 - level) for level in to_rgb(colour))


def shorten(text: str, most: int = 30) -> str:
    text = " ".join(text.split())
    if len(text) <= most:
        return text
    return f"{text[: most - 9]}…{text[-8:]}"


def looks_of(entries: Sequence[tuple[str, str]]) -> list[Look]:
    """The looks of `(method, label)` entries, as unlike each other as the colours and markers allow.

    A built-in method starts from its place in the manual, so it keeps its look from study to study unless another
    method has taken it. A variant, or a user's method, starts from its label.
    """
    places = {name: place for place, name in enumerate(methods())}
    built_in = [i for i, (name, label) in enumerate(entries) if name == label and name in places]
    looks: dict[int, Look] = {}
    for i in [*built_in, *(i for i in range(len(entries)) if i not in built_in)]:
        label = entries[i][1]
        if i in built_in and label == BASELINE:
            looks[i] = Look(label, INK, "o")
            continue
        start = places[label] if i in built_in else zlib.crc32(label.encode())
        colour = _least_used(COLOURS, [look.colour for look in looks.values()], start)
        marker = _least_used(MARKERS, [look.marker for look in looks.values()], start)
        looks[i] = Look(shorten(label), colour, marker)
    return [looks[i] for i in range(len(entries))]


def _least_used(choices: Sequence[str], used: Sequence[str], start: int) -> str:
    return min((choices[(start + step) % len(choices)] for step in range(len(choices))), key=used.count)
