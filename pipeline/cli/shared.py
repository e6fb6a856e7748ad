"""The flags that several subcommands take, and how they print."""

import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text
from typer import Argument, Option

from pipeline.config.yaml_file import parse_value
from pipeline.core.errors import MESSAGE_MARK, InputError
from pipeline.tables.reading import for_command_line


def _column(help: str) -> Any:
    return Option(metavar="COLUMN", help=help)


File = Annotated[Path, Argument(help="A CSV or other text file, a workbook, or an SPSS, Stata, SAS or Parquet file.")]
Formula = Annotated[str, Argument(help='Such as "y ~ x1 + log(x2)".')]
Methods = Annotated[
    list[str] | None, Option("--method", "-m", metavar="NAME", help="Repeat for several. Default: those that apply.")
]
Event = Annotated[
    str | None,
    _column('1 where the response was observed, 0 where it is censored; or an expression such as "status == 2".'),
]
Censored = Annotated[
    str | None,
    Option(
        metavar="SIDE", help="right (the default) or left. Without --event, cells such as <0.1 are the censored ones."
    ),
]
Trials = Annotated[str | None, _column("Trials per row, when the response counts events.")]
Weights = Annotated[str | None, _column("Inverse variances, for wls and gls.")]
Groups = Annotated[str | None, _column("Groups of near replicates, for the tests of fit.")]
Prevalence = Annotated[float | None, Option(metavar="P", help="The population's event rate.")]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="OPTION=VALUE", help="For each method that has this option, such as se=hc3 or impute=pmm."),
]
Sheet = Annotated[str | None, Option(metavar="NAME", help="The sheet of a workbook.")]
Encoding = Annotated[str | None, Option(metavar="NAME", help="Such as cp1252 or cp874.")]
Delimiter = Annotated[str | None, Option(metavar="CHAR", help="One character, or 'tab'.")]
Decimal = Annotated[str | None, Option(metavar="MARK", help="The decimal mark: '.' or ','.")]
HeaderRow = Annotated[int | None, Option(metavar="N", help="The row with the column names, from 1.")]
LastRow = Annotated[int | None, Option(metavar="N", help="The last row of data.")]
Missing = Annotated[
    list[str] | None, Option(metavar="CODE", help="A further code for a missing value: -999, or age=99 for one column.")
]
NotMissing = Annotated[
    list[str] | None, Option(metavar="CODE", help="A spelling such as NA, or a declared code, to keep as a value.")
]
Codes = Annotated[list[str] | None, _column("Take this column's codes in place of its value labels.")]
ConfigFile = Annotated[Path | None, Option("--configfile", help="Default: config/config.yaml.")]
Overrides = Annotated[list[str] | None, Option("--config", metavar="KEY=VALUE", help="As for snakemake.")]
Directory = Annotated[Path, Option("--directory", "-d", exists=True, file_okay=False, help="The working directory.")]


def assignments(texts: Sequence[str] | None, flag: str = "--set") -> dict[str, Any]:
    values = {}
    for text in texts or []:
        name, equals, value = text.partition("=")
        if not equals or not value.strip():
            raise InputError(f"{flag} takes NAME=VALUE, not {text!r}.")
        values[name.strip()] = parse_value(value)
    return values


def method_options(
    settings: Sequence[str] | None, prevalence: float | None, censored: str | None = None
) -> dict[str, Any]:
    """The options of `--set`, and those that have a flag of their own."""
    options = assignments(settings)
    auxiliary = []
    for text in settings or []:  # several columns may be given one by one, or with commas between them
        value = assignments([text]).get("auxiliary")
        if isinstance(value, list):
            auxiliary += value
        elif value is not None:
            auxiliary += [name.strip() for name in text.partition("=")[2].split(",")]
    if len(auxiliary) > 1:
        options["auxiliary"] = auxiliary
    for name, value in (("prevalence", prevalence), ("censored", censored)):
        if value is not None:
            options[name] = value
    return options


def in_flags(message: str) -> str:
    """A message in the words of the command line.

    >>> in_flags("Use se: model or impute: norm.boot.")
    'Use --set se=model or --set impute=norm.boot.'
    """
    return re.sub(r"\b(se|impute): (?=[a-z])", r"--set \1=", for_command_line(message))


def warn(message: str) -> None:
    print(f"{MESSAGE_MARK}warning: {in_flags(message)}", file=sys.stderr)


def print_table(columns: Sequence[str], rows: Iterable[Sequence[str]], numeric_from: int | None = None) -> None:
    """Users' text is never read as markup, and numbers are never cut to fit."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for j, column in enumerate(columns):
        numeric = numeric_from is not None and j >= numeric_from
        table.add_column(Text(column), justify="right" if numeric else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row))
    wraps = numeric_from is None and sys.stdout.isatty()
    Console(width=None if wraps else 10_000, highlight=False).print(table, crop=False)
