"""Finds the declared methods. A method in a new module needs that module in `MODULES`."""

from functools import cache
from importlib import import_module

from pipeline.core.errors import InputError, unknown
from pipeline.estimators.declaration import Method

MODULES = (
    "least_squares.linear",
    "least_squares.generalised",
    "missing.single_fills",
    "missing.em",
    "missing.multiple_imputation",
    "logistic.methods",
    "logistic.firth_variants",
    "robust.m_estimators",
    "robust.mm",
    "robust.lad",
    "lack_of_fit.methods",
    "lack_of_fit.ungrouped",
    "lack_of_fit.miller_neill",
    "censored.semiparametric",
    "censored.tobit",
    "censored.uncensored",
)


@cache
def methods() -> dict[str, Method]:
    """Every built-in method by name, in the order of the manual."""
    modules = [import_module(f"pipeline.estimators.{name}") for name in MODULES]
    return {item.name: item for module in modules for item in vars(module).values() if isinstance(item, Method)}


def lookup(name: str) -> Method:
    if name not in methods():
        raise InputError(unknown("method", name, methods()))
    return methods()[name]
