"""The shortcuts in the hot loops give what the plain calculation gives."""

from dataclasses import dataclass

import numpy as np
import pytest

from pipeline.core.results import Status
from pipeline.core.sample import Replicated
from pipeline.numerics import iteration
from pipeline.numerics.linalg import Basis, combine, moves_within, solve_positive
from pipeline.numerics.medians import median, median_deviation


@pytest.mark.parametrize("n", [1, 2, 3, 4, 5, 8, 49, 50, 399, 400, 401])
@pytest.mark.parametrize("ties", [False, True])
def test_medians_equal_numpys_to_the_last_bit(n, ties):
    values = np.random.default_rng(n).standard_cauchy((200, n)) + 3
    values = values.round() if ties else values
    middle = np.median(values, axis=1)
    np.testing.assert_array_equal(median(values), middle)
    np.testing.assert_array_equal(median_deviation(values), np.median(np.abs(values - middle[:, None]), axis=1))


@pytest.mark.parametrize("designs", [1, 500])
@pytest.mark.parametrize("unit", [1e-200, 1.0, 1e200])
def test_the_screened_stopping_rule_is_the_plain_one(designs, unit):
    rng = np.random.default_rng(1)
    q = Basis.of(rng.standard_t(2, (designs, 30, 3))).q
    change, bound = unit * rng.normal(size=(500, 4)), unit * rng.uniform(0.1, 2, 500)
    plain = np.abs(combine(q, change)).max(axis=1) <= bound
    assert 100 < plain.sum() < 400
    np.testing.assert_array_equal(moves_within(q, change, bound), plain)


@pytest.mark.parametrize("k", [1, 2, 4, 12])
@pytest.mark.parametrize("condition", [1.0, 1e4, 1e10])
def test_solutions_are_as_accurate_as_the_condition_number_allows(k, condition):
    rng = np.random.default_rng(k)
    axes = np.linalg.qr(rng.normal(size=(100, k, k)))[0]
    a = axes * np.geomspace(1, condition, k) @ axes.mT
    truth = rng.normal(size=(100, k, 2))
    solved, pivot = solve_positive(a, a @ truth)
    assert np.abs(solved - truth).max() < 10 * k * condition * np.finfo(float).eps
    expected = np.linalg.cholesky(a).diagonal(axis1=1, axis2=2) ** 2 / a.diagonal(axis1=1, axis2=2)
    np.testing.assert_allclose(pivot, expected.min(axis=1), rtol=1e-4)


@pytest.mark.parametrize("a", [[[1.0, 2.0], [2.0, 1.0]], [[-1.0, 0.0], [0.0, 1.0]], [[1.0, 1.0], [1.0, 1.0]]])
def test_a_matrix_that_is_not_positive_definite_gives_no_solution(a):
    with np.errstate(all="ignore"):
        solved, pivot = solve_positive(np.array([a]), np.ones((1, 2, 1)))
    assert np.isnan(solved).all()
    assert not pivot[0] > 0


@pytest.mark.parametrize("slice_rows", [1, 7, 50_000])
@pytest.mark.parametrize("max_iter", [1, 12, 100])
def test_each_replicate_ends_at_its_own_step_however_the_work_is_sliced(slice_rows, max_iter, monkeypatch):
    @dataclass
    class State(Replicated):
        needs: np.ndarray
        steps: np.ndarray

    def step(state, number):
        state.steps += 1
        assert (state.steps == number + 1)[state.steps <= state.needs].all()
        return np.where(state.steps == state.needs, Status.ok, iteration.RUNNING)

    monkeypatch.setattr(iteration, "SLICE", slice_rows)
    needs = np.random.default_rng(0).geometric(0.15, 200)
    state, left_out = State(needs, np.zeros(200, int)), np.arange(200) % 9 == 0
    status = iteration.iterate(step, state, left_out * Status.singular, ("steps",), 1, max_iter)
    np.testing.assert_array_equal(state.steps, np.minimum(needs, max_iter) * ~left_out)
    expected = np.where(left_out, Status.singular, np.where(needs > max_iter, Status.not_converged, Status.ok))
    np.testing.assert_array_equal(status, expected)
