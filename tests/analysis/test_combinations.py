"""The contract of a single method holds for every chain of stages around it."""

import pickle
import re

import numpy as np
import pytest
from scipy.special import expit

from pipeline import InputError, fit_batch
from pipeline.analysis import runner
from pipeline.analysis.chain import Analysis
from pipeline.analysis.options import options_for
from pipeline.analysis.standard_errors import STANDARD_ERRORS
from pipeline.estimators.registry import methods
from pipeline.imputation.methods import IMPUTERS

QUICK = {"subsamples": 20, "prevalence": 0.2, "rho": 0.3, "sigma": 1.0, "draws": 999}
FEW = {"imputations": 3, "cycles": 2}
BOOTSTRAP = {"se": "bootstrap", "resamples": 12}
CHAINS = [
    *(("ols", {"impute": impute, **FEW}) for impute in IMPUTERS),
    ("ols", {"impute": "norm", "imputations": 60, "cycles": 1}),
    ("ols", {"se": "hac"}),
    ("ols", BOOTSTRAP),
    ("ols", {"impute": "pmm", "se": "hc3", **FEW}),
    ("ols", {"impute": "pmm", **FEW, **BOOTSTRAP}),
    ("wls", {"impute": "pmm", **FEW}),
    ("zero_order", BOOTSTRAP),
    ("mm", {"impute": "norm", **FEW}),
    ("huber", BOOTSTRAP),
    ("firth", {"se": "profile"}),
    ("firth", {"impute": "norm", **FEW}),
    ("logistic_prior", BOOTSTRAP),
    ("tobit", {"impute": "pmm", "se": "hc0", "censored": "left", **FEW}),
]
NAMES = ["-".join([name, *map(str, options.values())]) for name, options in CHAINS]
each_chain = pytest.mark.parametrize(("name", "options"), CHAINS, ids=NAMES)


def arrays_for(name, count=5, p=2, lost=0.1):
    """Of the covariates the second is binary in every other data set, and the last data set is complete."""
    rng, method, n = np.random.default_rng(1), methods()[name], 40
    x = rng.normal(size=(count, n, p))
    x[::2, :, 1:] = x[::2, :, 1:] > 0
    arrays = {"x": x, "y": x[:, :, 0] + rng.normal(size=(count, n))}
    if method.accepts == ("binomial",):
        arrays["trials"] = rng.integers(1, 4, (count, n)) ** (np.arange(count)[:, None] % 2)
        arrays["y"] = rng.binomial(arrays["trials"], expit(x[:, :, 0])).astype(float)
    if "event" in method.needs:
        arrays["event"] = rng.random((count, n)) < 0.8
    if "weights" in method.needs:
        arrays["weights"] = rng.uniform(0.5, 2, (count, n))
    for values in (arrays["x"][:-1], arrays["y"][:-2]):
        values[rng.random(values.shape) < lost] = np.nan
    return arrays


def fit(name, arrays, options):
    quick = {option: value for option, value in QUICK.items() if option in methods()[name].options}
    return fit_batch(name, **arrays, **quick | options)


def assert_same(batch, other, index=slice(None), other_index=slice(None)):
    for field in ("status", "n", "coef", "cov", "low", "high"):
        np.testing.assert_array_equal(getattr(batch, field)[index], getattr(other, field)[other_index], field)


@each_chain
def test_a_batch_equals_its_data_sets_fitted_singly(name, options):
    arrays = arrays_for(name)
    batch = fit(name, arrays, options)
    assert batch.usable.all()
    for r in range(5):
        assert_same(batch, fit(name, {role: values[r : r + 1] for role, values in arrays.items()}, options), [r])


@each_chain
def test_bad_replicates_fail_and_change_no_other(name, options):
    arrays = arrays_for(name, count=7)
    before = fit(name, arrays, options)
    arrays["x"][0, :, 0] = np.nan
    arrays["x"][2, :, 0] = 3.0
    arrays["x"][3, :9, 0] = np.inf
    arrays["y"][4] = np.nan
    after = fit(name, arrays, options)
    assert after.usable.tolist() == [False, True, False, False, False, True, True]
    assert np.isnan(after.low[~after.usable]).all()
    assert_same(after, before, after.usable, after.usable)


@each_chain
def test_the_size_of_the_blocks_changes_nothing(name, options, monkeypatch):
    arrays = arrays_for(name)
    before = fit(name, arrays, options)
    monkeypatch.setattr(runner, "BLOCK", 1000)
    assert_same(fit(name, arrays, options), before)


@each_chain
def test_units_and_the_order_of_the_rows_change_nothing(name, options):
    arrays = arrays_for(name)
    before = fit(name, arrays, options)
    order = np.arange(40) if options.get("se") == "hac" else np.random.default_rng(2).permutation(40)
    changed = {role: values[:, order] for role, values in arrays.items()}
    unit = 1.0 if "trials" in arrays else 2.54
    after = fit(name, changed | {"x": 1000 * changed["x"] + 77, "y": unit * changed["y"]}, options)
    for field in ("coef", "se", "low"):
        np.testing.assert_allclose(getattr(after, field)[:, 1:] * 1000 / unit, getattr(before, field)[:, 1:], atol=1e-4)


@pytest.mark.parametrize("options", [{"impute": "norm", **FEW}, BOOTSTRAP])
def test_the_seed_changes_the_draws(options):
    arrays = arrays_for("ols")
    assert (fit("ols", arrays, options).se[:-1] != fit("ols", arrays, options | {"seed": 1}).se[:-1]).all()


def test_a_shared_design_and_a_prevalence_for_each_data_set_reach_every_table():
    arrays = arrays_for("logistic_prior")
    x, y, prevalence = arrays["x"][0], arrays["y"][::2], np.array([0.1, 0.2, 0.3])
    options = {"impute": "pmm", **FEW, **BOOTSTRAP}
    batch = fit_batch("logistic_prior", x, y, prevalence=prevalence, **options)
    for r in range(3):
        assert_same(batch, fit_batch("logistic_prior", x, y[r], prevalence=prevalence[r], **options), [r])


@pytest.mark.parametrize("name", [name for name, method in methods().items() if method.imputable])
@pytest.mark.parametrize("more", [{}, BOOTSTRAP], ids=["model", "bootstrap"])
def test_with_nothing_missing_impute_gives_the_plain_fit(name, more):
    if more and "bootstrap" not in methods()[name].standard_errors:
        more = {}
    arrays = arrays_for(name, count=2, lost=0)
    plain, imputed = fit(name, arrays, {}), fit(name, arrays, {"impute": "pmm", **more})
    np.testing.assert_array_equal(imputed.coef, plain.coef)
    if not more:
        np.testing.assert_array_equal(imputed.se, plain.se)


ASKED = [
    *({"se": kind} for kind in STANDARD_ERRORS if kind != "bootstrap"),
    BOOTSTRAP,
    {"impute": "pmm", **FEW},
    {"impute": "mean", "se": "profile"},
    {"impute": "mean", "se": "hc1"},
    {"lags": 2},
    {"resamples": 12},
    {"cycles": 2},
    {"seed": 3},
]


def remedies(message, name, options):
    """Every change that a refusal proposes."""
    remedy = message.split(". ", 1)[1]
    for option, values in re.findall(r"(?<!For )(se|impute): (\w+(?:(?:, \w+)* or \w+\.)?)", remedy):
        for value in re.split(", | or ", values.rstrip(".")):
            yield name, options | {option: value}
    for other in re.findall(r"use (\w+)(?: with impute)?\.", remedy):
        yield other, options
    for option in re.findall(r"[Ll]eave (\w+) out", remedy):
        if option == "it":
            option = message.split()[0]
        stage = {"se": {"resamples"}, "impute": set(FEW)}.get(option, set())
        yield name, {key: value for key, value in options.items() if key not in {option, *stage}}


def works_or_has_remedies_that_work(name, options, depth=0):
    arrays = arrays_for(name, count=3, p=1)
    if name == "pure_error":
        arrays["x"] = arrays["x"].round()
    try:
        batch = fit(name, arrays, options | ({"resamples": 12} if options.get("se") == "bootstrap" else {}))
    except InputError as error:
        proposed = list(remedies(str(error), name, options))
        assert proposed, error
        assert depth < 2, error
        for other, changed in proposed:
            works_or_has_remedies_that_work(other, changed, depth + 1)
    else:
        assert batch.usable.all(), (name, options)
        assert methods()[name].kind == "test" or (batch.low < batch.high).all()


@pytest.mark.parametrize("name", methods())
def test_every_option_works_or_is_refused_with_remedies_that_work(name):
    for options in ASKED:
        works_or_has_remedies_that_work(name, options)


@pytest.mark.parametrize("name", methods())
def test_the_options_that_are_listed_for_a_method_are_accepted(name):
    for option, declared in options_for(methods()[name]).items():
        for value in declared.choices:
            assert Analysis.of(name, {option: value}).settings(QUICK)[option] == value


def test_a_batch_and_an_analysis_can_be_pickled():
    batch = fit("ols", arrays_for("ols"), BOOTSTRAP)
    assert_same(pickle.loads(pickle.dumps(batch)), batch)
    assert pickle.loads(pickle.dumps(Analysis.of("mm", {"impute": "pmm"}))).label == "mm (pmm)"
