"""The sizes past which stressfit refuses, before it would run out of memory or time."""

from pipeline.core.errors import InputError

ROWS = 5_000_000
FILE_COLUMNS = 2_000
FILE_BYTES = 2_000_000_000
COEFFICIENTS = 200
DESIGN_CELLS = 60_000_000
"""Rows times coefficients of one fit."""
SIMULATED_CELLS = 5_000_000
"""Rows times coefficients of one simulated data set."""
SCENARIOS = 10_000
REPLICATIONS = 100_000_000
METHODS = 40


def check(count: int, limit: int, what: str, remedy: str) -> None:
    if count > limit:
        raise InputError(f"There are {count:,} {what}, and the limit is {limit:,}. {remedy}")


def check_design(n: int, k: int, cells: int = DESIGN_CELLS) -> None:
    check(n, ROWS, "rows", "Use fewer rows.")
    check(k, COEFFICIENTS, "coefficients", "Use fewer covariates, or categories with fewer levels.")
    check(n * k, cells, "cells in the design (rows times coefficients)", "Use fewer rows or covariates.")
