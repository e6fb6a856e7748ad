"""Reads a formula against a table's header, which decides what its names stand for."""

import math
import re
from difflib import get_close_matches
from itertools import pairwise
from typing import NoReturn, Protocol

from pipeline.core.errors import InputError
from pipeline.expressions.functions import CONSTANTS
from pipeline.expressions.parser import Parser, Token, tokens_in
from pipeline.expressions.tree import IN_NAME, Call, ColumnName, Constant, Dot, LibraryName, Member, Node, quoted
from pipeline.formulas.functions import BARE_NAMES, is_known, refuse_function

_LIBRARY = re.compile(r"(np|contr)\.[\w.]+")
_PYTHON_CONSTANTS = {"True": True, "False": False, "None": None}
_R_CONSTANTS = {**CONSTANTS, "T": True, "F": False, "NULL": None, "NA": math.nan}


class Header(Protocol):
    """The names of a table's columns."""

    @property
    def names(self) -> list[str]: ...

    def find(self, name: str) -> str | None:
        """The column that `name` means, if any."""

    def require(self, name: str) -> str:
        """The column that `name` means. Raises `InputError` if there is none."""


def mentioned(text: str) -> list[str]:
    """The names in a formula or an expression that may be columns. They help to find a file's header."""
    tokens = tokens_in(text)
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
    if "~" not in signs or parser.at("~") or parser.tokens[-2] == Token("sign", "~"):
        raise InputError(f"The formula {text!r} needs a response and covariates, as in 'y ~ x1 + x2'.")
    left = parser.expression()
    parser.expect("~")
    return left, parser.rest()


def parse_expression(text: str, header: Header) -> Node:
    return _Parser(text, header, "Write a column's name, or an expression such as status == 2.").rest()


class _Parser(Parser):
    most_brackets = 50

    def __init__(self, text: str, header: Header, remedy: str) -> None:
        super().__init__(text, tokens_in(text), remedy)
        self.header = header

    def refuse_token(self) -> NoReturn:
        self.refuse_unquoted_column()
        super().refuse_token()

    def refuse_unquoted_column(self, part: str = "") -> None:
        """A name with spaces or signs falls apart without backquotes."""
        for column in self.header.names:
            if part not in column or column not in self.text or re.fullmatch(f"{IN_NAME}+", column):
                continue
            if not any(f"{mark}{column}{mark}" in self.text for mark in "`'\""):
                raise InputError(f"Write the column {column!r} in backquotes: `{column}`.")

    def call(self, function: LibraryName | Member) -> Node:
        if isinstance(function, LibraryName) and not is_known(function.name):
            self.refuse_unquoted_column(function.name)
            refuse_function(function.name, self.header.names)
        match call := super().call(function):
            case Call(LibraryName("Q"), (Constant(str(name)),)):
                return self.column(name)
        return call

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
        if text not in _R_CONSTANTS:
            return self.column(text)
        # Columns are found whatever their letter case, so that F may be FALSE or the column f.
        column = self.header.find(text)
        before = self.tokens[max(self.position - 2, 0)].text
        if column is not None and before not in ("=", "==", "!=") and len(text) <= 2:
            meaning = {"T": "TRUE", "F": "FALSE", "pi": "np.pi", "NA": "np.nan"}[text]
            raise InputError(f"{text} could be R's constant or the column {column!r}. Write {meaning} or {column}.")
        return Constant(_R_CONSTANTS[text], text)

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
