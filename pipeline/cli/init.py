"""`stressfit init`"""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument

from pipeline.bundle import ROOT
from pipeline.core.errors import InputError

STARTER = ROOT / "workflow" / "starter"
COPIED = (
    "profiles/default/config.yaml",
    "workflow/profiles/slurm/config.yaml",
    "workflow/schemas/config.schema.json",
    "config/README.md",
    "data/stars.csv",
)


def starter_files() -> dict[str, bytes]:
    own = {"Snakefile": "Snakefile", "config/config.yaml": "config.yaml", ".gitignore": "gitignore"}
    sources = {name: STARTER / source for name, source in own.items()} | {name: ROOT / name for name in COPIED}
    return {name: source.read_bytes() for name, source in sources.items()}


def write_files(directory: Path, files: dict[str, bytes]) -> None:
    from pipeline.storage.files import atomic

    for name, content in files.items():
        with atomic(directory / name) as scratch:
            scratch.write_bytes(content)


def init(directory: Annotated[Path, Argument(help="A folder, new or not. No file in it is overwritten.")]) -> None:
    """Start a small project in which `snakemake --cores N` works."""
    files = starter_files()
    present = [name for name in files if (directory / name).exists()]
    taken = [name for name in present if name != ".gitignore" and (directory / name).read_bytes() != files[name]]
    if taken:
        raise InputError(
            f"{directory} already has its own {', '.join(taken)}. Nothing was written; choose another folder."
        )
    write_files(directory, {name: content for name, content in files.items() if name not in present})
    print(f"Edit {directory / 'config/config.yaml'}, then:\n  cd {shlex.quote(str(directory))}\n  snakemake --cores 2")
