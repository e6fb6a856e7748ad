"""The generators and defects deliver what they are asked for."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from pipeline.simulation.simulator import Simulator
from tests.support import scenario

DAMAGE = [
    {"defect": "missing", "x_fraction": 0.2, "y_fraction": 0.1, "mechanism": "mar"},
    {"defect": "outliers", "fraction": 0.1, "where": "leverage"},
    {"defect": "censoring", "fraction": 0.3},
]


def errors(data):
    return data["y"] - data["mean"]


@pytest.mark.parametrize("inject", DAMAGE, ids=lambda inject: inject["defect"])
def test_a_replicate_is_the_same_however_it_is_reached(inject):
    whole = scenario(inject, n=20, p=2).draw(1, 0, 700)
    for start, stop in ((0, 100), (240, 510), (699, 700)):
        part = scenario(inject, n=20, p=2).draw(1, start, stop)
        for name in ("x", "y"):
            np.testing.assert_array_equal(part[name], whole[name][start:stop])
    assert len(np.unique(whole["clean_x"][:, 0, 0])) == 700
    np.testing.assert_array_equal(whole["clean_x"], scenario(n=20.0, p=2, sigma=1).draw(1, 0, 700)["x"])
    assert not (scenario(n=20, p=2).draw(2, 0, 700)["x"] == whole["clean_x"]).any()


@pytest.mark.parametrize("inject", DAMAGE, ids=lambda inject: inject["defect"])
def test_a_fraction_of_zero_changes_nothing(inject):
    none = {name: 0 if "fraction" in name else value for name, value in inject.items()}
    damaged, clean = scenario(none, n=20).draw(1, 0, 50), scenario(n=20).draw(1, 0, 50)
    assert (damaged["x"] == clean["x"]).all()
    assert (damaged["y"] == clean["y"]).all()


@pytest.mark.parametrize(
    ("law", "cdf"),
    [
        ("normal", stats.norm.cdf),
        ("t3", stats.t(3, scale=3**-0.5).cdf),
        ("laplace", stats.laplace(scale=0.5**0.5).cdf),
        ("lognormal", lambda e: stats.lognorm(1).cdf(e * stats.lognorm(1).std() + stats.lognorm(1).mean())),
        ("gumbel", lambda e: stats.gumbel_r.cdf(e * stats.gumbel_r.std() + stats.gumbel_r.mean())),
        ("cauchy", stats.cauchy.cdf),
        ("contaminated", lambda e: 0.9 * stats.norm.cdf(e * 3.4**0.5) + 0.1 * stats.norm.cdf(e * 3.4**0.5 / 5)),
    ],
)
def test_errors_follow_their_law(law, cdf):
    assert stats.kstest(errors(scenario(n=100, errors=law, sigma=2).draw(1, 0, 500)).ravel() / 2, cdf).pvalue > 1e-3


@pytest.mark.parametrize("law", ["normal", "uniform", "lognormal"])
def test_covariates_are_standardised_and_correlated(law):
    x = scenario(n=400, p=3, covariates=law, correlation=0.5).draw(1, 0, 1000)["x"].reshape(-1, 3)
    np.testing.assert_allclose([x.mean(axis=0), x.std(axis=0) - 1], 0, atol=0.025)
    assert stats.spearmanr(x[:50_000]).statistic[0, 1:] == pytest.approx(6 / np.pi * np.arcsin(0.25), abs=0.012)


def test_the_clustered_design_and_the_departures():
    given = {"n": 25, "covariates": "clustered", "x_range": [0, 8.8], "intercept": 0, "amplitude": 2}
    sine, quadratic = (scenario(**given, departure=kind).draw(1, 0, 1) for kind in ("sine", "quadratic"))
    x = np.add.outer([0, 2, 4, 6, 8], [0, 0.2, 0.4, 0.6, 0.8]).ravel()
    np.testing.assert_allclose(sine["x"][0, :, 0], x)
    np.testing.assert_allclose(sine["mean"][0], x + 2 * np.sin(4 * x))
    np.testing.assert_allclose(quadratic["mean"][0], x + 2 * stats.zscore(x) ** 2)


@pytest.mark.parametrize("law", ["normal", "laplace"])
def test_the_true_weights_and_correlation_describe_the_errors(law):
    data = scenario(n=6, covariates="grid", heteroscedasticity=1.5, rho=0.7, errors=law).draw(1, 0, 20_000)
    np.testing.assert_allclose(data["weights"][0], np.exp(-1.5 * stats.zscore(np.arange(6))))
    lags = np.abs(np.subtract.outer(range(6), range(6)))
    np.testing.assert_allclose(np.cov((errors(data) * np.sqrt(data["weights"])).T), 0.7**lags, atol=0.045)


@pytest.mark.parametrize("covariates", ["normal", "lognormal"])
def test_the_logistic_intercept_gives_the_prevalence(covariates):
    rates = scenario(model="logistic", n=200, p=3, trials=5, prevalence=0.03, covariates=covariates).draw(1, 0, 2000)[
        "prevalence"
    ]
    assert abs(rates.mean() - 0.03) < 3.5 * stats.sem(rates)


@pytest.mark.parametrize("wanted", [0.05, 0.5])
def test_case_control_keeps_the_rare_outcome_and_reaches_its_rate(wanted):
    given = {"model": "logistic", "n": 50, "trials": 200, "prevalence": 0.2}
    data = scenario({"defect": "case_control", "sample_prevalence": wanted}, **given).draw(1, 0, 500)
    clean = scenario(**given).draw(1, 0, 500)
    rates = data["y"].sum(axis=1) / data["trials"].sum(axis=1)
    assert abs(rates.mean() - wanted) < 3.5 * stats.sem(rates)
    kept = data["y"] == clean["y"] if wanted > 0.2 else data["trials"] - data["y"] == 200 - clean["y"]
    assert kept.all()
    assert (data["prevalence"] == clean["y"].mean(axis=1) / 200).all()


@pytest.mark.parametrize("mechanism", ["mcar", "mar", "mnar"])
def test_exactly_the_asked_rows_lose_one_value_and_for_the_asked_reason(mechanism):
    inject = {"defect": "missing", "y_fraction": 0.2, "x_fraction": 0.3, "mechanism": mechanism}
    data, clean = (scenario(inject, n=50, p=2, slope=0).draw(1, 0, 500), scenario(n=50, p=2, slope=0).draw(1, 0, 500))
    no_y, no_x = np.isnan(data["y"]), np.isnan(data["x"])
    assert (no_y.sum(axis=1) == 10).all()
    assert (no_x.sum(axis=(1, 2)) == 15).all()
    assert (no_y + no_x.sum(axis=2)).max() == 1
    observed = [clean["x"][:, :, 0][no_y].mean(), errors(clean)[no_x.any(axis=2)].mean()]
    lost = [errors(clean)[no_y].mean(), clean["x"][no_x].mean()]
    for means, drives in ((observed, mechanism == "mar"), (lost, mechanism == "mnar")):
        assert min(means) > 0.3 if drives else max(np.abs(means)) < 0.05


def test_mar_does_not_depend_on_the_values_that_it_loses():
    simulator = Simulator(scenario(DAMAGE[0], n=40, p=2).scenario, 1)
    clean = simulator.clean(0, 200)
    first = simulator.apply_defects(clean, 0)
    altered = replace(clean, x=np.where(first.lost_x, 1e3, clean.x), y=np.where(first.lost_y, 1e3, clean.y))
    second = simulator.apply_defects(altered, 0)
    np.testing.assert_array_equal(first.lost_x, second.lost_x)
    np.testing.assert_array_equal(first.lost_y, second.lost_y)


@pytest.mark.parametrize("where", ["response", "leverage", "covariate"])
def test_outliers_land_where_they_are_put(where):
    inject = {"defect": "outliers", "fraction": 0.1, "size": 7, "where": where}
    data, clean = (scenario(inject, n=50, p=2, sigma=2).draw(1, 0, 20), scenario(n=50, p=2, sigma=2).draw(1, 0, 20))
    rows = data["outlying"]
    assert (rows.sum(axis=1) == 5).all()
    np.testing.assert_allclose(data["x"] - clean["x"], rows[:, :, None] * [5 * (where != "response"), 0], atol=1e-12)
    moved = {"response": clean["y"] + 14, "leverage": 1 + data["x"].sum(axis=2) - 14, "covariate": clean["y"]}[where]
    np.testing.assert_allclose(data["y"], np.where(rows, moved, clean["y"]))


def test_two_sided_outliers_go_both_ways():
    data = scenario({"defect": "outliers", "fraction": 0.2, "sides": "both"}, n=50).draw(1, 0, 500)
    assert (errors(data)[data["outlying"]] > 0).mean() == pytest.approx(0.5, abs=0.025)


@pytest.mark.parametrize("scheme", ["random", "type1", "type2"])
@pytest.mark.parametrize(
    "model",
    [
        {},
        {"errors": "cauchy"},
        {"errors": "lognormal", "covariates": "lognormal", "heteroscedasticity": 0.5, "p": 2},
        {"covariates": "grid", "rho": 0.5, "errors": "gumbel"},
    ],
)
def test_censoring_takes_its_share(scheme, model):
    data = scenario({"defect": "censoring", "fraction": 0.3, "scheme": scheme}, n=50, **model).draw(1, 0, 2000)
    shares, observed, true = (
        1 - data["event"].mean(axis=1),
        data["event"] == 1,
        scenario(n=50, **model).draw(1, 0, 2000)["y"],
    )
    assert abs(shares.mean() - 0.3) < 3.5 * shares.std() / np.sqrt(2000) + 1e-12
    assert (data["y"][observed] == true[observed]).all()
    assert (data["y"][~observed] < true[~observed]).all()
    assert len(np.unique(data["y"][~observed])) == {"type1": 1, "type2": 2000, "random": (~observed).sum()}[scheme]
