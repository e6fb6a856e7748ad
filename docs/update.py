"""Rewrites the manual's tables of methods and options from their declarations: `make docs`.

A table stands between `<!-- table: NAME -->` and `<!-- end -->`.
"""

import re
import runpy
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from pipeline.analysis.options import ANALYSIS_OPTIONS
from pipeline.config.schema import config_schema
from pipeline.core.options import Option
from pipeline.estimators.registry import methods
from pipeline.simulation.defects.registry import DEFECTS
from pipeline.simulation.generators.registry import MODELS

ROOT = Path(__file__).parents[1]


def _table(columns: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (columns, ["---"] * len(columns), *rows))


def _options(owners: Mapping[str, Mapping[str, Option]]) -> str:
    shared: dict[tuple[str, ...], list[str]] = {}
    for owner, options in owners.items():
        for name, option in options.items():
            shared.setdefault((f"`{name}`", option.shown_default, option.expects, option.help), []).append(owner)
    rows = [
        (name, "all" if len(having) == len(owners) else ", ".join(having), *rest)
        for (name, *rest), having in shared.items()
    ]
    return _table(["key", "for", "default", "takes", "meaning"], rows)


def _content(name: str) -> str:
    kind, _, topic = name.partition(" ")
    if kind == "models":
        return _options({key: model.options for key, model in MODELS.items()})
    if kind == "defects":
        return _options({key: defect.options for key, defect in DEFECTS.items()})
    if kind == "stages":
        stages = ((f"`{key}`", o.shown_default, o.expects, o.help) for key, o in ANALYSIS_OPTIONS.items())
        return _table(["key", "default", "takes", "meaning"], stages)
    members = [method for method in methods().values() if method.topic == topic]
    if kind == "options":
        return _options({method.name: method.options for method in members})
    rows = ([f"`{m.name}` (yardstick)" if m.yardstick else f"`{m.name}`", m.summary, m.cite] for m in members)
    return _table(["method", "what it does", "source"], rows)


def updated() -> dict[Path, str]:
    """What each file should hold."""
    files = {ROOT / "workflow/schemas/config.schema.json": config_schema()}
    files[ROOT / "docs/api.md"] = runpy.run_path(str(ROOT / "docs/api_reference.py"))["reference"]()
    for path in (ROOT / "config/README.md", *ROOT.glob("docs/methods/*.md")):
        files[path] = re.sub(
            r"(<!-- table: (.*?) -->\n).*?(<!-- end -->)",
            lambda match: match[1] + _content(match[2]) + match[3],
            path.read_text(encoding="utf-8"),
            flags=re.DOTALL,
        )
    return files


if __name__ == "__main__":
    for file, text in updated().items():
        file.write_text(text, encoding="utf-8")
