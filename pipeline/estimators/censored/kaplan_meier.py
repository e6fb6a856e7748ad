"""The Kaplan–Meier estimator."""

from dataclasses import dataclass

import numpy as np

from pipeline.core.sample import Array


def jumps(event: Array) -> Array:
    """The fall of the curve at each of n sorted values, from their `event` indicators (..., n)."""
    mass = event / np.arange(event.shape[-1], 0, -1)
    mass[..., 1:] *= np.cumprod(1 - mass[..., :-1], axis=-1)
    return mass


@dataclass(frozen=True)
class KaplanMeier:
    """The curve at each distinct value at which there is an event."""

    time: Array
    at_risk: Array
    events: Array
    survival: Array
    se: Array
    """Greenwood's standard error; NaN once the curve has reached 0."""

    @classmethod
    def of(cls, time: Array, event: Array) -> "KaplanMeier":
        """Values censored at the time of an event are still at risk of it."""
        times, events = np.unique(time[event == 1], return_counts=True)
        at_risk = len(time) - np.searchsorted(np.sort(time), times)
        curve = np.cumprod(1 - events / at_risk)
        left = np.where(at_risk > events, at_risk - events, np.nan)
        return cls(times, at_risk, events, curve, curve * np.sqrt(np.cumsum(events / (at_risk * left))))

    @property
    def median(self) -> float | None:
        """Where the curve falls to 0.5, midway along a step at exactly 0.5; None when it is not reached."""
        reached = np.flatnonzero(self.survival <= 0.5 + 1e-12)
        if not len(reached):
            return None
        flat = self.survival[reached[0]] >= 0.5 - 1e-12
        return float(self.time[reached[: 1 + flat]].mean())

    def summary(self) -> str:
        lines = [f"{'time':>12} {'at risk':>8} {'events':>7} {'survival':>9} {'se':>7}"]
        rows = zip(self.time, self.at_risk, self.events, self.survival, self.se, strict=True)
        lines += ["{:12.6g} {:8d} {:7d} {:9.4f} {:7.4f}".format(*row) for row in rows]
        return "\n".join([*lines, "Median: " + ("not reached" if self.median is None else f"{self.median:g}")])
