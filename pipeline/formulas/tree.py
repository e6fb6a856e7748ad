"""Pickled fits may name the classes of the syntax tree by this module."""

from pipeline.expressions.tree import Call, ColumnName, Constant, LibraryName, Member, Operation  # noqa: F401
