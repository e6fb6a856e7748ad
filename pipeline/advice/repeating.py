"""The command, or the Python call, that repeats an analysis."""

import json
import shlex
from typing import Any

from pipeline.analysis.chain import Analysis
from pipeline.core.commands import as_setting
from pipeline.formulas.design import Design


def command_for(analysis: Analysis, design: Design, roles: dict[str, str | None], file: str | None) -> str:
    """Without a `file` it is a Python call, which calls the table `data`."""
    keywords: dict[str, Any] = {**roles, **vars(design.reading), "censored": "left" if design.side == "left" else None}
    given = {"method": analysis.method.name} | {name: value for name, value in keywords.items() if value}
    if file is None:
        arguments = [f"{name}={_literal(value)}" for name, value in {**given, **analysis.options}.items()]
        return f"pipeline.fit({_literal(design.formula)}, data, {', '.join(arguments)})"
    words = ["stressfit", "fit", file, design.formula]
    for name, values in given.items():
        for value in values if isinstance(values, list) else [values]:
            words += [f"--{name.replace('_', '-')}", str(value)]
    for name, value in analysis.options.items():
        words += ["--prevalence", str(value)] if name == "prevalence" else as_setting(name, value)
    return shlex.join(words)


def _literal(value: object) -> str:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else repr(value)
