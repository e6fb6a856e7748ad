"""A config of the first release gives the simulated data that it gave there."""

import json
from pathlib import Path

import numpy as np
import pytest

from tests.support import scenario

CASES = json.loads(Path(__file__).with_name("draws.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=range(len(CASES)))
def test_replicates_240_to_259_of_seed_7(case):
    data = scenario(case["inject"], **case["generate"]).draw(7, 240, 260)
    for name, expected in case["sums"].items():
        values = np.arctan(np.broadcast_to(data[name], (20, *data[name].shape[1:]))).ravel()
        assert np.nansum(values * np.cos(np.arange(values.size))) == pytest.approx(expected, abs=1e-9), name
