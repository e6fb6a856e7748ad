from dataclasses import replace

import pytest
from pipeline.simulation.declaration import sample_of

from pipeline.estimators.registry import methods
from pipeline.evaluation.crosscheck import difference, tolerance
from pipeline.evaluation.records import with_truth
from pipeline.simulation.scenario import take
from tests.support import records, scenario

GAPS = {"defect": "missing", "x_fraction": 0.1, "y_fraction": 0.2}
CASES = [
    *((name, {}) for name, method in methods().items() if method.crosscheck),
    ("huber", {"scale": "mad0", "cov": "wls", "c": 2}),
    ("tukey", {"cov": "wls"}),
    ("logistic_weighted", {"cov": "model"}),
]


def differences(name, options, data, spoil=lambda stored: stored):
    method, stored = methods()[name], records(name, data, **options)
    each = (slice(r, r + 1) for r in range(len(data["y"])))
    found = [
        difference(method, with_truth(method, options, take(data, r)), sample_of(take(data, r)), spoil(stored.take(r)))
        for r in each
    ]
    return [gap / tolerance(method) for gap in found if gap is not None]


@pytest.mark.parametrize(("name", "options"), CASES)
def test_a_right_fit_passes_and_a_slightly_wrong_one_does_not(name, options):
    if methods()[name].family == "logistic":
        data = scenario(
            {"defect": "case_control", "sample_prevalence": 0.5}, "logistic", n=60, p=2, trials=9, prevalence=0.1
        ).draw(1, 0, 5)
    else:
        data = scenario(
            GAPS, n=30, covariates="grid", x_range=[1.7e9, 1.7e9 + 29], heteroscedasticity=1, rho=0.5, slope=0.2
        ).draw(1, 0, 5)
    assert max(differences(name, options, data)) < 1
    assert (
        min(differences(name, options, data, lambda own: replace(own, coef=own.coef + [0, 0.01] @ own.se[0, :2]))) > 1
    )
    assert max(differences(name, options, data, lambda own: replace(own, se=own.se * 1.01))) > 1


@pytest.mark.parametrize("name", ["huber", "tukey"])
def test_hard_data_raise_no_false_alarm(name):
    data = scenario({"defect": "outliers", "fraction": 0.2, "where": "leverage"}, n=12, p=3, errors="cauchy").draw(
        1, 0, 150
    )
    found = differences(name, {}, data)
    assert len(found) > 80
    assert max(found) < 1


def test_a_long_series_is_checked_without_its_covariance_matrix():
    assert max(differences("gls", {}, scenario(GAPS, n=1000, rho=0.6).draw(1, 0, 2))) < 1


@pytest.mark.parametrize("name", ["logistic_mle", "logistic_weighted"])
def test_probabilities_that_round_to_one_raise_no_false_alarm(name):
    assert all(gap < 1 for gap in differences(name, {}, scenario(model="logistic", n=12, slope=2).draw(1, 0, 80)))
