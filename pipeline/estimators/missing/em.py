"""Maximum likelihood for a joint normal (x, y) with missing values, by EM on each pattern's cross-products.

A constant 1 is treated as one more variable that is always observed. The matrix of second moments Σ then
holds the means too, and the intercept is a regression coefficient like the others.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pipeline.core.errors import InputError
from pipeline.core.options import Option
from pipeline.core.results import Estimates, Status, by_key
from pipeline.core.sample import Array, Replicated, Sample
from pipeline.estimators.declaration import Cost, Limits, Options
from pipeline.estimators.missing.incomplete import IncompleteTable, filling_method
from pipeline.estimators.missing.standardised import CROSS_PRODUCT_REMEDIES, StandardisedTable
from pipeline.numerics.iteration import RUNNING, iterate
from pipeline.numerics.linalg import inverse_root, solve_positive

MOST_PATTERN_CELLS = 20_000_000


@dataclass
class _State(Replicated):
    """G patterns of missing values in d = k + 1 variables."""

    missing: Array
    """(R, G, d) 1 where the pattern lacks the variable."""
    products: Array
    """(R, G, d, d) cross-products of the pattern's rows, 0 for what it lacks."""
    moments: Array
    """(R, d, d) Σ"""

    @property
    def counts(self) -> Array:
        """(R, G, 1, 1) the rows of each pattern."""
        return self.products[..., :1, :1]

    def conditionals(self) -> tuple[Array, Array]:
        """Per pattern, the distribution of a whole row given what is observed of it: two matrices (R, G, d, d).

        The second is its covariance C, the inverse of the block of Σ⁻¹ that the pattern lacks. The first, I − CΣ⁻¹,
        takes a row with 0 for its missing values to its mean.
        """
        eye = np.eye(self.moments.shape[1])
        precision = solve_positive(self.moments, eye[None])[0][:, None]
        in_block = self.missing[..., :, None] * self.missing[..., None, :]
        padded = precision * in_block + eye * (1 - in_block)
        inverse = solve_positive(padded.reshape(-1, *eye.shape), eye[None])[0]
        covariance = inverse.reshape(in_block.shape) * in_block
        return eye - covariance @ precision, covariance


def _step(tol: float, state: _State, iteration: int) -> Array:
    """The E step finds the expected cross-products, and the M step divides them by n."""
    completion, covariance = state.conditionals()
    expected = (completion @ state.products @ completion.mT + state.counts * covariance).sum(axis=1)
    moments = expected / expected[:, :1, :1]
    change = np.abs(moments - state.moments).max(axis=(1, 2))
    state.moments[...] = moments
    return np.where(np.isfinite(change), np.where(change <= tol, Status.ok, RUNNING), Status.singular)


def _pattern_labels(table: IncompleteTable) -> Array:
    """(R, n) each row's pattern, numbered from 0 within its replicate."""
    bits = 1 << np.arange(table.observed.shape[1])
    code = (table.observed * bits[:, None]).sum(axis=1)
    order = np.argsort(code, axis=1)
    ordered = np.take_along_axis(code, order, axis=1)
    is_new = np.diff(ordered, prepend=ordered[:, :1]) > 0
    labels = np.empty_like(code)
    np.put_along_axis(labels, order, np.cumsum(is_new, axis=1), axis=1)
    return labels


def _start(data: StandardisedTable, labels: Array) -> _State:
    z = data.z
    count, d, _ = z.shape
    patterns = int(labels[0].max()) + 1
    if patterns * d * d > MOST_PATTERN_CELLS:
        raise InputError(f"em cannot hold {patterns:,} patterns of missing values. Use multiple_imputation instead.")
    pattern_of_row = (labels + patterns * np.arange(count)[:, None]).ravel()
    products, missing = np.empty((count * patterns, d, d)), np.zeros((count * patterns, d))
    for a, b in zip(*np.triu_indices(d), strict=True):
        products[:, a, b] = products[:, b, a] = np.bincount(pattern_of_row, (z[:, a] * z[:, b]).ravel())
    missing[pattern_of_row, 1:] = ~data.table.observed.mT.reshape(-1, d - 1)
    # The complete rows keep whatever near-collinearity the variables have, which mean filling would not.
    moments = data.complete_products / data.table.complete.sum(axis=1)[:, None, None]
    return _State(missing.reshape(count, patterns, d), products.reshape(count, patterns, d, d), moments)


def _information(state: _State, whiten: Array) -> Array:
    """(R, m, m) observed information for the m distinct entries of Θ = AΣA', with A = `whiten` held fixed.

    Per pattern it is tr(dΘ W dΘ V), with W the projection on what it observes, S its cross-products and
    V = WSW − nW/2. The fitted Θ is the identity; the information for Σ itself would have the square of Σ's condition
    number.
    """
    completion, covariance = state.conditionals()
    whiten = whiten[:, None]
    count, patterns, d, _ = covariance.shape
    completion = whiten @ completion
    w = np.eye(d) - whiten @ covariance @ whiten.mT
    v = completion @ state.products @ completion.mT - state.counts / 2 * w
    # wv[a, i, b, j] is the sum of W[a, i]·V[b, j] over the patterns.
    wv = (w.reshape(count, patterns, -1).mT @ v.reshape(count, patterns, -1)).reshape(count, d, d, d, d)
    i, j = np.triu_indices(d)
    a, b = i[:, None], j[:, None]
    total = wv[:, a, i, b, j] + wv[:, a, j, b, i] + wv[:, b, i, a, j] + wv[:, b, j, a, i]
    # An entry off the diagonal stands in two places of Θ, and one on it in one.
    half = np.where(i == j, 0.5, 1.0)
    return total * half * half[:, None]


def _conditional_means(data: StandardisedTable, state: _State, labels: Array) -> Array:
    """(R, k, n) each standardised value's mean, given what is observed in its row."""
    completion = state.conditionals()[0][:, :, 1:]
    replicate = np.arange(len(labels))[:, None]
    means = np.zeros(data.table.values.shape)
    for j in range(data.z.shape[1]):
        means += completion[replicate, labels, :, j].mT * data.z[:, j, None]
    return means


def _fitted_covariance(data: StandardisedTable, state: _State) -> Array:
    """(R, k, k) the fitted covariance of the covariates and y."""
    means = state.moments[:, 1:, :1]
    return (state.moments[:, 1:, 1:] - means * means.mT) * data.sds * data.sds.mT


def _fit(max_iter: int, tol: float, labels: Array, sample: Sample, index: Array | slice) -> Estimates:
    """Fit replicates that have the same number of patterns."""
    data, k = StandardisedTable(IncompleteTable.of(sample)), sample.k
    state = _start(data, labels[index])
    status = iterate(partial(_step, tol), state, data.status, ("moments",), state.products[0].size, max_iter)

    whiten = inverse_root(state.moments)  # its last row is (−β, 1)/σ
    sigma = 1 / whiten[:, k, k]
    coef = -sigma[:, None] * whiten[:, k, :k]
    # dβ = σ·Axx'·dΘxy, for the delta method
    i, j = np.triu_indices(k + 1)
    jacobian = np.zeros((len(coef), k, len(i)))
    jacobian[:, :, (i < k) & (j == k)] = sigma[:, None, None] * whiten[:, :k, :k].mT
    cov = jacobian @ solve_positive(_information(state, whiten), jacobian.mT)[0]
    return replace(
        data.estimates(status, coef, cov, sigma),
        extras={"covariance": _fitted_covariance(data, state)},
        rows={"filled": data.filled_in_units(_conditional_means(data, state, labels[index]))},
    )


def _footprint(n: int, p: int, options: Options) -> float:
    """The table, the information, and the patterns' cross-products."""
    d = p + 2
    return n * d + d**4 + min(n, 2 ** (p + 1)) * d**2


@filling_method(
    cite="Dempster, A. P., Laird, N. M. and Rubin, D. B. (1977). Maximum likelihood from incomplete data via the "
    "EM algorithm. Journal of the Royal Statistical Society B 39, 1–38.",
    checked_against=("lavaan::sem",),
    yardstick=True,
    options={
        "max_iter": Option(2000, "Most EM steps.", "integer", at_least=1),
        "tol": Option(1e-9, "Stop when no moment of the standardised variables moves by more.", above=0),
    },
    remedies=CROSS_PRODUCT_REMEDIES,
    limits=Limits(max_covariates=50, instead="multiple_imputation"),
    cost=Cost(effort=lambda _: 40, footprint=_footprint),
)
def em(sample: Sample, max_iter: int, tol: float) -> Estimates:
    """Maximum likelihood for a joint normal (x, y), with standard errors from the observed information."""
    labels = _pattern_labels(IncompleteTable.of(sample))
    return by_key(labels.max(axis=1), sample, partial(_fit, max_iter, tol, labels))
