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
from pipeline.estimators.declaration import OWN_R_CODE
from pipeline.estimators.registry import methods
from pipeline.evaluation.crosscheck.comparison import CHECKS
from pipeline.simulation.defects.registry import DEFECTS
from pipeline.simulation.generators.registry import MODELS

ROOT = Path(__file__).parents[1]
PAGES_WITH_TABLES = (ROOT / "docs/checks.md", ROOT / "docs/standard-errors.md")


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


def _checks() -> str:
    alike: dict[tuple[str, str], list[str]] = {}
    for method in methods().values():
        refit = CHECKS[method.checks.crosscheck].against if method.checks.crosscheck else ""
        alike.setdefault((", ".join(method.checked_against), refit), []).append(f"`{method.name}`")
    rows = [(", ".join(names), *sources) for sources, names in sorted(alike.items(), key=lambda item: item[0])]
    everything = list(methods().values())
    only_own = sum(method.checked_against == (OWN_R_CODE,) for method in everything)
    refitted = sum(method.checks.crosscheck is not None for method in everything)
    counts = (
        f"Of the {len(everything)} methods, {len(everything) - only_own} meet values from an R package, and {only_own} "
        f"only this project's R code. statsmodels refits {refitted}."
    )
    return f"{counts}\n\n" + _table(["methods", "reference values", "refitted by statsmodels"], rows)


def _standard_errors() -> str:
    alike: dict[tuple[str, ...], list[str]] = {}
    for method in methods().values():
        if method.kind == "estimator":
            alike.setdefault(method.standard_errors, []).append(f"`{method.name}`")
    return _table(["methods", "`se`"], ((", ".join(names), ", ".join(kinds)) for kinds, names in alike.items()))


def _content(name: str) -> str:
    kind, _, topic = name.partition(" ")
    if kind == "checks":
        return _checks()
    if kind == "errors":
        return _standard_errors()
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
    for path in (ROOT / "config/README.md", *ROOT.glob("docs/methods/*.md"), *PAGES_WITH_TABLES):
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
