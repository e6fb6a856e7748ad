"""The syntax tree of a formula or of a study's expression, and how a part of it is written out again."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias


@dataclass(frozen=True)
class Constant:
    value: float | str | bool | None
    text: str
    """As it is written in the name of a term."""


@dataclass(frozen=True)
class ColumnName:
    name: str
    """As the table's header has it. In a study it is a covariate or a parameter."""


@dataclass(frozen=True)
class LibraryName:
    """A function, or a constant such as np.pi or contr.sum."""

    name: str


@dataclass(frozen=True)
class Operation:
    operator: str
    operands: tuple["Node", ...]
    """One or two; any number for a study's & and |, and for "[]" (a list), "()" (a tuple) and "{:}" (a dictionary)."""


@dataclass(frozen=True)
class Member:
    """An attribute or a method, as in (x > 1).astype('int')."""

    owner: "Node"
    name: str


@dataclass(frozen=True)
class Call:
    function: LibraryName | Member
    arguments: tuple["Node", ...]
    keywords: tuple[tuple[str, "Node"], ...] = ()

    @property
    def name(self) -> str:
        """The function's name. That of a method starts with a dot."""
        return self.function.name if isinstance(self.function, LibraryName) else f".{self.function.name}"


@dataclass(frozen=True)
class Dot:
    """The other columns."""


Node: TypeAlias = Constant | ColumnName | LibraryName | Operation | Member | Call | Dot

COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
AND, OR, NOT = ("&", "&&", "and"), ("|", "||", "or"), ("!", "not", "~")
MEMBERSHIP = ("%in%", "in")
POWERS = ("^", "**")

BINARY_PRECEDENCE = {
    **dict.fromkeys(OR, 1),
    **dict.fromkeys(AND, 2),
    **dict.fromkeys(COMPARISONS, 4),
    **dict.fromkeys(("+", "-"), 5),
    **dict.fromkeys(("*", "/", "//", "%", "@"), 6),
    **dict.fromkeys(("%%", "%/%", *MEMBERSHIP), 7),
    ":": 8,
    **dict.fromkeys(POWERS, 10),
}
"""As in R, with Python's further operators where Python has them. A larger number binds more tightly."""
UNARY_PRECEDENCE = {"!": 3, "not": 3, "+": 9, "-": 9, "~": 9}
_TIGHTEST = 11
_WITHOUT_SPACES = ("^", ":")
IN_NAME = r"""[^\s~+\-*/:^()\[\]{},=<>!&|%"'`]"""
_PLAIN_NAME = re.compile(rf"(?!(and|or|not|in)$|[\d.]){IN_NAME}+")


def children(node: Node) -> tuple[Node, ...]:
    match node:
        case Operation():
            return node.operands
        case Member():
            return (node.owner,)
        case Call():
            owner = children(node.function)
            return (*owner, *node.arguments, *(value for _, value in node.keywords))
    return ()


def walk(node: Node) -> Iterator[Node]:
    """The node and all below it, from left to right."""
    waiting = [node]
    while waiting:
        current = waiting.pop()
        yield current
        waiting.extend(reversed(children(current)))


def depth_of(node: Node) -> int:
    level, depth = [node], 0
    while level:
        level = [child for parent in level for child in children(parent)]
        depth += 1
    return depth


def columns_in(*nodes: Node) -> list[str]:
    """The names of the columns that are used, each once."""
    return list(dict.fromkeys(part.name for node in nodes for part in walk(node) if isinstance(part, ColumnName)))


def is_call(node: Node, *names: str) -> bool:
    return isinstance(node, Call) and node.name in names


def is_logical(node: Node) -> bool:
    """Whether it is a comparison, or is made from comparisons."""
    return isinstance(node, Operation) and node.operator in (*COMPARISONS, *MEMBERSHIP, *AND, *OR, *NOT)


def alternatives(left: Node, right: Node) -> tuple[Node, ...]:
    """The comparisons x == a and x == b of x %in% c(a, b). There are none unless a list is written on the right."""
    match right:
        case Call(LibraryName("c"), items, ()) | Operation("[]" | "()", items):
            return tuple(Operation("==", (left, item)) for item in items)
    return ()


def quoted(name: str) -> str:
    """A column's name as a formula needs it.

    >>> quoted("age"), quoted("weight (kg)")
    ('age', '`weight (kg)`')
    """
    return name if _PLAIN_NAME.fullmatch(name) else f"`{name}`"


def name_of(node: Node) -> str:
    """As it stands in the name of a term: without backquotes."""
    return written(node, column=str)


def written(node: Node, column: Callable[[str], str] = quoted) -> str:
    """Text that reads back as this node, evenly spaced and without needless brackets."""
    match node:
        case Constant():
            return node.text
        case ColumnName():
            return column(node.name)
        case LibraryName():
            return node.name
        case Dot():
            return "."
        case Member():
            owner = _bracketed(node.owner, _TIGHTEST, column)
            if isinstance(node.owner, ColumnName) and column is quoted:
                owner = f"({owner})"  # x.mean would be the name of another column
            return f"{owner}.{node.name}"
        case Call():
            parts = [written(argument, column) for argument in node.arguments]
            parts += [f"{keyword}={written(value, column)}" for keyword, value in node.keywords]
            return f"{written(node.function, column)}({', '.join(parts)})"
    return _written_operation(node, column)


def _written_operation(node: Operation, column: Callable[[str], str]) -> str:
    operator, operands = node.operator, node.operands
    if operator in ("[]", "()", "{:}", "{}"):
        parts = [written(operand, column) for operand in operands]
        if operator == "{:}":
            parts = [f"{key}: {value}" for key, value in zip(parts[::2], parts[1::2], strict=True)]
        if operator == "()" and len(parts) == 1:
            return f"({parts[0]},)"
        return operator[0] + ", ".join(parts) + operator[-1]
    if operator == "index":
        return f"{_bracketed(operands[0], _TIGHTEST, column)}[{written(operands[1], column)}]"
    if len(operands) == 1:
        sign = "not " if operator == "not" else operator
        return sign + _bracketed(operands[0], UNARY_PRECEDENCE["-"], column)

    precedence = BINARY_PRECEDENCE[operator]
    least_left, least_right = precedence, precedence + 1
    if operator in POWERS:
        least_left, least_right = least_right, least_left
    if operator in COMPARISONS:
        least_left = least_right
    sides = []
    for operand, least in zip(operands, (least_left, least_right), strict=True):
        if operator in (*AND, *OR) and isinstance(operand, Operation) and operand.operator in COMPARISONS:
            least = _TIGHTEST  # Python needs these brackets, and R does not mind them
        sides.append(_bracketed(operand, least, column))
    if operator in _WITHOUT_SPACES and not all(map(is_logical, operands)):
        return operator.join(sides)
    return f" {operator} ".join(sides)


def _bracketed(node: Node, least: int, column: Callable[[str], str]) -> str:
    """In brackets, if its operator binds less tightly than `least`."""
    precedence = _TIGHTEST
    if isinstance(node, Operation):
        table = UNARY_PRECEDENCE if len(node.operands) == 1 else BINARY_PRECEDENCE
        precedence = table.get(node.operator, _TIGHTEST)
    text = written(node, column)
    return f"({text})" if precedence < least else text
