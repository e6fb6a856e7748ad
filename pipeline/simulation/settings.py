"""The settings of generators and defects, some of which take an expression or a distribution."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal

from pipeline.core.errors import InputError
from pipeline.core.options import Option

Settings = Mapping[str, Any]
"""One section of a study as the config has it, such as `generate`, with the defaults filled in."""
Form = Literal["expression", "distribution", "covariates", "parameters", "matrix", "flag", "name", "path"]
_FORMS: dict[Form, tuple[type, str]] = {
    "expression": (str, "an expression"),
    "distribution": (Mapping, "a distribution"),
    "covariates": (Mapping, "names, each with a distribution or an expression"),
    "parameters": (Mapping, "names, each with a number"),
    "matrix": (list, "a matrix"),
    "flag": (bool, "true or false"),
    "name": (str, "a name"),
    "path": (str, "the path of a file"),
}


@dataclass(frozen=True)
class Setting(Option):
    """An option that takes further `forms`. Their contents are checked where they are read."""

    forms: tuple[Form, ...] = ()
    plain: bool = True
    """Whether it also takes a plain number or choice, as any option does."""

    @property
    def expects(self) -> str:
        choices = [_FORMS[form][1] for form in self.forms]
        if self.plain:
            choices.insert(0, super().expects)
        return "; or ".join(choices)

    def is_expression(self, value: Any) -> bool:
        """Whether this value of it is an expression, or a distribution that may hold some."""
        forms = [form for form in self.forms if form in ("expression", "distribution", "covariates")]
        return any(isinstance(value, _FORMS[form][0]) for form in forms)

    def check(self, name: str, value: Any) -> Any:
        if any(isinstance(value, _FORMS[form][0]) for form in self.forms):
            return in_standard_form(value)
        if not self.plain:
            raise InputError(f"{name} must be {self.expects}, not {value!r}.")
        return super().check(name, value)


def in_standard_form(value: Any) -> Any:
    """With every key as text and every number as a float, so that 2 and 2.0 name the same random stream."""
    if isinstance(value, Mapping):
        return {str(key): in_standard_form(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [in_standard_form(item) for item in value]
    if isinstance(value, Real) and not isinstance(value, bool):
        return float(value)
    return value


def with_defaults(settings: Settings, options: Mapping[str, Option]) -> Settings:
    """Stored settings lack the options that were added after they were stored."""
    return {name: option.default for name, option in options.items()} | dict(settings)
