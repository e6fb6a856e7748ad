import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, stats

from pipeline import InputError, fit, fit_batch
from tests.support import reference, scenario

FULL = "ozone ~ solar + wind + temperature"


def test_classical_ls_has_the_complete_case_coefficients_and_the_fill_of_yates():
    data = reference("airquality")
    result = fit(FULL, data, "classical_ls")
    np.testing.assert_allclose(result.coef, fit(FULL, data, "complete_case").coef, rtol=1e-10)
    with_x = data.dropna(subset="solar")
    x0, lost = sm.add_constant(with_x.iloc[:, 1:]).to_numpy(), with_x.ozone.isna().to_numpy()
    b0 = np.linalg.lstsq(x0, with_x.ozone.fillna(0))[0]
    yates = np.linalg.solve(np.eye(lost.sum()) - x0[lost] @ np.linalg.solve(x0.T @ x0, x0[lost].T), x0[lost] @ b0)
    np.testing.assert_allclose(result.filled.ozone[lost], yates, rtol=1e-9)


def test_modified_zero_order_minimises_the_sse_over_its_two_fills():
    data = reference("airquality")[["ozone", "solar"]].dropna(how="all")

    def sse(fills):
        table = data.fillna(dict(zip(data, fills, strict=True)))
        return sm.OLS(table.ozone, sm.add_constant(table.solar)).fit().ssr

    best = optimize.minimize(sse, data.mean(), method="Nelder-Mead").fun
    assert fit("ozone ~ solar", data, "modified_zero_order").anova.sum_sq["Residual"] == pytest.approx(best)


def test_modified_zero_order_is_singular_with_a_flat_line_and_a_missing_x():
    x, y = np.array([[-1, 0, 1, -1, 0, 1, np.nan]]).T, [1, 0, 1, 2, 5, 2, 3]
    assert fit_batch("modified_zero_order", x, y).status[0] == "singular"


@pytest.mark.parametrize("method", ["zero_order", "first_order", "two_stage", "mixed", "em", "multiple_imputation"])
def test_the_filled_table_keeps_what_was_observed(method):
    data = reference("airquality")[["solar", "ozone"]]
    result = fit("ozone ~ solar", data, method)
    assert len(result.filled) == result.n
    observed = data.loc[result.filled.index]
    assert (result.filled.where(observed.notna()) == observed).sum().tolist() == observed.count().tolist()
    assert result.anova.f["Regression"] == pytest.approx((result.coef[1] / result.se[1]) ** 2)


def test_em_with_gaps_in_y_alone_is_the_complete_case_fit_with_its_ml_variance():
    data = reference("airquality")
    ours, plain = (fit("ozone ~ wind + temperature", data, method) for method in ("em", "complete_case"))
    np.testing.assert_allclose(ours.coef, plain.coef, rtol=1e-7)
    np.testing.assert_allclose(ours.se, plain.se * np.sqrt(plain.df / plain.n), rtol=1e-6)


def test_em_keeps_its_standard_errors_when_the_fit_is_close():
    """As the noise vanishes, a row that lacks a covariate says nothing about the coefficients."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=(20, 50, 2))
    y = x.sum(axis=2) + 1e-4 * rng.normal(size=(20, 50))
    y[:, :5] = x[:, 5:15, 0] = x[:, 12:20, 1] = np.nan
    ours, plain = fit_batch("em", x, y), fit_batch("complete_case", x, y)
    np.testing.assert_allclose(ours.se, plain.se * np.sqrt(27 / 30), rtol=1e-5)


@pytest.mark.parametrize("method", ["em", "multiple_imputation"])
def test_a_fit_too_close_for_cross_products_is_refused_with_a_remedy(method):
    data = reference("airquality").assign(sum=lambda d: d.solar + d.wind + 1e-7 * d.temperature)
    with pytest.raises(InputError, match=r"almost exactly a linear function.*complete_case"):
        fit("sum ~ solar + wind", data, method)


def test_many_imputations_approach_em():
    data = reference("airquality")
    pooled, likelihood = fit(FULL, data, "multiple_imputation", imputations=1000), fit(FULL, data, "em")
    assert (np.abs(pooled.coef - likelihood.coef) < 0.06 * likelihood.se).all()
    np.testing.assert_allclose(pooled.se, likelihood.se, rtol=0.06)


def test_multiple_imputation_is_unbiased_and_covers_under_mar():
    gaps = {"defect": "missing", "x_fraction": 0.3, "y_fraction": 0.1, "mechanism": "mar"}
    data = scenario(gaps, n=150).draw(1, 0, 2000)
    batch = fit_batch("multiple_imputation", data["x"], data["y"], imputations=5)
    errors = batch.coef - 1
    assert (np.abs(errors.mean(axis=0)) < 0.1 * errors.std(axis=0)).all()
    covered = (np.abs(errors) <= stats.t.ppf(0.975, batch.df_terms) * batch.se).mean(axis=0)
    assert (np.abs(covered - 0.95) < 3 * np.sqrt(0.95 * 0.05 / 2000)).all()
    assert fit_batch("complete_case", data["x"], data["y"]).coef[:, 0].mean() < 0.9


def test_the_seed_sets_the_imputations():
    data = reference("airquality")
    first, again, other = (fit(FULL, data, "multiple_imputation", seed=seed).coef for seed in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).all()
