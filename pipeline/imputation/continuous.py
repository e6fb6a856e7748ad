"""The six ways to impute a continuous variable. Each returns (T, n) values, of which the missing rows are used.

van Buuren, S. (2018). Flexible Imputation of Missing Data, 2nd edition. Chapman and Hall. Sections 3.2 and 3.4.
"""

from dataclasses import dataclass

import numpy as np

from pipeline.core.sample import Array
from pipeline.imputation.problem import Noise, Problem, choose
from pipeline.numerics.linalg import Basis, combine, project

DONORS = 5
TIE_BREAK = 1e-7
"""Predictions that are closer than this many SDs of the variable are tied, and are put in a random order."""


@dataclass(frozen=True)
class _Regression:
    """Least squares on the observed rows. A predictor that the earlier ones determine gets the coefficient 0."""

    centre: Array
    """(T, 1) the variable's mean, which the coefficients leave out."""
    coef: Array
    """(T, k) β̂"""
    root: Array
    """(T, k, k) with root·root' = (X'WX)⁻¹."""
    sse: Array
    total_squares: Array
    df: Array
    """(T,) the observed rows less the coefficients."""

    @classmethod
    def of(cls, problem: Problem, frequencies: Array | None = None) -> "_Regression":
        weights = problem.weights if frequencies is None else problem.weights * frequencies
        basis = Basis.of(problem.x, weights)
        centre = (np.vecdot(weights, problem.y) / weights.sum(axis=1))[:, None]
        y = (problem.y - centre) * np.sqrt(weights)
        coordinates = project(basis.q, y)
        residuals = y - combine(basis.q, coordinates)
        df = np.count_nonzero(problem.weights, axis=1) - np.count_nonzero(~basis.dependent, axis=1)
        coef = project(basis.to_coef, coordinates)
        return cls(centre, coef, basis.to_coef, np.vecdot(residuals, residuals), np.vecdot(y, y), df)

    def plug_in_sigma(self) -> Array:
        """(T, 1) σ̂ for the methods that do not draw it. As in mice, its divisor is n − k − 1."""
        return np.sqrt(self.sse / np.maximum(self.df - 1, 1))[:, None]

    def draw(self, noise: Noise) -> tuple[Array, Array]:
        """β (T, k) and σ (T, 1) from their posterior: σ² = SSE/χ², and then β ~ N(β̂, σ²(X'WX)⁻¹)."""
        sigma = np.sqrt(self.sse / noise.chi_square(np.maximum(self.df, 1)))[:, None]
        return self.coef + sigma * project(self.root, noise.normal(self.coef.shape[1])), sigma


def _line(problem: Problem, coef: Array) -> Array:
    return coef[:, :1] + combine(problem.x.mT, coef[:, 1:])


def _errors(problem: Problem, sigma: Array, noise: Noise) -> Array:
    return sigma * problem.relative_sd * noise.normal(problem.y.shape[1])


def mean(problem: Problem, noise: Noise) -> Array:
    """The observed mean."""
    observed = problem.observed
    means = np.where(observed, problem.y, 0.0).sum(axis=1) / observed.sum(axis=1)
    return np.broadcast_to(means[:, None], problem.y.shape)


def norm_predict(problem: Problem, noise: Noise) -> Array:
    """The least-squares prediction."""
    fit = _Regression.of(problem)
    return fit.centre + _line(problem, fit.coef)


def norm_nob(problem: Problem, noise: Noise) -> Array:
    """The prediction plus normal noise."""
    fit = _Regression.of(problem)
    return fit.centre + _line(problem, fit.coef) + _errors(problem, fit.plug_in_sigma(), noise)


def norm_boot(problem: Problem, noise: Noise) -> Array:
    """The prediction plus normal noise, from a fit to a bootstrap sample of the observed rows."""
    fit = _Regression.of(problem, _bootstrap_frequencies(problem.observed, noise))
    return fit.centre + _line(problem, fit.coef) + _errors(problem, fit.plug_in_sigma(), noise)


def norm(problem: Problem, noise: Noise) -> Array:
    """The prediction plus normal noise, with σ and β drawn from their posterior."""
    fit = _Regression.of(problem)
    coef, sigma = fit.draw(noise)
    return fit.centre + _line(problem, coef) + _errors(problem, sigma, noise)


def pmm(problem: Problem, noise: Noise) -> Array:
    """The value of one of the five observed rows whose predictions (at β̂) are nearest to the row's own (at a drawn β).

    In a weighted fit, the five are chosen from in proportion to their weights.
    """
    fit, n = _Regression.of(problem), problem.y.shape[1]
    drawn, _ = fit.draw(noise)
    # An observed row's number breaks its ties, and a missing row's number chooses its donor.
    uniform = noise.uniform(n)
    jitter = TIE_BREAK * np.sqrt(fit.total_squares / n)[:, None] * uniform
    predictions = np.where(problem.missing, _line(problem, drawn), _line(problem, fit.coef) + jitter)

    recipients, candidates = nearest_donors(predictions, problem.observed, problem.missing)
    chosen = choose(problem.weights.take(candidates), uniform.take(recipients))
    values = problem.y.copy()
    values.put(recipients, problem.y.take(candidates[chosen, np.arange(len(recipients))]))
    return values


def nearest_donors(predictions: Array, is_donor: Array, is_recipient: Array) -> tuple[Array, Array]:
    """The recipients (r,) and the five donors (5, r) of the same table that are nearest to each.

    The arguments are (T, n), and the results are positions in such an array when it is flattened. Every table needs a
    donor. One with fewer than five has its highest named several times.

    Once a table's rows are sorted, the nearest donors are neighbours. So a window starts with the five below the
    recipient, and moves up for as long as the donor that it gains is nearer than the one that it loses.
    """
    tables, n = predictions.shape
    order = (np.argsort(predictions, axis=1) + n * np.arange(tables)[:, None]).ravel()
    sorted_is_donor = is_donor.take(order)
    donors = order[sorted_is_donor]
    places = np.flatnonzero(is_recipient.take(order))
    recipients, donors_below = order[places], np.cumsum(sorted_is_donor)[places]

    counts, table = np.count_nonzero(is_donor, axis=1), recipients // n
    end = np.cumsum(counts)[table]
    start = np.maximum(donors_below - DONORS, end - counts[table])
    own, theirs = predictions.take(recipients), predictions.take(donors)
    for _ in range(DONORS):
        gained = theirs.take(start + DONORS, mode="clip")
        start += (start + DONORS < end) & (gained - own < own - theirs.take(start))
    return recipients, donors.take(np.minimum(start + np.arange(DONORS)[:, None], end - 1))


def _bootstrap_frequencies(observed: Array, noise: Noise) -> Array:
    """(T, n) how often each row is drawn, when as many are drawn from the `observed` as there are."""
    counts = observed.sum(axis=1)
    first = np.cumsum(counts) - counts
    picks = first[:, None] + (noise.uniform(observed.shape[1]) * counts[:, None]).astype(np.intp)
    drawn = np.flatnonzero(observed)[picks[observed]]
    return np.bincount(drawn, minlength=observed.size).reshape(observed.shape)
