"""Imputation before an estimator: published results, rates that theory gives, and the values that come out."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit

from pipeline import fit_batch
from pipeline.analysis.chain import Analysis
from pipeline.core.dataset import DataSet, Response, Variable
from pipeline.core.sample import Sample
from pipeline.core.terms import Column, Feature, Terms
from pipeline.imputation.continuous import nearest_donors
from pipeline.imputation.methods import IMPUTERS


def lose(rng, values, probability):
    return np.where(rng.random(values.shape) < probability, np.nan, values)


def coverage(batch, truth):
    return ((batch.low < truth) & (truth < batch.high)).mean(axis=0)


def data_set(variables, values, features, columns, y):
    terms = Terms(tuple(features), tuple(Column(name, factors) for name, factors in columns.items()))
    return DataSet(tuple(variables), values, terms, terms.design(values), Response("y", "continuous", y))


def of_x(values, y, **transforms):
    """A data set with one variable, and a column for each of its transforms."""
    features = [Feature(name, (0,), lambda v, f=f: f(v[:, :, 0])) for name, f in transforms.items()]
    features = [replace(feature, transform=None) if feature.name == "x" else feature for feature in features]
    return data_set([Variable("x")], values[:, :, None], features, {f.name: (j,) for j, f in enumerate(features)}, y)


def tables(data, method="ols", **options):
    return np.concatenate([table.values for table in Analysis.of(method, options).on(data).completed_tables()])


@pytest.mark.parametrize(
    ("lost", "impute", "bias", "covered", "width", "rmse"),
    [
        ("y", "norm.predict", 0.0000, 0.652, 0.114, 0.063),
        ("y", "norm.nob", -0.0001, 0.908, 0.226, 0.064),
        ("y", "norm", -0.0001, 0.951, 0.314, 0.066),
        ("y", "norm.boot", -0.0001, 0.941, 0.299, 0.066),
        ("x", "norm.predict", -0.1007, 0.359, 0.160, 0.118),
        ("x", "norm.nob", 0.0006, 0.924, 0.202, 0.056),
        ("x", "norm", 0.0075, 0.955, 0.254, 0.058),
        ("x", "norm.boot", -0.0014, 0.946, 0.238, 0.058),
    ],
)
def test_van_buurens_tables(lost, impute, bias, covered, width, rmse):
    """Flexible Imputation of Missing Data, 2nd edition, Tables 3.1 and 3.2."""
    rng = np.random.default_rng(1)
    x = rng.normal(5, 3, (10_000, 50, 1))
    y = 5.49 - 0.29 * x[:, :, 0] + 0.86 * rng.normal(size=x.shape[:2])
    x, y = (lose(rng, x, 0.5), y) if lost == "x" else (x, lose(rng, y, 0.5))
    batch = fit_batch("ols", x, y, impute=impute, imputations=5)
    error = batch.coef[:, 1] + 0.29
    assert error.mean() == pytest.approx(bias, abs=0.006)
    assert coverage(batch, -0.29)[1] == pytest.approx(covered, abs=0.017)
    assert (batch.high - batch.low)[:, 1].mean() == pytest.approx(width, rel=0.04)
    assert np.sqrt((error**2).mean()) == pytest.approx(rmse, rel=0.04)


@pytest.mark.parametrize("se", ["model", "hc3"])
def test_the_fit_is_rubins_rules_on_the_completed_tables(se):
    rng = np.random.default_rng(2)
    x, y, m = lose(rng, rng.normal(size=(1, 30, 2)), 0.2), lose(rng, rng.normal(size=(1, 30)), 0.2), 60
    completed = (
        Analysis.of("ols", {"impute": "pmm", "imputations": m}).on(DataSet.of_sample(Sample(x, y))).completed_tables()
    )
    each = fit_batch("ols", [t.x[0] for t in completed], [t.response.values[0] for t in completed], se=se)
    between = np.cov(each.coef.T)
    total = each.cov.mean(axis=0) + (1 + 1 / m) * between
    share = (1 + 1 / m) * np.diag(between) / np.diag(total)
    old, observed = (m - 1) / share**2, 28 / 30 * 27 * (1 - share)

    pooled = fit_batch("ols", x, y, impute="pmm", imputations=m, se=se)
    assert len(np.unique(each.coef[:, 0])) == m
    np.testing.assert_allclose(pooled.coef[0], each.coef.mean(axis=0))
    np.testing.assert_allclose(pooled.cov[0], total)
    np.testing.assert_allclose(pooled.df_terms[0], old * observed / (old + observed))
    slopes = pooled.coef[0, 1:]
    np.testing.assert_allclose(pooled.f[0], slopes @ np.linalg.solve(total[1:, 1:], slopes) / 2)


def test_intervals_hold_before_firth_when_the_outcome_drives_the_loss():
    rng, truth = np.random.default_rng(3), np.array([-1, 1, 1])
    x = rng.normal(size=(500, 150, 2))
    x[:, :, 1] = x[:, :, 1] + 0.5 * x[:, :, 0] > 0
    y = rng.random(x.shape[:2]) < expit(-1 + x.sum(axis=2))
    x = lose(rng, x, (0.1 + 0.35 * y)[:, :, None])
    assert coverage(fit_batch("firth", x, y), truth)[0] < 0.6
    batch = fit_batch("firth", x, y, impute="norm", imputations=5, cycles=3)
    np.testing.assert_allclose(coverage(batch, truth), 0.95, atol=0.03)
    np.testing.assert_allclose(batch.coef.mean(axis=0), truth, atol=0.07)


@pytest.mark.parametrize("impute", ["norm", "pmm"])
def test_intervals_hold_before_tobit_when_the_outcome_drives_the_loss(impute):
    rng, truth = np.random.default_rng(4), np.array([0, 1])
    x = rng.normal(size=(600, 100, 1))
    y = np.minimum(x[:, :, 0] + rng.normal(size=x.shape[:2]), 0.5)
    x = lose(rng, x, expit(-0.8 + 1.5 * y)[:, :, None])
    assert coverage(fit_batch("tobit", x, y, event=y < 0.5), truth)[0] < 0.7
    batch = fit_batch("tobit", x, y, event=y < 0.5, impute=impute, imputations=10)
    np.testing.assert_allclose(coverage(batch, truth), 0.95, atol=0.027)
    np.testing.assert_allclose(batch.coef.mean(axis=0), truth, atol=0.025)


@pytest.mark.parametrize("lost", ["x", "y"])
def test_intervals_hold_before_a_weighted_fit(lost):
    rng = np.random.default_rng(5)
    x, weights = rng.normal(size=(800, 100, 1)), np.exp(1.2 * rng.normal(size=(800, 100)))
    y = x[:, :, 0] + rng.normal(size=weights.shape) / np.sqrt(weights)
    x, y = (lose(rng, x, 0.3), y) if lost == "x" else (x, lose(rng, y, 0.3))
    batch = fit_batch("wls", x, y, weights=weights, impute="norm", imputations=5)
    assert batch.coef[:, 1].mean() == pytest.approx(1, abs=0.012)
    assert coverage(batch, 1)[1] == pytest.approx(0.95, abs=0.024)


def test_grouped_counts_are_imputed_without_bias():
    rng = np.random.default_rng(6)
    x, trials = rng.normal(size=(400, 80, 1)), rng.integers(1, 12, (400, 80))
    y = rng.binomial(trials, expit(0.6 * x[:, :, 0]))
    batch = fit_batch("logistic_mle", lose(rng, x, 0.3), y, trials=trials, impute="norm", imputations=5)
    assert batch.coef[:, 1].mean() == pytest.approx(0.6, abs=0.035)
    assert coverage(batch, 0.6)[1] == pytest.approx(0.95, abs=0.033)


def test_gross_outliers_do_not_bend_the_imputations_of_a_robust_fit():
    rng = np.random.default_rng(7)
    x = rng.normal(size=(150, 100, 1))
    outlying = rng.random(x.shape[:2]) < 0.1
    y, x = x[:, :, 0] + rng.normal(size=outlying.shape) + 15 * outlying, lose(rng, x, 0.3)
    complete, imputed = fit_batch("tukey", x, y), fit_batch("tukey", x, y, impute="norm", imputations=5)
    assert ((imputed.coef[:, 1] - 1) ** 2).mean() < 1.1 * ((complete.coef[:, 1] - 1) ** 2).mean()
    assert (imputed.outliers_kept_out - outlying.sum(axis=1)).mean() == pytest.approx(0, abs=0.3)


def test_an_auxiliary_variable_removes_the_bias_that_it_causes():
    rng = np.random.default_rng(8)
    x, helper = rng.normal(size=(300, 100, 1)), rng.normal(size=(300, 100))
    y = lose(rng, x[:, :, 0] + helper + 0.5 * rng.normal(size=helper.shape), expit(2 * helper - 0.5))
    assert fit_batch("ols", x, y, impute="norm", imputations=3).coef[:, 0].mean() < -0.3
    helped = fit_batch("ols", x, y, impute="norm", imputations=3, auxiliary=helper)
    assert helped.coef[:, 0].mean() == pytest.approx(0, abs=0.025)


def test_a_variable_takes_part_only_when_a_term_or_auxiliary_names_it():
    rng = np.random.default_rng(9)
    values, y = lose(rng, rng.normal(size=(1, 40, 2)), 0.2), rng.normal(size=(1, 40))
    data = data_set([Variable("x"), Variable("z")], values, [Feature("x", (0,))], {"x": (0,)}, y)
    alone = fit_batch("ols", values[:, :, :1], y, impute="pmm").coef
    assert (Analysis.of("ols", {"impute": "pmm"}).fit(data).coef == alone).all()
    assert (Analysis.of("ols", {"impute": "pmm", "auxiliary": "z"}).fit(data).coef != alone).all()


def test_the_response_is_imputed_from_all_the_terms():
    rng = np.random.default_rng(10)
    x = rng.normal(size=(200, 100))
    data = of_x(x, lose(rng, x + x**2 + rng.normal(size=x.shape), 0.3), x=None, square=np.square)
    coef = Analysis.of("ols", {"impute": "norm", "imputations": 3}).fit(data).coef
    np.testing.assert_allclose(coef.mean(axis=0), [0, 1, 1], atol=0.035)


def skewed():
    rng = np.random.default_rng(11)
    x = rng.lognormal(sigma=1.3, size=(1, 80))
    return lose(rng, x, 0.4), np.log(x) + rng.normal(size=x.shape)


def test_a_variable_seen_through_one_transform_is_imputed_on_that_scale():
    x, y = skewed()
    result = Analysis.of("ols", {"impute": "norm"}).fit(of_x(x, y, log=np.log))
    np.testing.assert_allclose(result.coef, fit_batch("ols", np.log(x)[:, :, None], y, impute="norm").coef)
    assert tables(of_x(x, y, sqrt=np.sqrt), impute="norm").min() == 0


def test_a_draw_stays_inside_the_domain_of_the_transforms():
    x, y = skewed()
    assert tables(of_x(x, y, x=None), impute="norm").min() < 0
    data = of_x(x, y, x=None, log=np.log)
    assert tables(data, impute="norm").min() > 0
    assert Analysis.of("ols", {"impute": "norm"}).fit(data).n[0] == 80


@pytest.mark.parametrize("impute", IMPUTERS)
def test_a_two_valued_variable_keeps_its_values_under_separation(impute):
    rng = np.random.default_rng(12)
    y = np.linspace(-2, 2, 60)[None]
    truth = np.where(y > 0, 7.0, 2.5)
    x = lose(rng, truth, 0.3)
    filled = tables(DataSet.of_sample(Sample(x[:, :, None], y)), impute=impute)[:, :, 0]
    assert set(filled.ravel()) == {2.5, 7.0}
    assert (filled == x)[:, ~np.isnan(x[0])].all()
    if impute != "mean":
        assert (filled == truth)[:, np.isnan(x[0])].mean() > 0.8


def with_category(codes, y, levels="abcd"):
    indicators = [Feature(level, (0,), lambda v, j=j: 1.0 * (v[:, :, 0] == j)) for j, level in enumerate("bc", 1)]
    variable = Variable("g", "categorical", tuple(levels))
    return data_set([variable], codes[:, :, None], indicators, {"b": (0,), "c": (1,)}, y)


def test_a_category_is_imputed_without_bias_and_never_as_a_level_that_was_not_seen():
    rng, truth = np.random.default_rng(13), np.array([0, 1.5, -1])
    codes = rng.choice(3, (300, 150), p=[0.5, 0.3, 0.2])
    y = truth[codes] + rng.normal(size=codes.shape)
    data = with_category(lose(rng, codes, expit(y - 1)), y)
    result = Analysis.of("ols", {"impute": "norm", "imputations": 5}).fit(data)
    np.testing.assert_allclose(result.coef.mean(axis=0), truth, atol=0.08)
    np.testing.assert_allclose(result.se.mean(axis=0), result.coef.std(axis=0), rtol=0.15)
    assert set(tables(data.take(slice(1)), impute="norm", imputations=200).ravel()) == {0, 1, 2}


def test_a_level_without_an_observed_response_is_not_estimated():
    codes = np.arange(30.0)[None] % 3
    y = np.where(codes == 2, np.nan, np.random.default_rng(14).normal(size=codes.shape))
    result = Analysis.of("ols", {"impute": "pmm"}).fit(with_category(codes, y))
    assert np.isnan(result.coef).all()
    assert "cannot be estimated" in result.message[0]


def test_a_variable_with_too_few_values_fails_with_its_name():
    x = np.where(np.arange(20) < 2, np.arange(20.0), np.nan)[:, None]
    batch = fit_batch("ols", x, np.arange(20.0) ** 2, impute="norm")
    assert batch.status[0] == "too_few"
    assert "'x1' has too few observed values" in batch.message[0]


@pytest.mark.parametrize(("method", "role"), [("firth", {}), ("tobit", {"event": np.arange(60) % 4 > 0})])
def test_rows_that_lack_a_binomial_or_censored_response_are_dropped(method, role):
    rng = np.random.default_rng(15)
    x = lose(rng, rng.normal(size=(60, 2)), 0.1)
    y = rng.normal(size=60) if role else 1.0 * (rng.random(60) < 0.4)
    y[:7] = np.nan
    batch = fit_batch(method, x, y, impute="norm.predict", **role)
    without = fit_batch(method, x[7:], y[7:], impute="norm.predict", **{k: v[7:] for k, v in role.items()})
    assert batch.n[0] == 53
    np.testing.assert_allclose(batch.coef, without.coef)


def test_the_donors_are_the_five_nearest():
    rng = np.random.default_rng(16)
    predictions, role = rng.normal(size=(200, 14)), rng.choice(3, (200, 14))
    role[:, 0] = 0
    recipients, donors = nearest_donors(predictions, role == 0, role == 1)
    assert sorted(recipients) == np.flatnonzero(role == 1).tolist()
    for recipient, found in zip(recipients, donors.T, strict=True):
        table = recipient // 14
        candidates = 14 * table + np.flatnonzero(role[table] == 0)
        distance = np.abs(predictions.take(candidates) - predictions.take(recipient))
        assert set(found) == set(candidates[np.argsort(distance)[:5]])


def test_donors_with_tied_predictions_are_chosen_at_random():
    rng = np.random.default_rng(17)
    x = np.arange(100.0)[:, None] % 2
    y = lose(rng, 5 * x[:, 0] + rng.normal(size=100), 0.5)
    batch = fit_batch("ols", x, y, impute="pmm", imputations=400)
    np.testing.assert_allclose(batch.coef, fit_batch("ols", x, y).coef, atol=0.06)
