"""On well-known data the advice says what their authors found."""

import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from pipeline import advise, fit
from tests.support import REFERENCE

DATA = Path(__file__).parent / "data"

pytestmark = pytest.mark.filterwarnings("ignore::pipeline.FitWarning")


def test_a_missing_value_does_not_hide_the_typing_error_in_davis():
    advice = advise("repwt ~ weight", DATA / "davis.csv")
    assert {"missing", "outliers", "leverage"} <= set(advice.defects)
    assert advice.to_dict()["rows"]["outliers"] == [12]
    without_it = fit("repwt ~ weight", pd.read_csv(DATA / "davis.csv").drop(index=11))
    assert advice.fit.coef[1] == pytest.approx(without_it.coef[1], abs=0.04)
    assert advice.trusted


def test_hbk_has_ten_bad_leverage_points_and_four_good_ones():
    advice = advise("Y ~ .", DATA / "hbk.csv")
    assert advice.to_dict()["rows"]["leverage"] == list(range(1, 11))
    assert advice.fit.method == "mm"
    assert (advice.fit.residuals[:10] > 8).all()


def test_the_giants_do_not_turn_the_main_sequence_of_the_stars():
    advice = advise("log_light ~ log_temperature", REFERENCE / "data/stars.csv")
    assert {11, 20, 30, 34} <= set(advice.to_dict()["rows"]["leverage"])
    assert advice.fit.low[1] > 0
    assert advice.trusted


def test_the_four_rows_that_mask_each_other_in_wood_are_leverage_points():
    assert advise("y ~ .", DATA / "wood.csv").to_dict()["rows"]["leverage"] == [4, 6, 8, 19]


def test_outliers_that_lie_together_ruin_least_squares_in_the_simulation_as_in_telef():
    advice = advise("Calls ~ Year", DATA / "telef.csv")
    assert set(range(15, 21)) <= set(advice.to_dict()["rows"]["outliers"])
    assert (advice.fit.method, advice.trusted) == ("mm", True)
    assert advice.scores.loc["ols", "coverage"] < 0.5
    assert "lie together" in advice.verdict.assumed


def test_only_the_three_known_races_are_outliers_in_hills():
    assert advise("time ~ dist + climb", DATA / "hills.csv").to_dict()["rows"]["outliers"] == [7, 18, 33]


def test_it_points_to_the_ministers_in_duncan():
    formula, table = "prestige ~ income + education", pd.read_csv(DATA / "duncan.csv")
    without = smf.ols(formula, table.drop(index=5)).fit().params["education"]
    text = " ".join(advise(formula, table).verdict.lines)
    assert "Check observation 6." in text
    assert f"the estimate of education is {without:.4g} in place of" in text


def test_a_pulled_robust_fit_does_not_give_way_to_least_squares_that_does_worse():
    advice = advise("pres ~ bp", DATA / "forbes.csv")
    assert (advice.fit.method, advice.trusted) == ("mm", False)
    assert "The leverage points pull it." in " ".join(advice.verdict.lines)


def test_a_log_is_suggested_before_a_spline_that_is_much_like_it():
    text = " ".join(advise("infantMortality ~ ppgdp", DATA / "un.csv", replications=20).verdict.lines)
    assert "Try log(ppgdp) in place of ppgdp" in text
    assert "Try log(infantMortality) as the response." in text


def test_a_binary_response_with_missing_covariates_is_imputed():
    advice = advise("diabetic ~ .", REFERENCE / "data/diabetes.csv", replications=40)
    assert (list(advice.defects), advice.fit.n) == (["missing"], 300)
    assert advice.fit.method in ("logistic_mle", "firth")


def test_on_thirteen_complete_rows_it_says_how_little_could_be_seen():
    advice = advise("chl ~ age + bmi + hyp", DATA / "nhanes2.csv", replications=40)
    assert list(advice.defects) == ["missing"]
    assert "only a gross defect could have been seen" in " ".join(advice.summary().split())


def test_the_term_that_it_suggests_for_prestige_removes_the_curvature():
    advice = advise("prestige ~ income + education", DATA / "prestige.csv")
    assert "income" in advice.defects["curvature"]
    assert "log(income) in place of income" in " ".join(advice.verdict.lines)
    assert "curvature" not in fit("prestige ~ log(income) + education", DATA / "prestige.csv").defects


def test_ozone_needs_a_log_and_sandwich_errors():
    advice = advise("ozone ~ solar + wind + temperature", REFERENCE / "data/airquality.csv", replications=60)
    assert {"missing", "curvature", "unequal_variance", "skew"} <= set(advice.defects)
    assert "hc3" in advice.fit.label
    assert "Try log(ozone) as the response." in advice.verdict.lines


def test_the_lung_times_are_weibull_and_the_printed_command_repeats_the_fit(cli):
    formula = "Surv(log(time), status) ~ age + sex"
    code, out, _ = cli("advise", DATA / "lung.csv", formula, "--json")
    advice = json.loads(out)
    assert (code, advice["recommended"], advice["trusted"]) == (0, "tobit (extreme)", True)
    assert "censoring" in advice["defects"]
    assert Path("stressfit-advice/reports/report.html").is_file()
    repeated = json.loads(cli(*shlex.split(advice["command"])[1:], "--json")[1])[0]
    np.testing.assert_array_equal(repeated["coef"], advice["fit"]["coef"])
