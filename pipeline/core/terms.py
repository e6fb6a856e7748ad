"""How the columns of a design are made from variables, on whole batches.

Every column is a product of features, and a feature is one number per row: a variable itself, a transform such
as log(x), or the indicator of a level. So `log(x) * g`, with the levels a and b, has the features log(x) and
g[T.b], and the columns log(x), g[T.b] and their product.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.core.sample import Array

INTERCEPT = "Intercept"


@dataclass(frozen=True)
class Feature:
    name: str
    variables: tuple[int, ...]
    """The positions of the variables that it is made from."""
    transform: Callable[[Array], Array] | None = None
    """Turns the values of all variables (R, n, v) into the feature (R, n); None for the variable itself."""

    def evaluate(self, values: Array) -> Array:
        """(R, n), missing wherever one of its variables is."""
        if self.transform is None:
            return values[:, :, self.variables[0]]
        missing = np.isnan(values[:, :, list(self.variables)]).any(axis=2)
        with np.errstate(all="ignore"):  # the log of a negative value is missing, and the caller says so
            return np.where(missing, np.nan, self.transform(values))


@dataclass(frozen=True)
class Column:
    name: str
    """The name of its coefficient."""
    features: tuple[int, ...]
    """The positions of the features whose product it is."""


@dataclass(frozen=True)
class Terms:
    features: tuple[Feature, ...]
    columns: tuple[Column, ...]
    """Without the intercept."""

    @classmethod
    def plain(cls, names: Sequence[str]) -> "Terms":
        """One column for each variable, as it is."""
        features = tuple(Feature(name, (j,)) for j, name in enumerate(names))
        columns = tuple(Column(name, (j,)) for j, name in enumerate(names))
        return cls(features, columns)

    @property
    def names(self) -> list[str]:
        """The names of the coefficients, the intercept first."""
        return [INTERCEPT, *(column.name for column in self.columns)]

    @property
    def variables(self) -> list[int]:
        """The positions of the variables that the columns are made from."""
        return sorted({j for column in self.columns for j in self.variables_of(column)})

    @property
    def is_plain(self) -> bool:
        """Whether the columns are just the variables in use, in their order."""
        if any(len(column.features) > 1 for column in self.columns):
            return False
        features = [self.features[column.features[0]] for column in self.columns]
        if any(feature.transform is not None for feature in features):
            return False
        return [feature.variables[0] for feature in features] == self.variables

    def variables_of(self, column: Column) -> set[int]:
        return {j for position in column.features for j in self.features[position].variables}

    def design(self, values: Array) -> Array:
        """The design (R, n, p) without its intercept, from the values of the variables (R, n, v)."""
        if self.is_plain and len(self.columns) == values.shape[2]:
            return values
        features = [feature.evaluate(values) for feature in self.features]
        x = np.ones((*values.shape[:2], len(self.columns)))
        for j, column in enumerate(self.columns):
            for position in column.features:
                x[:, :, j] *= features[position]
        return x
