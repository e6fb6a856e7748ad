"""Digests of settings, files and source code. They go into paths, so a stale result has another name."""

import hashlib
import json
from functools import cache
from pathlib import Path
from typing import Any

from pipeline.core.code.imports import imported_names, parse_imports, with_packages

PACKAGE = Path(__file__).parents[2]
PAGE, TEMPLATES = "report/page.py", "report/templates/"


def digest(*values: Any) -> str:
    """Sixteen hex digits for JSON-like values; the order of keys does not matter."""
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:16]


def bytes_digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


@cache
def package_sources() -> dict[str, bytes]:
    """The package's modules and templates, by their path in it. They are read once, so that all digests agree."""
    paths = [*PACKAGE.rglob("*.py"), *PACKAGE.glob(f"{TEMPLATES}*")]
    return {path.relative_to(PACKAGE).as_posix(): path.read_bytes() for path in paths if path.is_file()}


@cache
def source_digest(*modules: str) -> str:
    """Of these modules of the package, of every module of it that they import, and of the page's templates."""
    return digest([bytes_digest(package_sources()[file]) for file in source_files(*modules)])


def source_files(*modules: str) -> list[str]:
    found: set[str] = set()
    waiting = _files_of([name for module in modules for name in with_packages(module)])
    while waiting:
        if (file := waiting.pop()) not in found:
            found.add(file)
            waiting += _imported_by(file)
    if PAGE in found:
        found.update(file for file in package_sources() if file.startswith(TEMPLATES))
    return sorted(found)


@cache
def _imported_by(file: str) -> list[str]:
    package = ".".join(["pipeline", *file.split("/")[:-1]])
    return _files_of(imported_names(parse_imports(package_sources()[file]), package))


def _files_of(names: list[str]) -> list[str]:
    """Without `pipeline/__init__.py`. It computes nothing, and a new version number alone must not refit everything."""
    stems = [name.removeprefix("pipeline.").replace(".", "/") for name in names if name.startswith("pipeline.")]
    return [file for stem in stems for file in (f"{stem}/__init__.py", f"{stem}.py") if file in package_sources()]
