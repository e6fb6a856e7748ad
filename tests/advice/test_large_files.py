"""In a long file, and beside a category with many levels, the short cuts of the diagnosis still find the defects."""

import numpy as np
import pandas as pd
import pytest

from pipeline.advice.subject import data_of
from pipeline.diagnosis import robust_start
from pipeline.diagnosis.diagnose import diagnose
from pipeline.diagnosis.lines import BULK_ROWS, far_out
from pipeline.formulas.design import Design
from pipeline.numerics.distances import far_rows

PLANTED = 50


def drawn(n, levels):
    """The levels differ both in x and in y."""
    rng = np.random.default_rng(1)
    level = rng.integers(levels, size=n)
    x = rng.normal(size=n) + rng.normal(size=levels)[level] / 2
    y = 5 * x + 4 * rng.normal(size=levels)[level] + rng.normal(size=n)
    return pd.DataFrame({"x": x, "g": [f"level {i}" for i in level], "y": y})


@pytest.fixture(params=[(1_500, 60), (BULK_ROWS + 10_000, 2)], ids=["many levels", "many rows"])
def table(request):
    return drawn(*request.param)


def defects(table):
    return {defect.name: defect for defect in diagnose(data_of(Design("y ~ x + g", table, {}))).defects}


def test_clean_data_have_no_defect(table):
    assert not defects(table)


@pytest.mark.parametrize(("column", "name"), [("y", "outliers"), ("x", "leverage")])
def test_planted_rows_are_found(table, column, name):
    table.loc[: PLANTED - 1, column] += 12
    rows = set(defects(table)[name].rows)
    assert rows >= set(range(PLANTED))
    assert len(rows) <= PLANTED + 2


def test_a_curve_is_found(table):
    assert list(defects(table.assign(y=table.y + 0.4 * table.x**2))) == ["curvature"]


def test_the_medians_of_levels_stand_in_for_the_search_over_all_coefficients(monkeypatch):
    data = data_of(Design("y ~ g + x", drawn(1_200, 35), {}))
    arguments = data.x[0], data.response.values[0], np.zeros(data.n, bool)
    by_medians = robust_start.RobustStart.of(*arguments)
    monkeypatch.setattr(robust_start, "MANY_LEVELS", 100)
    searched = robust_start.RobustStart.of(*arguments)
    assert np.count_nonzero(by_medians.residuals == 0) == 35
    assert by_medians.scale == pytest.approx(searched.scale, rel=0.05)
    assert np.corrcoef(by_medians.residuals, searched.residuals)[0, 1] > 0.98


def test_a_sample_of_a_sorted_file_finds_nearly_the_same_far_rows_as_all_of_it():
    x = np.random.default_rng(1).normal(size=(3 * BULK_ROWS, 2))
    x = x[np.argsort(x[:, 0])]
    sampled, whole = far_out(x), far_rows(x)
    assert np.count_nonzero(sampled != whole) < 0.05 * whole.sum()
