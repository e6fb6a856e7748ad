"""The operators and functions that work row by row, for formulas and studies alike."""

import math
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from pipeline.core.sample import Array

CONSTANTS = {"TRUE": True, "FALSE": False, "True": True, "False": False, "Inf": math.inf, "pi": math.pi}


def _power(x: Array, power: Array) -> Array:
    return np.asarray(x, dtype=float) ** power


def _special(name: str) -> Callable[..., Array]:
    """A function of scipy.special, which is kept out of the start-up of the jobs that do not call it."""

    def compute(x: Array, /, **keywords: Any) -> Array:
        from scipy import special

        return getattr(special, name)(x, **keywords)

    return compute


normal_cdf = _special("ndtr")

OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": np.true_divide,
    **dict.fromkeys(("^", "**"), _power),
    **dict.fromkeys(("%", "%%"), np.mod),
    **dict.fromkeys(("//", "%/%"), np.floor_divide),
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}

ROW_WISE: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("exp", "exp2", "expm1", "log2", "log10", "log1p", "sqrt", "abs", "sign")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan", "floor", "trunc")},
    **{name: getattr(np, name) for name in ("sinh", "cosh", "tanh", "asinh", "atanh")},
    "log": lambda x, base=None: np.log(x) if base is None else np.log(x) / np.log(base),
    "exp10": lambda x: 10.0**x,
    "pow": _power,
    "ceiling": np.ceil,
    "round": lambda x, digits=0: np.round(x, digits),
    **dict.fromkeys(("expit", "plogis"), _special("expit")),
    **dict.fromkeys(("logit", "qlogis"), _special("logit")),
    **dict.fromkeys(("Phi", "pnorm"), normal_cdf),
    "qnorm": _special("ndtri"),
    "pmin": lambda *values: reduce(np.minimum, values),
    "pmax": lambda *values: reduce(np.maximum, values),
    "xor": lambda a, b: np.abs(np.sign(a) ** 2 - np.sign(b) ** 2),
    "as.numeric": lambda x: x,
    "as.integer": np.trunc,
}
"""A function that is added here can be used in a formula, in a study's expressions and in a study's formula."""
