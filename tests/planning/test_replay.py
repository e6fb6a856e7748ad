"""The commands that `replay` prints give the estimates that the study has for that replicate."""

import json
import shlex
from pathlib import Path

import numpy as np
import pytest
import yaml

from pipeline.evaluation.recording import fit_records
from pipeline.planning.project import Project
from pipeline.simulation.simulator import Simulator

STUDIES = yaml.safe_load("""
categories:
  generate:
    model: linear
    n: 60
    covariates:
      age: {distribution: normal, mean: 50, sd: 10}
      treated: {distribution: bernoulli}
      site: {distribution: categorical, levels: [north, NA, west]}
      dose: {distribution: categorical, levels: [5, 10, 20]}
      weight: {distribution: normal, mean: age}
    mean: treated + 0.02 * age + 0.3 * (site == 'west') + 0.1 * dose
    sigma: 1 + treated
  formula: y ~ treated * age + site + dose + I(age^2)
  inject:
    - {defect: outliers, fraction: 0.05}
    - {defect: missing, variable: age, probability: 0.1}
    - {defect: missing, variable: site, probability: 0.1, name: sites}
  methods:
    - wls
    - {method: ols, before_damage: true}
    - {method: ols, se: hc3, impute: pmm, imputations: 3, cycles: 2, auxiliary: [weight]}
    - {method: huber, se: bootstrap, resamples: 50}
    - mm
detection_limit:
  generate: {model: linear, n: 60, covariates: {x: normal, event: bernoulli}, mean: x + event}
  inject:
    - {defect: censoring, side: left, limit: 0}
    - {defect: missing, variable: x, probability: 0.1}
  methods:
    - ols
    - uncensored
    - buckley_james
    - {method: tobit, impute: norm, imputations: 3}
    - {method: tobit, before_damage: true}
case_control:
  generate: {model: logistic, n: 60, trials: 5, covariates: {x: normal, z: bernoulli}, logit: x - z - 1}
  inject:
    - {defect: case_control, sample_prevalence: 0.5}
    - {defect: missing, variable: z, probability: 0.1}
  methods:
    - logistic_weighted
    - {method: firth, se: profile}
    - {method: firth, impute: pmm, imputations: 3}
every_covariate:
  generate: {model: linear, n: 30, p: 2, rho: 0.3}
  formula: y ~ . + x1:x2
  methods: [gls, known_variance, {method: ols, se: hac, lags: 2}]
""")
REPLICATE = 7


@pytest.mark.parametrize("name", STUDIES)
def test_each_command_gives_the_studys_estimates(cli, name):
    Path("c.yaml").write_text(yaml.safe_dump({"studies": {name: STUDIES[name]}}, sort_keys=False))
    code, commands, errors = cli("replay", name, "--replicate", REPLICATE, "--configfile", "c.yaml", "-o", "one.csv")
    assert code == 0, errors

    plan = Project.load(Path("c.yaml")).studies[name]
    data = Simulator(plan.cells[0].scenario, plan.config.seed).draw(0, REPLICATE + 1)
    for entry, command in zip(plan.entries, commands.splitlines(), strict=True):
        stored = fit_records(entry.analysis, data)
        code, out, errors = cli(*shlex.split(command)[1:], "--json")
        assert code == 0, (command, errors)
        (fit,) = json.loads(out)
        for key in ("statistic", "p_value") if stored.is_test else ("coef", "se"):
            found, expected = fit[key], getattr(stored, key)[REPLICATE]
            np.testing.assert_allclose(found, expected, rtol=1e-7, err_msg=command, equal_nan=False)
