"""The benchmark's races compare like with like. Their times are not tested."""

import os
import subprocess
import sys
from dataclasses import replace

import pytest

from benchmarks.loops import RACES
from benchmarks.release import COMMIT, first_release
from pipeline.bundle import ROOT

AGAINST_STATSMODELS = [race for race in RACES if "statsmodels" in race.rival]


@pytest.mark.parametrize("race", AGAINST_STATSMODELS, ids=lambda race: race.label)
def test_both_sides_give_the_same_answers(race):
    assert race.run(min(40, race.batched), rounds=1)[2] == 1


def test_a_disagreement_stops_the_benchmark():
    with pytest.raises(SystemExit, match="huber agrees with statsmodels RLM on only"):
        replace(RACES[0], options={"c": 2}).run(40, rounds=1)


def test_the_first_release_finds_its_libraries():
    """It races in this environment."""
    if subprocess.run(["git", "cat-file", "-e", COMMIT], cwd=ROOT, capture_output=True).returncode:
        pytest.skip(f"this copy does not hold commit {COMMIT}")
    with first_release() as release:
        steps = [f"pipeline.steps.{path.stem}" for path in (release / "pipeline/steps").glob("[a-z]*.py")]
        program = f"import pipeline.cli, {', '.join(steps)}; print(pipeline.__file__)"
        environment = os.environ | {"PYTHONPATH": str(release)}
        done = subprocess.run([sys.executable, "-P", "-c", program], env=environment, capture_output=True, text=True)
    assert done.stdout.startswith(str(release)), done.stderr
