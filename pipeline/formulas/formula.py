"""A formula, read against the names of a table's columns: its left side and its terms."""

from collections.abc import Collection
from dataclasses import dataclass

from pipeline.core.errors import InputError
from pipeline.expressions.tree import Dot, Node, Operation, columns_in, walk, written
from pipeline.formulas.expansion import Expansion, Nesting, Term, check_depth
from pipeline.formulas.parser import Header, parse_formula


@dataclass(frozen=True)
class Formula:
    left: Node
    terms: tuple[Term, ...]
    cautions: tuple[str, ...]
    nestings: tuple[Nesting, ...]

    @classmethod
    def read(cls, text: str, header: Header, reserved: Collection[str] = ()) -> "Formula":
        """A `.` stands for every column that is neither on the left nor `reserved`."""
        left, right = parse_formula(text, header)
        check_depth(left)
        if isinstance(left, Operation) and left.operator == "{}":
            left = left.operands[0]
        if not columns_in(left) or any(isinstance(part, Dot) for part in walk(left)):
            raise InputError(f"The left side of {text!r} must name the response, as in 'y ~ x1 + x2'.")
        taken = {*columns_in(left), *reserved}
        expansion = Expansion([name for name in header.names if name not in taken], header.names)
        terms = expansion.terms(right)
        if not terms:
            raise InputError(f"The formula {text!r} has no covariate. Add one, as in 'y ~ x'.")
        if (left,) in terms:
            raise InputError(f"The response {written(left)} is also a covariate. Remove it from the right of the ~.")
        return cls(left, tuple(terms), tuple(expansion.cautions), tuple(expansion.nestings))

    @property
    def factors(self) -> list[Node]:
        """What the terms are products of, each once."""
        return list(dict.fromkeys(factor for term in self.terms for factor in term))

    @property
    def covariates(self) -> list[str]:
        """The columns that the terms use. One that was removed with `-` is not among them."""
        return columns_in(*self.factors)
