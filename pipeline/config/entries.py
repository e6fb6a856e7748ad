"""The methods of a study or an analysis, as the config lists them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pipeline.config.models import MethodEntry, at
from pipeline.config.yaml_file import Document, Place
from pipeline.core.digests import digest, source_digest
from pipeline.core.errors import InputError
from pipeline.core.own_code import own_source_digest
from pipeline.estimators.declaration import Method
from pipeline.estimators.own_method import find_method
from pipeline.evaluation.records import wanted_truths


@dataclass(frozen=True)
class Entry:
    name: str
    label: str
    options: dict[str, Any]
    """As given, without defaults."""

    @property
    def method(self) -> Method:
        return find_method(self.name)

    @cached_property
    def source(self) -> str:
        if self.method.family == "own":
            return own_source_digest(self.name)
        return source_digest(self.method.function.__module__)

    @cached_property
    def stem(self) -> str:
        """Names its files. The label is no part of it, so a new label refits nothing."""
        fits = digest(self.name, self.options, self.source, source_digest("pipeline.steps.estimate"))
        return f"{re.sub('[^A-Za-z0-9_]', '_', self.name)[:60]}-{fits}"

    def option(self, name: str) -> Any:
        return self.options.get(name, self.method.options[name].default)

    def to_json(self) -> dict[str, Any]:
        truths = [name for name in (*self.method.needs, *self.method.uses) if name == "weights"]
        truths += wanted_truths(self.method, self.options)
        return {
            "name": self.name,
            "label": self.label,
            "options": self.options,
            "stem": self.stem,
            "kind": self.method.kind,
            "truths": truths,
        }


def entries_of(listed: Sequence[MethodEntry], document: Document, place: Place) -> list[Entry]:
    entries: list[Entry] = []
    for i, item in enumerate(listed):
        with at(document, *place, "methods", i):
            method = find_method(item.method)
            options = {name: value for name, value in (item.model_extra or {}).items() if value is not None}
            entry = Entry(item.method, item.label or item.method, options)
            if any(entry.label == earlier.label for earlier in entries):
                raise InputError(f"{entry.label!r} is listed twice. Remove one, or give it its own `label`.")
        if method.family != "own":
            for name, value in options.items():
                with at(document, *place, "methods", i, name):
                    method.check_option(name, value)
        entries.append(entry)
    return entries
