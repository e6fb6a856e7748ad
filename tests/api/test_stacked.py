"""The completed tables of a multiple imputation are fitted one by one and pooled. The references are mice's `pool`."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from pipeline import InputError, advise, fit
from tests.formulas.designs import AWKWARD
from tests.tables.test_awkward_inputs import as_printed, warnings_of

STACKED = AWKWARD / "stacked.csv"
POOLED = [1.123846, 1.458688, 0.2503014, 0.271411]

pytestmark = pytest.mark.filterwarnings("ignore::pipeline.FitWarning")


@pytest.fixture
def stack():
    return pd.read_csv(STACKED)


@pytest.fixture
def with_original(stack):
    by_row = stack.groupby(".id")[["y", "x"]]
    original = by_row.first().where(by_row.nunique() == 1).reset_index().assign(**{".imp": 0})
    return pd.concat([original, stack], ignore_index=True)


def numbers(result):
    return [*result.coef, *result.se]


@pytest.mark.parametrize("formula", ["y ~ x", "y ~ .", "y ~ . - `.imp` - `.id`"])
def test_the_fits_are_pooled_as_by_mice(formula):
    result = fit(formula, STACKED)
    assert (result.n, result.dropped, numbers(result)) == (25, 0, as_printed(POOLED))
    assert list(result.tidy().df) == as_printed([12.1535675, 9.8043496])
    assert list(result.low) == as_printed([0.57924988, 0.85230697])
    assert any("5 completed tables" in note for note in result.notes)


def test_a_logistic_fit_is_pooled():
    expected = [-0.83191639, 3.37722073, 0.76380983, 1.90351733]
    assert numbers(fit("I(y > 1) ~ x", STACKED, "logistic_mle")) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("name", [".imp", "Imputation_", "_mi_m", "X_mi_m", "_Imputation_", "_IMPUTAT"])
def test_the_original_is_left_out_in_any_order_of_the_rows(with_original, name):
    result = fit("y ~ x", with_original.rename(columns={".imp": name}).sample(frac=1, random_state=1))
    assert (result.n, numbers(result)) == (25, as_printed(POOLED))
    assert any("Table 0, the incomplete original, is left out" in note for note in result.notes)


def test_the_files_of_spss_and_of_statas_style_mlong(with_original, tmp_path):
    spss = with_original.rename(columns={".imp": "Imputation_"}).drop(columns=".id")
    pyreadstat.write_sav(spss, tmp_path / "a.sav", variable_value_labels={"Imputation_": {0: "Original data"}})
    stata = with_original.rename(columns={".imp": "_mi_m", ".id": "_mi_id"})
    incomplete = stata._mi_id.isin(stata._mi_id[stata.isna().any(axis=1)])
    stata = stata.assign(_mi_miss=incomplete.astype(float).where(stata._mi_m == 0))[incomplete | (stata._mi_m == 0)]
    stata.to_stata(tmp_path / "a.dta", write_index=False)
    assert len(stata) < len(spss)
    assert "check that they are whole" in warnings_of("y ~ x", stata.drop(columns="_mi_id"))[0]
    frames = [
        pd.read_spss(tmp_path / "a.sav"),
        stata.drop(columns="_mi_miss"),
        with_original.set_index([".imp", ".id"]),
    ]
    for data in (tmp_path / "a.sav", tmp_path / "a.dta", *frames):
        assert numbers(fit("y ~ .", data)) == as_printed(POOLED)


@pytest.mark.parametrize("options", [{}, {"se": "hc3"}])
def test_our_own_completed_tables_give_the_fit_that_wrote_them(cli, options):
    cli("fit", AWKWARD / "auxiliary.csv", "y ~ x", "-m", "ols", "--set", "impute=pmm", "--completed", "tables.csv")
    result, expected = (
        fit("y ~ x", "tables.csv", **options),
        fit("y ~ x", AWKWARD / "auxiliary.csv", impute="pmm", **options),
    )
    pd.testing.assert_frame_equal(result.tidy(), expected.tidy(), rtol=1e-6)


def test_tables_of_different_sizes_and_the_bootstrap(stack):
    chosen = stack[stack.x > -0.5]
    each = [fit("y ~ x", table, se="bootstrap", resamples=50) for _, table in chosen.groupby(".imp")]
    coef, variance = np.array([one.coef for one in each]), np.array([one.se for one in each]) ** 2
    result = fit("y ~ x", chosen, se="bootstrap", resamples=50)
    assert result.warnings == []
    assert len({one.n for one in each}) > 1
    assert numbers(result) == pytest.approx([*coef.mean(0), *np.sqrt(variance.mean(0) + 1.2 * coef.var(0, ddof=1))])
    assert (result.low + result.high) / 2 == pytest.approx(result.coef)


def test_a_formula_that_uses_the_numbers_of_the_tables_gets_all_rows(stack):
    assert fit("y ~ x + factor(`.imp`)", stack).n == 125


def test_a_single_completed_table_beside_the_original_gets_a_warning(with_original):
    assert "too narrow" in warnings_of("y ~ x", with_original[with_original[".imp"] < 2])[0]


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ x", {"impute": "pmm"}, "Leave impute out"),
        ("y ~ x", {"method": "reset"}, "cannot pool"),
        ("I(y > 1) ~ x", {"method": "firth", "se": "profile"}, "cannot pool"),
        ("y ~ x + g", {}, "in only some of them"),
    ],
)
def test_what_cannot_be_pooled_is_refused(stack, formula, options, message):
    stack["g"] = ["a", "b"] * 62 + ["c"]
    with pytest.raises(InputError, match=message):
        fit(formula, stack, **options)


def test_a_column_of_that_name_that_numbers_no_tables_is_refused(stack):
    with pytest.raises(InputError, match="rename it"):
        fit("y ~ x", stack.assign(**{".imp": stack.x}))


def test_the_command_and_the_advice_pool_too(cli):
    code, out, err = cli("fit", STACKED, "y ~ x")
    assert (code, "1.459 (0.271)" in out, "5 completed tables" in out, "pool" in err) == (0, True, True, False)
    advice = advise("y ~ x", STACKED, methods="ols", replications=20)
    assert numbers(advice.fit) == as_printed(POOLED)
    assert "5 completed tables" in " ".join(advice.summary().split())
