"""Atomic writing, and the errors of reading."""

import glob
import json
import os
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pipeline.core.errors import InputError
from pipeline.storage.clock import FILE_TRAFFIC

FORMAT = 1
"""The version of every stored file. A reader takes this one and all before it."""


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Give a scratch path that becomes `path`, a file or a folder, only when the block ends well."""
    scratch = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        for leftover in path.parent.glob(f".{glob.escape(path.name)}.*.partial"):  # of a run that was killed
            remove(leftover)
        yield scratch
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
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        # A folder is one job's output, and is made again only as a whole.
        target = path.parent if path.parent.name.startswith(("summary-", "figures-", "report-")) else path
        raise InputError(f"{path} is damaged ({error}). Delete {target} and run again.") from error


def check_format(path: Path, header: dict[str, Any]) -> dict[str, Any]:
    if header["format_version"] > FORMAT:
        raise InputError(f"{path} was written by a later stressfit (format {header['format_version']}). Upgrade.")
    return header


def versioned(content: dict[str, Any]) -> str:
    return json.dumps({"format_version": FORMAT, **content})


def write_json(path: Path, content: dict[str, Any]) -> None:
    with atomic(path) as scratch:
        scratch.write_text(versioned(content), encoding="utf-8")


def read_json(path: Path) -> dict[str, Any]:
    with reading(path):
        return check_format(path, json.loads(path.read_text(encoding="utf-8")))
