"""`stressfit methods`"""

from typing import Annotated

from typer import Argument

from pipeline.cli.shared import print_table


def methods(name: Annotated[str | None, Argument(help="Show this method's options and citation.")] = None) -> None:
    """List the methods, or describe one."""
    from pipeline.estimators import registry

    if name is None:
        rows = [
            [m.name, m.family.replace("_", " "), "yardstick" if m.yardstick else "core", m.summary]
            for m in registry.methods().values()
        ]
        print_table(["method", "family", "role", "what it does"], rows)
        return
    method = registry.lookup(name)
    print(f"{method.name}: {method.summary}\n{method.cite}")
    for kind, columns in (("Needs", method.needs), ("Can use", method.uses)):
        if flags := [f"--{column}" for column in columns if column != "variables"]:
            print(f"{kind}: {', '.join(flags)}")
    if method.options:
        print()
        rows = [
            [key, option.shown_default, f"{option.help} Takes {option.expects}."]
            for key, option in method.options.items()
        ]
        print_table(["option", "default", "meaning"], rows)
