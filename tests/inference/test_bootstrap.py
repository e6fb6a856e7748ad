"""The bootstrap against the formulas that it estimates, and its summaries against plain versions."""

import numpy as np
import pytest
from scipy.special import expit

from pipeline import fit_batch
from pipeline.inference.bootstrap import covariance, percentile_interval, pool_imputed_resamples


def test_limits_and_covariance_leave_out_the_failed_resamples():
    estimates = np.random.default_rng(1).gamma(2, size=(1, 130, 2))
    estimates[0, ::10] = np.nan
    kept = estimates[0, ~np.isnan(estimates[0, :, 0])]
    low, high, _ = percentile_interval(estimates, 0.1)
    np.testing.assert_allclose([low[0], high[0]], np.quantile(kept, [0.05, 0.95], axis=0, method="weibull"))
    np.testing.assert_allclose(covariance(estimates)[0], np.cov(kept.T))


@pytest.mark.parametrize("alpha", [0.02, 0.05, 0.3])
def test_a_test_rejects_when_the_interval_excludes_zero(alpha):
    rng = np.random.default_rng(2)
    low, high, p_values = percentile_interval(rng.normal(size=(2000, 150, 1)) + rng.normal(0, 2, (2000, 1, 1)), alpha)
    assert ((p_values < alpha) == ((low > 0) | (high < 0))).all()


def test_von_hippel_and_bartletts_analysis_of_variance():
    rng, b, m = np.random.default_rng(3), 40, 2
    values = rng.normal(size=(b, 1)) + 0.7 * rng.normal(size=(b, m))
    msb = m * ((values.mean(axis=1) - values.mean()) ** 2).sum() / (b - 1)
    msw = ((values - values.mean(axis=1, keepdims=True)) ** 2).sum() / (b * (m - 1))
    variance = (1 + 1 / b) * (msb - msw) / m + msw / (b * m)
    df = variance**2 / (((b + 1) / (b * m) * msb) ** 2 / (b - 1) + msw**2 / (b * m**2 * (m - 1)))
    found = pool_imputed_resamples(values[None, :, :, None])
    np.testing.assert_allclose([part.item() for part in found], [values.mean(), variance, df])


def test_in_a_large_sample_it_is_the_sandwich():
    rng = np.random.default_rng(4)
    x = rng.normal(size=(800, 2))
    y = x[:, 0] + (1 + np.abs(x[:, 0])) * rng.normal(size=800)
    resampled, sandwich = fit_batch("ols", x, y, se="bootstrap", resamples=3000), fit_batch("ols", x, y, se="hc0")
    assert (resampled.coef == sandwich.coef).all()
    np.testing.assert_allclose(resampled.se, sandwich.se, rtol=0.04)
    np.testing.assert_allclose(resampled.f, sandwich.f, rtol=0.08)


def test_grouped_counts_are_drawn_as_their_trials():
    x, events, trials = np.array([[0.0], [1], [2]]), [60, 110, 130], 200
    resampled = fit_batch("logistic_mle", x, events, trials=trials, se="bootstrap", resamples=3000)
    assert resampled.failed_resamples[0] == 0
    np.testing.assert_allclose(resampled.se, fit_batch("logistic_mle", x, events, trials=trials).se, rtol=0.05)


def test_one_trial_in_every_row_is_the_same_as_none():
    rng = np.random.default_rng(5)
    x = rng.normal(size=(40, 1))
    y = rng.random(40) < expit(x[:, 0])
    options = {"se": "bootstrap", "resamples": 30}
    np.testing.assert_allclose(fit_batch("firth", x, y, trials=1, **options).se, fit_batch("firth", x, y, **options).se)


def test_rows_that_the_method_drops_are_not_drawn():
    rng = np.random.default_rng(6)
    x, y = rng.normal(size=(30, 1)), rng.normal(size=30)
    y[:5] = np.nan
    assert (fit_batch("ols", x, y, se="bootstrap").low == fit_batch("ols", x[5:], y[5:], se="bootstrap").low).all()


def test_failed_resamples_are_counted():
    x = (np.arange(30) < 2)[:, None]
    batch = fit_batch("ols", x, np.random.default_rng(7).normal(size=30), se="bootstrap", resamples=4000)
    assert batch.status[0] == "ok"
    assert batch.failed_resamples[0] / 4000 == pytest.approx((28 / 30) ** 30, abs=0.016)


def test_data_sets_that_share_a_design_and_their_ranks_do_not_share_their_resamples():
    """With the same resamples in every replicate, the error of so few would not average out."""
    x = np.arange(40.0)[:, None]
    y = x[:, 0] + 0.1 * np.random.default_rng(8).normal(size=(1500, 40))
    ratio = fit_batch("ols", x, y, se="bootstrap", resamples=3).se / fit_batch("ols", x, y, se="hc0").se
    assert (ratio[:, 1] ** 2).mean() == pytest.approx(1.04, abs=0.09)


def test_with_imputation_the_intervals_hold_even_for_an_improper_method():
    rng = np.random.default_rng(9)
    x = rng.normal(size=(400, 60, 1))
    y = np.where(rng.random((400, 60)) < 0.5, np.nan, x[:, :, 0] + rng.normal(size=(400, 60)))
    batch = fit_batch("ols", x, y, impute="norm.nob", se="bootstrap", resamples=40)
    assert ((batch.low < [0, 1]) & (batch.high > [0, 1])).mean() == pytest.approx(0.95, abs=0.027)
    assert np.sqrt((batch.se**2).mean()) == pytest.approx(np.sqrt(batch.coef.var(axis=0).mean()), rel=0.08)
