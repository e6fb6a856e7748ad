"""What a user's method returns is used, refused or remarked on, and never dropped in silence."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pipeline
from pipeline import FitWarning, InputError, fit, fit_batch, simulate

RNG = np.random.default_rng(0)
X, Y = RNG.normal(size=(4, 20, 1)), RNG.normal(size=(4, 20))
Y[:, 0] = [1, -1, 2, -2]  # its sign chooses some methods' answers
TABLE = pd.DataFrame({"x": X[0, :, 0], "y": Y[0]})
PLAIN = {"coef": [1, 2], "se": [0.5, 0.5]}
OWN = PLAIN | {"low": [0.9, -1], "high": [3, 2.5], "p_value": [0.2, 0.7]}
Z = stats.norm.ppf(0.975)

pytestmark = pytest.mark.filterwarnings("error::pipeline.FitWarning")


def returning(x, y, answer):
    return answer


def by_first_response(x, y, positive, negative):
    return positive if y[0] > 0 else negative


@pipeline.batched
def negative_where_y_is(x, y):
    return {"coef": np.zeros((len(y), 2)), "se": y[:, [0, 0]]}


@pipeline.batched
def half_intervals(x, y):
    """Least squares with exact 50% limits, and p-values that are a quarter of the exact ones."""
    ols = fit_batch("ols", x, y)
    df = ols.df[:, None]
    half, p_value = stats.t.ppf(0.75, df) * ols.se, 2 * stats.t.sf(np.abs(ols.coef / ols.se), df)
    return {"coef": ols.coef, "se": ols.se, "low": ols.coef - half, "high": ols.coef + half, "p_value": p_value / 4}


@pipeline.batched
def bootstrapped(x, y):
    return fit_batch("ols", x, y, se="bootstrap", resamples=40)


def test_limits_and_p_values_are_those_of_the_answer():
    batch, one = fit_batch(returning, X, Y, answer=OWN), fit("y ~ x", TABLE, returning, answer=OWN)
    assert (batch.low == OWN["low"]).all()
    assert (batch.high == OWN["high"]).all()
    assert (batch.p_values == OWN["p_value"]).all()
    assert one.tidy()[["low", "high", "p_value"]].to_dict("list") == {
        key: OWN[key] for key in ("low", "high", "p_value")
    }


def test_the_command_prints_them_and_warns(cli, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "own_limits.py").write_text(f"def f(x, y): return {OWN | {'stderr': 1}}")
    TABLE.to_csv(tmp_path / "d.csv", index=False)
    code, out, err = cli("fit", "d.csv", "y ~ x", "--method", "own_limits:f", "--method", "ols")
    assert code == 0
    assert "0.9 to 3" in out
    assert "Unknown key 'stderr'" in err


def test_a_result_of_the_package_keeps_its_limits():
    own, direct = fit_batch(bootstrapped, X, Y), fit_batch("ols", X, Y, se="bootstrap", resamples=40)
    np.testing.assert_array_equal([own.low, own.high, own.p_values], [direct.low, direct.high, direct.p_values])


def test_limits_at_another_level_are_walds_and_say_so():
    with pytest.warns(FitWarning, match="taken as 95% limits"):
        limits = fit("y ~ x", TABLE, returning, answer=OWN).conf_int(0.1)
    np.testing.assert_allclose(limits.low, np.array([1, 2]) - 0.5 * stats.norm.ppf(0.95))


def test_a_data_set_without_own_limits_has_walds_whatever_else_is_in_its_batch():
    batch = fit_batch(by_first_response, X, Y, positive=OWN, negative=PLAIN)
    np.testing.assert_allclose(batch.low[:, 1], np.where(Y[:, 0] > 0, -1, 2 - 0.5 * Z))


def test_a_study_judges_them():
    study = {"generate": {"model": "linear", "n": 15, "slope": 0}, "methods": [half_intervals]}
    table = simulate(study, 2000).query("term == 'x1'").set_index("measure")
    for measure, exact in (("coverage", 0.5), ("rejection", 0.2)):
        assert abs(table.value[measure] - exact) < 3 * table.mcse[measure]
    with pytest.warns(FitWarning, match="judged as 90% limits"):
        simulate(study | {"alpha": 0.1}, 5)


@pytest.mark.parametrize("stage", [{"impute": "norm"}, {"se": "bootstrap", "resamples": 30}])
def test_a_stage_replaces_them_and_says_so(stage):
    x = X.copy()
    x[:, :3] = np.nan if "impute" in stage else 0
    with pytest.warns(FitWarning, match="own limits and p-values are not used"):
        own = fit_batch(half_intervals, x, Y, **stage)
    np.testing.assert_allclose(own.cov[:, 1, 1], fit_batch("ols", x, Y, **stage).cov[:, 1, 1])
    assert (own.high - own.low > 2.5 * own.se).all()  # its own are 1.4 standard errors wide


@pytest.mark.parametrize(
    ("answer", "warning"),
    [
        (PLAIN | {"pvalue": [0.1, 0.1]}, "Unknown key 'pvalue'. Did you mean 'p_value'"),
        ({"p_value": 0.5, "df": 3}, "Unknown key 'df'"),
        (PLAIN | {"p_value": 0.5}, "taken as a test"),
        (PLAIN | {"low": [0, 0]}, "Return both low and high"),
        (PLAIN | {"low": 0, "high": 3}, "each with 2 numbers"),
        (PLAIN | {"cov": [[1, 0], [0, 1]]}, "cov is not used"),
        (OWN | {"low": [np.nan, 0]}, "limits are NaN"),
        (OWN | {"p_value": [np.nan, 0]}, "p-values are NaN"),
    ],
)
def test_what_is_not_used_gets_one_warning_everywhere(answer, warning):
    study = {
        "generate": {"model": "linear"},
        "vary": {"n": [9, 10]},
        "methods": [{"method": returning, "answer": answer}],
    }
    for call in (
        lambda: fit_batch(returning, X, Y, answer=answer),
        lambda: fit("y ~ x", TABLE, returning, answer=answer),
        lambda: simulate(study, 3),
    ):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            call()
        assert [warning in str(item.message) for item in caught] == [True]


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (PLAIN | {"se": [0.5, -0.5]}, "negative standard error"),
        (PLAIN | {"se": -1, "status": "cycled"}, "negative standard error"),
        (([1, 2], [1, 1], -3), "negative df"),
        (PLAIN | {"df": 0}, "df of 0"),
        ({"coef": [1, 2], "cov": [[1, 0], [0, -1]]}, "negative variance"),
        (OWN | {"low": [4, 0]}, "above its high"),
        (OWN | {"p_value": [0.1, 1.1]}, "outside 0 to 1"),
        (OWN | {"p_value": [0.1, 0.1, 0.1]}, "p_value must be 2 numbers"),
        ({"p_value": 0.5, "df_den": -1}, "negative degrees of freedom"),
        ({"pvalue": 0.5}, "pvalue"),
    ],
)
def test_what_cannot_be_true_is_an_error(answer, message):
    assert set(fit_batch(returning, X, Y, answer=answer).status) == {"error"}
    with pytest.raises(InputError, match=message):
        fit("y ~ x", TABLE, returning, answer=answer)


def test_a_negative_standard_error_fails_only_its_own_replicate():
    assert fit_batch(negative_where_y_is, X, Y).status.tolist() == np.where(Y[:, 0] < 0, "error", "ok").tolist()


def test_a_failed_fit_may_hold_anything_and_does_not_decide_the_kind():
    failed = {"coef": [np.nan] * 2, "se": -1, "p_value": np.nan, "status": "singular"}
    batch = fit_batch(by_first_response, X, Y, positive=OWN, negative=failed)
    assert batch.status.tolist() == np.where(Y[:, 0] > 0, "ok", "singular").tolist()
    assert (batch.coef[Y[:, 0] > 0] == [1, 2]).all()
