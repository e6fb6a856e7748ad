"""`stressfit methods`"""

import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from pipeline.cli.shared import print_table

if TYPE_CHECKING:
    from pipeline.core.options import Option
    from pipeline.estimators.declaration import Method


def methods(name: Annotated[str | None, Argument(help="Show this method's options and citation.")] = None) -> None:
    """List the methods, or describe one."""
    from pipeline.estimators import registry

    if name is None:
        _list(registry.methods())
    else:
        _describe(registry.lookup(name))


def _list(declared: Mapping[str, "Method"]) -> None:
    rows = []
    for method in declared.values():
        role = "yardstick" if method.yardstick else "core"
        rows.append([method.name, method.topic.replace("_", " "), role, method.summary])
    print_table(["method", "topic", "role", "what it does"], rows)
    sys.stdout.flush()
    print(
        "\nMost estimators also take se (sandwich, bootstrap or profile intervals), impute and censored. "
        "`stressfit methods NAME` lists a method's options.",
        file=sys.stderr,
    )


def _describe(method: "Method") -> None:
    from pipeline.analysis.options import options_for
    from pipeline.core.roles import ROLES

    print(f"{method.name}: {method.summary}\n{method.cite}")
    for kind, columns in (("Needs", method.needs), ("Can use", method.uses)):
        if flags := [f"--{column}" for column in columns if column in ROLES]:
            print(f"{kind}: {', '.join(flags)}")
    _print_options("option", method.options)
    _print_options("option of the analysis", options_for(method))


def _print_options(title: str, options: Mapping[str, "Option"]) -> None:
    if not options:
        return
    print()
    rows = [[name, option.shown_default, f"{option.help} Takes {option.expects}."] for name, option in options.items()]
    print_table([title, "default", "meaning"], rows)
