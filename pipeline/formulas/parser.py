"""Reads the text of a formula into a tree, with R's operators and precedence.

Python's own parser cannot do this: there `^` binds more loosely than `+`, and `&` more tightly than `==`.
"""

import ast
import math
import re
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import pairwise
from typing import NoReturn, Protocol

from pipeline.core import limits
from pipeline.core.errors import InputError
from pipeline.formulas.functions import BARE_NAMES, is_known, refuse_function
from pipeline.formulas.tree import (
    BINARY_PRECEDENCE,
    COMPARISONS,
    POWERS,
    UNARY_PRECEDENCE,
    Call,
    ColumnName,
    Constant,
    Dot,
    LibraryName,
    Member,
    Node,
    Operation,
    quoted,
)

MAX_CHARACTERS = 100_000
MAX_BRACKETS = 50
"""How deeply brackets and signs may nest."""

_IN_NAME = r"""[^\s~+\-*/:^()\[\]{},=<>!&|%"'`]"""
_TOKEN = re.compile(
    rf"""\s*(?:
        `(?P<quoted>[^`]*)`
      | (?P<string>"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')
      | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)(?!{_IN_NAME})
      | (?P<sign>%in%|%/%|%%|\*\*|//|&&|\|\||[=!<>]=|[~+\-*/:^()\[\]{{}},=<>!&|%]|(?:and|or|not|in|@)(?!{_IN_NAME}))
      | (?:(?:base|stats|survival|splines)::)?(?P<name>{_IN_NAME}+)
    )""",
    re.VERBOSE,
)
_LIBRARY = re.compile(r"(np|contr)\.[\w.]+")
_PYTHON_CONSTANTS = {"True": True, "False": False, "None": None}
_R_CONSTANTS = {"TRUE": True, "FALSE": False, "T": True, "F": False, "NULL": None}
_R_CONSTANTS_NUMERIC = {"NA": math.nan, "Inf": math.inf, "pi": math.pi}


class Header(Protocol):
    """The names of a table's columns."""

    @property
    def names(self) -> list[str]: ...

    def find(self, name: str) -> str | None:
        """The column that `name` means, if any."""

    def require(self, name: str) -> str:
        """The column that `name` means. Raises `InputError` if there is none."""


@dataclass(frozen=True)
class _Token:
    kind: str
    """quoted, string, number, sign, name or end."""
    text: str


def _tokens(text: str) -> list[_Token]:
    limits.check(len(text), MAX_CHARACTERS, "characters in the formula", "Write `.` for all other columns.")
    tokens, position, stripped = [], 0, text.rstrip()
    while position < len(stripped):
        match = _TOKEN.match(stripped, position)
        if match is None or match.lastgroup is None:
            raise InputError(f"{text!r} cannot be read: a quote is opened and never closed. Close it.")
        tokens.append(_Token(match.lastgroup, match[match.lastgroup]))
        position = match.end()
    return [*tokens, _Token("end", "")]


def mentioned(text: str) -> list[str]:
    """The names in a formula or an expression that may be columns. They help to find a file's header."""
    tokens = _tokens(text)
    names = []
    for token, following in pairwise(tokens):
        is_word = token.kind == "name" and token.text != "." and not _LIBRARY.fullmatch(token.text)
        if token.kind == "quoted" or (is_word and following.text not in ("(", "=")):
            names.append(token.text)
    return names


def parse_formula(text: str, header: Header) -> tuple[Node, Node]:
    """The left and the right side."""
    parser = _Parser(text, header, "Write it as in 'y ~ x1 + x2'.")
    signs = [token.text for token in parser.tokens if token.kind == "sign"]
    if "~" not in signs or parser.at("~") or parser.tokens[-2] == _Token("sign", "~"):
        raise InputError(f"The formula {text!r} needs a response and covariates, as in 'y ~ x1 + x2'.")
    left = parser.expression()
    parser.expect("~")
    return left, parser.rest()


def parse_expression(text: str, header: Header) -> Node:
    return _Parser(text, header, "Write a column's name, or an expression such as status == 2.").rest()


class _Parser:
    """Precedence climbing: `expression(least)` takes every operator that binds at least as tightly as `least`."""

    def __init__(self, text: str, header: Header, remedy: str) -> None:
        self.text, self.header, self.remedy = text, header, remedy
        self.tokens = _tokens(text)
        self.position = 0
        self.depth = 0

    @property
    def token(self) -> _Token:
        return self.tokens[self.position]

    def at(self, *signs: str) -> bool:
        return self.token.kind == "sign" and self.token.text in signs

    def take(self) -> _Token:
        self.position += 1
        return self.tokens[self.position - 1]

    def expect(self, sign: str) -> None:
        if not self.at(sign):
            self.refuse_token()
        self.take()

    def rest(self) -> Node:
        node = self.expression()
        if self.token.kind != "end":
            self.refuse_token()
        return node

    def refuse_token(self) -> NoReturn:
        self.refuse_unquoted_column()
        if self.token.kind == "end":
            problem = f"it ends too early, or a bracket is left open. {self.remedy}"
        elif self.token.text[:1] in tuple("−–—"):
            problem = f"{self.token.text[0]!r} is a dash. Write the minus of the keyboard, '-'."
        elif self.at("="):
            problem = "it has a single '='. Write '==' to compare."
        else:
            problem = f"{self.token.text!r} is out of place. {self.remedy}"
        raise InputError(f"{self.text!r} cannot be read: {problem}")

    def refuse_unquoted_column(self, part: str = "") -> None:
        """A name with spaces or signs falls apart without backquotes."""
        for column in self.header.names:
            if part not in column or column not in self.text or re.fullmatch(f"{_IN_NAME}+", column):
                continue
            if not any(f"{mark}{column}{mark}" in self.text for mark in "`'\""):
                raise InputError(f"Write the column {column!r} in backquotes: `{column}`.")

    def expression(self, least: int = 0) -> Node:
        self.depth += 1
        limits.check(self.depth, MAX_BRACKETS, "brackets and signs inside one another", "Simplify the formula.")
        if self.at(*UNARY_PRECEDENCE):
            sign = self.take().text
            node: Node = Operation(sign, (self.expression(UNARY_PRECEDENCE[sign]),))
        else:
            node = self.with_suffixes(self.atom())
        while self.at(*BINARY_PRECEDENCE) and BINARY_PRECEDENCE[self.token.text] >= least:
            operator = self.take().text
            precedence = BINARY_PRECEDENCE[operator]
            right = self.expression(precedence if operator in POWERS else precedence + 1)
            if operator in COMPARISONS and self.at(*COMPARISONS):
                raise InputError(f"{self.text!r} chains two comparisons. Join them with &, as in (a < x) & (x < b).")
            node = Operation(operator, (node, right))
        self.depth -= 1
        return node

    def atom(self) -> Node:
        if self.at("(", "["):
            closing = ")" if self.take().text == "(" else "]"
            items = self.items(closing)
            if closing == ")" and len(items) == 1 and self.tokens[self.position - 2] != _Token("sign", ","):
                return items[0]
            return Operation("()" if closing == ")" else "[]", tuple(items))
        if self.at("{"):
            return self.braces()
        if self.token.kind in ("sign", "end"):
            self.refuse_token()
        token = self.take()
        if token.kind == "number":
            number: float = float(token.text)
            if token.text.isdigit() and number < 1e40 and (len(token.text) < 19 or number != int(token.text)):
                number = int(token.text)  # NumPy takes a longer one only as a float, but an id must keep its digits
            return Constant(number, repr(number))
        if token.kind == "string":
            return self.string(token.text)
        if token.kind == "quoted":
            return self.column(token.text)
        if self.at("("):
            return self.call(LibraryName(token.text))
        return self.name(token.text)

    def string(self, text: str) -> Constant:
        try:
            word = ast.literal_eval(text) if "\\" in text else text[1:-1]
        except (SyntaxError, ValueError):
            raise InputError(f"The text {text} cannot be read. Write a backslash twice.") from None
        return Constant(word, repr(word))

    def items(self, closing: str) -> list[Node]:
        items = []
        while not self.at(closing):
            items.append(self.expression())
            if not self.at(closing):
                self.expect(",")
        self.take()
        return items

    def braces(self) -> Node:
        """formulaic's {x + z}, which is I(x + z), or a dictionary of contrasts."""
        self.take()
        if self.token.kind == "end" or self.tokens[self.position + 1] != _Token("sign", ":"):
            inner = self.expression()
            self.expect("}")
            return Operation("{}", (inner,))
        parts = []
        while not self.at("}"):
            parts.append(self.atom())
            self.expect(":")
            parts.append(self.expression())
            if not self.at("}"):
                self.expect(",")
        self.take()
        return Operation("{:}", tuple(parts))

    def with_suffixes(self, node: Node) -> Node:
        while True:
            if self.at("["):
                self.take()
                node = Operation("index", (node, self.expression()))
                self.expect("]")
            elif self.token.kind == "name" and re.fullmatch(r"(\.[A-Za-z]\w*)+", self.token.text):
                for name in self.take().text[1:].split("."):
                    node = Member(node, name)
                if self.at("(") and isinstance(node, Member):
                    node = self.call(node)
            else:
                return node

    def call(self, function: LibraryName | Member) -> Node:
        if isinstance(function, LibraryName) and not is_known(function.name):
            self.refuse_unquoted_column(function.name)
            refuse_function(function.name, self.header.names)
        self.expect("(")
        arguments, keywords = [], {}
        while not self.at(")"):
            if self.token.kind == "name" and self.tokens[self.position + 1] == _Token("sign", "="):
                keyword = self.take().text
                self.take()
                keywords[keyword] = self.expression()
            else:
                arguments.append(self.expression())
            if not self.at(")"):
                self.expect(",")
        self.take()
        match function, arguments:
            case LibraryName("Q"), [Constant(str(name))]:
                return self.column(name)
        return Call(function, tuple(arguments), tuple(keywords.items()))

    def name(self, text: str) -> Node:
        if text == ".":
            return Dot()
        if text in _PYTHON_CONSTANTS:
            return Constant(_PYTHON_CONSTANTS[text], text)
        if text in self.header.names:
            return self.column(text)
        if _LIBRARY.fullmatch(text) or (text in BARE_NAMES and self.at(")", ",") and self.header.find(text) is None):
            return LibraryName(text)
        if re.fullmatch("[0-9]{1,9}L", text) and self.header.find(text) is None:
            return Constant(int(text[:-1]), text[:-1])
        constants = {**_R_CONSTANTS, **_R_CONSTANTS_NUMERIC}
        if text not in constants:
            return self.column(text)
        # Columns are found whatever their letter case, so that F may be FALSE or the column f.
        column = self.header.find(text)
        before = self.tokens[max(self.position - 2, 0)].text
        if column is not None and before not in ("=", "==", "!=") and len(text) <= 2:
            meaning = {"T": "TRUE", "F": "FALSE", "pi": "np.pi", "NA": "np.nan"}[text]
            raise InputError(f"{text} could be R's constant or the column {column!r}. Write {meaning} or {column}.")
        return Constant(constants[text], text)

    def refuse_usual_slips(self, name: str) -> None:
        """What an unknown name was probably meant to be."""
        before = self.tokens[max(self.position - 2, 0)].text
        power = re.fullmatch("(.+)([²³])", name)
        multiple = re.fullmatch(r"([0-9.]+)(.+)", name)
        remedy = None
        if name[:1] in tuple("“”‘’„"):
            remedy = "Write plain quotes, ' or \", in place of the curly ones."
        elif "$" in name and (column := self.header.find(name.partition("$")[2])):
            remedy = f"Write the column's name alone: {quoted(column)}."
        elif power and self.header.find(power[1]):
            remedy = f"For the power, write I({power[1]}^{'2' if power[2] == '²' else '3'})."
        elif multiple and self.header.find(multiple[2]):
            remedy = f"For the product, write I({multiple[1]} * {multiple[2]})."
        elif before in ("==", "!=") and not get_close_matches(name, self.header.names):
            remedy = f"If it is a value, write it in quotes: {name!r}."
        if remedy:
            raise InputError(f"Unknown column {name!r}. {remedy}")

    def column(self, name: str) -> ColumnName:
        if self.header.find(name) is None:
            self.refuse_unquoted_column(name)
            self.refuse_usual_slips(name)
        return ColumnName(self.header.require(name))
