"""The sandwiches against their plain formulas, and their intervals where theory says that they hold."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from pipeline import InputError, fit, fit_batch
from pipeline.estimators.declaration import SANDWICHES


def plain_sandwich(design, residuals, weights, kind, position=None):
    """A⁻¹ U'WU A⁻¹ with the whole n × n matrix W, for the scores x·residual and the bread X'diag(weights)X."""
    n, k = design.shape
    bread = np.linalg.inv(design.T * weights @ design)
    leverage = weights * np.diag(design @ bread @ design.T)
    position = np.arange(n) if position is None else position
    apart = np.abs(position[:, None] - position)
    between_rows = {
        "hc0": np.eye(n),
        "hc1": np.eye(n) * n / (n - k),
        "hc2": np.diag(1 / (1 - leverage)),
        "hc3": np.diag(1 / (1 - leverage) ** 2),
        "hac": np.maximum(1 - apart / (int(4 * (n / 100) ** (2 / 9)) + 1), 0) * n / (n - k),
    }[kind]
    scores = design * residuals[:, None]
    return bread @ scores.T @ between_rows @ scores @ bread


def coverage(batch, truth):
    return ((batch.low[:, 1] < truth) & (truth < batch.high[:, 1])).mean()


@pytest.mark.parametrize("kind", SANDWICHES)
def test_weighted_least_squares_with_dropped_rows(kind):
    rng = np.random.default_rng(1)
    x, weights = rng.normal(size=(45, 3)), rng.uniform(0.2, 3, 45)
    y = x[:, 0] + np.exp(x[:, 1]) * rng.normal(size=45)
    y[[3, 4, 20]] = np.nan
    batch, rows = fit_batch("wls", x, y, weights=weights, se=kind), np.flatnonzero(~np.isnan(y))
    design, coef = np.column_stack([np.ones(45), x])[rows], batch.coef[0]
    cov = plain_sandwich(design, weights[rows] * (y[rows] - design @ coef), weights[rows], kind, rows)
    np.testing.assert_allclose(batch.cov[0], cov)
    np.testing.assert_allclose(batch.f, coef[1:] @ np.linalg.solve(cov[1:, 1:], coef[1:]) / 3)
    np.testing.assert_allclose(batch.f_uncorrected, coef @ np.linalg.solve(cov, coef) / 4)
    assert batch.df[0] == 42 - 4


@pytest.mark.parametrize("kind", SANDWICHES)
def test_the_unit_of_grouped_counts_is_the_row(kind):
    rng = np.random.default_rng(2)
    x, trials = rng.normal(size=(30, 2)), rng.integers(1, 9, 30)
    y = rng.binomial(trials, expit(x[:, 0] + rng.normal(size=30)))
    batch, design = fit_batch("logistic_mle", x, y, trials=trials, se=kind), np.column_stack([np.ones(30), x])
    p = expit(design @ batch.coef[0])
    cov = plain_sandwich(design, y - trials * p, trials * p * (1 - p), kind)
    np.testing.assert_allclose(batch.cov[0], cov, rtol=1e-5)


@pytest.mark.parametrize("kind", ["hc3", "hac"])
def test_the_wald_test_survives_nearly_collinear_columns(kind):
    """The slopes' test does not change when the columns are replaced by combinations of them."""
    rng = np.random.default_rng(3)
    x, y = rng.normal(size=(20, 40, 2)), rng.normal(size=(20, 40))
    awkward = np.stack([1e3 + x[:, :, 0], x[:, :, 0] + 1e-7 * x[:, :, 1]], axis=2)
    np.testing.assert_allclose(fit_batch("ols", awkward, y, se=kind).f, fit_batch("ols", x, y, se=kind).f, rtol=1e-4)


def test_hac_without_lags_is_hc1():
    rng = np.random.default_rng(4)
    x, y = rng.normal(size=(30, 2)), rng.normal(size=30)
    np.testing.assert_allclose(fit_batch("huber", x, y, se="hac", lags=0).cov, fit_batch("huber", x, y, se="hc1").cov)


@pytest.mark.parametrize("method", ["ols", "huber"])
def test_hc3_holds_under_unequal_variance(method):
    rng = np.random.default_rng(5)
    x = rng.normal(size=(3000, 100, 1))
    y = x[:, :, 0] + (0.3 + np.abs(x[:, :, 0])) * rng.normal(size=(3000, 100))
    assert coverage(fit_batch(method, x, y), 1) < 0.85
    assert coverage(fit_batch(method, x, y, se="hc3"), 1) == pytest.approx(0.95, abs=0.015)


def test_hac_holds_in_a_long_series_with_correlated_errors():
    noise = np.random.default_rng(6).normal(size=(2, 800, 2501))
    x, errors = noise[:, :, 1:] + noise[:, :, :-1]
    assert coverage(fit_batch("ols", x[:, :, None], x + errors), 1) < 0.91
    assert coverage(fit_batch("ols", x[:, :, None], x + errors, se="hac", lags=15), 1) == pytest.approx(0.95, abs=0.02)


@pytest.mark.parametrize("kind", ["hc2", "hc3"])
def test_a_row_of_leverage_one_is_named(kind):
    data = pd.DataFrame({"y": np.sin(np.arange(12)), "site": ["a"] * 6 + ["b"] + ["c"] * 5})
    with pytest.raises(InputError, match="row 7: A row has leverage 1"):
        fit("y ~ site", data, se=kind)
