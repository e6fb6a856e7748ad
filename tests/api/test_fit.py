import json
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from pipeline import InputError, fit, fit_batch
from pipeline.core import limits
from tests.support import reference


@pytest.fixture
def trees():
    return reference("trees").assign(kind=lambda frame: np.resize(["oak", "ash", "elm"], len(frame)))


@pytest.mark.parametrize(
    "formula",
    [
        "np.log(volume) ~ np.log(girth) + height",
        "volume ~ girth * kind",
        "volume ~ C(size_class) + I(girth**2) + girth:height",
        "volume ~ center(girth) + C(kind, Treatment('oak'))",
    ],
)
def test_formulas_agree_with_statsmodels(formula, trees):
    ours, theirs = fit(formula, trees), smf.ols(formula, trees).fit()
    table = ours.tidy().sort_values("coef")
    order = np.argsort(theirs.params.to_numpy())
    expected = np.column_stack([theirs.params, theirs.bse, theirs.pvalues, theirs.conf_int()])[order]
    np.testing.assert_allclose(table[["coef", "se", "p_value", "low", "high"]], expected, rtol=1e-7)
    np.testing.assert_allclose(ours.predict(trees[3:5]), theirs.predict(trees[3:5]))
    np.testing.assert_allclose(ours.predict(), theirs.fittedvalues)


def test_a_dot_stands_for_the_other_columns():
    assert fit("distance ~ .", reference("cars_weighted"), "wls", weights="weight").terms == ["Intercept", "speed"]


def test_predict_gives_probabilities_and_keeps_rows_with_gaps():
    data = reference("endometrial")
    result = fit("high_grade ~ eh", data, "logistic_mle")
    expected = smf.logit("high_grade ~ eh", data).fit(disp=0).predict(pd.DataFrame({"eh": [1.0]}))[0]
    np.testing.assert_allclose(result.predict(pd.DataFrame({"eh": [np.nan, 1]})), [np.nan, expected])


def test_predict_refuses_a_level_that_the_fit_never_saw(trees):
    with pytest.raises(InputError, match=r"row 1.*'yew'"):
        fit("volume ~ kind", trees).predict(pd.DataFrame({"kind": ["yew"]}))


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("volume", "needs a response"),
        ("volume ~ 1", "no covariate"),
        ("volume ~ girth - 1", "intercept"),
        ("volume ~ girth +", "cannot be read"),
        ("volume ~ grith", "Did you mean 'girth'"),
        ("volume ~ nonsense(girth)", "no function nonsense"),
        ("volume ~ log(girth - 8.5)", "Row 1: log"),
        ("kind ~ girth", "holds text"),
    ],
)
def test_a_bad_formula_gets_a_plain_message(formula, message, trees):
    with pytest.raises(InputError, match=message):
        fit(formula, trees)


def test_filling_takes_transforms_and_complete_categories_and_says_what_it_cannot(trees):
    trees.loc[[2, 9], "girth"] = np.nan
    by_hand = trees.assign(g=np.log(trees.girth), elm=trees.kind == "elm", oak=trees.kind == "oak")
    np.testing.assert_allclose(
        fit("volume ~ log(girth) + kind", trees, "em").coef, fit("volume ~ g + elm + oak", by_hand, "em").coef
    )
    with pytest.raises(InputError, match=r"'girth' has missing values and enters an interaction.*complete_case"):
        fit("volume ~ girth * height", trees, "mixed")
    trees.loc[4, "kind"] = None
    with pytest.raises(InputError, match="'kind' is a category with missing values"):
        fit("volume ~ kind", trees, "multiple_imputation")
    assert fit("volume ~ girth * kind", trees, "complete_case").dropped == 3


def test_results_by_row_keep_the_index_of_the_data(trees):
    result = fit("volume ~ girth", trees.set_index(trees.index * 10 + 5), "huber")
    assert result.weights.idxmin() == 305
    assert result.filled is None


def test_to_dict_is_plain_json_with_the_promised_keys(trees):
    estimate, test = (
        json.loads(json.dumps(fit("volume ~ girth", trees, m).to_dict(), allow_nan=False)) for m in ("ols", "reset")
    )
    assert set(estimate) >= {
        "method",
        "status",
        "n",
        "dropped",
        "terms",
        "coef",
        "se",
        "df",
        "scale",
        "f",
        "f_uncorrected",
    }
    assert set(test) >= {"method", "status", "n", "dropped", "statistic", "df_num", "df_den", "p_value"}


def test_a_batch_survives_pickling():
    batch = fit_batch("huber", np.arange(9.0)[:, None], np.arange(9.0) ** 2)
    assert (pickle.loads(pickle.dumps(batch)).coef == batch.coef).all()


@pytest.mark.parametrize(
    ("x", "y", "more", "message"),
    [
        (np.ones((3, 9, 1)), np.ones((2, 9)), {}, "x must have the shape"),
        (np.ones(9), np.ones((2, 9)), {}, "x must have the shape"),
        (np.ones((9, 1)), np.ones((2, 9)), {"weights": np.ones(8)}, "weights must have the shape"),
        (np.ones((9, 1)), np.ones((2, 9)), {"weights": -np.ones(9)}, r"weights\[0, 0\]"),
        (np.ones((9, 300)), np.ones((2, 9)), {}, "limit is 200"),
    ],
)
def test_fit_batch_refuses_arrays_that_do_not_fit_together(x, y, more, message):
    with pytest.raises(InputError, match=message):
        fit_batch("ols", x, y, **more)


def test_limits_are_refused_before_the_design_is_built(monkeypatch):
    wide = pd.DataFrame(
        {"y": range(900), "g": [f"g{i % 150}" for i in range(900)], "h": [f"h{i // 6}" for i in range(900)]}
    )
    with pytest.raises(InputError, match="coefficients, and the limit is 200"):
        fit("y ~ g * h", wide)
    monkeypatch.setattr(limits, "ROWS", 100)
    with pytest.raises(InputError, match="900 rows, and the limit is 100"):
        fit("y ~ g", wide)
