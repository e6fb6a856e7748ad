"""The report's account of a study names each distribution, the mean and each defect, in order."""

from pathlib import Path

import pytest

from pipeline.planning.project import Project
from pipeline.report.text.mechanism import paragraphs
from pipeline.simulation.parametric import PARAMETRIC
from pipeline.simulation.statement import distribution_in_words
from tests.config.test_language import TRIAL


def account(tmp_path, text):
    Path(tmp_path, "c.yaml").write_text(text, encoding="utf-8")
    (plan,) = Project.load(tmp_path / "c.yaml").studies.values()
    return " ".join(paragraphs(plan.outline))


def test_a_study_is_stated_in_full_with_what_varies_in_brackets(tmp_path):
    text = account(tmp_path, TRIAL)
    parts = [
        "[n] rows",
        "effect = [effect]",
        "age is normal (mean = 50, sd = 10)",
        "treated is Bernoulli (probability = expit((age - 50) / 10))",
        "north (probability 0.5), south (probability 0.3), west (probability 0.2)",
        "late = row > n / 2",
        "μ = 1 + effect * treated + 0.02 * age + 0.3 * (site == 'west')",
        "σ = 1 + 0.5 * treated",
        "Student's t (df = [errors.df], location = 0, scale = 1)",
        "The share [outliers.fraction] of the rows",
        "Each value of age is lost independently, with the probability expit(-2 + 0.5 * y)",
        "The methods fit y ~ treated + age + site",
    ]
    positions = [text.index(part) for part in parts]
    assert positions == sorted(positions)


def test_what_holds_in_some_scenarios_says_in_which(tmp_path):
    study = "{generate: {model: linear, n: 20}, vary: {errors: [normal, cauchy]}, methods: [ols]}"
    text = account(tmp_path, f"studies: {{s: {study}}}")
    assert "Where errors = normal: The errors ε are standard normal." in text
    assert "Where errors = cauchy: The errors ε are standard Cauchy." in text


@pytest.mark.parametrize("name", PARAMETRIC)
def test_a_distribution_is_stated_with_every_parameter(name):
    given = {key: 3.25 for key, parameter in PARAMETRIC[name].parameters.items() if parameter.default is None}
    text = distribution_in_words({"distribution": name, **given})
    for key, parameter in PARAMETRIC[name].parameters.items():
        assert f"{key} = {given.get(key, parameter.default):g}" in text
