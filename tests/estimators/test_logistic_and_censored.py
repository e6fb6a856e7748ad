import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.optimize import linprog

from pipeline import fit, fit_batch, kaplan_meier
from tests.support import reference, scenario


@pytest.mark.parametrize("method", ["logistic_mle", "logistic_weighted", "logistic_prior", "king_zeng", "firth"])
def test_grouped_counts_equal_their_expanded_rows(method):
    data = reference("esophagus")
    rows = data.loc[data.index.repeat(data.subjects)].copy()
    rows["cases"] = rows.groupby(level=0).cumcount() < rows.cases
    grouped = fit("cases ~ age + alcohol", data, method, trials="subjects", prevalence=0.01)
    expanded = fit("cases ~ age + alcohol", rows, method, prevalence=0.01)
    np.testing.assert_allclose([grouped.coef, grouped.se], [expanded.coef, expanded.se], rtol=1e-6)


@pytest.mark.parametrize("discrete", [False, True], ids=["complete", "quasi-complete"])
def test_separation_is_found_exactly_where_a_linear_programme_finds_it(discrete):
    rng = np.random.default_rng(5)
    x = rng.integers(0, 3, (200, 14, 2)) - 1.0 if discrete else rng.normal(size=(200, 14, 2))
    y = rng.random((200, 14)) < 1 / (1 + np.exp(-1.5 * x.sum(axis=2)))
    # Stiemke: the maximum exists when positive weights balance the signed rows.
    signed = np.where(y, 1, -1)[:, :, None] * np.dstack([np.ones((200, 14)), x])
    exists = [linprog(np.zeros(14), A_eq=rows.T, b_eq=np.zeros(3), bounds=(1, None)).success for rows in signed]
    assert 30 < sum(exists) < 170
    assert fit_batch("logistic_mle", x, y).status.tolist() == ["ok" if e else "separated" for e in exists]
    assert (fit_batch("firth", x, y).status == "ok").all()


def test_a_far_row_on_the_right_side_is_no_separation():
    rng = np.random.default_rng(6)
    x = rng.normal(size=(60, 1))
    y = rng.random(60) < 1 / (1 + np.exp(-x[:, 0]))
    x[0], y[0] = 1e6, True
    ours, theirs = fit_batch("logistic_mle", x, y), sm.Logit(y[1:] * 1.0, sm.add_constant(x[1:])).fit(disp=0)
    np.testing.assert_allclose([ours.coef[0], ours.se[0]], [theirs.params, theirs.bse], rtol=1e-5)


def test_firth_adds_a_half_to_each_cell_of_a_two_by_two_table():
    result = fit("y ~ x", pd.DataFrame({"x": [0, 1, 1], "y": [0, 3, 4], "m": [9, 5, 5]}), "firth", trials="m")
    np.testing.assert_allclose(np.cumsum(result.coef), np.log([0.5 / 9.5, 7.5 / 3.5]), rtol=1e-6)


def test_two_rows_of_counts_determine_two_coefficients():
    result = fit("y ~ x", pd.DataFrame({"x": [0, 1], "y": [2, 7], "m": [10, 10]}), "logistic_mle", trials="m")
    np.testing.assert_allclose(np.cumsum(result.coef), np.log([2 / 8, 7 / 3]))
    assert result.se[1] == pytest.approx(np.sqrt(1 / 2 + 1 / 8 + 1 / 7 + 1 / 3))


@pytest.mark.parametrize("method", ["logistic_weighted", "logistic_prior", "king_zeng", "firth"])
def test_the_corrections_recover_the_populations_intercept(method):
    thinned = {"defect": "case_control", "sample_prevalence": 0.5}
    data = scenario(thinned, model="logistic", n=60, p=2, trials=400, slope=0.5, prevalence=0.02).draw(1, 0, 250)
    batch = fit_batch(method, data["x"], data["y"], trials=data["trials"], prevalence=data["prevalence"])
    np.testing.assert_allclose(batch.coef.mean(axis=0), data["coef"][0], atol=0.02)


@pytest.mark.parametrize("method", ["miller", "buckley_james"])
@pytest.mark.parametrize("tail", ["efron", "renormalise"])
def test_tied_residuals_do_not_let_row_order_in(method, tail):
    rng = np.random.default_rng(7)
    x, y, event = rng.integers(0, 4, (60, 1)) / 10, rng.integers(0, 6, 60) / 10, rng.random(60) < 0.7
    orders = np.array([rng.permutation(60) for _ in range(6)])
    coef = fit_batch(method, x[orders], y[orders], event=event[orders], tail=tail).coef
    np.testing.assert_allclose(coef, coef[[0] * 6], atol=1e-9)


def test_cycles_are_reported_and_a_short_run_is_not_converged():
    data = reference("stanford")
    cycled = fit("log10_days ~ age", data, "miller", event="event")
    assert (cycled.status, cycled.period > 1) == ("cycled", True)
    assert cycled.weights.sum() == pytest.approx(1)
    with pytest.warns(UserWarning, match="not_converged"):
        assert np.isfinite(fit("log10_days ~ age", data, "buckley_james", event="event", max_iter=3).coef).all()


def test_buckley_james_is_least_squares_on_its_completed_responses():
    data = reference("stanford")
    result = fit("log10_days ~ age", data, "buckley_james", event="event")
    assert (result.completed >= data.log10_days).all()
    np.testing.assert_allclose(fit("y ~ age", data.assign(y=result.completed)).coef, result.coef, rtol=1e-5)


def test_kaplan_meier_matches_statsmodels_with_ties():
    data = reference("stanford")
    ours, theirs = kaplan_meier(data.days, data.event), sm.SurvfuncRight(data.days, data.event)
    np.testing.assert_allclose([ours.survival, ours.se], [theirs.surv_prob, theirs.surv_prob_se])
