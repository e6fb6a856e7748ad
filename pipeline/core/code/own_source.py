"""The source that a user's function depends on, as far as its import statements show."""

import ast
import os
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from pipeline import _HOMES
from pipeline.core.code.digests import bytes_digest, digest, package_sources, source_digest, source_files
from pipeline.core.code.imports import imported_names, with_packages
from pipeline.core.code.loading import content_of, is_library

MISSING = "missing"
"""Stands for the digest of a file that is not there."""
FINDS_ANY_FUNCTION = {"globals", "eval"}
RUNS_TEXT = {"exec", "runpy"}
"""These run code without importing it, so it cannot be followed."""


@lru_cache(maxsize=32)  # a function may load the same file for every fit
def code_digest(path: Path, content: bytes | None) -> str:
    """Comments and layout do not count."""
    if content is None:
        return MISSING
    if path.suffix != ".py":
        return bytes_digest(content)
    return digest(ast.dump(_parse(content)))


def relative(path: Path, folder: Path) -> str:
    """The name of a file in messages and records. It stays the same when the project is moved."""
    if ".." in path.parts:  # which may follow a link
        path = path.resolve()
    return os.path.relpath(path, folder)


@dataclass(frozen=True)
class Module:
    name: str
    path: Path
    tree: ast.Module

    @property
    def package(self) -> str:
        return self.name if self.path.name == "__init__.py" else self.name.rpartition(".")[0]


class OwnSource:
    """The module of `module:function`, less the functions that it never names, and the local files that it imports.

    `path` is that module's file, and `folder` the working directory. Each file is read once.
    """

    def __init__(self, name: str, path: Path, folder: Path) -> None:
        module_name, _, function_name = name.partition(":")
        self.name, self.path, self.folder = name, path, folder
        self._contents: dict[Path, bytes | None] = {}
        self._top = module_name.partition(".")[0]
        self._root = path.parents[module_name.count(".") + (path.name == "__init__.py")]

        whole, mentioned = self._read(module_name, path), {function_name}
        while True:
            self._modules = self._followed(Module(module_name, path, _without_unused(whole.tree, mentioned)))
            # A module that imports this one can call its functions too.
            callers = [m for m in self._modules[1:] if module_name in imported_names(m.tree, m.package)]
            words = _words(module.tree for module in (self._modules[0], *callers))
            if words <= mentioned:
                break
            mentioned |= words

    @property
    def files(self) -> dict[str, str]:
        """The digest of what counts in each file."""
        return {relative(module.path, self.folder): digest(ast.dump(module.tree)) for module in self._modules}

    @property
    def whole_files(self) -> dict[str, str]:
        """The digest of all that each file holds."""
        return {relative(path, self.folder): code_digest(path, content) for path, content in self._contents.items()}

    @property
    def digest(self) -> str:
        return digest(self.name, list(self.files.values()), source_digest(*self._modules_of_stressfit()))

    @property
    def warnings(self) -> list[str]:
        return [
            f"{relative(module.path, self.folder)} uses {word}, and an edit of the code that it runs in this way "
            "reruns nothing. Import that code instead."
            for module in self._modules
            for word in sorted(RUNS_TEXT & _names(module))
        ]

    def _read(self, name: str, path: Path) -> Module:
        if path not in self._contents:
            self._contents[path] = content_of(path)
        return Module(name, path, _parse(self._contents[path] or b""))

    def _followed(self, first: Module) -> list[Module]:
        modules, seen = [first], {first.path}
        for importer in modules:  # which grows meanwhile
            for name in (*with_packages(importer.name), *imported_names(importer.tree, importer.package)):
                path = self._file_of(name)
                if path is not None and path not in seen:
                    seen.add(path)
                    modules.append(self._read(name, path))
        return modules

    def _file_of(self, name: str) -> Path | None:
        """In the function's own package, or else in the working directory."""
        top = name.partition(".")[0]
        if top == "pipeline" or not top:
            return None
        folders = [self.folder]
        if top == self._top or not is_library(self._root):
            folders.insert(0, self._root)
        return next((file for folder in folders for file in files_for(name, folder) if file.is_file()), None)

    def _modules_of_stressfit(self) -> list[str]:
        """Those that it uses, as with `pipeline.fit_batch`. The decorator `batched` computes nothing."""
        used = {name for module in self._modules for name in _used_of_stressfit(module)} - {"pipeline.batched"}
        modules = sorted(_HOMES.get(name.removeprefix("pipeline."), name) for name in used)
        if "estimators/registry.py" in source_files(*modules):  # then it can ask for any method by name
            files = sorted(file for file in package_sources() if file.startswith("estimators/"))
            modules += ["pipeline." + file.removesuffix(".py").replace("/", ".") for file in files]
        return modules


def files_for(name: str, folder: Path) -> list[Path]:
    """Where in `folder` the source of this module can be."""
    stem = folder.joinpath(*name.split("."))
    return [stem / "__init__.py", stem.with_name(f"{stem.name}.py")]


def _parse(content: bytes) -> ast.Module:
    try:
        return ast.parse(content)
    except (SyntaxError, ValueError):  # importing it will say what is wrong
        return ast.Module([ast.Expr(ast.Constant(content))], [])


def _without_unused(tree: ast.Module, mentioned: set[str]) -> ast.Module:
    if mentioned & FINDS_ANY_FUNCTION:
        return tree
    return ast.Module([statement for statement in tree.body if not _is_unused_function(statement, mentioned)], [])


def _is_unused_function(statement: ast.stmt, mentioned: set[str]) -> bool:
    """A decorator other than `batched` may register the function somewhere, so that counts as a use."""
    if not isinstance(statement, ast.FunctionDef) or statement.name in mentioned:
        return False
    return all(ast.unparse(decorator).endswith("batched") for decorator in statement.decorator_list)


def _words(trees: Iterable[ast.Module]) -> set[str]:
    """All that could name a function: names, attributes, and strings, which `getattr` or `fit` may be given."""
    words = set()
    for node in (node for tree in trees for node in ast.walk(tree)):
        if isinstance(node, ast.Name):
            words.add(node.id)
        elif isinstance(node, ast.Attribute):
            words.add(node.attr)
        elif isinstance(node, ast.alias) and node.asname:
            words.add(node.name)
        elif isinstance(node, ast.Constant):
            words.add(str(node.value).rpartition(":")[2])
    return words


def _names(module: Module) -> set[str]:
    """Its variables, and what it imports."""
    variables = {node.id for node in ast.walk(module.tree) if isinstance(node, ast.Name)}
    return variables.union(imported_names(module.tree, module.package))


def _used_of_stressfit(module: Module) -> set[str]:
    """What it imports from the package, and what it takes from it as in `pipeline.fit`."""
    used = {name for name in imported_names(module.tree, module.package) if name.startswith("pipeline.")}
    if "pipeline.*" in used:
        used.update(_HOMES.values())
    nodes = list(ast.walk(module.tree))
    aliases = {"pipeline", *(node.asname for node in nodes if isinstance(node, ast.alias) and node.name == "pipeline")}
    for node in nodes:
        if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name) and node.value.id in aliases:
            used.add(f"pipeline.{node.attr}")
    return used
