"""The stored results and logs that a config no longer uses. results/code/ stays: it tells stale results from sound."""

import shutil
from collections.abc import Iterator
from pathlib import Path

from pipeline.core.errors import InputError
from pipeline.planning.lock import holding_directory
from pipeline.planning.project import Project
from pipeline.planning.study import StudyPlan
from pipeline.storage.paths import CURRENT, LEDGER, RESULTS, shard_folder

LOGS = Path("logs")


def unused(project: Project) -> list[Path]:
    """Files, and folders of which nothing is used. Only the places that the workflow itself fills are searched."""
    used = {Path(project.report_path), Path(project.published_path)}
    for study in project.studies.values():
        used.update(_used_by(study))
    for name, analysis in project.analyses.items():
        used.update([Path(analysis.fits_path), Path(analysis.figures_path), LOGS / "analyses" / name])
    on_the_way = {parent for path in used for parent in path.parents}

    def search(folder: Path) -> Iterator[Path]:
        for path in sorted(folder.glob("*")):
            if path in on_the_way:
                yield from search(path)
            elif path not in used:
                yield path

    found = [path for path in sorted(RESULTS.glob("report-" + "[0-9a-f]" * 16)) if path not in used]
    for folder in (RESULTS / "studies", RESULTS / "analyses", LOGS / "studies", LOGS / "analyses"):
        found += search(folder)
    return found


def _used_by(study: StudyPlan) -> Iterator[Path]:
    logs = LOGS / "studies" / study.name
    yield from map(Path, [study.summary_path, study.figures_path, *study.inputs])
    yield from logs.glob("*.log")
    shards = list(study.shards())
    if study.settings.precision:
        yield Path(study.pilot_path)
        if not Path(study.pilot_path).exists():  # until it has decided, any stored shard may yet be wanted
            shards += study._stored
    for shard in shards:
        folder = shard_folder(study.name, shard.name)
        yield from (folder / name for name in (LEDGER, "clean.npz", "damaged.npz"))
        yield from map(Path, [*study.results_of([shard]), study.discard_path(shard)])
        yield logs / shard.name


def size(path: Path) -> int:
    """Bytes of a file, or of all that a folder holds. A link counts as itself."""
    if path.is_dir() and not path.is_symlink():
        return sum(size(inner) for inner in path.iterdir())
    return path.lstat().st_size


def remove_stored(paths: list[Path], with_last_report: bool) -> None:
    """reports/ stays as it is; but once the results behind it are gone, nothing may point to them."""
    with holding_directory():
        try:
            if with_last_report:
                CURRENT.unlink(missing_ok=True)
                paths = [*RESULTS.glob("published"), *paths]
            for path in paths:
                if path.is_dir() and not path.is_symlink():
                    shutil.rmtree(path)
                else:
                    path.unlink()
        except OSError as error:
            raise InputError(f"Cannot remove {error.filename}: {error.strerror}. Mend that and run again.") from error
