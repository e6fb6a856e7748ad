"""Shapes in the mean that the formula cannot follow: a bend in a covariate, or an interaction."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np

from pipeline.core.sample import Array
from pipeline.core.terms import Terms
from pipeline.diagnosis.lines import Line, spaced_rows
from pipeline.numerics.distances import continuous_columns
from pipeline.numerics.linalg import Basis
from pipeline.numerics.tails import f_p_value

Kind = Literal["square", "log", "spline", "product"]
FALSE_ALARM: dict[Kind, float] = {"square": 0.02, "log": 0.01, "spline": 0.005, "product": 0.005}
"""The chance of finding a shape of each kind where there is none. It is shared among the columns."""
SMALLEST_SHAPE = 0.15
"""A shape whose standard deviation is below this many σ̂ is not worth a term, however significant."""
MOST_SHAPES = 3
MOST_COLUMNS = 12
"""Bends are looked for in this many columns, and interactions among half as many."""
ROWS_PER_KNOT = 12


@dataclass(frozen=True)
class Shape:
    kind: Kind
    columns: tuple[int, ...]
    """The columns of the design that it is made from."""
    anchors: tuple[float, ...]
    """The centre of each column; for a spline its knots; for a log the smallest value."""

    def evaluate(self, x: Array) -> Array:
        """(n, d) its own columns."""
        first = x[:, self.columns[0]]
        if self.kind == "square":
            return ((first - self.anchors[0]) ** 2)[:, None]
        if self.kind == "log":
            return np.log(np.maximum(first, self.anchors[0]))[:, None]
        if self.kind == "product":
            return ((first - self.anchors[0]) * (x[:, self.columns[1]] - self.anchors[1]))[:, None]
        return _natural_spline(first, np.array(self.anchors))


@dataclass(frozen=True)
class Curve:
    """A shape that the data have."""

    shape: Shape
    p_value: float


def with_curves(x: Array, curves: Sequence[Curve]) -> Array:
    return np.hstack([x, *(curve.shape.evaluate(x) for curve in curves)])


def _natural_spline(values: Array, knots: Array) -> Array:
    """The columns that a natural cubic spline adds to a straight line."""
    cubes = np.maximum(values[:, None] - knots, 0) ** 3
    pieces = (cubes[:, :-1] - cubes[:, -1:]) / (knots[-1] - knots[:-1])
    return np.asarray(pieces[:, :-1] - pieces[:, -1:])


def _shapes(x: Array, terms: Terms) -> Iterator[Shape]:
    """Shapes in the first column that each variable has to itself."""
    own_column: dict[int, int] = {}
    for j, column in enumerate(terms.columns):
        if len(variables := terms.variables_of(column)) == 1:
            own_column.setdefault(variables.pop(), j)
    columns = list(own_column.values())
    centre = np.median(x, axis=0)
    for j in sorted(set(columns) & set(continuous_columns(x)))[:MOST_COLUMNS]:
        yield Shape("square", (j,), (centre[j],))
        if 0 < 3 * x[:, j].min() < x[:, j].max():  # over a narrower range a log is much like a square
            yield Shape("log", (j,), (x[:, j].min(),))
        count = min(len(x) // ROWS_PER_KNOT, 8)
        if len(knots := np.unique(np.quantile(x[:, j], np.linspace(0.05, 0.95, count)))) > 3:
            yield Shape("spline", (j,), tuple(knots))
    for i, j in combinations(columns[: MOST_COLUMNS // 2], 2):
        yield Shape("product", (i, j), (centre[i], centre[j]))


def _p_value(design: Array, added: Array, y: Array, weights: Array, cautious: bool) -> float:
    """The larger p-value of two tests of the `added` columns: the F test, and the Wald test with HC3 errors.

    The first is misled by unequal variance, and the second by small samples. In a `cautious` search both must
    reject. Otherwise the F test decides alone.
    """
    basis = Basis.of(np.hstack([design, added])[None], weights[None])
    q, is_added = basis.q[0], np.arange(basis.q.shape[1]) > design.shape[1]
    new = q[is_added & ~basis.dependent[0]]
    df = len(y) - int(np.count_nonzero(~basis.dependent[0]))
    if not len(new) or df < 5:
        return 1.0
    response = np.sqrt(weights) * (y - y.mean())
    residuals, coordinates = response - (q @ response) @ q, new @ response
    sigma = np.sqrt(residuals @ residuals / df)
    if not coordinates @ coordinates > (SMALLEST_SHAPE * sigma) ** 2 * len(y):
        return 1.0
    statistic = coordinates @ coordinates / sigma**2
    if cautious:
        scores = new * residuals / np.maximum(1 - basis.leverage[0], 1e-6)
        statistic = min(statistic, coordinates @ np.linalg.pinv(scores @ scores.T) @ coordinates)
    return float(f_p_value(statistic / len(new), len(new), df))


def find_curves(x: Array, y: Array, weights: Array, terms: Terms, cautious: bool = True) -> list[Curve]:
    """The shapes that y follows beyond the columns of x, the clearest first. y must be free of gross outliers.

    A `cautious` search passes over a shape that rests on a few rows, or that unequal variance could have made.
    """
    rows = spaced_rows(len(y))
    x, y, weights = x[rows], y[rows], weights[rows]
    shapes = list(_shapes(x, terms))
    allowed = {kind: chance / max(1, sum(s.kind == kind for s in shapes)) for kind, chance in FALSE_ALARM.items()}
    curves: list[Curve] = []
    while len(curves) < MOST_SHAPES:
        design = with_curves(x, curves)
        tested = [Curve(shape, _p_value(design, shape.evaluate(x), y, weights, cautious)) for shape in shapes]
        found = [curve for curve in tested if curve.p_value < allowed[curve.shape.kind]]
        if not found:
            break
        curves.append(_best_fitting(found, design, x, y, weights))
    return curves


def _best_fitting(found: Sequence[Curve], design: Array, x: Array, y: Array, weights: Array) -> Curve:
    """The curve with the smallest Bayesian information criterion."""

    def criterion(curve: Curve) -> float:
        line = Line.of(np.hstack([design, curve.shape.evaluate(x)]), y, weights)
        return float(len(y) * np.log(line.rss) - line.df * np.log(len(y)))

    return min(found, key=criterion)
