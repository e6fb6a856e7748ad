"""The `stressfit` command. Each subcommand imports what it needs when it runs, so that `--help` is quick."""

import sys

import typer

from pipeline import __version__
from pipeline.cli.advise import advise
from pipeline.cli.clean import clean
from pipeline.cli.fit import fit
from pipeline.cli.init import init
from pipeline.cli.methods import methods
from pipeline.cli.plan import plan
from pipeline.cli.replay import replay
from pipeline.core.errors import MESSAGE_MARK, InputError
from pipeline.core.printing import print_in_any_encoding

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (fit, advise, methods, init, plan, replay, clean):
    app.command()(command)


def _version(asked: bool) -> None:
    if asked:
        print(f"stressfit {__version__}")
        raise typer.Exit


@app.callback()
def _about(version: bool = typer.Option(False, "--version", callback=_version, help="Print the version.")) -> None:
    """Which regression method should I trust when my data are imperfect?"""


def main() -> None:
    print_in_any_encoding()
    try:
        app(prog_name="stressfit")
    except InputError as error:
        print(f"{MESSAGE_MARK}{error}", file=sys.stderr)
        sys.exit(2)
