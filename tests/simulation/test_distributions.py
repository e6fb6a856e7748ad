"""Each distribution is the one that SciPy knows by that name, drawn directly or through correlated normal draws."""

import numpy as np
import pytest
from scipy import stats

from tests.support import scenario


def normal_mixture(x):
    return 0.8 * stats.norm.cdf(x) + 0.2 * stats.norm.cdf(x, 3, 2)


CONTINUOUS = [
    ({"distribution": "normal", "mean": 50, "sd": 10}, stats.norm(50, 10)),
    ({"distribution": "uniform", "low": -1, "high": 3}, stats.uniform(-1, 4)),
    ({"distribution": "t", "df": 5, "location": 1, "scale": 2}, stats.t(5, 1, 2)),
    ({"distribution": "logistic", "location": -1, "scale": 0.5}, stats.logistic(-1, 0.5)),
    ({"distribution": "laplace", "location": 2, "scale": 3}, stats.laplace(2, 3)),
    ({"distribution": "cauchy", "scale": 2}, stats.cauchy(0, 2)),
    ({"distribution": "lognormal", "meanlog": 1, "sdlog": 0.5}, stats.lognorm(0.5, scale=np.e)),
    ({"distribution": "exponential", "rate": 4}, stats.expon(scale=0.25)),
    ({"distribution": "gamma", "shape": 3, "scale": 2}, stats.gamma(3, scale=2)),
    ({"distribution": "weibull", "shape": 1.5, "scale": 2}, stats.weibull_min(1.5, scale=2)),
    ({"distribution": "chi2", "df": 4}, stats.chi2(4)),
]
DISCRETE = [
    ({"distribution": "poisson", "mean": 2.5}, stats.poisson(2.5)),
    ({"distribution": "bernoulli", "probability": 0.3}, stats.bernoulli(0.3)),
]
MIXTURE = {
    "distribution": "mixture",
    "of": [{"distribution": "normal"}, {"distribution": "normal", "mean": 3, "sd": 2}],
    "weights": [0.8, 0.2],
}
both_ways = pytest.mark.parametrize("correlation", [0, 0.5])


def named(case):
    return case["distribution"] if isinstance(case, dict) else ""


def covariates(listed, count=40, **given):
    values = scenario(n=500, covariates=listed, mean=0, **given).simulate(1, 0, count).observed.values
    return values.reshape(-1, len(listed)).T


@both_ways
@pytest.mark.parametrize(("setting", "law"), CONTINUOUS, ids=named)
def test_a_continuous_covariate_follows_its_law_and_its_normal_draws_correlate(setting, law, correlation):
    x, z = covariates({"x": setting, "z": {"distribution": "normal"}}, correlation=correlation)
    assert stats.kstest(x, law.cdf).pvalue > 1e-3
    assert np.corrcoef(stats.norm.ppf(law.cdf(x)), z)[0, 1] == pytest.approx(correlation, abs=4 / np.sqrt(len(x)))


@both_ways
@pytest.mark.parametrize(("setting", "law"), DISCRETE, ids=named)
def test_a_count_has_its_probabilities(setting, law, correlation):
    x, z = covariates({"x": setting, "z": {"distribution": "normal"}}, correlation=correlation)
    for value in range(5):
        assert stats.binomtest(int((x == value).sum()), len(x), law.pmf(value)).pvalue > 1e-3
    assert (np.corrcoef(x, z)[0, 1] > 0.3) == bool(correlation)


@both_ways
def test_a_mixture_and_a_category(correlation):
    site = {"distribution": "categorical", "levels": {"west": 0.2, "north": 0.5, "south": 0.3}}
    x, codes = covariates({"x": MIXTURE, "site": site}, correlation=correlation, count=20)
    assert stats.kstest(x, normal_mixture).pvalue > 1e-3
    assert stats.chisquare(np.bincount(codes.astype(int)), len(x) * np.array([0.5, 0.3, 0.2])).pvalue > 1e-3


@pytest.mark.parametrize(
    ("setting", "law"), [c for c in CONTINUOUS + DISCRETE if c[0]["distribution"] != "cauchy"], ids=named
)
def test_errors_are_taken_as_they_are_or_standardised_by_their_exact_moments(setting, law):
    plain = scenario(n=200, errors=setting, sigma=2).simulate(1, 0, 100)
    errors = (plain.observed.response.values - 1 - plain.observed.x[:, :, 0]) / 2
    assert abs(errors.mean() - law.mean()) < 4 * law.std() / np.sqrt(errors.size)
    np.testing.assert_allclose(plain.truth.coef[0], [1 + 2 * law.mean(), 1], atol=1e-9)
    np.testing.assert_allclose(plain.truth.sigma, 2 * law.std())

    standard = scenario(n=200, errors=setting | {"standardise": True}).simulate(1, 0, 100)
    back = (standard.observed.response.values - standard.truth.mean) * law.std() + law.mean()
    assert standard.truth.coef.tolist() == [[1, 1]]
    for quantile in law.ppf([0.1, 0.5, 0.9]):
        assert (back <= quantile + 1e-9).mean() == pytest.approx(law.cdf(quantile), abs=2 / np.sqrt(back.size))


def test_a_mixtures_moments():
    truth = scenario(n=5, errors=MIXTURE).simulate(1, 0, 1).truth
    assert truth.coef[0, 0] == pytest.approx(1 + 0.6)
    assert truth.sigma[0] ** 2 == pytest.approx(0.8 * 1 + 0.2 * (4 + 9) - 0.6**2)


def test_a_correlation_matrix_skips_the_covariates_that_are_expressions():
    matrix = [[1, 0.6, -0.3], [0.6, 1, 0], [-0.3, 0, 1]]
    normal = {"distribution": "normal"}
    values = covariates({"a": normal, "square": "a^2", "b": normal, "c": normal}, correlation=matrix)
    np.testing.assert_allclose(np.corrcoef(values[[0, 2, 3]]), matrix, atol=0.03)
    np.testing.assert_array_equal(values[1], values[0] ** 2)


def test_a_distributions_numbers_can_follow_earlier_covariates():
    listed = {"z": {"distribution": "uniform"}, "x": {"distribution": "gamma", "shape": "1 + 4 * z", "scale": "row"}}
    z, x = covariates(listed)
    row = np.tile(np.arange(1, 501), 40)
    assert stats.kstest(stats.gamma.cdf(x, 1 + 4 * z, scale=row), "uniform").pvalue > 1e-3


def test_chosen_errors_can_be_autocorrelated():
    data = scenario(n=5, errors={"distribution": "exponential"}, rho=0.6).simulate(1, 0, 20_000)
    errors = data.observed.response.values - data.truth.mean
    np.testing.assert_allclose(errors.mean(axis=0), 0, atol=0.03)
    np.testing.assert_allclose(np.cov(errors.T), 0.6 ** np.abs(np.subtract.outer(range(5), range(5))), atol=0.06)
