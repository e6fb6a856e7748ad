"""A batch of data sets: variables, a response that knows its kind, and the terms that make the design.

Every array leads with an axis of R replicates. Any but the response's values may have the length 1 there, when
the replicates share it. NaN marks a missing value.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np

from pipeline.core.families import Family, family_of
from pipeline.core.roles import ROLES
from pipeline.core.sample import Array, Replicated, ResponseKind, Sample, Side
from pipeline.core.terms import Terms


@dataclass(frozen=True)
class Variable:
    name: str
    kind: Literal["continuous", "binary", "categorical"] = "continuous"
    """A binary variable is a number that takes two values."""
    levels: tuple[str, ...] = ()
    """The levels of a categorical variable, whose values are positions in this tuple."""


@dataclass(frozen=True)
class Response(Replicated):
    name: str
    kind: ResponseKind
    values: Array
    """(R, n) on the formula's scale; for a binomial response, the number of events."""
    trials: Array | None = None
    """(R, n) trials per row of a binomial response; None means one in each."""
    event: Array | None = None
    """(R, n) 1 where a censored response was observed, and 0 where it is censored."""
    side: Side = "right"
    """A censored value is a lower bound on the right, and an upper bound on the left."""

    @property
    def family(self) -> Family:
        return family_of(self.kind)


@dataclass(frozen=True)
class DataSet(Replicated):
    variables: tuple[Variable, ...]
    """The covariates. Those that no term uses can still help to impute."""
    values: Array
    """(R, n, v) the values of the variables."""
    terms: Terms
    x: Array
    """(R, n, p) the design that the terms make from the values, without its intercept."""
    response: Response
    weights: Array | None = None
    """(R, n) inverse variances, up to a factor."""
    groups: Array | None = None
    """(R, n) numeric codes of groups of near replicates."""
    prevalence: Array | None = None
    """(R,) the population's event rate."""

    @classmethod
    def of_sample(cls, sample: Sample) -> "DataSet":
        """Bare arrays as a data set, whose variables are the columns of the design, named x1, x2 and so on."""
        kind: ResponseKind = "continuous"
        if sample.event is not None:
            kind = "censored"
        elif sample.trials is not None:
            kind = "binomial"
        names = [f"x{j}" for j in range(1, sample.p + 1)]
        variables, response = tuple(Variable(name) for name in names), Response("y", kind, sample.y, side=sample.side)
        data = cls(variables, sample.x, Terms.plain(names), sample.x, response, prevalence=sample.prevalence)
        return data.with_roles(vars(sample))

    @property
    def roles(self) -> dict[str, Array]:
        """The (R, n) column of each role that it has, in the order of `ROLES`."""
        columns = {
            name: getattr(self.response if role.describes_response else self, name) for name, role in ROLES.items()
        }
        return {name: values for name, values in columns.items() if values is not None}

    def with_roles(self, columns: Mapping[str, Any]) -> Self:
        """The same data with just the roles that `columns` has. Its other entries are passed over."""
        of_response: dict[str, Any] = {
            name: columns.get(name) for name, role in ROLES.items() if role.describes_response
        }
        others: dict[str, Any] = {name: columns.get(name) for name in ROLES if name not in of_response}
        return replace(self, response=replace(self.response, **of_response), **others)

    @property
    def replicates(self) -> int:
        return len(self.response.values)

    @property
    def n(self) -> int:
        return self.response.values.shape[1]

    def take(self, index: Array | slice) -> Self:
        chosen = super().take(index)
        response = self.response.take(index)
        if self.replicates == 1:  # the response is never shared, since it says how many replicates there are
            response = replace(response, values=self.response.values[index])
        return replace(chosen, response=response)

    def rows(self, index: Array) -> Self:
        """The rows `index` (R, m) of each replicate, in that order. One replicate may be given many sets of rows."""

        def chosen(values: Array) -> Array:
            if len(values) == 1:
                return values[0].take(index, axis=0)
            first_rows = self.n * np.arange(len(values))[:, None]
            return values.reshape(len(values) * self.n, *values.shape[2:]).take(first_rows + index, axis=0)

        values = chosen(self.values)
        x = values if self.x is self.values else chosen(self.x)
        data = replace(self, values=values, x=x).with_response(chosen(self.response.values))
        return data.with_roles({name: chosen(column) for name, column in self.roles.items()})

    def repeated(self, times: int) -> Self:
        """Each replicate so many times in a row."""
        return self.take(np.repeat(np.arange(self.replicates), times))

    def with_response(self, values: Array) -> Self:
        return replace(self, response=replace(self.response, values=values))

    def with_values(self, values: Array) -> Self:
        """The same data with other values of the variables, and the design that follows from them."""
        return replace(self, values=values, x=self.terms.design(values))

    def sample(self) -> Sample:
        """The arrays that an estimator takes."""
        underlying = None
        if not self.terms.is_plain:
            underlying = np.take(self.values, self.terms.variables, axis=2)
        response = self.response
        return Sample(
            self.x, response.values, variables=underlying, prevalence=self.prevalence, side=response.side, **self.roles
        )
