"""A column that cannot help to impute changes nothing, and the fit says so."""

import re

import numpy as np
import pandas as pd
import pytest

from pipeline import fit, fit_batch
from pipeline.imputation.methods import IMPUTERS
from pipeline.numerics.linalg import Basis
from tests.formulas.designs import AWKWARD

pytestmark = pytest.mark.filterwarnings("ignore::pipeline.FitWarning")
WITH_MODEL = [name for name, imputer in IMPUTERS.items() if imputer.has_model]


@pytest.fixture(scope="module")
def data():
    table = pd.read_csv(AWKWARD / "auxiliary.csv")
    rng = np.random.default_rng(1)
    return table.assign(
        clinic=np.where(table.x.isna(), np.arange(len(table)) % 3, 7.3),
        inches=(table.x_cm / 2.54).round(),
        high=pd.Series(np.where(table.x > 0, "high", "low")).where(table.x.notna()),
        z=pd.Series(rng.normal(size=len(table))).mask(rng.random(len(table)) < 0.2),
    )


@pytest.mark.parametrize("impute", WITH_MODEL)
@pytest.mark.parametrize(
    ("column", "reason"),
    [
        ("wave", "constant"),
        ("consent", "constant"),
        ("clinic", "constant"),
        ("x_cm", "copy"),
        ("inches", "copy"),
        ("high", "missing in every row"),
    ],
)
def test_the_result_is_that_without_the_column(data, impute, column, reason):
    result, without = fit("y ~ x", data, impute=impute, auxiliary=column), fit("y ~ x", data, impute=impute)
    assert (list(result.coef), list(result.se)) == (list(without.coef), list(without.se))
    assert any(f"{column!r} was left out" in note and reason in note for note in result.notes)
    assert result.completed_tables()[0].x.equals(without.completed_tables()[0].x)


def test_the_slope_is_that_of_mice():
    """mice with method norm and 2,000 imputations gives 1.05. Twenty imputations have a noise of about 0.02."""
    for column in ("wave", "consent", "x_cm"):
        slope = fit("y ~ x", AWKWARD / "auxiliary.csv", impute="norm", auxiliary=column).coef[1]
        assert slope == pytest.approx(1.05, abs=0.04)


def test_a_copy_is_left_out_although_another_variable_is_missing_where_it_is_not(data):
    result = fit("y ~ x + z", data, impute="norm", auxiliary=["x_cm", "wave"])
    assert list(result.coef) == list(fit("y ~ x + z", data, impute="norm").coef)


def test_a_complete_copy_restores_the_values():
    rng = np.random.default_rng(2)
    table = pd.DataFrame({"x": rng.normal(size=40)}).assign(y=lambda t: t.x + rng.normal(size=40), cm=lambda t: t.x)
    result = fit("y ~ x", table.assign(x=table.x.mask(table.y > 0)), impute="norm", auxiliary="cm")
    assert result.coef == pytest.approx(fit("y ~ x", table).coef)


def test_each_data_set_of_a_batch_leaves_out_its_own_columns():
    rng = np.random.default_rng(3)
    full = rng.normal(size=(6, 40, 1))
    y, x = full[:, :, 0] + rng.normal(size=(6, 40)), np.where(rng.random(full.shape) < 0.3, np.nan, full)
    helper = full + rng.normal(size=full.shape)
    helper[1], helper[4] = 0.1, 3 * x[4]
    batch = fit_batch("ols", x, y, impute="pmm", auxiliary=helper)
    alone = [fit_batch("ols", x[[r]], y[[r]], impute="pmm", auxiliary=helper[[r]]).coef[0] for r in range(6)]
    assert np.array_equal(batch.coef, alone)
    unchanged = (batch.coef == fit_batch("ols", x, y, impute="pmm").coef).all(axis=1)
    assert np.flatnonzero(unchanged).tolist() == [1, 4]


@pytest.mark.parametrize("two_valued", [False, True])
@pytest.mark.parametrize("impute", ["norm", "norm.boot", "pmm"])
def test_a_covariate_that_is_constant_where_another_is_observed_leaves_no_bias(impute, two_valued):
    """If the response dropped out of the imputation model, the slope would be 0.7."""
    rng = np.random.default_rng(4)
    x = rng.integers(0, 2, (100, 200)) if two_valued else rng.normal(size=(100, 200))
    lost = rng.random(x.shape) < 0.3
    clinic = np.where(lost, rng.normal(size=x.shape), 7.3)
    y = x + rng.normal(size=x.shape)
    batch = fit_batch("ols", np.dstack([clinic, np.where(lost, np.nan, x)]), y, impute=impute, imputations=5)
    slopes = batch.coef[:, 2]
    assert abs(slopes.mean() - 1) < 3.5 * slopes.std() / 10


def test_the_fit_names_such_a_covariate(data):
    notes = fit("y ~ clinic + x", data, impute="pmm").notes
    assert any("'clinic' is constant in the rows where 'x' is observed" in note for note in notes)


@pytest.mark.parametrize("n", [7, 60, 100_000])
def test_a_constant_column_makes_no_later_one_dependent(n):
    rng = np.random.default_rng(5)
    x = rng.normal(size=(20, n, 3))
    x[:, :, 0] = rng.lognormal(0, 3, (20, 1))
    x[:, :, 2] = x[:, :, 1] + 1e-4 * x[:, :, 2]
    with np.errstate(divide="ignore"):
        assert (Basis.of(x, rng.random((20, n))).dependent == [False, True, False, False]).all()


def test_a_rounded_copy_gets_a_warning_whose_cycles_remove_the_bias():
    rng = np.random.default_rng(6)
    x = rng.normal(size=400)
    table = pd.DataFrame({"x": x, "z": np.round(1.5 * x) / 1.5, "y": x + rng.normal(size=400)})
    lost = table.index[(table.y > 0) & (rng.random(400) < 0.7)]
    table.loc[lost, "x"] = table.loc[lost[1:], "z"] = np.nan
    short, without = fit("y ~ x", table, impute="norm", auxiliary="z"), fit("y ~ x", table, impute="norm")
    cycles = int(re.search(r"set cycles to (\d+)", short.warnings[0])[1])
    long = fit("y ~ x", table, impute="norm", auxiliary="z", cycles=cycles)
    assert long.warnings == []
    assert abs(long.coef[0] - without.coef[0]) < without.se[0] < abs(short.coef[0] - without.coef[0])
