"""The random numbers of a scenario.

Replicates are drawn in blocks of a fixed size. A block's stream comes from the seed, the stage, the values that
the stage uses and the block's number, and from nothing else: not the job, the study's name, the fitted formula or
what else is in the config. Scenarios that differ only in a defect therefore share their clean data.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from pipeline.core.code.digests import digest
from pipeline.core.options import Option
from pipeline.simulation.expressions import names_in
from pipeline.simulation.settings import Setting, Settings

FILES = ("truth_file", "covariates_from", "covariates_digest", "covariates_used")
"""These settings name no stream, so that moving a file or saving it again changes no draw."""


def stream(seed: int, stage: str, values: Any, block: int) -> np.random.Generator:
    return np.random.default_rng([seed, int(digest(stage, values), 16), block])


def stream_values(settings: Settings, options: Mapping[str, Option], parameters: Mapping[str, float]) -> dict[str, Any]:
    """What names the stream of one stage: its settings, and those of the `parameters` that they use.

    Defaults are left out, so that a new option changes no existing scenario.
    """
    values = {}
    for name, value in settings.items():
        is_declared = name in options
        if name in FILES or (is_declared and (name == "parameters" or value == options[name].default)):
            continue
        values[name] = value
    if used := {name: parameters[name] for name in names_in_settings(values, options) if name in parameters}:
        values["parameters"] = used
    return values


def names_in_settings(settings: Settings, options: Mapping[str, Option]) -> Iterator[str]:
    """The names in those settings that can hold expressions."""
    for name, value in settings.items():
        option = options.get(name)
        if isinstance(option, Setting) and option.is_expression(value):
            yield from names_used(value)


def names_used(setting: Any) -> Iterator[str]:
    """The names in the expressions of a setting, at any depth."""
    if isinstance(setting, str):
        yield from names_in(setting)
    elif isinstance(setting, Mapping):
        for item in setting.values():
            yield from names_used(item)
    elif isinstance(setting, list):
        for item in setting:
            yield from names_used(item)
