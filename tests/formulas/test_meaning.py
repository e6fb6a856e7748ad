"""A formula has R's meaning when rows are dropped, and the file's labels outrank any convention about codes."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from pipeline import InputError, fit, read_table
from tests.formulas.designs import AWKWARD
from tests.support import reference
from tests.tables.test_awkward_inputs import as_printed, warnings_of

DEAD_FIRST = AWKWARD / "status_dead_first.sav"
DEATHS = [2.052991, 0.656161]

pytestmark = pytest.mark.filterwarnings("ignore::pipeline.FitWarning")


@pytest.fixture
def gaps():
    data = pd.read_csv(AWKWARD / "scale_dropped.csv")
    row = pd.Series(data.index + 1)
    return data.assign(z=(row % 7).mask(row % 5 == 0), x2=data.x.mask(row % 4 == 0))


@pytest.mark.parametrize(
    ("formula", "of_lm"),
    [
        ("y ~ scale(x)", [6.211825, 1.831182]),
        ("y ~ poly(x, 2)", [5.247813, 0.192694, -5.42584]),
        ("y ~ ns(x, df=2)", [3.198212, 5.751471, 0.4226965]),
        ("y ~ bs(x, df=4)", [2.065982, 4.136293, 1.46072, 9.711353, 272.7859]),
        ("y ~ I(x - mean(x))", [6.211825, 0.4182149]),
        ("y ~ I(x > median(x))", [4.938125, 1.401875]),
        ("y ~ rank(x)", [3.733779, 0.135917]),
        ("y ~ cut(x, quantile(x, c(0, 0.5, 1)), include.lowest=TRUE)", [4.938125, 1.401875]),
        ("y ~ scale(x2) + z", [6.516939, 2.114241, -0.1672885]),
        ("scale(x) ~ y", [-2.022756, 0.2908208]),
        ("I(x / max(x)) ~ z", [0.524749, -0.01099172]),
    ],
)
def test_what_depends_on_other_rows_is_worked_out_before_rows_are_dropped(gaps, formula, of_lm):
    result = fit(formula, gaps)
    assert list(result.coef) == as_printed(of_lm)
    used = result.fitted.notna()
    assert result.predict(gaps)[used] == pytest.approx(result.fitted[used])


def test_a_scale_is_the_same_with_and_without_imputation(gaps):
    assert fit("y ~ scale(x2)", gaps, "complete_case").coef == pytest.approx(fit("y ~ scale(x2)", gaps).coef)
    at_mean = pd.DataFrame({"x2": [gaps.x2.mean()], "z": [0]})
    result = fit("y ~ scale(x2) + x2:z", gaps, impute="norm")
    assert result.predict(at_mean)[0] == pytest.approx(result.coef[0])


def test_a_level_of_dropped_rows_counts_in_a_mean_and_gets_no_term(gaps):
    gaps["g"] = np.where(gaps.y.isna(), "a", np.where(gaps.index % 2, "b", "c"))
    result = fit("y ~ I((g == 'b') - mean(g == 'b'))", gaps)
    by_hand = fit("y ~ b", gaps.assign(b=(gaps.g == "b") - (gaps.g == "b").mean()))
    assert result.coef == pytest.approx(by_hand.coef)
    assert fit("y ~ g + rank(x)", gaps).terms == ["Intercept", "g[T.c]", "rank(x)"]


def test_a_dropped_row_in_which_a_term_is_undefined_does_no_harm(gaps):
    gaps.loc[gaps.y.isna().idxmax(), "x"] = 0
    assert fit("y ~ scale(log(x))", gaps).coef == pytest.approx(fit("y ~ scale(log(x))", gaps[gaps.y.notna()]).coef)


def labelled(path, dead, alive, labels, name="status"):
    data = pyreadstat.read_sav(DEAD_FIRST)[0]
    data[name] = np.where(data.pop("status") == 1, dead, alive).astype(float)
    pyreadstat.write_sav(data, path, variable_value_labels={name: dict(zip((dead, alive), labels, strict=True))})
    return path


def test_a_status_whose_labels_contradict_its_codes_is_refused():
    for data in (DEAD_FIRST, read_table(DEAD_FIRST)):
        with pytest.raises(InputError, match=r"1 = Dead, 2 = Alive.*write status == 1\."):
            fit("Surv(log(time), status) ~ x", data, "tobit")
        with pytest.raises(InputError, match="status == 1"):
            fit("log(time) ~ x", data, "tobit", event="status")
        assert fit("Surv(log(time), status == 1) ~ x", data, "tobit").coef == as_printed(DEATHS)


@pytest.mark.parametrize(
    "labels",
    [
        ("Died", "Censored"),
        ("Yes", "No"),
        ("Event", "No event"),
        ("Relapse", "Relapse-free"),
        ("Graft lost", "Censored"),
    ],
)
def test_labels_decide_in_every_coding(labels, tmp_path):
    formula = "Surv(log(time), status) ~ x"
    for dead, alive in ((1, 2), (0, 1)):
        path = labelled(tmp_path / "a.sav", dead, alive, labels)
        with pytest.raises(InputError, match=f"write status == {dead}"):
            fit(formula, path, "tobit")
        with pytest.raises(InputError, match=f"status == {dead}"):
            fit("log(time) ~ x", path, "tobit", event="status")
        path = labelled(tmp_path / "b.sav", alive, dead, labels)
        assert (fit(formula, path, "tobit").coef, warnings_of(formula, path, method="tobit")) == (
            as_printed(DEATHS),
            [],
        )


def test_no_is_the_event_of_a_column_named_censored(tmp_path):
    path = labelled(tmp_path / "a.sav", 2, 1, ("No", "Yes"), "censored")
    assert fit("Surv(log(time), censored) ~ x", path, "tobit").coef == as_printed(DEATHS)


def test_labels_that_are_not_understood_are_shown_in_a_warning(tmp_path):
    path = labelled(tmp_path / "a.sav", 1, 2, ("Kuollut", "Elossa"))
    assert "1 = Kuollut, 2 = Elossa" in warnings_of("Surv(log(time), status) ~ x", path, method="tobit")[0]


def test_the_outcome_that_is_suggested_is_the_one_labelled_yes(tmp_path):
    path = labelled(tmp_path / "a.sav", 1, 2, ("Yes", "No"))
    with pytest.raises(InputError, match=r"Write I\(status == 1\)"):
        fit("status ~ x", path, "logistic_mle")
    assert "I(status == 1)" in warnings_of("status ~ x", path)[0]
    path = labelled(tmp_path / "b.sav", 0, 1, ("Yes", "No"))
    assert "about the chance of No" in warnings_of("status ~ x", path, method="logistic_mle")[0]


@pytest.mark.parametrize(
    ("labels", "name", "warned"),
    [
        (("Recovered", "Still ill"), "status", False),
        (("Dropped out", "Present"), "status", False),
        (("Discharged", "Died"), "status", True),
        (("Yes", "No"), "alive", True),
    ],
)
def test_a_status_of_0_and_1_whose_labels_leave_a_doubt_is_fitted_as_it_is_coded(labels, name, warned, tmp_path):
    path, formula = labelled(tmp_path / "a.sav", 1, 0, labels, name), f"Surv(log(time), {name}) ~ x"
    assert fit(formula, path, "tobit").coef == as_printed(DEATHS)
    assert [f"write {name} == 0" in text for text in warnings_of(formula, path, method="tobit")] == [True] * warned


def test_an_outcome_of_survival_or_of_passing_is_taken_as_it_is_coded(tmp_path):
    assert warnings_of("status ~ x", labelled(tmp_path / "a.sav", 0, 1, ("Died", "Survived")), method="firth") == []
    with pytest.raises(InputError, match=r"1 = Fail, 2 = Pass\. Write I\(status == 2\)"):
        fit("status ~ x", labelled(tmp_path / "b.sav", 1, 2, ("Fail", "Pass")), "firth")


@pytest.mark.parametrize(
    ("formula", "of_lm"),
    [
        ("temperature ~ I(scale(ozone) + scale(wind))", [77.9278, 2.108095]),
        ("temperature ~ I(solar * scale(wind))", [78.07103, -0.01722419]),
        ("I(ozone / mean(temperature)) ~ wind", [1.243836, -0.07127318]),
        ("temperature ~ scale(ozone + scale(wind))", [77.87069, 6.595174]),
        ("temperature ~ I(ozone * (wind > median(wind)))", [78.0837, -0.01793146]),
    ],
)
def test_each_function_of_an_expression_learns_from_the_rows_of_its_own_column(formula, of_lm):
    assert list(fit(formula, reference("airquality")).coef) == as_printed(of_lm)
