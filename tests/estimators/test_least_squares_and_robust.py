from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.stats import t

from pipeline import InputError, fit, fit_batch
from tests.support import reference, scenario

STACK = "stack_loss ~ air_flow + water_temp + acid_conc"


def exact_least_squares(design, y):
    rows = [[Fraction(v) for v in row] for row in np.column_stack([design, y]).tolist()]
    k = design.shape[1]
    system = [[sum(row[i] * row[j] for row in rows) for j in range(k + 1)] for i in range(k)]
    for i in range(k):
        system[i] = [value / system[i][i] for value in system[i]]
        for other in set(range(k)) - {i}:
            system[other] = [a - system[other][i] * b for a, b in zip(system[other], system[i], strict=True)]
    return [float(row[-1]) for row in system]


@pytest.mark.parametrize(("method", "options"), [("ols", {}), ("huber", {"c": 1e9}), ("bi_tukey", {"c": 1e9})])
def test_an_ill_conditioned_polynomial_matches_exact_arithmetic(method, options):
    x = np.arange(1990.0, 2020)[:, None] ** [1, 2, 3]
    y = np.random.default_rng(0).normal(size=30)
    expected = exact_least_squares(sm.add_constant(x), y)
    np.testing.assert_allclose(fit_batch(method, x, y, **options).coef[0], expected, rtol=1e-8)


def test_both_anova_tables_match_statsmodels():
    data = reference("stackloss")
    ours, theirs = fit(STACK, data), sm.OLS(data.stack_loss, sm.add_constant(data.iloc[:, :3])).fit()
    assert ours.r_squared == pytest.approx(theirs.rsquared)
    assert ours.anova.sum_sq.tolist() == pytest.approx([theirs.ess, theirs.ssr, theirs.centered_tss])
    assert ours.anova.p_value.iloc[0] == pytest.approx(theirs.f_pvalue)
    assert ours.anova_uncorrected.sum_sq["Total"] == pytest.approx(theirs.uncentered_tss)
    assert ours.f_uncorrected == pytest.approx(theirs.f_test(np.eye(4)).fvalue)


@pytest.mark.filterwarnings("ignore::pipeline.FitWarning")
def test_gls_keeps_the_distance_across_dropped_rows():
    data = reference("huron")
    data.loc[[5, 6, 40], "level"] = np.nan
    rows = np.arange(len(data))
    omega, kept = 0.8 ** np.abs(rows[:, None] - rows), data.level.notna().to_numpy()
    theirs = sm.GLS(data.level[kept], sm.add_constant(data.year[kept]), omega[np.ix_(kept, kept)]).fit()
    for options in ({"rho": 0.8}, {"omega": omega}):
        ours = fit("level ~ year", data, "gls", **options)
        np.testing.assert_allclose([ours.coef, ours.se], [theirs.params, theirs.bse], rtol=1e-8)
        assert ours.f == pytest.approx(theirs.fvalue)


def test_a_weight_of_zero_is_a_dropped_row():
    data = reference("cars_weighted")
    without = fit("distance ~ speed", data[2:], "wls", weights="weight")
    data.loc[:1, "weight"] = 0
    with pytest.warns(UserWarning, match="2 of 50"):
        zeroed = fit("distance ~ speed", data, "wls", weights="weight")
    np.testing.assert_allclose(zeroed.se, without.se)


def test_an_oscillating_scale_ends_as_cycled_and_solves_its_equation():
    data = scenario({"defect": "outliers", "fraction": 0.1}, n=20, p=3).draw(1, 0, 1000)
    batch = fit_batch("bi_tukey", data["x"], data["y"])
    cycled = batch.status == "cycled"
    assert 0.01 < cycled.mean() < 0.15
    assert batch.usable.mean() > 0.99
    refit = fit_batch("wls", data["x"][cycled], data["y"][cycled], weights=batch.weights[cycled])
    np.testing.assert_allclose(refit.coef, batch.coef[cycled], atol=1e-5)


def test_reaching_max_iter_is_not_convergence():
    with pytest.warns(UserWarning, match="not_converged"):
        result = fit(STACK, reference("stackloss"), "tukey", max_iter=2)
    assert result.status == "not_converged"
    assert np.isfinite(result.coef).all()


@pytest.mark.parametrize("far", [1e3, 1e6, 1e9, 1e12])
def test_mm_ignores_a_leverage_point_however_far(far):
    rng = np.random.default_rng(3)
    x = rng.normal(size=(40, 2))
    y = 1 + x.sum(axis=1) + rng.normal(size=40) / 10
    x[0, 0] = far
    batch = fit_batch("mm", x, y)
    assert batch.status[0] == "ok"
    np.testing.assert_allclose(batch.coef[0], fit_batch("ols", x[1:], y[1:]).coef[0], atol=0.03)
    assert (batch.se[0] < 0.05).all()


def test_mm_on_many_rows_and_with_categories_resists_a_third_of_outliers():
    rng = np.random.default_rng(4)
    data = pd.DataFrame({"x": rng.normal(size=3000), "g": rng.choice(list("abcdef"), 3000)})
    data["y"] = 1 + data.x + 2 * (data.g == "c") + rng.normal(size=3000)
    data.loc[:999, ["x", "y"]] += [6, -12]
    np.testing.assert_allclose(fit("y ~ x + g", data, "mm").coef, [1, 1, 0, 2, 0, 0, 0], atol=0.25)


@pytest.mark.parametrize(("n", "fraction"), [(20, 0), (50, 0), (50, 0.1)])
def test_the_sandwich_of_mm_covers(n, fraction):
    data = scenario({"defect": "outliers", "fraction": fraction}, n=n, p=2).draw(1, 0, 1500)
    batch = fit_batch("mm", data["x"], data["y"], subsamples=30)
    covered = np.abs(batch.coef - 1) <= t.ppf(0.975, n - 3) * batch.se
    assert 0.925 < covered[batch.usable].mean() < 0.975


@pytest.mark.parametrize("n", [150, 2000])
def test_mm_finds_every_level_of_a_wide_category(n):
    rng = np.random.default_rng(5)
    level = np.concatenate([np.arange(n - 4) % 14, [14] * 4])
    effects = 100 * rng.normal(size=15)
    data = pd.DataFrame({"g": level, "y": effects[level] + rng.normal(size=n) + 50 * (np.arange(n) < n // 10)})
    np.testing.assert_allclose(fit("y ~ C(g)", data, "mm", subsamples=500).predict(data), effects[level], atol=1.5)


def test_mm_is_exact_with_just_as_many_rows_off_a_line_as_it_withstands():
    x = np.array([0, -1, 2, 0, 0, 0, 2, 1, 1, -2, 0, 1.0])
    batch = fit_batch("mm", x[:, None], [-1, -2, 1, 0, 0, 0, 2, 1, 0, -1, 0, 1])
    assert batch.status[0] == "exact_fit"
    np.testing.assert_allclose([batch.coef[0], batch.se[0]], [[0, 1], [0, 0]], atol=1e-12)


@pytest.mark.parametrize("level", [0.99, 0.95])
def test_trimming_keeps_its_share_of_normal_covariates(level):
    rng = np.random.default_rng(4)
    table = pd.DataFrame(rng.normal(size=(4000, 3)), columns=["a", "b", "y"])
    kept = fit("y ~ a + b", table, "mm", trim_leverage=True, trim_level=level).n / len(table)
    assert kept == pytest.approx(level, abs=4 * np.sqrt(level * (1 - level) / len(table)))


def test_a_level_of_trimming_without_trimming_is_refused():
    with pytest.raises(InputError, match="unless trim_leverage is true"):
        fit("y ~ x", pd.DataFrame({"x": np.arange(9.0), "y": np.sin(np.arange(9.0))}), "mm", trim_level=0.95)


@pytest.mark.parametrize("se", ["model", "hc3"])
def test_trimmed_mm_is_mm_on_the_rows_that_are_not_far(se):
    rng = np.random.default_rng(4)
    x = rng.uniform(size=(3, 60, 2))
    y = 1 + x.sum(axis=2) + rng.normal(size=(3, 60))
    for far, rows in enumerate(x, start=1):
        rows[:far] += 20
    batch = fit_batch("mm", x, y, trim_leverage=True, se=se)
    for r in range(3):
        alone = fit_batch("mm", x[r, r + 1 :], y[r, r + 1 :], se=se)
        np.testing.assert_allclose([batch.coef[r], batch.low[r]], [alone.coef[0], alone.low[0]], rtol=1e-9)
