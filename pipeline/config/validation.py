"""Checks the shape of a config, and words every mistake with its line."""

import copy
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from pipeline.config.models import Analysis, Config, Precision, Report, Study
from pipeline.config.yaml_file import Document, parse_value
from pipeline.core.errors import InputError, unknown
from pipeline.core.mistakes import Mistakes, Place

SECTIONS = ("studies", "analyses")
MOST_SHOWN = 30
_EXPECTED = {
    "list_type": "a list, such as [a, b]",
    "dict_type": "keys with values, such as {a: 1}",
    "model_type": "keys with values, such as {a: 1}",
    "int_type": "a whole number",
    "float_type": "a number",
    "string_type": "text (put it in quotes)",
    "bool_type": "true or false",
}


@contextmanager
def at(document: Document, *place: str | int) -> Iterator[None]:
    """Give an `InputError` raised inside its place in the config, unless it has one."""
    try:
        yield
    except InputError as error:
        raise _placed(document, place, str(error)) from None


def _placed(document: Document, place: Place, message: str) -> InputError:
    if message.startswith((f"{document.path},", f"{document.path}:")):
        return InputError(message)
    return document.error(place, message)


def raise_all(document: Document, mistakes: Mistakes) -> None:
    """Raise one `InputError` with a line for each mistake, in the order of the file, if there are any."""

    def line_number(message: str) -> int:
        found = re.match(r", line (\d+)", message.removeprefix(str(document.path)))
        return int(found[1]) if found else 0

    messages = {str(_placed(document, mistake.place, mistake.message)): None for mistake in mistakes.found}
    lines = sorted(messages, key=line_number)
    if len(lines) == 1:
        raise InputError(lines[0])
    if len(lines) > MOST_SHOWN:
        lines[MOST_SHOWN:] = [f"The other {len(lines) - MOST_SHOWN:,} are shown once these are mended."]
    if lines:
        raise InputError("\n".join([f"The config has {len(messages):,} mistakes.", *lines]))


def validate(document: Document, overrides: Mapping[str, Any], mistakes: Mistakes) -> Config:
    """The config in `document` with Snakemake's `--config` values on top.

    Whatever is a mistake is left out of it, so that the rest can still be checked.
    """
    if not isinstance(document.content, dict):
        raise document.error((), "The config must be keys with values, such as `studies:`. See config/README.md.")
    merged = copy.deepcopy(_merged(document.content, overrides))
    content = {key: value for key, value in merged.items() if value is not None}
    config, is_first_pass = None, True
    while config is None:
        try:
            config = Config.model_validate(content)
        except ValidationError as failure:
            # Later passes only find what is missing since the first removed it.
            if is_first_pass:
                _report(failure.errors(), mistakes)
            for error in failure.errors():
                _remove(content, _place_of(error), was_missing=error["type"] == "missing")
            is_first_pass = False
    if not config.studies and not config.analyses and not mistakes.found:
        mistakes.add("There is nothing to run. Add a study under `studies:`, or data under `analyses:`.")
    _check_names(config, mistakes)
    return config


def _merged(content: Any, overrides: Any) -> Any:
    if isinstance(overrides, Mapping):
        base = content if isinstance(content, dict) else {}
        return base | {key: _merged(base.get(key), value) for key, value in overrides.items()}
    if isinstance(overrides, list):
        return [_merged(None, item) for item in overrides]
    if isinstance(overrides, str) and isinstance(value := parse_value(overrides), int | float):
        return value  # a nested --config arrives as text
    return overrides


def _place_of(error: ErrorDetails) -> Place:
    """Without the names that pydantic gives to the sides of a union, and to a key itself."""
    return tuple(key for key in error["loc"] if not (isinstance(key, str) and "[" in key))


def _remove(content: dict[str, Any], place: Place, was_missing: bool) -> None:
    """Take out the key that holds the mistake. Where a required key is missing, its whole section goes."""
    depth = 3 if place[0] in SECTIONS else 1
    *outer, last = place[: depth - 1] if was_missing and len(place) == depth else place[:depth]
    holder: Any = content
    for key in outer:
        holder = holder.get(key, {})
    holder.pop(last, None)


def _report(errors: list[ErrorDetails], mistakes: Mistakes) -> None:
    # A misspelt key is also reported as a missing one, and the misspelling is the cause.
    with_unknown_keys = {_place_of(error)[:-1] for error in errors if error["type"] == "extra_forbidden"}
    reported = set()
    for error in errors:
        place = _place_of(error)
        if place in reported or (error["type"] == "missing" and place[:-1] in with_unknown_keys):
            continue
        reported.add(place)
        mistakes.at(*place).add(_explain(error, place))


def _section_at(place: Place) -> type[BaseModel]:
    if not place:
        return Config
    if len(place) == 1:
        return Report
    if len(place) == 2:
        return Study if place[0] == "studies" else Analysis
    return Precision


def _explain(error: ErrorDetails, place: Place) -> str:
    kind, key, value = error["type"], place[-1], error["input"]
    if kind == "extra_forbidden":
        return unknown("key", key, _section_at(place[:-1]).model_fields)
    if kind == "missing":
        return f"The key {key!r} is missing. Add it; config/README.md says what it takes."
    if kind == "literal_error" and isinstance(value, str):
        return unknown("value", value, re.findall(r"'(.*?)'", error["ctx"]["expected"]))
    if kind == "too_short":
        return "This is empty. Give at least one entry."
    if kind == "too_long":
        return f"There are {len(value)} entries, and the limit is {error['ctx']['max_length']}. Split the study."
    expected = _EXPECTED.get(kind, error["msg"].removeprefix("Input should be "))
    found = "empty" if value is None else repr(value)[:80]
    return f"This must be {expected}, not {found}."


def _check_names(config: Config, mistakes: Mistakes) -> None:
    for section in SECTIONS:
        seen = set()
        for name in getattr(config, section):
            if not re.fullmatch(r"\w[\w-]{0,59}", name) or name.lower() in seen:
                mistakes.at(section, name).add(
                    "A name becomes a file name: use up to 60 letters, digits, '_' and '-', unlike the others by "
                    "more than letter case. Free text goes in `title`."
                )
            seen.add(name.lower())
