"""On data with a known mechanism, the advice names the defects and recommends what theory does."""

import numpy as np
import pandas as pd
import pytest

from benchmarks import populations
from benchmarks.populations import POPULATIONS, Population
from pipeline import InputError, advise, fit
from pipeline.advice.departures import departures
from pipeline.advice.learning import learn_world
from pipeline.advice.subject import data_of
from pipeline.diagnosis.diagnose import diagnose
from pipeline.formulas.design import Design

BY_NAME = {population.name: population for population in POPULATIONS}
FORMULA = Population.formula

pytestmark = pytest.mark.filterwarnings("ignore::pipeline.FitWarning")


def data_set(formula, table):
    return data_of(Design(formula, table, {"event": "event" if "event" in table else None}), True)


def drawn(name):
    return BY_NAME[name].draw(np.random.default_rng(1))


@pytest.mark.parametrize("population", POPULATIONS, ids=BY_NAME)
def test_every_defect_is_named_in_most_files_and_on_clean_data_none(population):
    rng, wanted = np.random.default_rng(1), set(population.defects)
    found = [diagnose(data_set(FORMULA, population.draw(rng))).names for _ in range(10)]
    # Of ten files, a rate of 85% gives fewer than six only once in a hundred times.
    assert sum(wanted <= names if wanted else not names for names in found) >= 6


def test_a_fifth_of_the_rows_at_six_sigma_do_not_mask_each_other():
    table = drawn("clean")
    table.loc[:19, "y"] += 6
    rows = advise(FORMULA, table, replications=20).to_dict()["rows"]["outliers"]
    assert len(rows) >= 17
    assert max(rows) <= 20


def test_the_fringe_of_a_cluster_of_leverage_points_passes_for_no_curve_or_unequal_variance():
    """With more rows, those tests see ever smaller remnants of the cluster."""
    population, rng = Population("large", BY_NAME["moderate leverage"].steps, (), n=300), np.random.default_rng(1)
    found = [diagnose(data_set(FORMULA, population.draw(rng))).names for _ in range(10)]
    assert sum(names == {"leverage", "outliers"} for names in found) >= 8


def test_a_curve_is_still_found_beside_a_cluster_of_leverage_points():
    steps = (populations.normal, populations.curvature, populations.leverage)
    table = Population("both", steps, (), n=300).draw(np.random.default_rng(1))
    assert diagnose(data_set(FORMULA, table)).names == {"curvature", "leverage", "outliers"}


@pytest.mark.parametrize(
    ("name", "method", "in_label"),
    [
        ("clean", "ols", ""),
        ("outliers", "mm", ""),
        ("errors in a covariate", "mm", "trim_leverage"),
        ("curvature", "ols", "hc3"),
        ("missing at random", "ols", "norm"),
        ("missing + leverage", "mm", ""),
        ("censoring", "tobit", ""),
        ("rare events", "firth", ""),
    ],
)
def test_the_recommendation(name, method, in_label):
    table = drawn(name)
    advice = advise(FORMULA, table, event="event" if "event" in table else None, replications=100)
    assert (advice.fit.method, advice.trusted) == (method, True)
    assert in_label in advice.verdict.recommended
    assert (np.abs(advice.fit.coef[1:] - populations.SLOPES) < 3 * advice.fit.se[1:]).all()
    assert fit(FORMULA, table, method, event="event" if "event" in table else None).defects == advice.defects


def test_when_no_intervals_hold_it_says_so_and_why():
    advice = advise(FORMULA, drawn("leverage"), methods=["ols", "huber"], replications=50)
    text = " ".join(advice.summary().split())
    assert not advice.trusted
    for part in ("do not trust its intervals", "rows far out in the covariates", "Check observations"):
        assert part in text


def test_a_naive_fill_is_shown_and_never_recommended():
    table = drawn("missing at random")
    table["y"] = np.random.default_rng(1).normal(size=len(table))  # without slopes, shrinking them pays
    advice = advise(FORMULA, table, methods=["zero_order", "complete_case"], replications=50)
    assert advice.scores.loc["zero_order", "error"] < 1
    assert advice.fit.method == "complete_case"


def test_the_advice_does_not_depend_on_the_units():
    table = drawn("unequal variance + outliers")
    first, second = (advise(FORMULA, data, replications=50) for data in (table, table * [1000, 1, 0.01, 7]))
    pd.testing.assert_frame_equal(first.scores, second.scores, rtol=1e-4)


def test_the_simulated_data_lose_and_censor_values_as_the_real_ones_do():
    table = Population("large", BY_NAME["censoring + missing"].steps, (), n=800).draw(np.random.default_rng(0))
    data = data_set(FORMULA, table)
    draw = learn_world(data, diagnose(data)).draw(np.random.default_rng(1), 200, data.terms)
    lost = draw.lost_x[:, :, 0]
    assert lost.mean() == pytest.approx(table["a"].isna().mean(), abs=0.02)
    assert draw.event.mean() == pytest.approx(table["event"].mean(), abs=0.03)
    assert draw.y[lost].mean() == pytest.approx(table["y"][table["a"].isna()].mean(), abs=0.1)


def test_data_without_errors_are_not_simulated():
    advice = advise("y ~ x", pd.DataFrame({"x": np.arange(10.0), "y": 2 * np.arange(10.0)}))
    assert not advice.trusted
    assert "Nothing was simulated" in advice.summary()


@pytest.mark.parametrize("floor", [1.0, 1.5, 2.5])
def test_a_response_with_many_zeros_is_not_fitted_by_its_zeros_alone(floor):
    rng = np.random.default_rng(1)
    for _ in range(4):
        table = BY_NAME["clean"].draw(rng)
        table["y"] = np.maximum(table["y"] - floor, 0)
        advised = advise(FORMULA, table, replications=30).fit
        assert advised.coef[1] > 0.25 * fit(FORMULA, table).coef[1]
        assert advised.se[1] > 0


def test_a_robust_fit_of_the_zeros_alone_is_not_trusted():
    table = drawn("clean")
    table["y"] = np.maximum(table["y"] - 1.8, 0)
    advice = advise(FORMULA, table, methods=["mm"], replications=20)
    assert not advice.trusted
    assert "fits only the rows whose responses are tied" in " ".join(advice.verdict.lines)


def test_many_tied_rows_beside_leverage_points_are_not_all_outliers():
    rng = np.random.default_rng(126)
    x = np.where(rng.random(40) < 0.7, 0, rng.exponential(size=40))
    y = np.maximum((x - x.mean()) / x.std() + rng.normal(size=40), 0)
    x[:4] += 1e4
    advice = advise("y ~ x", pd.DataFrame({"x": x, "y": y}), replications=20)
    assert len(advice.to_dict()["rows"].get("outliers", [])) < 20


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_category_that_only_far_rows_have_gives_no_warning():
    table = drawn("clean").assign(rare=0)
    table.loc[:2, ["a", "rare"]] = [[8, 1], [9, 1], [10, 1]]
    assert np.isfinite(advise(f"{FORMULA} + rare", table, replications=20).scores["error"]).all()


def test_a_shape_that_the_model_holds_is_no_departure():
    table = drawn("clean").assign(dose=np.arange(100) % 4)

    def shapes(formula):
        data = data_set(formula, table)
        return list(departures(data.values[0], data.terms))

    assert shapes("y ~ a") == shapes("y ~ factor(dose) + a") == ["quadratic", "sine"]
    assert shapes("y ~ a + I(a^2)") == ["sine"]
    with pytest.raises(InputError, match="any curve"):
        shapes("y ~ factor(dose)")


def test_the_answer_says_when_its_simulation_scatters_the_outliers():
    rng = np.random.default_rng(2)

    def assumed(population):
        return advise(FORMULA, BY_NAME[population].draw(rng), replications=20).to_dict()["assumed"]

    assert "Outliers strike rows at random" in assumed("outliers")
    assert "at random" not in assumed("clean")
