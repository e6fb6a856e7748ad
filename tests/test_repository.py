"""The manual matches the code, and imports point one way."""

import ast
import re
import runpy
import subprocess
import sys

import pytest

from pipeline.config import models as config
from tests.support import ROOT

PAGES = [*ROOT.glob("*.md"), *(page for folder in ("docs", "config", "data") for page in (ROOT / folder).rglob("*.md"))]
LAYERS = [
    {"core", "errors", "bundle"},
    {"numerics", "expressions"},
    {"estimators", "tables"},
    {"inference", "imputation", "formulas"},
    {"analysis"},
    {"simulation"},
    {"evaluation"},
    {"storage"},
    {"diagnosis", "config"},
    {"api"},
    {"advice"},
    {"planning", "report"},
    {"steps", "cli"},
]


def test_generated_tables_and_the_schema_are_current():
    for path, text in runpy.run_path(str(ROOT / "docs/update.py"))["updated"]().items():
        assert path.read_text(encoding="utf-8") == text, f"{path.name} is out of date: run `make docs`"


@pytest.mark.parametrize("section", [config.Config, config.Study, config.Analysis, config.Precision, config.Report])
def test_every_config_key_is_documented(section):
    text = (ROOT / "config/README.md").read_text(encoding="utf-8")
    assert [key for key in section.model_fields if not re.search(rf"`(\w+\.)?{key}`", text)] == []


def test_links_lead_somewhere_and_examples_are_the_tested_files():
    for page in PAGES:
        for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / link).exists(), f"{page.name}: {link}"
    for example in (ROOT / "docs/examples").glob("*.py"):
        assert example.read_text() in (ROOT / "docs/own-code.md").read_text(encoding="utf-8")


def test_imports_point_towards_the_estimators():
    layer = {name: level for level, names in enumerate(LAYERS) for name in names}
    for path in (ROOT / "pipeline").rglob("*.py"):
        home = path.relative_to(ROOT / "pipeline").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if home in layer and isinstance(node, ast.ImportFrom) and node.module.startswith("pipeline."):
                assert layer[node.module.split(".")[1]] <= layer[home], f"{path} imports {node.module}"


def test_simulation_jobs_import_no_heavy_library():
    code = (
        "import sys, pipeline.steps.generate, pipeline.steps.inject, pipeline.steps.estimate\n"
        "from pipeline.estimators.registry import methods; methods()\n"
        "print({'pandas', 'scipy', 'statsmodels', 'pydantic'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
