"""Keeps a job to the code that was planned. A file is checked as it is loaded, and the very bytes that passed are run.

A refusal is an exception, which the user's function may catch, or which may pass for a failed fit. So it is also
remembered, and `confirm` raises it again before the job stores anything.
"""

import inspect
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import FrameType

from pipeline.core.code.digests import PACKAGE
from pipeline.core.code.loading import content_of, is_users, load_through
from pipeline.core.code.own_source import MISSING, code_digest, files_for, relative
from pipeline.core.code.planned_code import PlannedCode, changed_error
from pipeline.core.code.reached import record, recorded
from pipeline.core.errors import InputError


class Watch:
    def __init__(self, planned: PlannedCode) -> None:
        self.planned, self.folder = planned, Path.cwd()
        self.refusal: InputError | None = None
        self.began = time.time()
        self.functions: list[str] = []
        """Those of the user's that this job has loaded."""
        self.expected: dict[str, str] = {}
        """The digests of their files."""
        self.followed: set[str] = set()
        """The files that their digests hold, or that are on record for them."""
        self.modules_seen: set[str] = set()
        self.loaded_before = [path for path in _files_of(list(sys.modules)) if path.is_relative_to(PACKAGE)]

    def begin_job(self) -> None:
        """A forked job inherits the server's watch, but not what the server was refused."""
        self.refusal, self.began = None, time.time()
        for path in self.loaded_before:
            self.read(path)

    def add_function(self, name: str) -> None:
        """One that is not in the plan is called by one that is, and counts among the files which that reaches."""
        if name in self.functions or name not in self.planned.functions:
            return
        if not self.functions:
            self.modules_seen = set(sys.modules)
        function = self.planned.functions[name]
        with self._remembering():
            for file, found in function.verified(name, self.folder).items():
                self._compare(file, found)
        self.functions.append(name)
        self.followed.update(function.imported)

    def read(self, path: Path) -> bytes | None:
        """The source that is to be run; None for a library's, which is not watched."""
        with self._remembering():
            if path.is_relative_to(PACKAGE):
                return self.planned.package_file(path.relative_to(PACKAGE).as_posix())
            if not self.functions or not (is_users(path) or relative(path, self.folder) in self.expected):
                return None
            content = content_of(path)
            self._follow(path, content)
            return content

    def find_spec(self, name: str, folders: Sequence[str] | None, target: object = None) -> None:
        """Python asks this last, when it cannot find a module. Its file may have gone, or may be written later."""
        importer = next((Path(frame.f_code.co_filename) for frame in _callers() if _is_importer(frame)), PACKAGE)
        asked_by_user = bool(self.functions) and is_users(importer)
        leaf = name.rpartition(".")[2]
        with self._remembering():
            for path in (path for folder in folders or sys.path for path in files_for(leaf, Path(folder).absolute())):
                if path.is_relative_to(PACKAGE) and path.relative_to(PACKAGE).as_posix() in self.planned.package:
                    raise changed_error(path)
                is_wanted = asked_by_user and is_users(path) and not path.exists()
                if is_wanted or relative(path, self.folder) in self.expected:
                    self._follow(path, None)

    def confirm(self) -> None:
        if self.refusal is not None:
            raise self.refusal
        if not self.functions:
            return
        # Compiled modules and those in zip files do not pass through `read`.
        new = sys.modules.keys() - self.modules_seen
        self.modules_seen |= new
        for path in _files_of(sorted(new)):
            if is_users(path) and relative(path, self.folder) not in self.followed:
                file = next((place for place in (path, *path.parents) if place.is_file()), None)
                if file is not None:
                    self.read(file)

    def _follow(self, path: Path, content: bytes | None) -> None:
        file, found = relative(path, self.folder), code_digest(path, content)
        if file not in self.expected and self._is_scratch(path, found):
            return
        self._compare(file, found)
        if file in self.followed:
            return
        function_digest = self.planned.functions[self._running_function()].digest
        earlier = {digest for name, digest in recorded(self.folder, function_digest) if name == file}
        if earlier - {found}:
            raise changed_error(file)
        if not earlier:
            record(self.folder, function_digest, file, found)
        self.followed.add(file)

    def _compare(self, file: str, found: str) -> None:
        if self.expected.setdefault(file, found) != found:
            raise changed_error(file)

    def _is_scratch(self, path: Path, found: str) -> bool:
        """Whether the job itself has written it among the temporary files, as libraries that generate code do."""
        if found == MISSING or path.is_relative_to(self.folder) or not path.is_relative_to(tempfile.gettempdir()):
            return False
        return path.stat().st_mtime > self.began

    def _running_function(self) -> str:
        """Any of the job's functions would do, since its result bears all their digests. The right one saves reruns."""
        running = {frame.f_code.co_name for frame in _callers() if is_users(Path(frame.f_code.co_filename))}
        return next((name for name in self.functions if name.partition(":")[2] in running), self.functions[-1])

    @contextmanager
    def _remembering(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.refusal = self.refusal or error
            raise


def _files_of(modules: Sequence[str]) -> list[Path]:
    files = (inspect.getattr_static(sys.modules.get(name), "__file__", None) for name in modules)
    return [Path(file) for file in files if isinstance(file, str)]


def _callers() -> Iterator[FrameType]:
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        yield frame


def _is_importer(frame: FrameType) -> bool:
    """Whether it is neither this module's nor a part of Python's machinery of importing."""
    module = str(frame.f_globals.get("__name__"))
    return module != __name__ and "importlib" not in module


_watch: Watch | None = None


def watch() -> None:
    """From now on, hold all code that this process loads against the plan of the run, if it is part of one."""
    global _watch
    if _watch is None and (planned := PlannedCode.of_this_run()):
        _watch = Watch(planned)
        load_through(_watch.read)
        sys.meta_path.append(_watch)


@contextmanager
def keeping_to_the_plan() -> Iterator[None]:
    """Around a job. A refusal takes the place of whatever error it has led to."""
    if _watch is not None:
        _watch.begin_job()
    try:
        yield
    finally:
        confirm()


def add_function(name: str) -> None:
    """Check the files of the user's `module:function`, before it is imported."""
    if _watch is not None:
        _watch.add_function(name)


def confirm() -> None:
    """Raise `InputError` if this job has met any code but the planned one."""
    if _watch is not None:
        _watch.confirm()


def package_text(file: str) -> str:
    """A file of the package that is not imported, such as a template."""
    content = _watch.read(PACKAGE / file) if _watch is not None else None
    return (content or (PACKAGE / file).read_bytes()).decode()
