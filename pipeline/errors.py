"""The two exceptions under the names that the first release's tracebacks and warning filters gave them."""

from pipeline.core.errors import FitWarning, InputError

__all__ = ["FitWarning", "InputError"]
