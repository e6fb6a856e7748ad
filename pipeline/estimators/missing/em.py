"""Maximum likelihood for a joint normal (x, y) with gaps, by EM on each pattern's cross-products.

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
from pipeline.estimators.declaration import old_method
from pipeline.estimators.missing.patterns import MOMENT_FACTS, Gaps
from pipeline.numerics.iteration import RUNNING, iterate
from pipeline.numerics.linalg import inverse_root, solve_positive

MOST_PATTERN_CELLS = 20_000_000


@dataclass
class _State(Replicated):
    """G patterns of gaps in d = k + 1 variables."""

    missing: Array
    """(R, G, d) 1 where the pattern lacks the variable."""
    products: Array
    """(R, G, d, d) cross-products of the pattern's rows, 0 for what it lacks."""
    moments: Array
    """(R, d, d) Σ"""

    def conditionals(self) -> tuple[Array, Array]:
        """Σ⁻¹ (R, 1, d, d), and per pattern the covariance (R, G, d, d) of what it lacks given the rest."""
        eye = np.eye(self.moments.shape[1])
        precision = solve_positive(self.moments, eye[None])[0][:, None]
        both = self.missing[..., :, None] * self.missing[..., None, :]
        padded = precision * both + eye * (1 - both)
        inverse = solve_positive(padded.reshape(-1, *eye.shape), eye[None])[0]
        return precision, inverse.reshape(both.shape) * both


def _step(tol: float, state: _State, iteration: int) -> Array:
    precision, covariance = state.conditionals()
    completion = np.eye(precision.shape[-1]) - covariance @ precision
    counts = state.products[..., :1, :1]
    expected = (completion @ state.products @ completion.mT + counts * covariance).sum(axis=1)
    moments = expected / expected[:, :1, :1]
    change = np.abs(moments - state.moments).max(axis=(1, 2))
    state.moments[...] = moments
    return np.where(np.isfinite(change), np.where(change <= tol, Status.ok, RUNNING), Status.singular)


def _pattern_labels(gaps: Gaps) -> Array:
    """(R, n) each row's pattern, numbered from 0 within its replicate."""
    code = (gaps.seen * (1 << np.arange(gaps.seen.shape[1]))[:, None]).sum(axis=1)
    order = np.argsort(code, axis=1)
    ordered = np.take_along_axis(code, order, axis=1)
    labels = np.empty_like(code)
    np.put_along_axis(labels, order, np.cumsum(np.diff(ordered, prepend=ordered[:, :1]) > 0, axis=1), axis=1)
    return labels


def _start(gaps: Gaps, labels: Array) -> _State:
    z = gaps.standardised()
    count, d, _ = z.shape
    patterns = int(labels[0].max()) + 1
    if patterns * d * d > MOST_PATTERN_CELLS:
        raise InputError(f"em cannot hold {patterns:,} patterns of gaps. Use multiple_imputation instead.")
    cells = (labels + patterns * np.arange(count)[:, None]).ravel()
    products, missing = np.empty((count * patterns, d, d)), np.zeros((count * patterns, d))
    for a, b in zip(*np.triu_indices(d), strict=True):
        products[:, a, b] = products[:, b, a] = np.bincount(cells, (z[:, a] * z[:, b]).ravel())
    missing[cells, 1:] = ~gaps.seen.mT.reshape(-1, d - 1)
    # The complete rows keep whatever near-collinearity the variables have, which mean filling would not.
    complete = z * gaps.complete[:, None]
    moments = complete @ z.mT / gaps.complete.sum(axis=1)[:, None, None]
    return _State(missing.reshape(count, patterns, d), products.reshape(count, patterns, d, d), moments)


def _information(state: _State, whiten: Array) -> Array:
    """(R, m, m) observed information for the m distinct entries of Θ = AΣA', with A = `whiten` held fixed.

    Per pattern it is tr(dΘ W dΘ V), with W the projection on what it observes and V = WSW − nW/2. The fitted Θ
    is the identity; the information for Σ itself would have the square of Σ's condition number.
    """
    precision, covariance = state.conditionals()
    eye, whiten = np.eye(whiten.shape[1]), whiten[:, None]
    completion = whiten @ (eye - covariance @ precision)
    w = eye - whiten @ covariance @ whiten.mT
    v = completion @ state.products @ completion.mT - state.products[..., :1, :1] / 2 * w
    count, patterns, d, _ = w.shape
    both = (w.reshape(count, patterns, -1).mT @ v.reshape(count, patterns, -1)).reshape(count, d, d, d, d)
    i, j = np.triu_indices(d)
    a, b, half = i[:, None], j[:, None], np.where(i == j, 0.5, 1.0)
    total = both[:, a, i, b, j] + both[:, a, j, b, i] + both[:, b, i, a, j] + both[:, b, j, a, i]
    return total * half * half[:, None]


def _fit(max_iter: int, tol: float, labels: Array, sample: Sample, index: Array | slice) -> Estimates:
    gaps, k = Gaps.of(sample), sample.k
    state = _start(gaps, labels[index])
    size = state.products[0].size
    status = iterate(partial(_step, tol), state, gaps.status_of_moments(), ("moments",), size, max_iter)

    whiten = inverse_root(state.moments)  # its last row is (−β, 1)/σ
    scale = 1 / whiten[:, k, k]
    coef = -scale[:, None] * whiten[:, k, :k]
    # dβ = σ·Axx'·dΘxy, for the delta method
    i, j = np.triu_indices(k + 1)
    jacobian = np.zeros((len(coef), k, len(i)))
    jacobian[:, :, (i < k) & (j == k)] = scale[:, None, None] * whiten[:, :k, :k].mT
    cov = jacobian @ solve_positive(_information(state, whiten), jacobian.mT)[0]
    estimates = gaps.in_units(status, coef, cov, np.full(1, np.inf), scale)
    rows = {"filled": _expected_values(gaps, state, labels[index])}
    return replace(estimates, extras={"covariance": _covariance(gaps, state)}, rows=rows)


def _expected_values(gaps: Gaps, state: _State, labels: Array) -> Array:
    """(R, n, k) the table with each gap at its conditional mean."""
    precision, covariance = state.conditionals()
    regression, z = -(covariance @ precision)[:, :, 1:], gaps.standardised()
    replicate = np.arange(len(z))[:, None]
    scores = sum(regression[replicate, labels, :, j].mT * z[:, j, None] for j in range(z.shape[1]))
    return np.where(gaps.anything[:, None], gaps.fill(gaps.means + gaps.spreads * scores), np.nan).mT


def _covariance(gaps: Gaps, state: _State) -> Array:
    """(R, k, k) the fitted covariance of the covariates and y."""
    means = state.moments[:, 1:, :1]
    return (state.moments[:, 1:, 1:] - means * means.mT) * gaps.spreads * gaps.spreads.mT


@old_method(
    "missing",
    "Dempster, A. P., Laird, N. M. and Rubin, D. B. (1977). Maximum likelihood from incomplete data via the "
    "EM algorithm. Journal of the Royal Statistical Society B 39, 1–38.",
    yardstick=True,
    options={
        "max_iter": Option(2000, "Most EM steps.", "integer", at_least=1),
        "tol": Option(1e-9, "Stop when no moment of the standardised variables moves by more.", above=0),
    },
    max_covariates=50,
    instead="multiple_imputation",
    effort=lambda _: 40,
    footprint=lambda n, p, _: n * (p + 2) + (p + 2) ** 4 + min(n, 2 ** (p + 1)) * (p + 2) ** 2,
    **MOMENT_FACTS,
)
def em(sample: Sample, max_iter: int, tol: float) -> Estimates:
    """Maximum likelihood for a joint normal (x, y), with standard errors from the observed information."""
    labels = _pattern_labels(Gaps.of(sample))
    return by_key(labels.max(axis=1), sample, partial(_fit, max_iter, tol, labels))
