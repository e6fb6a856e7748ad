"""Reads YAML as its author means it, and remembers the line of every key."""

import re
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from pipeline.core import limits
from pipeline.core.errors import MESSAGE_MARK, InputError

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
        _check_size(text, "This value")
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
            text = _text_within_limits(path)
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


def _text_within_limits(path: Path) -> str:
    limits.check(path.stat().st_size, limits.YAML_BYTES, f"bytes in {path}", "Is it really a config?")
    raw = path.read_bytes()
    text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    _check_size(text, str(path))
    return text


def exit_if_oversized(files: list[str]) -> None:
    """For profiles/default/config.yaml, which calls this before Snakemake reads the files of `--configfile`.

    Projects hold copies of that profile, so the name and the exit code must stay. Other faults are reported later.
    """
    for path in filter(Path.is_file, map(Path, files)):  # a pipe can be read only once
        try:
            with suppress(OSError, UnicodeError, yaml.YAMLError):
                _text_within_limits(path)
        except InputError as error:
            print(f"{MESSAGE_MARK}{error}", file=sys.stderr)
            sys.exit(2)


@dataclass
class _Extent:
    """Of a YAML value, with each alias counted as all that it stands for."""

    values: int = 1
    depth: int = 0


def _check_size(text: str, name: str) -> None:
    """Refuse YAML that is too deep or too large, from the parser's events and so before anything is built."""
    anchored: dict[str, _Extent] = {}
    unclosed: list[tuple[str | None, _Extent]] = []
    values = 0
    for event in yaml.parse(text, _Loader):
        if not isinstance(event, yaml.NodeEvent | yaml.CollectionEndEvent):
            continue
        place = f"{name}, line {event.start_mark.line + 1}" if event.start_mark else name
        anchor, extent = None, _Extent()
        if isinstance(event, yaml.CollectionEndEvent):
            anchor, extent = unclosed.pop()
            extent.depth += 1
        elif isinstance(event, yaml.AliasEvent):
            if any(event.anchor == outer for outer, _ in unclosed):
                raise InputError(f"{place}: the alias *{event.anchor} stands inside what it refers to. Remove it.")
            extent = anchored.get(str(event.anchor), extent)
            values += extent.values
        else:
            anchor = event.anchor
            values += 1

        if isinstance(event, yaml.CollectionStartEvent):
            unclosed.append((anchor, extent))
        else:
            if anchor:
                anchored[anchor] = extent
            if unclosed:
                _, outer_extent = unclosed[-1]
                outer_extent.values += extent.values
                outer_extent.depth = max(outer_extent.depth, extent.depth)

        if len(unclosed) + extent.depth > limits.YAML_DEPTH:
            raise InputError(
                f"{place}: lists and mappings are nested more than {limits.YAML_DEPTH} deep, which is the limit. "
                "Check the brackets and aliases."
            )
        if values > limits.YAML_VALUES:
            raise InputError(
                f"{place}: with its aliases written out, the YAML holds more than {limits.YAML_VALUES:,} values, "
                "which is the limit. Use fewer values, or fewer aliases inside aliases."
            )


def _note_lines(node: yaml.Node | None, place: Place, lines: dict[Place, int], path: Path) -> None:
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
