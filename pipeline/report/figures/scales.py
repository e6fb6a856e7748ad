"""Scales: where a value lies along one side of a panel, and which values are labelled."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from matplotlib import ticker
from numpy.typing import ArrayLike

from pipeline.core.sample import Array

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def plain(value: float, _: object = None) -> str:
    """A tick's label.

    >>> plain(0.003), plain(-3e-5), plain(1e8)
    ('0.003', '−3×10⁻⁵', '10⁸')
    """
    if 1e-4 <= abs(value) < 1e7 or not value:
        return f"{value + 0.0:,.10g}".replace("-", "−")
    digits, power = f"{value:.6e}".split("e")
    return f"{float(digits):.7g}×10{str(int(power)).translate(_RAISED)}".removeprefix("1×").replace("-", "−")


@dataclass(frozen=True, eq=False)
class Scale:
    """From `start`, at the left or the bottom, to `end`."""

    start: float
    end: float
    ticks: Sequence[float] = ()
    labels: Sequence[str] = ()
    stretch: Callable[[Array], Array] = np.asarray
    """Values are spaced evenly after this function."""
    reference: float | None = None
    """A value that is marked by a line across the panel."""
    band: tuple[float, float] | None = None
    """Values that are shaded."""
    grid: bool = False

    def share(self, values: ArrayLike) -> Array:
        """0 at the start and 1 at the end. Values beyond the scale are pinned to it."""
        start, end = self.stretch(np.array([self.start, self.end], float))
        return (self.stretch(self.pinned(values)) - start) / (end - start)

    def pinned(self, values: ArrayLike) -> Array:
        return np.clip(np.asarray(values, float), min(self.start, self.end), max(self.start, self.end))

    def marked(self, reference: float, band: tuple[float, float] | None = None) -> "Scale":
        return replace(self, reference=reference, band=band)


def _numbered(low: float, high: float, ticks: ArrayLike, stretch: Callable[[Array], Array] = np.asarray) -> Scale:
    kept = [float(tick) for tick in np.asarray(ticks) if low <= tick <= high]
    return Scale(low, high, kept, [plain(tick) for tick in kept], stretch, grid=True)


def _round_numbers(low: float, high: float, most: int) -> Array:
    ticks = np.asarray(ticker.MaxNLocator(most, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high))
    return np.where(np.abs(ticks) < 1e-12 * (high - low), 0.0, ticks)


def linear(low: float, high: float, most_ticks: int = 5) -> Scale:
    return _numbered(low, high, _round_numbers(low, high, most_ticks))


def around(values: ArrayLike, most_ticks: int = 5) -> Scale:
    """A linear scale that holds these values, with a margin."""
    numbers = np.asarray(values, float)
    numbers = numbers[np.isfinite(numbers)]
    if not numbers.size:
        return linear(0, 1, most_ticks)
    margin = 0.05 * (np.ptp(numbers) or abs(numbers[0]) or 1)
    return linear(numbers.min() - margin, numbers.max() + margin, most_ticks)


def logarithmic(low: float, high: float) -> Scale:
    """Its ticks are plain numbers, however narrow or wide the range."""
    first, last = math.floor(math.log10(low)), math.floor(math.log10(high))
    decades = math.log10(high) - math.log10(low)
    if decades < 0.6:
        return _numbered(low, high, _round_numbers(low, high, 4), np.log)
    multiples = [1]
    if decades < 3:
        multiples = [1, 2, 5] if decades < 1.8 else [1, 3]
    powers = range(first, last + 1, math.ceil(decades / 6))
    return _numbered(low, high, [float(f"{multiple}e{power}") for power in powers for multiple in multiples], np.log)


def signed_logarithmic(low: float, high: float, near: float) -> Scale:
    """Linear within about `near` of 0, and logarithmic beyond. `near` is a power of ten."""
    decades = math.log10(max(-low, high, near) / near)
    if high - low < 100 * near:
        sizes = near * np.array([1, 3, 10, 30, 100])
    else:
        sizes = near * 10.0 ** np.arange(0, decades + 1, math.ceil((decades + 1) / 4))

    def stretch(values: Array) -> Array:
        size = np.abs(values) / near
        return np.sign(values) * (np.minimum(size, 1) + np.log10(np.maximum(size, 1)))

    return _numbered(low, high, [*-sizes[::-1], 0, *sizes], stretch)


def square_root(low: float, high: float, ticks: Sequence[float], towards: float) -> Scale:
    """For percentages: stretched near `towards`, which is 0 or 100."""
    return _numbered(low, high, ticks, lambda values: np.sign(values - towards) * np.sqrt(np.abs(values - towards)))


def rows(labels: Sequence[str], every: int = 1) -> Scale:
    """The places 0, 1, … from the top down."""
    return Scale(len(labels) - 0.5, -0.5, range(0, len(labels), every), labels[::every])
