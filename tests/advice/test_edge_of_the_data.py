"""Rows at the edge of the data: a cluster of leverage points, a curve, or too close to call."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks import populations
from benchmarks.populations import SLOPES, Population
from pipeline import advise, fit
from pipeline.core.terms import Terms
from pipeline.diagnosis.clusters import Mixture, find_cluster
from pipeline.diagnosis.rivals import likeliest_model
from pipeline.diagnosis.tails import HEAVIER_TAILS, has_heavy_tails

FORMULA = Population.formula

pytestmark = pytest.mark.filterwarnings("ignore::pipeline.FitWarning")


def with_cluster(rng, rows=10, n=100):
    """Its first rows lie 4 standard deviations out in a, and 4σ below the plane."""
    table = Population("clean", (populations.normal,), (), n=n).draw(rng)
    table.loc[: rows - 1, "a"] += 4
    return table


def model_of(table):
    x = table.drop(columns="y")
    with np.errstate(all="ignore"):
        return likeliest_model(x.to_numpy(), table["y"].to_numpy(), np.ones(len(x)), Terms.plain(list(x)))


def test_the_mixture_has_the_likelihood_and_the_offset_of_its_two_normal_parts():
    mixture = Mixture(0.1, np.array([2.0, -1.0, -1.5]))
    covariance = np.eye(3) - 0.1 * 0.9 * np.outer(mixture.shift, mixture.shift)
    points = np.random.default_rng(0).normal(size=(20, 3))

    def parts(d):
        return [
            share * stats.multivariate_normal(along * mixture.shift[:d], covariance[:d, :d]).pdf(points[:, :d])
            for share, along in ((0.9, -0.1), (0.1, 0.9))
        ]

    conditional = np.log(sum(parts(3)) / sum(parts(2))).sum() + len(points) * np.log(2 * np.pi) / 2
    assert mixture.log_likelihood_of_response(points) == pytest.approx(conditional)
    np.testing.assert_allclose(mixture.chance(points), parts(3)[1] / sum(parts(3)))
    slopes = np.linalg.solve(covariance[:2, :2], covariance[:2, 2])
    sigma = np.sqrt(covariance[2, 2] - slopes @ covariance[:2, 2])
    assert mixture.offset == pytest.approx((mixture.shift[2] - slopes @ mixture.shift[:2]) / sigma)


def test_the_cluster_does_not_depend_on_the_units_or_the_order_of_the_rows():
    table = with_cluster(np.random.default_rng(0)).assign(level=np.arange(100) % 2)

    def cluster_of(table):
        rows = np.ones(len(table), bool)
        return find_cluster(table.drop(columns="y").to_numpy(), table["y"].to_numpy(), rows, ~rows)

    first, second = cluster_of(table), cluster_of(table[::-1] * [1e6, -1, 1e-3, -7, 2] + 100)
    assert np.flatnonzero(first.members).tolist() == list(range(10))
    np.testing.assert_allclose(first.chance, second.chance[::-1], atol=1e-6)
    assert (first.side, second.side) == (-1, 1)


@pytest.mark.parametrize("rows", [5, 10])
def test_a_cluster_that_touches_the_other_rows_is_found_and_leaves_the_slope_unbiased(rows):
    rng = np.random.default_rng(1)
    models = [model_of(with_cluster(rng, rows)) for _ in range(30)]
    found = [model for model in models if model.pulling[:rows].mean() >= 0.6]
    assert len(found) >= 25
    slopes = [model.coef[1] for model in found]
    assert np.mean(slopes) == pytest.approx(SLOPES[0], abs=3 * stats.sem(slopes))


def test_small_clean_files_have_no_cluster():
    """A false cluster turns the whole plane, so even one file in a hundred would be too many."""
    rng, population = np.random.default_rng(1), Population("small", (populations.normal,), (), n=30)
    assert sum(model_of(population.draw(rng)).cluster is not None for _ in range(200)) <= 1


def test_a_curve_is_not_taken_for_a_cluster():
    rng, population = np.random.default_rng(1), Population("curve", (populations.normal, populations.curvature), ())
    models = [model_of(population.draw(rng)) for _ in range(20)]
    assert sum(bool(model.curves) and model.cluster is None for model in models) >= 19


def test_a_curve_that_shows_in_the_long_tail_of_a_covariate_is_no_leverage():
    rng = np.random.default_rng(1)
    models = []
    for _ in range(30):
        x = rng.lognormal(sigma=0.8, size=100)
        models.append(model_of(pd.DataFrame({"x": x, "y": x + 0.25 * x**2 + rng.normal(size=100)})))
    assert sum(bool(model.curves) and not model.pulling.any() for model in models) >= 21


def test_when_one_row_is_either_a_mistake_or_a_curve_it_says_so():
    x = np.append(np.exp(0.8 * stats.norm.ppf(np.linspace(0.01, 0.96, 59))), 14.0)
    y = x + np.sin(np.arange(60) * 2.4) + 0.06 * x**2
    advice = advise("y ~ x", pd.DataFrame({"x": x, "y": y}), replications=50)
    assert not advice.trusted
    assert "cannot tell whether observation 60 is a mistake or shows a curve" in " ".join(advice.verdict.lines)


def test_an_analysis_that_the_real_cluster_has_captured_is_not_trusted():
    rng = np.random.default_rng(1)
    tables = (with_cluster(rng) for _ in range(20))
    table = next(table for table in tables if fit(FORMULA, table, "mm").coef[1] < 0.5)
    advice = advise(FORMULA, table, methods=["mm"], replications=50)
    rows = np.array(advice.to_dict()["rows"]["leverage"]) - 1
    without = fit(FORMULA, table.drop(index=rows), "mm").coef[1]
    assert not advice.trusted
    assert f"Without them, the estimate of a is {without:.4g}" in " ".join(advice.verdict.lines)

    advised = advise(FORMULA, table, replications=100).fit
    assert advised.low[1] < SLOPES[0] < advised.high[1]


def test_the_check_of_heavy_tails_is_a_likelihood_ratio():
    rng = np.random.default_rng(1)
    answers = []
    for errors in rng.standard_t(6, (20, 60)):
        of_t = stats.t.logpdf(errors, *stats.t.fit(errors, f0=4)).sum()
        of_normal = stats.norm.logpdf(errors, *stats.norm.fit(errors)).sum()
        answers.append(has_heavy_tails(errors))
        assert answers[-1] == (of_t - of_normal > HEAVIER_TAILS)
    assert set(answers) == {True, False}


def test_normal_errors_seem_heavy_tailed_in_one_file_of_twenty():
    errors = np.random.default_rng(1).normal(size=(1000, 100))
    assert np.mean([has_heavy_tails(row) for row in errors]) == pytest.approx(0.05, abs=3 * np.sqrt(0.05 * 0.95 / 1000))


def test_the_answer_says_which_rows_a_trimmed_fit_describes():
    rng = np.random.default_rng(1)
    x = np.r_[np.linspace(-1, 1, 45), np.linspace(8, 9, 5)]
    table = pd.DataFrame({"x": x, "y": x + rng.normal(size=50)})
    trimmed, whole = (advise("y ~ x", table, methods=["mm"], trim_leverage=trim) for trim in (True, False))
    assert "5 of 50 rows were dropped (5 far out in the covariates)" in trimmed.summary()
    assert "describe only the other rows" in " ".join(trimmed.verdict.lines)
    assert "dropped" not in whole.summary()
    assert "describe only the other rows" not in " ".join(whole.verdict.lines)
