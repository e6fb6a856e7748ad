"""`stressfit plan`"""

import os
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from pipeline.cli import shared as flags
from pipeline.core.errors import MESSAGE_MARK

if TYPE_CHECKING:
    from pipeline.planning.project import Project


def load_project(directory: Path, configfile: Path | None, overrides: list[str] | None, thorough: bool) -> "Project":
    """As with Snakemake, the config's path is taken before the directory changes."""
    from pipeline.planning.project import Project, is_stressfit_config

    path = configfile and configfile.resolve()
    os.chdir(directory)
    path = path or next(filter(is_stressfit_config, _named_in_snakefile()), None)
    return Project.load(path, flags.assignments(overrides, "--config"), thorough)


def _named_in_snakefile() -> list[Path]:
    """The paths of its `configfile:` lines, where they are written out."""
    snakefiles = [file for file in (Path("Snakefile"), Path("workflow/Snakefile")) if file.is_file()]
    if not snakefiles:
        return []
    text = snakefiles[0].read_text(encoding="utf-8", errors="replace")
    return [Path(name) for name in re.findall(r"""^configfile:\s*["']([^"']+)["']""", text, re.MULTILINE)]


def _time(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:,.1f} h"


def plan(
    configfile: flags.ConfigFile = None,
    directory: flags.Directory = Path(),
    overrides: flags.Overrides = None,
    cores: Annotated[int, Option(min=1, help="For the estimate of the time.")] = os.cpu_count() or 1,
) -> None:
    """Check the config, and print what a run would cost. During a run it shows what is left."""
    from pipeline.planning.forecast import Work, forecast, in_bytes, lack_of_disk

    project = load_project(directory, configfile, overrides, thorough=True)
    parts = forecast(project)
    total = sum(parts.values(), Work())
    rows = [
        [
            name,
            *(f"{count:,}" for count in (work.scenarios, work.fits, work.fits_left, work.jobs)),
            in_bytes(work.disk),
            _time(work.seconds),
        ]
        for name, work in (*parts.items(), ("(total)", total))
    ]
    flags.print_table(["", "scenarios", "fits", "fits to do", "jobs to do", "disk", "core time"], rows, numeric_from=1)
    machine = "1 core" if cores == 1 else f"{cores} cores"
    print(f"\nRough time on {machine}: {_time(total.seconds / cores)}.")
    for name, study in project.studies.items():
        if study.settings.precision and not Path(study.pilot_path).exists():
            most = study.settings.precision.cap * len(study.cells) * len(study.entries)
            print(f"{name}: only the pilot is counted. At the cap there would be {most:,} fits.")
    for warning in filter(None, [*project.warnings, lack_of_disk(project)]):
        print(f"{MESSAGE_MARK}warning: {warning}", file=sys.stderr)
