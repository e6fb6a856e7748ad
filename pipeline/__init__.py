"""Regression methods for imperfect data, and the simulation studies that compare them.

Names are imported on first use, so that a workflow job pays only for the libraries it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # so that an editor sees the names
    from pipeline.advice.advise import advise as advise
    from pipeline.advice.answer import Advice as Advice
    from pipeline.api.batch import Batch as Batch
    from pipeline.api.batch import fit_batch as fit_batch
    from pipeline.api.result import Fit as Fit
    from pipeline.api.single import fit as fit
    from pipeline.api.stored import read_estimates as read_estimates
    from pipeline.api.survival import kaplan_meier as kaplan_meier
    from pipeline.core.errors import FitWarning as FitWarning
    from pipeline.core.errors import InputError as InputError
    from pipeline.core.own_code import batched as batched
    from pipeline.planning.in_process import simulate as simulate
    from pipeline.tables.frames import read_table as read_table

__version__ = "0.2.0"

_HOMES = {
    "Advice": "pipeline.advice.answer",
    "Batch": "pipeline.api.batch",
    "Fit": "pipeline.api.result",
    "FitWarning": "pipeline.core.errors",
    "InputError": "pipeline.core.errors",
    "advise": "pipeline.advice.advise",
    "batched": "pipeline.core.own_code",
    "fit": "pipeline.api.single",
    "fit_batch": "pipeline.api.batch",
    "kaplan_meier": "pipeline.api.survival",
    "read_estimates": "pipeline.api.stored",
    "read_table": "pipeline.tables.frames",
    "simulate": "pipeline.planning.in_process",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pipeline' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
