"""The sizes past which stressfit refuses, before it would run out of memory or time."""

from pipeline.core.errors import InputError

ROWS = 5_000_000
FILE_COLUMNS = 2_000
FILE_BYTES = 2_000_000_000
SHEET_CELLS = 50_000_000
"""Rows times columns, up to the last filled cell, of an .ods or .xlsb sheet, which is held in memory whole."""
YAML_BYTES = 1_000_000
YAML_DEPTH = 30
"""Lists and mappings inside one another."""
YAML_VALUES = 200_000
"""Keys and values, with each alias counted as all that it stands for."""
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


def check_table(rows: int, columns: int, name: str) -> None:
    check(rows, ROWS, f"rows in {name}", "Use fewer rows.")
    check(columns, FILE_COLUMNS, f"columns in {name}", "Save only the columns you need.")


def too_many_rows(name: str) -> InputError:
    """For a file that is not read to its end."""
    return InputError(f"{name} has more than {ROWS:,} rows, which is the limit. Use fewer rows.")


def check_sheet(rows: int, columns: int) -> None:
    remedy = "Delete stray cells far from the data, or save the sheet as CSV."
    check(rows * columns, SHEET_CELLS, "cells in a sheet, up to its last filled one", remedy)


def check_design(n: int, k: int, cells: int = DESIGN_CELLS) -> None:
    check(n, ROWS, "rows", "Use fewer rows.")
    check(k, COEFFICIENTS, "coefficients", "Use fewer covariates, or categories with fewer levels.")
    check(n * k, cells, "cells in the design (rows times coefficients)", "Use fewer rows or covariates.")
