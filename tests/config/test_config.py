"""A mistake in the config gets one message with its place and the remedy."""

import json
import shutil
from pathlib import Path

import jsonschema
import pytest

from pipeline import InputError
from pipeline.config.schema import config_schema
from pipeline.planning.project import Project
from tests.support import ROOT

GOOD = """\
seed: 1
replications: 50
studies:
  demo:
    generate: {model: linear, n: 20, p: 2}
    inject: {defect: outliers, size: 1e1}
    vary:
      fraction: [0, 0.1]
    methods:
      - ols
      - {method: huber, c: 2}
analyses:
  real:
    file: stars.csv
    formula: log_light ~ log_temperature
    methods: [ols]
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "data/stars.csv", tmp_path)

    def load(old="", new="", encoding="utf-8", **overrides):
        assert old in GOOD
        Path("c.yaml").write_text(GOOD.replace(old, new, 1), encoding=encoding)
        return Project.load(Path("c.yaml"), overrides)

    return load


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ("replications", "replicatons", 2, "Did you mean 'replications'"),
        ("50", "many", 2, "must be a whole number, not 'many'"),
        ("50", "0", 2, "greater than or equal to 2"),
        ("seed: 1", "seed: true", 1, "whole number"),
        ("seed: 1", "alpha: 5", 1, "less than 0.5"),
        ("seed: 1", "on_failure: drop_all", 1, "Did you mean 'drop_for_all'"),
        ("seed: 1", "replications: 9", 2, "already set on line 1"),
        ("demo", "../up", 4, "file name"),
        ("generate", "generat", 5, "Did you mean 'generate'"),
        ("linear", "liner", 5, "Did you mean 'linear'"),
        ("model: linear, ", "", 5, "'model' is needed"),
        ("n: 20, ", "", 5, "linear needs n"),
        ("n: 20", "n: 20.5", 5, "n must be a whole number"),
        ("n: 20", "n: 1e9", 5, "the limit is"),
        ("p: 2", "p: 2, sigam: 1", 5, "Did you mean 'sigma'"),
        ("p: 2", "p: 2, slope: [1, 2, 3]", 5, "slope lists 3 numbers"),
        ("p: 2", "p: 2, covariates: grid", 5, "for p = 1"),
        ("p: 2", "p: 2, amplitude: 1", 5, "without a departure"),
        ("p: 2}", "p: 2", 6, "not valid YAML"),
        ("linear", "logistic", 6, "needs `model: linear`"),
        ("outliers", "outlier", 6, "Did you mean 'outliers'"),
        ("[0, 0.1]", "[0, 1.1]", 8, "below 1, not 1.1"),
        ("[0, 0.1]", "[0, 0.0]", 8, "listed twice"),
        ("[0, 0.1]", "0.1", 8, "must be a list"),
        ("[0, 0.1]", "[]", 8, "empty"),
        ("fraction", "fracton", 8, "Did you mean 'fraction'"),
        (
            "[0, 0.1]",
            f"[0]\n      sigma: {list(range(1, 200))}\n      intercept: {list(range(200))}",
            7,
            "39,800 scenarios",
        ),
        ("- ols", "- ols2", 10, "Did you mean 'ols'"),
        ("- ols", "- huber", 11, "listed twice"),
        ("- ols", "- firth", 10, "does not give"),
        ("- ols", "- two_stage", 10, "Use mixed"),
        ("- ols", "- tobit", 10, "defect: censoring"),
        ("- ols", "- pure_error", 10, "su_yang"),
        ("- ols", "- {method: su_yang, group_size: 2}", 10, "group_size"),
        ("- ols", "- nowhere:fit", 10, "Put nowhere.py in the working directory"),
        ("c: 2", "c: -2", 11, "above 0"),
        ("c: 2", "tolerance: 2", 11, "Unknown option of huber"),
        (
            "    vary:",
            "    replications: 9\n    precision: {targets: {bias: 0.1}, cap: 99}\n    vary:",
            8,
            "in place of",
        ),
        ("    vary:", "    precision: {targets: {bais: 0.1}, cap: 99}\n    vary:", 7, "Did you mean 'bias'"),
        ("stars.csv", "star.csv", 14, "no file star.csv"),
        ("~ log_temperature", "~ log_temp", 13, "Did you mean 'log_temperature'"),
        ("[ols]", "[tobit]", 16, "needs a column of event"),
    ],
)
def test_a_mistake_is_placed_and_explained(load, old, new, line, message):
    with pytest.raises(InputError) as caught:
        load(old, new)
    assert str(caught.value).startswith(f"c.yaml, line {line}")
    assert message in str(caught.value)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_yaml_is_read_as_it_is_meant(load, encoding):
    plan = load("methods:\n", "title: no\n    methods:\n", encoding, alpha="1e-2", replications=1e3).studies["demo"]
    assert (plan.settings.title, plan.cells[0].scenario.inject["size"]) == ("no", 10)
    assert (plan.alpha, plan.replications) == (0.01, 1000)


def test_the_schema_takes_the_bundled_config_and_no_misspelt_key():
    stored = config_schema()
    bundled = Project.load(ROOT / "config/config.yaml").document.content
    jsonschema.validate(bundled, json.loads(stored))
    bundled["studies"]["outliers"]["generate"]["sigam"] = 1
    assert not jsonschema.Draft202012Validator(json.loads(stored)).is_valid(bundled)
