"""Kinds of data that have broken other packages."""

from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest

from pipeline import FitWarning, InputError, fit, fit_batch, kaplan_meier
from pipeline.estimators.registry import methods
from tests.support import reference

pytestmark = pytest.mark.filterwarnings("error")
ROBUST = ["huber", "tukey", "bi_huber", "bi_tukey", "mm"]
TESTS = [name for name, method in methods().items() if method.kind == "test"]
MISSING = [name for name, method in methods().items() if method.takes_missing]


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(40, 2)), columns=["a", "b"])
    y = 1 + frame.a + rng.normal(size=40)
    return frame.assign(y=y, hit=(y > 1) * 1.0, m=3.0, w=1.0, event=(rng.random(40) < 0.7) * 1.0)


def arguments(method):
    """A response and keywords that suit any method."""
    given = {"wls": {"weights": "w"}, "gls": {"rho": 0.3}, "known_variance": {"sigma": 1}}.get(method.name, {})
    if "event" in method.needs:
        return "y", {"event": "event"}
    if method.accepts == ("binomial",):
        return "hit", {"prevalence": 0.1}
    return "y", given


@pytest.mark.parametrize("method", ["tukey", "mm"])
def test_one_gross_outlier_off_an_exact_line(method):
    result = fit("y ~ x", pd.DataFrame({"x": range(1, 11), "y": [*range(3, 21, 2), 100]}), method)
    assert result.status == "exact_fit"
    np.testing.assert_allclose(result.coef, [1, 2], atol=1e-9)
    assert result.weights.tolist() == [1] * 9 + [0]
    assert (result.se == 0).all()
    assert "exact_fit" in result.summary()


@pytest.mark.parametrize("method", [*ROBUST, "ols", "em", "multiple_imputation", "miller", "buckley_james", "tobit"])
@pytest.mark.parametrize("constant", [0.0, 0.1, 1e9])
def test_a_constant_response(method, constant, data):
    result = fit("y ~ a + b", data.assign(y=constant), method, **arguments(methods()[method])[1])
    assert result.status == "exact_fit"
    np.testing.assert_allclose(result.coef, [constant, 0, 0], atol=1e-12 * (1 + constant))
    assert (result.se == 0).all()


@pytest.mark.parametrize("method", [name for name in TESTS if name not in ("pure_error", "known_variance")])
def test_a_perfect_line_is_no_lack_of_fit(method, data):
    result = fit("y ~ a", data.assign(y=1 + 2 * data.a), method)
    assert result.p_value > 0.99


@pytest.mark.parametrize("method", ["tukey", "bi_tukey"])
def test_gross_one_sided_outliers_do_not_zero_every_weight(method):
    rng = np.random.default_rng(1)
    x = rng.normal(size=(20, 1000, 1))
    clean = 1 + x[:, :, 0] + rng.normal(size=(20, 1000))
    batch = fit_batch(method, x, clean + 1000 * (np.arange(1000) < 50))
    assert (batch.status == "ok").all()
    np.testing.assert_allclose(batch.coef, fit_batch("ols", x, clean).coef, atol=0.05)


@pytest.mark.parametrize("x", [[1, 2, 3, 4, 5, 6], [1, 2, 3, 3, 4, 5]])
def test_separation(x):
    table = pd.DataFrame({"x": x, "y": [0, 0, 0, 1, 1, 1]})
    with pytest.warns(FitWarning, match="firth"):
        result = fit("y ~ x", table, "logistic_mle")
    assert (result.status, result.to_dict()["coef"]) == ("separated", [None, None])
    assert np.isfinite(fit("y ~ x", table, "firth").coef).all()


def test_timestamps(data):
    table = data[:20].assign(t=1.7e9 + np.arange(1, 21), small=np.arange(1, 21))
    for method in ("ols", "huber", "mm", "em"):
        np.testing.assert_allclose(
            *(fit(f"y ~ {x}", table, method).tidy().iloc[1, 1:].astype(float) for x in ("t", "small")), rtol=1e-7
        )


@pytest.mark.parametrize(
    "method",
    [m for m in methods().values() if m.limits.max_covariates != 1 and not m.limits.one_variable],
    ids=lambda m: m.name,
)
def test_dependent_and_constant_columns_are_named(method, data):
    response, given = arguments(method)
    table = data.assign(both=data.a + data.b, same=0.1)
    with pytest.raises(InputError, match="'both' is a linear combination of 'a', 'b'"):
        fit(f"{response} ~ a + b + both", table, method.name, **given)
    with pytest.raises(InputError, match="'same' is constant"):
        fit(f"{response} ~ a + same", table, method.name, **given)


@pytest.mark.parametrize("method", ROBUST)
def test_a_category_of_one_row(method, data):
    result = fit("y ~ a + g", data.assign(g=["rare"] + ["usual"] * 39), method)
    assert np.isfinite([result.coef, result.se]).all()
    assert (result.leverage[0], result.weights[0]) == pytest.approx((1, 1))
    assert result.se[2] > 0.5  # that one row's own error is in its coefficient


@pytest.mark.parametrize("method", ["miller", "buckley_james", "tobit"])
def test_event_codings(method, data):
    for event, message in ((0, "Every row is censored"), (data.event + 1, "coded 0/1")):
        with pytest.raises(InputError, match=message):
            fit("y ~ a", data.assign(event=event), method, event="event")
    expected = fit("y ~ a", data, method, event="event").coef
    for words in ({1: "TRUE", 0: "False"}, {1: "Yes", 0: " NO"}, {1: True, 0: False}):
        assert (fit("y ~ a", data.assign(event=data.event.map(words)), method, event="event").coef == expected).all()


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_an_outcome_of_yes_and_no(data, dtype):
    words = data.assign(hit=data.hit.map({1: "yES", 0: "no"}).astype(dtype))
    assert (fit("hit ~ a", words, "firth").coef == fit("hit ~ a", data, "firth").coef).all()


def test_a_median_that_is_not_reached():
    curve = kaplan_meier([1, 2, 3, 4, 5], ["yes", "no", "no", "no", "no"])
    assert curve.median is None
    assert "not reached" in curve.summary()


@pytest.mark.parametrize("method", MISSING)
def test_nothing_missing_gives_ols(method, data):
    with pytest.warns(FitWarning, match="not a mixed model") if method == "mixed" else nullcontext():
        result, plain = fit("y ~ a", data, method), fit("y ~ a", data)
    np.testing.assert_allclose(result.coef, plain.coef, rtol=1e-9)
    if method == "multiple_imputation":
        assert result.df == pytest.approx(38 * 39 / 41)
        np.testing.assert_allclose(result.se, plain.se)


@pytest.mark.parametrize(
    ("change", "method", "options", "message"),
    [
        ({"a": np.nan}, "em", {}, "'a' has no values"),
        ({"a": [1, 2] + [np.nan] * 38}, "zero_order", {}, "2 complete rows for 2 coefficients"),
        ({"a": [1, 2] + [np.nan] * 38}, "huber", {}, "2 complete rows for 2 coefficients"),
        ({"y": [1] * 6 + [4] * 34}, "firth", {"trials": "m"}, "'y', row 7.*more events than trials"),
        ({"y": [0, 2] * 20}, "logistic_mle", {}, "'y', row 2.*0/1"),
        *(({"y": [0, 1] * 20}, "logistic_prior", {"prevalence": tau}, "prevalence must be") for tau in (0, 1, 5)),
        ({"y": [0, 1] * 20}, "logistic_weighted", {}, "needs prevalence"),
        ({"w": [1, 1, -1] + [1] * 37}, "wls", {"weights": "w"}, "'w', row 3.*negative"),
        ({"a": [0, np.inf] + [1] * 38}, "ols", {}, "'a', row 2.*infinite"),
        ({"a": ["1", "2", "12..5"] + ["3"] * 37}, "ols", {}, r"'a', row 3: '12\.\.5'"),
        ({"a": ["1.5"] + ["<0.1"] * 39}, "ols", {}, "'a', row 2: '<0.1'"),
        ({}, "pure_error", {}, "su_yang"),
        ({}, "su_yang", {"group_size": 2}, "group_size"),
        ({}, "wls", {}, "--weights"),
        ({}, "gls", {}, "rho"),
        ({}, "gls", {"omega": -np.eye(40)}, "positive definite"),
        ({}, "hubber", {}, "Did you mean 'huber'"),
        ({}, "huber", {"maxiter": 5}, "Did you mean 'max_iter'"),
        ({}, "huber", {"scale": "mad1"}, "Did you mean"),
        ({}, "tobit", {"event": "evnt"}, "Did you mean 'event'"),
    ],
)
def test_refusals_name_the_cause(data, change, method, options, message):
    with pytest.raises(InputError, match=message):
        fit("y ~ a", data.assign(**change), method, **options)


def test_refusals_name_a_method_that_would_work(data):
    with pytest.raises(InputError, match="Use huber"):
        fit("y ~ a + b", data[:6], "bi_huber")
    with pytest.raises(InputError, match="Use mixed"):
        fit("y ~ a + b", data, "two_stage")


def test_gaps_are_dropped_with_a_warning_and_a_count():
    data = reference("airquality")
    with pytest.warns(FitWarning, match="42 of 153"):
        result = fit("ozone ~ solar", data, "huber")
    assert (result.n, result.dropped, result.weights.count()) == (111, 42, 111)
    assert (result.coef == fit("ozone ~ solar", data.dropna(), "huber").coef).all()
