"""Each step of the rule that recommends a method, on studies whose errors, coverages and powers are exact."""

from dataclasses import replace

import numpy as np
import pytest

from pipeline.core.results import Status
from pipeline.evaluation.decision.recommendation import recommend, recommendations
from pipeline.report.text.first_screen import gist
from pipeline.report.text.headline import MOST_WORDS, headline
from tests.evaluation.made_up import COUNT, NORMAL, estimator, findings, made_up, noise, rejecting, study_of


def set_aside(advice):
    return {score.label: score.set_aside for score in advice.scores if score.set_aside}


def said(study):
    return headline(study, recommend(study))


def sized(size, *powers, fails=0.0):
    """A test's records in a scenario without a departure, and then in some with one."""
    return [rejecting(size, departs=0, fails=fails), *map(rejecting, powers)]


# Step 1


@pytest.mark.parametrize(
    ("truth", "recommended"), [("weights", "plain"), ("rho", "plain"), ("sigma", "plain"), ("prevalence", "informed")]
)
def test_a_method_that_is_given_a_truth_is_set_aside_unless_users_know_it(truth, recommended):
    study = study_of({"informed": [estimator(0.5)], "plain": [estimator()]}, truths={"informed": [truth]})
    assert recommend(study).label == recommended


def test_a_benchmark_is_neither_recommended_nor_the_standard_of_the_cost():
    study = study_of({"full": [estimator(0.1)], "a": [estimator(2)], "b": [estimator(1)]}, benchmarks=["full"])
    advice = recommend(study)
    assert (advice.label, advice.best.worst.value, set_aside(advice)) == ("b", 1, {"full": "benchmark"})
    assert "full" not in said(study)


@pytest.mark.parametrize(("share", "recommended"), [(0.01, "fragile"), (0.0105, "steady"), (1, "steady")])
def test_failing_on_over_one_percent_of_any_scenario_sets_a_method_aside(share, recommended):
    study = study_of({"fragile": [estimator(), estimator(fails=share)], "steady": [estimator(2)] * 2})
    assert recommend(study).label == recommended


def test_a_step_that_would_leave_no_method_is_skipped_and_the_headline_says_so():
    study = study_of({"a": [estimator(2, fails=0.05)], "b": [estimator(1, fails=0.1)]})
    assert (recommend(study).label, recommend(study).skipped) == ("b", ["fails"])
    assert "skipped" in said(study)
    assert "b fails on up to 10% of the replicates" in said(study)


def test_when_every_method_is_given_a_truth_the_best_of_them_is_named():
    study = study_of({"wls": [estimator(2)], "gls": [estimator()]}, truths={"wls": ["weights"], "gls": ["rho"]})
    assert (recommend(study).label, recommend(study).skipped) == ("gls", ["given_truth"])
    assert "gls is given the true autocorrelation" in said(study)


def test_without_any_result_nothing_is_recommended():
    study = study_of({"a": [estimator(fails=1)], "b": [estimator(fails=1)]})
    assert recommend(study) is None
    assert said(study) == "No method gave a usable result."


# Step 2


@pytest.mark.parametrize(
    ("best", "own", "recommended"),
    [(0.95, 0.90, "sharp"), (0.95, 0.895, "safe"), (0.999, 0.90, "sharp"), (0.8, 0.76, "sharp"), (0.8, 0.74, "safe")],
)
def test_coverage_over_five_points_below_the_best_sets_a_method_aside(best, own, recommended):
    """Coverage above 95% counts as 95%."""
    study = study_of({"sharp": [estimator(), estimator(coverage=own)], "safe": [estimator(2, best)] * 2})
    assert recommend(study).label == recommended


def test_the_best_coverage_is_that_of_the_methods_that_remain():
    methods = {"gls": [estimator()], "a": [estimator(3, 0.84)], "b": [estimator(2, 0.8)], "c": [estimator(1, 0.6)]}
    advice = recommend(study_of(methods, truths={"gls": ["weights"]}))
    assert (advice.label, set_aside(advice)) == ("b", {"gls": "given_truth", "c": "coverage"})


def test_a_method_without_intervals_can_be_recommended_and_the_headline_says_that_it_has_none():
    study = study_of({"a": [estimator(2)], "bare": [estimator(1, coverage=None)]})
    assert said(study) == "Use bare. It beats a. It gives no intervals."


# Step 3


def test_the_least_worst_ratio_wins_and_not_the_most_scenarios():
    study = study_of(
        {"often": [estimator(1), estimator(1), estimator(30)], "never_far": [estimator(1.2)] * 2 + [estimator(10)]}
    )
    advice = recommend(study)
    assert [score.label for score in advice.scores] == ["never_far", "often"]
    assert [score.worst.value for score in advice.scores] == pytest.approx([1.2, 3])
    assert [score.typical for score in advice.scores] == pytest.approx([1.2, 1])
    assert said(study) == (
        "Use never_far. Its error is at most 1.20 times the smallest. Its 95% intervals hold. "
        "The error of often is smaller when n ≤ 20."
    )


def test_a_method_that_is_set_aside_does_not_set_the_smallest_error():
    methods = {
        "a": [estimator(1), estimator(1.5)],
        "b": [estimator(2), estimator(1)],
        "invalid": [estimator(5), estimator(0.1, coverage=0.5)],
    }
    advice = recommend(study_of(methods))
    assert (advice.label, advice.best.worst.value) == ("a", pytest.approx(1.5))


@pytest.mark.parametrize(
    ("coverages", "recommended"), [((0.92, 0.94), "b"), ((0.94, 0.92), "a"), ((0.94, 0.94), "a"), ((0.96, 0.99), "a")]
)
def test_an_exact_tie_goes_to_the_better_coverage_and_then_to_the_first_listed(coverages, recommended):
    rounded = NORMAL * (1 - 1e-13)
    study = study_of({"a": [estimator(1, coverages[0])], "b": [estimator(1, coverages[1], errors=rounded)]})
    assert recommend(study).label == recommended


def test_methods_that_are_tied_in_every_scenario_are_named():
    methods = {"a": [estimator()] * 2, "b": [estimator(1.03)] * 2, "c": [estimator(1.03), estimator(1.5)]}
    study = study_of(methods)
    assert gist(study, recommend(study)).tied == ["b"]
    assert said(study).startswith("Use a; b is tied with it.")


def test_what_the_replicates_cannot_decide_stays_out_of_the_headline():
    study = findings([({}, [made_up(noise(30, 1)), made_up(noise(30, 2))])], ["a", "b"])
    advice = recommend(study)
    assert advice.close == [1 - advice.best.method]
    assert said(study) == f"Use {advice.label}."


# Step 4


@pytest.mark.parametrize(
    ("coverage", "price", "recommended"), [(0.905, 1.2, "sound"), (0.905, 1.3, "short"), (0.92, 1.2, "short")]
)
def test_intervals_that_are_shown_to_be_too_short_lose_to_sound_ones_that_cost_little(coverage, price, recommended):
    study = study_of({"sound": [estimator(price)], "short": [estimator(1, coverage)]})
    assert recommend(study).label == recommended
    if recommended == "sound":
        assert gist(study, recommend(study)).cost == "1.20 times the error of short"
        assert said(study).endswith("The error of short is smaller, but it covers as little as 90.5%.")


def test_when_no_intervals_hold_the_headline_says_so_and_where_others_do_better():
    study = study_of({"plain": [estimator(), estimator(1, 0.4)], "hardy": [estimator(1, 0.9), estimator(1, 0.7)]})
    assert said(study) == (
        "Use hardy. No usable method's 95% intervals always hold; its own cover too rarely in every scenario "
        "(down to 70%). Those of plain cover better when n = 10, but as little as 40% elsewhere."
    )


# Tests


def test_of_the_tests_that_are_not_too_liberal_the_one_that_loses_least_power_wins():
    study = study_of({"liberal": sized(0.2, 0.9, 1), "early": sized(0.05, 0.5, 0.6), "steady": sized(0.05, 0.4, 0.9)})
    advice = recommend(study)
    assert (advice.label, set_aside(advice)) == ("steady", {"liberal": "liberal"})
    assert advice.best.worst.value == pytest.approx(0.1)
    assert said(study) == (
        "Use steady. It loses at most 10 points of power. It is not too liberal. "
        "The power of early is higher when n = 20. Avoid liberal, which rejects up to 20% of true models."
    )


def test_a_test_that_is_given_the_true_variance_or_that_fails_is_set_aside():
    methods = {"known": sized(0.05, 0.9), "fragile": sized(0.05, 0.8, fails=0.02), "plain": sized(0.05, 0.5)}
    advice = recommend(study_of(methods, truths={"known": ["sigma"]}))
    assert (advice.label, set_aside(advice)) == ("plain", {"known": "given_truth", "fragile": "fails"})


def test_when_every_test_is_too_liberal_the_headline_says_so():
    study = study_of({"a": sized(0.2, 0.9), "b": sized(0.3, 0.8)})
    assert recommend(study).skipped == ["liberal"]
    assert "a rejects up to 20% of true models" in said(study)


def test_without_a_true_model_the_size_is_said_to_be_unknown():
    study = study_of({"a": [rejecting(0.5)], "b": [rejecting(0.8)]})
    assert said(study).startswith("Use b.")
    assert "Its size is unknown" in said(study)


def test_without_a_departure_the_size_nearest_to_alpha_wins():
    assert recommend(study_of({"a": sized(0.02), "b": sized(0.055), "c": sized(0.07)})).label == "b"


def test_estimators_and_tests_each_get_a_recommendation():
    tests = {"weak": sized(0.05, 0.3), "strong": sized(0.05, 0.8)}
    several = study_of(tests | {"a": [estimator(2)] * 2, "b": [estimator()] * 2})
    assert [advice.label for advice in recommendations(several)] == ["b", "strong"]
    assert [advice.label for advice in recommendations(study_of(tests | {"a": [estimator()] * 2}))] == ["strong", "a"]


# Whatever the study


@pytest.mark.parametrize("seed", range(25))
def test_the_rule_agrees_with_a_plain_version_and_its_headline_is_short(seed):
    rng = np.random.default_rng(seed)
    methods, scenarios = rng.integers(1, 6), rng.integers(1, 4)
    mse = rng.uniform(1, 3, (methods, scenarios))
    coverage = rng.choice([0.7, 0.88, 0.92, 0.95, 0.98], mse.shape, p=[0.1, 0.1, 0.2, 0.4, 0.2])
    fails = rng.random(methods) < 0.3
    labels = [" ".join([f"method{m}"] * rng.integers(1, 25)) for m in range(methods)]
    status = np.where(np.arange(COUNT) % 50 == 25, Status.singular, Status.ok)
    study = study_of(
        {
            label: [
                replace(estimator(*pair), status=status * fails[m]) for pair in zip(mse[m], coverage[m], strict=True)
            ]
            for m, label in enumerate(labels)
        }
    )
    kept = np.flatnonzero(~fails | fails.all())
    worst_coverage = np.minimum(coverage[kept].min(axis=1), 0.95)
    kept = kept[worst_coverage >= worst_coverage.max() - 0.05]
    worst_ratio = (mse[kept] / mse[kept].min(axis=0)).max(axis=1)
    sound = coverage[kept].min(axis=1) > 0.9
    if not sound[worst_ratio.argmin()] and (worst_ratio[sound] <= 1.25 * worst_ratio.min()).any():
        kept = kept[sound]
        worst_ratio = (mse[kept] / mse[kept].min(axis=0)).max(axis=1)
    assert recommend(study).label == labels[kept[worst_ratio.argmin()]]
    assert labels[kept[worst_ratio.argmin()]] in said(study)
    assert len(said(study).split()) <= MOST_WORDS == 60
