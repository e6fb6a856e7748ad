"""The settings that say how an ambiguous file is to be read."""

import json
import re
import shlex
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

from pipeline.core.errors import InputError

Code: TypeAlias = str | float
Codes: TypeAlias = Code | Collection[Code] | Mapping[str, Code | Collection[Code]] | None
"""A code for every column, the text "age=99" for one column, several of either, or a mapping such as {"age": [99]}."""
_LISTS = ("missing", "not_missing", "codes")


@dataclass(frozen=True, init=False)
class Reading:
    """Each attribute is a keyword of `pipeline.fit`, a flag of the command line, and a key of an analysis.

    `pipeline.read_table` documents them. Codes are kept as flat lists, so that `vars(reading)` is plain JSON.

    >>> Reading(missing={"age": [98, 99]}).missing
    ['age=98', 'age=99']
    """

    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    last_row: int | None = None
    missing: list[Code] = field(default_factory=list)
    not_missing: list[Code] = field(default_factory=list)
    codes: list[str] = field(default_factory=list)

    def __init__(
        self,
        sheet: str | None = None,
        encoding: str | None = None,
        delimiter: str | None = None,
        decimal: str | None = None,
        header_row: int | None = None,
        last_row: int | None = None,
        missing: Codes = None,
        not_missing: Codes = None,
        codes: str | Collection[str] | None = None,
    ) -> None:
        if delimiter in ("tab", "\\t"):
            delimiter = "\t"
        if delimiter is not None and not (isinstance(delimiter, str) and len(delimiter) == 1):
            raise InputError(f"delimiter must be one character or 'tab', not {delimiter!r}.")
        if delimiter in ('"', "\n", "\r"):
            raise InputError(f"delimiter cannot be {delimiter!r}. Give the character between cells, such as ';'.")
        if decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {decimal!r}.")
        if not isinstance(encoding, str | None):
            raise InputError(f"encoding must be a name such as 'utf-8', not {encoding!r}.")
        for name, row in (("header_row", header_row), ("last_row", last_row)):
            if row is not None and not (isinstance(row, int) and row >= 1):
                raise InputError(f"{name} must be a row number from 1, not {row!r}.")
        vars(self).update(
            sheet=None if sheet is None else str(sheet),
            encoding=encoding,
            delimiter=delimiter,
            decimal=decimal,
            header_row=header_row,
            last_row=last_row,
            missing=_flatten(missing),
            not_missing=_flatten(not_missing),
            codes=[str(name) for name in _flatten(codes)],
        )

    def for_other_file(self) -> "Reading":
        """The settings that say what cells mean, without those that describe the layout of one file."""
        return Reading(decimal=self.decimal, missing=self.missing, not_missing=self.not_missing, codes=self.codes)


def _flatten(codes: object) -> list[Code]:
    if codes is None:
        return []
    if isinstance(codes, Mapping):
        return [f"{column}={code}" for column, own in codes.items() for code in _flatten(own)]
    if isinstance(codes, str | int | float):
        return [codes]
    if isinstance(codes, Iterable):
        return [code for item in codes for code in _flatten(item)]
    return [str(codes)]  # a NumPy scalar, for example


def flag(name: str, placeholder: str = "") -> str:
    """How a message names a setting whose value only the user knows.

    >>> flag("header_row", "N")
    '--header-row N (header_row in Python and in the config)'
    """
    return f"--{name.replace('_', '-')} {placeholder}".strip() + f" ({name} in Python and in the config)"


def flag_with(name: str, *values: str | int) -> str:
    """A setting with its values, ready to be pasted into a shell, a call or a config.

    >>> flag_with("last_row", 13)
    '--last-row 13 (last_row=13 in Python, last_row: 13 in the config)'
    >>> print(flag_with("missing", "age=?"))
    --missing 'age=?' (missing=["age=?"] in Python, missing: ["age=?"] in the config)
    """
    flags = " ".join(f"--{name.replace('_', '-')} {_for_shell(str(value))}" for value in values)
    literal = json.dumps(values if name in _LISTS else values[0], ensure_ascii=False)  # both Python and YAML
    return f"{flags} ({name}={literal} in Python, {name}: {literal} in the config)"


def _for_shell(value: str) -> str:
    """Double quotes are easier to read around a value with single ones, where a shell leaves the rest alone."""
    if "'" in value and not re.search(r'["$`\\!]', value):
        return f'"{value}"'
    return shlex.quote(value)


def for_command_line(message: str) -> str:
    """A message without the words of the other interfaces.

    >>> for_command_line(f"Use {flag_with('last_row', 13)} or {flag('sheet', 'NAME')}.")
    'Use --last-row 13 or --sheet NAME.'
    """
    return re.sub(r" \((\w+)(?: in Python and|=(.+?) in Python, \1: \2) in the config\)", "", message)
