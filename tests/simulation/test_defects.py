"""Defects in the study language achieve their shares, and each keeps what earlier ones did."""

import sys

import numpy as np
import pytest
from scipy import special, stats

from pipeline import InputError
from pipeline.core.own_code import load_module
from tests.support import records, scenario

NORMAL = {"distribution": "normal"}
STUDY = {"n": 50, "covariates": {"x": NORMAL, "age": NORMAL | {"mean": 50, "sd": 10}}, "mean": "x"}


def simulate(*defects, count=1000, **given):
    return scenario(list(defects), **STUDY | given).simulate(1, 0, count)


def assert_share(mask, expected):
    assert abs(mask.mean() - expected) < 4 * np.sqrt(expected * (1 - expected) / mask.size)


def y_of(data):
    return data.response.values


def test_each_value_is_lost_independently_with_its_probability():
    data = simulate({"defect": "missing", "variable": "age", "probability": "expit(-1 + y)"})
    lost, chance = np.isnan(data.observed.values[:, :, 1]), special.expit(-1 + y_of(data.undamaged))
    for band in (chance < 0.1, (chance > 0.3) & (chance < 0.5), chance > 0.7):
        assert_share(lost[band], chance[band].mean())
    assert lost.sum(axis=1).var() == pytest.approx(50 * chance.mean() * (1 - chance.mean()), rel=0.2)
    assert not np.isnan(data.observed.values[:, :, 0]).any()
    np.testing.assert_array_equal(np.isnan(data.observed.x), np.isnan(data.observed.values))


def test_a_later_loss_sees_the_values_before_any_was_lost():
    first = {"defect": "missing", "name": "first", "variable": "x", "probability": 0.5}
    data = simulate(first, {"defect": "missing", "variable": "y", "probability": "x > 0"})
    np.testing.assert_array_equal(np.isnan(y_of(data.observed)), data.undamaged.values[:, :, 0] > 0)
    assert_share(np.isnan(data.observed.values[:, :, 0]), 0.5)


def test_the_same_defect_twice_strikes_twice():
    defect = {"defect": "missing", "variable": "y", "probability": 0.5}
    assert_share(np.isnan(y_of(simulate(defect, defect).observed)), 0.75)


def test_the_order_of_defects_matters_and_none_undoes_another():
    outliers = {"defect": "outliers", "fraction": 0.1}
    missing = {"defect": "missing", "variable": "y", "probability": "y > 6"}
    censoring = {"defect": "censoring", "side": "left", "limit": -1}
    seen, unseen = simulate(outliers, missing, censoring), simulate(missing, outliers, censoring)
    np.testing.assert_array_equal(seen.outlying, unseen.outlying)
    assert np.isnan(y_of(seen.observed))[seen.outlying].mean() > 0.99
    assert np.isnan(y_of(unseen.observed)).mean() < 0.001
    np.testing.assert_array_equal(np.isnan(seen.observed.response.event), np.isnan(y_of(seen.observed)))
    assert np.nanmin(y_of(seen.observed)) == -1


def test_scenarios_that_differ_in_a_defect_or_the_formula_share_their_clean_data():
    def clean(strength, **given):
        defect = {"defect": "missing", "variable": "x", "probability": "expit(strength * y)"}
        return y_of(simulate(defect, count=300, parameters={"strength": strength}, **given).undamaged)

    np.testing.assert_array_equal(clean(0), clean(2))
    np.testing.assert_array_equal(clean(0), clean(0, formula="y ~ x + I(x^2) + x:age"))
    np.testing.assert_array_equal(clean(0), y_of(simulate(count=300).observed))
    assert not (clean(0) == clean(0, sigma=1.001)).any()


def test_scenarios_with_other_errors_share_their_fixed_covariates():
    first, second = (simulate(count=2, fixed_covariates=True, errors=law).observed.x for law in ("normal", "t3"))
    np.testing.assert_array_equal(first, second)


@pytest.mark.parametrize("side", ["right", "left"])
@pytest.mark.parametrize(
    ("given", "right_share"),
    [
        ({"limit": 1}, stats.norm.sf(1 / np.sqrt(2))),
        ({"limit": "x + 0.5"}, stats.norm.sf(0.5)),
        ({"limit": NORMAL | {"mean": 1, "sd": 2}}, stats.norm.sf(1 / np.sqrt(6))),
        *(({"fraction": 0.3, "scheme": scheme}, None) for scheme in ("random", "type1", "type2")),
    ],
)
def test_censoring_on_either_side(side, given, right_share):
    errors = {} if right_share else {"errors": {"distribution": "exponential"}}
    data = simulate({"defect": "censoring", "side": side} | given, **errors)
    censored, moved = data.observed.response.event == 0, y_of(data.observed) - y_of(data.undamaged)
    assert_share(censored, 0.3 if not right_share else right_share if side == "right" else 1 - right_share)
    np.testing.assert_array_equal(np.sign(moved), censored * (-1 if side == "right" else 1))
    assert (data.observed.response.side, data.undamaged.response.event.min()) == (side, 1)


@pytest.mark.parametrize(("given", "shift"), [({"where": "covariate"}, 50), ({}, 50), ({"size": 3}, 30)])
def test_outliers_move_the_named_variable_by_its_standard_deviations(given, shift):
    data = simulate({"defect": "outliers", "fraction": 0.1, "variable": "age"} | given, count=20)
    np.testing.assert_allclose(data.observed.values - data.undamaged.values, data.outlying[:, :, None] * [0, shift])
    np.testing.assert_array_equal(y_of(data.observed), y_of(data.undamaged))


def test_an_outlier_is_sized_by_its_rows_sigma_and_its_terms_follow_it():
    defect = {"defect": "outliers", "fraction": 0.1, "where": "leverage", "size": 4}
    data = simulate(defect, count=20, mean="x + x^2", sigma="1 + (age > 50)", formula="y ~ x + I(x^2)")
    x, age = np.moveaxis(data.observed.values, 2, 0)
    np.testing.assert_allclose(data.observed.x[:, :, 1], x**2)
    np.testing.assert_allclose(y_of(data.observed)[data.outlying], (x + x**2 - 4 * (1 + (age > 50)))[data.outlying])
    np.testing.assert_allclose(data.observed.weights, (1.0 + (age > 50)) ** -2)


def test_logistic_methods_get_the_prevalence_only_under_case_control():
    given = {"model": "logistic", "n": 200, "covariates": {"x": NORMAL}, "logit": "-2 + x"}
    missing = {"defect": "missing", "variable": "y", "probability": 0.2}
    assert scenario(missing, **given).simulate(1, 0, 5).observed.prevalence is None
    data = scenario([missing, {"defect": "case_control", "sample_prevalence": 0.5}], **given).simulate(1, 0, 500)
    np.testing.assert_array_equal(data.observed.prevalence, y_of(data.undamaged).mean(axis=1))
    assert_share(np.isnan(y_of(data.observed)), 0.2)
    assert records("firth", data).damage["share_events"].mean() == pytest.approx(0.5, abs=0.015)


def test_a_replicate_without_a_level_is_singular_and_is_counted():
    site = {"distribution": "categorical", "levels": {"a": 0.05, "b": 0.9, "c": 0.05}}
    data = scenario(n=20, covariates={"site": site}, mean="site == 'c'").simulate(1, 0, 300)
    has_all = np.array([len(np.unique(codes)) == 3 for codes in data.observed.values[:, :, 0]])
    np.testing.assert_array_equal(records("ols", data).status, np.where(has_all, 0, 5))
    assert 0 < has_all.mean() < 1


def test_a_rare_value_out_of_range_fails_its_replicate_with_a_message():
    # The trial rows before a run do not reach 4.6 standard deviations; these 2,000,000 do.
    data = scenario(n=1000, covariates={"x": NORMAL}, mean="x", sigma="4.6 + x").simulate(1, 0, 2000)
    negative, found = (data.undamaged.values[:, :, 0] <= -4.6).any(axis=1), records("ols", data)
    assert negative.any()
    np.testing.assert_array_equal(found.status, np.where(negative, 7, 0))
    assert "sigma must be above 0" in found.message


OWN = """
import numpy as np

def line(rng, n, sigma=None, limit=None, holes=0.0):
    x = rng.normal(size=n)
    scale = 1.0 if sigma is None else rng.uniform(*sigma)
    y = 1 + x + scale * rng.normal(size=n)
    x[rng.random(n) < holes] = np.nan
    answer = {"x": x[:, None], "y": y, "coef": [1, 1]}
    if sigma is not None:
        answer["sigma"] = scale
    if limit is not None:
        answer |= {"y": np.minimum(y, limit), "event": y <= limit}
    return answer
"""


@pytest.fixture
def own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "seams.py").write_text(OWN)
    yield lambda inject=None, **given: scenario(inject, model="seams:line", n=40, **given)
    sys.modules.pop("seams", None)
    load_module.cache_clear()


def test_a_generator_without_sigma_has_no_true_sigma(own):
    data = own({"defect": "outliers", "fraction": 0.1}).simulate(1, 0, 20)
    assert data.truth.sigma is None
    errors = y_of(data.undamaged) - data.truth.mean
    np.testing.assert_allclose(y_of(data.observed) - y_of(data.undamaged), data.outlying * 10 * errors.std(1)[:, None])
    with pytest.raises(InputError, match="known_variance needs sigma"):
        records("known_variance", data)


def test_each_replicate_gets_its_own_sigma_wherever_its_batch_starts(own):
    whole = records("known_variance", own(sigma=[0.5, 3]).simulate(1, 0, 400)).p_value
    np.testing.assert_array_equal(
        records("known_variance", own(sigma=[0.5, 3]).simulate(1, 7, 30)).p_value, whole[7:30]
    )
    assert stats.kstest(whole, "uniform").pvalue > 1e-3


@pytest.mark.parametrize("fraction", [0, 0.2])
def test_censoring_keeps_a_generators_own_events(own, fraction):
    data = own({"defect": "censoring", "fraction": fraction}, limit=1.5).simulate(1, 0, 500)
    assert (data.observed.response.event <= data.undamaged.response.event).all()
    slopes = records("tobit", data).coef[:, 1]
    assert abs(np.median(slopes) - 1) < 4 * 1.25 * stats.sem(slopes)


@pytest.mark.parametrize("mechanism", ["mar", "mnar"])
def test_a_driver_with_missing_values_still_drives_the_loss(own, mechanism):
    fractions = {"y_fraction": 0.25} if mechanism == "mar" else {"x_fraction": 0.25}
    data = own({"defect": "missing", "mechanism": mechanism} | fractions, holes=0.1).simulate(1, 0, 500)
    x = data.undamaged.values[:, :, 0]
    lost = (
        np.isnan(y_of(data.observed)) if mechanism == "mar" else np.isnan(data.observed.values[:, :, 0]) & ~np.isnan(x)
    )
    assert stats.chisquare(lost.sum(axis=0)).pvalue > 1e-3
    assert np.nanmean(x[lost]) > 0.5
