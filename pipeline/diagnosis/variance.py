"""A standard deviation of the errors that changes with a covariate or with the fitted value."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from pipeline.core.sample import Array
from pipeline.diagnosis.lines import Line, predict, spaced_rows
from pipeline.numerics.distances import continuous_columns

FALSE_ALARM_TREND, FALSE_ALARM_BOWL = 0.02, 0.005
"""The chance of finding a steady change, or a rise towards both ends, where the variance is constant."""
SMALLEST_RATIO = 1.4
"""A smaller change of the standard deviation is not worth naming, however significant."""
FEWEST_ROWS = 15
MOST_COLUMNS = 20


@dataclass(frozen=True)
class Driver:
    """A number per row that the standard deviation may follow."""

    coef: Array
    """(k,) it is this linear function of the design."""
    column: int | None
    """The column that it is, or None for the fitted value."""
    centre: float | None = None
    """If given, the driver is the distance from this value."""
    limits: tuple[float, float] = (-np.inf, np.inf)
    """It is clipped to the range that was seen, so that the standard deviation is never extrapolated."""

    def evaluate(self, x: Array) -> Array:
        values = predict(self.coef, x)
        if self.centre is not None:
            values = np.abs(values - self.centre)
        return np.clip(values, *self.limits)


@dataclass(frozen=True)
class Spread:
    """The standard deviation is proportional to exp(slope · driver)."""

    driver: Driver
    slope: float
    ratio: float
    """The standard deviation at the driver's 90th percentile over that at its 10th."""
    p_value: float

    def relative_sd(self, x: Array) -> Array:
        return np.exp(self.slope * (self.driver.evaluate(x) - np.mean(self.driver.limits)))


def _drivers(x: Array, coef: Array) -> Iterator[Driver]:
    unit = np.eye(len(coef))
    continuous = continuous_columns(x)
    for j in range(min(x.shape[1], MOST_COLUMNS)):
        yield Driver(unit[j + 1], j)
        if j in continuous:
            yield Driver(unit[j + 1], j, centre=float(np.median(x[:, j])))
    if x.shape[1] > 1:
        yield Driver(coef, None)


def _log_slope(driver: Array, size: Array) -> float:
    """The slope of log E|e| in the driver, by Fisher scoring. Large ratios are clipped, to resist outliers."""
    design, ones = driver[:, None], np.ones(len(size))
    coef = np.array([np.log(size.mean()), 0.0])
    for _ in range(15):
        ratio = np.minimum(size / np.exp(predict(coef, design)), 3.0)
        coef += Line.of(design, ratio - 1, ones).coef
    return float(coef[1])


def find_spread(x: Array, residuals: Array, coef: Array) -> Spread | None:
    """The clearest change in the size of the residuals of the fit `coef`, if there is one.

    The test is Fligner and Killeen's, against a trend: it correlates a driver with normal scores of the ranks of
    |e|. Being made of ranks, it holds its size under heavy tails and outliers.
    """
    rows = spaced_rows(len(residuals))
    x, size, n = x[rows], np.abs(residuals[rows] - np.median(residuals)), len(rows)
    if n < FEWEST_ROWS or not np.median(size) > 0:
        return None
    ordered = np.sort(size)
    ranks = (np.searchsorted(ordered, size, "left") + np.searchsorted(ordered, size, "right") + 1) / 2
    scores = ndtri((1 + ranks / (n + 1)) / 2)
    drivers = list(_drivers(x, coef))
    bowls = sum(driver.centre is not None for driver in drivers)
    found = []
    for driver in drivers:
        low, high = np.quantile(driver.evaluate(x), [0.02, 0.98])
        if not low < high:
            continue
        driver = replace(driver, limits=(low, high))
        z = np.corrcoef(driver.evaluate(x), scores)[0, 1] * np.sqrt(n - 1)
        if driver.centre is None:
            p_value, allowed = 2 * ndtr(-abs(z)), FALSE_ALARM_TREND / (len(drivers) - bowls)
        else:
            p_value, allowed = ndtr(-z), FALSE_ALARM_BOWL / bowls
        if p_value < allowed:
            found.append((abs(z), float(p_value), driver))
    if not found:
        return None
    _, p_value, driver = max(found, key=lambda test: test[0])
    values = driver.evaluate(x)
    slope = _log_slope(values, size)
    span = np.ptp(np.quantile(values, [0.1, 0.9])) or np.ptp(values)
    ratio = float(np.exp(slope * span))
    if max(ratio, 1 / ratio) < SMALLEST_RATIO:
        return None
    return Spread(driver, slope, ratio, p_value)
