"""The formula that a study fits, in a form that is stored with the scenario and needs only the study's expressions."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from pipeline.core.dataset import Variable
from pipeline.core.errors import InputError, unknown
from pipeline.core.sample import Array
from pipeline.core.terms import Column, Feature, Terms
from pipeline.expressions.tree import ColumnName
from pipeline.simulation.expressions import Expression, as_value, is_plain_name, parse


@dataclass(frozen=True)
class StudyFormula:
    text: str
    features: tuple[tuple[str, str], ...]
    """The name of each feature, and its expression."""
    columns: tuple[Column, ...]

    @classmethod
    def of_every(cls, variables: Sequence[Variable]) -> "StudyFormula":
        """The default: every covariate, with the first level of a category as its baseline."""
        features = []
        for variable in variables:
            if variable.kind == "categorical":
                for level in variable.levels[1:]:
                    features.append((f"{variable.name}[T.{level}]", f"{quoted(variable.name)} == {level!r}"))
            else:
                features.append((variable.name, quoted(variable.name)))
        text = "y ~ " + " + ".join(quoted(variable.name) for variable in variables)
        return cls(text, tuple(features), tuple(Column(name, (j,)) for j, (name, _) in enumerate(features)))

    def terms(self, variables: Sequence[Variable]) -> Terms:
        names, features = [variable.name for variable in variables], []
        for feature, text in self.features:
            expression = parse(text)
            for name in expression.names:
                if name not in names:
                    raise InputError(unknown("covariate", name, names))
            positions = tuple(names.index(name) for name in expression.names)
            if isinstance(expression.tree, ColumnName) and variables[positions[0]].kind != "categorical":
                features.append(Feature(feature, positions))
            else:
                features.append(Feature(feature, positions, partial(_evaluate, expression, tuple(variables))))
        return Terms(tuple(features), self.columns)


def quoted(name: str) -> str:
    return name if is_plain_name(name) else f"`{name}`"


def _evaluate(expression: Expression, variables: tuple[Variable, ...], values: Array) -> Array:
    by_name = {variable.name: as_value(variable, values[:, :, j]) for j, variable in enumerate(variables)}
    return expression.evaluate(by_name)
