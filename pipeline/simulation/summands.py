"""An expression as the sum that its writer sees: `1 + effect * (x + z) / 2` is 1, effect/2 · x and effect/2 · z."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pipeline.core.sample import Array
from pipeline.expressions.tree import Constant, Node, Operation
from pipeline.simulation.expressions import value_of
from pipeline.simulation.scope import Quantity, Scope


class Summand(NamedTuple):
    coefficient: float
    values: Array
    """What the coefficient multiplies, in each row."""


def summands_of(quantity: Quantity, scope: Scope) -> list[Summand]:
    """Only numbers and parameters are multiplied into brackets, so `x * (z - 2)` stays one summand."""
    assert quantity.expression is not None, "the config has been checked"
    with np.errstate(all="ignore"):
        return list(_summands(quantity.expression.tree, 1.0, scope))


def _summands(node: Node, coefficient: float, scope: Scope) -> Iterator[Summand]:
    match node:
        case Operation("+" | "-" as sign, (left, right)):
            yield from _summands(left, coefficient, scope)
            yield from _summands(right, coefficient if sign == "+" else -coefficient, scope)
            return
    varying = []
    for factor, power in _factors(node, 1):
        value = value_of(factor, scope.values)
        if np.ndim(value) == 0:
            coefficient *= float(value**power)
        else:
            varying.append((factor, power, value))
    match varying:
        case [(Operation("+" | "-", (_, _)) as bracket, 1, _)]:
            yield from _summands(bracket, coefficient, scope)
        case _:
            product = np.ones(())
            for _, power, value in varying:
                product = product * value**power
            yield Summand(coefficient, product)


def _factors(node: Node, power: int) -> Iterator[tuple[Node, int]]:
    """The factors of a product, each with the power 1, or −1 for a divisor."""
    match node:
        case Operation("*" | "/" as sign, (left, right)):
            yield from _factors(left, power)
            yield from _factors(right, power if sign == "*" else -power)
        case Operation("-", (operand,)):
            yield Constant(-1, "-1"), 1
            yield from _factors(operand, power)
        case Operation("+", (operand,)):
            yield from _factors(operand, power)
        case _:
            yield node, power
