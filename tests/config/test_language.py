"""The study language in the config: factors, paths, estimands, and all mistakes at once."""

import re
import sys
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import yaml

from pipeline import InputError
from pipeline.config.schema import config_schema
from pipeline.core.own_code import load_module
from pipeline.planning.project import Project
from pipeline.simulation.simulator import Simulator
from tests.support import ROOT

TRIAL = """\
studies:
  trial:
    generate:
      model: linear
      n: 100
      parameters: {effect: 0.5}
      covariates:
        age: {distribution: normal, mean: 50, sd: 10}
        treated: {distribution: bernoulli, probability: "expit((age - 50) / 10)"}
        site: {distribution: categorical, levels: {north: 0.5, south: 0.3, west: 0.2}}
        late: row > n / 2
      mean: 1 + effect * treated + 0.02 * age + 0.3 * (site == 'west')
      sigma: 1 + 0.5 * treated
      errors: {distribution: t, df: 5}
    formula: y ~ treated + age + site
    estimands: [treated]
    inject:
      - {defect: outliers, fraction: 0.05}
      - {defect: missing, variable: age, probability: "expit(-2 + 0.5 * y)"}
    vary:
      effect: [0, 0.5]
      outliers.fraction: [0, 0.05]
      size:
        small: {n: 50, errors.df: 3}
        large: {n: 400, errors.df: 10}
    methods: [ols, {method: ols, se: hc3}, {method: mm, label: mm_pmm, impute: pmm}]
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load(*edits, text=TRIAL):
        for old, new in edits:
            assert old in text
            text = text.replace(old, new, 1)
        Path("c.yaml").write_text(text, encoding="utf-8")
        return next(iter(Project.load(Path("c.yaml")).studies.values()))

    return load


def mistakes(load, *edits, **text):
    with pytest.raises(InputError) as caught:
        load(*edits, **text)
    return [(int(line), message) for line, message in re.findall(r"^c.yaml, line (\d+)(.*)", str(caught.value), re.M)]


def test_factors_cross_and_a_named_level_sets_several_keys(load):
    plan = load()
    assert [tuple(cell.levels.values()) for cell in plan.cells[:3]] == [
        (0, 0, "small"),
        (0, 0, "large"),
        (0, 0.05, "small"),
    ]
    assert list(plan.cells[0].levels) == ["effect", "outliers.fraction", "size"]
    last = plan.cells[-1].scenario
    assert (last.n, last.generate["errors"]["df"], last.defects[0]["fraction"]) == (400, 10, 0.05)
    assert last.terms == ["Intercept", "treated", "age", "site[T.south]", "site[T.west]"]
    assert [entry.label for entry in plan.entries] == ["ols", "ols (hc3)", "mm_pmm"]
    assert len({cell.scenario.key for cell in plan.cells}) == 8


@pytest.mark.parametrize(
    ("factor", "find"),
    [
        ("fraction: [0.2]", lambda s: s.defects[0]["fraction"]),
        ("inject.outliers.fraction: [0.2]", lambda s: s.defects[0]["fraction"]),
        ("missing.probability: [0.2]", lambda s: s.defects[1]["probability"]),
        ("treated.probability: [0.2]", lambda s: s.generate["covariates"]["treated"]["probability"]),
        ("covariates.age.mean: [0.2]", lambda s: s.generate["covariates"]["age"]["mean"]),
        ("sd: [0.2]", lambda s: s.generate["covariates"]["age"]["sd"]),
        ("errors.scale: [0.2]", lambda s: s.generate["errors"]["scale"]),
        ("sigma: [0.2]", lambda s: s.generate["sigma"]),
        ("mean: ['0.2 + effect']", lambda s: float(s.generate["mean"][:3])),
        ("generate.correlation: [0.2]", lambda s: s.generate["correlation"]),
    ],
)
def test_a_path_or_an_unambiguous_name_finds_its_setting(load, factor, find):
    assert find(load(("outliers.fraction: [0, 0.05]", factor)).cells[0].scenario) == 0.2


def test_the_formula_can_be_varied_and_a_category_names_its_terms(load):
    plan = load(("outliers.fraction: [0, 0.05]", "formula: [y ~ site, y ~ site + late]"), ("[treated]", "[site]"))
    assert {cell.scenario.k for cell in plan.cells} == {3, 4}
    assert {cell.estimands for cell in plan.cells} == {("site[T.south]", "site[T.west]")}


MISTAKES = [
    (("0.02 * age", "0.02 * aeg"), 12, "Did you mean 'age'"),
    (("mean: 50", "mean: 50 + late"), 8, "late is used before it is drawn"),
    (('"expit(-2 + 0.5 * y)"', '"-2 + 0.5 * y"'), 19, "probability must be between 0 and 1, and reaches"),
    (('"expit((age - 50) / 10)"', "1.5"), 9, "probability must be between 0 and 1, not 1.5"),
    (("sd: 10", "sd: -10"), 8, "sd must be at least 0, not -10"),
    (("1 + 0.5 * treated", "1 - 2 * treated"), 13, "sigma must be above 0"),
    (("1 + 0.5 * treated", "1 + y"), 13, "Only the expressions of a defect can use y"),
    (("[treated]", "[treatd]"), 16, "Did you mean 'treated'"),
    (("[treated]", "[late]"), 16, "must be a term of the formula"),
    (("'west')", "'wets')"), 12, "Did you mean 'west'"),
    (("west: 0.2", "west: 0.4"), 10, "must sum to 1"),
    (("row > n / 2", "row[1]"), 11, "cannot be read as an expression"),
    (("row > n / 2", "median(row)"), 11, "Unknown function"),
    (("row > n / 2", "log(age - 50)"), 11, "not a finite number"),
    (("late:", "y:"), 11, "stands for the response"),
    (("distribution: t,", "distribution: student,"), 14, "Unknown distribution"),
    (("sd: 10", "sigma: 10"), 8, "Unknown key of the normal distribution"),
    (("errors.df: 3", "errors.df: -3"), 24, "df must be above 0"),
    (("{n: 50", "{n: 4"), 26, "needs at least"),
    (("{n: 50", "{m: 50"), 24, "Unknown parameter 'm'"),
    (("n: 100", "n: 100\n      slope: 2"), 6, "slope would have no effect"),
    (("+ age + site", "+ aeg + site"), 15, "age"),
    (("+ age + site", "+ log(age - 50) + site"), 15, "not a finite number"),
    (("variable: age", "variable: weight"), 19, "Unknown variable"),
    (("variable: age, ", ""), 19, "go together"),
    (("defect: outliers", "defect: outlier"), 18, "Did you mean 'outliers'"),
    (("fraction: 0.05}", "fraction: 0.05, variable: site}"), 18, "site is categorical"),
    (("outliers.fraction:", "probability:"), 22, "could mean covariates.treated.probability or missing.probability"),
    (("outliers.fraction:", "mean:"), 22, "could mean"),
    (("outliers.fraction: [0, 0.05]", "n: [10, 20]"), 23, "set the same key"),
    (("effect * treated", "treated"), 21, "No expression uses effect"),
    (("methods: [ols,", "methods: [known_variance,"), 26, "needs the true sigma"),
    (("impute: pmm", "impute: pmm, auxiliary: [lat]"), 26, "Did you mean 'late'"),
]


@pytest.mark.parametrize(("edit", "line", "message"), MISTAKES, ids=[edit[1] for edit, _, _ in MISTAKES])
def test_a_mistake_is_found_at_its_line_and_causes_no_others(load, edit, line, message):
    found = mistakes(load, edit)
    assert {number for number, _ in found} == {line}
    assert all(message in text for _, text in found)


def test_all_mistakes_are_reported_at_once_in_the_order_of_the_file(load):
    edits = [
        ("sd: 10", "sd: -10"),
        ('"expit((age - 50) / 10)"', '"expit(late)"'),
        ("0.02 * age", "0.02 * aeg + nothing"),
        ("[treated]", "[treatd]"),
        ('"expit(-2 + 0.5 * y)"', "1.2"),
        ("se: hc3", "se: hc9"),
        ("impute: pmm}]\n", "impute: pmm}]\n    titel: A trial\nsede: 1\n"),
    ]
    assert [line for line, _ in mistakes(load, *edits)] == [8, 9, 12, 12, 16, 19, 26, 27, 28]


def test_two_defects_of_one_kind_are_told_apart_by_name(load):
    second = ("      - {defect: missing", "      - {defect: outliers, fraction: 0.1}\n      - {defect: missing")
    ((_, message),) = mistakes(load, second)
    assert "Give each a `name`" in message
    plan = load(second, ("fraction: 0.1}", "fraction: 0.1, name: far}"), ("outliers.fraction", "far.fraction"))
    assert [defect["fraction"] for defect in plan.cells[0].scenario.defects[:2]] == [0.05, 0]


def test_the_order_of_the_covariates_is_part_of_a_scenario(load):
    text = "studies: {s: {generate: {model: linear, n: 9, covariates: {%s}, mean: a}, formula: y ~ a, methods: [ols]}}"
    first, second = (
        load(text=text % listed).cells[0].scenario for listed in ("a: normal, b: normal", "b: normal, a: normal")
    )
    assert first.key != second.key


def test_covariates_from_a_file(load):
    Path("d.csv").write_text("id,dose,sex,note\n" + "".join(f"{i},{i % 7},{'fm'[i % 2]},\n" for i in range(30)))
    text = """\
studies:
  s:
    generate:
      model: linear
      covariates_from: d.csv
      covariates: {noise: {distribution: normal, mean: dose}}
      mean: 2 * dose + (sex == 'm')
    formula: y ~ dose + sex + noise
    methods: [ols]
"""
    before = load(text=text).cells[0].scenario
    data = Simulator(before, 1).draw(0, 3)
    assert data.truth.coef.tolist() == [[0, 2, 1, 0]]
    np.testing.assert_array_equal(data.observed.x[2, :, :2], np.column_stack([np.arange(30) % 7, np.arange(30) % 2]))
    assert "has 30 rows" in mistakes(load, ("model: linear", "model: linear\n      n: 50"), text=text)[0][1]
    Path("d.csv").write_text(Path("d.csv").read_text().replace("1,1,m", "1,5,m"))
    assert load(text=text).cells[0].scenario.key != before.key


def test_a_name_that_an_own_generator_shares_with_its_defect_warns_or_is_refused(load, monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(tmp_path)
    Path("twins.py").write_text(
        "def make(rng, size=20):\n    x = rng.normal(size=(size, 1))\n    return {'x': x, 'y': x[:, 0], 'coef': [0, 1]}"
    )
    text = (
        "studies:\n  s:\n    generate: {model: 'twins:make'}\n    inject: %s\n    vary: {%s: [30]}\n    methods: [ols]"
    )
    defect = "{defect: outliers, fraction: 0.1}"
    try:
        plan = load(text=text % (defect, "size"))
        assert (plan.cells[0].scenario.n, plan.cells[0].scenario.inject["size"]) == (20, 30)
        assert "takes it for outliers.size" in plan.warnings[0]
        plan = load(text=text % (defect, "generate.size"))
        assert (plan.cells[0].scenario.n, plan.warnings) == (30, [])
        assert "could mean generate.size or outliers.size" in mistakes(load, text=text % (f"[{defect}]", "size"))[0][1]
    finally:
        sys.modules.pop("twins", None)
        load_module.cache_clear()


def test_complete_case_on_censored_data_is_warned_of(load):
    text = "studies: {s: {generate: {model: linear, n: 30}, inject: {defect: censoring, fraction: 0.3}, methods: [%s]}}"
    assert "use the method uncensored" in load(text=text % "complete_case").outline.warnings[0]
    assert not load(text=text % "ols, uncensored").warnings


def test_the_schema_takes_the_study_language():
    validator = jsonschema.Draft202012Validator(yaml.safe_load(config_schema()))
    for text in (TRIAL, (ROOT / "config/published.yaml").read_text()):
        validator.validate(yaml.safe_load(text))
    for edit in (("sd: 10", "sigma: 10"), ("variable:", "varible:"), ("se: hc3", "se: hc9")):
        assert not validator.is_valid(yaml.safe_load(TRIAL.replace(*edit)))
