"""The true coefficients: exact where the formula can represent the mean, and otherwise as a closed form has them."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import special

from pipeline import InputError
from tests.support import scenario

NORMAL = {"distribution": "normal"}


def truth(**given):
    data = scenario(**{"n": 40} | given).simulate(1, 0, 2)
    return dict(zip(data.observed.terms.names, data.truth.coef[0].tolist(), strict=True))


def test_a_formula_that_can_represent_the_mean_gets_its_coefficients_and_its_zeros_exactly():
    covariates = {
        "age": {"distribution": "normal", "mean": 50, "sd": 10},
        "treated": {"distribution": "bernoulli", "probability": "expit((age - 50) / 10)"},
        "site": {"distribution": "categorical", "levels": {"west": 0.2, "north": 0.5, "south": 0.3}},
        "late": "row > n / 2",
    }
    mean = "1 + effect * treated + 0.02 * age + 0.3 * (site == 'west') - 0.001 * age^2 * treated"
    given = {"covariates": covariates, "mean": mean, "parameters": {"effect": 0.5}}
    assert truth(**given, formula="y ~ treated + age + site + late + I(age^2):treated") == {
        "Intercept": 1,
        "treated": 0.5,
        "age": 0.02,
        "site[T.south]": 0,
        "site[T.west]": 0.3,
        "late": 0,
        next(name for name in truth(**given, formula="y ~ I(age^2):treated") if ":" in name): -0.001,
    }


@pytest.mark.parametrize(
    ("given", "intercept", "slope"),
    [
        # An omitted covariate adds its slope times its regression on x.
        ({"covariates": {"x": NORMAL, "z": NORMAL}, "correlation": 0.6, "mean": "1 + x + 2 * z"}, 1, 2.2),
        # cov(x, x²) = 2μσ² for a normal x.
        ({"covariates": {"x": NORMAL | {"mean": 2, "sd": 3}}, "mean": "x^2"}, 13 - 8, 4),
        ({"covariates": {"x": {"distribution": "uniform"}}, "mean": "x^2"}, -1 / 6, 1),
        # E x^k = exp(k²/2) for a standard lognormal x, whose tail carries most of the third moment.
        (
            {"covariates": {"x": {"distribution": "lognormal"}}, "mean": "x^2"},
            np.e**2 - np.e**0.5 * (np.e**4.5 - np.e**2.5) / (np.e**2 - np.e),
            (np.e**4.5 - np.e**2.5) / (np.e**2 - np.e),
        ),
        # E(z | x = 1) − E(z | x = 0) = 4φ(0)/√2 when P(x = 1 | z) = Φ(z).
        (
            {"covariates": {"z": NORMAL, "x": {"distribution": "bernoulli", "probability": "Phi(z)"}}, "mean": "z"},
            -1 / np.sqrt(np.pi),
            2 / np.sqrt(np.pi),
        ),
        # The errors' mean of 1 is multiplied by σ.
        (
            {
                "covariates": {"x": {"distribution": "uniform"}},
                "mean": "x",
                "sigma": "1 + x",
                "errors": {"distribution": "exponential"},
            },
            1,
            2,
        ),
    ],
)
def test_a_wrong_formula_gets_the_least_squares_approximation(given, intercept, slope):
    assert truth(**given, formula="y ~ x") == pytest.approx({"Intercept": intercept, "x": slope}, rel=3e-4)


def test_an_approximate_slope_of_zero_is_exactly_zero():
    assert truth(covariates={"x": NORMAL}, mean="x^2") == {"Intercept": pytest.approx(1, rel=1e-4), "x": 0}


def test_a_logistic_truth_is_the_marginal_log_odds_ratio():
    coin = {"distribution": "bernoulli", "probability": 0.5}
    found = truth(model="logistic", covariates={"x": coin, "z": coin}, logit="-1 + x + 2 * z", formula="y ~ x")
    untreated, treated = (special.logit(special.expit(np.array([-1, 1]) + x).mean()) for x in (0, 1))
    assert found == pytest.approx({"Intercept": untreated, "x": treated - untreated}, rel=1e-4)


@pytest.mark.parametrize("model", ["linear", "logistic"])
def test_on_a_fixed_design_it_is_the_fit_to_that_design(model):
    given = {"mean" if model == "linear" else "logit": "x + 0.5 * x^2"}
    data = scenario(model=model, n=30, covariates={"x": NORMAL}, fixed_covariates=True, **given).simulate(1, 0, 600)
    assert len(data.observed.x) == 1
    family = sm.families.Gaussian() if model == "linear" else sm.families.Binomial()
    expected = sm.GLM(data.truth.mean[0], sm.add_constant(data.observed.x[0]), family).fit(tol=1e-13).params
    np.testing.assert_allclose(data.truth.coef[0], expected, rtol=1e-8)


def test_a_departure_keeps_the_linear_truth_unless_the_formula_has_other_terms():
    given = {"departure": "quadratic", "amplitude": 2}
    assert list(truth(**given).values()) == list(truth(**given, formula="y ~ x1").values()) == [1, 1]
    assert list(truth(**given, formula="y ~ x1 + I(x1^2)").values()) == [1, 1, 2]


def test_no_truth_is_invented_where_there_is_none():
    with pytest.raises(InputError, match="no best approximation"):
        truth(covariates={"x": {"distribution": "cauchy"}}, mean="abs(x)^1.5 + x^2 * (x > 0)")
    with pytest.raises(InputError, match="term z is constant in the population, or a combination"):
        truth(covariates={"x": NORMAL, "z": "2 * x - 1"}, mean="x")
