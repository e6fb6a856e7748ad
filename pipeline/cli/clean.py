"""`stressfit clean`"""

import shutil
import sys
from collections import defaultdict
from pathlib import Path
from typing import Annotated

from typer import Option

from pipeline.cli import shared as flags
from pipeline.cli.plan import load_project
from pipeline.core.errors import MESSAGE_MARK, InputError


def clean(
    configfile: flags.ConfigFile = None,
    directory: flags.Directory = Path(),
    overrides: flags.Overrides = None,
    delete: Annotated[bool, Option("--delete", "--yes", help="Remove them. Without this, nothing changes.")] = False,
) -> None:
    """List the stored results that the config no longer uses, with their size; --delete removes them."""
    from pipeline.planning.forecast import in_bytes
    from pipeline.planning.unused import size, unused
    from pipeline.storage.paths import CURRENT

    project = load_project(directory, configfile, overrides, thorough=True)
    sizes = {path: size(path) for path in unused(project)}
    if not sizes:
        print(f"{project.document.path} uses everything that is stored.")
        return

    by_owner: dict[Path, list[Path]] = defaultdict(list)
    for path in sizes:
        by_owner[Path(*path.parts[:3])].append(path)
    for owner, paths in by_owner.items():
        print(f"{owner}: {in_bytes(sum(sizes[path] for path in paths))}")
        for path in paths:
            if path != owner:
                print(f"  {path.relative_to(owner)}")
    total = in_bytes(sum(sizes.values()))
    if delete:
        _remove(list(sizes), with_last_report=not Path(project.published_path).exists())
        print(f"\nRemoved {total} that {project.document.path} no longer uses.")
        return
    print(f"\n{project.document.path} no longer uses these {total}. To remove them, repeat the command with --delete.")
    if CURRENT.exists() and not Path(project.published_path).exists():
        print(
            f"{MESSAGE_MARK}warning: The last report was made with other settings or code, and its results may be "
            "among these. If you ran it with --configfile or --config, give the same here.",
            file=sys.stderr,
        )


def _remove(paths: list[Path], with_last_report: bool) -> None:
    """reports/ stays as it is; but once the results behind it are gone, nothing may point to them."""
    from pipeline.planning.lock import holding_directory
    from pipeline.storage.paths import CURRENT, RESULTS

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
