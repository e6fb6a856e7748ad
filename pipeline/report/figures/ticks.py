"""Puts one of Matplotlib's scales on an axis whose limits are set, with plain numbers at its ticks."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axis import XAxis, YAxis

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
Axis = XAxis | YAxis


def plain(value: float, _: object = None) -> str:
    """A tick's label.

    >>> plain(0.003), plain(-3e-5), plain(1e8)
    ('0.003', '−3×10⁻⁵', '10⁸')
    """
    if 1e-4 <= abs(value) < 1e7 or not value:
        return f"{value + 0.0:,.10g}".replace("-", "−")
    digits, power = f"{value:.6e}".split("e")
    return f"{float(digits):.7g}×10{str(int(power)).translate(_RAISED)}".removeprefix("1×").replace("-", "−")


def _set_scale(axis: Axis, name: str, ticks: Any, **options: Any) -> None:
    low, high = axis.get_view_interval()
    getattr(axis.axes, f"set_{axis.axis_name}scale")(name, **options)
    axis.set_ticks([tick for tick in ticks if low <= tick <= high])
    axis.set_major_formatter(plain)
    axis.set_minor_locator(ticker.NullLocator())


def _round_numbers(axis: Axis, most: int) -> np.ndarray:
    low, high = axis.get_view_interval()
    ticks = np.asarray(ticker.MaxNLocator(most, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high))
    return np.where(np.abs(ticks) < 1e-12 * (high - low), 0.0, ticks)


def linear(axis: Axis, most_ticks: int = 5) -> None:
    _set_scale(axis, "linear", _round_numbers(axis, most_ticks))


def logarithmic(axis: Axis) -> None:
    """It has a few ticks, however narrow or wide the range."""
    low, high = np.log10(axis.get_view_interval())
    multiples = [1]
    if high - low < 3:
        multiples = [1, 2, 5] if high - low < 1.8 else [1, 3]
    powers = range(math.floor(low), math.floor(high) + 1, math.ceil((high - low) / 6))
    ticks = [float(f"{multiple}e{power}") for power in powers for multiple in multiples]
    _set_scale(axis, "log", _round_numbers(axis, 4) if high - low < 0.6 else ticks)


def signed_logarithmic(axis: Axis, near: float) -> None:
    """Linear within `near` of 0, and logarithmic beyond. `near` is a power of ten."""
    low, high = axis.get_view_interval()
    decades = math.log10(max(-low, high, near) / near)
    if high - low < 100 * near:
        sizes = near * np.array([1, 3, 10, 30, 100])
    else:
        sizes = near * 10.0 ** np.arange(0, decades + 1, math.ceil((decades + 1) / 4))
    _set_scale(axis, "symlog", [*-sizes[::-1], 0, *sizes], linthresh=near, linscale=0.9)


def square_root(axis: Axis, ticks: Sequence[float], towards: float) -> None:
    """For percentages: stretched near `towards`, which is 0 or 100."""
    functions = (
        lambda values: np.sign(values - towards) * np.sqrt(np.abs(values - towards)),
        lambda roots: towards + roots * np.abs(roots),
    )
    _set_scale(axis, "function", ticks, functions=functions)
