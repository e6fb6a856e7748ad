"""`stressfit advise`"""

import os
import subprocess
import sys
import textwrap
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from pipeline.cli import shared as flags
from pipeline.cli.init import starter_files, write_files
from pipeline.config.yaml_file import to_yaml
from pipeline.core.errors import MESSAGE_MARK, InputError, unknown

MARK = "# Written by `stressfit advise`, which replaces this file while this line is here.\n"


def advise(
    file: flags.File,
    formula: flags.Formula,
    method: flags.Methods = None,
    family: Annotated[
        str | None,
        Option(
            metavar="NAME", help="outliers, missing, censoring, logistic or lack_of_fit. Default: judged from the data."
        ),
    ] = None,
    event: flags.Event = None,
    trials: flags.Trials = None,
    weights: flags.Weights = None,
    groups: flags.Groups = None,
    prevalence: flags.Prevalence = None,
    settings: flags.Settings = None,
    replications: Annotated[int, Option(min=2, help="Simulated data sets.")] = 1000,
    seed: Annotated[int, Option(min=0)] = 2026,
    cores: Annotated[int, Option(min=1)] = min(os.cpu_count() or 1, 8),
    output: Annotated[Path, Option("--output", "-o", help="The folder of the study and its report.")] = Path(
        "stressfit-advice"
    ),
    sheet: flags.Sheet = None,
    encoding: flags.Encoding = None,
    delimiter: flags.Delimiter = None,
    decimal: flags.Decimal = None,
    header_row: flags.HeaderRow = None,
    last_row: flags.LastRow = None,
    missing: flags.Missing = None,
) -> None:
    """Simulate data like these, and say which method to trust on them."""
    from pipeline.advice.mimic import RECIPES
    from pipeline.advice.survey import family_of_data, family_of_methods
    from pipeline.api.single import prepare
    from pipeline.cli.choosing import applicable, share_out
    from pipeline.estimators.own_method import find_method
    from pipeline.formulas.design import Design
    from pipeline.tables.reading import Reading

    if family is not None and family not in RECIPES:
        raise InputError(unknown("family", family, RECIPES))
    named = [find_method(name) for name in method or []]
    options = flags.method_options(settings, prevalence)
    roles = {"event": event, "trials": trials, "weights": weights, "groups": groups}
    reading = Reading(sheet, encoding, delimiter, decimal, header_row, last_row, [*(missing or [])])
    design = Design(formula, file, roles, reading)
    family = family or (family_of_methods(named, design) if named else family_of_data(design))
    chosen, skipped = (share_out(named, options), list[str]()) if named else applicable(design, family, options)
    for declared, own in chosen:
        prepare(design, declared, own)
    for reason in skipped:
        print(f"{MESSAGE_MARK}warning: Not run: {reason}", file=sys.stderr)

    entries = [{"method": m.name} | {k: v for k, v in own.items() if k != "prevalence"} for m, own in chosen]
    given = {**roles, **vars(reading), "prevalence": options.get("prevalence")}
    analysis = {"title": file.name, "file": str(file.resolve()), "formula": formula, "mimic": True, "family": family}
    analysis |= {name: value for name, value in given.items() if value} | {"methods": entries}
    print(f"Simulating {replications:,} data sets like {file} ({family.replace('_', ' ')}) …", file=sys.stderr)
    _run(output, {"seed": seed, "replications": replications, "analyses": {"data": analysis}}, cores)
    _tell(output)


def _run(folder: Path, config: dict[str, Any], cores: int) -> None:
    path = folder / "config" / "config.yaml"
    ours = path.exists() and path.read_bytes().startswith(MARK.encode())
    if not ours and (path.exists() or (folder / "Snakefile").exists()):
        raise InputError(f"{folder} holds a project of your own. Choose another folder with --output.")
    files = {name: source.read_bytes() for name, source in starter_files().items() if not (folder / name).exists()}
    files["config/config.yaml"] = (MARK + to_yaml(config)).encode()
    write_files(folder, {name: content for name, content in files.items() if not name.startswith("data/")})
    # The user's own methods are in the folder that the command was typed in.
    own = any(":" in entry["method"] for entry in config["analyses"]["data"]["methods"])
    search = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), str(Path.cwd()) * own]))
    run = subprocess.run(
        [sys.executable, "-P", "-m", "snakemake", "--cores", str(cores)],
        cwd=folder,
        env=os.environ | ({"PYTHONPATH": search} if search else {}),
        capture_output=True,
        text=True,
    )
    if run.returncode:
        said = [line.removeprefix(MESSAGE_MARK) for line in run.stderr.splitlines() if line.startswith(MESSAGE_MARK)]
        raise InputError(" ".join(said) or f"The run in {folder} failed:\n{run.stderr[-2000:]}")


def _tell(folder: Path) -> None:
    from pipeline.storage.files import read_json
    from pipeline.storage.paths import CURRENT, REPORTS, VERDICTS

    study = read_json(folder / read_json(folder / CURRENT)["report"] / VERDICTS)["studies"]["data_mimic"]
    for text in (*study["verdict"], f"Assumed: {study['assumed']}"):
        print(textwrap.fill(text, 100, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False))
    print(f"\nYour estimates beside this verdict, with figures: {folder / REPORTS / 'report.html'}")
