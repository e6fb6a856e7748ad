"""An expression as the sum that its writer sees: `1 + effect * (x + z) / 2` is 1, effect/2 · x and effect/2 · z."""

import ast
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pipeline.core.sample import Array
from pipeline.simulation.expressions import Expression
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


def _value(node: ast.expr, scope: Scope) -> Array:
    """It has no axes if it is the same in every row."""
    return Expression("", node, ()).evaluate(scope.values)


def _summands(node: ast.expr, coefficient: float, scope: Scope) -> Iterator[Summand]:
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
        yield from _summands(node.left, coefficient, scope)
        yield from _summands(node.right, coefficient if isinstance(node.op, ast.Add) else -coefficient, scope)
        return
    varying = []
    for factor, power in _factors(node, 1):
        value = _value(factor, scope)
        if np.ndim(value) == 0:
            coefficient *= float(value**power)
        else:
            varying.append((factor, power, value))
    match varying:
        case [(ast.BinOp(op=ast.Add() | ast.Sub()) as bracket, 1, _)]:
            yield from _summands(bracket, coefficient, scope)
        case _:
            product = np.ones(())
            for _, power, value in varying:
                product = product * value**power
            yield Summand(coefficient, product)


def _factors(node: ast.expr, power: int) -> Iterator[tuple[ast.expr, int]]:
    """The factors of a product, each with the power 1, or −1 for a divisor."""
    match node:
        case ast.BinOp(left=left, op=ast.Mult() | ast.Div() as operator, right=right):
            yield from _factors(left, power)
            yield from _factors(right, power if isinstance(operator, ast.Mult) else -power)
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            yield ast.Constant(-1), 1
            yield from _factors(operand, power)
        case ast.UnaryOp(op=ast.UAdd(), operand=operand):
            yield from _factors(operand, power)
        case _:
            yield node, power
