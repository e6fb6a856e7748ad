"""Declared settings of methods, generators and defects: one source for checks, help and the schema."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal

import numpy as np

from pipeline.core.errors import InputError, unknown


@dataclass(frozen=True)
class Option:
    """One setting. Numbers are finite; `above` and `below` exclude their bound."""

    default: Any
    help: str
    type: Literal["number", "integer", "choice", "matrix"] = "number"
    choices: tuple[str, ...] = ()
    at_least: float | None = None
    above: float | None = None
    at_most: float | None = None
    below: float | None = None
    many: bool = False
    """A list of such values is allowed as well as one."""
    required: bool = False
    per_replicate: bool = False
    """May be an array with a value per replicate; reaches the method as the `Sample` field of that name."""

    @property
    def expects(self) -> str:
        """The allowed values, in words."""
        if self.type == "choice":
            return "one of " + ", ".join(self.choices)
        if self.type == "matrix":
            return "a square matrix of finite numbers"
        bounds = {"at least": self.at_least, "above": self.above, "at most": self.at_most, "below": self.below}
        limits = " and ".join(f"{word} {bound:,.10g}" for word, bound in bounds.items() if bound is not None)
        noun = "a whole number" if self.type == "integer" else "a number"
        return f"{noun} {limits}".strip() + (", or a list of them" if self.many else "")

    @property
    def shown_default(self) -> str:
        if self.default is None:
            return "required" if self.required else "not set"
        return f"{self.default:g}" if isinstance(self.default, float) else str(self.default)

    def check(self, name: str, value: Any) -> Any:
        """Return `value` in its standard form, or raise `InputError`."""
        if self.type == "choice":
            if not isinstance(value, str) or value not in self.choices:
                raise InputError(unknown(f"value of {name}", value, self.choices))
            return value
        if self.type == "matrix":
            return self._matrix(name, value)
        if isinstance(value, np.ndarray) and value.ndim == 0:
            value = value.item()
        if isinstance(value, list | tuple | np.ndarray) and len(value):
            if self.many:
                return [self._number(name, item) for item in value]
            if self.per_replicate and isinstance(value, np.ndarray) and value.ndim == 1:
                for extreme in (value.min(), value.max()):
                    self._number(name, extreme.item())
                return value.astype(float)
        return self._number(name, value)

    def _number(self, name: str, value: Any) -> float:
        number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
        if not (
            math.isfinite(number)
            and (self.type != "integer" or number.is_integer())
            and (self.at_least is None or number >= self.at_least)
            and (self.above is None or number > self.above)
            and (self.at_most is None or number <= self.at_most)
            and (self.below is None or number < self.below)
        ):
            raise InputError(f"{name} must be {self.expects}, not {value!r}.")
        return int(value) if self.type == "integer" else number

    def _matrix(self, name: str, value: Any) -> np.ndarray:
        try:
            matrix = np.asarray(value, dtype=float)
        except (TypeError, ValueError):
            matrix = np.empty(0)
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not np.isfinite(matrix).all():
            raise InputError(f"{name} must be {self.expects}.")
        return matrix


def choice(default: str | None, choices: tuple[str, ...], help: str) -> Option:
    return Option(default, help, "choice", choices)


def settle(declared: Mapping[str, Option], given: Mapping[str, Any], owner: str) -> dict[str, Any]:
    """Check `given` against `declared` and fill in the defaults. None means "not given"."""
    for name in given:
        if name not in declared:
            raise InputError(unknown(f"option of {owner}", name, declared))
    settled = {}
    for name, option in declared.items():
        if given.get(name) is not None:
            settled[name] = option.check(name, given[name])
        elif option.required:
            raise InputError(f"{owner} needs {name}, {option.expects}. {option.help}")
        else:
            settled[name] = option.default
    return settled
