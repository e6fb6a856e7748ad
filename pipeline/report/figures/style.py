"""The look of every figure: theme, a colour and marker per method, axes and legends."""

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
MARKERS = ("s", "^", "D", "v", "P", "X", "<", ">", "p", "*", "h", "d", "o", "H", "8")
BAND_COLOUR, INK, FAINT = "#DDE6EE", "#222222", "#8A8A8A"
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
    }
    sizes = dict.fromkeys(("axes.labelsize", "figure.labelsize"), 9) | {"axes.titlesize": 8.5, "legend.fontsize": 8.5}
    sns.set_theme("paper", "ticks", rc=settings | sizes | dict.fromkeys(("xtick.labelsize", "ytick.labelsize"), 8))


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
    return text if len(text) <= most else f"{text[: most - 9]}…{text[-8:]}"


def _built_in_looks() -> dict[str, tuple[str, str]]:
    """No two methods share a look, and no two of one family a colour or a marker."""
    found = {"ols": (INK, "o"), "wls": (COLOURS[8], "s"), "gls": (COLOURS[7], "^")}
    for shift, family in enumerate(("outliers", "missing", "logistic", "censoring", "lack_of_fit")):
        names = [name for name, method in methods().items() if method.family == family]
        found |= {
            name: (COLOURS[i % len(COLOURS)], MARKERS[(i + shift) % len(MARKERS)]) for i, name in enumerate(names)
        }
    return found


def looks_of(entries: Sequence[tuple[str, str]]) -> list[Look]:
    """For `(method, label)` entries. A method keeps its look in every figure; a variant gets one from its label."""
    built_in = _built_in_looks()
    chosen = {i: built_in[name] for i, (name, label) in enumerate(entries) if name == label and name in built_in}
    for i, (_, label) in enumerate(entries):
        if i not in chosen:
            start = zlib.crc32(label.encode())
            colours, markers = zip(*chosen.values(), strict=True) if chosen else ((), ())
            chosen[i] = (_least_used(COLOURS, colours, start), _least_used(MARKERS, markers, start // 100))
    return [Look(shorten(label), *chosen[i]) for i, (_, label) in enumerate(entries)]


def _least_used(choices: Sequence[str], used: Sequence[str], start: int) -> str:
    return min((choices[(start + step) % len(choices)] for step in range(len(choices))), key=used.count)


def new_figure(rows: int, columns: int, height: float, **sharing: Any) -> tuple[Figure, np.ndarray]:
    figure = Figure((WIDTH, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **sharing)


def panels(
    count: int, most_columns: int, row_height: float, extra: float = 0.6, **sharing: Any
) -> tuple[Figure, list[Axes]]:
    """`count` panels that wrap into even rows."""
    rows = -(-count // most_columns)
    columns = -(-count // rows)
    figure, axes = new_figure(rows, columns, rows * row_height + extra, **sharing)
    for i in range(count, rows * columns):
        axes.flat[i].remove()
        axes.flat[i - columns].tick_params(labelbottom=True)
    return figure, list(axes.flat[:count])


def add_legend(figure: Figure, looks: Sequence[Look], lines: bool = True) -> None:
    """Above the panels; the figure grows to hold it."""
    columns = max(1, min(len(looks), int(WIDTH / (0.55 + 0.068 * max(len(look.label) for look in looks)))))
    rows = -(-len(looks) // columns)
    handles = [Line2D([], [], linewidth=1.0 * lines, **look.points(5.5)) for look in looks]
    labels = [look.label for look in looks]
    figure.legend(
        handles,
        labels,
        loc="outside upper center",
        ncols=-(-len(looks) // rows),
        columnspacing=1.3,
        handlelength=1.8,
        handletextpad=0.5,
    )
    figure.set_figheight(figure.get_figheight() + 0.19 * rows)


def plain(value: float, _: object = None) -> str:
    if 1e-4 <= abs(value) < 1e7 or not value:
        return f"{value:,.10g}".replace("-", "−")
    digits, power = f"{value:.2e}".split("e")
    raised = str(int(power)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return f"{float(digits):g}×10{raised}".removeprefix("1×").replace("-", "−")


def log_axis(axes: Axes, low: float, high: float, which: str = "y") -> None:
    """A log scale whose ticks are plain numbers, however narrow or wide the range."""
    decades = np.log10(high / low)
    axes.set(**{f"{which}scale": "log", f"{which}lim": (low, high)})
    axis = getattr(axes, f"{which}axis")
    if decades < 0.6:
        axis.set_major_locator(ticker.MaxNLocator(4, steps=[1, 2, 5, 10]))
    else:
        steps = (1, 2, 5) if decades < 1.8 else (1, 3) if decades < 3 else (1,)
        axis.set_major_locator(ticker.LogLocator(subs=steps, numticks=7))
    axis.set_major_formatter(plain)
    axis.set_minor_locator(ticker.NullLocator())


def root_axis(axes: Axes, ticks: Sequence[float], low: float, high: float, towards: float, which: str = "y") -> None:
    """Percentages on a square-root scale that is stretched near `towards`, 0 or 100."""
    functions = (lambda v: np.sign(v - towards) * np.sqrt(np.abs(v - towards)), lambda r: towards + np.sign(r) * r * r)
    getattr(axes, f"set_{which}scale")("function", functions=functions)
    axes.set(**{f"{which}ticks": [tick for tick in ticks if low <= tick <= high], f"{which}lim": (low, high)})
    getattr(axes, f"{which}axis").set_major_formatter(plain)
