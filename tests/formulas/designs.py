"""What the tests of formulas share."""

from pathlib import Path

import numpy as np

from pipeline.formulas.matrix import Matrix

AWKWARD = Path(__file__).parents[1] / "awkward"
BASE = AWKWARD / "base.csv"


def coefficients(matrix: Matrix) -> np.ndarray:
    """Least squares by NumPy on the rows that are kept."""
    x, y = matrix.sample.x[0, matrix.kept], matrix.sample.y[0, matrix.kept]
    return np.linalg.lstsq(np.column_stack([np.ones(len(x)), x]), y)[0]


def warnings_of(matrix: Matrix) -> list[str]:
    return [note.text for note in matrix.notes if note.warning]
