"""The expressions of a study, such as `1 + effect * treated`, evaluated on whole batches.

They are the part of the formulas' language that works row by row, and the rest of that language is refused.
"""

import inspect
import re
import unicodedata
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any

import numpy as np

from pipeline.core import limits
from pipeline.core.dataset import Variable
from pipeline.core.errors import InputError, unknown
from pipeline.core.sample import Array
from pipeline.expressions import tree
from pipeline.expressions.functions import CONSTANTS, OPERATORS, ROW_WISE
from pipeline.expressions.parser import Parser, tokens_in
from pipeline.expressions.tree import AND, COMPARISONS, NOT, OR, Call, ColumnName, Constant, Node, Operation

LONGEST = 5_000
"""Characters in one expression."""
DEEPEST = 300
"""Levels of its syntax tree; a sum of 200 terms has 200."""

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_NAME = r"""[^\s\d.+\-*/%^()\[\]{},:;=<>!&|~@#$?\\"'`][^\s+\-*/%^()\[\]{},:;=<>!&|~@#$?\\"'`]*"""
_WORD = rf"""'[^']*'|"[^"]*"|{_NUMBER}|`(?P<quoted>[^`]*)`|(?P<name>{_NAME})(?P<call>\s*\()?"""
_LOGIC = ("and", "or", "not")
_REMEDY = "It may hold numbers, names, arithmetic, comparisons, %in% c(…), and, or, not, and functions such as log(x)."


def expit(logit: Array) -> Array:
    """The logistic function, in a form that cannot overflow."""
    return 0.5 + 0.5 * np.tanh(logit / 2)


FUNCTIONS: dict[str, Callable[..., Any]] = {
    **ROW_WISE,
    "I": lambda x, /: x,
    **dict.fromkeys(("ifelse", "where"), lambda test, yes, no: np.where(test != 0, yes, no)),
    # In a formula, min and max are over all rows.
    "min": lambda a, b, *others: ROW_WISE["pmin"](a, b, *others),
    "max": lambda a, b, *others: ROW_WISE["pmax"](a, b, *others),
    # These differ from a formula's in the last digit, on which the simulated data depend.
    **dict.fromkeys(("expit", "plogis"), expit),
    "round": lambda x, digits=0.0: np.round(x * 10.0**digits) / 10.0**digits,
}


@dataclass(frozen=True)
class Category:
    """The values of a categorical covariate: positions in `levels`."""

    name: str
    codes: Array
    levels: tuple[str, ...]

    def equals(self, level: str) -> Array:
        if level not in self.levels:
            raise InputError(unknown(f"level of {self.name}", level, self.levels))
        return self.codes == self.levels.index(level)

    def as_numbers(self) -> Array:
        """Levels such as the doses 0, 10 and 20 can be computed with."""
        try:
            numbers = np.array([float(level) for level in self.levels])
        except ValueError:
            example = f"({self.name} == {self.levels[-1]!r})"
            raise InputError(f"{self.name} is a category, not a number. Compare it, as in {example}.") from None
        return numbers[np.nan_to_num(self.codes).astype(int)]


Value = Array | Category


def as_value(variable: Variable, values: Array) -> Value:
    return Category(variable.name, values, variable.levels) if variable.kind == "categorical" else values


@dataclass(frozen=True)
class Expression:
    text: str
    tree: Node
    names: tuple[str, ...]
    """The parameters and covariates that it uses, and any of `CONSTANTS`, to which a study may give its own value."""

    @property
    def is_condition(self) -> bool:
        """Whether its value is always 1 or 0."""
        return tree.is_logical(tree.children(self.tree)[0] if tree.is_call(self.tree, "I") else self.tree)

    def evaluate(self, values: Mapping[str, Value]) -> Array:
        """Its value, in the shape to which those of its names broadcast.

        >>> parse("1 + x^2 * (x > 1)").evaluate({"x": np.array([1.0, 3.0])}).tolist()
        [1.0, 10.0]
        """
        with np.errstate(all="ignore"):  # the caller reports a value that is not finite
            return value_of(self.tree, values)


def names_in(text: str) -> list[str]:
    """The names that any text would use as an expression. Random streams depend on them, so they must not change."""
    names = []
    for token in re.finditer(_WORD, text):
        if token["quoted"] is not None:
            names.append(token["quoted"])
        elif token["name"] and not token["call"] and token["name"] not in _LOGIC:
            names.append(token["name"])
    return list(dict.fromkeys(names))


def is_plain_name(text: str) -> bool:
    """Whether an expression can use this name without backquotes."""
    return bool(re.fullmatch(_NAME, text)) and text not in _LOGIC


@lru_cache(maxsize=1024)
def parse(text: str) -> Expression:
    """Raises `InputError` unless the text is an expression of the study language."""
    limits.check(len(text), LONGEST, "characters in the expression", "Shorten it.")
    is_cut_short = text.count("(") > text.count(")")
    remedy = "Inside {…}, put an expression with commas in quotes." if is_cut_short else _REMEDY
    try:
        node = _Parser(text, tokens_in(_spaced(text)), remedy).rest()
    except RecursionError:
        raise InputError("The expression has too many brackets inside one another. Simplify it.") from None
    limits.check(tree.depth_of(node), DEEPEST, "operations inside one another in the expression", "Shorten it.")
    for part in tree.walk(node):
        if isinstance(part, Call):
            _check_call(part)
        elif isinstance(part, Operation) and part.operator not in (*OPERATORS, *AND, *OR, *NOT):
            raise InputError(f"{text!r} cannot be read as an expression. {_REMEDY}")
    return Expression(text, node, tuple(tree.columns_in(node)))


def _spaced(text: str) -> str:
    """With spaces around each word, since `0and` is no name in a study, and without a comment."""
    membership = r"%in%(?=\s*(?:c\s*\(|\[|\([^()]*,))"  # unless a list follows, `in` is a name of the user's

    def spaced(part: re.Match[str]) -> str:
        if part["ignored"]:
            return " "
        return f" {unicodedata.normalize('NFKC', part[0]) if part['call'] else part[0]} "

    return re.sub(rf"{_WORD}|{membership}|(?P<ignored>#[^\r]*|\\\r)", spaced, text)


class _Parser(Parser):
    most_brackets = 2 * DEEPEST

    def string(self, text: str) -> Constant:
        """As in Python, words in quotes that follow one another are one word."""
        word = str(super().string(text).value)
        while self.token.kind == "string":
            word += str(super().string(self.take().text).value)
        return Constant(word, repr(word))

    def joined(self, operator: str, left: Node, right: Node) -> Node:
        if operator in tree.MEMBERSHIP and (alternatives := tree.alternatives(left, right)):
            return Operation("or", alternatives)
        if operator in (*AND, *OR) and isinstance(left, Operation) and left.operator == operator:
            return Operation(operator, (*left.operands, right))  # a long list of conditions is one level of the tree
        return super().joined(operator, left, right)


def _check_call(node: Call) -> None:
    if node.name not in FUNCTIONS:
        raise InputError(unknown("function", node.name, FUNCTIONS))
    function = FUNCTIONS[node.name]
    signature = inspect.signature((lambda x, /: x) if isinstance(function, np.ufunc) else function)
    with suppress(TypeError):
        given = signature.bind(*node.arguments, **dict(node.keywords))
        if given.args and not given.kwargs:  # NumPy's further keywords, such as out, are not for a study
            return
    names = ", ".join(name for name in signature.parameters if name != "keywords")
    raise InputError(f"{node.name} has the wrong arguments. Write it as {node.name}({names}), which works row by row.")


def value_of(node: Node, values: Mapping[str, Value]) -> Array:
    """A condition is 1 or 0. The value has no axes if it is the same in every row."""
    if isinstance(node, ColumnName):
        value = values[node.name] if node.name in values else np.asarray(float(CONSTANTS[node.name]))
        return value.as_numbers() if isinstance(value, Category) else value
    if isinstance(node, Constant):
        if isinstance(node.value, str):
            raise InputError(f"The word {node.value!r} is not a number. Compare a category with it, using == or !=.")
        return np.asarray(node.value, dtype=float)
    if isinstance(node, Call):
        named = {keyword: value_of(argument, values) for keyword, argument in node.keywords}
        return FUNCTIONS[node.name](*[value_of(argument, values) for argument in node.arguments], **named)
    assert isinstance(node, Operation), "parse lets nothing else through"
    sign = node.operator
    if sign in COMPARISONS:
        return _compare(sign, node.operands[0], node.operands[1], values) * 1.0
    if sign in AND or sign in OR:
        join = np.logical_and if sign in AND else np.logical_or
        return reduce(join, [value_of(operand, values) != 0 for operand in node.operands]) * 1.0
    first = value_of(node.operands[0], values)
    if len(node.operands) == 2:
        return OPERATORS[sign](first, value_of(node.operands[1], values))
    if sign in NOT:
        return (first == 0) * 1.0
    return -first if sign == "-" else first


def _compare(sign: str, left: Node, right: Node, values: Mapping[str, Value]) -> Array:
    for name, word in ((left, right), (right, left)):
        if isinstance(name, ColumnName) and isinstance(word, Constant) and isinstance(word.value, str):
            category = values.get(name.name)
            if not isinstance(category, Category):
                raise InputError(f"{name.name} is a number, and cannot be compared with the word {word.value!r}.")
            if sign in ("==", "!="):
                return category.equals(word.value) if sign == "==" else ~category.equals(word.value)
    return OPERATORS[sign](value_of(left, values), value_of(right, values))
