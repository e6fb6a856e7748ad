"""Regression methods for imperfect data, and the simulation studies that compare them.

Names are imported on first use, so that a workflow job pays only for the libraries it needs.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "Batch": "pipeline.api.batch",
    "Fit": "pipeline.api.result",
    "FitWarning": "pipeline.core.errors",
    "InputError": "pipeline.core.errors",
    "batched": "pipeline.core.own_code",
    "fit": "pipeline.api.single",
    "fit_batch": "pipeline.api.batch",
    "kaplan_meier": "pipeline.api.survival",
    "read_estimates": "pipeline.api.stored",
    "read_table": "pipeline.tables.table",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pipeline' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
