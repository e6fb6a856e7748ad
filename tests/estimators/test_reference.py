"""Every method agrees with R on real data."""

import json

import numpy as np
import pytest

import pipeline
from pipeline.estimators.registry import methods
from tests.support import REFERENCE

CASES = json.loads((REFERENCE / "cases.json").read_text())


@pytest.mark.filterwarnings("ignore::pipeline.FitWarning")
@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['method']}-{case['file'][5:-4]}")
def test_case(case):
    found = pipeline.fit(case["formula"], REFERENCE / case["file"], case["method"], **case["options"]).to_dict()
    if "coef" in found:
        found |= {"slopes": found["coef"][1:], "slope_se": found["se"][1:]}
    for name, expected in case["expect"].items():
        if name == "status":
            assert found[name] == expected
            continue
        size = np.abs(expected)
        if name in ("coef", "slopes"):
            size = np.maximum(size, found["se" if name == "coef" else "slope_se"])
        assert (np.abs(np.subtract(found[name], expected)) <= case["rtol"] * size).all(), name


def test_only_multiple_imputation_has_no_case():
    assert set(methods()) - {case["method"] for case in CASES} == {"multiple_imputation"}


def test_kaplan_meier_on_the_leukaemia_remissions():
    curve = pipeline.kaplan_meier([9, 13, 13, 18, 23, 28, 31, 34, 45, 48, 161], [1, 1, 0, 1, 1, 0, 1, 1, 0, 1, 0])
    assert curve.survival.round(2).tolist() == [0.91, 0.82, 0.72, 0.61, 0.49, 0.37, 0.18]
    assert curve.median == 31
    # survival::survfit on the maintained arm of its aml data
    assert curve.se.round(4).tolist() == [0.0867, 0.1163, 0.1397, 0.1526, 0.1642, 0.1627, 0.1535]
