"""Finds a user's function, checks what it is called with, and digests the source that it depends on."""

import importlib
import inspect
import sys
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

from pipeline.core.code import job_code
from pipeline.core.code.digests import digest
from pipeline.core.code.loading import without_users_bytecode
from pipeline.core.code.own_source import OwnSource, files_for
from pipeline.core.code.planned_code import PlannedFunction
from pipeline.core.code.reached import with_reached
from pipeline.core.errors import InputError, unknown

Function = TypeVar("Function", bound=Callable[..., Any])
MESSAGE_LENGTH = 500
"""An exception's text is cut to so many characters, since it is stored with the results."""


def batched(function: Function) -> Function:
    """Mark a method or generator of your own as working on many replicates at once.

    Parameters
    ----------
    function : callable
        A method, which then gets x of shape (R, n, p) and y of shape (R, n) and returns arrays that lead with R; or a
        generator, which is then called as ``function(rng, count, **parameters)``.

    Returns
    -------
    callable
        The same function.

    Examples
    --------
    >>> import pipeline
    >>> @pipeline.batched
    ... def halved(x, y):
    ...     return {"coef": pipeline.fit_batch("ols", x, y).coef / 2}
    """
    function.stressfit_batched = True  # type: ignore[attr-defined]
    return function


def is_batched(function: Callable[..., Any]) -> bool:
    return getattr(function, "stressfit_batched", False)


def is_own(name: object) -> bool:
    """Whether a name has the form `module:function`."""
    return isinstance(name, str) and ":" in name


def describe(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"[:MESSAGE_LENGTH]


def name_of(function: Callable[..., Any]) -> str:
    """The name `module:function` under which `load` finds this very function."""
    module_name, function_name = getattr(function, "__module__", ""), getattr(function, "__qualname__", "")
    if getattr(sys.modules.get(module_name), function_name, None) is not function:
        raise InputError(
            f"{function_name or repr(function)} cannot be found by its name. Define your function with `def` at the "
            "top level of a notebook, script or module, under a name of its own."
        )
    return f"{module_name}:{function_name}"


@cache
def load_module(name: str) -> ModuleType:
    """The module of `module:function`, from the working directory or from an installed package."""
    module_name, _, function_name = name.partition(":")
    if module_name == "__main__":  # the running script or notebook
        return sys.modules[module_name]
    job_code.add_function(name)
    module = _import(module_name, function_name)
    local_file = next(filter(Path.is_file, files_for(module_name, Path.cwd())), None)
    if local_file and Path(module.__file__ or "").resolve() != local_file.resolve():
        raise InputError(f"{local_file.name} has the name of an installed module. Rename your file.")
    return module


def any_is_loaded() -> bool:
    return load_module.cache_info().currsize > 0


def load(name: str) -> Callable[..., Any]:
    """The function `module:function`. It is looked up each time, since a notebook may have defined it anew."""
    module_name, _, function_name = name.partition(":")
    module = load_module(name)
    function = getattr(module, function_name, None)
    if not callable(function):
        defined = [key for key, value in vars(module).items() if inspect.isfunction(value)]
        raise InputError(unknown(f"function of {module_name}", function_name, defined))
    return function


def _import(module_name: str, function_name: str) -> ModuleType:
    folder = str(Path.cwd())
    if folder not in sys.path:
        sys.path.append(folder)  # last, so that a user's random.py cannot replace the standard one
    try:
        importlib.invalidate_caches()
        with without_users_bytecode():
            return importlib.import_module(module_name)
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and module_name.startswith(error.name or "?"):
            dotted = module_name.removesuffix(".py").replace("/", ".")
            raise InputError(
                f"Cannot find the module of {module_name}:{function_name}. Put {dotted.replace('.', '/')}.py in the "
                f"working directory, and name it as {dotted}:{function_name}."
            ) from None
        raise InputError(f"Importing {module_name} failed with {describe(error)}. Mend that file.") from None


def parameters(function: Callable[..., Any], skip: int) -> dict[str, inspect.Parameter]:
    """Its named parameters after the first `skip`."""
    listed = list(inspect.signature(function).parameters.values())[skip:]
    return {item.name: item for item in listed if item.kind not in (item.VAR_POSITIONAL, item.VAR_KEYWORD)}


def takes_any_keyword(function: Callable[..., Any]) -> bool:
    """Whether it has `**kwargs`."""
    return any(item.kind == item.VAR_KEYWORD for item in inspect.signature(function).parameters.values())


def check_arguments(name: str, skip: int, given: Mapping[str, Any], supplied: frozenset[str]) -> None:
    """Refuse a setting that the function does not take, and the lack of one that the data do not supply."""
    function = load(name)
    named = parameters(function, skip)
    for key in given:
        if key not in named and not takes_any_keyword(function):
            raise InputError(unknown(f"parameter of {name}", key, named))
    for key, parameter in named.items():
        if parameter.default is parameter.empty and key not in given and key not in supplied:
            raise InputError(f"{name} needs {key}, and these data do not supply it. Set it, or give it a default.")


@cache
def planned_function(name: str) -> PlannedFunction:
    """The source of `module:function` as it is now."""
    load(name)
    path = Path(getattr(load_module(name), "__file__", None) or "")
    if path.suffix != ".py" or not path.is_file():  # a notebook or a compiled module has no source to read
        return PlannedFunction(*with_reached(Path.cwd(), digest(name)), imported={}, warnings=[])
    return PlannedFunction.of(OwnSource(name, path.absolute(), Path.cwd()))


def own_source_digest(name: str) -> str:
    return planned_function(name).digest
