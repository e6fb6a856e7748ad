"""Reads the text of a formula or of a study's expression into a tree, with R's operators and precedence.

Python's own parser cannot do this: there `^` binds more loosely than `+`, and `&` more tightly than `==`.
"""

import ast
import re
from collections.abc import Iterator
from typing import NamedTuple, NoReturn

from pipeline.core import limits
from pipeline.core.errors import InputError
from pipeline.expressions.tree import (
    BINARY_PRECEDENCE,
    COMPARISONS,
    IN_NAME,
    POWERS,
    UNARY_PRECEDENCE,
    Call,
    ColumnName,
    Constant,
    LibraryName,
    Member,
    Node,
    Operation,
)

MAX_CHARACTERS = 100_000

_TOKEN = re.compile(
    rf"""\s*(?:
        `(?P<quoted>[^`]*)`
      | (?P<string>"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')
      | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)(?!{IN_NAME})
      | (?P<sign>%in%|%/%|%%|\*\*|//|&&|\|\||[=!<>]=|[~+\-*/:^()\[\]{{}},=<>!&|%]|(?:and|or|not|in|@)(?!{IN_NAME}))
      | (?:(?:base|stats|survival|splines)::)?(?P<name>{IN_NAME}+)
    )""",
    re.VERBOSE,
)


class Token(NamedTuple):
    kind: str
    """quoted, string, number, sign, name or end."""
    text: str


def tokens_in(text: str) -> list[Token]:
    limits.check(len(text), MAX_CHARACTERS, "characters in the formula", "Write `.` for all other columns.")
    tokens, position, stripped = [], 0, text.rstrip()
    while position < len(stripped):
        match = _TOKEN.match(stripped, position)
        if match is None or match.lastgroup is None:
            raise InputError(f"{text!r} cannot be read: a quote is opened and never closed. Close it.")
        tokens.append(Token(match.lastgroup, match[match.lastgroup]))
        position = match.end()
    return [*tokens, Token("end", "")]


class Parser:
    """The grammar. Formulas and studies each have a subclass, for what they read in a way of their own."""

    most_brackets: int
    """How deeply brackets and signs may nest."""

    def __init__(self, text: str, tokens: list[Token], remedy: str) -> None:
        self.text, self.tokens, self.remedy = text, tokens, remedy
        self.position = 0
        self.depth = 0

    def name(self, text: str) -> Node:
        """What a name without backquotes stands for."""
        return self.column(text)

    def column(self, name: str) -> ColumnName:
        return ColumnName(name)

    def joined(self, operator: str, left: Node, right: Node) -> Node:
        return Operation(operator, (left, right))

    @property
    def token(self) -> Token:
        return self.tokens[self.position]

    def at(self, *signs: str) -> bool:
        return self.token.kind == "sign" and self.token.text in signs

    def take(self) -> Token:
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
        if self.token.kind == "end":
            problem = f"it ends too early, or a bracket is left open. {self.remedy}"
        elif self.token.text[:1] in tuple("−–—"):
            problem = f"{self.token.text[0]!r} is a dash. Write the minus of the keyboard, '-'."
        elif self.at("="):
            problem = "it has a single '='. Write '==' to compare."
        else:
            problem = f"{self.token.text!r} is out of place. {self.remedy}"
        raise InputError(f"{self.text!r} cannot be read: {problem}")

    def expression(self, least: int = 0) -> Node:
        """Precedence climbing: it takes every operator that binds at least as tightly as `least`."""
        self.depth += 1
        limits.check(self.depth, self.most_brackets, "brackets and signs inside one another", "Simplify it.")
        if self.at(*UNARY_PRECEDENCE):
            sign = self.take().text
            node: Node = Operation(sign, (self.expression(UNARY_PRECEDENCE[sign]),))
        else:
            node = self.with_suffixes(self.atom())
        while self.at(*BINARY_PRECEDENCE) and BINARY_PRECEDENCE[self.token.text] >= least:
            operator = self.take().text
            precedence = BINARY_PRECEDENCE[operator]
            right = self.expression(precedence if operator in POWERS else precedence + 1)
            node = self.joined(operator, node, right)
            while operator in COMPARISONS and self.at(*COMPARISONS):  # 0 < x < 1 is (0 < x) & (x < 1)
                middle, operator = right, self.take().text
                right = self.expression(precedence + 1)
                node = self.joined("&", node, Operation(operator, (middle, right)))
        self.depth -= 1
        return node

    def atom(self) -> Node:
        if self.at("(", "["):
            closing = ")" if self.take().text == "(" else "]"
            items = [self.expression() for _ in self.each_item(closing)]
            if closing == ")" and len(items) == 1 and self.tokens[self.position - 2] != Token("sign", ","):
                return items[0]
            return Operation("()" if closing == ")" else "[]", tuple(items))
        if self.at("{"):
            return self.braces()
        if self.token.kind in ("sign", "end") and not self.at("in"):  # where a value belongs, `in` is a name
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

    def each_item(self, closing: str) -> Iterator[None]:
        """Takes the commas and the closing bracket of a list, and pauses for the caller to read each item."""
        while not self.at(closing):
            yield
            if not self.at(closing):
                self.expect(",")
        self.take()

    def braces(self) -> Node:
        """formulaic's {x + z}, which is I(x + z), or a dictionary of contrasts."""
        self.take()
        if self.token.kind == "end" or self.tokens[self.position + 1] != Token("sign", ":"):
            inner = self.expression()
            self.expect("}")
            return Operation("{}", (inner,))
        parts = []
        for _ in self.each_item("}"):
            parts.append(self.atom())
            self.expect(":")
            parts.append(self.expression())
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
        self.expect("(")
        arguments, keywords = [], {}
        for _ in self.each_item(")"):
            if self.token.kind == "name" and self.tokens[self.position + 1] == Token("sign", "="):
                keyword = self.take().text
                self.take()
                keywords[keyword] = self.expression()
            else:
                arguments.append(self.expression())
        return Call(function, tuple(arguments), tuple(keywords.items()))
