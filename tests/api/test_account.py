"""A fit says what was read, and one cause gives one warning."""

import numpy as np
import pandas as pd
import pytest

from pipeline import FitWarning, fit

pytestmark = pytest.mark.filterwarnings("ignore::pipeline.FitWarning")


@pytest.fixture
def data():
    """Of 40 rows, the first three lack y and the third and fourth lack x."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"x": rng.normal(size=40), "site": np.resize(["west", "east", "north"], 40), "w": 1.0})
    table = table.assign(y=table.x + rng.normal(size=40), seen=np.arange(40) < 30, smoker=np.resize(["yes", "no"], 40))
    table.loc[:2, "y"] = np.nan
    table.loc[2:3, "x"] = np.nan
    table.loc[10, "w"] = 0
    return table


@pytest.mark.parametrize(
    ("method", "options", "line"),
    [
        ("ols", {}, "4 of 40 rows were dropped (missing values: 3 in y, 2 in x), which leaves 36."),
        ("ols", {"impute": "mean"}, "All 40 rows were used."),
        (
            "wls",
            {"weights": "w"},
            "5 of 40 rows were dropped (missing values: 3 in y, 2 in x; 1 with a weight of 0), which leaves 35.",
        ),
        (
            "tobit",
            {"event": "seen", "impute": "mean"},
            "3 of 40 rows were dropped (missing values: 3 in y), which leaves 37.",
        ),
        (
            "uncensored",
            {"event": "seen"},
            "14 of 40 rows were dropped (missing values: 3 in y, 2 in x; 10 censored), which leaves 26.",
        ),
    ],
)
def test_the_rows_that_were_dropped_are_counted_by_cause(data, method, options, line):
    assert fit("y ~ x", data, method, **options).read[0] == line


@pytest.mark.parametrize(("term", "baseline"), [("site", "east"), ("relevel(site, ref = 'west')", "west")])
def test_a_category_is_named_with_its_baseline(data, term, baseline):
    (line,) = fit(f"y ~ {term}", data).read[1:]
    assert "is a category with 3 levels" in line
    assert line.endswith(f"the baseline is {baseline}.")


def test_dropped_rows_are_one_warning(data):
    with pytest.warns(FitWarning) as caught:
        result = fit("y ~ x + site", data, "huber")
    assert len(caught) == 1
    assert caught[0].filename == __file__
    assert result.summary().count("4 of 40 rows") == 1


def test_the_command_says_each_thing_once_for_all_its_methods(data, cli):
    data.to_csv("data.csv", index=False)
    code, out, err = cli("fit", "data.csv", "y ~ x + site + smoker", "-m", "ols", "-m", "huber", "-m", "lad")
    read = out.partition("Read:\n")[2].partition("\n\n")[0].splitlines()
    assert code == 0
    assert read[0] == "- 4 of 40 rows were dropped (missing values: 3 in y, 2 in x), which leaves 36."
    assert read[1].endswith("the baseline is east.")
    assert read[2:] == ["- In smoker, yes is 1 and no is 0."]
    assert len(err.splitlines()) == 1


@pytest.mark.parametrize("stage", [{}, {"se": "bootstrap", "resamples": 20}])
def test_the_rows_that_trimming_leaves_out_are_counted(stage):
    x = np.append(np.linspace(0, 1, 38), [30, 31])
    table = pd.DataFrame({"x": x, "y": x + np.sin(np.arange(40))})
    table.loc[0, "y"] = np.nan
    with pytest.warns(FitWarning):
        result = fit("y ~ x", table, "mm", trim_leverage=True, **stage)
    assert result.read[0] == (
        "3 of 40 rows were dropped (missing values: 1 in y; 2 far out in the covariates), which leaves 37."
    )
    assert (result.n, result.df) == (37, 35)
