"""config/published.yaml reproduces the published figures."""

import runpy

import pytest
import yaml

import pipeline
from tests.support import ROOT

CONFIG = yaml.safe_load((ROOT / "config/published.yaml").read_text())


@pytest.mark.parametrize(
    ("name", "replications"), [("van_buuren", 2000), ("angrist_pischke", 5000), ("baissa_rainey", 1500)]
)
def test_a_study_agrees_within_its_tolerance_and_the_further_error_of_a_short_run(name, replications):
    study = CONFIG["studies"][name]
    table = pipeline.simulate(study, replications=replications, seed=CONFIG["seed"])
    found = runpy.run_path(str(ROOT / "docs/published.py"))["compare"]({name: table})
    # The tolerance allows for the Monte Carlo error of a full run; a short one has this much more.
    further = found["mcse"] * (1 - replications / study.get("replications", CONFIG["replications"])) ** 0.5
    too_far = (found["ours"] - found["published"]).abs() > (found["allowed"] ** 2 + (3 * further) ** 2) ** 0.5
    assert len(found) >= 8
    assert not too_far.any(), found[too_far]
