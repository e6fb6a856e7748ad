"""Profile limits against a general optimiser, and their coverage near separation."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.special import expit, log_expit
from scipy.stats import chi2

from pipeline import fit, fit_batch


def twice_the_drop(data, penalised, coef, term, value):
    """Of the log-likelihood, when one coefficient is held at `value` and the others are fitted again."""
    design = np.column_stack([np.ones(len(data)), data.a, data.b])
    events, trials = data.y.to_numpy(), data.m.to_numpy()

    def log_likelihood(beta):
        logit = design @ beta
        total = events @ log_expit(logit) + (trials - events) @ log_expit(-logit)
        if penalised:
            total += np.linalg.slogdet(design.T * (trials * expit(logit) * expit(-logit)) @ design)[1] / 2
        return total

    held = minimize(lambda others: -log_likelihood(np.insert(others, term, value)), np.delete(coef, term))
    return 2 * (log_likelihood(coef) + held.fun)


@pytest.fixture
def data():
    rng = np.random.default_rng(1)
    table = pd.DataFrame({"a": rng.normal(size=25), "b": rng.integers(0, 2, 25), "m": rng.integers(1, 4, 25)})
    return table.assign(y=rng.binomial(table.m, expit(table.a + table.b - 1)))


@pytest.mark.parametrize(("method", "separate"), [("logistic_mle", False), ("firth", False), ("firth", True)])
@pytest.mark.parametrize("alpha", [0.05, 0.2])
def test_limits_and_p_values_follow_the_drop_of_the_likelihood(data, method, separate, alpha):
    if separate:
        data["y"] = np.where(data.b == 1, data.m, data.y)
    result = fit("y ~ a + b", data, method, trials="m", se="profile")
    for term, row in enumerate(result.tidy(alpha).itertuples()):
        low, high, zero = (
            twice_the_drop(data, method == "firth", result.coef, term, value) for value in (row.low, row.high, 0)
        )
        assert row.low < row.coef < row.high
        np.testing.assert_allclose([low, high], chi2.isf(alpha, 1), rtol=1e-5)
        assert row.p_value == pytest.approx(chi2.sf(zero, 1), rel=1e-4)


def test_a_prior_correction_shifts_only_the_intercepts_limits(data):
    plain = fit("y ~ a + b", data, "logistic_mle", trials="m", se="profile")
    corrected = fit("y ~ a + b", data, "logistic_prior", trials="m", se="profile", prevalence=0.01)
    shift = corrected.coef - plain.coef
    assert shift[0] < -3
    np.testing.assert_allclose([corrected.low, corrected.high], [plain.low + shift, plain.high + shift], atol=1e-6)


def test_profile_intervals_hold_near_separation():
    rng, slope = np.random.default_rng(2), 4.0
    x = rng.normal(size=(2000, 25, 1))
    y = rng.random((2000, 25)) < expit(slope * x[:, :, 0])
    assert (fit_batch("logistic_mle", x, y).status == "separated").mean() > 0.1
    wald, profile = fit_batch("firth", x, y), fit_batch("firth", x, y, se="profile")
    assert profile.usable.all()
    assert ((wald.low[:, 1] < slope) & (slope < wald.high[:, 1])).mean() < 0.92
    assert ((profile.low[:, 1] < slope) & (slope < profile.high[:, 1])).mean() == pytest.approx(0.95, abs=0.02)
