import json
from pathlib import Path

import pytest

import pipeline
from pipeline.estimators.registry import methods
from tests.support import REFERENCE

DATA = REFERENCE / "data"


def test_methods_lists_them_all_and_describes_one(cli):
    code, out, _ = cli("methods")
    assert (code, [line.split()[0] for line in out.splitlines()[2:]]) == (0, list(methods()))
    assert "1.345" in cli("methods", "huber")[1]


def test_json_is_the_list_of_dicts_and_each_option_finds_its_method(cli):
    code, out, _ = cli(
        "fit", DATA / "cars.csv", "distance ~ speed", "-m", "ols", "-m", "huber", "--set", "c=2", "--json"
    )
    fits = [
        pipeline.fit("distance ~ speed", DATA / "cars.csv", *given, **options)
        for *given, options in (("ols", {}), ("huber", {"c": 2}))
    ]
    assert (code, json.loads(out)) == (0, [fit.to_dict() for fit in fits])


@pytest.mark.parametrize(
    ("file", "arguments", "ran", "noticed"),
    [
        ("stars", ["log_light ~ log_temperature"], ["ols", "bi_tukey", "mm", "su_yang"], "observations 11, 20, 30, 34"),
        ("airquality", ["ozone ~ solar + wind"], ["complete_case", "mixed", "em"], "37 in ozone, 7 in solar"),
        ("endometrial", ["high_grade ~ nv + eh"], ["logistic_mle", "firth"], "Separation"),
        (
            "esophagus",
            ["cases ~ age", "--trials", "subjects", "--prevalence", 0.01],
            ["logistic_weighted"],
            "200 in 975",
        ),
        ("stanford", ["log10_days ~ age", "--event", "event"], ["ols", "miller", "tobit"], "55 of 157"),
        ("cars_weighted", ["distance ~ speed", "--weights", "weight"], ["wls", "pure_error"], "All 50 rows"),
        ("trees", ["volume ~ girth + height", "--groups", "size_class"], ["green", "joglekar"], "Curvature"),
    ],
)
def test_without_a_method_the_data_and_flags_choose(cli, file, arguments, ran, noticed):
    code, out, _ = cli("fit", DATA / f"{file}.csv", *arguments)
    assert code == 0
    assert set(ran) <= {line.split()[0] for line in out.splitlines() if line.strip()}
    assert noticed in out


def test_a_method_that_cannot_take_the_formula_says_so(cli):
    code, _, err = cli("fit", DATA / "airquality.csv", "ozone ~ solar * wind")
    assert code == 0
    (line,) = err.splitlines()
    assert "fills each column" in line
    assert line.endswith("em, multiple_imputation.")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fit", "nowhere.csv", "y ~ x"], "Cannot read nowhere.csv"),
        (["fit", DATA / "cars.csv", "distance ~ sped"], "Did you mean 'speed'"),
        (["fit", DATA / "cars.csv", "distance ~ speed", "-m", "huber", "--set", "tool=1"], "Did you mean 'tol'"),
        (["fit", DATA / "cars.csv", "distance ~ speed", "--set", "c"], "NAME=VALUE"),
        (["fit", DATA / "cars.csv", "distance ~ speed", "--set", "c=-1"], "above 0"),
        (["fit", DATA / "cars.csv", "distance ~ speed", "--event", "speed"], "coded 0/1"),
        (["fit", DATA / "cars.csv", "distance ~ speed + I(2 * speed)"], "linear combination"),
    ],
)
def test_bad_input_gets_its_message_and_exit_code_2(cli, arguments, message):
    code, out, err = cli(*arguments)
    assert (code, out) == (2, "")
    assert message in err


def test_a_column_name_is_never_markup(cli):
    Path("d.csv").write_text("y,[bold]x[/]\n" + "".join(f"{i * i % 7},{i}\n" for i in range(20)))
    assert "[bold]x[/]" in cli("fit", "d.csv", "y ~ `[bold]x[/]`")[1].splitlines()[2]
