"""The formula of a simulation study, written out as one expression for each feature.

The jobs that simulate can then build the design without this package. A term must mean the same in every replicate,
so one that learns from the data, as scale(x) does, is refused.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from pipeline.core.dataset import Variable
from pipeline.core.errors import InputError, unknown
from pipeline.core.sample import Array
from pipeline.core.terms import Column, Feature
from pipeline.expressions.functions import OPERATORS, ROW_WISE
from pipeline.expressions.tree import (
    AND,
    MEMBERSHIP,
    OR,
    UNARY_PRECEDENCE,
    Call,
    ColumnName,
    Constant,
    LibraryName,
    Node,
    Operation,
    alternatives,
    columns_in,
    is_call,
    is_logical,
    written,
)
from pipeline.formulas.columns import DataColumn
from pipeline.formulas.encoding import Encoding, FactorColumn
from pipeline.formulas.formula import Formula
from pipeline.formulas.functions import RECODINGS
from pipeline.formulas.learning import Rows

Features = tuple[tuple[str, str], ...]
RESPONSE = "y"
_STAND_IN_ROWS = 256
"""Enough for every level that a formula may have."""

_STORED_SIGNS = {"%%": "%", "%/%": "//", "&": "and", "&&": "and", "|": "or", "||": "or", "!": "not", "~": "not"}
_STORED_CALLS = {
    **dict.fromkeys(("I", "as.numeric"), "{}"),
    **dict.fromkeys(("pmin", "minimum"), "min({})"),
    **dict.fromkeys(("pmax", "maximum"), "max({})"),
    **dict.fromkeys(("ifelse", "where"), "where({})"),
    "log2": "(log({}) / log(2))",
    "log10": "(log({}) / log(10))",
    "log1p": "log(1 + {})",
    "floor": "({} // 1)",
    "plogis": "expit({})",
    "pnorm": "Phi({})",
}
"""The key of a scenario is a digest of its stored terms, so these spellings must stay. All else is stored as it is."""


@dataclass(frozen=True)
class _Covariates:
    names: list[str]

    def find(self, name: str) -> str | None:
        return name if name in self.names else None

    def require(self, name: str) -> str:
        if name not in self.names:
            raise InputError(unknown("covariate", name, self.names[1:]))
        return name


def terms_for_study(formula: str, variables: Sequence[Variable]) -> tuple[Features, tuple[Column, ...]]:
    """Each feature's name and expression, and the columns that are made of them, named as `pipeline.fit` names them.

    >>> site = Variable("site", "categorical", ("north", "west"))
    >>> terms_for_study("y ~ log(age) + site", [Variable("age"), site])[0]
    (('log(age)', 'log(`age`)'), ('site[T.west]', "(`site` == 'west')"))
    """
    by_name = {variable.name: variable for variable in variables}
    read = Formula.read(formula, _Covariates([RESPONSE, *by_name]))
    if read.left != ColumnName(RESPONSE) or RESPONSE in read.covariates:
        raise InputError(f"A study's formula has y, as it is, on the left and nowhere else, unlike {formula!r}.")

    columns, values = [], {}
    for name in read.covariates:
        column, values[name] = _stand_in(by_name[name])
        columns.append(column)
    for factor in read.factors:
        _require_translation(factor, by_name)
    encoding = Encoding.learn(read.terms, Rows(columns, values), Rows(columns, values))
    # A study has no place for warnings, and may run for hours.
    for caution in (*read.cautions, *encoding.ratio_cautions(read.nestings), *encoding.cautions):
        raise InputError(caution)

    used = [by_name[name] for name in read.covariates]
    features = tuple((feature.name, _expression(feature, used)) for feature in encoding.terms.features)
    return features, encoding.terms.columns


def _stand_in(variable: Variable) -> tuple[DataColumn, Array]:
    """Values from which the names of the terms can be learned: every level, or many numbers."""
    rows = np.arange(_STAND_IN_ROWS, dtype=float)
    if variable.kind == "categorical":
        try:
            numbers = tuple(map(float, variable.levels))
        except ValueError:
            numbers = None
        return DataColumn(variable.name, variable.levels, numbers, is_number=False), rows % len(variable.levels)
    return DataColumn(variable.name), rows % 2 if variable.kind == "binary" else rows + 1


def _require_translation(factor: Node, variables: dict[str, Variable]) -> None:
    if is_call(factor, *RECODINGS) and isinstance(factor, Call) and factor.arguments:
        inner = factor.arguments[0]
        if isinstance(inner, ColumnName) and variables[inner.name].kind == "continuous":
            raise InputError(
                f"{written(factor)} needs levels that are known before any data are drawn. Declare {inner.name} with "
                "the distribution categorical or bernoulli."
            )
        if not (isinstance(inner, ColumnName) or is_call(inner, *RECODINGS)):
            _refuse(factor)
        _require_translation(inner, variables)
    else:
        _translated(_base_of_powers(factor) or factor, variables)


def _base_of_powers(node: Node) -> Node | None:
    """The x of poly(x, 3, raw=TRUE)."""
    match node:
        case Call(LibraryName("poly"), (base, *_), keywords):
            raw = dict(keywords).get("raw")
            if isinstance(raw, Constant) and raw.value:
                return base
    return None


def _expression(feature: Feature, variables: Sequence[Variable]) -> str:
    variable = variables[feature.variables[0]]
    if not isinstance(feature.transform, FactorColumn):
        return f"`{variable.name}`"
    factor, by_name = feature.transform.factor, {variable.name: variable for variable in variables}
    node = factor.expression.node
    if base := _base_of_powers(node):
        return f"{_translated(base, by_name)}^{factor.parts.index(str(feature.transform.part)) + 1}"
    if factor.category is None:
        return _translated(node, by_name)
    if columns_in(node) != [variable.name] or variable.kind == "continuous":
        _refuse(node)

    levels = variable.levels or (0, 1)
    each_level = np.tile(np.arange(len(levels), dtype=float)[None, :, None], len(variables))
    parts = []
    for level, number in zip(levels, feature.evaluate(each_level)[0].tolist(), strict=True):
        indicator = f"(`{variable.name}` == {level!r})"
        if number != 0:
            parts.append(indicator if number == 1 else f"{number!r} * {indicator}")
    return " + ".join(parts)


def _translated(node: Node, variables: dict[str, Variable]) -> str:
    """The node in the study language, with brackets around every operation."""

    def each(nodes: Sequence[Node]) -> list[str]:
        return [_translated(part, variables) for part in nodes]

    match node:
        case ColumnName(name):
            return f"`{name}`"
        case Constant(str(word)):
            return repr(word)
        case Constant(int(number) | float(number)) if np.isfinite(number):
            return repr(float(number))
        case LibraryName("np.pi"):
            return repr(np.pi)
        case Operation("{}", (inner,)):
            return _translated(inner, variables)
        case Operation("==" | "!=" as sign, (ColumnName(name), Constant(int(number) | float(number)))) if (
            written(node.operands[1]) in variables[name].levels
        ):
            return f"(`{name}` {sign} {written(node.operands[1])!r})"
        case Operation(sign, operands) if sign in MEMBERSHIP and (comparisons := alternatives(*operands)):
            return "(" + " or ".join(each(comparisons)) + ")"
        case Operation("^", operands) if all(map(is_logical, operands)):
            return "(" + " != ".join(each(operands)) + ")"
        case Operation(sign, (operand,)) if sign in UNARY_PRECEDENCE:
            return f"({_STORED_SIGNS.get(sign, sign)} {_translated(operand, variables)})"
        case Operation(sign, operands) if sign in (*OPERATORS, *AND, *OR):
            return "(" + f" {_STORED_SIGNS.get(sign, sign)} ".join(each(operands)) + ")"
        case Call(LibraryName(), arguments, keywords) if node.name.removeprefix("np.") in (*_STORED_CALLS, *ROW_WISE):
            name = node.name.removeprefix("np.")
            named = [f"{keyword}={_translated(value, variables)}" for keyword, value in keywords]
            return _STORED_CALLS.get(name, name + "({})").format(", ".join(each(arguments) + named))
    _refuse(node)


def _refuse(node: Node) -> NoReturn:
    raise InputError(
        f"{written(node)} cannot be part of a study's formula, where a term must mean the same in every replicate. "
        "Use factor(), poly(x, 2, raw=TRUE), arithmetic such as I((x - 50) / 10), comparisons, ifelse, or "
        f"{', '.join(ROW_WISE)}."
    )
