"""The user's own methods and generators."""

import sys
import textwrap
from itertools import count

import numpy as np
import pytest

from pipeline import InputError, fit_batch
from pipeline.core.own_code import load, own_source_digest
from pipeline.simulation.scenario import Scenario
from tests.support import records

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
        own_source_digest.cache_clear()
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
    data = Scenario(
        {"model": f"{name}:g", "n": 80}, {"defect": "censoring", "fraction": 0.3, "scheme": "random"}, 80, 1
    ).draw(1, 0, 250)
    found = records("tobit", data)
    assert data["event"].mean() == pytest.approx(0.7, abs=0.015)
    np.testing.assert_allclose((found.coef - found.true).mean(axis=0), 0, atol=0.04)


def test_a_generators_exception_fails_that_replicate(module):
    name = module(
        "def g(rng):\n    assert rng.random() > 0.2, 'bad luck'\n    return dict(x=rng.random(9), y=rng.random(9),"
        " coef=[0.5, 0])"
    )
    found = records("ols", Scenario({"model": f"{name}:g"}, {}, 9, 1).draw(1, 0, 250))
    assert set(found.status) == {0, 7}
    assert 25 < (found.status == 7).sum() < 75
    assert found.message.endswith("AssertionError: bad luck")
