"""Copies a finished report into reports/, and removes what an earlier config left there."""

import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from pipeline.core.errors import InputError
from pipeline.report.tasks import PublishTask
from pipeline.storage.files import atomic, read_json, remove, write_json
from pipeline.storage.paths import CURRENT, REPORTS, VERDICTS

MANIFEST = REPORTS / ".published.json"
"""Lists what was published, so that the user's own files in reports/ are left alone."""


def run(task: PublishTask) -> None:
    built, stamp = Path(task.report), Path(task.stamp)
    sources = _sources(task)
    current, earlier = [str(path) for path in sources], []
    with suppress(InputError):  # nothing has been published yet
        earlier = read_json(MANIFEST)["files"]

    remove(stamp.parent)
    write_json(MANIFEST, {"files": sorted({*earlier, *current})})
    for target, source in sources.items():
        with atomic(target) as scratch:
            shutil.copyfile(source, scratch)
    _withdraw(set(earlier) - set(current))
    write_json(MANIFEST, {"files": current})
    write_json(CURRENT, {"summaries": task.summaries, "report": task.report})
    write_json(stamp, {})
    for old in built.parent.glob("report-*"):
        if old != built:
            remove(old)


def _sources(task: PublishTask) -> dict[Path, Path]:
    """Where each published file comes from. The page is last, so that a failure leaves the old one."""
    built, sources = Path(task.report), {}
    for name, folder in task.figures.items():
        for path in sorted(Path(folder).iterdir()):
            if path.suffix in (".png", ".pdf", ".svg"):
                sources[REPORTS / "figures" / f"{name}-{path.name}"] = path
    for path in (*sorted(built.glob("tables/**/*.*")), built / VERDICTS, built / "report.html"):
        sources[REPORTS / path.relative_to(built)] = path
    return sources


def _withdraw(stale: Iterable[str]) -> None:
    for path in map(Path, stale):
        if path.resolve().is_relative_to(REPORTS.resolve()):
            path.unlink(missing_ok=True)
    for folder in (*REPORTS.glob("figures/*/"), *REPORTS.glob("tables/*/")):
        with suppress(OSError):  # unless it still holds something
            folder.rmdir()
