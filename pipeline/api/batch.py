"""`fit_batch`: one analysis of many data sets."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pipeline.analysis.chain import Analysis
from pipeline.analysis.options import belongs_to_method
from pipeline.api.checks import check_values
from pipeline.core.dataset import DataSet, Variable
from pipeline.core.errors import FitWarning, InputError
from pipeline.core.limits import check_design
from pipeline.core.own_code import is_own
from pipeline.core.results import STATUS_NAMES, Estimates, Result, given_or, usable
from pipeline.core.sample import Array, Sample
from pipeline.estimators.own_method import find_method, method_name

ALPHA = 0.05
"""`low` and `high` are the 95% limits."""


@dataclass(frozen=True)
class Batch:
    """The results of R fits. Each array leads with R, and holds NaN where a fit failed.

    An attribute that does not apply to the method raises `AttributeError`, so `hasattr` tells which do.

    Attributes
    ----------
    method : str
        The method's name.
    label : str
        That name with its stages, such as ``"ols (hc3)"``.
    options : dict
        The options in use, defaults included.
    status : (R,) array of str
        How each fit ended, such as ``"ok"`` or ``"singular"``.
    usable : (R,) array of bool
        Whether that status leaves a result.
    n : (R,) array
        The rows that were used.
    coef, se, low, high : (R, p + 1) arrays
        An estimator's coefficients, the intercept first, their standard errors and their 95% limits.
    cov : (R, p + 1, p + 1) array
        The covariance of the coefficients.
    df : (R,) array
        The degrees of freedom of t; infinite for the normal distribution.
    statistic, df_num, df_den, p_value : (R,) arrays
        The results of a test of fit.

    Notes
    -----
    Some analyses report more, such as ``scale``, ``f``, ``weights``, ``filled``, ``df_terms``, ``failed_resamples``
    and ``missing_information``. ``p_values`` holds those of the coefficients, where they do not follow from coef/se.
    ``dir(batch)`` lists what there is.
    """

    method: str
    options: dict[str, Any]
    result: Result
    label: str = ""

    @property
    def status(self) -> Array:
        return STATUS_NAMES[self.result.status]

    @property
    def usable(self) -> Array:
        return usable(self.result.status)

    @property
    def n(self) -> Array:
        return self._array("n")

    @property
    def coef(self) -> Array:
        return self._array("coef")

    @property
    def se(self) -> Array:
        return self._array("se")

    @property
    def cov(self) -> Array:
        return self._array("cov")

    @property
    def df(self) -> Array:
        return self._array("df")

    @property
    def low(self) -> Array:
        return self._limits[0]

    @property
    def high(self) -> Array:
        return self._limits[1]

    @property
    def statistic(self) -> Array:
        return self._array("statistic")

    @property
    def df_num(self) -> Array:
        return self._array("df_num")

    @property
    def df_den(self) -> Array:
        return self._array("df_den")

    @property
    def p_value(self) -> Array:
        return self._array("p_value")

    @cached_property
    def _arrays(self) -> dict[str, Array]:
        return self.result.arrays()

    @cached_property
    def _limits(self) -> tuple[Array, Array]:
        from pipeline.numerics.tails import t_quantile  # SciPy is loaded only when the limits are asked for

        result = self.result
        if not isinstance(result, Estimates):
            raise AttributeError("a test has no limits")
        if result.low is not None and result.high is not None and not is_own(self.method):
            return result.low, result.high
        half_width = self.se * t_quantile(result.term_df, ALPHA)
        return given_or(result.low, result.coef - half_width), given_or(result.high, result.coef + half_width)

    def _array(self, name: str) -> Array:
        if name not in self._arrays:
            raise AttributeError(f"this Batch has no {name!r}")
        return self._arrays[name]

    def __getattr__(self, name: str) -> Array:
        """What only some analyses report."""
        if name.startswith("_") or name == "result":  # asked for while it is unpickled
            raise AttributeError(f"this Batch has no {name!r}")
        return self._array(name)

    def __dir__(self) -> list[str]:
        return sorted(name for name in {*super().__dir__(), *self._arrays} if hasattr(self, name))


def fit_batch(
    method: str | Callable[..., Any],
    x: ArrayLike,
    y: ArrayLike,
    *,
    event: ArrayLike | None = None,
    trials: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    se: str | None = None,
    impute: str | None = None,
    auxiliary: ArrayLike | None = None,
    censored: str | None = None,
    **options: Any,
) -> Batch:
    """Fit one method to R data sets. A bad data set gets its status, and changes no other.

    Parameters
    ----------
    method : str or function
        A built-in method, or your own: the function itself, or its name as ``"module:function"``.
    x : (R, n, p) array, or (n, p) if the data sets share it
        The covariates, without an intercept column. NaN marks a missing value, in every array.
    y : (R, n) array
        The response, or the number of events.
    event : (R, n) or (n,) array, optional
        1 where the response was observed, and 0 where it is censored.
    trials : (R, n) or (n,) array, optional
        The trials in each row of a binomial response.
    weights : (R, n) or (n,) array, optional
        Inverse variances, up to a factor.
    groups : (R, n) or (n,) array, optional
        Numeric codes of the groups of near replicates, for tests of fit.
    se : {"model", "hc0", "hc1", "hc2", "hc3", "hac", "bootstrap", "profile"}, optional
        The kind of standard errors and intervals; by default the method's own.
    impute : {"mean", "norm.predict", "norm.nob", "norm.boot", "norm", "pmm"}, optional
        How missing values are imputed before the fit. A column with two observed values is imputed as binary.
    auxiliary : (R, n, a) or (n, a) array, optional
        Further variables that help to impute. A single one may be (R, n) or (n,).
    censored : {"right", "left"}, optional
        The side on which the response is censored; by default the right.
    **options
        The method's own options; ``lags`` with ``se="hac"``; ``resamples`` and ``seed`` with ``se="bootstrap"``; and
        ``imputations``, ``cycles`` and ``seed`` with ``impute``.

    Returns
    -------
    Batch

    Raises
    ------
    InputError
        For arrays of the wrong shape, values that their role rules out, and options that the method cannot take.

    Warns
    -----
    FitWarning
        If a part of the answer of your own function is not used.

    Examples
    --------
    >>> x = np.arange(8.0)[:, None]
    >>> batch = fit_batch("ols", x, [1 + 2 * x[:, 0], x[:, 0] ** 2], se="hc3")
    >>> batch.coef.round(6).tolist()
    [[1.0, 2.0], [-7.0, 7.0]]
    >>> batch.status.tolist()
    ['exact_fit', 'ok']
    """
    method = method_name(method)
    declared = find_method(method)
    sample = _sample(x, y, {"event": event, "trials": trials, "weights": weights, "groups": groups})
    data = DataSet.of_sample(sample)
    stages = {"se": se, "impute": impute, "auxiliary": auxiliary, "censored": censored}
    options |= {name: value for name, value in stages.items() if value is not None}
    if auxiliary is not None and not belongs_to_method(declared, "auxiliary"):
        data = _with_auxiliary(data, auxiliary)
        options["auxiliary"] = [variable.name for variable in data.variables[sample.p :]]

    analysis = Analysis.outside_study(method, options)
    analysis.validate(data)
    check_values(declared, sample, lambda name, replicate, row: f"{name}[{replicate}, {row}]")
    result = analysis.fit(data, ALPHA)
    for remark in result.remarks():
        warnings.warn(f"{analysis.label}: {remark}", FitWarning, stacklevel=2)
    return Batch(method, analysis.settings(), result, analysis.label)


def _sample(x: ArrayLike, y: ArrayLike, roles: dict[str, ArrayLike | None]) -> Sample:
    y = _array("y", y, "(R, n)", (None, None), (None,))
    count, n = y.shape
    x = _array("x", x, f"({count}, {n}, p) or ({n}, p), to match y", (count, n, None), (1, n, None), (n, None))
    check_design(n, x.shape[2] + 1)
    columns: dict[str, Any] = {}
    for name, values in roles.items():
        if np.isscalar(values):
            values = np.full(n, values)
        if values is not None:
            columns[name] = _array(name, values, f"({count}, {n}) or ({n},)", (count, n), (1, n), (n,))
    return Sample(x, y, **columns)


def _with_auxiliary(data: DataSet, auxiliary: ArrayLike) -> DataSet:
    """The data with further variables that no term uses."""
    count, n = data.replicates, data.n
    shapes = f"({count}, {n}, a) or ({n}, a), to match y"
    extra = _numbers("auxiliary", auxiliary, shapes)
    if extra.shape in ((count, n), (n,)):
        extra = extra[..., None]
    extra = _array("auxiliary", extra, shapes, (count, n, None), (1, n, None), (n, None))
    check_design(n, data.x.shape[2] + extra.shape[2] + 1)
    leading = max(len(data.values), len(extra))
    values = [np.broadcast_to(part, (leading, *part.shape[1:])) for part in (data.values, extra)]
    variables = tuple(Variable(f"auxiliary{j}") for j in range(1, extra.shape[2] + 1))
    return replace(data, variables=data.variables + variables, values=np.concatenate(values, axis=2))


def _numbers(name: str, values: ArrayLike, shapes: str) -> Array:
    try:
        return np.ascontiguousarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers, of shape {shapes}.") from None


def _array(name: str, values: ArrayLike, shapes: str, *allowed: tuple[int | None, ...]) -> Array:
    """The values in one of the `allowed` shapes, where None is any length. A shorter one gains a leading axis."""
    array = _numbers(name, values, shapes)
    for shape in allowed:
        if array.size == 0 or array.ndim != len(shape):
            continue
        if all(wanted in (None, size) for wanted, size in zip(shape, array.shape, strict=True)):
            return array if array.ndim == len(allowed[0]) else array[None]
    raise InputError(f"{name} must have the shape {shapes}, not {array.shape}.")
