"""Every method agrees with R on real data, and declares what it is checked against."""

import json

import numpy as np
import pytest

import pipeline
from pipeline.estimators.declaration import OWN_R_CODE
from pipeline.estimators.registry import methods
from tests.support import REFERENCE

CASES = json.loads((REFERENCE / "cases.json").read_text()) + json.loads((REFERENCE / "composed.json").read_text())
# multiple_imputation has the model of mice's norm, so it must meet the same values.
CASES += [
    case | {"method": "multiple_imputation", "options": {"imputations": case["options"]["imputations"]}}
    for case in CASES
    if case["options"].get("impute") == "norm" and case["file"] == "data/airquality.csv"
]
STANDARD_ERROR_OF = {"coef": "se", "slopes": "slope_se"}


def case_name(case):
    stages = [case["options"][name] for name in ("impute", "se", "errors") if name in case["options"]]
    return "-".join([case["method"], *stages, case["file"].removeprefix("data/").removesuffix(".csv")])


def allowed_distance(case, name, found):
    if "within_se" in case:
        return case["within_se"] * np.array(found["se"])
    size = np.abs(case["expect"][name])
    if name in STANDARD_ERROR_OF:
        size = np.maximum(size, found[STANDARD_ERROR_OF[name]])
    return case["rtol"] * size


@pytest.mark.filterwarnings("ignore::pipeline.FitWarning")
@pytest.mark.parametrize("case", CASES, ids=case_name)
def test_case(case):
    found = pipeline.fit(case["formula"], REFERENCE / case["file"], case["method"], **case["options"]).to_dict()
    if found.get("coef") is not None:
        found |= {"slopes": found["coef"][1:], "slope_se": found["se"][1:]}
    for name, expected in case["expect"].items():
        if name == "status":
            assert found[name] == expected
        else:
            assert np.size(found[name]) == np.size(expected), name  # R writes a vector of one as a number
            assert (np.abs(np.subtract(found[name], expected)) <= allowed_distance(case, name, found)).all(), name


@pytest.mark.parametrize("method", methods().values(), ids=methods())
def test_a_method_declares_the_sources_of_its_own_cases(method):
    sources = set()
    for case in CASES:
        has_stages = "se" in case["options"] or "impute" in case["options"]
        if case["method"] == method.name and not has_stages and "status" not in case["expect"]:
            sources.add(OWN_R_CODE if case["source"].endswith(".R") else case["source"].split()[0])
    assert sources == set(method.checked_against)
    assert sources
