"""The code that a run's digests stand for. The plan writes it down, and every job holds its own code against it."""

import json
import os
from dataclasses import dataclass
from pathlib import Path

from pipeline.core.code.digests import PACKAGE, bytes_digest
from pipeline.core.code.loading import content_of
from pipeline.core.code.own_source import OwnSource, code_digest
from pipeline.core.code.reached import recorded, with_reached
from pipeline.core.errors import InputError

VARIABLE = "STRESSFIT_PLANNED_CODE"
"""The environment variable that tells a job the path of its `PlannedCode`."""


def changed_error(file: str | Path) -> InputError:
    return InputError(f"{file} has changed since this run began. Run again; what is finished is kept.")


@dataclass(frozen=True)
class PlannedFunction:
    """A function of the user's own. Files are named by their path from the working directory."""

    digest: str
    """What the paths of its results bear."""
    reached: dict[str, str]
    """The digests of the files that it is known to load by `sys.path` or `importlib`."""
    imported: dict[str, str]
    """The digests of the files that its import statements lead to. Its own module is the first."""
    warnings: list[str]

    @classmethod
    def of(cls, source: OwnSource) -> "PlannedFunction":
        digest, reached = with_reached(source.folder, source.digest)
        return cls(digest, reached, source.files, source.warnings)

    def verified(self, name: str, folder: Path) -> dict[str, str]:
        """Read its files again, and refuse any that is not as planned. Gives the digest of each whole file."""
        found = {}
        if self.imported:
            source = OwnSource(name, Path(os.path.normpath(folder / next(iter(self.imported)))), folder)
            now = source.files
            for file, planned in self.imported.items():
                if now.get(file) != planned:
                    raise changed_error(file)
            found = {file: whole for file, whole in source.whole_files.items() if file in self.imported}
        for file, planned in (*self.reached.items(), *recorded(folder, self.digest)):
            if code_digest(folder / file, content_of(folder / file)) != planned:
                raise changed_error(file)
            found[file] = planned
        return found


@dataclass(frozen=True)
class PlannedCode:
    package: dict[str, str]
    """The digest of each of stressfit's files, by its path in the package."""
    functions: dict[str, PlannedFunction]
    """By `module:function`."""

    @classmethod
    def of_this_run(cls) -> "PlannedCode | None":
        """None outside a run, and on a machine that was not given the run's environment."""
        path = Path(os.environ.get(VARIABLE, ""))
        if not path.is_file():
            return None
        content = json.loads(path.read_bytes())
        return cls(content["package"], {name: PlannedFunction(**item) for name, item in content["functions"].items()})

    def package_file(self, file: str) -> bytes:
        """Its content, which must be the planned one."""
        content = content_of(PACKAGE / file)
        if content is None or bytes_digest(content) != self.package.get(file):
            raise changed_error(PACKAGE / file)
        return content

    def verify(self, folder: Path) -> None:
        """Refuse any file that is not as planned."""
        for name, function in self.functions.items():
            function.verified(name, folder)
        for file in self.package:
            self.package_file(file)
