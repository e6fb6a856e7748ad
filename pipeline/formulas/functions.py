"""The functions that a formula may call: R's usual ones, formulaic's transforms and contrasts, and NumPy's."""

from collections.abc import Callable
from functools import reduce
from typing import Any, NoReturn

import numpy as np
from formulaic.transforms import TRANSFORMS
from scipy import special, stats

from pipeline.core.errors import InputError, unknown
from pipeline.core.sample import Array
from pipeline.formulas.categories import cut


def _log(x: Array, base: float | None = None) -> Array:
    return np.log(x) if base is None else np.log(x) / np.log(base)


def _round(x: Array, digits: int = 0) -> Array:
    return np.round(x, digits)


def _of_all_values(summary: Callable[[Array], Any]) -> Callable[..., Any]:
    """R's min(a, b) is the least of all values of both, not one per row."""
    return lambda *values: summary(np.hstack(values))


def _mean(x: Array, trim: float = 0) -> float:
    return stats.trim_mean(x, trim) if trim else np.mean(x)


def _quantile(x: Array, probs: Any = (0, 0.25, 0.5, 0.75, 1)) -> Array:
    return np.quantile(x, probs)


def _combine(*values: Any) -> list[Any]:
    return [item for value in values for item in ([value] if np.ndim(value) == 0 else value)]


FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("exp", "exp2", "expm1", "log2", "log10", "log1p", "sqrt", "abs", "sign")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "floor", "trunc", "cumsum")},
    **{name: TRANSFORMS[name] for name in ("Treatment", "Sum", "Helmert", "Diff", "Poly", "lag")},
    "log": _log,
    "exp10": lambda x: 10.0**x,
    "pow": lambda x, power: np.asarray(x, dtype=float) ** power,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "asinh": np.arcsinh,
    "atanh": np.arctanh,
    "ceiling": np.ceil,
    "round": _round,
    "plogis": special.expit,
    "qlogis": special.logit,
    "expit": special.expit,
    "logit": special.logit,
    "pnorm": special.ndtr,
    "Phi": special.ndtr,
    "qnorm": special.ndtri,
    "pmin": lambda *values: reduce(np.minimum, values),
    "pmax": lambda *values: reduce(np.maximum, values),
    "xor": lambda a, b: np.abs(np.sign(a) ** 2 - np.sign(b) ** 2),
    "as.numeric": lambda x: x,
    "as.integer": np.trunc,
    "float": float,
    "int": int,
    "min": _of_all_values(np.min),
    "max": _of_all_values(np.max),
    "sum": _of_all_values(np.sum),
    "mean": _mean,
    "median": lambda x: np.median(x),
    "sd": lambda x: np.std(x, ddof=1),
    "var": lambda x: np.var(x, ddof=1),
    "IQR": lambda x: np.ptp(np.quantile(x, [0.25, 0.75])),
    "quantile": _quantile,
    "rank": lambda x: stats.rankdata(x),
    "length": len,
    "len": len,
    "range": range,
    "list": list,
    "c": _combine,
    "cut": cut,
}
"""These take numbers."""

TRANSFORMS_WITH_STATE = {
    name: TRANSFORMS[name] for name in ("center", "scale", "standardize", "poly", "bs", "cr", "cs", "cc")
}
"""These learn from the fitted rows, and apply what they learned to any others."""

RECODINGS = {
    "C": "with_contrasts",
    "factor": "factor",
    "as.factor": "factor",
    "ordered": "ordered",
    "as.ordered": "ordered",
    "relevel": "relevel",
}
"""The method of `Recoding` behind each."""

_OTHERS = ("I", "Q", "ifelse", "where", "Surv", "cbind")

_GROUPS = "Write + factor(COLUMN) to give each group an intercept of its own."
_SMOOTH = "Write bs(x, df=4) for a regression spline, or cr(x, df=3, constraints='center') for a natural one."
_REFUSED = {
    "offset": (
        "No method here takes an offset. In a linear model subtract it from the response, as in y - z ~ x; "
        "otherwise enter it as a covariate."
    ),
    "is.na": "Rows with a missing value are dropped or imputed first. Make the indicator a column of the data.",
    "interaction": "Write a:b for the interaction of a and b.",
    "hashed": "Its columns add up to the intercept. Write factor(COLUMN).",
    "weights": "Name the column with --weights (weights in Python and in the config).",
    **dict.fromkeys(("strata", "cluster", "frailty", "Error"), f"No method here models groups so. {_GROUPS}"),
    **dict.fromkeys(("s", "te", "lo", "ns", "rcs", "pspline"), _SMOOTH),
}


def is_known(name: str) -> bool:
    if name.startswith(("np.", "contr.")):
        return True  # `library_object` checks the rest
    return any(name in names for names in (FUNCTIONS, TRANSFORMS_WITH_STATE, RECODINGS, _OTHERS))


def refuse_function(name: str) -> NoReturn:
    if name in _REFUSED:
        raise InputError(f"{name}() cannot be used in a formula. {_REFUSED[name]}")
    column, _, method = name.rpartition(".")
    if column and method in FUNCTIONS:
        raise InputError(f"{name}() cannot be computed. Write {method}({column}).")
    known = [*FUNCTIONS, *TRANSFORMS_WITH_STATE, *RECODINGS, *_OTHERS]
    raise InputError(f"{name}() cannot be computed. {unknown('function', name, known)}")


def library_object(name: str) -> Any:
    """What a name such as np.pi, np.linalg.norm or contr.sum stands for."""
    library, *path = name.split(".")
    found = TRANSFORMS[library]
    for part in path:
        if part.startswith("_") or not hasattr(found, part):
            public = [f"{library}.{other}" for other in dir(found) if not other.startswith("_")]
            raise InputError(unknown("name", name, public) if len(public) < 20 else f"NumPy has no {name}. Correct it.")
        found = getattr(found, part)
    return found
