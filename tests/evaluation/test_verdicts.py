"""Verdicts on studies whose answer is known."""

import numpy as np
import pytest

from pipeline.core.results import Status
from pipeline.evaluation.conditions import describe
from pipeline.evaluation.decision.judging import band, compare, holding
from pipeline.evaluation.measures.moments import Value
from pipeline.report.tables.table import estimate
from pipeline.report.text.verdict import verdict
from tests.evaluation.made_up import findings, made_up, noise
from tests.support import records, scenario


def said(cells, labels):
    return {line.lead: line.text for line in verdict(findings(cells, labels))}


@pytest.mark.parametrize(
    ("ratio", "mcse", "expected"),
    [(1.03, 0.002, "tied"), (1.04, 0.01, "larger"), (0.8, 0.05, "smaller"), (1.0, 0.1, "undecided"), (1, 0, "tied")],
)
def test_being_tied_comes_before_beating(ratio, mcse, expected):
    assert compare(Value(ratio, mcse, 1000)) == expected


@pytest.mark.parametrize(
    ("rate", "count", "name", "expected"),
    [
        (0.05, 1000, "bradley", "holds"),
        (0.05, 1000, "cochran", "undecided"),
        (0.07, 1000, "bradley", "undecided"),
        (0.10, 1000, "bradley", "liberal"),
        (0.01, 1000, "bradley", "conservative"),
        (0.0, 20, "bradley", "undecided"),
        (0.06, 100_000, "strict", "liberal"),
    ],
)
def test_a_size_is_judged_by_its_interval(rate, count, name, expected):
    assert holding(Value(rate, np.sqrt(rate * (1 - rate) / count), count), band(0.05, name)) == expected


def test_a_tie_is_named():
    data = scenario({"defect": "missing", "y_fraction": 0.3}, n=40).draw(1, 0, 500)
    names = ["complete_case", "classical_ls", "zero_order"]
    lines = said([({}, [records(name, data) for name in names])], names)
    assert "Tied with it: classical_ls." in lines["complete_case"]
    assert "It beats zero_order" in lines["complete_case"]
    assert lines["Failures"] == "None in 1,500 fits."


@pytest.mark.parametrize("seed", range(5))
def test_methods_that_agree_but_for_rounding_have_no_monte_carlo_error_in_their_ratio(seed):
    errors = noise(seed=seed)
    study = findings([({}, [made_up(errors), made_up(errors * (1 + 1e-15 * noise(seed=9)))])], ["a", "b"])
    assert estimate(study.outcomes[0].get(1, "all", "efficiency")).text == "1"


def test_few_replicates_cannot_decide():
    (line,) = (
        text
        for text in said([({}, [made_up(noise(30, 1)), made_up(noise(30, 2))])], ["a", "b"]).values()
        if "smallest" in text
    )
    assert "cannot decide" in line
    assert "beats" not in line


def test_a_change_of_winner_is_placed_and_sized():
    cells = [({"n": n}, [made_up(noise()), made_up(noise() * (2 if n < 50 else 0.8))]) for n in (10, 20, 50, 100, 200)]
    lines = said(cells, ["a", "b"])
    assert "2 of 5 scenarios (n ≤ 20)" in lines["a"]
    assert "b has 4.0 times its error" in lines["a"]
    assert "3 of 5 scenarios (n ≥ 50)" in lines["b"]


def test_ols_under_cauchy_errors_is_flagged_and_ranked_by_the_median():
    names = ["ols", "huber"]
    cells = [
        ({"errors": law}, [records(name, scenario(n=50, errors=law).draw(1, 0, 2000)) for name in names])
        for law in ("normal", "cauchy")
    ]
    assert [outcome.summary.ranked_by for outcome in findings(cells, names).outcomes] == [
        "slope_mse",
        "median_abs_error",
    ]
    lines = said(cells, names)
    assert "(errors = normal)" in lines["ols"]
    assert "(errors = cauchy)" in lines["huber"]
    assert "of ols in 1 of 2" in lines["Wild estimates"]


def test_a_liberal_test_with_the_highest_power_does_not_win():
    uniform = np.random.default_rng(0).random(4000)
    cells = [
        (
            {"amplitude": a},
            [
                made_up(p_value=p, departs=a)
                for p in (uniform ** (1 + 3 * a) / 4, uniform ** (1 + 3 * a), uniform ** (1 + a))
            ],
        )
        for a in (0, 1)
    ]
    lines = said(cells, ["liberal", "honest", "weak"])
    assert "liberal" not in lines
    assert "has the highest power" in lines["honest"]
    assert lines["Size at α = 0.05"].startswith("Too liberal, so not ranked by power: liberal (up to ")
    assert "Hold their size: honest and weak." in lines["Size at α = 0.05"]
    assert list(said(cells[1:], ["liberal", "honest", "weak"])) == ["Size unknown", "Failures"]


def test_short_intervals_and_failures_are_named():
    status = np.where(np.arange(4000) < 400, Status.singular, Status.ok)
    lines = said(
        [({}, [made_up(noise()), made_up(noise(), se=0.5), made_up(noise(), se=2, status=status)])],
        ["fair", "short", "long"],
    )
    assert "cannot be trusted: short (down to 6" in lines["95% intervals"]
    assert "Wider than they need be: long" in lines["95% intervals"]
    assert "Cover as they should: fair." in lines["95% intervals"]
    assert lines["Failures"].startswith("long on 10% of the replicates (singular)")


def test_failing_on_the_hard_replicates_does_not_win():
    errors = noise()
    shirker = made_up(1.2 * errors, status=np.where(np.abs(errors) > 1, Status.not_converged, Status.ok))
    assert findings([({}, [shirker, made_up(errors)])], ["shirker", "steady"]).by_error[0].best == 1


def test_a_winner_that_often_fails_is_named_with_the_best_method_that_does_not():
    errors, labels = noise(), ["worst", "fragile", "steady"]

    def cell(share, factor=1.0):
        status = np.where(np.arange(4000) < 4000 * share, Status.separated, Status.ok)
        return [made_up(2 * errors), made_up(factor * errors, status=status), made_up(1.2 * errors)]

    assert said([({}, cell(0.6))], labels)["fragile"].startswith(
        "has the smallest error. But it fails on 60% of the replicates, which the comparison leaves out; "
        "of the methods that rarely fail there, the best is steady."
    )
    assert "fails" not in said([({}, cell(0.005))], labels)["fragile"]
    lines = said([({"n": 10}, cell(0.3)), ({"n": 20}, cell(0)), ({"n": 40}, cell(0, 1.3))], labels)
    assert "But it fails on 30% of the replicates in 1 of these" in lines["fragile"]


def test_conditions_are_put_into_words():
    factors = {"n": [20, 50, 100], "where": ["a", "b"]}
    assert describe(factors, [3, 5]) == "n ≥ 50 and where = b"
    assert describe(factors, [0, 1, 4, 5]) == "n ≠ 50"
    assert describe(factors, [0, 1, 3, 5]) == "where = b; or n = 20"
    assert describe(factors, range(6)) == ""
