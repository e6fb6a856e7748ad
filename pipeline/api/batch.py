"""`fit_batch`: one method on many data sets."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pipeline.analysis.runner import run
from pipeline.api.checks import check_values
from pipeline.core import limits
from pipeline.core.errors import InputError
from pipeline.core.own_code import check_arguments
from pipeline.core.results import STATUS_NAMES, Result, usable
from pipeline.core.sample import Array, Sample
from pipeline.estimators.declaration import Method, Options
from pipeline.estimators.logistic.methods import PREVALENCE
from pipeline.estimators.own_method import find_method


@dataclass(frozen=True)
class Batch:
    """The results of R fits, each an array that leads with R. What a failed fit lacks is NaN.

    An estimator has `coef` and `se` (R, p + 1) and `df`; a test has `statistic`, `df_num`, `df_den` and
    `p_value`. All have `status` and `n`, and some `scale`, `f`, `weights`, `filled` and more: see `dir(batch)`.
    """

    method: str
    options: dict[str, Any]
    result: Result

    @property
    def status(self) -> Array:
        """(R,) names such as "ok" or "singular"."""
        return STATUS_NAMES[self.result.status]

    @property
    def usable(self) -> Array:
        return usable(self.result.status)

    def _arrays(self) -> dict[str, Array]:
        result = self.__dict__["result"]
        return {k: v for k, v in vars(result).items() if not isinstance(v, dict)} | result.extras | result.rows

    def __getattr__(self, name: str) -> Array:
        if "result" not in self.__dict__ or name not in self._arrays():
            raise AttributeError(f"this Batch has no {name!r}")
        return self._arrays()[name]

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self._arrays()})


def settle_options(method: Method, options: Options, sample: Sample) -> dict[str, Any]:
    """The checked options. A prevalence describes the data, so every logistic method accepts one."""
    options = dict(options)
    if method.family == "own":
        supplied = {name for name, value in vars(sample).items() if value is not None} | {"seed"}
        check_arguments(method.name, 2, options, frozenset(supplied))
    elif (
        method.family == "logistic"
        and "prevalence" not in method.options
        and (tau := options.pop("prevalence", None)) is not None
    ):
        PREVALENCE.check("prevalence", tau)
    settled = method.settle(options)
    if isinstance(settled.get("prevalence"), np.ndarray) and len(settled["prevalence"]) not in (1, sample.replicates):
        raise InputError(f"prevalence must be one number, or one for each of the {sample.replicates} data sets.")
    return settled


def _array(name: str, values: ArrayLike, shapes: str, *allowed: tuple[int | None, ...]) -> Array:
    try:
        array = np.ascontiguousarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers, of shape {shapes}.") from None
    for shape in allowed:
        if array.ndim == len(shape) and all(
            size and want in (None, size) for want, size in zip(shape, array.shape, strict=True)
        ):
            return array if len(shape) == len(allowed[0]) else array[None]
    raise InputError(f"{name} must have the shape {shapes}, not {array.shape}.")


def fit_batch(
    method: str,
    x: ArrayLike,
    y: ArrayLike,
    *,
    event: ArrayLike | None = None,
    trials: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    **options: Any,
) -> Batch:
    """Fit `method` to R data sets. One bad data set gets its status, and changes no other.

    x is (R, n, p), or one shared (n, p), without an intercept column; y is (R, n); NaN marks a gap.
    event, trials, weights and groups are (R, n), or one shared (n,).

    >>> x = np.arange(8.0)[:, None]
    >>> fit_batch("ols", x, [1 + 2 * x[:, 0], x[:, 0] ** 2]).coef.round(6).tolist()
    [[1.0, 2.0], [-7.0, 7.0]]
    """
    declared, y = find_method(method), _array("y", y, "(R, n)", (None, None), (None,))
    count, n = y.shape
    x = _array("x", x, f"({count}, {n}, p) or ({n}, p), to match y", (count, n, None), (1, n, None), (n, None))
    limits.check_design(n, x.shape[2] + 1)
    columns: dict[str, Any] = {"event": event, "trials": trials, "weights": weights, "groups": groups}
    for name, values in columns.items():
        if values is not None:
            values = np.full(n, values) if np.isscalar(values) else values
            columns[name] = _array(name, values, f"({count}, {n}) or ({n},)", (count, n), (1, n), (n,))
    sample = Sample(x, y, **columns)
    settled = settle_options(declared, options, sample)
    # Too few rows is a status; only what the options or the number of covariates rule out is refused.
    if refusal := declared.misuse(n, sample.p, settled):
        raise InputError(refusal)
    check_values(declared, sample, lambda name, replicate, row: f"{name}[{replicate}, {row}]")
    return Batch(method, settled, run(declared, sample, settled))
