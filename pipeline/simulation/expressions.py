"""The expressions of a study, such as `1 + effect * treated`, evaluated on whole batches.

An expression is read into Python's syntax tree and computed from there. It is never run as Python, and anything
but numbers, names, arithmetic, comparisons, logic and the functions below is refused.
"""

import ast
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache, reduce

import numpy as np

from pipeline.core.errors import InputError, unknown
from pipeline.core.sample import Array

LONGEST = 5_000
"""Characters in one expression."""
DEEPEST = 250
"""Levels of its syntax tree; a sum of 200 terms has 200."""

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_NAME = r"""[^\s\d.+\-*/%^()\[\]{},:;=<>!&|~@#$?\\"'`][^\s+\-*/%^()\[\]{},:;=<>!&|~@#$?\\"'`]*"""
_TOKEN = re.compile(rf"""'[^']*'|"[^"]*"|{_NUMBER}|`(?P<quoted>[^`]*)`|(?P<name>{_NAME})(?P<call>\s*\()?|\^|\n""")
_LOGIC = ("and", "or", "not")


def expit(logit: Array) -> Array:
    """The logistic function, in a form that cannot overflow."""
    return 0.5 + 0.5 * np.tanh(logit / 2)


def normal_cdf(z: Array) -> Array:
    from scipy.special import ndtr  # kept out of the start-up of the jobs that do not need it

    return ndtr(z)


def _where(condition: Array, if_true: Array, if_false: Array) -> Array:
    return np.where(condition != 0, if_true, if_false)


def _round(values: Array, digits: Array | float = 0.0) -> Array:
    return np.round(values * 10.0**digits) / 10.0**digits


@dataclass(frozen=True)
class Function:
    compute: Callable[..., Array]
    fewest_arguments: int
    most_arguments: float
    example: str


FUNCTIONS = {
    "exp": Function(np.exp, 1, 1, "exp(x)"),
    "log": Function(np.log, 1, 1, "log(x)"),
    "sqrt": Function(np.sqrt, 1, 1, "sqrt(x)"),
    "abs": Function(np.abs, 1, 1, "abs(x)"),
    "sin": Function(np.sin, 1, 1, "sin(x)"),
    "cos": Function(np.cos, 1, 1, "cos(x)"),
    "min": Function(lambda *values: reduce(np.minimum, values), 2, math.inf, "min(x, 1), row by row"),
    "max": Function(lambda *values: reduce(np.maximum, values), 2, math.inf, "max(x, 0), row by row"),
    "round": Function(_round, 1, 2, "round(x) or round(x, 1)"),
    "where": Function(_where, 3, 3, "where(x > 0, 1, 2)"),
    "expit": Function(expit, 1, 1, "expit(x)"),
    "Phi": Function(normal_cdf, 1, 1, "Phi(x)"),
}
_ARITHMETIC: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
}
_COMPARISONS: dict[type, np.ufunc] = {
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
}
_OTHER_PARTS = (ast.BinOp, ast.UnaryOp, ast.BoolOp, ast.Compare, ast.Call, ast.Name, ast.Constant, ast.Load)
_ALLOWED = (*_ARITHMETIC, *_COMPARISONS, ast.UAdd, ast.USub, ast.Not, ast.And, ast.Or, *_OTHER_PARTS)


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


@dataclass(frozen=True)
class Expression:
    text: str
    tree: ast.expr
    names: tuple[str, ...]
    """The parameters and covariates that it uses."""

    @property
    def is_condition(self) -> bool:
        """Whether its value is always 1 or 0."""
        if isinstance(self.tree, ast.UnaryOp):
            return isinstance(self.tree.op, ast.Not)
        return isinstance(self.tree, ast.Compare | ast.BoolOp)

    @property
    def is_name(self) -> bool:
        return isinstance(self.tree, ast.Name)

    def evaluate(self, values: Mapping[str, Value]) -> Array:
        """Its value, in the shape to which those of its names broadcast.

        >>> parse("1 + x^2 * (x > 1)").evaluate({"x": np.array([1.0, 3.0])}).tolist()
        [1.0, 10.0]
        """
        with np.errstate(all="ignore"):  # the caller reports a value that is not finite
            return _number(self.tree, values)


def names_in(text: str) -> list[str]:
    """The names in a text that would be parameters or covariates if it were an expression."""
    names = []
    for token in _TOKEN.finditer(text):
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
    if len(text) > LONGEST:
        raise InputError(f"The expression has {len(text):,} characters, and the limit is {LONGEST:,}. Shorten it.")
    names = names_in(text)

    def for_python(token: re.Match[str]) -> str:
        # Python's own ^ binds more loosely than +, so it is replaced before the tree is built. Names get
        # stand-ins, since Python reserves some, such as lambda, and changes the letters of others.
        name = token["quoted"] if token["quoted"] is not None else token["name"]
        if name in names and not token["call"]:
            return f" _{names.index(name)} "
        return {"^": "**", "\n": " "}.get(token[0], token[0])

    try:
        tree = ast.parse(_TOKEN.sub(for_python, text).strip(), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise _unreadable(text) from None
    _check(tree, text, depth=0)
    called = [node.func for node in ast.walk(tree) if isinstance(node, ast.Call)]
    for node in ast.walk(tree):
        if isinstance(node, ast.Name) and node not in called:
            if not re.fullmatch(r"_\d+", node.id):
                raise _unreadable(text)
            node.id = names[int(node.id[1:])]
    return Expression(text, tree, tuple(names))


def _unreadable(text: str) -> InputError:
    if text.count("(") > text.count(")"):
        return InputError(f"{text!r} lacks a closing bracket. Inside {{…}}, put an expression with commas in quotes.")
    return InputError(
        f"{text!r} cannot be read as an expression. It may hold numbers, names, + - * / ^ %, comparisons such as == "
        f"and <=, the words and, or and not, and the functions {', '.join(FUNCTIONS)}."
    )


def _check(node: ast.AST, text: str, depth: int) -> None:
    if depth > DEEPEST:
        raise InputError(f"The expression is nested more than {DEEPEST} deep, which is the limit. Shorten it.")
    if not isinstance(node, _ALLOWED):
        raise _unreadable(text)
    if isinstance(node, ast.Constant) and type(node.value) not in (int, float, str):
        raise _unreadable(text)
    if isinstance(node, ast.Call):
        if not isinstance(node.func, ast.Name):
            raise _unreadable(text)
        if node.func.id not in FUNCTIONS:
            raise InputError(unknown("function", node.func.id, FUNCTIONS))
        function = FUNCTIONS[node.func.id]
        if not function.fewest_arguments <= len(node.args) <= function.most_arguments:
            raise InputError(f"{node.func.id} has the wrong number of arguments. Write it as {function.example}.")
    for child in ast.iter_child_nodes(node):
        _check(child, text, depth + 1)


def _number(node: ast.expr, values: Mapping[str, Value]) -> Array:
    match node:
        case ast.Constant(value=str(word)):
            raise InputError(f"The word {word!r} is not a number. Compare a category with it, using == or !=.")
        case ast.Constant(value=number):
            return np.asarray(float(str(number)))
        case ast.Name(id=name):
            value = values[name]
            return value.as_numbers() if isinstance(value, Category) else value
        case ast.BinOp(left=left, op=operator, right=right):
            return _ARITHMETIC[type(operator)](_number(left, values), _number(right, values))
        case ast.UnaryOp(op=ast.Not(), operand=operand):
            return (_number(operand, values) == 0) * 1.0
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return -_number(operand, values)
        case ast.UnaryOp(operand=operand):
            return _number(operand, values)
        case ast.BoolOp(op=operator, values=operands):
            join = np.logical_and if isinstance(operator, ast.And) else np.logical_or
            return reduce(join, [_number(operand, values) != 0 for operand in operands]) * 1.0
        case ast.Compare(left=first, ops=operators, comparators=others):
            pairs = zip([first, *others], operators, others, strict=False)
            return reduce(np.logical_and, [_compare(*pair, values) for pair in pairs]) * 1.0
        case ast.Call(func=ast.Name(id=name), args=arguments):
            return FUNCTIONS[name].compute(*(_number(argument, values) for argument in arguments))
    raise AssertionError(f"parse lets no {type(node).__name__} through")


def _compare(left: ast.expr, operator: ast.cmpop, right: ast.expr, values: Mapping[str, Value]) -> Array:
    for name, word in ((left, right), (right, left)):
        if isinstance(name, ast.Name) and isinstance(word, ast.Constant) and isinstance(word.value, str):
            category = values[name.id]
            if not isinstance(category, Category):
                raise InputError(f"{name.id} is a number, and cannot be compared with the word {word.value!r}.")
            if isinstance(operator, ast.Eq):
                return category.equals(word.value)
            if isinstance(operator, ast.NotEq):
                return ~category.equals(word.value)
    return _COMPARISONS[type(operator)](_number(left, values), _number(right, values))
