from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from pipeline.core.results import Status
from pipeline.evaluation.measures import order_statistics
from pipeline.evaluation.measures.definitions import MEASURES, Measure
from pipeline.evaluation.measures.precision import missed, needed
from pipeline.evaluation.measures.reductions import Mean
from pipeline.evaluation.measures.tally import summarise
from pipeline.report.tables.paper_tables import paper_tables
from tests.evaluation.made_up import findings, made_up, noise, rules, summary
from tests.support import records, scenario


def measured(chunks, count, **changes):
    return {(m, term, name): value for m, term, name, value in summary(chunks, rules(count, **changes)).measures}


def test_every_measure_equals_its_definition():
    data = scenario({"defect": "outliers", "fraction": 0.1, "where": "covariate"}, n=20, p=2, slope=[0.3, 2]).draw(
        1, 0, 501
    )
    plain, robust = records("ols", data), records("huber", data)
    found = measured([[plain, robust]], 2)
    error, se = plain.coef - [1, 0.3, 2], plain.se[:, 1]
    e, half = error[:, 1], stats.t.ppf(0.975, 17) * se
    misses = error[:, :1] + np.einsum("rnp,rp->rn", data["clean_x"], error[:, 1:])
    means = {
        ("x1", "bias"): e,
        ("x1", "mse"): e**2,
        ("x1", "interval_width"): 2 * half,
        ("all", "slope_mse"): (error[:, 1:] ** 2).mean(axis=1),
        ("all", "total_mse"): (error**2).mean(axis=1),
        ("all", "prediction_mse"): (misses**2).mean(axis=1),
    }
    for key, values in means.items():
        assert found[0, *key] == pytest.approx((values.mean(), stats.sem(values), 501))
    shares = {
        ("x1", "coverage"): np.abs(e) <= half,
        ("x1", "rejection"): np.abs(plain.coef[:, 1]) > half,
        ("all", "rejection"): plain.f > stats.f.ppf(0.95, 2, 17),
    }
    for key, values in shares.items():
        assert found[0, *key][:2] == pytest.approx((values.mean(), values.std() / np.sqrt(501)))
    others = {
        (0, "x1", "empirical_se"): e.std(ddof=1),
        (0, "x1", "rmse"): np.sqrt((e**2).mean()),
        (0, "x1", "model_se"): np.sqrt((se**2).mean()),
        (0, "x1", "median_abs_error"): np.median(np.abs(e)),
        (0, "all", "median_abs_error"): np.median(np.abs(error[:, 1:]).mean(axis=1)),
        (1, "x1", "efficiency"): (e**2).mean() / ((robust.coef[:, 1] - 0.3) ** 2).mean(),
        (0, "all", "efficiency"): 1,
        (0, "x1", "mean"): plain.coef[:, 1].mean(),
        (0, "x1", "relative_bias"): e.mean() / 0.3,
        (0, "x1", "model_se_error"): np.sqrt((se**2).mean()) / e.std(ddof=1) - 1,
        (0, "x1", "bias_eliminated_coverage"): (np.abs(e - e.mean()) <= half).mean(),
        (1, "x1", "relative_precision"): e.var() / robust.coef[:, 1].var() - 1,
        (0, "x1", "relative_precision"): 0,
    }
    for key, value in others.items():
        assert found[key].value == pytest.approx(value)


def test_under_normality_the_monte_carlo_errors_are_those_of_morris_white_and_crowther():
    """Their Table 6 assumes normal estimates. Ours use the sample's own moments, and so agree in large samples."""
    r, rho, rng = 200_000, 0.6, np.random.default_rng(1)
    first, other = rng.normal(size=(2, r))
    second = 0.3 + 0.8 * (rho * first + np.sqrt(1 - rho**2) * other)
    variances = 0.5 * rng.chisquare(8, r) / 8
    found = measured([[made_up(first), made_up(second, se=np.sqrt(variances))]], 2)
    sd, model_se = second.std(ddof=1), np.sqrt(variances.mean())
    holds = np.mean(np.abs(second - second.mean()) <= 1.959964 * np.sqrt(variances))
    of_model_se = variances.var(ddof=1) / (4 * r * model_se**4)
    expected = {
        "mean": sd / np.sqrt(r),
        "relative_bias": sd / np.sqrt(r),
        "empirical_se": sd / np.sqrt(2 * (r - 1)),
        "model_se": model_se * np.sqrt(of_model_se),
        "model_se_error": model_se / sd * np.sqrt(of_model_se + 1 / (2 * (r - 1))),
        "relative_precision": 2 * first.var() / second.var() * np.sqrt((1 - rho**2) / (r - 1)),
        "bias_eliminated_coverage": np.sqrt(holds * (1 - holds) / r),
    }
    assert {name: found[1, "x1", name].mcse for name in expected} == pytest.approx(expected, rel=0.01)


def test_under_heavy_tails_the_error_of_the_empirical_se_exceeds_normal_theorys():
    """By √((κ − 1)/2) for the kurtosis κ, which is 6 for the Laplace distribution."""
    errors = np.random.default_rng(1).laplace(size=400_000)
    sd, mcse, r = measured([[made_up(errors)]], 1)[0, "x1", "empirical_se"]
    assert mcse / (sd / np.sqrt(2 * (r - 1))) == pytest.approx(np.sqrt(2.5), rel=0.02)


def test_a_true_value_of_0_has_no_relative_bias():
    found = measured([[replace(made_up(noise(50)), true=np.tile([1.0, 0.0], (50, 1)))]], 1)
    assert (0, "Intercept", "relative_bias") in found
    assert (0, "x1", "relative_bias") not in found


def test_stored_limits_take_the_place_of_t_times_the_standard_error():
    own = made_up(np.array([-3.0, -1.5, 0.2, 0.8, 3.5]))
    found = measured([[replace(own, low=own.coef - 0.5, high=own.coef + 2)]], 1)
    assert found[0, "x1", "coverage"].value == 2 / 5
    assert found[0, "x1", "rejection"].value == 3 / 5
    assert found[0, "x1", "interval_width"].value == pytest.approx(2.5)
    assert found[0, "x1", "bias_eliminated_coverage"].value == 2 / 5


def test_chosen_estimands_are_what_the_ranking_errors_are_taken_over():
    data = scenario(n=20, p=3).draw(1, 0, 100)
    plain, robust = records("ols", data), records("huber", data)
    result = summarise([[plain, robust]], rules(2, chosen_estimands=True), ["x2"])
    found = {(m, term, name): value for m, term, name, value in result.measures}
    assert found[1, "all", "slope_mse"] == pytest.approx(found[1, "x2", "mse"])
    assert found[1, "all", "median_abs_error"] == pytest.approx(found[1, "x2", "median_abs_error"])
    assert found[1, "all", "efficiency"] == pytest.approx(found[1, "x2", "efficiency"])
    assert result.pairs[0].ratio == pytest.approx(found[1, "x2", "efficiency"])


def test_a_measure_is_added_by_its_declaration_alone(monkeypatch):
    declared = Measure("mae", "mean absolute error", Mean, of_term=lambda b: np.abs(b.error))
    monkeypatch.setitem(MEASURES, "mae", declared)
    study = findings([({}, [made_up(np.array([-1.0, 3.0]))])], ["a"])
    (table,) = paper_tables(study, ["mae"], [])
    assert (table.title, table.rows[0][0].text) == ("Mean absolute error for the slope", "2.0 (1.0)")


@pytest.mark.parametrize("rank_by", ["slope_mse", "median_abs_error"])
def test_monte_carlo_errors_match_the_spread_over_repeated_studies(rank_by):
    studies, size = 250, 300
    data = scenario(n=15, slope=0.4, errors="laplace").draw(1, 0, studies * size)
    both = [records("ols", data), records("huber", data)]
    found = {}
    for start in range(0, studies * size, size):
        result = summary([[own.take(slice(start, start + size)) for own in both]], rules(2, rank_by))
        for *key, value in (*result.measures, *result.pairs):
            found.setdefault(tuple(key), []).append(value[:2])
    ratios = {}
    for key, values in found.items():
        value, mcse = np.transpose(values)
        if value.std() > 1e-12:
            ratios[key] = np.sqrt((mcse**2).mean()) / value.std(ddof=1)
    assert len(ratios) > 40
    # A standard deviation from 250 studies is itself uncertain by 4.5%.
    assert {key: ratio for key, ratio in ratios.items() if not 0.84 < ratio < 1.18} == {}


def test_chunks_and_spooling_give_the_measures_of_the_whole(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    both = [
        made_up(1e6 + rng.standard_cauchy(3001), status=rng.choice([0, 0, 0, 5], 3001)),
        made_up(rng.standard_cauchy(3001)),
    ]
    whole = summary([both], rules(2))
    monkeypatch.setattr(order_statistics, "SORTABLE", 10)
    pieces = summary(([own.take(slice(start, start + 700)) for own in both] for start in range(0, 3001, 700)), rules(2))
    assert (pieces.ranked_by, pieces.wild, pieces.replicates) == (whole.ranked_by, whole.wild, 3001)
    assert pieces.statuses == whole.statuses
    np.testing.assert_allclose(
        [row[-1] for row in pieces.measures + pieces.pairs],
        [row[-1] for row in whole.measures + whole.pairs],
        rtol=1e-7,
    )


def test_a_failure_is_dropped_for_its_method_or_for_all():
    errors = np.arange(10.0)
    both = [made_up(errors), made_up(errors, status=[Status.separated] * 2 + [Status.cycled] * 8)]
    own, shared = measured([both], 2), measured([both], 2, drop_for_all=True)
    assert [own[m, "x1", "bias"][::2] for m in (0, 1)] == [(4.5, 10), (5.5, 8)]
    assert [shared[m, "x1", "bias"][::2] for m in (0, 1)] == [(5.5, 8), (5.5, 8)]
    assert own[1, "x1", "efficiency"][::2] == (1, 8)
    for found in (own, shared):
        assert [found[m, "all", "failure"][::2] for m in (0, 1)] == [(0, 10), (0.2, 10)]


def test_shared_draws_add_their_error_to_a_size():
    test = made_up(p_value=(np.arange(1000) + 0.5) / 1000)
    rate = measured([[test]], 1, shared_draws=[999])[0, "all", "rejection"]
    assert rate.mcse == pytest.approx(np.sqrt(0.0475 / 1000 + 0.0475 / 999))


@pytest.mark.parametrize("targets", [{"bias": 0.02}, {"coverage": 0.004}, {"mse": 0.03, "bias": 0.1}])
def test_the_pilots_count_meets_the_target_without_much_waste(targets):
    met, counts = [], []
    for seed in range(20):
        own = made_up(np.random.default_rng(seed).normal(size=20_000))
        counts.append(int(needed(summary([[own.take(slice(200))]], rules(1)), targets, 200)))
        met.append(not missed(summary([[own.take(slice(counts[-1]))]], rules(1)), targets))
    exact = {"bias": 1 / 0.02**2, "coverage": 0.0475 / 0.004**2, "mse": 2 / 0.03**2}[next(iter(targets))]
    assert sum(met) >= 17
    assert np.median(counts) < 2 * exact
