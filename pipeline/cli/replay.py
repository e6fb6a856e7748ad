"""`stressfit replay`"""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pipeline.cli import shared as flags
from pipeline.cli.plan import load_project


def replay(
    study: Annotated[str, Argument(help="Its name in the config.")],
    replicate: Annotated[int, Option(metavar="I", help="Its number, from 0.")],
    settings: Annotated[
        list[str] | None, Option("--set", metavar="FACTOR=LEVEL", help="One for each varied factor.")
    ] = None,
    method: Annotated[
        list[str] | None, Option("--method", "-m", metavar="LABEL", help="Print only this method's command.")
    ] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", help="Write the data here, and the commands to standard output.")
    ] = None,
    configfile: flags.ConfigFile = None,
    directory: flags.Directory = Path(),
    overrides: flags.Overrides = None,
) -> None:
    """Write one replicate's damaged data as CSV, and print the commands that give its stored estimates.

    Without --output the data go to standard output and to results/replay/, and the commands to standard error.
    For a method with before_damage, the undamaged data are written beside them.
    """
    from pipeline.planning.replay import Replay
    from pipeline.storage.files import atomic

    here = Path.cwd()
    project = load_project(directory, configfile, overrides, thorough=False)
    found = Replay.of(project, study, replicate, flags.assignments(settings))
    file = output or directory / found.default_path
    undamaged_file = file.with_stem(f"{file.stem}-undamaged")
    entries, tables, commands = found.entries(method or []), {file: found.csv()}, []
    for entry in entries:
        if entry.analysis.before_damage:
            tables[undamaged_file] = found.csv(undamaged=True)
        commands.append(found.command(entry, undamaged_file if entry.analysis.before_damage else file))
    for path, text in tables.items():
        with atomic(here / path) as scratch:
            scratch.write_text(text, encoding="utf-8")
    if not output:
        print(tables[file], end="", flush=True)
    print(*commands, sep="\n", file=sys.stdout if output else sys.stderr)
