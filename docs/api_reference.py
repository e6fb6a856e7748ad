"""Makes docs/api.md from the signatures and the NumPy-style docstrings of the names in `pipeline.__all__`."""

import inspect
import re
import textwrap
from collections.abc import Callable
from typing import Any

import pipeline

INTRODUCTION = """# API reference

Every name here is an attribute of `pipeline`. This page is made from the docstrings by `make docs`, and its examples
run as tests; in them `np` is NumPy and `pd` is pandas."""
COLUMN_OF_NAMES = {"Parameters": "parameter", "Attributes": "attribute"}
"""The sections that become tables."""
LISTS = ("Returns", "Raises", "Warns")
"""The sections whose entries become sentences."""
LINE_LENGTH = 100


def reference() -> str:
    """The whole page: functions first, and then classes."""
    names = sorted(pipeline.__all__, key=lambda name: (inspect.isclass(getattr(pipeline, name)), name))
    contents = [
        (f"[`{name}`](#{name.lower()}{_twin(name, names)})", _summary(getattr(pipeline, name))) for name in names
    ]
    parts = [INTRODUCTION, _table(("name", "what it is"), contents)]
    for name in names:
        item = getattr(pipeline, name)
        parts += _entry(f"## `{name}`", name, item)
        if inspect.isclass(item):
            for method_name, method in vars(item).items():
                if inspect.isfunction(method) and not method_name.startswith("_"):
                    parts += _entry(f"### `{name}.{method_name}`", method_name, method)
    return "\n\n".join(parts) + "\n"


def _twin(name: str, names: list[str]) -> str:
    """What GitHub adds to the anchor of a heading that differs from an earlier one in letter case alone."""
    earlier = sum(other.lower() == name.lower() for other in names[: names.index(name)])
    return f"-{earlier}" if earlier else ""


def _summary(item: object) -> str:
    return _prose((inspect.getdoc(item) or "").partition("\n\n")[0])


def _entry(heading: str, name: str, item: Any) -> list[str]:
    parts = [heading]
    if inspect.isfunction(item):
        parts.append(f"```python\n{_signature(name, item)}\n```")
    description, *sections = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(item) or "", flags=re.MULTILINE)
    parts.append(_markdown(description))
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        parts += _section(title, body)
    return parts


def _signature(name: str, function: Callable[..., Any]) -> str:
    """Without the annotations, since the table of parameters says the same in plain words."""
    parameters = [
        parameter.replace(annotation=inspect.Parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    return textwrap.fill(f"{name}{inspect.Signature(parameters)}", LINE_LENGTH, subsequent_indent=" " * (len(name) + 1))


def _section(title: str, body: str) -> list[str]:
    if title in COLUMN_OF_NAMES:
        rows = []
        for head, meaning in _items(body):
            names, _, kind = head.partition(" : ")
            rows.append((", ".join(f"`{name}`" for name in names.split(", ")), _prose(kind), meaning))
        return [_table((COLUMN_OF_NAMES[title], "type", "meaning"), rows)]
    if title in LISTS:
        return [f"**{title}** `{head}`. {meaning}".strip() for head, meaning in _items(body)]
    if title == "Examples":
        return [_example(paragraph) for paragraph in body.strip().split("\n\n")]
    return [_markdown(body)]


def _items(body: str) -> list[tuple[str, str]]:
    """Each line at the margin, with the indented text below it."""
    items = re.findall(r"^(\S.*)((?:\n+ +.*)*)", body, flags=re.MULTILINE)
    return [(head, _prose(text)) for head, text in items]


def _example(paragraph: str) -> str:
    if not paragraph.startswith(">>>"):
        return _markdown(paragraph)
    code = re.sub(r" *(# doctest:.*)?$", "", paragraph, flags=re.MULTILINE)
    return f"```pycon\n{code}\n```"


def _markdown(text: str) -> str:
    return text.strip().replace("``", "`")


def _prose(text: str) -> str:
    """On one line."""
    return " ".join(_markdown(text).split())


def _table(columns: tuple[str, ...], rows: list[Any]) -> str:
    lines = (columns, ("---",) * len(columns), *rows)
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)
