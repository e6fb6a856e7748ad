"""Finds a user's function, and digests the source that it depends on."""

import ast
import importlib
import inspect
import sys
from collections.abc import Callable, Mapping
from functools import cache
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any, TypeVar

from pipeline.core.digests import digest
from pipeline.core.errors import InputError, unknown

Function = TypeVar("Function", bound=Callable[..., Any])


def batched(function: Function) -> Function:
    """Mark a method or generator of your own as working on many replicates at once."""
    function.stressfit_batched = True  # type: ignore[attr-defined]
    return function


def is_batched(function: Callable[..., Any]) -> bool:
    return getattr(function, "stressfit_batched", False)


def is_own(name: object) -> bool:
    return isinstance(name, str) and ":" in name


def describe(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"[:500]


@cache
def load(name: str) -> Callable[..., Any]:
    """The function `module:function`, from the working directory or from an installed package."""
    module_name, _, function_name = name.partition(":")
    folder = str(Path.cwd())
    if folder not in sys.path:
        sys.path.append(folder)  # last, so that a user's random.py cannot replace the standard one
    # Bytecode is checked by size and whole seconds, so it can hide a quick edit.
    before, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        importlib.invalidate_caches()
        module = importlib.import_module(module_name)
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and module_name.startswith(error.name or "?"):
            file = module_name.removesuffix(".py").replace(".", "/")
            raise InputError(
                f"Cannot find the module of {name}. Put {file}.py in the working directory, and name it "
                f"as {file.replace('/', '.')}:{function_name}."
            ) from None
        raise InputError(f"Importing {module_name} failed with {describe(error)}. Mend that file.") from None
    finally:
        sys.dont_write_bytecode = before
    own = _local_file(module_name, Path.cwd())
    if own and Path(module.__file__ or "").resolve() != own.resolve():
        raise InputError(f"{own.name} has the name of an installed module. Rename your file.")
    if not callable(function := getattr(module, function_name, None)):
        defined = [key for key, value in vars(module).items() if inspect.isfunction(value)]
        raise InputError(unknown(f"function of {module_name}", function_name, defined))
    return function


def parameters(function: Callable[..., Any], skip: int) -> dict[str, inspect.Parameter]:
    """Its named parameters after the first `skip`."""
    listed = list(inspect.signature(function).parameters.values())[skip:]
    return {item.name: item for item in listed if item.kind not in (item.VAR_POSITIONAL, item.VAR_KEYWORD)}


def check_arguments(name: str, skip: int, given: Mapping[str, Any], supplied: frozenset[str]) -> None:
    """Refuse settings that the function does not take, and miss none that it needs."""
    function = load(name)
    named = parameters(function, skip)
    if all(item.kind != item.VAR_KEYWORD for item in inspect.signature(function).parameters.values()):
        for key in given:
            if key not in named:
                raise InputError(unknown(f"parameter of {name}", key, named))
    for key, item in named.items():
        if item.default is item.empty and key not in given and key not in supplied:
            raise InputError(f"{name} needs {key}, and these data do not supply it. Set it, or give it a default.")


@cache
def own_source_digest(name: str) -> str:
    """Of the function's module, less the functions that it never names, and of the local files it imports."""
    module_name, _, function_name = name.partition(":")
    load(name)
    path = Path(sys.modules[module_name].__file__ or "")
    if path.suffix != ".py":
        return digest(name)
    depth = module_name.count(".") + (path.name == "__init__.py")
    trees = {path: _without_unused(ast.parse(path.read_bytes()), function_name)}
    waiting, root = [path], path.parents[depth]
    while waiting:
        importer = waiting.pop()
        for file in _imported_files(trees[importer], importer, root if depth or root == Path.cwd() else Path.cwd()):
            if file not in trees:
                trees[file] = ast.parse(file.read_bytes())
                waiting.append(file)
    return digest([ast.dump(tree) for tree in trees.values()])


def _without_unused(tree: ast.Module, function_name: str) -> ast.Module:
    def droppable(node: ast.stmt) -> bool:
        decorators = getattr(node, "decorator_list", [])
        return isinstance(node, ast.FunctionDef) and all(ast.unparse(d).endswith("batched") for d in decorators)

    used, kept = {function_name}, None
    while kept != (kept := [n for n in tree.body if not droppable(n) or getattr(n, "name", "") in used]):
        for node in (inner for outer in kept for inner in ast.walk(outer)):
            used.add(str(getattr(node, "id", None) or getattr(node, "attr", None) or getattr(node, "value", "")))
    return ast.Module(kept, [])


def _imported_files(tree: ast.Module, importer: Path, root: Path) -> list[Path]:
    found = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            found += [_local_file(alias.name, root) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base, module = importer.parents[node.level - 1] if node.level else root, node.module or ""
            found += [_local_file(f"{module}.{leaf}".strip("."), base) for leaf in ("", *(a.name for a in node.names))]
    return [file for file in found if file]


def _local_file(module_name: str, folder: Path) -> Path | None:
    *parents, leaf = module_name.split(".")
    if not leaf or module_name.split(".")[0] == "pipeline":
        return None
    spec = PathFinder.find_spec(leaf, [str(folder.joinpath(*parents))])
    return Path(spec.origin) if spec and spec.origin and spec.origin.endswith(".py") else None
