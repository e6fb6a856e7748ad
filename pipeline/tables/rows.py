"""The former home of `tidy_name`."""

from pipeline.tables.names import tidy_name  # noqa: F401
