"""A group of rows that lies to one side in the covariates, and off the fit of the others.

Such a group can draw even a robust fit to itself, and then none of its rows looks like an outlier. It is found as
the smaller part of a mixture of two normal distributions, in the covariates and the response together.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from pipeline.core.sample import Array
from pipeline.diagnosis.lines import predict, spaced_rows
from pipeline.numerics.distances import continuous_columns
from pipeline.numerics.linalg import Basis

SMALLEST_DISTANCE = 2.0
"""The cluster's centre lies this far from that of the other rows, by Mahalanobis's distance in the covariates."""
SMALLEST_OFFSET = 2.0
"""It lies this many standard deviations off their fit."""
SMALLEST_SEPARATION = 4.0
"""That is for both together. Nearer than this, the end of a gentle curve would pass for a cluster."""
LARGEST_SHARE = 0.3
FEWEST_ROWS = 1.5
"""Its rows are counted by their probabilities. A single row is left to the test of outliers."""
STARTING_SHARE = 0.1
MOST_COLUMNS = 12
STEPS = 30


@dataclass(frozen=True)
class Cluster:
    """Its arrays have a value for each of the n rows."""

    members: Array
    chance: Array
    """The probability that a row with these covariates belongs to the cluster, whatever its response."""
    side: float
    """1 above the fit of the other rows, and −1 below it."""
    distance: float
    """Mahalanobis's, from the other rows in the covariates."""


def find_cluster(x: Array, y: Array, counted: Array, far: Array) -> Cluster | None:
    """The clearest cluster among the `counted` rows, if there is one. It may yet be a bend, or chance.

    The search starts from the `far` rows, and from each end of each covariate.
    """
    continuous = continuous_columns(x)[:MOST_COLUMNS]
    rows = np.flatnonzero(counted)
    rows = rows[spaced_rows(len(rows))]
    if not continuous:
        return None
    whiten = _whitening(x[rows], y[rows], continuous)
    points = whiten(x[rows], y[rows])
    mixtures = [Mixture.of(points, start) for start in _starts(x[rows][:, continuous], points, far[rows])]
    mixtures = [mixture for mixture in mixtures if mixture.stands_apart and mixture.share * len(rows) > FEWEST_ROWS]
    if not mixtures:
        return None
    best = max(mixtures, key=lambda mixture: mixture.log_likelihood_of_response(points))
    all_points = whiten(x, y)
    members = best.chance(all_points) > 0.5
    if not members.any():
        return None
    chance = best.of_covariates.chance(all_points[:, :-1])
    return Cluster(members, chance, float(np.sign(best.offset)), best.of_covariates.distance)


def _whitening(x: Array, y: Array, continuous: list[int]) -> Callable[[Array, Array], Array]:
    """What turns the continuous covariates, and then y, each into its standardised residual on all before it.

    The other columns come first, and are then left out: the levels of a category are no clusters.
    """
    order = [*(j for j in range(x.shape[1]) if j not in continuous), *continuous]
    basis = Basis.of(np.column_stack([x[:, order], y])[None])
    to_points = basis.to_coef[0, :, -len(continuous) - 1 :] * np.sqrt(len(y))
    return lambda x, y: predict(to_points, np.column_stack([x[:, order], y]))


def _starts(x: Array, points: Array, far: Array) -> Iterator[Array]:
    for column in x.T:
        low, high = np.quantile(column, [STARTING_SHARE, 1 - STARTING_SHARE])
        yield from (end for end in (column < low, column > high) if end.any())
    for side in (-1, 1):
        if (start := far & (side * points[:, -1] > 0)).any():
            yield start


@dataclass(frozen=True)
class Mixture:
    """Two normal distributions with one covariance, for points whose mean is 0 and whose covariance is I."""

    share: float
    """Of the cluster."""
    shift: Array
    """Its mean less that of the other rows."""

    @classmethod
    def of(cls, points: Array, start: Array) -> "Mixture":
        """By the EM algorithm."""
        membership = 1.0 * start
        for _ in range(STEPS):
            share = float(membership.mean())
            mixture = cls(share, membership @ points / (len(points) * share * (1 - share)))
            membership = mixture.chance(points)
        return mixture

    @property
    def within(self) -> float:
        """The variance within each part along the shift. Across it the variance is 1."""
        return max(1 - self.share * (1 - self.share) * float(self.shift @ self.shift), 1e-12)

    @property
    def of_covariates(self) -> "Mixture":
        return Mixture(self.share, self.shift[:-1])

    @property
    def distance(self) -> float:
        """Mahalanobis's, between the two parts."""
        return float(np.sqrt(self.shift @ self.shift / self.within))

    @property
    def offset(self) -> float:
        """How many standard deviations the cluster lies above the fit of the other rows."""
        return float(self.shift[-1] / np.sqrt(self.within * self.of_covariates.within))

    @property
    def stands_apart(self) -> bool:
        far_and_off = self.of_covariates.distance > SMALLEST_DISTANCE and abs(self.offset) > SMALLEST_OFFSET
        return far_and_off and self.distance > SMALLEST_SEPARATION and self.share < LARGEST_SHARE

    def _log_odds(self, points: Array) -> Array:
        midpoint = (0.5 - self.share) * self.shift
        return np.asarray(logit(self.share) + (points - midpoint) @ self.shift / self.within)

    def chance(self, points: Array) -> Array:
        return np.asarray(expit(self._log_odds(points)))

    def _log_likelihood(self, points: Array) -> float:
        """Up to a constant."""
        centred = points + self.share * self.shift  # on the mean of the other rows
        along = centred @ self.shift
        squares = (centred**2).sum(axis=1) + self.share * (1 - self.share) * along**2 / self.within
        of_others = np.log(1 - self.share) - (squares + np.log(self.within)) / 2
        return float(np.sum(of_others + np.logaddexp(0, self._log_odds(points))))

    def log_likelihood_of_response(self, points: Array) -> float:
        """Given the covariates, whose own skew or grouping is no defect."""
        return self._log_likelihood(points) - self.of_covariates._log_likelihood(points[:, :-1])
