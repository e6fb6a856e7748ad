"""What an analysis is called, what it refuses, and what it tells the reader of one fit."""

import numpy as np
import pytest

from pipeline import InputError, fit_batch
from pipeline.analysis.chain import Analysis
from pipeline.core.dataset import DataSet, Response, Variable
from pipeline.core.sample import Sample
from pipeline.core.terms import Column, Feature, Terms

RNG = np.random.default_rng(0)
X, Y = RNG.normal(size=(1, 60, 2)), RNG.uniform(-1, 1, size=(1, 60))
LOST = np.where(RNG.random(X.shape) < 0.15, np.nan, X)


def told(name, options, data):
    analysis = Analysis.of(name, options)
    result = analysis.fit(data)
    return " ".join(analysis.on(data).warnings(result)), " ".join(analysis.on(data).notes(result))


@pytest.mark.parametrize(
    ("name", "options", "label"),
    [
        ("ols", {"se": "model", "before_damage": False, "impute": None}, "ols"),
        ("ols", {"se": "hac", "lags": 3}, "ols (hac)"),
        ("mm", {"se": "bootstrap", "impute": "pmm", "seed": 1, "c": 4}, "mm (pmm, bootstrap)"),
        ("huber", {"cov": "wls"}, "huber"),
        ("multiple_imputation", {"imputations": 5}, "multiple_imputation"),
        ("tobit", {"censored": "left", "before_damage": True}, "tobit (left, before_damage)"),
    ],
)
def test_only_the_four_stage_options_enter_the_label(name, options, label):
    assert Analysis.of(name, options).label == label


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("huber", {"cov": "wls", "se": "hc0"}, "Leave one of the two out"),
        ("ols", {"se": "hc3", "lags": 2}, "Add se: hac"),
        ("ols", {"se": "hc4"}, "Did you mean"),
        ("ols", {"imput": "pmm"}, "Did you mean 'impute'"),
        ("ols", {"se": "hac", "lags": 60}, "below the number of rows"),
        ("ols", {"se": "bootstrap", "resamples": 1}, "at least 2"),
        ("ols", {"se": "bootstrap", "seed": -1}, "at least 0"),
        ("ols", {"auxiliary": X}, "Add impute"),
        ("ols", {"impute": "pmm", "auxiliary": np.ones(7)}, "auxiliary must have the shape"),
        ("ols", {"impute": "pmm", "auxiliary": ["age"]}, "auxiliary must be an array of numbers"),
        ("ols", {"censored": "left"}, "goes with event"),
        ("firth", {"censored": "left"}, "cannot be censored"),
        ("ols", {"before_damage": True}, "needs a study"),
        ("ols", {"before_damage": "yes"}, "true or false"),
    ],
)
def test_refusals(name, options, message):
    with pytest.raises(InputError, match=message):
        fit_batch(name, X, Y, **options)


def test_a_plain_fit_lists_only_the_methods_options():
    assert fit_batch("ols", X, Y).options == {}
    assert fit_batch("ols", X, Y, se="bootstrap").options == {"se": "bootstrap", "resamples": 999, "seed": 0}


def test_a_method_keeps_its_own_seed_and_imputations_under_the_bootstrap():
    options = {"seed": 5, "imputations": 3, "cycles": 2}
    resampled = fit_batch("multiple_imputation", LOST, Y, se="bootstrap", resamples=5, **options)
    assert (resampled.coef == fit_batch("multiple_imputation", LOST, Y, **options).coef).all()


def test_left_censoring_mirrors_right_censoring():
    event = Y > -0.5
    left = fit_batch("tobit", LOST, np.maximum(Y, -0.5), event=event, censored="left", impute="norm.predict")
    right = fit_batch("tobit", LOST, -np.maximum(Y, -0.5), event=event, impute="norm.predict")
    np.testing.assert_allclose(left.coef, -right.coef, atol=1e-7)


def test_a_batch_has_only_the_attributes_that_apply():
    estimates, tests = fit_batch("ols", X, Y), fit_batch("reset", X, Y)
    assert {"coef", "cov", "low", "high", "r_squared", "n"} <= set(dir(estimates)) - {"p_value"}
    assert not hasattr(estimates, "p_value")
    assert not hasattr(tests, "low")
    assert "coef" not in dir(tests)


def test_effort_grows_with_the_stages():
    chains = [{}, {"se": "hc3"}, {"impute": "pmm"}, {"impute": "pmm", "se": "bootstrap"}]
    efforts = [Analysis.of("ols", options).effort() for options in chains]
    assert efforts == sorted(set(efforts))


@pytest.mark.parametrize("options", [{"impute": "norm", "imputations": 120}, {"se": "bootstrap", "resamples": 9000}])
def test_progress_rises_to_one(options):
    shares = []
    Analysis.of("ols", options).fit(DataSet.of_sample(Sample(LOST, Y)), progress=shares.append)
    assert len(shares) > 1
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_a_sound_analysis_gives_a_note_and_no_warning():
    warnings, notes = told("mm", {"impute": "pmm", "subsamples": 50}, DataSet.of_sample(Sample(LOST, Y)))
    assert warnings == ""
    assert f"{np.isnan(LOST[0, :, 0]).sum()} of x1" in notes


def test_many_failed_resamples_are_a_warning():
    rare = DataSet.of_sample(Sample(1.0 * (np.arange(60) < 2)[None, :, None], Y))
    assert "resamples failed" in told("ols", {"se": "bootstrap"}, rare)[0]
    assert told("ols", {"se": "bootstrap"}, DataSet.of_sample(Sample(X, Y)))[0] == ""


def test_an_improper_imputation_is_a_warning():
    assert "too narrow" in told("ols", {"impute": "mean"}, DataSet.of_sample(Sample(LOST, Y)))[0]


def test_outliers_with_imputation_are_a_warning():
    data = DataSet.of_sample(Sample(LOST, Y + 30 * (np.arange(60) < 4)))
    assert "(4 of the rows) were kept out" in told("tukey", {"impute": "pmm"}, data)[0]


def test_an_interaction_is_a_warning_only_when_its_variable_is_imputed():
    terms = Terms((Feature("a", (0,)), Feature("b", (1,))), (Column("a", (0,)), Column("a:b", (0, 1))))

    def warnings(values, y):
        response = Response("y", "continuous", y)
        data = DataSet((Variable("a"), Variable("b")), values, terms, terms.design(values), response)
        return told("ols", {"impute": "norm"}, data)[0]

    assert "(a:b) are recomputed" in warnings(LOST, Y)
    assert warnings(X, Y + 0 * LOST[:, :, 0]) == ""
