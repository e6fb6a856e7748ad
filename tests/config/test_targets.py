"""`truth`, `true_when`, and the plan's warnings of a study that may not be the one that was meant."""

from pathlib import Path

import numpy as np
import pytest

from pipeline import InputError, simulate
from tests.report.building import plan

NORMAL = {"distribution": "normal"}
GENERATE = {
    "model": "linear",
    "n": 50,
    "parameters": {"effect": 0.5},
    "covariates": {"u": NORMAL, "x": NORMAL | {"mean": "u"}, "g": {"distribution": "categorical", "levels": [*"abc"]}},
    "mean": "effect * x + 2 * u",
}
CONFOUNDED = {"generate": GENERATE, "formula": "y ~ x", "methods": ["ols"]}
VARIANCE = {"generate": {"model": "linear", "n": 30}, "vary": {"heteroscedasticity": [0, 1]}}
TEST, ESTIMATOR = f"{__name__}:a_test", f"{__name__}:an_estimator"


def a_test(x, y):
    return {"p_value": 0.5}


def an_estimator(x, y):
    return [0, 1]


def named(x, y, true_when):
    return [0, true_when]


def any_keyword(x, y, **options):
    return [0, options["true_when"]]


def own_generator(rng, truth=1.0):
    x = rng.normal(size=9)
    return {"x": x, "y": truth * x + rng.normal(0, 1e-6, 9), "coef": [0, truth]}


@pytest.fixture
def planned(tmp_path):
    return lambda study: plan(tmp_path, {"studies": {"s": study}}).studies["s"]


def values(table, measure, term="x"):
    return table[(table.term == term) & (table.measure == measure)].value.to_numpy()


def test_the_measures_follow_the_truth_and_the_data_do_not():
    study = CONFOUNDED | {"vary": {"effect": [0, 0.5]}}
    fitted, stated = simulate(study, 400), simulate(study | {"truth": {"x": "effect"}}, 400)
    np.testing.assert_array_equal(values(stated, "mean"), values(fitted, "mean"))
    np.testing.assert_allclose(values(stated, "bias"), values(stated, "mean") - [0, 0.5])
    np.testing.assert_allclose(values(stated, "bias"), 1, atol=0.03)  # 2·cov(u, x)/var(x)
    np.testing.assert_allclose(values(fitted, "bias"), 0, atol=0.03)
    assert values(stated, "coverage").max() < 0.02
    np.testing.assert_array_equal(values(stated, "bias", "Intercept"), values(fitted, "bias", "Intercept"))


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"truth": {"x": "effect / n"}, "vary": {"n": [10, 50]}}, [{"x": 0.05}, {"x": 0.01}]),
        ({"truth": {"x": "where(d == 'a', 1, 2)"}, "vary": {"d": {"a": {}, "b": {"n": 9}}}}, [{"x": 1}, {"x": 2}]),
        ({"vary": {"truth.x": [1, "effect"]}}, [{"x": 1}, {"x": 0.5}]),
        ({"vary": {"d": {"a": {}, "b": {"truth": {"x": 2}}}}}, [{}, {"x": 2}]),
        ({"truth": {"u": 2}, "vary": {"formula": ["y ~ x", "y ~ x + u"]}}, [{}, {"u": 2}]),
        ({"truth": {"g[T.c]": 1, "g": 0}, "formula": "y ~ g"}, [{"g[T.b]": 0, "g[T.c]": 1}]),
        ({"truth": {"I(x**2)": 0}, "formula": "y ~ I(x^2)"}, [{"I(x^2)": 0}]),
        ({"truth": {"x1": "slope"}, "formula": None, "generate": {"model": "linear", "n": 9}}, [{"x1": 1}]),
    ],
)
def test_a_truth_is_worked_out_for_each_scenario(planned, changes, expected):
    assert [cell.truth for cell in planned(CONFOUNDED | changes).cells] == expected


@pytest.mark.parametrize(
    ("condition", "expected"),
    [
        ("heteroscedasticity == 0", [True, False]),
        ("errors == 'normal' and rho == 0 and heteroscedasticity > 0", [False, True]),
        (True, [True, True]),
    ],
)
def test_a_null_is_worked_out_for_each_scenario(planned, condition, expected):
    cells = planned(VARIANCE | {"methods": [{"method": TEST, "true_when": condition}]}).cells
    assert [cell.null_is_true[TEST] for cell in cells] == expected


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"truth": {"xx": 1}}, r"line \d+.*truth.xx.*Did you mean 'x'"),
        ({"truth": {"x": "efect"}}, r"line \d+.*truth.x.*Did you mean 'effect'"),
        ({"truth": {"x": "slope"}}, "Unknown name 'slope'"),
        ({"truth": {"x": "u"}}, "u differs from row to row"),
        ({"truth": {"x": [1]}}, "must be a number, or an expression"),
        ({"truth": {"x": "1 / effect"}, "vary": {"effect": [1, 0]}}, "not a finite number"),
        ({"truth": 0.5}, "keys with values"),
        ({"vary": {"truth.z": [1, 2]}}, "vary.*Unknown term 'z'"),
        ({"methods": [{"method": "ols", "true_when": "n > 1"}]}, r"line \d+.*true_when.*ols is an estimator"),
        ({"methods": [{"method": ESTIMATOR, "true_when": "n > 1"}]}, r"line \d+.*is an estimator"),
        ({"methods": [{"method": TEST, "true_when": "efect == 0"}]}, r"line \d+.*true_when.*Did you mean 'effect'"),
        ({"methods": [{"method": TEST, "true_when": "effect"}]}, "must be a condition"),
        ({"methods": [{"method": TEST, "true_when": "errors == normal"}]}, "Put it in quotes"),
        ({"methods": [{"method": TEST, "true_when": "errors == 'norml'"}]}, "Did you mean 'normal'"),
    ],
)
def test_a_mistake_has_a_place_and_a_remedy(planned, changes, message):
    with pytest.raises(InputError, match=message):
        planned(CONFOUNDED | changes)


def test_real_data_have_no_true_when(tmp_path):
    file = str(Path(__file__).parents[2] / "data/cars.csv")
    analysis = {"file": file, "formula": "distance ~ speed", "methods": [{"method": "reset", "true_when": True}]}
    with pytest.raises(InputError, match="needs a study"):
        plan(tmp_path, {"analyses": {"a": analysis}})


def test_an_edit_reruns_the_measures_and_no_fit(planned):
    def paths(truth, true_when):
        study = planned(CONFOUNDED | {"truth": {"x": truth}, "methods": [{"method": "reset", "true_when": true_when}]})
        return tuple(study.results_of(study.shards())), study.summary_path, study.figures_path

    fits, summaries, figures = zip(paths(1, "n > 1"), paths(2, "n > 1"), paths(1, "n < 1"), strict=True)
    assert (len(set(fits)), len(set(summaries)), len(set(figures))) == (1, 3, 3)


def test_the_users_own_names_keep_their_meaning():
    for function in (named, any_keyword):
        table = simulate(CONFOUNDED | {"methods": [{"method": function, "true_when": 7}]}, 2)
        assert values(table, "mean").tolist() == [7]
    for generate in ({"model": own_generator}, {"model": "linear", "n": 9, "sigma": 1e-6, "mean": "truth * x1"}):
        parameters = {"parameters": {"truth": 0}} if generate["model"] == "linear" else {}
        study = {"generate": generate | parameters, "vary": {"truth": [2, 3]}, "methods": ["ols"]}
        table = simulate(study | {"truth": {"x1": "truth - 1"}}, 2)
        np.testing.assert_allclose([values(table, "mean", "x1"), values(table, "bias", "x1")], [[2, 3], [1, 1]], 1e-4)


DERIVED = {"x": NORMAL, "x2": "x^2", "x4": "x2^2", "z": NORMAL | {"mean": "x"}, "late": "row > 5"}
LOSE_X = {"defect": "missing", "variable": "x", "probability": 0.2}


@pytest.mark.parametrize(
    ("formula", "inject", "auxiliary", "warned"),
    [
        ("y ~ x + x2", LOSE_X, None, ["x2 is computed from x "]),
        ("y ~ x + log(x4)", LOSE_X, None, ["x4 is computed from x "]),
        ("y ~ x4", {"defect": "missing", "x_fraction": 0.2}, None, ["x4 is computed from x and x2 "]),
        ("y ~ x", LOSE_X, "x2", ["x2 is computed from x "]),
        ("y ~ x + I(x^2) + z + late", LOSE_X, None, []),
        ("y ~ x + x2", LOSE_X | {"variable": "x2"}, None, []),
        ("y ~ x + x2", LOSE_X | {"probability": 0}, None, []),
        ("y ~ x + x2", {"defect": "missing", "y_fraction": 0.2}, None, []),
    ],
)
def test_a_covariate_that_shows_what_was_lost_gets_a_warning(planned, formula, inject, auxiliary, warned):
    study = {
        "generate": {"model": "linear", "covariates": DERIVED, "mean": "x"},
        "formula": formula,
        "inject": inject,
        "vary": {"n": [20, 30]},
        "methods": [{"method": "ols", "impute": "norm", "auxiliary": auxiliary}],
    }
    warnings = planned(study).warnings
    assert [warning.partition("before")[0] for warning in warnings] == warned
    assert all("I(x^2)" in warning for warning in warnings)


@pytest.mark.parametrize(("errors", "count"), [(["normal", "gumbel"], 1), (["normal"], 0)])
def test_tobits_extreme_on_gumbel_errors_gets_a_warning(planned, errors, count):
    study = {
        "generate": {"model": "linear", "n": 30},
        "inject": {"defect": "censoring", "fraction": 0.2},
        "vary": {"errors": errors},
        "methods": [{"method": "tobit", "errors": "extreme"}],
    }
    assert sum("mirror image" in warning for warning in planned(study).warnings) == count
