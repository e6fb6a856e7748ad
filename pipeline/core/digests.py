"""Digests of settings, files and source code. They go into paths, so a stale result has another name."""

import hashlib
import json
import re
from functools import cache
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^\s*from pipeline((?:\.\w+)*) import (\([^)]*\)|.*)", re.MULTILINE)


def digest(*values: Any) -> str:
    """Sixteen hex digits for JSON-like values; the order of keys does not matter."""
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:16]


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


@cache
def source_digest(*modules: str) -> str:
    """Of these modules of the package, of every module of it that they import, and of the page's templates."""
    found: set[Path] = set()
    waiting = [PACKAGE.joinpath(*module.split(".")[1:]).with_suffix(".py") for module in modules]
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            waiting += _imported_by(path)
    found.update(
        template for path in list(found) if path.name == "page.py" for template in path.parent.glob("templates/*")
    )
    return digest([file_digest(path) for path in sorted(found)])


@cache
def _imported_by(path: Path) -> list[Path]:
    candidates = []
    for dotted, names in _IMPORT.findall(path.read_text(encoding="utf-8")):
        home = PACKAGE.joinpath(*dotted.split("."))
        candidates += [home / f"{name}.py" for name in re.findall(r"\w+", names)]
        candidates += [home.with_suffix(".py")] if dotted else []
    return [candidate for candidate in candidates if candidate.is_file()]
