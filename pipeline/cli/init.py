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


def starter_files() -> dict[str, Path]:
    """A project's files, and where each comes from."""
    own = {"Snakefile": "Snakefile", "config/config.yaml": "config.yaml", ".gitignore": "gitignore"}
    return {name: STARTER / source for name, source in own.items()} | {name: ROOT / name for name in COPIED}


def write_files(directory: Path, files: dict[str, bytes]) -> None:
    from pipeline.storage.files import atomic

    for name, content in files.items():
        with atomic(directory / name) as scratch:
            scratch.write_bytes(content)


def init(directory: Annotated[Path, Argument(help="A folder, new or not. No file in it is overwritten.")]) -> None:
    """Start a small project in which `snakemake --cores N` works."""
    files = {name: source.read_bytes() for name, source in starter_files().items()}
    taken = [
        name
        for name, content in files.items()
        if (directory / name).exists() and (directory / name).read_bytes() != content
    ]
    if taken := [name for name in taken if name != ".gitignore"]:
        raise InputError(
            f"{directory} already has its own {', '.join(taken)}. Nothing was written; choose another folder."
        )
    write_files(directory, {name: content for name, content in files.items() if not (directory / name).exists()})
    print(f"Edit {directory / 'config/config.yaml'}, then:\n  cd {shlex.quote(str(directory))}\n  snakemake --cores 2")
