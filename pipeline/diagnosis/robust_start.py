"""The robust fit from which the diagnosis of a continuous response starts."""

from dataclasses import dataclass

import numpy as np

from pipeline.core.results import Status
from pipeline.core.sample import Array, Sample
from pipeline.diagnosis.lines import Line, estimate, predict, rounding, spaced_rows
from pipeline.numerics.medians import MAD_TO_SD

MOST_OFF_A_PLANE = 0.25
"""When more rows than this share lie off an exact fit, the response has ties (many zeros, say), not outliers."""
START_CUTOFF = 3.0
"""That of the robust start. At the usual 4.685, a fifth of the rows at 6σ would draw it towards them."""
MANY_LEVELS, MANY_ROWS = 30, 1_000
"""With more than both, a category is fitted by medians. The search of `mm` grows with the cube of its coefficients."""
SWEEPS = 3
MANY_TIES = 0.3
"""A response is tied when this share of the rows has one value, such as 0."""
ON_THE_TIES = 0.2
"""A fit rests on the tied rows when their typical residual is below this share of that of the other rows."""


@dataclass(frozen=True)
class RobustStart:
    residuals: Array
    scale: float

    @classmethod
    def of(cls, x: Array, y: Array, far: Array) -> "RobustStart":
        """The MM-estimate of the rows that are not `far`; where that fails, of all rows; else least squares."""
        if len(y) > MANY_ROWS and len(category := _largest_category(x)) > MANY_LEVELS:
            start = _by_medians(x, y, far, category)
            if start.scale > rounding(y) and not rests_on_ties(y, start.residuals):
                return start
        subsamples = 200 if x.shape[1] < 20 else 30  # each costs k³, and few are free of outliers at a large k
        for rows in (np.flatnonzero(~far), np.arange(len(y))):
            rows = rows[spaced_rows(len(rows))]
            fit = estimate("mm", Sample(x[None, rows], y[None, rows]), c=START_CUTOFF, subsamples=subsamples)
            residuals = y - predict(fit.coef[0], x)
            if rests_on_ties(y[rows], residuals[rows]):
                continue
            if fit.status[0] == Status.ok:
                assert fit.scale is not None
                return cls(residuals, float(fit.scale[0]))
            if fit.status[0] == Status.exact_fit and np.mean(np.abs(residuals) > rounding(y)) <= MOST_OFF_A_PLANE:
                return cls(residuals, rounding(y))
        line = Line.of(x, y, np.ones(len(y)))
        return cls(line.residuals, max(line.sigma, rounding(y)))

    def standardised(self, weights: Array) -> Array:
        """(n,) the residuals in standard deviations."""
        return np.asarray(self.residuals * np.sqrt(weights) / self.scale)


def _largest_category(x: Array) -> range:
    """The longest run of columns of 0s and 1s in which no row has two 1s."""
    longest, first, taken = range(0), 0, np.zeros(len(x), bool)
    for j, column in enumerate(x.T):
        ones = column == 1
        if not (ones | (column == 0)).all():
            first, taken = j + 1, np.zeros(len(x), bool)
        elif (taken & ones).any():
            first, taken = j, ones
        else:
            taken |= ones
        longest = max(longest, range(first, j + 1), key=len)
    return longest


def _by_medians(x: Array, y: Array, far: Array, category: range) -> RobustStart:
    """Fits in turn a median to each level of the `category`, and the other columns robustly within the levels."""
    level = x[:, category] @ np.arange(1, len(category) + 1)
    _, level, sizes = np.unique(level, return_inverse=True, return_counts=True)
    middles = np.cumsum(sizes) - sizes // 2 - 1

    def less_medians(values: Array) -> Array:
        return np.asarray(values - values[np.lexsort([values, level])[middles]][level])

    within, residuals = np.delete(x, category, axis=1), less_medians(y)
    for column in within.T:
        column[:] = less_medians(column)
    for _ in range(SWEEPS if within.size else 0):
        residuals = less_medians(RobustStart.of(within, residuals, far).residuals)
    # The row at each median is fitted exactly, and says nothing of the scale.
    return RobustStart(residuals, MAD_TO_SD * float(np.median(np.sort(np.abs(residuals))[len(sizes) :])))


def tied_rows(y: Array) -> Array:
    """(n,) the rows with the commonest value if they are many, and not all; else none."""
    values, counts = np.unique(y, return_counts=True)
    if not max(MANY_TIES * len(y), 2) < counts.max() < len(y):
        return np.zeros(len(y), bool)
    return np.asarray(y == values[counts.argmax()])


def rests_on_ties(y: Array, residuals: Array) -> bool:
    """A robust fit looks for the tightest half of the rows. It can take the tied ones for that."""
    tied, size = tied_rows(y), np.abs(residuals)
    if not tied.any():
        return False
    return bool(max(np.median(size[tied]), rounding(y)) < ON_THE_TIES * np.median(size[~tied]))
