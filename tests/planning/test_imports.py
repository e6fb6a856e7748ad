"""The imports that a digest follows are found by parsing, however they are spelt."""

import ast
import re

import pytest

from pipeline.core.code import digests
from pipeline.core.code.imports import imported_names, parse_imports
from pipeline.core.code.own_source import OwnSource
from pipeline.planning.analysis import DIAGNOSING_METHODS


@pytest.fixture
def package_with(monkeypatch):
    """Gives the files behind `pipeline.a.start` in a small package in which that module has this source."""

    def files(source):
        others = ["__init__.py", "a/__init__.py", "a/near.py", "b/__init__.py", "b/far.py"]
        sources = dict.fromkeys(others, b"") | {"a/start.py": source.encode()}
        monkeypatch.setattr(digests, "package_sources", lambda: sources)
        monkeypatch.setattr(digests, "_imported_by", digests._imported_by.__wrapped__)
        return set(digests.source_files("pipeline.a.start")) - {"a/__init__.py", "a/start.py"}

    return files


@pytest.mark.parametrize(
    "source",
    [
        "from pipeline.b.far import f",
        "import pipeline.b.far",
        "import os, pipeline.b.far as far",
        "from ..b import far",
        "from ..b.far import *",
        "from  pipeline.b  import \\\n    far",
        "x = 1; from pipeline.b import far",
        "from pipeline.b import (  # (a remark)\n    far,\n\n)",
        "def f():\n    x = 1\n\n    try:\n        from pipeline.b import far\n\n    finally:\n        pass",
        "match 1:\n    case 1:\n        import pipeline.b.far",
        "if TYPE_CHECKING:\n    from . import near\nelse:\n    import pipeline.b.far",
        'import pipeline.b.far\n"""\nfrom pipeline.a import near\n\n"""',
    ],
)
def test_every_spelling_of_an_import_leads_to_the_module_and_its_package(package_with, source):
    assert package_with(source) == {"b/__init__.py", "b/far.py"}


def test_parsing_the_start_of_a_file_finds_what_parsing_all_of_it_does():
    for file, source in digests.package_sources().items():
        if file.endswith(".py"):
            assert imported_names(parse_imports(source), "a.b") == imported_names(ast.parse(source), "a.b"), file


def test_the_methods_that_the_diagnosis_calls_by_name_are_all_listed():
    sources = [digests.package_sources()[file] for file in digests.source_files("pipeline.steps.analyse")]
    called = {name for source in sources for name in re.findall(r'\bestimate\("(\w+)"', source.decode())}
    assert called == set(DIAGNOSING_METHODS)


@pytest.mark.parametrize(
    ("source", "follows_the_methods"),
    [
        ("import pipeline\n@pipeline.batched\ndef f(x, y): return x.fit()", False),
        ("from pipeline import batched\ndef f(x, y): pass", False),
        ("import pipeline as p\ndef f(x, y): return p.fit_batch('lad', x, y)", True),
        ("from pipeline import fit\ndef f(x, y): return fit(x)", True),
    ],
)
def test_a_users_function_depends_on_the_methods_if_it_can_call_them(
    tmp_path, monkeypatch, source, follows_the_methods
):
    def digest():
        digests.source_digest.cache_clear()
        return OwnSource("mine:f", tmp_path / "mine.py", tmp_path).digest

    (tmp_path / "mine.py").write_text(source)
    file = "estimators/robust/lad.py"
    with monkeypatch.context() as patch:
        patch.setitem(digests.package_sources(), file, digests.package_sources()[file] + b"EDITED = 1")
        edited = digest()
    assert (digest() != edited) == follows_the_methods
