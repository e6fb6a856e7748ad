"""The methods of a study or an analysis, as the config lists them."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pipeline.analysis.chain import Analysis
from pipeline.config.hypotheses import TRUE_WHEN, read_true_when
from pipeline.config.models import MethodEntry
from pipeline.core.code.digests import digest, source_digest
from pipeline.core.errors import InputError
from pipeline.core.mistakes import Mistakes
from pipeline.core.own_code import is_own, own_source_digest
from pipeline.estimators.declaration import Method
from pipeline.estimators.own_method import find_method, receives
from pipeline.evaluation.outline import ListedMethod
from pipeline.evaluation.recording import wanted_truths
from pipeline.storage.tasks import EstimateTask


@dataclass(frozen=True)
class Entry:
    analysis: Analysis
    label: str
    options: dict[str, Any]
    """As given, without defaults."""
    alpha: float
    position: int
    """In the config's list."""
    true_when: str | None = None
    """For a test, the condition under which its null hypothesis is true."""

    @property
    def method(self) -> Method:
        return self.analysis.method

    @property
    def name(self) -> str:
        return self.method.name

    @cached_property
    def source(self) -> str:
        if self.method.own:
            return own_source_digest(self.name)
        return source_digest(self.method.function.__module__)

    @property
    def task(self) -> EstimateTask:
        """Limits that are t × SE follow from the stored numbers, so another alpha refits only the others."""
        return EstimateTask(self.name, self.options, self.alpha if self.analysis.has_own_limits else None)

    @cached_property
    def stem(self) -> str:
        """Names its files. The label is no part of it, so a new label refits nothing."""
        fits = digest(self.name, self.options, self.task.alpha, self.source, source_digest("pipeline.steps.estimate"))
        return f"{re.sub('[^A-Za-z0-9_]', '_', self.name)[:60]}-{fits}"

    @property
    def shared_draws(self) -> int | None:
        """The number of calibration draws that all of its replicates share."""
        option = self.method.shared_draws
        return None if option is None else self.options.get(option, self.method.options[option].default)

    def listed(self, provided: Collection[str]) -> ListedMethod:
        """`provided` names the true values that the study has."""
        truths = wanted_truths(self.analysis, provided)
        if "weights" in provided and "weights" in self.method.reads:
            truths.insert(0, "weights")
        kind, before_damage = self.method.kind, self.analysis.before_damage
        return ListedMethod(self.name, self.label, self.options, self.stem, kind, truths, before_damage, self.true_when)


def read_entries(listed: Sequence[MethodEntry], alpha: float, mistakes: Mistakes, in_study: bool = True) -> list[Entry]:
    """Those that can be read. `mistakes` is seen from the list."""
    entries: list[Entry] = []
    for position, item in enumerate(listed):
        with mistakes.at(position).catching():
            options = {name: value for name, value in (item.model_extra or {}).items() if value is not None}
            true_when = None
            if TRUE_WHEN in options and not (is_own(item.method) and receives(item.method, TRUE_WHEN)):
                given, method = options.pop(TRUE_WHEN), find_method(item.method)
                with mistakes.at(position, TRUE_WHEN).catching():
                    true_when = read_true_when(given, method, in_study)
            analysis = Analysis.of(item.method, options)
            entry = Entry(analysis, item.label or analysis.label, options, alpha, position, true_when)
            if any(entry.label == earlier.label for earlier in entries):
                raise InputError(f"{entry.label!r} is listed twice. Remove one, or give it its own `label`.")
            entries.append(entry)
    return entries
