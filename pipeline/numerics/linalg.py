"""Linear algebra on stacks of small problems.

Columns are stored as the rows of (R, k, n) arrays, so that sums over observations run along memory.
Only stacked products, sums along the last axis and elementwise steps are used: each gives a replicate the
same bits whatever else is in the stack, and none raises when one replicate is singular.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pipeline.core.sample import Array, Replicated, pick

EPS = float(np.finfo(float).eps)
RANK_TOLERANCE = 1e-10
"""A column is dependent when less than this share of its length is left after the earlier ones."""
CACHED = 100_000
"""Numbers that are factorised at a time, so that they stay in the cache."""
SAFE_PIVOT = 1e-6
"""Normal equations with a smaller relative pivot are solved again by orthogonalisation."""
ACCURATE_PIVOT = 1e-3
"""The same for a covariance, whose error no later step corrects."""
SINGULAR_PIVOT = 1e-12
"""A smaller relative pivot is rounding error, or leaves too few digits to report."""


def project(q: Array, values: Array) -> Array:
    """(R, k) inner products of the columns q (R, k, n) with `values` (R, n)."""
    return (q @ values[:, :, None])[:, :, 0]


def combine(q: Array, coordinates: Array) -> Array:
    """(R, n) sum of the columns q (R, k, n) times `coordinates` (R, k)."""
    return (coordinates[:, None, :] @ q)[:, 0]


def gram(q: Array, weights: Array) -> Array:
    """(R, k, k) Q'WQ for the columns q (R, k, n) and `weights` (R, n)."""
    return (q * weights[:, None]) @ q.mT


def outer_square(root: Array) -> Array:
    """(R, k, k) AA' for A (R, k, m)."""
    # With a copy NumPy takes its general product, which is several times as fast on small matrices.
    return root @ np.ascontiguousarray(root.mT)


def symmetric(a: Array) -> Array:
    """(A + A')/2, which takes the rounding out of matrices (R, k, k) that are symmetric in theory."""
    both = a + a.mT
    both /= 2
    return both


def remainder(q: Array, values: Array) -> Array:
    """(R, n) residuals of `values` on the orthonormal columns q."""
    return values - combine(q, project(q, values))


def _orthogonalise(column: Array, earlier: Array) -> tuple[Array, Array]:
    """Take the orthonormal `earlier` columns out of `column`, in place. Returns how much of each, and what is left.

    What is left is the column's sum of squares (R,).
    """
    along = project(earlier, column)
    column -= combine(earlier, along)
    square = np.vecdot(column, column)
    again = np.flatnonzero(square < np.vecdot(along, along))
    if len(again):
        index = slice(None) if len(again) == len(column) else again
        rest = project(earlier[index], column[index])
        column[index] -= combine(earlier[index], rest)
        along[index] += rest
        square = np.vecdot(column, column)
    return along, square


def orthonormalise(columns: Array, floor: Array | float, noise: Array | None = None) -> tuple[Array, Array]:
    """Make `columns` (R, k, n) orthonormal in place, by Gram–Schmidt.

    A column that loses over half its square goes through twice, which is as exact as Householder's QR
    (Daniel, Gragg, Kaufman and Stewart 1976).

    A column with no more than `floor` (R, k) of its length left becomes zero. Returns T (R, k, k), with
    new columns = old columns · T, and which columns (R, k) were dependent.

    `noise` (R, k) multiplies the floor of a column that is known only roughly. Such a column passes its noise on to
    the later ones, unless it is dependent: it is then zero, and nothing of it is taken out of them.
    """
    count, k, _ = columns.shape
    floor = np.broadcast_to(floor, (count, k))
    transposed = np.zeros((count, k, k))
    transposed[:, range(k), range(k)] = 1
    dependent = np.empty((count, k), bool)
    inherited = np.ones(count)
    for j in range(k):
        column, earlier = columns[:, j], columns[:, :j]
        if j == 0:
            square = np.vecdot(column, column)
        else:
            along, square = _orthogonalise(column, earlier)
            transposed[:, j] -= combine(transposed[:, :j], along)
        length = np.sqrt(square)
        factor = inherited if noise is None else np.maximum(inherited, noise[:, j])
        dependent[:, j] = ~(length > factor * floor[:, j])
        inherited = np.where(dependent[:, j], inherited, factor)
        shrink = np.where(dependent[:, j], 0.0, 1 / length)[:, None]
        column *= shrink
        transposed[:, j] *= shrink
    return np.ascontiguousarray(transposed.mT), dependent


@dataclass(frozen=True)
class Basis(Replicated):
    """Orthonormal columns that span a design with its intercept: Q = W^½ X T, so (X'WX)⁻¹ = TT'."""

    q: Array
    """(R, k, n); the first column is the intercept's."""
    to_coef: Array
    """(R, k, k) T: turns coordinates on q into coefficients of X."""
    dependent: Array
    """(R, k) columns of X that the earlier ones already span."""

    @classmethod
    def of(cls, x: Array, weights: Array | None = None, whiten: Callable[[Array], Array] | None = None) -> "Basis":
        """Factorise x (R, n, p), with row `weights` (R, n) and then `whiten` applied to (R, k, n) columns."""
        _, n, p = x.shape
        count = len(x) if weights is None else max(len(x), len(weights))
        if whiten is not None:
            return cls(*_factorise(np.empty((count, p + 1, n)), x, weights, whiten))
        basis = cls(np.empty((count, p + 1, n)), np.empty((count, p + 1, p + 1)), np.empty((count, p + 1), bool))
        size = max(1, CACHED // (n * (p + 1)))
        for part in (slice(start, start + size) for start in range(0, count, size)):
            own_weights = None if weights is None else pick(weights, part)
            _, basis.to_coef[part], basis.dependent[part] = _factorise(basis.q[part], pick(x, part), own_weights)
        return basis

    @property
    def singular(self) -> Array:
        return np.any(self.dependent, axis=1)

    @property
    def leverage(self) -> Array:
        """(R, n) diagonal of the hat matrix."""
        return np.einsum("rkn,rkn->rn", self.q, self.q)

    @property
    def unit_covariance(self) -> Array:
        """(R, k, k) (X'WX)⁻¹"""
        return outer_square(self.to_coef)

    def design(self, x: Array, weights: Array) -> Array:
        """(R, k, n) XT for the x and `weights` that were factorised: q without its W^½, even where a weight is 0."""
        columns = np.ascontiguousarray(x.mT)
        centre = project(columns, weights / weights.sum(axis=1, keepdims=True))
        design = np.empty(self.q.shape)
        design[:, 0] = self.to_coef[:, :1, 0]
        design[:, 1:] = np.ascontiguousarray(self.to_coef[:, 1:, 1:].mT) @ (columns - centre[:, :, None])
        return design

    def coef(self, coordinates: Array, shift: Array | float = 0.0) -> Array:
        """(R, k) coefficients of X, with `shift` (R,) added to the intercept."""
        coef = project(self.to_coef, coordinates)
        coef[:, 0] += shift
        return coef


def _factorise(
    columns: Array, x: Array, weights: Array | None, whiten: Callable[[Array], Array] | None = None
) -> tuple[Array, Array, Array]:
    """The fields of a `Basis`, worked out in the space `columns`."""
    n = x.shape[1]
    columns[:, 0] = 1
    columns[:, 1:] = x.mT
    share = np.full((1, n), 1 / n) if weights is None else weights / weights.sum(axis=1, keepdims=True)
    centre = project(columns, share)
    centre[:, 0] = 0
    columns -= centre[:, :, None]
    if weights is not None:
        columns *= np.sqrt(weights)[:, None]
    if whiten is not None:
        columns = np.ascontiguousarray(whiten(columns))
    length = np.sqrt(np.vecdot(columns, columns))
    # A column far from zero is known only to the rounding of its values.
    rounding = 16 * EPS * np.abs(centre) * length[:, :1] / (length + 1e-300)
    to_coef, dependent = orthonormalise(columns, RANK_TOLERANCE * length, rounding / RANK_TOLERANCE)
    to_coef[:, 0] -= combine(to_coef, centre)
    return columns, to_coef, dependent


def eliminate(system: Array) -> None:
    """Cholesky elimination in place on [A | B], stored (k, k + m, R), for symmetric positive definite A.

    Leaves [U | U'⁻¹B] with A = U'U in the upper triangle.
    """
    k = len(system)
    for j in range(k):
        row = system[j, j:]
        row /= np.sqrt(row[0])
        if j + 1 < k:
            system[j + 1 :, j + 1 :] -= row[1 : k - j, None] * row[1:]


def inverse_root(a: Array) -> Array:
    """(R, k, k) the lower triangular L⁻¹ for A = LL'; NaN where A is not positive definite."""
    k = a.shape[1]
    system = np.empty((k, 2 * k, len(a)))
    system[:, :k], system[:, k:] = a.transpose(1, 2, 0), np.eye(k)[:, :, None]
    eliminate(system)
    return np.ascontiguousarray(system[:, k:].transpose(2, 0, 1))


def back_substitute(upper: Array, right: Array) -> Array:
    """Solve U z = `right` in place, for U stored (k, k, R) and `right` (k, m, R)."""
    for j in reversed(range(len(right))):
        right[j] /= upper[j, j]
        if j:
            right[:j] -= upper[:j, j, None] * right[j]
    return right


def solve_positive(a: Array, b: Array) -> tuple[Array, Array]:
    """A⁻¹B (R, k, m) for symmetric positive definite A (R, k, k), by Gauss–Jordan elimination.

    Also returns (R,) the smallest pivot relative to its diagonal entry: near 0, negative or NaN where A is singular.
    Where it is not positive the solution is NaN.
    """
    k = a.shape[1]
    columns = np.empty((k + b.shape[2], k, max(len(a), len(b))))
    columns[:k], columns[k:] = a.T, b.T
    pivots = columns.diagonal().T
    before = pivots.copy()
    for j in range(k):
        later = columns[j + 1 :]
        row = later[:, j] / pivots[j]
        later -= row[:, None] * columns[j]
        later[:, j] = row
    solution, smallest = np.ascontiguousarray(columns[k:].T), (pivots / np.abs(before)).min(axis=0)
    solution[smallest <= 0] = np.nan
    return solution, smallest


def solve_weighted(q: Array, weights: Array, score: Array) -> tuple[Array, Array]:
    """(Q'WQ)⁻¹·score (R, k), the step of every reweighting loop, and where Q'WQ is singular (R,).

    Q is orthonormal, so the normal equations are safe unless the weights remove a direction.
    """
    step, pivot = solve_positive(gram(q, weights), score[:, :, None])
    step, singular = step[:, :, 0], ~(pivot > SAFE_PIVOT)
    if singular.any():
        unsafe = np.flatnonzero(singular)
        columns = pick(q, unsafe) * np.sqrt(pick(weights, unsafe))[:, None]
        root, dependent = orthonormalise(columns, RANK_TOLERANCE * np.sqrt(np.vecdot(columns, columns)))
        step[unsafe] = project(root, combine(root, score[unsafe]))
        singular[unsafe] = dependent.any(axis=1)
    return step, singular


def moves_within(q: Array, change: Array, bound: Array) -> Array:
    """(R,) whether a `change` (R, k) of coordinates on the orthonormal q moves no fitted value by more than `bound`."""
    # The largest move is at least their root mean square, which is known without forming them.
    relative = change / bound[:, None]
    within = np.vecdot(relative, relative) <= q.shape[2]
    (close,) = within.nonzero()
    if len(close):
        moves = combine(pick(q, close), change[close])
        within[close] = np.abs(moves, out=moves).max(axis=1) <= bound[close]
    return within


def inverse(a: Array) -> Array:
    """(R, k, k) A⁻¹ for a symmetric A; NaN where A is not positive definite by more than rounding."""
    solved, pivot = solve_positive(a, np.eye(a.shape[1])[None])
    solved[~(pivot > SINGULAR_PIVOT)] = np.nan
    return solved


def weighted_covariance(basis: Basis, x: Array, weights: Array) -> Array:
    """(R, k, k) (X'WX)⁻¹ = T(Q'WQ)⁻¹T', from the unweighted `basis` of x wherever that loses few digits."""
    solved, pivot = solve_positive(gram(basis.q, weights), basis.to_coef.mT)
    covariance = symmetric(basis.to_coef @ solved)
    unsafe = np.flatnonzero(~(pivot > ACCURATE_PIVOT))
    if len(unsafe):
        covariance[unsafe] = Basis.of(pick(x, unsafe), weights[unsafe]).unit_covariance
    return covariance
