"""What holds for every declared method."""

import numpy as np
import pytest

from pipeline import fit_batch
from pipeline.analysis import runner
from pipeline.estimators.missing.standardised import MOST_INFLATION
from pipeline.estimators.registry import methods
from pipeline.numerics import iteration, linalg

every_method = pytest.mark.parametrize("method", methods().values(), ids=methods())
R, N = 8, 40
QUICK = {"subsamples": 60, "draws": 199, "imputations": 5}
GIVEN = {"rho": 0.4, "sigma": 1.0}


def is_logistic(method):
    return "binomial" in method.accepts


def problem(method, damaged=True, seed=1):
    """Arrays and options that suit the method, with the defect that it answers or without."""
    rng = np.random.default_rng(seed)
    p = 1 if method.limits.max_covariates == 1 or method.limits.one_variable else 2
    x = rng.normal(size=(R, N, p))
    if method.name == "pure_error":
        x[:, N // 2 :] = x[:, : N // 2]
    y = 1 + x.sum(axis=2) + rng.normal(size=(R, N))
    arrays = {"x": x, "y": y}
    options = {name: value for name, value in (QUICK | GIVEN).items() if name in method.options}
    if is_logistic(method):
        arrays["trials"] = rng.integers(0, 5, (R, N)).astype(float)
        arrays["y"] = rng.binomial(arrays["trials"].astype(int), 1 / (1 + np.exp(-x.sum(axis=2) / 2))) * 1.0
        options["prevalence"] = 0.1 if damaged else arrays["y"].sum(axis=1) / arrays["trials"].sum(axis=1)
    elif "event" in method.needs:
        limit = rng.normal(2.5, 1.5, (R, N)) if damaged else np.inf
        arrays |= {"y": np.minimum(y, limit), "event": (y <= limit) * 1.0}
    elif method.takes_missing and damaged:
        y[rng.random((R, N)) < 0.15] = x[rng.random((R, N, p)) < 0.1] = np.nan
    elif method.robust and damaged:
        y[:, :3] += 8
    elif method.name == "wls":
        arrays["weights"] = rng.uniform(0.5, 2, (R, N)) if damaged else np.full((R, N), 3.0)
    elif method.name == "gls" and not damaged:
        options["rho"] = 0
    return arrays, options


def numbers(batch):
    if hasattr(batch, "coef"):
        return np.column_stack([batch.coef, batch.se, batch.df, batch.cov.reshape(len(batch.cov), -1)])
    return np.column_stack([batch.statistic, batch.p_value, batch.df_num, batch.df_den])


@every_method
def test_a_batch_equals_its_data_sets_one_at_a_time_to_the_last_bit(method):
    arrays, options = problem(method)
    batch = fit_batch(method.name, **arrays, **options)
    assert batch.usable.all()
    for r in range(R):
        one = fit_batch(method.name, **{name: values[r : r + 1] for name, values in arrays.items()}, **options)
        np.testing.assert_array_equal(numbers(one)[0], numbers(batch)[r])
        assert one.status[0] == batch.status[r]


@every_method
def test_block_sizes_change_no_bit(method, monkeypatch):
    arrays, options = problem(method)
    whole = numbers(fit_batch(method.name, **arrays, **options))
    monkeypatch.setattr(runner, "BLOCK", 5 * N * 3)
    monkeypatch.setattr(iteration, "SLICE", 2 * N)
    monkeypatch.setattr(linalg, "CACHED", 2 * N * 3)
    np.testing.assert_array_equal(numbers(fit_batch(method.name, **arrays, **options)), whole)


@every_method
def test_a_shared_design_equals_its_copies(method):
    arrays, options = problem(method)
    shared, copies = (
        numbers(fit_batch(method.name, **arrays | {"x": x}, **options))
        for x in (arrays["x"][0], np.repeat(arrays["x"][:1], R, axis=0))
    )
    np.testing.assert_allclose(shared, copies, rtol=1e-9)


@every_method
def test_bad_replicates_fail_alone(method):
    arrays, options = problem(method)
    before = numbers(fit_batch(method.name, **arrays, **options))
    x, y = arrays["x"], arrays["y"]
    x[1, :, -1], y[2], x[3] = 7.0, np.nan, np.inf
    if is_logistic(method):
        y[4] = arrays["trials"][4] * (x[4, :, 0] > 0)
    elif "event" in method.needs:
        arrays["event"][4] = 0
    else:
        y[4, 2:] = np.nan
    batch = fit_batch(method.name, **arrays, **options)
    if not is_logistic(method):
        fourth = "too_few"
    elif method.name in ("firth", "flic", "flac"):
        fourth = "ok"
    else:
        fourth = "separated"
    assert batch.status[[1, 2, 4]].tolist() == ["singular", "too_few", fourth]
    assert not batch.usable[3]
    assert np.isnan(numbers(batch)[~batch.usable]).all()
    np.testing.assert_array_equal(numbers(batch)[[0, 5, 6, 7]], before[[0, 5, 6, 7]])


@every_method
def test_row_order_matters_only_where_declared(method):
    arrays, options = problem(method)
    order = np.random.default_rng(2).permutation(N)
    first, second = (
        numbers(fit_batch(method.name, **given, **options))
        for given in (arrays, {name: values[:, order] for name, values in arrays.items()})
    )
    assert np.allclose(first, second, rtol=1e-7, atol=1e-9, equal_nan=True) != method.checks.row_order_matters


@every_method
@pytest.mark.parametrize(("unit", "shift"), [((1e-9, 1e9), (0, 0)), ((60, 1), (1.7e9, -40))], ids=["units", "shifts"])
def test_units_and_shifts_do_not_matter(method, unit, shift):
    arrays, options = problem(method)
    arrays["x"] = np.round(arrays["x"] * 1024) / 1024  # so that the shift is exact
    p = arrays["x"].shape[2]
    y_unit, y_shift = (1, 0) if is_logistic(method) else (250, 1e4)
    moved = arrays | {"x": arrays["x"] * unit[:p] + shift[:p], "y": arrays["y"] * y_unit + y_shift}
    scaled = {name: value * y_unit if name in method.checks.has_units else value for name, value in options.items()}
    first, second = fit_batch(method.name, **arrays, **options), fit_batch(method.name, **moved, **scaled)
    assert first.status.tolist() == second.status.tolist()
    if method.kind == "test":
        np.testing.assert_allclose(numbers(second), numbers(first), rtol=1e-6)
        return
    back = np.array(unit[:p]) / y_unit
    np.testing.assert_allclose(second.coef[:, 1:] * back, first.coef[:, 1:], rtol=1e-6, atol=1e-8)
    np.testing.assert_allclose(second.se[:, 1:] * back, first.se[:, 1:], rtol=1e-6)
    at_origin = (second.coef[:, 0] + second.coef[:, 1:] @ shift[:p] - y_shift) / y_unit
    np.testing.assert_allclose(at_origin, first.coef[:, 0], atol=1e-6)


@pytest.mark.parametrize(
    "method",
    [m for m in methods().values() if m.kind == "estimator" and m.limits.max_covariates != 1],
    ids=lambda m: m.name,
)
@pytest.mark.parametrize("factor", [1e4, 1e8])
def test_near_collinearity_and_a_close_fit_cost_no_accuracy(method, factor):
    """x₂ → x₁ + x₂/factor multiplies its slope by that factor, and y → y + factor·x₁ leaves it alone."""
    arrays, options = problem(method, damaged=not method.takes_missing)
    x, y = arrays["x"], arrays["y"]
    changes = [({"x": np.dstack([x[..., 0], x[..., 0] + x[..., 1] / factor])}, factor)]
    if not is_logistic(method):
        changes.append(({"y": y + factor * x[..., 0]}, 1))
    plain = fit_batch(method.name, **arrays, **options)
    for change, times in changes:
        hard = fit_batch(method.name, **arrays | change, **options)
        if method.name in ("em", "multiple_imputation") and factor**2 > MOST_INFLATION:
            assert set(hard.status) == {"singular"}
            continue
        assert hard.usable.all()
        errors = np.abs([hard.coef[:, 2] / times - plain.coef[:, 2], hard.se[:, 2] / times - plain.se[:, 2]])
        assert (errors < 1e-3 * plain.se[:, 2]).all()


@pytest.mark.parametrize("method", [m for m in methods().values() if m.kind == "estimator"], ids=lambda m: m.name)
def test_a_usable_fit_to_small_tied_data_has_all_its_numbers(method):
    rng, n = np.random.default_rng(0), 12
    arrays, options = problem(method)
    x = rng.normal(size=(150, n, 1)).round()
    y = (x[..., 0] + rng.normal(size=(150, n))).round()
    columns = {name: arrays[name][0, :n] for name in ("event", "weights") if name in arrays}
    if method.takes_missing:
        y[:, 0] = x[:, 1] = np.nan
    batch = fit_batch(method.name, x, (y > 0) * 1.0 if is_logistic(method) else y, **columns, **options)
    assert batch.usable.any()
    assert np.isfinite(np.hstack([batch.coef, batch.se])[batch.usable]).all()


@pytest.mark.parametrize("method", [m for m in methods().values() if m.checks.baseline], ids=lambda m: m.name)
def test_without_a_defect_it_is_its_baseline(method):
    arrays, options = problem(method, damaged=False)
    baseline = fit_batch(method.checks.baseline, arrays["x"], arrays["y"], trials=arrays.get("trials"))
    np.testing.assert_allclose(fit_batch(method.name, **arrays, **options).coef, baseline.coef, atol=1e-7)


@pytest.mark.parametrize(
    "method",
    [m for m in methods().values() if not m.takes_missing and not m.checks.row_order_matters],
    ids=lambda m: m.name,
)
def test_missing_values_give_the_fit_to_the_complete_rows(method):
    arrays, options = problem(method)
    complete = fit_batch(method.name, **{name: values[:, 3:] for name, values in arrays.items()}, **options)
    arrays["y"][:, :2] = arrays["x"][:, 2, 0] = np.nan
    incomplete = fit_batch(method.name, **arrays, **options)
    np.testing.assert_array_equal(numbers(incomplete), numbers(complete))
    rows = arrays["event"][:, 3:].sum(axis=1) if method.name == "uncensored" else N - 3
    assert (incomplete.n == rows).all()


@pytest.mark.parametrize("method", [m for m in methods().values() if m.kind == "estimator"], ids=lambda m: m.name)
def test_the_covariance_is_that_of_any_combination_of_the_coefficients(method):
    """Moving the origin of x to a turns the intercept into b₀ + a'b, whose variance needs every entry of the matrix."""
    arrays, options = problem(method)
    batch = fit_batch(method.name, **arrays, **options)
    np.testing.assert_allclose(batch.cov, batch.cov.mT, rtol=1e-12)
    assert (np.linalg.eigvalsh(batch.cov) > 0).all()
    p = arrays["x"].shape[2]
    for origin in ([2.0, 0.0], [0.0, -1.0], [1.0, 3.0]):
        moved = fit_batch(method.name, **arrays | {"x": arrays["x"] - origin[:p]}, **options)
        combination = np.array([1, *origin[:p]])
        np.testing.assert_allclose(moved.se[:, 0] ** 2, combination @ batch.cov @ combination, rtol=1e-5)


@every_method
def test_the_callers_arrays_are_left_alone(method):
    arrays, options = problem(method)
    for values in arrays.values():
        values.flags.writeable = False
    assert fit_batch(method.name, **arrays, **options).usable.all()
