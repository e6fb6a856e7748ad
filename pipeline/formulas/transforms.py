"""Transforms that learn from the fitted rows and apply what they learned to any others: scales, polynomials, splines.

Each keeps what it learned in `_state`, as formulaic's do.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from formulaic.transforms import TRANSFORMS
from formulaic.utils.cast import as_columns
from scipy.interpolate import BSpline

from pipeline.core import limits
from pipeline.core.errors import InputError
from pipeline.core.sample import Array
from pipeline.expressions.tree import Call, written

_SCALES = ("center", "scale", "standardize")
_CUBIC = 3


@dataclass(frozen=True)
class Basis:
    """Several numbers in each row, as poly() and bs() give."""

    columns: dict[str, Array]
    spans_intercept: bool = False
    """Whether the columns add up to 1, so that the first is left out beside an intercept."""


def b_spline(x: Array, df: int | None = None, knots: Any = None, *others: Any, _state: dict, **keywords: Any) -> Any:
    """formulaic's bs(), with R's names for the arguments too. As in R, the end pieces are continued."""
    if "intercept" in keywords:
        keywords["include_intercept"] = keywords.pop("intercept")
    if knots is not None:
        knots = np.sort(np.ravel(knots)).tolist()

    def basis(x: Array, **given: Any) -> Any:
        return TRANSFORMS["bs"](x, df, knots, *others, _state=_state, **(keywords | given))

    if "Boundary.knots" in keywords:
        low, high = sorted(keywords.pop("Boundary.knots"))
        keywords |= {"lower_bound": low, "upper_bound": high}
        if not _state:
            basis(x[(low <= x) & (x <= high)])  # only the rows inside place the knots
    if _state and keywords.get("extrapolation", "raise") == "raise":
        return basis(x, extrapolation="extend")
    return basis(x)


def natural_spline(
    x: Array, df: int | None = None, knots: Any = None, *, _state: dict, **keywords: Any
) -> dict[int, Array]:
    """R's ns(): the cubic B-splines, combined so that the second derivative is 0 at and beyond the boundary."""
    boundary = keywords.pop("Boundary.knots", None)
    if keywords:
        raise ValueError(f"it takes df, knots and Boundary.knots, and not {next(iter(keywords))}")
    if not _state:
        low, high = (x.min(), x.max()) if boundary is None else sorted(boundary)
        if knots is None:
            knots = np.quantile(x[(low <= x) & (x <= high)], np.linspace(0, 1, (df or 1) + 1)[1:-1])
        knots = np.sort(np.ravel(knots))
        if not (low < high and np.all((low < knots) & (knots < high))):
            raise ValueError(f"its knots must lie strictly between {low:g} and {high:g}, so it needs a lower df")
        _state["knots"] = np.pad([low, *knots, high], _CUBIC, mode="edge")

    knots = _state["knots"]
    splines = BSpline(knots, np.eye(len(knots) - _CUBIC - 1)[:, 1:], _CUBIC)  # the first is left to the intercept
    curvature_at_ends = splines(knots[[0, -1]], nu=2) + 0.0  # a -0.0 would turn the signs of the QR decomposition
    without_curvature = np.linalg.qr(curvature_at_ends.T, mode="complete").Q[:, 2:]
    inside = np.clip(x, knots[0], knots[-1])
    basis = (splines(inside) + (x - inside)[:, None] * splines(inside, nu=1)) @ without_curvature
    return dict(enumerate(basis.T, 1))


TRANSFORMS_WITH_STATE: dict[str, Callable[..., Any]] = {
    **{name: TRANSFORMS[name] for name in (*_SCALES, "poly", "cr", "cs", "cc")},
    "bs": b_spline,
    "ns": natural_spline,
}


def transform(node: Call, x: Array, arguments: list[Any], keywords: dict[str, Any], state: dict) -> Array | Basis:
    """The transform of x. An empty `state` is filled in."""
    value = TRANSFORMS_WITH_STATE[node.name](x, *arguments, _state=state, **keywords)
    if not isinstance(value, dict) and np.ndim(value) == 1:
        return np.asarray(value)
    spans_intercept = hasattr(value, "__formulaic_metadata__") and value.__formulaic_metadata__.spans_intercept
    return Basis({str(key): np.asarray(column) for key, column in as_columns(value).items()}, spans_intercept)


def check_size(node: Call, x: Array, arguments: list[Any], keywords: Mapping[str, Any]) -> None:
    if node.name in _SCALES:
        return
    sizes = [*arguments[:1], *(keywords[name] for name in ("degree", "df") if name in keywords)]
    if any(np.ndim(size) for size in sizes):
        raise InputError(f"{written(node)} takes one column and a degree. Write a term for each column.")
    size = max([np.size(keywords.get("knots", ())), *(size for size in sizes if isinstance(size, int | float))])
    limits.check(int(size), limits.COEFFICIENTS, f"coefficients in {written(node)}", "Use a lower degree.")
    if node.name == "poly" and size >= (distinct := len(np.unique(x))):
        raise InputError(f"{written(node)} needs more distinct values than its degree, and has {distinct}. Lower it.")
