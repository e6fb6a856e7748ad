"""The cross-check passes what is right, on hard data too, and notices a small error."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit

from pipeline.analysis.chain import Analysis
from pipeline.core.dataset import DataSet
from pipeline.core.results import Estimates
from pipeline.core.sample import Sample
from pipeline.estimators.declaration import SANDWICHES
from pipeline.estimators.registry import methods
from pipeline.evaluation.crosscheck.comparison import StoredFit, check_of, compare

CHECKED = [name for name, method in methods().items() if method.checks.crosscheck and method.kind == "estimator"]
CASES = [
    *((name, {}) for name in CHECKED),
    *((name, {"se": se}) for name in CHECKED for se in methods()[name].standard_errors if se in SANDWICHES),
    ("ols", {"se": "hac", "lags": 7}),
    ("logistic_mle", {"se": "profile"}),
    ("lad", {"quantile": 0.8}),
    ("huber", {"scale": "mad0", "cov": "wls", "c": 2}),
    ("tukey", {"cov": "wls"}),
    ("logistic_weighted", {"cov": "model"}),
]


def timestamps(count, n=31):
    """A covariate far from zero, unequal variances, censoring, and missing values."""
    rng = np.random.default_rng(1)
    x, weights = np.sort(rng.uniform(0, 30, (count, n, 1)), axis=1), rng.uniform(0.3, 3, (count, n))
    y = 0.2 * x[:, :, 0] + rng.normal(size=(count, n)) / np.sqrt(weights)
    x[rng.random(x.shape) < 0.1], y[rng.random(y.shape) < 0.15] = np.nan, np.nan
    return Sample(x + 1.7e9, y, event=1.0 * (rng.random(y.shape) < 0.8), weights=weights)


def counts(count, n=60, most_trials=9, slope=1.0):
    rng = np.random.default_rng(2)
    x, trials = rng.normal(size=(count, n, 2)), rng.integers(0, most_trials + 1, (count, n))
    y = rng.binomial(trials, expit(slope * x[:, :, 0]))
    return Sample(x, 1.0 * y, trials=1.0 * trials, prevalence=np.full(count, 0.1))


def wild(count, n=12, p=3):
    """Few rows, Cauchy errors and leverage points."""
    rng = np.random.default_rng(3)
    x = rng.normal(size=(count, n, p))
    y = x.sum(axis=2) + rng.standard_cauchy((count, n))
    x[:, :2] += 10 ** rng.uniform(0, 4, (count, 1, 1))
    return Sample(x, y)


def tied(count):
    """Few distinct values, so that a minimum is not unique and powers are collinear."""
    rng = np.random.default_rng(4)
    return Sample(1.0 * rng.integers(0, 3, (count, 12, 1)), 1e6 + rng.integers(0, 5, (count, 12)))


def differences(name, options, sample, spoil=lambda stored: stored):
    """As shares of the tolerance."""
    analysis = Analysis.of(name, {"rho": 0.5, **options} if name == "gls" else options)
    data = DataSet.of_sample(sample)
    result, found = analysis.fit(data), []
    for r in range(data.replicates):
        if isinstance(result, Estimates):
            stored = StoredFit(result.status[r], result.coef[r], result.se[r], result.df[r])
        else:
            stored = StoredFit(result.status[r], np.nan, np.nan, np.nan, result.statistic[r])
        found.append(compare(analysis, data.take(slice(r, r + 1)), spoil(stored)))
    return np.array([difference / check_of(analysis).tolerance for difference in found if difference is not None])


@pytest.mark.parametrize(("name", "options"), CASES)
def test_a_right_fit_passes_and_a_slightly_wrong_one_does_not(name, options):
    sample = counts(2) if methods()[name].accepts == ("binomial",) else timestamps(2)
    assert differences(name, options, sample).max() < 1
    assert differences(name, options, sample, lambda fit: replace(fit, coef=fit.coef + 0.01 * fit.se[1])).min() > 1
    if "coefficients only" not in check_of(Analysis.of(name, options)).against:
        assert differences(name, options, sample, lambda fit: replace(fit, se=1.01 * fit.se)).max() > 1


@pytest.mark.parametrize("powers", [[2, 3], [2], [2, 3, 4], [3]])
def test_reset_is_checked(powers):
    sample, options = timestamps(5), {"powers": powers}
    assert differences("reset", options, sample).max() < 1
    assert differences("reset", options, sample, lambda fit: replace(fit, statistic=1.01 * fit.statistic)).min() > 1


@pytest.mark.parametrize(
    ("name", "options", "sample"),
    [
        ("huber", {}, wild(60)),
        ("tukey", {}, wild(60)),
        ("ols", {"se": "hc3"}, wild(60)),
        ("ols", {"se": "hac"}, wild(60)),
        ("lad", {}, wild(40)),
        ("lad", {}, tied(40)),
        ("reset", {}, wild(100)),
        ("reset", {"powers": [2]}, tied(60)),
        ("logistic_mle", {}, counts(60, 24, 1, 2.0)),
        ("logistic_mle", {"se": "hc3"}, counts(60, 24, 1, 2.0)),
        ("logistic_weighted", {}, counts(60, 24, 1, 2.0)),
        ("gls", {}, timestamps(12, 700)),
    ],
)
def test_hard_data_raise_no_false_alarm(name, options, sample):
    found = differences(name, options, sample)
    assert len(found) >= 10
    assert found.max() < 1


@pytest.mark.parametrize(("name", "options"), [("ols", {"impute": "mean"}), ("ols", {"se": "bootstrap"}), ("mm", {})])
def test_what_statsmodels_cannot_match_is_not_checked(name, options):
    assert check_of(Analysis.of(name, options)) is None


def test_asking_what_is_checked_does_not_load_statsmodels():
    code = "import sys, pipeline.evaluation.crosscheck.comparison; print('statsmodels' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "False\n"
