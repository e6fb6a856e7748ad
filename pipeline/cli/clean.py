"""`stressfit clean`"""

from itertools import groupby
from pathlib import Path
from typing import Annotated

from typer import Option

from pipeline.cli import shared as flags
from pipeline.cli.plan import load_project


def clean(
    configfile: flags.ConfigFile = None,
    directory: flags.Directory = Path(),
    overrides: flags.Overrides = None,
    delete: Annotated[bool, Option("--delete", "--yes", help="Remove them. Without this, nothing changes.")] = False,
) -> None:
    """List the stored results that the config no longer uses, with their size; --delete removes them."""
    from pipeline.planning.forecast import in_bytes
    from pipeline.planning.unused import remove_stored, size, unused
    from pipeline.storage.paths import CURRENT

    project = load_project(directory, configfile, overrides, thorough=True)
    sizes = {path: size(path) for path in unused(project)}
    if not sizes:
        print(f"{project.document.path} uses everything that is stored.")
        return

    for owner, group in groupby(sizes, key=lambda path: Path(*path.parts[:3])):
        paths = list(group)
        print(f"{owner}: {in_bytes(sum(sizes[path] for path in paths))}")
        for path in paths:
            if path != owner:
                print(f"  {path.relative_to(owner)}")
    total = in_bytes(sum(sizes.values()))
    if delete:
        remove_stored(list(sizes), with_last_report=not Path(project.published_path).exists())
        print(f"\nRemoved {total} that {project.document.path} no longer uses.")
        return
    print(f"\n{project.document.path} no longer uses these {total}. To remove them, repeat the command with --delete.")
    if CURRENT.exists() and not Path(project.published_path).exists():
        flags.warn(
            "The last report was made with other settings or code, and its results may be among these. "
            "If you ran it with --configfile or --config, give the same here."
        )
