"""Tries the candidates in the simulated world, and chooses one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from pipeline.advice.candidates import Candidate, for_simulation
from pipeline.advice.learning import error_metric
from pipeline.advice.world import World
from pipeline.core.results import Estimates, usable
from pipeline.core.sample import Array
from pipeline.core.terms import Terms
from pipeline.diagnosis.lines import estimates_of
from pipeline.numerics.tails import t_quantile

CLEARLY_WORSE = 1.15
"""A mean squared error must be this many times another's to be beaten. The world is only an estimate, and in it
a smaller difference is as likely to come from the chance features of one file as from the methods."""
PRICE_OF_INTERVALS = 2.0
"""Intervals that hold are worth up to this many times the smallest mean squared error."""
SAME_COVERAGE = 0.025
FAILS_OFTEN = 0.05
"""An analysis is set aside when it fails on this much larger a share of the data sets than the most reliable."""
BLOCK_CELLS = 2_000_000
"""Values that are simulated at a time."""
CLEAR_BIAS = 4.0
"""A bias of this many Monte Carlo standard errors is taken to remain in a file with more rows than are simulated."""


@dataclass(frozen=True)
class Trial:
    """How one candidate did on R simulated data sets."""

    candidate: Candidate
    error: Array
    """(R,) the weighted squared error of the estimands; NaN where the fit failed."""
    covered: Array
    """(R, estimands) whether each interval held the truth."""
    alpha: float

    @property
    def failures(self) -> float:
        return float(np.isnan(self.error).mean())

    @property
    def mean_error(self) -> float:
        return float(np.nanmean(self.error)) if self.failures < 1 else np.inf

    @property
    def coverage(self) -> Array:
        """(estimands,) over the fits that did not fail."""
        fitted = ~np.isnan(self.error)
        return np.asarray(self.covered[fitted].sum(axis=0) / max(fitted.sum(), 1))

    @property
    def holds(self) -> bool:
        """False when some interval clearly misses over twice as often as it should."""
        floor, fitted = 1 - 2 * self.alpha, max(int(np.sum(~np.isnan(self.error))), 1)
        margin = -ndtri(0.05 / self.covered.shape[1]) * np.sqrt(abs(floor) * (1 - floor) / fitted)
        return bool(self.failures < 0.5 and self.coverage.min() >= floor - margin)

    def ratio_to(self, other: "Trial") -> float:
        """Its mean squared error over the other's, on the data sets that both fitted."""
        both = ~np.isnan(self.error + other.error)
        return float(self.error[both].mean() / other.error[both].mean()) if both.any() else np.inf

    def is_beaten_by(self, other: "Trial") -> bool:
        """Clearly, and beyond Monte Carlo error. The roots of the errors are compared, which no few data sets rule."""
        difference = np.sqrt(self.error) - np.sqrt(other.error)
        difference = difference[~np.isnan(difference)]
        if len(difference) < 2:
            return self.mean_error > other.mean_error
        significant = difference.mean() > 2 * difference.std(ddof=1) / np.sqrt(len(difference))
        return bool(significant and self.ratio_to(other) > CLEARLY_WORSE)


def try_out(
    candidates: Sequence[Candidate],
    world: World,
    terms: Terms,
    estimands: list[int] | None,
    replications: int,
    seed: int,
    alpha: float,
) -> list[Trial]:
    """Fit every candidate to the same data sets. `estimands` are positions of coefficients; None for the slopes."""
    k = len(world.coef)
    analyses = [for_simulation(candidate.analysis, k, world.outlier_share) for candidate in candidates]
    limits = np.full((len(candidates), 3, replications, k), np.nan)
    rng, size = np.random.default_rng(seed), max(1, BLOCK_CELLS // (world.n * k))
    for start in range(0, replications, size):
        data = world.observed(world.draw(rng, min(size, replications - start), terms), terms)
        for own, analysis in zip(limits, analyses, strict=True):
            own[:, start : start + size] = _estimates_and_limits(estimates_of(analysis, data, alpha), alpha)

    metric = error_metric(world, terms.design(world.values[None])[0], estimands)
    columns = list(range(1, k)) if estimands is None else estimands
    trials = []
    for candidate, own in zip(candidates, limits, strict=True):
        miss, low, high = _at_real_size(own - world.coef, world)
        error = ((miss @ metric) * miss).sum(axis=1)
        trials.append(Trial(candidate, error, ((low <= 0) & (high >= 0))[:, columns], alpha))
    return trials


def _estimates_and_limits(result: Estimates, alpha: float) -> Array:
    """(3, R, k), NaN where the fit failed."""
    low, high = result.low, result.high
    if low is None or high is None:
        half = result.se * t_quantile(result.term_df.ravel(), alpha).reshape(result.coef.shape)
        low, high = result.coef - half, result.coef + half
    return np.where(usable(result.status)[:, None], np.array([result.coef, low, high]), np.nan)


def _at_real_size(misses: Array, world: World) -> Array:
    """With more rows the noise shrinks by their root and a bias stays, so beside the noise the bias grows."""
    fitted = misses[0][~np.isnan(misses[0]).any(axis=1)]
    if world.real_rows <= world.n or len(fitted) < 2:
        return misses
    bias = fitted.mean(axis=0)
    is_clear = np.abs(bias) > CLEAR_BIAS * fitted.std(axis=0) / np.sqrt(len(fitted))
    return np.asarray(misses + np.where(is_clear, bias, 0.0) * (np.sqrt(world.real_rows / world.n) - 1))


def by_preference(trials: Sequence[Trial]) -> Iterator[Trial]:
    """The trial to recommend, then the one to recommend without it, and so on."""
    while trials:
        yield (best := choose(trials))
        trials = [trial for trial in trials if trial is not best]


def choose(trials: Sequence[Trial]) -> Trial:
    """The trial to recommend. The first is the default, which is kept unless it is clearly beaten."""
    fewest_failures = min(trial.failures for trial in trials)
    left = [trial for trial in trials if trial.failures <= fewest_failures + FAILS_OFTEN]

    best = min(left, key=lambda trial: trial.mean_error)
    left = [trial for trial in left if trial.holds and trial.ratio_to(best) <= PRICE_OF_INTERVALS] or left

    best = min(left, key=lambda trial: trial.mean_error)
    tied = [trial for trial in left if not trial.is_beaten_by(best)]

    coverage = [np.minimum(trial.coverage, 1 - trial.alpha).mean() for trial in tied]
    tied = [trial for trial, own in zip(tied, coverage, strict=True) if own >= max(coverage) - SAME_COVERAGE]
    if any(trial is trials[0] for trial in tied):
        return trials[0]
    return min(tied, key=lambda trial: trial.mean_error)
