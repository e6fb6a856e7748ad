"""The terms of a formula as columns of a design, in a form that can be repeated on any values of the variables."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from formulaic import Formula
from formulaic.transforms import encode_contrasts

from pipeline.core import limits
from pipeline.core.errors import InputError
from pipeline.core.sample import Array
from pipeline.core.terms import INTERCEPT, Column, Feature, Terms
from pipeline.expressions.tree import ColumnName, Node, columns_in, name_of, written
from pipeline.formulas.categories import Category, listed
from pipeline.formulas.columns import DataColumn
from pipeline.formulas.expansion import Nesting, Term
from pipeline.formulas.expression import Expression, Value
from pipeline.formulas.learning import Rows, learn_before_dropping
from pipeline.formulas.transforms import Basis


@dataclass(frozen=True)
class Factor:
    """One expression between the colons of a term, with what it learned from the fitted rows."""

    expression: Expression
    variables: Mapping[str, int]
    """The position of each column that it uses among the data set's variables."""
    category: Category | None = None
    """The levels and contrasts, without rows, if it is categorical."""
    parts: tuple[str, ...] = ()
    """The names of its columns, if it gives several numbers."""
    spans_intercept: bool = False
    unused_levels: tuple[str, ...] = ()
    """Levels that none of the fitted rows has."""

    @property
    def name(self) -> str:
        return name_of(self.expression.node)

    def evaluate(self, values: Array) -> tuple[Array, Value | None]:
        """Which rows of `values` (..., v) have all of its variables, and its value in those rows."""
        observed = ~np.isnan(values[..., list(self.variables.values())]).any(axis=-1)
        if not observed.any():
            return observed, None
        return observed, self.expression.evaluate(
            {name: values[..., j][observed] for name, j in self.variables.items()}
        )


@dataclass(frozen=True)
class FactorColumn:
    """One number of a factor in each row: the transform of a `Feature`."""

    factor: Factor
    part: str | None = None
    """Which of several numbers."""
    coding: tuple[float, ...] = ()
    """The number for each level."""

    def __call__(self, values: Array) -> Array:
        observed, value = self.factor.evaluate(values)
        column = np.full(observed.shape, np.nan)
        if isinstance(value, Category) and self.factor.category is not None:
            by_level = dict(zip(self.factor.category.levels, self.coding, strict=True))
            column[observed] = value.per_row([by_level.get(level, np.nan) for level in value.levels])
        elif isinstance(value, Basis):
            column[observed] = value.columns[str(self.part)]
        elif value is not None:
            column[observed] = value
        return column


@dataclass(frozen=True)
class Baseline:
    """How a category enters the design."""

    name: str
    levels: tuple[str, ...]
    level: str | None
    """The level that the others are compared with; None under contrasts that have none."""


@dataclass(frozen=True)
class Encoding:
    columns: tuple[DataColumn, ...]
    """The variables, in order."""
    factors: tuple[Factor, ...]
    terms: Terms

    @classmethod
    def learn(cls, terms: Sequence[Term], kept: Rows, whole: Rows) -> "Encoding":
        """As in R, the levels are those of the `kept` rows, and a mean or a knot is that of the `whole` table."""
        columns = kept.columns
        nodes = dict.fromkeys(node for term in terms for node in term)
        factors = {node: _learn_factor(node, kept, whole) for node in nodes}
        _check_size(terms, factors)

        features: list[Feature] = []
        positions: dict[tuple[Node, bool], range] = {}
        design_columns: list[Column] = []
        for block in _full_rank_blocks(terms, factors):
            for node, reduced in block:
                if (node, reduced) not in positions:
                    new = _features(factors[node], reduced)
                    positions[node, reduced] = range(len(features), len(features) + len(new))
                    features += new
            limits.check_design(1, 1 + len(design_columns) + math.prod(len(positions[key]) for key in block))
            for backwards in product(*(positions[key] for key in reversed(block))):  # the first factor varies fastest
                chosen = backwards[::-1]
                design_columns.append(Column(":".join(features[at].name for at in chosen), chosen))
        return cls(tuple(columns), tuple(factors.values()), Terms(tuple(features), _distinct(design_columns)))

    @property
    def cautions(self) -> list[str]:
        cautions = [caution for factor in self.factors for caution in factor.expression.cautions]
        for factor in self.factors:
            if factor.unused_levels:
                cautions.append(
                    f"{factor.name} has {listed(factor.unused_levels)} in none of the rows used, so no term stands "
                    "for it."
                )
        return cautions

    def ratio_cautions(self, nestings: Sequence[Nesting]) -> list[str]:
        """Nesting is for categories. Between numbers, a / b was most likely meant as a ratio."""
        numbers = {factor.expression.node for factor in self.factors if factor.category is None}
        return [
            f"In a formula, {nesting.text} is no ratio: a / b means a + a:b. For the ratio, write I({nesting.text})."
            for nesting in nestings
            if numbers.issuperset(nesting.factors)
        ]

    @property
    def is_row_wise(self) -> bool:
        return all(factor.expression.is_row_wise for factor in self.factors)

    @property
    def baselines(self) -> list[Baseline]:
        baselines = []
        for factor in self.factors:
            if factor.category is not None:
                levels = factor.category.levels
                coding = np.array(list(_coding(factor, factor.category, reduced=True).values()))
                at_zero = [level for level, numbers in zip(levels, coding.T, strict=True) if not numbers.any()]
                baselines.append(Baseline(factor.name, levels, at_zero[0] if len(at_zero) == 1 else None))
        return baselines

    def require_row_wise(self, purpose: str) -> None:
        for factor in self.factors:
            if not factor.expression.is_row_wise:
                raise InputError(
                    f"{written(factor.expression.node)} depends on all rows at once, so it cannot be repeated "
                    f"{purpose}. Compute it as a column of the data."
                )


def _learn_factor(node: Node, kept: Rows, whole: Rows) -> Factor:
    names = [column.name for column in kept.columns]
    expression, value = learn_before_dropping(node, kept, whole)
    variables = {name: names.index(name) for name in columns_in(node)}
    if isinstance(value, Basis):
        return Factor(expression, variables, parts=tuple(value.columns), spans_intercept=value.spans_intercept)
    if not isinstance(value, Category):
        return Factor(expression, variables)
    in_use = value.in_use()
    remedy = "Leave it out, or merge levels."
    limits.check(len(in_use), limits.COEFFICIENTS, f"levels in the category {name_of(node)!r}", remedy)
    if len(in_use) < 2:
        raise InputError(
            f"Column {name_of(node)!r} is constant in the rows that are used. Leave it out of the formula."
        )
    category = Category(np.empty(0), tuple(value.levels[at] for at in in_use), contrasts=value.contrasts)
    unused = tuple(level for level in value.levels if level not in category.levels)
    return Factor(expression, variables, category, spans_intercept=True, unused_levels=unused)


def _check_size(terms: Sequence[Term], factors: Mapping[Node, Factor]) -> None:
    """Refuse an interaction of many or large categories before anything is built for it."""
    limits.check_design(1, 1 + len(terms))
    for term in terms:
        categories = [factors[node].category for node in term]
        limits.check_design(1, math.prod(len(category.levels) for category in categories if category is not None))


def _full_rank_blocks(terms: Sequence[Term], factors: Mapping[Node, Factor]) -> list[list[tuple[Node, bool]]]:
    """The blocks of columns, each as its factors and whether each leaves out a level, so that none is redundant.

    formulaic decides this. It depends only on which factors are categories, so a table of two rows stands in for
    the data.
    """
    if not any(factor.spans_intercept for factor in factors.values()):
        return [[(node, False) for node in term] for term in terms]
    stand_ins = {node: f"f{j}" for j, node in enumerate(factors)}
    nodes = {stand_in: node for node, stand_in in stand_ins.items()}
    table = pd.DataFrame(
        {stand_ins[node]: pd.Categorical([0, 1]) if factors[node].spans_intercept else [0.0, 1.0] for node in factors}
    )
    formula = Formula(["1", *(":".join(stand_ins[node] for node in term) for term in terms)])
    structure = formula.get_model_matrix(table, output="numpy").model_spec.structure
    return [
        [(nodes[scoped.factor.expr], scoped.reduced) for scoped in block.factors]
        for term in structure
        for block in term.scoped_terms
        if block.factors
    ]


def _features(factor: Factor, reduced: bool) -> list[Feature]:
    variables = tuple(factor.variables.values())
    if factor.category is not None:
        coding = _coding(factor, factor.category, reduced)
        return [Feature(name, variables, FactorColumn(factor, coding=numbers)) for name, numbers in coding.items()]
    if factor.parts:
        parts = factor.parts[1:] if reduced else factor.parts
        return [Feature(f"{factor.name}[{part}]", variables, FactorColumn(factor, part)) for part in parts]
    node = factor.expression.node
    if isinstance(node, ColumnName) and factor.expression.columns[node.name].levels is None:
        return [Feature(factor.name, variables)]
    return [Feature(factor.name, variables, FactorColumn(factor))]


def _coding(factor: Factor, category: Category, reduced: bool) -> dict[str, tuple[float, ...]]:
    """For each column of a category, by its name, the number that each level has there."""
    levels = list(category.levels)
    try:
        coded = encode_contrasts(
            pd.Series(levels), category.contrasts, levels=levels, reduced_rank=reduced, output="numpy"
        )
        numbers, metadata = np.asarray(coded, dtype=float), coded.__formulaic_metadata__
    except Exception as error:  # formulaic raises many kinds for contrasts that do not suit the levels
        raise InputError(
            f"The contrasts of {factor.name} do not suit its levels, {listed(levels)}: {error}. Give a number for "
            "each level, or name a kind such as contr.sum."
        ) from None
    return {
        metadata.format.format(name=factor.name, field=field): tuple(numbers[:, j].tolist())
        for j, field in enumerate(metadata.column_names)
    }


def _distinct(columns: Sequence[Column]) -> tuple[Column, ...]:
    """A name that is taken, as that of a column named Intercept is, goes in backquotes."""
    taken, renamed = {INTERCEPT}, []
    for column in columns:
        name = column.name
        while name in taken:
            name = f"`{name}`"
        taken.add(name)
        renamed.append(Column(name, column.features))
    return tuple(renamed)
