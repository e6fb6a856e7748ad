"""The functions that a formula may call beside the row-wise ones: R's summaries, formulaic's contrasts, and NumPy's.

A formula is data, so it may only compute. `allowed` lists what that leaves of NumPy and pandas.
"""

import inspect
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from difflib import get_close_matches
from functools import reduce
from typing import Any, NoReturn

import numpy as np
from formulaic.transforms import TRANSFORMS
from scipy import stats

from pipeline.core import limits
from pipeline.core.errors import InputError, unknown
from pipeline.core.sample import Array
from pipeline.expressions.functions import ROW_WISE
from pipeline.expressions.tree import Call, is_call, written
from pipeline.formulas import allowed
from pipeline.formulas.categories import cut
from pipeline.formulas.transforms import TRANSFORMS_WITH_STATE

MAX_RANGE = 100_000
"""The most numbers in a range such as 1:5."""


def _of_all_values(summary: Callable[[Array], Any]) -> Callable[..., Any]:
    """R's min(a, b) is the least of all values of both, not one per row."""
    return lambda *values: summary(np.hstack(values))


def _mean(x: Array, trim: float = 0) -> float:
    return stats.trim_mean(x, trim) if trim else np.mean(x)


def _quantile(x: Array, probs: Any = (0, 0.25, 0.5, 0.75, 1)) -> Array:
    return np.quantile(x, probs)


def _sequence(start: float, to: float, by: float = 1) -> Array:
    count = int((to - start) / by + 1e-10) + 1  # R's allowance for rounding
    limits.check(count, MAX_RANGE, "numbers in seq()", "Use a larger step.")
    return start + by * np.arange(count)


def _combine(*values: Any) -> list[Any]:
    return [item for value in values for item in ([value] if np.ndim(value) == 0 else value)]


FUNCTIONS: dict[str, Callable[..., Any]] = {
    **ROW_WISE,
    **{name: TRANSFORMS[name] for name in ("Treatment", "Sum", "Helmert", "Diff", "Poly", "lag")},
    "cumsum": np.cumsum,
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
    "seq": _sequence,
    "cut": cut,
}
"""These take numbers."""

RECODINGS = {
    "C": "with_contrasts",
    "factor": "factor",
    "as.factor": "factor",
    "as.character": "as_text",
    "ordered": "ordered",
    "as.ordered": "ordered",
    "relevel": "relevel",
}
"""The method of `Recoding` behind each."""

_OTHERS = ("I", "Q", "ifelse", "where", "Surv", "cbind")

_ABOUT_ARRAYS = re.compile(r"array|broadcast|shape|dtype|convert|unpack|literal|ufunc|dimension|object|NoneType")
"""Messages with these words speak of NumPy's insides."""
_INSTEAD = "Check the spelling, or compute it as a column of the data."
_GROUPS = "Write + factor(COLUMN) to give each group an intercept of its own."
_SMOOTH = "Write ns(x, df=3) for a natural spline, or bs(x, df=4) for a B-spline."
_REFUSED = {
    "offset": (
        "No method here takes an offset. In a linear model subtract it from the response, as in y - z ~ x; "
        "otherwise enter it as a covariate."
    ),
    "ln": "Write log() for the natural logarithm.",
    "is.na": "Rows with a missing value are dropped or imputed first. Make the indicator a column of the data.",
    "interaction": "Write a:b for the interaction of a and b.",
    "hashed": "Its columns add up to the intercept. Write factor(COLUMN).",
    "weights": "Name the column with --weights (weights in Python and in the config).",
    **dict.fromkeys(("strata", "cluster", "frailty", "Error"), f"No method here models groups so. {_GROUPS}"),
    **dict.fromkeys(("s", "te", "lo", "rcs", "pspline"), _SMOOTH),
}


BARE_NAMES = {
    **{name: TRANSFORMS[name] for name in ("Treatment", "Sum", "Helmert", "Diff", "Poly")},
    **{"int": int, "float": float, "str": str, "bool": bool},
}
"""These are arguments without brackets of their own, as in C(g, Sum) and .astype(int)."""


def is_known(name: str) -> bool:
    if name.startswith(("np.", "contr.")):
        return True  # `library_object` checks the rest
    return any(name in names for names in (FUNCTIONS, TRANSFORMS_WITH_STATE, RECODINGS, _OTHERS))


def refuse_function(name: str, columns: Collection[str]) -> NoReturn:
    if name in _REFUSED:
        raise InputError(f"{name}() cannot be used in a formula. {_REFUSED[name]}")
    column, _, method = name.rpartition(".")
    if column and method in FUNCTIONS:
        raise InputError(f"{name}() cannot be computed. Write {method}({column}).")
    if column in columns:
        raise InputError(f"{name}() cannot be computed. Put the column in brackets: ({column}).{method}(…).")
    known = [*FUNCTIONS, *TRANSFORMS_WITH_STATE, *RECODINGS, *_OTHERS]
    remedy = "Compute it as a column of the data."
    if nearest := get_close_matches(name.lower(), known, n=1, cutoff=0.7):
        remedy = f"Did you mean {nearest[0]}()? If not, compute it as a column of the data."
    raise InputError(f"A formula has no function {name}(). {remedy}")


def reason_for(error: Exception) -> str:
    """Why a function failed, without Python's words for a wrong call."""
    text = (str(error).splitlines() or [""])[0].rstrip(".")
    if isinstance(error, MemoryError):
        return "it needs too much memory"
    if keyword := re.search(r"unexpected keyword argument ('[^']*')", text):
        return f"it has no argument {keyword[1]}"
    if re.search(r"missing .*required|required .*argument", text):
        return "an argument is missing"
    if re.search(r"positional argument|multiple values|takes .* argument|expected .* argument", text):
        return "it has the wrong number of arguments"
    if isinstance(error, ValueError) and text and not _ABOUT_ARRAYS.search(text):
        return text[0].lower() + text[1:]
    return "it does not take such values"


def library_object(name: str) -> Any:
    """What a name such as np.pi, np.linalg.norm or contr.sum stands for."""
    if name in BARE_NAMES:
        return BARE_NAMES[name]
    library, *path = name.split(".")
    place, _, last = name.rpartition(".")
    if last in allowed.LIBRARY.get(place, ()):
        with suppress(AttributeError):
            return reduce(getattr, path, TRANSFORMS[library])
    if library == "contr":
        raise InputError(unknown("name", name, [f"contr.{kind}" for kind in sorted(allowed.LIBRARY["contr"])]))
    if path[0] not in dir(np):
        raise InputError(f"NumPy has no {name}. Correct it.")
    raise InputError(
        f"{name} cannot be used in a formula, which has only those of NumPy's functions that just compute. {_INSTEAD}"
    )


def member(owner: Any, name: str, is_called: bool) -> Any:
    """A method or an attribute of a value, such as the mean of (x).mean()."""
    if name not in allowed.MEMBERS or isinstance(owner, type):
        raise InputError(
            f".{name} cannot be used in a formula, which has only the methods that just compute. {_INSTEAD}"
        )
    found = getattr(owner, name)
    # A method that is handed to another function would be called with arguments that `check_call` never sees.
    if inspect.isroutine(found) and not is_called and not isinstance(owner, dict | str):
        raise InputError(f".{name} is a method. Call it, as in .{name}().")
    return found


def copied(value: Any) -> Any:
    """A function gets copies, so that no option of its own, such as overwrite_input, can change the data."""
    if isinstance(value, np.ndarray):
        return value.copy(order="K")
    if isinstance(value, list):
        return [copied(item) for item in value]
    if isinstance(value, dict):
        return {key: copied(item) for key, item in value.items()}
    return value


def check_call(node: Call, function: Any, arguments: Sequence[Any], keywords: Mapping[str, Any]) -> None:
    """Refuse the arguments with which an allowed function would do more than compute."""
    parameters = _positional_parameters(function)
    given = dict(zip(parameters, arguments, strict=False)) | dict(keywords)
    as_written = dict(zip(parameters, node.arguments, strict=False)) | dict(node.keywords)

    if given.get("out") is not None and not is_call(as_written["out"], *allowed.NEW_ARRAYS):
        raise InputError(
            f"{written(node)} would store its result in {written(as_written['out'])}, and a formula cannot change the "
            "data. Leave that argument out, or give a new array, as in out=np.zeros_like(x)."
        )
    if given.get("inplace"):
        raise InputError(f"{written(node)} would change the data, which a formula cannot do. Leave out inplace.")
    if node.name.removeprefix(".") in allowed.TAKE_A_FUNCTION:
        # Without a function, agg() takes one from each keyword.
        _check_functions(node, arguments[0] if arguments else keywords.get("func", keywords))
    if given.get("win_type") is not None and given["win_type"] not in allowed.WINDOWS:
        raise InputError(unknown("win_type of rolling()", str(given["win_type"]), sorted(allowed.WINDOWS)))
    if any(isinstance(item, str) and "dateutil/" in item for item in _items([*arguments, keywords])):
        raise InputError(f"{written(node)} would read a time zone from a file. Name the zone, as in 'Europe/London'.")


def _positional_parameters(function: Any) -> list[str]:
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # some of Python's own, such as int, declare none
        return []
    return [each.name for each in parameters if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD)]


def _check_functions(node: Call, functions: Any) -> None:
    for item in _items(functions):
        if not (callable(item) or (isinstance(item, str) and item in allowed.FUNCTIONS_BY_NAME)):
            raise InputError(
                f"In {written(node)}, {node.name}() may only be given a function that just computes, such as np.log "
                f"or 'mean'. {_INSTEAD}"
            )


def _items(value: Any) -> Iterator[Any]:
    """Everything inside lists and dictionaries, at any depth."""
    if isinstance(value, list | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _items(item)
    else:
        yield value
