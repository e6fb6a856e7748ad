"""Finds the modules that a source file imports, in stressfit's own code and in the user's."""

import ast
import re
from collections.abc import Iterable, Iterator

_UP_TO_THE_LAST_IMPORT = re.compile(rb".*\bimport\b.*?\n\n", re.DOTALL)


def imported_names(tree: ast.Module, package: str) -> list[str]:
    """The full name of all that it may import, inside its functions too. Relative imports start from `package`.

    Importing a module runs the packages above it, and what is imported from a package may be a module. So the list
    has both, and some of its names are not modules.

    >>> imported_names(ast.parse("import lib.util as u; from . import K"), package="mine")
    ['lib', 'lib.util', 'mine', 'mine.K']
    """
    names = []
    for node in _statements(tree.body):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            start = package.rsplit(".", node.level - 1)[0] if node.level else ""
            names += [".".join(filter(None, [start, node.module, alias.name])) for alias in node.names]
    return list(dict.fromkeys(part for name in names for part in with_packages(name)))


def with_packages(name: str) -> list[str]:
    """The packages above a module, and the module.

    >>> with_packages("lib.robust.util")
    ['lib', 'lib.robust', 'lib.robust.util']
    """
    words = name.split(".")
    return [".".join(words[:count]) for count in range(1, len(words) + 1)]


def parse_imports(source: bytes) -> ast.Module:
    """Enough of the source to hold every import.

    Most files have them at the top, so parsing ends at the first blank line after the last word `import`.
    """
    start = _UP_TO_THE_LAST_IMPORT.match(source + b"\n\n")
    try:
        return ast.parse(start.group() if start else b"")
    except SyntaxError:  # that line lies within a statement or a string
        return ast.parse(source)


def _statements(nodes: Iterable[ast.AST]) -> Iterator[ast.AST]:
    """At any depth, less those that only a type checker reads."""
    for node in nodes:
        yield node
        if isinstance(node, ast.If) and ast.unparse(node.test) in ("TYPE_CHECKING", "typing.TYPE_CHECKING"):
            yield from _statements(node.orelse)
        else:
            inner = ast.iter_child_nodes(node)
            yield from _statements(child for child in inner if not isinstance(child, ast.expr))
