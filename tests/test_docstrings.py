"""The examples in the package's docstrings run, and the public functions describe every parameter."""

import doctest
import inspect
import re
from importlib import import_module
from pathlib import Path

import pytest

import pipeline

PACKAGE = Path(pipeline.__file__).parent
WITH_EXAMPLES = [
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(PACKAGE.rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_the_examples_run(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = doctest.testmod(import_module(module), optionflags=doctest.NORMALIZE_WHITESPACE)
    assert result.attempted
    assert not result.failed


@pytest.mark.parametrize("name", [name for name in pipeline.__all__ if name.islower()])
def test_a_public_function_describes_every_parameter_and_has_an_example(name):
    function = getattr(pipeline, name)
    docstring = inspect.getdoc(function)
    section = docstring.partition("Parameters\n----------\n")[2].partition("\n---")[0]
    heads = re.findall(r"^\**(\w[\w, ]*?)(?: : .*)?$", section, flags=re.MULTILINE)
    described = {parameter for head in heads for parameter in head.split(", ")}
    assert set(inspect.signature(function).parameters) <= described
    assert ">>> " in docstring
