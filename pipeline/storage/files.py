"""Atomic writing, and the errors of reading."""

import glob
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from pipeline.core.code import job_code
from pipeline.core.errors import InputError
from pipeline.storage.clock import FILE_TRAFFIC

FORMAT = 3
"""The version of every stored file. A reader takes this one and all before it."""
Stored = TypeVar("Stored")


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Give a scratch path that becomes `path`, a file or a folder, only when the block ends well.

    In a job, all code must also have been the planned one.
    """
    scratch = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        for leftover in path.parent.glob(f".{glob.escape(path.name)}.*.partial"):  # of a run that was killed
            remove(leftover)
        yield scratch
        job_code.confirm()
        for file in scratch.rglob("*") if scratch.is_dir() else [scratch]:
            if file.is_file():
                with FILE_TRAFFIC.running(), file.open("rb") as written:
                    os.fsync(written.fileno())
        if scratch.is_dir():
            remove(path)
        scratch.replace(path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}. Mend that and run again.") from error
    finally:
        remove(scratch)


def remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    elif path.exists():
        path.unlink(missing_ok=True)


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn any failure to read `path` into the advice to delete it."""
    try:
        with FILE_TRAFFIC.running():
            yield
    except InputError:
        raise
    except MemoryError:
        raise
    except Exception as error:  # the readers of zip, Parquet and JSON raise all sorts on damaged bytes
        # A folder is one job's output, and is made again only as a whole.
        target = path.parent if path.parent.name.startswith(("summary-", "figures-", "report-")) else path
        reason = " ".join(str(error).split())[:200]
        raise InputError(f"{path} is damaged ({reason}). Delete {target} and run again.") from error


def check_format(path: Path, header: dict[str, Any]) -> dict[str, Any]:
    if header["format_version"] > FORMAT:
        raise InputError(f"{path} was written by a later stressfit (format {header['format_version']}). Upgrade.")
    return header


def as_json(content: object) -> Any:
    """Dataclasses as dicts, and NumPy's numbers as Python's."""
    return msgspec.to_builtins(content, enc_hook=lambda value: value.tolist())


def versioned(content: object) -> str:
    """A dataclass or a dict as JSON, with the format's version."""
    return json.dumps({"format_version": FORMAT, **as_json(content)})


def write_json(path: Path, content: object) -> None:
    with atomic(path) as scratch:
        scratch.write_text(versioned(content), encoding="utf-8")


def read_json(path: Path) -> dict[str, Any]:
    with reading(path):
        return check_format(path, json.loads(path.read_text(encoding="utf-8")))


def read_typed(path: Path, kind: type[Stored]) -> Stored:
    """A dataclass that `write_json` stored."""
    with reading(path):
        return msgspec.convert(read_json(path), kind)
