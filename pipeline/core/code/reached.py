"""The record of the files that a user's function has loaded, although no import statement leads to them.

They are reached by `sys.path` or `importlib`, perhaps only during a fit, so the plan cannot know them beforehand. A job
records each under the function's digest before it runs it. That digest stays valid while those files are as recorded.
Once one differs, the function gets another digest, with a record of its own.
"""

import json
import os
from pathlib import Path

from pipeline.core.code.digests import digest
from pipeline.core.code.loading import content_of
from pipeline.core.code.own_source import code_digest
from pipeline.core.errors import InputError

RECORDS = Path("results/code")


def recorded(folder: Path, function_digest: str) -> list[tuple[str, str]]:
    """Each file, by its path from the working directory `folder`, with the digest that it had."""
    entries = []
    for path in sorted((folder / RECORDS / function_digest).glob("*.json")):
        try:
            file, file_digest = json.loads(path.read_bytes())
        except (OSError, ValueError, TypeError):  # no file has this digest, so the function's jobs are run again
            file, file_digest = path.name, "damaged"
        entries.append((file, file_digest))
    return entries


def record(folder: Path, function_digest: str, file: str, file_digest: str) -> None:
    """Each entry is a file of its own, since jobs on several machines may write at once."""
    path = folder / RECORDS / function_digest / f"{digest(file, file_digest)}.json"
    scratch = path.with_name(f".{os.urandom(8).hex()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with scratch.open("w", encoding="utf-8") as stream:
            json.dump([file, file_digest], stream)
            stream.flush()
            os.fsync(stream.fileno())
        scratch.replace(path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}. Mend that and run again.") from error


def with_reached(folder: Path, function_digest: str) -> tuple[str, dict[str, str]]:
    """The digest whose record agrees with the files as they are now, and the digests of the files that were read."""
    now: dict[str, str] = {}
    while True:
        changed = {}
        for file, earlier in recorded(folder, function_digest):
            if file not in now:
                now[file] = code_digest(folder / file, content_of(folder / file))
            if now[file] != earlier:
                changed[file] = now[file]
        if not changed:
            return function_digest, now
        function_digest = digest(function_digest, changed)
