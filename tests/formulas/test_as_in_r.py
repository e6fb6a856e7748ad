"""A formula gives the coefficients of R's lm(), and R's fitted values on rows that are taken apart from the rest."""

import pickle
from pathlib import Path

import numpy as np
import pytest

from pipeline.formulas.design import Design
from tests.formulas.designs import coefficients

FROM_R = Path(__file__).parent / "from_r"
FITS = [line.split("\t") for line in (FROM_R / "fits.tsv").read_text().splitlines()]


@pytest.fixture(scope="module")
def first_rows(tmp_path_factory):
    path = tmp_path_factory.mktemp("new") / "new.csv"
    path.write_text("\n".join((FROM_R / "data.csv").read_text().splitlines()[:4]))
    return path


@pytest.mark.parametrize(("formula", "coef", "fitted"), FITS, ids=[fit[0] for fit in FITS])
def test_the_coefficients_and_the_predictions_are_those_of_lm(formula, coef, fitted, first_rows):
    matrix = pickle.loads(pickle.dumps(Design(formula, FROM_R / "data.csv").complete))
    found = coefficients(matrix)
    expected = np.array(coef.split(), float)
    if any(":" in term for term in matrix.terms):  # R orders the factors of an interaction by their first mention
        assert np.sort(found) == pytest.approx(np.sort(expected), rel=1e-8, abs=1e-10)
    else:
        assert found == pytest.approx(expected, rel=1e-8, abs=1e-10)
    if "rank(" not in formula:
        predicted = found[0] + matrix.new_x(first_rows) @ found[1:]
        assert predicted == pytest.approx(np.array(fitted.split(), float), rel=1e-8)
