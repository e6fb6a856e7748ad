"""Declared settings of methods, stages, generators and defects: one source for checks, help and the schema."""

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
    type: Literal["number", "integer", "choice", "matrix", "boolean", "names"] = "number"
    """`names` is a list of column names, or just one."""
    choices: tuple[str, ...] = ()
    at_least: float | None = None
    above: float | None = None
    at_most: float | None = None
    below: float | None = None
    many: bool = False
    """A list of such numbers is allowed as well as one."""
    required: bool = False
    per_replicate: bool = False
    """It may be an array with a value per replicate, and reaches the method as the `Sample` field of that name."""

    @property
    def expects(self) -> str:
        """The allowed values, in words."""
        if self.type == "choice":
            return "one of " + ", ".join(self.choices)
        if self.type == "matrix":
            return "a square matrix of finite numbers"
        if self.type == "boolean":
            return "true or false"
        if self.type == "names":
            return "a column's name, or a list of them"
        text = "a whole number" if self.type == "integer" else "a number"
        bounds = {"at least": self.at_least, "above": self.above, "at most": self.at_most, "below": self.below}
        if limits := [f"{word} {bound:,.10g}" for word, bound in bounds.items() if bound is not None]:
            text += " " + " and ".join(limits)
        if self.many:
            text += ", or a list of them"
        return text

    @property
    def shown_default(self) -> str:
        if self.default is None:
            return "required" if self.required else "not set"
        if isinstance(self.default, bool):
            return str(self.default).lower()
        if isinstance(self.default, float):
            return f"{self.default:g}"
        return str(self.default)

    def check(self, name: str, value: Any) -> Any:
        """Return `value` in its standard form, or raise `InputError`."""
        if self.type == "choice":
            return self._choice(name, value)
        if self.type == "matrix":
            return self._matrix(name, value)
        if self.type == "boolean":
            return self._boolean(name, value)
        if self.type == "names":
            return self._names(name, value)
        return self._numbers(name, value)

    def _refusal(self, name: str, value: Any) -> InputError:
        return InputError(f"{name} must be {self.expects}, not {value!r}.")

    def _choice(self, name: str, value: Any) -> str:
        if not isinstance(value, str) or value not in self.choices:
            raise InputError(unknown(f"value of {name}", value, self.choices))
        return value

    def _boolean(self, name: str, value: Any) -> bool:
        if not isinstance(value, bool | np.bool_):
            raise self._refusal(name, value)
        return bool(value)

    def _names(self, name: str, value: Any) -> list[str]:
        names = [value] if isinstance(value, str) else value
        if not isinstance(names, list | tuple) or not all(isinstance(item, str) for item in names):
            raise self._refusal(name, value)
        return list(dict.fromkeys(names))

    def _numbers(self, name: str, value: Any) -> Any:
        """One number, or several where the option allows that."""
        if isinstance(value, np.ndarray) and value.ndim == 0:
            value = value.item()
        is_sequence = isinstance(value, list | tuple | np.ndarray) and len(value) > 0
        if is_sequence and self.many:
            return [self._number(name, item) for item in value]
        if is_sequence and self.per_replicate and isinstance(value, np.ndarray) and value.ndim == 1:
            self._number(name, value.min().item())
            self._number(name, value.max().item())
            return value.astype(float)
        return self._number(name, value)

    def _number(self, name: str, value: Any) -> float:
        if not isinstance(value, Real) or isinstance(value, bool):
            raise self._refusal(name, value)
        try:
            number = float(value)
        except OverflowError:
            raise self._refusal(name, value) from None
        if not math.isfinite(number) or not self._within_bounds(number):
            raise self._refusal(name, value)
        if self.type != "integer":
            return number
        if not number.is_integer():
            raise self._refusal(name, value)
        return int(value)  # type: ignore[call-overload]

    def _within_bounds(self, number: float) -> bool:
        return (
            (self.at_least is None or number >= self.at_least)
            and (self.above is None or number > self.above)
            and (self.at_most is None or number <= self.at_most)
            and (self.below is None or number < self.below)
        )

    def _matrix(self, name: str, value: Any) -> np.ndarray:
        refusal = InputError(f"{name} must be {self.expects}.")
        try:
            matrix = np.asarray(value, dtype=float)
        except (TypeError, ValueError):
            raise refusal from None
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not np.isfinite(matrix).all():
            raise refusal
        return matrix


def choice(default: str | None, choices: tuple[str, ...], help: str) -> Option:
    return Option(default, help, "choice", choices)


def validate(declared: Mapping[str, Option], given: Mapping[str, Any], owner: str) -> dict[str, Any]:
    """Check `given` against `declared`, and fill in the defaults. None means "not given"."""
    for name in given:
        if name not in declared:
            raise InputError(unknown(f"option of {owner}", name, declared))
    settings = {}
    for name, option in declared.items():
        if given.get(name) is not None:
            settings[name] = option.check(name, given[name])
        elif option.required:
            raise InputError(f"{owner} needs {name}, {option.expects}. {option.help}")
        else:
            settings[name] = option.default
    return settings
