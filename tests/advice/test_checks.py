"""A further check is one class and one entry of the registry."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pipeline import Advice, advise, fit
from pipeline.diagnosis.checks.declaration import Check, Proposal
from pipeline.diagnosis.checks.registry import CHECKS
from pipeline.diagnosis.defects import Defect, DefectPanel
from pipeline.report.stored_analysis import read_analysis

EVIDENCE = "Heaping: 100% of the responses are multiples of 5."


class Heaping(Check):
    name, cause = "heaping", "the responses are rounded"
    se = "hc1"

    def find(self, case):
        if (share := np.mean(case.y % 5 == 0)) < 0.5:
            return None
        evidence = f"Heaping: {share:.0%} of the responses are multiples of 5."
        return Defect(self.name, evidence, remedy="Ask for the unrounded values.")

    def panel(self, case, defect):
        bars = [(str(rest), float(np.sum(case.y % 5 == rest))) for rest in range(5)]
        return DefectPanel("Heaping", "the remainders after division by 5.", "Rows", "", bars=bars)

    def analyses(self, situation):
        return Proposal(after=[{"method": "huber", "c": 2.5, "se": situation.se}])

    def objection(self, analysis):
        return "is misled by the heaps" if analysis.method.name == "mm" else None


@pytest.fixture
def heaped():
    """A table with that defect, while its check is in the registry."""
    rng = np.random.default_rng(2)
    x = rng.uniform(0, 10, 60)
    CHECKS.append(Heaping())
    yield pd.DataFrame({"x": x, "y": 5 * np.round(x + 2 * rng.normal(size=60))})
    CHECKS.pop()


def test_a_further_check_speaks_in_fit(heaped):
    result = fit("y ~ x", heaped)
    assert result.defects == {"heaping": EVIDENCE}
    assert EVIDENCE in result.summary()
    assert not fit("y ~ x", heaped.assign(y=heaped.y + 1)).defects


def test_a_further_check_shapes_the_advice(heaped):
    advice = advise("y ~ x", heaped, replications=20)
    assert advice.defects == {"heaping": EVIDENCE}
    assert advice.scores.index[0] == "ols (hc1)"
    assert "huber (c = 2.5, hc1)" in advice.scores.index
    assert advice.scores.loc["mm (hc1)", "objection"] == "is misled by the heaps"
    assert "Ask for the unrounded values." in advice.verdict.lines


def test_a_further_check_has_its_panel_in_the_report(heaped, cli):
    heaped.to_csv("heaped.csv", index=False)
    code, out, _ = cli("advise", "heaped.csv", "y ~ x", "--method", "ols", "--replications", "20", "--json")
    assert (code, json.loads(out)["defects"]) == (0, {"heaping": EVIDENCE})
    (panel,) = read_analysis(Path("stressfit-advice/results/advice/fits.json")).panels
    assert panel.bars[0] == ("0", 60)
    page = Path("stressfit-advice/reports/report.html").read_text(encoding="utf-8")
    assert "Heaping: the remainders after division by 5." in page


def test_every_check_is_in_the_manual():
    manual = (Path(__file__).parents[2] / "docs/advice.md").read_text(encoding="utf-8")
    for text in (manual, Advice.__doc__):
        assert [check.name for check in CHECKS if f"`{check.name}`" not in text] == []


def test_an_advice_is_pickled_without_its_checks(heaped):
    """So a check can be renamed or moved, and a stored advice still opens."""
    advice = advise("y ~ x", heaped, methods=["ols"], replications=20)
    stored = pickle.dumps(advice)
    assert b"diagnosis.checks" not in stored
    assert pickle.loads(stored).summary() == advice.summary()
