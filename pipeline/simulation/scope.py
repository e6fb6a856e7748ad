"""What the expressions of one block of replicates can see, and what goes wrong in them.

A value outside its range, such as a probability of 1.2, becomes NaN, and fails its replicate with a message. Before
a run, a trial block turns the same messages into mistakes of the config.
"""

import copy
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real

import numpy as np

from pipeline.core.dataset import Variable
from pipeline.core.errors import InputError, unknown
from pipeline.core.mistakes import Mistakes
from pipeline.core.sample import Array
from pipeline.expressions.functions import CONSTANTS
from pipeline.simulation.expressions import Category, Expression, Value, as_value, parse


@dataclass(frozen=True)
class Range:
    words: str
    holds: Callable[[Array], Array]


ANY = Range("a finite number", np.isfinite)
POSITIVE = Range("above 0", lambda values: values > 0)
NOT_NEGATIVE = Range("at least 0", lambda values: values >= 0)
PROBABILITY = Range("between 0 and 1", lambda values: (values >= 0) & (values <= 1))


@dataclass(frozen=True)
class Quantity:
    """A setting that is a number or an expression."""

    name: str
    expression: Expression | None
    """None when it could not be read, which is among the mistakes."""
    range: Range
    mistakes: Mistakes

    @classmethod
    def read(cls, name: str, setting: object, mistakes: Mistakes, range: Range = ANY) -> "Quantity":
        expression = None
        with mistakes.catching():
            if isinstance(setting, str):
                expression = parse(setting)
            elif isinstance(setting, Real) and not isinstance(setting, bool) and math.isfinite(setting):
                expression = parse(repr(float(setting)))
            else:
                raise InputError(f"{name} must be a number or an expression, not {setting!r}.")
        return cls(name, expression, range, mistakes)

    @classmethod
    def unreadable(cls, mistakes: Mistakes) -> "Quantity":
        """It stands in after a mistake, and is NaN, so that the other settings can still be checked."""
        return cls("", None, ANY, mistakes)


class Scope:
    def __init__(self, count: int, n: int, parameters: Mapping[str, float]) -> None:
        self.shape = (count, n)
        self.values: dict[str, Value] = {name: np.asarray(float(value)) for name, value in parameters.items()}
        self.values["n"] = np.asarray(float(n))
        self.values["row"] = np.arange(1.0, n + 1)[None]
        self.not_yet_drawn: set[str] = set()
        self._failures: dict[int, str] = {}

    def resized(self, shape: tuple[int, int]) -> "Scope":
        """The same names, for draws of another shape from a distribution that is the same in every row."""
        other = copy.copy(self)
        other.shape = shape
        return other

    def add(self, variable: Variable, values: Array) -> None:
        """Let later expressions see a covariate."""
        self.not_yet_drawn.discard(variable.name)
        self.values[variable.name] = as_value(variable, values)

    def add_all(self, variables: tuple[Variable, ...], values: Array) -> None:
        for j, variable in enumerate(variables):
            self.add(variable, values[:, :, j])

    def evaluate(self, quantity: Quantity) -> Array:
        """One number, or an array that broadcasts to `shape`. It is NaN wherever it cannot be used."""
        expression = quantity.expression
        if expression is None or not self._knows_names(expression, quantity.mistakes):
            return np.asarray(np.nan)
        inputs = [self.values[name] for name in expression.names if name in self.values]
        unusable = np.asarray(False)
        for value in inputs:
            unusable = unusable | np.isnan(value.codes if isinstance(value, Category) else value)
        if np.all(unusable):  # an earlier mistake has been reported
            return np.asarray(np.nan)

        result = np.asarray(np.nan)
        with quantity.mistakes.catching():
            result = expression.evaluate(self.values)
            wrong = ~(np.isfinite(result) & quantity.range.holds(result)) & ~unusable
            if wrong.any():
                self.fail(wrong, quantity.mistakes, _out_of_range(quantity, expression, result[wrong]))
                unusable = unusable | wrong
        return np.where(unusable, np.nan, result) if unusable.any() else np.asarray(result)

    def fail(self, rows: Array, mistakes: Mistakes, message: str) -> None:
        """Fail the replicates that have any of these rows."""
        mistakes.add(message)
        for replicate in np.flatnonzero(np.broadcast_to(rows, self.shape).any(axis=1)):
            self._failures.setdefault(int(replicate), message)

    def failures(self) -> Array | None:
        """(R,) why each replicate has no data, and "" where it has; None when all have."""
        if not self._failures:
            return None
        return np.array([self._failures.get(replicate, "") for replicate in range(self.shape[0])])

    def _knows_names(self, expression: Expression, mistakes: Mistakes) -> bool:
        known = self.values.keys() | (CONSTANTS.keys() - self.not_yet_drawn)
        strangers = [name for name in expression.names if name not in known]
        for name in strangers:
            if name in self.not_yet_drawn:
                mistakes.add(f"{name} is used before it is drawn. Covariates are drawn in order, so move it up.")
            elif name == "y":
                mistakes.add("y is used before it is drawn. Only the expressions of a defect can use y.")
            elif name == "in":
                mistakes.add("%in% needs a list of values on its right, as in site %in% c('north', 'west').")
            else:
                mistakes.add(unknown("name", name, self.values))
        return not strangers


def _out_of_range(quantity: Quantity, expression: Expression, values: Array) -> str:
    if not expression.names:
        return f"{quantity.name} must be {quantity.range.words}, not {float(values.flat[0]):.6g}."
    if not np.isfinite(values).all():
        return f"{quantity.name} is not a finite number in some rows. Change {expression.text!r} so that it always is."
    worst = values[np.abs(values).argmax()]
    remedy = f"Change {expression.text!r} so that it always is"
    if quantity.range is PROBABILITY:
        remedy += ", for instance with expit()"
    return f"{quantity.name} must be {quantity.range.words}, and reaches {worst:.3g}. {remedy}."
