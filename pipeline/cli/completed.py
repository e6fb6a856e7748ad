"""`stressfit fit --completed`: the imputed tables as one CSV file."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from pipeline.analysis.chain import Analysis
from pipeline.api.result import Fit
from pipeline.core.errors import InputError
from pipeline.report.tables.table import write_csv

NUMBERING = (".imp", ".id")
"""The columns that number the tables and the rows of data from 1, under the names that mice gives them."""


def check_destination(path: Path, data_file: Path, named: Sequence[Analysis]) -> None:
    """Refuse, before the work is done, what would leave nothing to write or would write over the data."""
    if len(named) != 1 or not named[0].imputes:
        raise InputError(
            "--completed writes the tables of one analysis that imputes. Name just one method, as in --method ols "
            "--set impute=pmm."
        )
    if path.suffix.lower() != ".csv":
        raise InputError(f"--completed writes a CSV file. Give it a name that ends in .csv, not {path}.")
    if path.exists() and data_file.exists() and path.samefile(data_file):
        raise InputError(f"--completed would write over the data in {data_file}. Give it another name.")


def write_completed(path: Path, fit: Fit) -> None:
    tables = fit.completed_tables()

    def rows() -> Iterator[list[Any]]:
        for imputation, table in enumerate(tables, start=1):
            for observation, row in enumerate(table.itertuples(index=False), start=1):
                yield [imputation, observation, *row]

    try:
        write_csv(path, [*NUMBERING, *tables[0].columns], rows())
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Give --completed another place.") from None
