import numpy as np
import pytest
from scipy import stats
from scipy.interpolate import BSpline

from pipeline import fit, fit_batch
from pipeline.estimators.lack_of_fit.near_replicates import near_replicates
from pipeline.estimators.registry import methods
from tests.support import reference

APPROXIMATE = ("draper_smith", "neill_johnson")
EXACT = [name for name, m in methods().items() if m.kind == "test" and name not in APPROXIMATE]


@pytest.mark.parametrize("name", EXACT)
@pytest.mark.parametrize("p", [1, 3])
def test_an_exact_test_has_uniform_p_values_under_the_null(name, p):
    rng, count = np.random.default_rng(8), 10_000
    x = np.repeat(rng.normal(size=(24, 1 if name == "spline" else p)), 2, axis=0)
    options = {"known_variance": {"sigma": 1}, "miller_neill": {"draws": 49_999}}.get(name, {})
    p_values = fit_batch(name, x, 1 + 3 * x.sum(axis=1) + rng.normal(size=(count, 48)), **options).p_value
    assert abs((p_values <= 0.05).mean() - 0.05) < 3.5 * np.sqrt(0.05 * 0.95 / count)
    assert stats.kstest(p_values, "uniform").pvalue > 1e-3


@pytest.mark.parametrize("name", ["ols", "complete_case"])
def test_the_f_test_of_the_slopes_holds_its_level(name):
    rng = np.random.default_rng(9)
    y = np.where(rng.random((10_000, 20)) < 0.2, np.nan, rng.normal(size=(10_000, 20)))
    batch = fit_batch(name, rng.normal(size=(20, 2)), y)
    assert stats.kstest(stats.f.sf(batch.f, 2, batch.df), "uniform").pvalue > 1e-3


def test_draper_smith_is_conservative_under_a_steep_slope():
    x = np.linspace(0, 1, 30)[:, None]
    y = 30 * x[:, 0] + np.random.default_rng(10).normal(size=(2000, 30))
    assert (fit_batch("draper_smith", x, y).p_value <= 0.05).mean() < 0.005


def test_the_five_rows_of_the_pure_error_table_add_up():
    data = reference("cars")
    table = fit("distance ~ speed", data, "pure_error").anova[["df", "sum_sq"]]
    assert list(table.index) == ["Regression", "Residual", "Lack of fit", "Pure error", "Total"]
    np.testing.assert_allclose(
        table.loc[["Regression", "Residual", "Total"]], fit("distance ~ speed", data).anova[["df", "sum_sq"]]
    )
    within = data.distance - data.groupby("speed").distance.transform("mean")
    assert table.sum_sq["Pure error"] == pytest.approx((within**2).sum())


def test_miller_neill_names_the_side_that_gave_the_minimum():
    x, noise = np.arange(60.0)[:, None], np.random.default_rng(11).normal(size=60) / 5
    batch = fit_batch("miller_neill", x, [np.sin(x[:, 0] / 5) + noise, (-1) ** x[:, 0] + noise], draws=999)
    assert batch.within_groups.tolist() == [0, 1]
    assert batch.group_size[1] in (2, 4)
    assert (batch.p_value == 1 / 1000).all()


def test_a_polynomial_is_grouped_by_its_one_variable():
    data = reference("cars")
    groups = [fit(formula, data, "green").group for formula in ("distance ~ speed", "distance ~ speed + I(speed**2)")]
    assert groups[0].equals(groups[1])


def test_groups_in_several_variables_are_large_enough_and_never_part_equal_rows():
    x = np.random.default_rng(12).integers(0, 5, (30, 80, 3)).astype(float)
    for rows, labels in zip(x, near_replicates(x, 6), strict=True):
        assert np.bincount(labels).min() >= 6
        assert labels.max() >= 5
        assert len(np.unique(rows, axis=0)) == len(np.unique(np.column_stack([rows, labels]), axis=0))


@pytest.mark.parametrize("degree", [1, 2, 3])
@pytest.mark.parametrize("ties", [1, 5], ids=["distinct", "more splines than values"])
def test_the_banded_spline_matches_a_dense_fit(degree, ties):
    rng = np.random.default_rng(13)
    x, y = np.sort(np.repeat(rng.random(40 // ties), ties)), rng.normal(size=40)
    knots = np.concatenate([[x[0]] * (degree + 1), (x[4:-1:5] + x[5::5]) / 2, [x[-1]] * (degree + 1)])
    dense = BSpline.design_matrix(x, knots, degree).toarray()
    coef, _, rank, _ = np.linalg.lstsq(dense, y, rcond=1e-10)
    batch = fit_batch("spline", x[:, None], y, degree=degree)
    assert (batch.df_den[0], batch.ss_den[0]) == (40 - rank, pytest.approx(((y - dense @ coef) ** 2).sum()))
