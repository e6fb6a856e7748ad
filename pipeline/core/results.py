"""What a method returns for R data sets."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from enum import IntEnum
from typing import Any, Self, TypeVar

import numpy as np

from pipeline.core.sample import Array, Sample, pick


class Status(IntEnum):
    """How a fit ended. The first three are usable; `error` is an exception in the user's own code."""

    ok = 0
    cycled = 1
    exact_fit = 2
    not_converged = 3
    separated = 4
    singular = 5
    too_few = 6
    error = 7

    @property
    def failed(self) -> bool:
        return self > Status.exact_fit


STATUS_NAMES = np.array([status.name for status in Status])


def usable(status: Array) -> Array:
    return status <= Status.exact_fit


def first_of(*cases: tuple[Array | bool, Status], otherwise: Array | Status = Status.ok) -> Array:
    """Per replicate, the status of the first case that holds."""
    status = np.asarray(otherwise)
    for holds, code in reversed(cases):
        status = np.where(holds, code, status)
    return status.astype(np.int8)


def _array_fields(record: Any) -> dict[str, Array]:
    """The fields of a dataclass that hold an array."""
    values = {item.name: getattr(record, item.name) for item in fields(record)}
    return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}


@dataclass(frozen=True)
class Scores:
    """What a sandwich covariance A⁻¹(Σuᵢuᵢ')A⁻¹ is made of.

    An estimator may give them for any m ≥ k parameters that it finds convenient, such as the coordinates on
    orthonormal columns and a scale, since `inverse_bread` leads from those to the k coefficients.
    """

    u: Array
    """(R, m, n) each row's term of the estimating equations, at the estimate."""
    inverse_bread: Array
    """(R, k, m) A⁻¹, and then the derivative of the coefficients with respect to the parameters."""
    leverage: Array
    """(R, n) the leverages, weighted as the fit weights the rows."""
    observations: Array
    """(R,) the n of hc1 and hac: the rows less those that count for nothing, such as rows of weight 0."""
    excess: Array | None = None
    """(R, m, m) what is to be taken off Σuᵢuᵢ', for an estimator whose covariance has such a term."""


@dataclass(frozen=True)
class _Outcome:
    """What estimates and tests share. Every array leads with R, or with 1 when the replicates share it."""

    status: Array
    """(R,) codes of `Status`."""
    n: Array | None = field(default=None, kw_only=True)
    """(R,) the rows that were used. A method that leaves it None has used all that it was given."""
    message: Array | None = field(default=None, kw_only=True)
    """(R,) objects: a sentence on why the fit failed, where the status does not say enough, and otherwise None."""
    remark: Array | None = field(default=None, kw_only=True)
    """(R,) objects: what is not used of the answer of a user's function, a remark to a line, and otherwise None."""
    bad_row: Array | None = field(default=None, kw_only=True)
    """(R,) the index, among all rows of the data, of the row that the message is about; NaN if there is none."""
    extras: dict[str, Array] = field(default_factory=dict, kw_only=True)
    """(R, ...) what only this method reports, such as `r_squared` or `period`."""
    rows: dict[str, Array] = field(default_factory=dict, kw_only=True)
    """(R, n, ...) results per row, such as `weights`, `leverage` or `filled`."""

    def arrays(self) -> dict[str, Array]:
        """Every array by name, those in `extras` and `rows` included."""
        return _array_fields(self) | self.extras | self.rows

    def remarks(self) -> list[str]:
        """The distinct remarks of all replicates."""
        texts = () if self.remark is None else dict.fromkeys(self.remark.tolist())
        return list(dict.fromkeys(line for text in texts if text for line in text.splitlines()))

    def with_remarks(self, remarks: Sequence[str]) -> Self:
        """With these further remarks on every replicate."""
        if not remarks:
            return self
        text = "\n".join(dict.fromkeys([*self.remarks(), *remarks]))
        return replace(self, remark=np.full(len(self.status), text, dtype=object))

    def take(self, index: Array | slice) -> Self:
        """The chosen replicates."""

        def chosen(arrays: dict[str, Array]) -> dict[str, Any]:
            return {name: pick(values, index) for name, values in arrays.items()}

        return replace(self, **chosen(_array_fields(self)), extras=chosen(self.extras), rows=chosen(self.rows))

    def blank(self, replicates: Array) -> None:
        """Set the results of these `replicates` to NaN, in place. What describes the failure stays."""
        for name, values in (_array_fields(self) | self.extras | self.rows).items():
            if name not in ("n", "bad_row") and values.dtype == float:
                values[replicates] = np.nan


@dataclass(frozen=True)
class Estimates(_Outcome):
    """The results of an estimator. Fields that do not apply to it are None."""

    coef: Array
    """(R, k), the intercept first."""
    cov: Array
    """(R, k, k) the covariance of the coefficients."""
    df: Array
    """(R,) degrees of freedom of t; infinite for the normal distribution."""
    df_terms: Array | None = None
    """(R, k) degrees of freedom, when each coefficient has its own."""
    scale: Array | None = None
    """(R,) σ̂"""
    f: Array | None = None
    """(R,) the F statistic of the slopes, on p and `df` degrees of freedom."""
    f_uncorrected: Array | None = None
    """(R,) the F statistic of all k coefficients."""
    low: Array | None = None
    """(R, k) lower confidence limits, when they are not coef − t × se."""
    high: Array | None = None
    """(R, k) the upper limits that go with `low`."""
    p_values: Array | None = None
    """(R, k) p-values of the coefficients, when they do not come from coef/se."""
    scores: Scores | None = None
    """There only when the estimator was called with `scores=True`."""

    @property
    def se(self) -> Array:
        """(R, k) standard errors; NaN for a negative variance."""
        with np.errstate(invalid="ignore"):
            return np.sqrt(self.cov.diagonal(axis1=1, axis2=2))

    @property
    def term_df(self) -> Array:
        """(R, k) the degrees of freedom of each coefficient."""
        if self.df_terms is not None:
            return self.df_terms
        return np.broadcast_to(self.df[:, None], self.coef.shape)

    def arrays(self) -> dict[str, Array]:
        return super().arrays() | {"se": self.se}


@dataclass(frozen=True)
class Tests(_Outcome):
    """The results of a test of fit, each (R,)."""

    __test__ = False  # not for pytest to collect

    statistic: Array
    df_num: Array
    df_den: Array
    p_value: Array


Result = Estimates | Tests
Kind = TypeVar("Kind", bound=Result)


def diagonal_covariance(se: Array) -> Array:
    """(R, k, k) the covariance of a method that gives only standard errors (R, k): NaN off the diagonal."""
    count, k = se.shape
    cov = np.full((count, k, k), np.nan)
    cov[:, range(k), range(k)] = se**2
    return cov


def given_or(given: Array | None, otherwise: Array) -> Array:
    """The limits or p-values that a user's function gave, and where it gave none, the usual ones."""
    if given is None:
        return otherwise
    return np.where(np.isnan(given), otherwise, given)


def _gather(parts: Sequence[tuple[Array | slice, dict[str, Array]]], replicates: int) -> dict[str, Any]:
    """Whole arrays from `(replicate indices, arrays by name)` parts."""
    whole: dict[str, Array] = {}
    for index, arrays in parts:
        for name, values in arrays.items():
            if name not in whole:
                shape = (replicates, *values.shape[1:])
                if values.dtype == object:
                    whole[name] = np.full(shape, None)
                elif name == "status":
                    whole[name] = np.empty(shape, np.int8)
                elif all(name in others for _, others in parts):
                    whole[name] = np.empty(shape)
                else:
                    whole[name] = np.full(shape, np.nan)
            whole[name][index] = values
    return whole


def merge(parts: Sequence[tuple[Array | slice, Kind]], replicates: int) -> Kind:
    """One result from `(replicate indices, result)` parts. What a part lacks is NaN there."""
    merged = _gather([(index, _array_fields(part)) for index, part in parts], replicates)
    merged["extras"] = _gather([(index, part.extras) for index, part in parts], replicates)
    merged["rows"] = _gather([(index, part.rows) for index, part in parts], replicates)
    scored = [(index, part.scores) for index, part in parts if isinstance(part, Estimates) and part.scores]
    if scored:
        merged["scores"] = Scores(**_gather([(index, _array_fields(scores)) for index, scores in scored], replicates))
    return type(parts[0][1])(**merged)


def by_key(keys: Array, sample: Sample, fit: Callable[[Sample, Array | slice], Kind]) -> Kind:
    """Fit together the replicates that share a key (one value or row of `keys` each), and merge.

    `fit` gets those replicates and their indices. This lets a method assume one shape per call.
    """
    if (keys == keys[:1]).all():
        return fit(sample, slice(None))
    labels = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    members = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
    return merge([(index, fit(sample.take(index), index)) for index in members], sample.replicates)


def failed_estimates(sample: Sample, status: Status) -> Estimates:
    count, k = sample.replicates, sample.k
    return Estimates(
        np.full(count, status, np.int8),
        coef=np.full((count, k), np.nan),
        cov=np.full((count, k, k), np.nan),
        df=np.full(count, np.nan),
    )


def failed_tests(sample: Sample, status: Status) -> Tests:
    blank = np.full(sample.replicates, np.nan)
    return Tests(np.full(sample.replicates, status, np.int8), blank, blank, blank, blank)
