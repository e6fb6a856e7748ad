"""The Kaplan–Meier estimator."""

from dataclasses import dataclass

import numpy as np

from pipeline.core.sample import Array, Side

ROUNDING = 1e-12
"""A curve this close to 0.5 is at 0.5."""


def jumps(event: Array) -> Array:
    """The fall of the curve at each of n sorted right-censored values, from their `event` indicators (..., n)."""
    mass = event / np.arange(event.shape[-1], 0, -1)
    mass[..., 1:] *= np.cumprod(1 - mass[..., :-1], axis=-1)
    return mass


@dataclass(frozen=True)
class KaplanMeier:
    """The curve at each distinct value at which there is an event, in ascending order.

    Attributes
    ----------
    time
        Those values.
    at_risk
        How many values are at least as large; under left censoring, how many are at least as small.
    events
        How many events there are at each.
    survival
        The estimated probability of a larger value, on either side of censoring.
    se
        Greenwood's standard error; NaN once the curve has reached 0.
    side
        The side on which the values were censored.
    initial
        The height of the curve just before the first time. It is below 1 when left-censored values lie there.
    """

    time: Array
    at_risk: Array
    events: Array
    survival: Array
    se: Array
    side: Side = "right"
    initial: float = 1.0

    @classmethod
    def of(cls, time: Array, event: Array, side: Side = "right") -> "KaplanMeier":
        """Values censored at the time of an event are still at risk of it."""
        if side == "left":
            return cls.of(-time, event)._mirrored()
        times, events = np.unique(time[event == 1], return_counts=True)
        at_risk = len(time) - np.searchsorted(np.sort(time), times)
        survival = np.cumprod(1 - events / at_risk)
        survivors = np.where(at_risk > events, at_risk - events, np.nan)
        return cls(times, at_risk, events, survival, survival * np.sqrt(np.cumsum(events / (at_risk * survivors))))

    def _mirrored(self) -> "KaplanMeier":
        """The curve of T from this one of −T: P(T > t) is 1 less the height of this curve just before −t."""
        heights = np.concatenate([[1.0], self.survival])
        se = np.concatenate([[np.nan], self.se])
        return KaplanMeier(
            time=-self.time[::-1],
            at_risk=self.at_risk[::-1],
            events=self.events[::-1],
            survival=1 - heights[:-1][::-1],
            se=se[:-1][::-1],
            side="left",
            initial=float(1 - heights[-1]),
        )

    @property
    def median(self) -> float | None:
        """Where the curve falls to 0.5, midway along a step at exactly 0.5; None when censoring hides that."""
        reached = np.flatnonzero(self.survival <= 0.5 + ROUNDING)
        if not len(reached) or self.initial <= 0.5 + ROUNDING:
            return None
        if self.survival[reached[0]] >= 0.5 - ROUNDING:
            return float(self.time[reached[:2]].mean())
        return float(self.time[reached[0]])

    def summary(self) -> str:
        """The curve as a table, and its median."""
        lines = [f"{'time':>12} {'at risk':>8} {'events':>7} {'survival':>9} {'se':>7}"]
        for row in zip(self.time, self.at_risk, self.events, self.survival, self.se, strict=True):
            lines.append("{:12.6g} {:8d} {:7d} {:9.4f} {:7.4f}".format(*row))
        if self.median is not None:
            lines.append(f"Median: {self.median:g}")
        elif self.side == "left":
            lines.append("Median: below the smallest observed value")
        else:
            lines.append("Median: not reached")
        return "\n".join(lines)
