"""Covariates that are the columns of the user's own file."""

from functools import lru_cache
from pathlib import Path

import numpy as np

from pipeline.core.code.digests import file_digest
from pipeline.core.dataset import Variable
from pipeline.core.errors import InputError
from pipeline.simulation.covariates.declaration import FixedCovariates
from pipeline.simulation.covariates.named import RESERVED


def digest_of(file: str) -> str:
    """Of the file's contents, which a scenario keeps, so that an edit of the file is noticed."""
    try:
        return file_digest(Path(file).expanduser())
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}. Give its path from the working directory.") from None


@lru_cache(maxsize=4)
def read_covariates_from(file: str, digest: str, wanted: frozenset[str] | None) -> FixedCovariates:
    """The `wanted` columns of the file, or without any such list all of them but y."""
    from pipeline.tables.reading import Reading  # these bring pandas, which other studies do without
    from pipeline.tables.table import load_table

    if digest_of(file) != digest:
        raise InputError(f"{file} has changed since this run was planned. Run again.")
    table = load_table(Path(file).expanduser(), Reading())
    names = [name for name in table.names if name not in RESERVED and (wanted is None or name in wanted)]
    if not names:
        raise InputError(f"The study uses no column of {file}. Its columns are: {', '.join(table.names)}.")
    variables, columns = [], []
    for name in names:
        column = table.column(name)
        if column.isna().any():
            raise InputError(
                f"Column {name!r} of {file} has a missing value in row {column.isna().idxmax()}. Covariates must be "
                "complete: remove that row, or give a `formula` that leaves the column out."
            )
        if column.dtype == float:
            values = column.to_numpy()
            variables.append(Variable(name, "binary" if set(values) == {0, 1} else "continuous"))
        else:
            values = column.cat.codes.to_numpy(float)
            variables.append(Variable(name, "categorical", tuple(map(str, column.cat.categories))))
        columns.append(values)
    return FixedCovariates(tuple(variables), np.column_stack(columns)[None])
