"""What is kept of each fit of a study."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pipeline.core.sample import Array

PER_TERM = ("coef", "se", "df", "true")
LIMITS = ("low", "high")
OWN_INFERENCE = (*LIMITS, "p_values")
"""What a user's function may give for each term, besides `PER_TERM`."""
MOST_REMARKS = 10
"""So many are kept of one method, since a function could return a new key each time."""
PER_FIT = ("f", "df_f", "statistic", "p_value", "prediction_mse", "departs")
DAMAGE = {
    "share_without_y": "rows without y",
    "share_without_x": "rows that lack a covariate",
    "share_outlying": "outlying rows",
    "share_censored": "censored rows",
    "share_events": "event rate in the sample",
    "share_population": "event rate in the population",
    "share_absent_category": "replicates that lack a category",
}


@dataclass(frozen=True)
class Records:
    """One analysis on R replicates of one scenario. A number that does not apply is NaN."""

    terms: tuple[str, ...]
    """The names of the k coefficients, the intercept first."""
    is_test: bool
    replicate: Array
    """(R,) the number of each."""
    status: Array
    coef: Array
    """(R, k), as are `se`, `df` and `true`."""
    se: Array
    df: Array
    true: Array
    f: Array
    """(R,) an estimator's F statistic of the slopes, with `df_f` degrees of freedom in its denominator."""
    df_f: Array
    statistic: Array
    """(R,) that of a test of fit, with its `p_value`."""
    p_value: Array
    prediction_mse: Array
    departs: Array
    """(R,) 1 where the true mean is not the one that the true coefficients give."""
    damage: dict[str, Array] = field(default_factory=dict)
    """(R,) the shares named in `DAMAGE`, as far as they apply."""
    low: Array | None = None
    """(R, k) the limits at the study's alpha; None where they are coef ± t·se."""
    high: Array | None = None
    p_values: Array | None = None
    """(R, k) only for a user's function. Here, and then in the limits too, NaN means that it gave none."""
    message: str = ""
    """Why the first replicate with the status `error` has it."""
    remarks: tuple[str, ...] = ()
    """What is not used of the answers of a user's function."""

    @property
    def _arrays(self) -> dict[str, Array]:
        return {name: values for name, values in vars(self).items() if isinstance(values, np.ndarray)}

    def take(self, index: Array | slice) -> "Records":
        arrays: dict[str, Any] = {name: values[index] for name, values in self._arrays.items()}
        return replace(self, **arrays, damage={name: values[index] for name, values in self.damage.items()})

    def with_truth(self, stated: Mapping[str, float]) -> "Records":
        """With the true values that a study states for some terms."""
        if not stated:
            return self
        return replace(self, true=with_stated(self.true, self.terms, stated))

    @classmethod
    def join(cls, parts: Sequence["Records"]) -> "Records":
        first = parts[0]
        arrays: dict[str, Any] = {name: np.concatenate([getattr(p, name) for p in parts]) for name in first._arrays}
        return replace(
            first,
            **arrays,
            is_test=any(part.is_test for part in parts),  # a user's function that only raised shows no kind
            damage={name: np.concatenate([part.damage[name] for part in parts]) for name in first.damage},
            message=next((part.message for part in parts if part.message), ""),
            remarks=distinct_remarks(*(part.remarks for part in parts)),
        )


def distinct_remarks(*parts: Sequence[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(remark for part in parts for remark in part))[:MOST_REMARKS]


def with_stated(true: Array, terms: Sequence[str], stated: Mapping[str, float]) -> Array:
    """The true coefficients (R, k) with the `stated` ones in their place. A replicate without data keeps its NaN."""
    true = true.copy()
    for term, value in stated.items():
        column = true[:, terms.index(term)]
        column[~np.isnan(column)] = value
    return true
