"""The look of every figure: theme, a colour and marker per method, axes and legends."""

import math
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import seaborn as sns
from matplotlib import font_manager, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pipeline.estimators.registry import methods

WIDTH = 7.2
"""Inches: a journal's two columns."""
COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"),  # Okabe and Ito
    *("#332288", "#882255", "#999933", "#44AA99", "#AA4499", "#777777", "#661100", "#117733"),  # Tol
)
MARKERS = ("s", "^", "D", "v", "P", "X", "<", ">", "p", "*", "h", "d", "H")
BAND_COLOUR, INK, FAINT = "#DDE6EE", "#222222", "#8A8A8A"
BASELINE = "ols"
"""Drawn in black."""
FALLBACK_FONTS = ("Noto Sans Thai", "Loma", "Garuda", "Noto Sans CJK JP", "Arial Unicode MS", "Tahoma")


def use_theme() -> None:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    settings = {
        "font.family": ["DejaVu Sans", *(name for name in FALLBACK_FONTS if name in installed)],
        "text.parse_math": False,  # a label such as $a_$ is text
        "pdf.fonttype": 42,
        "svg.hashsalt": "stressfit",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.grid": True,
        "axes.grid.axis": "y",
        "axes.axisbelow": True,
        "grid.color": "#EBEBEB",
        "axes.linewidth": 0.7,
        "axes.formatter.useoffset": False,
        "xtick.major.size": 3,
        "ytick.major.size": 3,
        "xtick.major.width": 0.7,
        "ytick.major.width": 0.7,
        "legend.frameon": False,
        "axes.labelsize": 9,
        "figure.labelsize": 9,
        "axes.titlesize": 8.5,
        "legend.fontsize": 8.5,
        "xtick.labelsize": 8,
        "ytick.labelsize": 8,
        "axes.titley": 1.0,  # spares a search for each title's place
    }
    sns.set_theme("paper", "ticks", rc=settings)


@dataclass(frozen=True)
class Look:
    label: str
    colour: str
    marker: str

    def points(self, size: float = 4.5) -> dict[str, Any]:
        grown = size * {"*": 1.45, "D": 0.85, "s": 0.9, "P": 1.15, "X": 1.15}.get(self.marker, 1.0)
        return {
            "color": self.colour,
            "marker": self.marker,
            "markersize": grown,
            "markeredgewidth": 0.3,
            "markeredgecolor": self.colour,
        }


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


def new_figure(rows: int, columns: int, height: float, **sharing: Any) -> tuple[Figure, np.ndarray]:
    figure = Figure((WIDTH, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **sharing)


def panels(
    count: int, most_columns: int, row_height: float, extra: float = 0.6, **sharing: Any
) -> tuple[Figure, list[Axes]]:
    """`count` panels that wrap into even rows."""
    rows = math.ceil(count / most_columns)
    columns = math.ceil(count / rows)
    figure, axes = new_figure(rows, columns, rows * row_height + extra, **sharing)
    for i in range(count, rows * columns):
        axes.flat[i].remove()
        axes.flat[i - columns].tick_params(labelbottom=True)
    return figure, list(axes.flat[:count])


def add_legend(figure: Figure, looks: Sequence[Look], lines: bool = True) -> None:
    """Above the panels; the figure grows to hold it."""
    entry_inches = 0.55 + 0.068 * max(len(look.label) for look in looks)
    rows = math.ceil(len(looks) / max(1, int(WIDTH / entry_inches)))
    figure.legend(
        [Line2D([], [], linewidth=1.0 if lines else 0.0, **look.points(5.5)) for look in looks],
        [look.label for look in looks],
        loc="outside upper center",
        ncols=math.ceil(len(looks) / rows),
        columnspacing=1.3,
        handlelength=1.8,
        handletextpad=0.5,
    )
    figure.set_figheight(figure.get_figheight() + 0.19 * rows)


def plain(value: float, _: object = None) -> str:
    """A tick's label: 0.003, or 3×10⁻⁵."""
    if 1e-4 <= abs(value) < 1e7 or not value:
        return f"{value:,.10g}".replace("-", "−")
    digits, power = f"{value:.2e}".split("e")
    raised = str(int(power)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return f"{float(digits):g}×10{raised}".removeprefix("1×").replace("-", "−")


def log_axis(axes: Axes, low: float, high: float, which: str = "y") -> None:
    """A log scale whose ticks are plain numbers, however narrow or wide the range."""
    decades = np.log10(high / low)
    axes.set(**{f"{which}scale": "log", f"{which}lim": (low, high)})
    if decades < 0.6:
        locator: ticker.Locator = ticker.MaxNLocator(4, steps=[1, 2, 5, 10])
    elif decades < 1.8:
        locator = ticker.LogLocator(subs=(1, 2, 5), numticks=7)
    elif decades < 3:
        locator = ticker.LogLocator(subs=(1, 3), numticks=7)
    else:
        locator = ticker.LogLocator(numticks=7)
    axis = getattr(axes, f"{which}axis")
    # Found once: Matplotlib would find them again for every panel, each time that it lays out or draws.
    axis.set_major_locator(
        ticker.FixedLocator([tick for tick in locator.tick_values(low, high) if low <= tick <= high])
    )
    axis.set_major_formatter(plain)
    axis.set_minor_locator(ticker.NullLocator())


def root_axis(axes: Axes, ticks: Sequence[float], low: float, high: float, towards: float, which: str = "y") -> None:
    """Percentages on a square-root scale that is stretched near `towards`, 0 or 100."""

    def forward(value: np.ndarray) -> np.ndarray:
        return np.sign(value - towards) * np.sqrt(np.abs(value - towards))

    def backward(root: np.ndarray) -> np.ndarray:
        return towards + np.sign(root) * root**2

    getattr(axes, f"set_{which}scale")("function", functions=(forward, backward))
    axes.set(**{f"{which}ticks": [tick for tick in ticks if low <= tick <= high], f"{which}lim": (low, high)})
    getattr(axes, f"{which}axis").set_major_formatter(plain)


def mark(axes: Axes, which: str, line: float, band: Sequence[float] = ()) -> None:
    """A reference line, and a shaded band, for a measure that runs along "x" or "y"."""
    draw_line, draw_band = (axes.axhline, axes.axhspan) if which == "y" else (axes.axvline, axes.axvspan)
    if band:
        draw_band(band[0], band[1], color=BAND_COLOUR, linewidth=0, zorder=0)
    draw_line(line, color=FAINT, linewidth=0.7, zorder=1)
