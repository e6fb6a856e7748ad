"""The command, or the Python call, that repeats an analysis."""

import json
import shlex
from typing import Any

from pipeline.analysis.chain import Analysis
from pipeline.core.commands import as_setting
from pipeline.formulas.design import Design


def _keywords(design: Design, roles: dict[str, str | None]) -> dict[str, Any]:
    """The roles and the settings of the reader that were given."""
    keywords: dict[str, Any] = {**roles, **vars(design.reading)}
    if design.side == "left":
        keywords["censored"] = "left"
    return {name: value for name, value in keywords.items() if value}


def shell_command(file: str, design: Design, roles: dict[str, str | None], analysis: Analysis) -> str:
    words = ["stressfit", "fit", file, design.formula, "--method", analysis.method.name]
    for name, values in _keywords(design, roles).items():
        for value in values if isinstance(values, list) else [values]:
            words += [f"--{name.replace('_', '-')}", str(value)]
    for name, value in analysis.options.items():
        words += ["--prevalence", str(value)] if name == "prevalence" else as_setting(name, value)
    return shlex.join(words)


def python_call(design: Design, roles: dict[str, str | None], analysis: Analysis) -> str:
    """It calls the table `data`."""

    def literal(value: object) -> str:
        return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else repr(value)

    keywords = {"method": analysis.method.name, **_keywords(design, roles), **analysis.options}
    arguments = [literal(design.formula), "data", *(f"{name}={literal(value)}" for name, value in keywords.items())]
    return f"pipeline.fit({', '.join(arguments)})"
