"""The user's own methods and generators."""

import sys
import textwrap
import types
from itertools import count

import numpy as np
import pytest

from pipeline import InputError, fit_batch, simulate
from pipeline.core.own_code import load, own_source_digest, planned_function
from tests.support import records, scenario

NAMES = count()
RNG = np.random.default_rng(0)
X, Y = RNG.normal(size=(6, 20, 1)), RNG.normal(size=(6, 20))


@pytest.fixture
def module(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def write(source, name=None):
        name = name or f"own{next(NAMES)}"
        (tmp_path / f"{name}.py").write_text("import numpy as np, pipeline\n" + textwrap.dedent(source))
        return name

    return write


@pytest.mark.parametrize(
    "source",
    [
        "def f(x, y): return np.polyfit(x[:, 0], y, 1)[::-1]",
        "def f(x, y): return np.polyfit(x[:, 0], y, 1)[::-1], [1, 1]",
        "import statsmodels.api as sm\ndef f(x, y): return sm.OLS(y, sm.add_constant(x)).fit()",
        "@pipeline.batched\ndef f(x, y): return {'coef': pipeline.fit_batch('ols', x, y).coef}",
        "@pipeline.batched\ndef f(x, y): return pipeline.fit_batch('ols', x, y)",
    ],
)
def test_every_form_of_answer_is_understood(module, source):
    np.testing.assert_allclose(fit_batch(f"{module(source)}:f", X, Y).coef, fit_batch("ols", X, Y).coef)


@pytest.mark.parametrize("decorator", ["", "@pipeline.batched\n"])
def test_an_exception_costs_one_replicate_and_the_data_cannot_be_spoilt(module, decorator):
    source = (
        f"{decorator}def f(x, y):\n    if (y == {Y[2, 0]}).any(): raise KeyError('no')\n    y *= 0\n    return"
        " {'p_value': y[..., 0]}"
    )
    y = Y.copy()
    batch = fit_batch(f"{module(source)}:f", X, y)
    assert batch.status.tolist() == ["ok", "ok", "error", "ok", "ok", "ok"]
    assert batch.message[2] == "KeyError: 'no'"
    assert (y == Y).all()


@pytest.mark.parametrize(
    ("answer", "message"),
    [("[1.0]", "2 numbers"), ("[1, np.nan]", "not finite"), ("None", "2 numbers"), ("{'p_value': 2}", "p-value")],
)
def test_a_wrong_answer_is_a_failure_with_a_reason(module, answer, message):
    batch = fit_batch(module(f"def f(x, y): return {answer}") + ":f", X, Y)
    assert set(batch.status) == {"error"}
    assert message in batch.message[0]


def test_names_and_parameters_are_checked(module):
    name = module("def fit(x, y, level): return [level, 0]")
    for method, options, message in (
        (f"{name}:fitt", {}, "Did you mean 'fit'"),
        (f"{name}:fit", {"levle": 1}, "Did you mean 'level'"),
        (f"{name}:fit", {}, "needs level"),
        (module("1 / 0") + ":f", {}, "ZeroDivisionError"),
        (module("def f(x, y): pass", "random") + ":f", {}, "Rename your file"),
    ):
        with pytest.raises(InputError, match=message):
            fit_batch(method, X, Y, **options)


def test_the_digest_follows_what_the_function_uses_and_nothing_else(module):
    source = "import helper_of_f\ndef inner(): return {}\ndef f(x, y): return inner()\ndef g(x, y): return {}\n# {}"

    def digest(helper, *values):
        module(f"LIMIT = {helper}", "helper_of_f")
        planned_function.cache_clear()
        return own_source_digest(module(source.format(*values), "digested") + ":f")

    first = digest(1, 1, 1, 1)
    assert first == digest(1, 1, 2, 2)
    assert len({first, digest(1, 2, 1, 1), digest(2, 1, 1, 1)}) == 3
    assert callable(load("digested:g"))


@pytest.mark.parametrize(
    ("decorator", "parameters", "size"), [("", "rng, n", "n"), ("@pipeline.batched\n", "rng, count, n", "(count, n)")]
)
def test_an_own_generator_takes_defects_and_gives_the_truth(module, decorator, parameters, size):
    name = module(
        f"{decorator}def g({parameters}):\n    x = rng.normal(size={size})\n    return dict(x=x[..., None], y=2 * x +"
        f" rng.normal(size={size}), coef=[0, 2])"
    )
    data = scenario({"defect": "censoring", "fraction": 0.3, "scheme": "random"}, model=f"{name}:g", n=80).draw(
        1, 0, 250
    )
    found = records("tobit", data)
    assert data["event"].mean() == pytest.approx(0.7, abs=0.015)
    np.testing.assert_allclose((found.coef - found.true).mean(axis=0), 0, atol=0.04)


def test_a_generators_exception_fails_that_replicate(module):
    name = module(
        "def g(rng):\n    assert rng.random() > 0.2, 'bad luck'\n    return dict(x=rng.random(9), y=rng.random(9),"
        " coef=[0.5, 0])"
    )
    found = records("ols", scenario(model=f"{name}:g").simulate(1, 0, 250))
    assert set(found.status) == {0, 7}
    assert 25 < (found.status == 7).sum() < 75
    assert found.message.endswith("AssertionError: bad luck")


LOST = np.where(RNG.random(X.shape) < 0.2, np.nan, X)
OLS = "fit = pipeline.fit_batch('ols', x, y); assert np.isfinite(x).all()"


@pytest.mark.parametrize(
    ("answer", "known"),
    [
        ("{'coef': fit.coef, 'cov': fit.cov, 'df': fit.df}", np.ones((2, 2), bool)),
        ("fit", np.ones((2, 2), bool)),
        ("fit.coef, fit.se, fit.df", np.eye(2, dtype=bool)),
        ("{'coef': fit.coef, 'se': fit.se, 'cov': 'robust'}", np.eye(2, dtype=bool)),
        ("fit.coef", np.zeros((2, 2), bool)),
    ],
)
@pytest.mark.filterwarnings("ignore:.*Its cov is not used")
def test_an_own_method_is_imputed_and_bootstrapped_as_far_as_its_answer_allows(module, answer, known):
    name = module(f"@pipeline.batched\ndef f(x, y): {OLS}; return {answer}") + ":f"
    own, built_in = (fit_batch(method, LOST, Y, impute="pmm") for method in (name, "ols"))
    np.testing.assert_allclose(own.coef, built_in.coef)
    np.testing.assert_allclose(own.cov, np.where(known, built_in.cov, np.nan))
    own, built_in = (fit_batch(method, X, Y, se="bootstrap", resamples=50) for method in (name, "ols"))
    np.testing.assert_allclose(own.cov, built_in.cov)
    np.testing.assert_allclose(own.low, built_in.low)


@pytest.mark.parametrize("option", ["se", "impute", "censored", "before_damage", "lags", "auxiliary", "seed"])
def test_a_function_that_can_take_a_stages_option_receives_it(module, option):
    name = module(f"def named(x, y, {option}): return [{option}, 0]\ndef any(x, y, **k): return [k['{option}'], 0]")
    for function in ("named", "any"):
        batch = fit_batch(f"{name}:{function}", LOST, Y, **{option: 7})
        assert (batch.coef[:, 0] == 7).all()
        assert batch.label == f"{name}:{function}"


def test_stages_that_an_own_method_cannot_have_are_refused(module):
    name = module("def f(x, y): return [0, 1]\ndef test(x, y): return {'p_value': 0.5}")
    with pytest.raises(InputError, match="se: model or bootstrap"):
        fit_batch(f"{name}:f", X, Y, se="hc3")
    with pytest.raises(InputError, match="returns a p-value"):
        fit_batch(f"{name}:test", LOST, Y, impute="pmm")


def test_an_exception_on_an_imputed_table_fails_the_fit_with_its_message(module):
    batch = fit_batch(module("def f(x, y): raise KeyError('no')") + ":f", LOST, Y, impute="norm", imputations=2)
    assert set(batch.status) == {"error"}
    assert set(batch.message) == {"KeyError: 'no'"}


@pytest.fixture
def notebook(monkeypatch):
    """Runs a cell as a notebook does: in a `__main__` that has no file."""
    main = types.ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", main)

    def run(cell):
        exec("import numpy as np\n" + cell, vars(main))
        return main

    return run


def test_a_notebooks_function_is_a_method_and_can_be_defined_anew(notebook):
    study = {"generate": {"model": "linear", "n": 20, "p": 1}}

    def mean_slopes(method):
        table = simulate(study | {"methods": ["ols", method]}, replications=20)
        return table.query("term != 'Intercept' and measure == 'mean'").value.tolist()

    main = notebook("def line(x, y): return np.polyfit(x[:, 0], y, 1)[::-1]")
    built_in, own = mean_slopes(main.line)
    assert own == pytest.approx(built_in)

    earlier = main.line
    notebook("def line(x, y, slope): return [0, slope]")
    assert mean_slopes({"method": main.line, "slope": 3})[1] == 3
    assert (fit_batch(main.line, X, Y, slope=4).coef[:, 1] == 4).all()
    for nameless in (earlier, lambda x, y: [0, 1]):
        with pytest.raises(InputError, match="cannot be found by its name"):
            fit_batch(nameless, X, Y)


def test_a_notebooks_function_is_a_generator(notebook):
    main = notebook("def g(rng): x = rng.random(9); return dict(x=x, y=2 * x + rng.normal(0, 1e-3, 9), coef=[0, 1])")
    table = simulate({"generate": {"model": main.g}, "methods": ["ols"]}, replications=20)
    assert table.query("measure == 'bias'").value.round(2).tolist() == [0, 1]
