"""The covariances that have no reference values in R, each against its formula written plainly, or against theory."""

import numpy as np
import pytest
from scipy.special import expit

from pipeline import fit_batch


def with_intercept(x):
    return np.column_stack([np.ones(len(x)), x])


def inside(residuals, cutoff):
    return np.maximum(1 - (residuals / cutoff) ** 2, 0)


def test_mm_sums_each_rows_influence_on_the_coefficients_and_through_the_scale():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(80, 2))
    y = x.sum(axis=1) + rng.exponential(size=80)  # under symmetric errors the scale's term would vanish
    fit = fit_batch("mm", x, y)
    design, s = with_intercept(x), fit.scale[0]
    e = s_residuals = y - design @ fit.coef[0]
    for _ in range(2000):
        root = inside(s_residuals, 1.54764 * s)
        s_residuals = y - design @ np.linalg.lstsq(design * root[:, None], y * root)[0]
    rho = 1 - inside(s_residuals, 1.54764 * s) ** 3
    assert rho.sum() / (80 - 3) == pytest.approx(0.5, abs=1e-5)

    weights = inside(e, 4.685 * s) ** 2
    psi_slope = inside(e, 4.685 * s) * (1 - 5 * (e / (4.685 * s)) ** 2)
    rho_slope_times_v = 6 * (s_residuals / (1.54764 * s)) ** 2 * inside(s_residuals, 1.54764 * s) ** 2
    weighted = design.T @ (design * weights[:, None])
    leverage = weights * np.diag(design @ np.linalg.solve(weighted, design.T))
    d = design.T @ (psi_slope * e) / rho_slope_times_v.sum()
    terms = design * (weights * e / (1 - leverage))[:, None] - np.outer(rho - rho.mean(), d)
    influence = np.linalg.solve(weighted * psi_slope.sum() / weights.sum(), terms.T)
    np.testing.assert_allclose(fit.cov[0], influence @ influence.T, rtol=1e-4)


@pytest.mark.parametrize("m", [2, 5])
def test_few_imputations_add_their_own_noise_to_the_variance(m):
    """With y missing at random, Ū is the variance without loss and Ū + B that of the complete rows."""
    rng = np.random.default_rng(m)
    x, y = rng.normal(size=(2, 3000, 400))
    without_loss = fit_batch("ols", x[:, :, None], y).se[:, 1] ** 2
    y[:, ::2] = np.nan
    complete_rows = fit_batch("ols", x[:, :, None], y).se[:, 1] ** 2
    expected = (without_loss + (1 + 1 / m) * (complete_rows - without_loss)).mean()
    found = fit_batch("multiple_imputation", x[:, :, None], y, imputations=m).se[:, 1] ** 2
    assert found.mean() == pytest.approx(expected, abs=3 * found.std() / np.sqrt(3000) + expected * 4 / 400)


@pytest.mark.parametrize("tau", [0.5, 0.8])
def test_lad_estimates_the_density_of_uniform_errors(tau):
    rng = np.random.default_rng(1)
    x = rng.normal(size=(1000, 2))
    found = fit_batch("lad", x, x.sum(axis=1) + rng.uniform(0, 3, size=(400, 1000)), quantile=tau).se.mean(axis=0)
    design = with_intercept(x)
    np.testing.assert_allclose(found, 3 * np.sqrt(tau * (1 - tau) * np.diag(np.linalg.inv(design.T @ design))), 0.015)


def test_flic_keeps_firths_covariance_of_the_slopes_and_carries_it_to_the_intercept():
    rng = np.random.default_rng(2)
    x = rng.normal(1, 1, size=(90, 2))
    y = 1.0 * (rng.random(90) < expit(x[:, 0] - 3))
    flic, slopes = fit_batch("flic", x, y), fit_batch("firth", x, y).cov[0, 1:, 1:]
    probability = expit(with_intercept(x) @ flic.coef[0])
    weights = probability * (1 - probability)
    mean = np.average(x, axis=0, weights=weights)
    np.testing.assert_allclose(flic.cov[0, 1:, 1:], slopes)
    np.testing.assert_allclose(flic.cov[0, 0], [1 / weights.sum() + mean @ slopes @ mean, *(-slopes @ mean)])
