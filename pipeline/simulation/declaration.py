"""How generators and defects declare themselves, and the data that pass between them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from pipeline.core.options import Option
from pipeline.core.sample import Array, Sample

Parameters = Mapping[str, Any]
Data = dict[str, Array]
"""Arrays with a leading axis of R replicates, or of 1 when shared.

The fields of `Sample`, and the truth: `coef` (R, k), `mean` (R, n) of y or of a trial, `sigma` (R,), `rho`
(R,), `x1_sd` (R,). After a defect also `clean_x` and, for outliers, `outlying` (R, n). `error` (R,) holds the
message of a user's generator that raised.
"""


def sample_of(data: Data) -> Sample:
    arrays: dict[str, Any] = {item.name: data[item.name] for item in fields(Sample) if item.name in data}
    return Sample(**arrays)


def line(coef: Array, x: Array) -> Array:
    """(R, n) intercept + x'slopes, for `coef` (R or 1, k) and x (R or 1, n, p)."""
    return coef[:, :1] + (x @ coef[:, 1:, None])[:, :, 0]


def probability(logit: Array) -> Array:
    """The logistic function, in a form that cannot overflow."""
    return 0.5 + 0.5 * np.tanh(logit / 2)


@dataclass(frozen=True)
class Shape:
    """What a generator's data are like, for deciding which methods can take them."""

    n: int
    p: int
    binary: bool = False
    provides: frozenset[str] = frozenset()
    """The columns and true values that methods can be given."""


@dataclass(frozen=True)
class Model:
    """A generator of undamaged data."""

    name: str
    draw: Callable[[np.random.Generator, int, Parameters], Data]
    shape: Callable[[Parameters], Shape]
    """Raises `InputError` for parameters that do not go together."""
    options: Mapping[str, Option] = field(default_factory=dict)
    population: Callable[[Parameters], Array] = lambda given: np.empty(0)
    """Very many values of y, from which censoring limits are set; none where y cannot be censored."""


@dataclass(frozen=True)
class Defect:
    name: str
    apply: Callable[[np.random.Generator, Data, Parameters, Callable[[], Array]], Data]
    """Returns the arrays that it changes or adds. Its last argument gives the population of y."""
    options: Mapping[str, Option]
    binary: bool = False
    provides: frozenset[str] = frozenset()
