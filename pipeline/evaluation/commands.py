"""Commands that a reader can paste into a shell. Every word is quoted, so users' text stays text."""

import json
import shlex
from collections.abc import Mapping, Sequence
from typing import Any


def as_setting(name: str, value: Any) -> list[str]:
    return ["--set", f"{name}={value if isinstance(value, str) else json.dumps(value)}"]


def replay_command(
    study: str, replicate: int, levels: Mapping[str, Any], configfile: str | None = None, overrides: Sequence[str] = ()
) -> str:
    settings = [word for name, level in levels.items() for word in as_setting(name, level)]
    config = ["--configfile", configfile] if configfile else []
    config += [word for override in overrides for word in ("--config", override)]
    return shlex.join(["stressfit", "replay", study, "--replicate", str(replicate), *settings, *config])
