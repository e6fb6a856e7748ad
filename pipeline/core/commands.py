"""Commands that a reader can paste into a shell. Every word is quoted, so users' text stays text."""

import json
import shlex
from collections.abc import Mapping, Sequence
from typing import Any


def as_setting(name: str, value: Any) -> list[str]:
    text = value if isinstance(value, str) else json.dumps(value)
    return ["--set", f"{name}={text}"]


def replay_command(
    study: str, replicate: int, levels: Mapping[str, Any], configfile: str | None = None, overrides: Sequence[str] = ()
) -> str:
    words = ["stressfit", "replay", study, "--replicate", str(replicate)]
    for name, level in levels.items():
        words += as_setting(name, level)
    if configfile:
        words += ["--configfile", configfile]
    for override in overrides:
        words += ["--config", override]
    return shlex.join(words)
