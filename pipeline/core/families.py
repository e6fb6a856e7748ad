"""The families of models. A method, a generator and a response each name theirs, and every other part asks it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from pipeline.core.errors import InputError
from pipeline.core.sample import Array

Faults = Iterator[tuple[Array, str]]
"""For each rule that values must keep: where they break it, and the rule as a sentence."""


@dataclass(frozen=True, kw_only=True)
class Family:
    """How the mean of a response follows from the linear predictor η, and how the response varies about it.

    Its link is the canonical one, so that dμ/dη is the variance function.
    """

    kinds: tuple[str, ...]
    """The kinds of response that belong to it, the plain one first."""
    response: str
    """That response in words."""
    link: Callable[[Array], Array]
    """η from μ."""
    mean: Callable[[Array], Array]
    """μ from η."""
    variance: Callable[[Array], Array]
    """V(μ), for one trial and up to a factor."""
    predictor: str
    """What η is called."""
    criterion: str
    """What a fit of it optimises, in words."""
    usual_methods: str
    """For a message that suggests some."""
    faults: Callable[[Array, Array | None], Faults] = lambda y, trials: iter(())
    """The responses that it rules out."""
    intercept_is_estimand: bool = False
    """Whether a study judges the intercept too, unless it names its estimands."""

    @property
    def is_linear(self) -> bool:
        return self.link is _identity


def _identity(values: Array) -> Array:
    return values


def _logit(probability: Array) -> Array:
    return np.log(probability / (1 - probability))


def _expit(logit: Array) -> Array:
    """Exact to rounding in both tails, and without overflow."""
    small = np.exp(-np.abs(logit))
    return np.where(logit < 0, small, 1.0) / (1 + small)


def is_no_count(values: Array) -> Array:
    return (values < 0) | (values != np.rint(values))


def _binomial_faults(y: Array, trials: Array | None) -> Faults:
    if trials is None:
        rule = "The outcome must be coded 0/1, TRUE/FALSE or yes/no; for counts of events, name the column of trials."
        yield ~np.isin(y, (0, 1)), rule
    else:
        yield is_no_count(y), "Events must be whole numbers from 0."
        yield y > trials, "That is more events than trials in this row."


GAUSSIAN = Family(
    kinds=("continuous", "censored"),
    response="a continuous response",
    link=_identity,
    mean=_identity,
    variance=np.ones_like,
    predictor="mean",
    criterion="least squares",
    usual_methods="ols or huber",
)
BINOMIAL = Family(
    kinds=("binomial",),
    response="counts of events",
    link=_logit,
    mean=_expit,
    variance=lambda probability: probability * (1 - probability),
    predictor="logit",
    criterion="logistic likelihood",
    usual_methods="logistic_mle or firth",
    faults=_binomial_faults,
    intercept_is_estimand=True,  # most corrections for rare events act on it alone
)
FAMILIES = [GAUSSIAN, BINOMIAL]


def family_of(kind: str) -> Family:
    """The family of a kind of response."""
    for family in FAMILIES:
        if kind in family.kinds:
            return family
    raise InputError(f"No family of models has a response of the kind {kind!r}. Add its family to FAMILIES.")


def response_kinds() -> tuple[str, ...]:
    return tuple(kind for family in FAMILIES for kind in family.kinds)
