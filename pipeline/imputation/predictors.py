"""What is imputed, on which scale, and from what. It follows from the terms, and is the same for every replicate."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pipeline.core.dataset import DataSet, Variable
from pipeline.core.errors import InputError, unknown
from pipeline.core.sample import Array
from pipeline.core.terms import Column, Feature, Terms

PROBES = np.concatenate([[0.0], np.logspace(-300, 300, 601), np.logspace(-3, 5, 801)])
"""A transform is tried at these values and their negatives, to find the range of its results."""


def taking_part(data: DataSet, auxiliary: Sequence[str]) -> list[int]:
    """The positions of the variables that the terms use, and then of those that `auxiliary` names.

    Their order follows the terms, so that the random draws do not depend on how the data happen to be stored.
    """
    positions = {variable.name: j for j, variable in enumerate(data.variables)}
    for name in auxiliary:
        if name not in positions:
            raise InputError(unknown("auxiliary variable", name, positions))
    names = []
    for column in data.terms.columns:
        names += sorted(data.variables[j].name for j in data.terms.variables_of(column))
    return [positions[name] for name in dict.fromkeys([*names, *auxiliary])]


def _features_of(terms: Terms, variable: int) -> list[int]:
    used = {position for column in terms.columns for position in column.features}
    return sorted(position for position in used if variable in terms.features[position].variables)


def sole_transforms(data: DataSet) -> dict[int, int]:
    """For each number that the terms see only through one transform of it alone, the position of that feature."""
    found = {}
    for j in data.terms.variables:
        first, *others = _features_of(data.terms, j)
        feature = data.terms.features[first]
        is_transform = feature.transform is not None and feature.variables == (j,)
        if is_transform and not others and data.variables[j].kind != "categorical":
            found[j] = first
    return found


def on_imputation_scale(data: DataSet) -> tuple[DataSet, dict[int, tuple[float, float]]]:
    """The same design, with log(x) as a variable in place of x where the terms see x in no other way.

    Also returns the lowest and highest value that each such variable can take: sqrt(x) is never negative.
    """
    if not (transforms := sole_transforms(data)):
        return data, {}
    variables, features, values, ranges = list(data.variables), list(data.terms.features), data.values.copy(), {}
    probes = np.broadcast_to(np.append(PROBES, -PROBES)[None, :, None], (1, 2 * len(PROBES), len(variables)))
    for j, position in transforms.items():
        feature = features[position]
        values[:, :, j] = feature.evaluate(data.values)
        variables[j], features[position] = Variable(feature.name), Feature(feature.name, (j,))
        results = feature.evaluate(probes)
        results = results[np.isfinite(results)]
        ranges[j] = (results.min(initial=np.inf), results.max(initial=-np.inf))
    terms = replace(data.terms, features=tuple(features))
    return replace(data, variables=tuple(variables), values=values, terms=terms), ranges


def nonlinear_columns(data: DataSet, variable: int) -> list[str]:
    """The squares, interactions and the like that are recomputed from the filled values of a variable."""
    terms, scaled = data.terms, sole_transforms(data)

    def is_linear(column: Column) -> bool:
        feature = terms.features[column.features[0]]
        if len(column.features) > 1 or len(feature.variables) > 1:
            return False
        return feature.transform is None or variable in scaled or data.variables[variable].kind == "categorical"

    made_from_it = [column for column in terms.columns if variable in terms.variables_of(column)]
    return [column.name for column in made_from_it if not is_linear(column)]


@dataclass(frozen=True)
class Predictors:
    """The columns that the variables are predicted from, but for the response's.

    They are the design's columns, and after them each variable that has no column to itself: an auxiliary one, or one
    that is only in interactions. A variable is predicted from all the columns that are not made from it.
    """

    terms: Terms

    @classmethod
    def of(cls, data: DataSet, variables: Sequence[int]) -> "Predictors":
        features, columns = list(data.terms.features), list(data.terms.columns)
        for j in variables:
            if any(data.terms.variables_of(column) == {j} for column in data.terms.columns):
                continue
            for feature in own_features(data.variables[j], j):
                columns.append(Column(feature.name, (len(features),)))
                features.append(feature)
        return cls(Terms(tuple(features), tuple(columns)))

    def __len__(self) -> int:
        return len(self.terms.columns)

    def made_from(self, variable: int) -> list[int]:
        """The positions of the columns that change with a variable."""
        return [c for c, column in enumerate(self.terms.columns) if variable in self.terms.variables_of(column)]

    def column(self, position: int, values: Array) -> Array:
        """(T, n) from the values of the variables (T, n, v)."""
        first, *others = (self.terms.features[f].evaluate(values) for f in self.terms.columns[position].features)
        for factor in others:
            first = first * factor
        return first

    def transforms_of(self, variable: int) -> list[Feature]:
        features = (self.terms.features[position] for position in _features_of(self.terms, variable))
        return [feature for feature in features if feature.transform is not None]


def own_features(variable: Variable, j: int) -> list[Feature]:
    """The number itself, or the indicators of a category's levels."""
    if variable.kind != "categorical":
        return [Feature(variable.name, (j,))]
    return [
        Feature(f"{variable.name}[T.{level}]", (j,), partial(_indicator, j, code))
        for code, level in enumerate(variable.levels)
        if code > 0
    ]


def _indicator(variable: int, code: int, values: Array) -> Array:
    return (values[:, :, variable] == code).astype(float)
