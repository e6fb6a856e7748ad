"""Inputs that people really bring give R's coefficients, or a message whose remedy gives them."""

import json
import re
import shlex
import warnings

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from pipeline import FitWarning, InputError, fit, read_table
from tests.formulas.designs import AWKWARD, BASE

LINE = [1.253551, 0.537683]
"""Of y ~ x on the 24 rows of base.csv, which most of the other files hold too."""
WITH_GROUPS = [0.870720, 0.536894, 6.017992, 10.226212]

pytestmark = pytest.mark.filterwarnings("ignore::pipeline.FitWarning")


def as_printed(coefficients):
    return pytest.approx(coefficients, rel=2e-5, abs=1e-6)


def warnings_of(formula, data, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit(formula, data, **options)
    assert all(warning.category is FitWarning for warning in caught)
    return [str(warning.message) for warning in caught]


@pytest.mark.parametrize(
    ("file", "formula", "rows", "expected"),
    [
        ("base.csv", "y - z ~ x", 24, [-8.944275, 0.616509]),
        ("base.csv", "y^2 ~ x", 24, [-29.06488, 8.577259]),
        ("base.csv", "y/365 ~ x", 24, np.divide(LINE, 365)),
        ("base.csv", "ys ~ x + I((smoker == 'yes') | (g == 'a'))", 24, [1.675431, 0.524745, 1.859757]),
        ("base.csv", "quad ~ x + I(x^2)", 24, [14.663622, -2.364641, 0.100093]),
        ("base.csv", "quad ~ poly(x, 2, raw=TRUE)", 24, [14.663622, -2.364641, 0.100093]),
        ("base.csv", "yg ~ x + factor(dose)", 24, [0.879874, 0.536098, 5.952652, 10.227804]),
        ("base.csv", "Y ~ X", 24, LINE),
        ("merged.xlsx", "y ~ dose", 24, [4.4777, 0.054778]),
        ("notes.csv", "y ~ . - id - notes", 24, [1.80089, 0.533452, -0.0536718]),
        ("dated.csv", "y ~ . - date", 24, LINE),
        ("write_table.txt", "y ~ x", 24, LINE),
        ("two_headers.xlsx", "sys ~ age", 24, LINE),
        ("units_row.csv", "y ~ x", 24, LINE),
        ("percent.csv", "y ~ rate", 24, LINE),
        *((name, "yg ~ x + g", 22, WITH_GROUPS) for name in ("labelled.sav", "labelled.dta", "plain.sas7bdat")),
        *((name, "yg ~ x + g", 22, WITH_GROUPS) for name in ("plain.xls", "plain.ods")),
    ],
)
def test_the_coefficients_are_those_of_r_from_the_file_and_from_its_data_frame(file, formula, rows, expected):
    for data in (AWKWARD / file, read_table(AWKWARD / file)):
        result = fit(formula, data)
        assert (result.n, list(result.coef)) == (rows, as_printed(list(expected)))
    np.testing.assert_allclose(result.predict(AWKWARD / file), result.fitted)


@pytest.mark.parametrize("suffix", ["xpt", "parquet"])
def test_sas_transport_and_parquet(suffix, tmp_path):
    table, path = read_table(AWKWARD / "plain.xls")[["yg", "x", "g"]], tmp_path / f"plain.{suffix}"
    if suffix == "xpt":
        pyreadstat.write_xport(table.fillna({"g": ""}), str(path))
    else:
        table.to_parquet(path)
    assert list(fit("yg ~ x + g", path).coef) == as_printed(WITH_GROUPS)


def test_events_as_counts_and_as_a_comparison():
    assert list(fit("cbind(k, f) ~ x", BASE, "logistic_mle").coef) == as_printed([-0.205052, 0.008579])
    assert list(fit("I(o12 == 2) ~ x", BASE, "logistic_mle").coef) == as_printed([-3.054664, 0.223826])


def test_a_status_of_1_and_2_in_every_spelling():
    table = read_table(BASE).assign(died=lambda table: table.o12 - 1)
    expected = fit("log(z) ~ x", table, "tobit", event="died").coef
    np.testing.assert_allclose(fit("Surv(log(z), o12) ~ x", BASE, "tobit").coef, expected)
    np.testing.assert_allclose(fit("Surv(log(z), o12 == 2) ~ x", BASE, "tobit").coef, expected)
    np.testing.assert_allclose(fit("log(z) ~ x", BASE, "tobit", event="o12 == 2").coef, expected)


@pytest.mark.parametrize(
    ("file", "formula", "method", "flag", "expected"),
    [
        ("footer.xlsx", "y ~ x", "ols", "--last-row", LINE),
        ("footer_n.csv", "y ~ x", "ols", "--last-row", LINE),
        ("footer_unlabelled.csv", "y ~ x", "ols", "--last-row", LINE),
        ("euro_tab.txt", "rent ~ area", "ols", "--decimal", [677.63, 41.137]),
        ("lod.csv", "log(conc) ~ x", "tobit", "--censored", [-3.471493, 0.124058]),
    ],
)
def test_the_flag_that_a_refusal_suggests_gives_the_right_fit(cli, file, formula, method, flag, expected):
    command = ["fit", AWKWARD / file, formula, "--method", method, "--json"]
    code, _, message = cli(*command)
    assert code == 2
    assert "--missing" not in message
    suggested = re.findall(rf"{flag} (?:\w+|,)", message)[-1]
    code, out, _ = cli(*command, *shlex.split(suggested))
    assert (code, json.loads(out)[0]["coef"]) == (0, as_printed(expected))


def test_a_thai_total_is_found_and_thai_levels_are_read():
    with pytest.raises(InputError, match="--last-row 13"):
        fit("y ~ x", AWKWARD / "thai874_total.csv")
    assert fit("y ~ x", AWKWARD / "thai874_total.csv", last_row=13).n == 12
    assert set(read_table(AWKWARD / "thai874_levels.csv")["sex"]) == {"ชาย", "หญิง"}


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("yg ~ x + C(g, levels=['b','a'])", "'c'"),
        ("y ~ x + offset(z)", r"offset\(\) cannot be used"),
        ("y ~ x | g", r"\|"),
        ("y ~ x + (1 | g)", r"\|"),
        ("outcome ~ x", r"I\(outcome == 'case'\)"),
    ],
)
def test_what_cannot_be_fitted_is_refused_by_name(formula, message):
    with pytest.raises(InputError, match=message):
        fit(formula, BASE)


@pytest.mark.parametrize(("formula", "remedy"), [("quad ~ x + x^2", "I(x^2)"), ("y ~ x + 1/z", "I(1/z)")])
def test_arithmetic_among_the_terms_never_vanishes_unremarked(formula, remedy):
    try:
        said = " ".join(warnings_of(formula, BASE))
    except InputError as refusal:
        said = str(refusal)
    assert remedy in said.replace(" ", "")


@pytest.mark.parametrize(
    ("file", "formula", "warning"),
    [("hidden_rows.xlsx", "y ~ x", "1 hidden row"), ("base.csv", "o12 ~ x", "I(o12 == 2)")],
)
def test_one_cause_gives_one_warning(file, formula, warning):
    (said,) = warnings_of(formula, AWKWARD / file)
    assert warning in said


@pytest.mark.parametrize("slip", ["WEST", "west.", "ｗｅｓｔ"])
def test_a_level_that_looks_like_a_slip_gets_a_warning(slip):
    table = read_table(BASE).assign(site=["west", "east"] * 11 + [slip] * 2)
    (said,) = warnings_of("y ~ site", table)
    assert slip in said


def test_formulas_that_were_never_calculated_are_refused():
    with pytest.raises(InputError, match="spreadsheet"):
        fit("y ~ x", AWKWARD / "uncalculated.xlsx")


def test_an_outcome_without_events_is_refused():
    with pytest.raises(InputError, match="no events"):
        fit("I(y > 100) ~ x", BASE, "logistic_mle")


def test_predict_repeats_the_fits_own_categories_and_means():
    table = pd.read_csv(BASE).astype({"dose": "category"})
    assert list(fit("yg ~ x + dose", table).predict(BASE)[:3]) == pytest.approx([1.416, 7.905, 12.716], abs=1e-3)
    centred = fit("y ~ I(x - np.mean(x))", table)
    np.testing.assert_allclose(centred.predict(table.head(2)), centred.fitted[:2])


def test_a_column_named_intercept_does_not_hide_the_intercept():
    assert len(set(fit("y ~ Intercept + C", AWKWARD / "names.csv").terms)) == 3


def test_which_words_are_levels_and_which_are_missing():
    assert fit("y ~ x + g", AWKWARD / "spss_null_cat.csv").terms == ["Intercept", "x", "g[T.b]", "g[T.c]"]
    assert len(fit("y ~ x + C(code)", AWKWARD / "cases.csv").terms) == 4
    provinces = fit("y ~ x + C(province)", AWKWARD / "nan_province.csv")
    assert (provinces.n, provinces.coef[2]) == (24, as_printed(6.95265))


@pytest.mark.parametrize("missing", ["age=99", {"age": [99]}])
def test_a_missing_code_can_belong_to_one_column(missing):
    result = fit("pulse ~ age", AWKWARD / "code99.csv", missing=missing)
    assert (result.n, list(result.coef)) == (22, as_printed([87.6386, 0.419438]))


@pytest.mark.parametrize(
    "formula",
    [f"y ~ ({' + '.join(f'v{j}' for j in range(40))})**8", f"y ~ {'*'.join(f'v{j}' for j in range(25))}"],
    ids=["a power", "a product"],
)
def test_a_formula_with_millions_of_terms_is_refused(formula):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 41)), columns=["y", *(f"v{j}" for j in range(40))])
    with pytest.raises(InputError, match="the limit is"):
        fit(formula, table)


def test_an_spss_portable_file(tmp_path):
    pyreadstat.write_por(read_table(AWKWARD / "plain.xls")[["yg", "x", "g"]].fillna({"g": ""}), str(tmp_path / "a.por"))
    assert list(fit("yg ~ x + g", tmp_path / "a.por").coef) == as_printed(WITH_GROUPS)
