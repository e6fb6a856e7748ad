"""Expands the right side of a formula into terms, by the rules of Wilkinson and Rogers that R follows.

Where those rules would drop a term without a word, as they do `x^2` or `1/z`, it is refused or remarked on.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NoReturn

from pipeline.core import limits
from pipeline.core.errors import InputError
from pipeline.expressions.tree import (
    AND,
    MEMBERSHIP,
    OR,
    POWERS,
    Call,
    ColumnName,
    Constant,
    Dot,
    Node,
    Operation,
    columns_in,
    depth_of,
    is_call,
    is_logical,
    written,
)

Term = tuple[Node, ...]
"""The factors whose product it is."""
Model = dict[frozenset[Node], Term]
"""Terms in their order, each under its set of factors, since a:b is b:a."""

MAX_TERMS = 5_000
"""At any step of the expansion. It exceeds the limit on coefficients, since terms can be removed again."""
MAX_PRODUCTS = 500_000
"""Pairs of terms that are multiplied in one formula, which takes about a second."""
MAX_DEPTH = 150
"""Operations inside one another in one factor, within Python's limit on recursion."""
_FEWER_TERMS = f"A fit has at most {limits.COEFFICIENTS} coefficients. Use fewer covariates or interactions."
_TERM_OPERATORS = ("+", "-", "*", ":", "/", *MEMBERSHIP, *POWERS)


@dataclass(frozen=True)
class Nesting:
    """An `a / b`, which is a ratio to those who do not know R's rule."""

    text: str
    factors: Term


@dataclass
class Expansion:
    others: Sequence[str]
    """The columns that `.` stands for."""
    header: Sequence[str] = ()
    """The names of all columns."""
    cautions: list[str] = field(default_factory=list)
    nestings: list[Nesting] = field(default_factory=list)
    _has_intercept: bool = True
    _products: int = 0
    _outer_terms: list[Term] = field(default_factory=list)
    """The b of each `a %in% b`."""

    def terms(self, right: Node) -> list[Term]:
        """Main effects first, then the interactions of two factors, and so on."""
        model = self._sum(right, allow_intercept=True)
        if not self._has_intercept:
            raise InputError("Every method fits an intercept. Remove the '0' or '- 1' from the formula.")
        for outer in self._outer_terms:
            if outer and frozenset(outer) not in model:
                name = ":".join(map(written, outer))
                self.cautions.append(f"As in R, %in% gives {name} no term of its own. For one, add + {name}.")
        return sorted(model.values(), key=len)

    def _expand(self, node: Node) -> Model:
        if isinstance(node, Dot):
            return _model((ColumnName(name),) for name in self.others)
        if not isinstance(node, Operation) or node.operator not in _TERM_OPERATORS or _tests_membership(node):
            return _model([(_factor(node),)])
        if node.operator in ("+", "-"):
            return self._sum(node)
        if node.operator in POWERS:
            return self._power(node)
        return self._chain(node)

    def _sum(self, node: Node, allow_intercept: bool = False) -> Model:
        model: Model = {}
        written_alone: set[Node] = set()
        for sign, part in _summands(node):
            if isinstance(part, Constant) and not isinstance(part.value, str):
                if part.text in self.header:
                    raise InputError(f"Write the column {part.text!r} in backquotes: `{part.text}`.")
                if part.text not in ("0", "1") or not allow_intercept:
                    _refuse_arithmetic(node if len(_summands(node)) <= 2 and columns_in(node) else part)
                self._has_intercept = (part.text == "1") == (sign == "+")
                continue
            if allow_intercept and sign == "+" and isinstance(part, Operation) and part.operator == "+":
                terms = self._sum(part, allow_intercept=True)
            else:
                terms = self._expand(part)
            if sign == "-":
                self._remove(model, terms, part)
                continue
            if isinstance(part, ColumnName | Call):
                if part in written_alone:
                    self.cautions.append(f"{written(part)} is written twice in the formula, and is fitted once.")
                written_alone.add(part)
            model = _union(model, terms)
        return model

    def _remove(self, model: Model, terms: Model, part: Node) -> None:
        if not any(key in model for key in terms):
            last = ":".join(map(written, list(model.values())[-1])) + " - " if model else "-"
            is_sum = isinstance(part, Operation) and part.operator in ("+", "-")
            removed = f"({written(part)})" if is_sum else written(part)
            self.cautions.append(
                f"In a formula, '- {removed}' removes a term, and there is no such term to remove. For arithmetic, "
                f"write I({last}{removed})."
            )
        for key in terms:
            model.pop(key, None)

    def _chain(self, node: Operation) -> Model:
        """Products and nestings. They are taken from the left in a loop, since there may be hundreds."""
        steps = []
        first: Node = node
        while isinstance(first, Operation) and first.operator in ("*", ":", "/", *MEMBERSHIP):
            if _tests_membership(first):
                break
            steps.append(first)
            first = first.operands[0]
        limits.check(len(steps), MAX_DEPTH, "factors in one product", _FEWER_TERMS)
        if any(_holds_number(side) for side in (first, *(step.operands[1] for step in steps))):
            _refuse_arithmetic(node)
        model = self._expand(first)
        for step in reversed(steps):
            right = self._expand(step.operands[1])
            combined = self._combine(step, model, right)
            if len(right) == 1 and combined.keys() == model.keys():
                _refuse_arithmetic(node, "adds nothing, since a factor times itself is that factor")
            model = combined
        return model

    def _combine(self, step: Operation, left: Model, right: Model) -> Model:
        if step.operator == ":":
            return self._product(left, right)
        if step.operator == "*":
            return _union(_union(left, right), self._product(left, right))
        if step.operator == "%in%":
            self._outer_terms += _all_in_one(right).values()
            return self._product(_all_in_one(right), left)
        outer, inner = (left, right) if step.operator == "/" else (right, left)
        if step.operator == "/" and depth_of(step) <= MAX_DEPTH:
            self.nestings.append(Nesting(written(step), *_all_in_one(outer | inner).values()))
        return _union(outer, self._product(_all_in_one(outer), inner))

    def _power(self, node: Operation) -> Model:
        base, exponent = node.operands
        if not (isinstance(exponent, Constant) and type(exponent.value) is int and exponent.value >= 1):
            _refuse_arithmetic(node)
        if _holds_number(base):
            _refuse_arithmetic(node)
        terms = self._expand(base)
        if len(terms) == 1 and not isinstance(base, Dot):
            _refuse_arithmetic(node, "is no power, since ^ crosses terms with one another")
        model = terms
        for _ in range(min(exponent.value, len(terms)) - 1):
            model = self._product(model, terms)
        return model

    def _product(self, left: Model, right: Model) -> Model:
        self._products += len(left) * len(right)
        limits.check(self._products, MAX_PRODUCTS, "products of terms in the formula, or more", _FEWER_TERMS)
        return _model(tuple(dict.fromkeys(a + b)) for a in left.values() for b in right.values())


def _model(terms: Iterable[Term]) -> Model:
    model: Model = {}
    for term in terms:
        model.setdefault(frozenset(term), term)
        limits.check(len(model), MAX_TERMS, "terms in the formula, or more", _FEWER_TERMS)
    return model


def _union(first: Model, second: Model) -> Model:
    union = first | {key: term for key, term in second.items() if key not in first}
    limits.check(len(union), MAX_TERMS, "terms in the formula, or more", _FEWER_TERMS)
    return union


def _all_in_one(model: Model) -> Model:
    """The interaction of all its factors."""
    return _model([tuple(dict.fromkeys(factor for term in model.values() for factor in term))])


def _summands(node: Node) -> list[tuple[str, Node]]:
    """The parts of a + b - c with their signs."""
    parts = []
    while isinstance(node, Operation) and node.operator in ("+", "-") and len(node.operands) == 2:
        parts.append((node.operator, node.operands[1]))
        node = node.operands[0]
    parts.append(("+", node))
    signed = []
    for sign, part in reversed(parts):
        while isinstance(part, Operation) and part.operator in ("+", "-") and len(part.operands) == 1:
            sign = "+" if sign == part.operator else "-"
            part = part.operands[0]
        signed.append((sign, part))
    return signed


def _holds_number(node: Node) -> bool:
    """Whether it is a number, a sum with a number in it, or starts with a minus: none of these is a set of terms."""
    summands = _summands(node)
    return summands[0][0] == "-" or any(isinstance(part, Constant) for _, part in summands)


def _tests_membership(node: Operation) -> bool:
    """g %in% c('a', 'b') is a comparison, while a %in% b nests a in b."""
    return node.operator in MEMBERSHIP and not columns_in(node.operands[1])


def check_depth(node: Node) -> None:
    remedy = "Compute it as a column of the data."
    limits.check(depth_of(node), MAX_DEPTH, "operations inside one another in one term", remedy)


def _factor(node: Node) -> Node:
    """What is computed for a term, once it is clear that it is meant as one."""
    check_depth(node)
    if isinstance(node, Constant):
        raise InputError(f"{node.text} is text, and not a term. Write a column's name bare, or in `backquotes`.")
    if is_call(node, "Surv", "cbind"):
        raise InputError(f"{written(node)} is a response. Write it to the left of the ~, and join covariates with +.")
    if not isinstance(node, Operation):
        return node
    if node.operator == "{}":
        return node.operands[0]
    if node.operator in OR and not all(map(is_logical, node.operands)):
        _refuse_bar(node)
    if not is_logical(node):
        _refuse_arithmetic(node)
    for operand in node.operands:
        is_sum = isinstance(operand, Operation) and operand.operator in ("+", "-") and len(operand.operands) == 2
        if is_sum:
            raise InputError(
                f"'{node.operator}' binds more loosely than '+', so that {written(node)} would be one term. Put each "
                "comparison in I(), as in y ~ x + I(z > 1)."
            )
        if node.operator in (*AND, *OR) and is_logical(operand):
            _factor(operand)
    return node


def _refuse_bar(node: Operation) -> NoReturn:
    left, groups = node.operands
    terms = [written(part) for sign, part in _summands(left) if sign == "+" and columns_in(part)]
    terms += [f"factor({written(ColumnName(name))})" for name in columns_in(groups)[:1]]
    remedy = f"To give each group an intercept of its own, write {' + '.join(terms)} in its place."
    raise InputError(
        f"'|' in {written(node)} asks for random effects, conditioning or instruments, which no method here fits. "
        f"{remedy} For a logical 'or', write it inside I()."
    )


def _refuse_arithmetic(node: Node, problem: str = "is not arithmetic") -> NoReturn:
    check_depth(node)
    if not columns_in(node):
        raise InputError(f"The number {written(node)} is not a term. Remove it, or write arithmetic inside I().")
    if isinstance(node, Operation) and node.operator == ":":
        remedy = written(Operation("*", node.operands))
    else:
        remedy = written(node)
    raise InputError(f"On the right of a formula, {written(node)} {problem}. For arithmetic, write I({remedy}).")
