"""Computes an expression of a formula, on the fitted rows and then on any others.

What it learns from the fitted rows is kept: a mean, the knots of a spline, the order of levels. So
`x - mean(x)` means the same in a prediction or an imputed table as it did in the fit.
"""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.typing import SeriesGroupBy

from pipeline.core import limits
from pipeline.core.errors import InputError
from pipeline.core.sample import Array
from pipeline.expressions.functions import OPERATORS
from pipeline.expressions.tree import (
    AND,
    COMPARISONS,
    MEMBERSHIP,
    NOT,
    OR,
    Call,
    ColumnName,
    Constant,
    LibraryName,
    Member,
    Node,
    Operation,
    columns_in,
    is_call,
    is_logical,
    written,
)
from pipeline.formulas import logic
from pipeline.formulas.categories import Category, Recoding
from pipeline.formulas.columns import DataColumn
from pipeline.formulas.functions import (
    FUNCTIONS,
    MAX_RANGE,
    RECODINGS,
    check_call,
    copied,
    library_object,
    member,
    reason_for,
)
from pipeline.formulas.logic import Operand
from pipeline.formulas.transforms import TRANSFORMS_WITH_STATE, Basis, check_size, transform

Values = Mapping[str, Array]
"""(n,) for each column, by its name."""
_PROBED_ROWS = 200
_SAME_VALUE = 1e-9
"""Relative. A row's value may differ by rounding with the rows beside it, as in a matrix product."""

_R_KEYWORDS = {"include.lowest": "include_lowest", "from": "start"}
_NUMPY_SYNONYMS = {"np.equal": "==", "np.not_equal": "!=", "np.isin": "%in%"}


Value = Array | Category | Basis


@dataclass
class Expression:
    node: Node
    columns: Mapping[str, DataColumn]
    cautions: list[str] = field(default_factory=list)
    summaries: dict[Node, Any] = field(default_factory=dict)
    """Parts that depend on the data and are not one value per row, such as mean(x), as they were in the fit."""
    states: dict[Node, Any] = field(default_factory=dict)
    """What each transform or recoding learned."""
    is_row_wise: bool = True
    """False if a row's value depends on the other rows in a way that is not kept, as in rank(x)."""

    @classmethod
    def learn(
        cls, node: Node, columns: Mapping[str, DataColumn], values: Values, parts: Iterable[tuple[Node, Values]] = ()
    ) -> tuple["Expression", Value]:
        """The expression, and its value on the rows that it learns from.

        Before that, each of its `parts` learns its means and knots from rows of its own.
        """
        if not columns_in(node):
            raise InputError(f"{written(node)} uses no column of the data. Leave it out.")
        expression = cls(node, {name: columns[name] for name in columns_in(node)})
        for part, own_values in parts:
            with np.errstate(all="ignore"):
                _Run(expression, own_values, learning=True).value(part)
        value = _Run(expression, values, learning=True).result()
        if not isinstance(node, ColumnName):
            expression.is_row_wise = expression._repeats(values, value)
        return expression, value

    def evaluate(self, values: Values) -> Value:
        return _Run(self, values, learning=False).result()

    def _repeats(self, values: Values, expected: Value) -> bool:
        """Whether some of the rows, taken apart from the rest and in another order, keep their values."""
        n = len(values[next(iter(self.columns))])
        spread = np.unique(np.linspace(0, n - 1, min(n, _PROBED_ROWS)).astype(int))[::-1]
        for rows in (spread, spread[::2], spread[:1], spread[-1:]):
            try:
                found = self.evaluate({name: values[name][rows] for name in self.columns})
            except InputError:
                return False
            if not _same(found, expected, rows):
                return False
        return True


def _same(found: Value, expected: Value, rows: Array) -> bool:
    if isinstance(found, Category) and isinstance(expected, Category):
        return np.array_equal(found.coded_as(expected.levels), expected.codes[rows], equal_nan=True)
    if isinstance(found, Basis) and isinstance(expected, Basis):
        pairs = zip(found.columns.values(), expected.columns.values(), strict=False)
        return all(_same(part, whole, rows) for part, whole in pairs)
    if isinstance(found, np.ndarray) and isinstance(expected, np.ndarray):
        size = np.abs(expected[np.isfinite(expected)]).max(initial=0)
        return np.allclose(found, expected[rows], rtol=_SAME_VALUE, atol=_SAME_VALUE * size, equal_nan=True)
    return False


class _Run:
    """One evaluation of an expression on some rows."""

    def __init__(self, expression: Expression, values: Values, learning: bool) -> None:
        self.expression, self.values, self.learning = expression, values, learning
        self.n = len(next(iter(values.values())))

    def result(self) -> Value:
        node = self.expression.node
        # A value that is not finite needs no warning: it is carried to the end, and refused there with its row.
        with warnings.catch_warnings(record=True) as caught, np.errstate(all="ignore"):
            warnings.simplefilter("always")
            value = self.value(node)
            if not self.is_per_row(value):
                raise InputError(
                    f"{written(node)} is not one value for each row. Leave it out, or write it as arithmetic on "
                    "columns; pmin() and pmax() compare row by row."
                )
        if self.learning:
            self.expression.cautions += [f"{written(node)}: {warning.message}" for warning in caught]
        if isinstance(value, Category | Basis):
            return value
        if value.dtype.kind not in "biuf" or value.ndim > 2:
            raise InputError(f"{written(node)} gives neither numbers nor levels. Leave it out.")
        if value.ndim == 2:
            return Basis({str(j): value[:, j].astype(float) for j in range(value.shape[1])})
        return value.astype(float, copy=False)

    def is_per_row(self, value: Any) -> bool:
        return isinstance(value, Category | Basis) or (isinstance(value, np.ndarray) and value.shape[:1] == (self.n,))

    def value(self, node: Node) -> Any:
        if isinstance(node, Constant):
            return node.value
        if isinstance(node, ColumnName):
            return self.expression.columns[node.name].value(self.values[node.name])
        if node in self.expression.summaries:
            return self.expression.summaries[node]
        try:
            value = self.standard_form(self.compute(node))
        except InputError:
            raise
        except Exception as error:  # a function of NumPy or formulaic can raise anything
            raise InputError(f"{written(node)} cannot be computed: {reason_for(error)}. Check its arguments.") from None
        is_summary = not self.is_per_row(value) and isinstance(value, np.ndarray | np.generic | float | int | str)
        if self.learning and is_summary and columns_in(node):
            self.expression.summaries[node] = value
        return value

    def standard_form(self, value: Any) -> Any:
        """Arrays and categories in place of what pandas and NumPy return."""
        if isinstance(value, pd.Series | pd.DataFrame):
            value = value.to_numpy()
        if isinstance(value, np.ndarray) and value.shape == (self.n,) and value.dtype.kind in "OUS":
            if pd.api.types.infer_dtype(value) in ("integer", "floating", "mixed-integer-float", "boolean"):
                return value.astype(float)
            return Category.of(value)
        return value

    def compute(self, node: Node) -> Any:
        match node:
            case LibraryName():
                return library_object(node.name)
            case Member():
                return self.member(node, is_called=False)
            case Call():
                return self.call(node)
            case Operation():
                return self.operation(node)
        raise InputError("'.' stands for the other columns only as a term of its own. Name the columns.")

    def member(self, node: Member, is_called: bool) -> Any:
        """A column has the methods of a pandas Series."""
        owner = copied(self.for_library(node.owner))
        if not isinstance(owner, SeriesGroupBy) and np.shape(owner) == (self.n,):
            owner = pd.Series(owner)
        return member(owner, node.name, is_called)

    def operand(self, node: Node) -> Operand:
        words = self.expression.columns[node.name].words if isinstance(node, ColumnName) else {}
        return Operand(self.value(node), node, words, check_levels=self.learning)

    def number(self, node: Node) -> Any:
        """Its value for arithmetic, in which TRUE is 1."""
        value = self.value(node)
        if isinstance(value, Basis):
            return np.column_stack(list(value.columns.values()))
        return logic.numbers(value, node)

    def for_library(self, node: Node) -> Any:
        """Its value for a function that may take text as well as numbers."""
        value = self.value(node)
        if isinstance(value, Category) and value.numbers is None:
            return value.text()
        return self.number(node) if isinstance(value, Category | Basis) else value

    def operation(self, node: Operation) -> Any:
        sign, operands = node.operator, node.operands
        if sign in ("[]", "()", "{:}", "{}"):
            items = [self.for_library(operand) for operand in operands]
            if sign == "{:}":
                return dict(zip(items[::2], items[1::2], strict=True))
            return items[0] if sign == "{}" else items
        if sign == "index":
            return self.indexed(node)
        if sign in COMPARISONS:
            return logic.compare(sign, *map(self.operand, operands))
        if sign in MEMBERSHIP:
            return logic.is_among(*map(self.operand, operands))
        if sign in (*AND, *OR, *NOT):
            return logic.connect(sign, *map(self.number, operands))
        numbers = [self.number(operand) for operand in operands]
        if any(isinstance(number, str | list | dict) for number in numbers):
            raise InputError(f"{written(node)} does arithmetic on text or a list. Use numbers and columns.")
        if len(numbers) == 1:
            return -numbers[0] if sign == "-" else numbers[0]
        if sign == ":":
            return _whole_numbers(node, *numbers)
        if sign == "^" and all(map(is_logical, operands)):
            return logic.compare("!=", *map(self.operand, operands))  # NumPy's exclusive or
        return numbers[0] @ numbers[1] if sign == "@" else OPERATORS[sign](*numbers)

    def indexed(self, node: Operation) -> Any:
        values, index = map(self.for_library, node.operands)
        if np.asarray(index).dtype != bool and np.any(index):
            raise InputError(f"In {written(node)}, R counts from 1 and Python from 0. Write the value itself.")
        return np.asarray(values)[index]

    def call(self, node: Call) -> Any:
        name, arguments = node.name, node.arguments
        if name == "I":
            if node.keywords or len(arguments) != 1:
                raise InputError(f"{written(node)} must hold one expression. Write '==' to compare.")
            return self.value(arguments[0])
        if name in ("Surv", "cbind", "Q"):
            raise InputError(f"{written(node)} cannot be part of an expression. Transform what is inside it instead.")
        if name == "as.numeric" and len(arguments) == 1 and is_call(arguments[0], "as.character"):
            return _spelt_numbers(node, self.value(arguments[0]))
        if name in RECODINGS:
            return self.recoded(node)
        if name in TRANSFORMS_WITH_STATE:
            return self.transformed(node)
        if name in _NUMPY_SYNONYMS and len(arguments) == 2 and not node.keywords:
            return self.operation(Operation(_NUMPY_SYNONYMS[name], arguments))
        if name in ("ifelse", "where", "np.where"):
            keywords = {keyword: self.for_library(value) for keyword, value in node.keywords}
            tests = [self.number(test) for test in arguments[:1]]
            return logic.ifelse(*tests, *map(self.for_library, arguments[1:]), **keywords)
        return self.library_call(node)

    def library_call(self, node: Call) -> Any:
        name, arguments = node.name, node.arguments
        if isinstance(node.function, Member):
            function = self.member(node.function, is_called=True)
        elif name in FUNCTIONS:
            function = FUNCTIONS[name]
        else:
            function = library_object(name)
        if isinstance(function, np.ufunc) and len(arguments) > function.nin:
            raise InputError(f"{written(node)} has too many arguments: {name}() takes {function.nin}.")
        takes_text = name not in FUNCTIONS or name in ("c", "len", "length", "Treatment")
        convert = self.for_library if takes_text else self.number
        # Missing values never reach a function, so na.rm has nothing to do.
        keywords = {_R_KEYWORDS.get(key, key): convert(value) for key, value in node.keywords if key != "na.rm"}
        values = [convert(argument) for argument in arguments]
        check_call(node, function, values, keywords)
        return function(*copied(values), **copied(keywords))

    def first_and_others(self, node: Call) -> tuple[Node, list[Any], dict[str, Any]]:
        """The data that a transform is applied to, and the values of its further arguments."""
        if not node.arguments or not columns_in(node.arguments[0]):
            raise InputError(f"{written(node)} needs a column as its first argument.")
        keywords = {keyword: self.for_library(value) for keyword, value in node.keywords}
        return node.arguments[0], [self.for_library(argument) for argument in node.arguments[1:]], keywords

    def recoded(self, node: Call) -> Category:
        first, arguments, keywords = self.first_and_others(node)
        operand = self.operand(first)
        words = None if node.name == "C" else {number: word for word, number in reversed(list(operand.words.items()))}
        category = Category.of(operand.value, words)
        if self.learning:
            limits.check(len(category.in_use()), limits.COEFFICIENTS, f"levels in {written(node)}", "Merge levels.")
            # Each level is recoded once, which gives a table that serves for any rows.
            levels = category.with_levels(category.in_use())
            each_level = replace(levels, codes=np.arange(len(levels.levels), dtype=float))
            recoding = Recoding(each_level, written(first), self.expression.cautions)
            table = getattr(recoding, RECODINGS[node.name])(*arguments, **keywords)
            self.expression.states[node] = (levels.levels, table)
        old_levels, table = self.expression.states[node]
        return replace(table, codes=Category(category.coded_as(old_levels), old_levels).per_row(table.codes))

    def transformed(self, node: Call) -> Array | Basis:
        first, arguments, keywords = self.first_and_others(node)
        x = np.asarray(self.number(first), dtype=float)
        if self.learning:
            check_size(node, x, arguments, keywords)
        return transform(node, x, arguments, keywords, self.expression.states.setdefault(node, {}))


def _spelt_numbers(node: Node, text: Category) -> Array:
    """R's as.numeric(as.character(f)), which takes a factor back to the numbers that its levels spell."""
    numbers = pd.to_numeric(pd.Series(text.levels), errors="coerce").to_numpy(float)
    if np.isnan(numbers).any():
        raise InputError(f"In {written(node)}, {text.levels[np.isnan(numbers).argmax()]!r} is no number. Correct it.")
    return text.per_row(numbers)


def _whole_numbers(node: Node, first: Any, last: Any) -> list[float]:
    if np.ndim(first) or np.ndim(last):
        raise InputError(f"Inside a function, {written(node)} is a range of numbers. Write * for a product.")
    limits.check(abs(last - first) + 1, MAX_RANGE, f"numbers in {written(node)}", "Compare with < and > instead.")
    step = 1 if last >= first else -1
    return [first + step * j for j in range(int(abs(last - first)) + 1)]
