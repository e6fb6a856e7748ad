"""Which rows an expression learns from. R works out `scale(x)` or `x - mean(x)` first, and drops rows afterwards."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pipeline.core.errors import InputError
from pipeline.core.sample import Array
from pipeline.expressions.tree import Call, Node, columns_in, is_call, walk
from pipeline.formulas.categories import Category
from pipeline.formulas.columns import DataColumn
from pipeline.formulas.expression import Expression, Value, Values
from pipeline.formulas.transforms import TRANSFORMS_WITH_STATE, Basis


@dataclass(frozen=True)
class Rows:
    """Columns with their values in all n rows of a table, NaN in the rows that do not count."""

    columns: Sequence[DataColumn]
    values: Values

    def having(self, node: Node) -> Array:
        """(n,) True in the rows that have every column of an expression."""
        return ~np.any([np.isnan(self.values[name]) for name in columns_in(node)], axis=0)

    def of(self, node: Node) -> Values:
        """The columns of an expression, in the rows that have them all."""
        rows = self.having(node)
        return {name: self.values[name][rows] for name in columns_in(node)}

    def learn(self, node: Node, parts: Sequence[Node] = ()) -> tuple[Expression, Value]:
        if (names := columns_in(node)) and not self.having(node).any():
            raise InputError(f"No row has a value in each of {', '.join(names)}. Leave one of them out of the formula.")
        columns = {column.name: column for column in self.columns}
        return Expression.learn(node, columns, self.of(node), [(part, self.of(part)) for part in parts])


def learn_before_dropping(node: Node, kept: Rows, whole: Rows) -> tuple[Expression, Value]:
    """The expression, and its value in those of the `kept` rows that have its columns.

    What a function in it takes from other rows, it takes from all in the `whole` table that have its own arguments.
    Only if that leaves it undefined, as scale(log(x)) is when a dropped row has x = 0, do the kept rows serve.
    """
    if not columns_in(node):
        return kept.learn(node)
    rows = whole.having(node)
    is_kept = kept.having(node)[rows]
    calls = [part for part in walk(node) if isinstance(part, Call) and columns_in(part)]
    with_more_rows = [call for call in reversed(calls) if whole.having(call).sum() > rows.sum()]  # inner ones first
    if not is_kept.any() or (is_kept.all() and not with_more_rows):
        return kept.learn(node)
    try:
        expression, value = whole.learn(node, with_more_rows)
    except InputError:
        return kept.learn(node)
    value = _in_rows(value, is_kept)
    if not _looks_at_other_rows(expression) or not _is_defined(value):
        return kept.learn(node)
    columns = {column.name: column for column in kept.columns if column.name in expression.columns}
    return replace(expression, columns=columns), value


def _looks_at_other_rows(expression: Expression) -> bool:
    has_state = any(is_call(node, *TRANSFORMS_WITH_STATE) for node in expression.states)
    return has_state or bool(expression.summaries) or not expression.is_row_wise


def _in_rows(value: Value, rows: Array) -> Value:
    if isinstance(value, Category):
        return replace(value, codes=value.codes[rows])
    if isinstance(value, Basis):
        return replace(value, columns={name: column[rows] for name, column in value.columns.items()})
    return value[rows]


def _is_defined(value: Value) -> bool:
    if isinstance(value, Basis):
        return all(map(_is_defined, value.columns.values()))
    return bool(np.isfinite(value.codes if isinstance(value, Category) else value).all())
