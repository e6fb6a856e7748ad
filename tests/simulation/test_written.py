"""The coefficient with which a term stands in the mean, against true values that are known in closed form."""

import numpy as np
import pytest
from scipy import stats

from pipeline import fit_batch
from pipeline.planning.project import Project
from pipeline.simulation.simulator import Simulator
from pipeline.simulation.written import written_otherwise
from tests.support import ROOT, scenario

NORMAL = {"distribution": "normal"}
COVARIATES = {
    "u": NORMAL,
    "x": NORMAL | {"mean": "u"},  # so E(u | x) = x/2
    "z": NORMAL | {"mean": 2},
    "t": {"distribution": "bernoulli"},
    "site": {"distribution": "categorical", "levels": ["a", "b", "c"]},
    "in_b": "site == 'b'",
    "v": NORMAL | {"mean": "in_b"},
    "year": NORMAL | {"mean": 2000, "sd": 5},
}


def differing(of):
    """Each term's written coefficient and true value, where the two differ."""
    true = dict(zip(of.terms, Simulator(of, 1).draw(0, 1).truth.coef[0], strict=True))
    return {term: (written, true[term]) for term, written in written_otherwise(of, 1, true).items()}


def linear(mean, formula, **more):
    settings = {"covariates": COVARIATES, "parameters": {"none": 0, "b": 2}} | more
    return scenario(n=64, mean=mean, formula=formula, **settings).scenario


@pytest.mark.parametrize(
    ("mean", "formula", "expected"),
    [
        ("1 + 0.5 * x + 2 * u", "y ~ x", {"x": (0.5, 1.5)}),
        ("none * x + u", "y ~ x", {"x": (0, 0.5)}),
        ("-(x - b * u) / 4 + z", "y ~ x + z", {"x": (-0.25, 0)}),
        ("x + u + t + 3 * t * z", "y ~ x + t + z", {"x": (1, 1.5), "t": (1, 7)}),
        ("none * t * x + t * u", "y ~ t * x", {"t:x": (0, 0.5)}),
        ("0.5 * x^2 + u^2", "y ~ I(x^2)", {"I(x^2)": (0.5, 0.75)}),
        ("(z - 2) / 10 + z^2", "y ~ I((z - 2)/10)", {"Intercept": (0, 5), "I((z - 2) / 10)": (1, 41)}),
        ("0.3 * (site == 'c') + v", "y ~ site", {"site[T.b]": (0, 1)}),
        ("1 + x + z", "y ~ x", {"Intercept": (1, 3)}),
    ],
)
def test_both_numbers_are_found(mean, formula, expected):
    found = differing(linear(mean, formula))
    assert list(found) == list(expected)
    np.testing.assert_allclose(list(found.values()), list(expected.values()), rtol=2e-3, atol=2e-3)


@pytest.mark.parametrize(
    ("mean", "formula"),
    [
        ("0.5 * x + 2 * u", "y ~ x + u"),
        ("0.5 * t + none * z + 100 * u", "y ~ t + z"),
        ("0.5 * x + x^2 - 2", "y ~ x + I(x^2)"),
        ("0.5 * t + t * (z - 2)", "y ~ t"),
        ("exp(x / 2)", "y ~ x"),
        ("2 * (site == 'a') + in_b", "y ~ site"),
        ("year + 0.01 * (year - 2000)^2 + u", "y ~ year + I(year^2)"),
        ("0", "y ~ x"),
    ],
)
def test_there_is_no_false_alarm(mean, formula):
    assert differing(linear(mean, formula)) == {}


def test_a_slope_is_a_written_coefficient():
    found = differing(scenario(n=64, p=2, slope=[0.5, 2], correlation=0.3, formula="y ~ x1").scenario)
    assert found == {"x1": (0.5, pytest.approx(0.5 + 2 * 0.3, rel=1e-3))}


def test_errors_with_a_mean_can_move_a_slope():
    found = differing(linear("t", "y ~ t", sigma="1 + 2 * t", errors={"distribution": "exponential"}))
    assert found == {"t": (1, pytest.approx(3))}


def test_an_odds_ratio_shrinks_when_an_independent_covariate_is_left_out():
    covariates = {"t": {"distribution": "bernoulli"}, "u": {"distribution": "bernoulli"}}
    of = scenario(model="logistic", n=64, covariates=covariates, logit="t + 3 * u", formula="y ~ t").scenario
    control, treated = stats.logistic.ppf(stats.logistic.cdf([[0, 3], [1, 4]]).mean(axis=1))
    assert differing(of) == {"t": (1, pytest.approx(treated - control, rel=1e-3))}


@pytest.mark.parametrize("config", ["config.yaml", "published.yaml"])
def test_the_bundled_studies_raise_no_alarm(config):
    project = Project.load(ROOT / "config" / config, thorough=False)
    assert project.warnings == []
    for name in project.config.studies:
        for cell in project.studies[name].cells:
            assert not cell.scenario.truth_is_fitted or differing(cell.scenario) == {}


def test_gumbel_errors_are_the_mirror_image_of_tobits_extreme():
    """With σ = 1 the scale is √6/π. The mean of the smallest extreme value lies Euler's γ scales below its location."""
    data, scale = scenario(n=20_000, errors="gumbel").draw(1, 0, 1), np.sqrt(6) / np.pi
    mirrored, direct = (fit_batch("tobit", data["x"], s * data["y"], event=1, errors="extreme") for s in (-1, 1))
    np.testing.assert_allclose(mirrored.coef[0], [-1 + np.euler_gamma * scale, -1], atol=0.02)
    assert mirrored.scale[0] == pytest.approx(scale, abs=0.015)
    assert direct.scale[0] > 1.5 * scale
