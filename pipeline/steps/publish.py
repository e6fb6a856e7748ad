"""Copies a finished report into reports/, and removes what an earlier config left there."""

import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

from pipeline.core.errors import InputError
from pipeline.storage.files import atomic, read_json, remove, write_json
from pipeline.storage.paths import CURRENT, REPORTS

MANIFEST = REPORTS / ".published.json"
"""Lists what was published, so that the user's own files in reports/ are left alone."""


def run(task: dict[str, Any]) -> None:
    built, stamp = Path(task["report"]), Path(task["stamp"])
    files = {
        REPORTS / "figures" / f"{name}-{path.name}": path
        for name, folder in task["figures"].items()
        for path in sorted(Path(folder).iterdir())
        if path.suffix in (".png", ".pdf", ".svg")
    }
    files |= {REPORTS / path.relative_to(built): path for path in sorted(built.glob("tables/**/*.*"))}
    files[REPORTS / "report.html"] = built / "report.html"  # last, so that a failure leaves the old page
    current, earlier = [str(path) for path in files], []
    with suppress(InputError):
        earlier = read_json(MANIFEST)["files"]

    remove(stamp.parent)
    write_json(MANIFEST, {"files": sorted({*earlier, *current})})
    for target, source in files.items():
        with atomic(target) as scratch:
            shutil.copyfile(source, scratch)
    for stale in map(Path, set(earlier) - set(current)):
        if stale.resolve().is_relative_to(REPORTS.resolve()):
            stale.unlink(missing_ok=True)
    for folder in (*REPORTS.glob("figures/*/"), *REPORTS.glob("tables/*/")):
        with suppress(OSError):  # unless it still holds something
            folder.rmdir()
    write_json(MANIFEST, {"files": current})
    write_json(CURRENT, {"summaries": task["summaries"], "report": task["report"]})
    write_json(stamp, {})
    for old in built.parent.glob("report-*"):
        if old != built:
            remove(old)
