"""Reads YAML as its author means it, and remembers the line of every key."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from pipeline.core.errors import InputError

Place = tuple[str | int, ...]


class _Loader(yaml.SafeLoader):
    """YAML 1.2's scalars: `1e-3` is a number, and `no`, `on`, `010` and `1:30` are not booleans, octals or times."""


_Loader.yaml_implicit_resolvers = {
    first: [(tag, pattern) for tag, pattern in resolvers if tag.endswith((":null", ":merge"))]
    for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
}
_Loader.add_implicit_resolver("tag:yaml.org,2002:bool", re.compile(r"^(true|True|TRUE|false|False|FALSE)$"), "tTfF")
_Loader.add_implicit_resolver("tag:yaml.org,2002:int", re.compile(r"^[-+]?\d[\d_]*$"), "-+0123456789")
_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"), "-+.0123456789"
)
_Loader.add_constructor("tag:yaml.org,2002:int", lambda loader, node: int(node.value.replace("_", "")))


class _Dumper(yaml.SafeDumper):
    """Quotes text that either version of YAML would take for something else."""


for _first, _resolvers in _Loader.yaml_implicit_resolvers.items():
    for _tag, _pattern in _resolvers:
        _Dumper.add_implicit_resolver(_tag, _pattern, [_first])


def to_yaml(content: Any) -> str:
    return yaml.dump(content, Dumper=_Dumper, sort_keys=False, allow_unicode=True)


def parse_value(text: str) -> Any:
    """One value from the command line."""
    try:
        return yaml.load(text, _Loader)
    except yaml.YAMLError:
        return text


@dataclass(frozen=True)
class Document:
    path: Path
    text: str
    content: Any
    lines: dict[Place, int]

    @classmethod
    def read(cls, path: Path) -> "Document":
        try:
            raw = path.read_bytes()
            text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
            lines: dict[Place, int] = {}
            _note_lines(yaml.compose(text, _Loader), (), lines, path)
            return cls(path, text, yaml.load(text, _Loader), lines)
        except OSError as error:
            raise InputError(
                f"Cannot read the config {path}: {error.strerror}. `stressfit init DIR` writes one."
            ) from None
        except UnicodeError:
            raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
        except (yaml.YAMLError, ValueError) as error:
            if isinstance(error, InputError):
                raise
            mark = getattr(error, "problem_mark", None)
            raise InputError(
                f"{path}{f', line {mark.line + 1}' if mark else ''}: this is not valid YAML "
                f"({getattr(error, 'problem', error)}). Check the indentation, brackets and quotes."
            ) from None

    def error(self, place: Place, message: str) -> InputError:
        """`message`, after the file, line and keys that it concerns."""
        line = next((self.lines[place[:end]] for end in range(len(place), 0, -1) if place[:end] in self.lines), None)
        keys = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in place).removeprefix(".")
        return InputError(f"{self.path}{f', line {line}' if line else ''}{f', {keys}' if keys else ''}: {message}")


def _note_lines(node: yaml.Node | None, place: Place, lines: dict[Place, int], path: Path) -> None:
    if len(place) > 8:  # no setting is deeper, and an alias can refer to itself
        return
    if isinstance(node, yaml.SequenceNode):
        children = [(i, item, item) for i, item in enumerate(node.value)]
    elif isinstance(node, yaml.MappingNode):
        children = [(key.value, key, value) for key, value in node.value if isinstance(key, yaml.ScalarNode)]
    else:
        return
    for name, start, child in children:
        if (*place, name) in lines:
            raise InputError(
                f"{path}, line {start.start_mark.line + 1}: {name!r} is already set on line "
                f"{lines[*place, name]}. Remove or rename one of them."
            )
        lines[*place, name] = start.start_mark.line + 1
        _note_lines(child, (*place, name), lines, path)
