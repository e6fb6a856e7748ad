"""Makes Python run exactly the source that was read and checked.

Python accepts cached bytecode if the source has the same size and the same time in whole seconds, so it can miss a
quick edit. It also reads a file when it pleases, which may be after another edit.
"""

import marshal
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib.machinery import SourceFileLoader
from importlib.util import MAGIC_NUMBER, cache_from_source, source_hash
from pathlib import Path
from types import CodeType

from pipeline.core.code.digests import PACKAGE

STANDARD_LIBRARY = Path(os.__file__).parent
CHECKED_BY_HASH = (0b11).to_bytes(4, "little")
"""The flags of bytecode that is valid for one content of its source (PEP 552)."""

Reader = Callable[[Path], bytes | None]


def content_of(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except OSError:
        return None


def is_library(path: Path) -> bool:
    """Whether it is a part of Python or of an installed package."""
    return "site-packages" in path.parts or "dist-packages" in path.parts or path.is_relative_to(STANDARD_LIBRARY)


def is_users(path: Path) -> bool:
    return not is_library(path) and not path.is_relative_to(PACKAGE)


def load_through(read: Reader) -> None:
    """From now on, a module's source is what `read` gives for its path. For None, it is loaded in the usual way.

    This holds for `import`, `importlib.import_module` and `importlib.util.spec_from_file_location` alike.
    """
    usual = SourceFileLoader.get_code

    def get_code(loader: SourceFileLoader, name: str) -> CodeType | None:
        source = read(Path(loader.path).absolute())
        if source is None:
            return usual(loader, name)
        if Path(loader.path).is_relative_to(PACKAGE):
            return _cached_code(loader, source)
        return loader.source_to_code(source, loader.path)

    SourceFileLoader.get_code = get_code  # type: ignore[method-assign, assignment]


@contextmanager
def without_users_bytecode() -> Iterator[None]:
    """While this lasts, the user's modules are compiled from their source. In a job they always are."""
    usual = SourceFileLoader.get_code
    if usual.__module__ == __name__:  # `load_through` is in force already
        yield
        return
    load_through(lambda path: content_of(path) if is_users(path) else None)
    try:
        yield
    finally:
        SourceFileLoader.get_code = usual  # type: ignore[method-assign]


def _cached_code(loader: SourceFileLoader, source: bytes) -> CodeType:
    """Compiling the package takes longer than many a job, so its bytecode is kept, with a hash of the source."""
    file, header = cache_from_source(loader.path), MAGIC_NUMBER + CHECKED_BY_HASH + source_hash(source)
    with suppress(OSError, EOFError, ValueError):  # there is none, or it is damaged
        stored = loader.get_data(file)
        if stored.startswith(header):
            code = marshal.loads(stored[len(header) :])
            if code.co_filename == loader.path:
                return code
    code = loader.source_to_code(source, loader.path)
    if not sys.dont_write_bytecode:
        loader.set_data(file, header + marshal.dumps(code))
    return code
