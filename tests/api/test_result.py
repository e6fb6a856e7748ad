"""What a `Fit` holds, for every method and every stage."""

import inspect
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from pipeline import Fit, InputError, fit
from pipeline.estimators.registry import methods

pytestmark = pytest.mark.filterwarnings("ignore::pipeline.FitWarning")
QUICK = {"subsamples": 20, "prevalence": 0.2, "rho": 0.3, "sigma": 1.0, "draws": 999, "imputations": 3, "cycles": 2}
ESTIMATORS = [name for name, method in methods().items() if method.kind == "estimator"]
FORMULA = "log(size) ~ scale(x) + log(w) * site + I(x > 4)"


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    x = rng.integers(0, 10, 60).astype(float)
    table = pd.DataFrame({"x": x, "y": x / 3 + rng.normal(size=60), "w": rng.uniform(1, 2, 60)}, range(100, 160))
    table = table.assign(hit=1.0 * (table.y > 1.5), seen=rng.random(60) < 0.8, site=rng.choice(["a", "b", "c"], 60))
    table["size"] = np.exp(table.y)
    table.loc[[103, 120], "x"] = np.nan
    table.loc[[107], ["y", "hit", "size"]] = np.nan
    return table


def fitted_by(name, data):
    method = methods()[name]
    options = {option: value for option, value in QUICK.items() if option in method.options}
    options |= {role: column for role, column in {"event": "seen", "weights": "w"}.items() if role in method.needs}
    return fit("hit ~ x" if method.accepts == ("binomial",) else "y ~ x", data, name, **options)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_cov_fitted_and_residuals(name, data):
    result = fitted_by(name, data)
    np.testing.assert_allclose(np.diag(result.cov), result.se**2)
    np.testing.assert_allclose(result.cov, result.cov.T)
    assert np.linalg.eigvalsh(result.cov).min() > 0

    line, response = result.coef[0] + result.coef[1] * data.x, data.y
    if methods()[name].accepts == ("binomial",):
        line, response = expit(line), data.hit
    complete = data.dropna().index
    np.testing.assert_allclose(result.fitted[complete], line[complete])
    pd.testing.assert_series_equal(result.residuals, response - line, check_names=False)


def test_the_residuals_of_counts_are_shares_of_the_trials():
    table = pd.DataFrame({"x": [0, 1, 2, 3], "events": [1, 4, 9, 0], "trials": [10, 10, 12, 0]})
    result = fit("events ~ x", table, "logistic_mle", trials="trials")
    assert (result.residuals * table.trials).sum() == pytest.approx(0, abs=1e-7)
    assert result.residuals.isna().tolist() == [False, False, False, True]


def test_a_test_of_fit_has_no_estimates(data):
    result = fit("y ~ x", data, "reset")
    assert [result.coef, result.cov, result.low, result.fitted, result.residuals] == [None] * 5
    with pytest.raises(InputError, match="Fit ols"):
        result.conf_int()


def test_the_documented_attributes_are_real_ones():
    section = inspect.getdoc(Fit).partition("Attributes\n----------\n")[2].partition("Examples")[0]
    names = {name for line in section.splitlines() if " : " in line for name in line.split(" : ")[0].split(", ")}
    assert {"coef", "cov", "residuals", "fitted"} <= names <= {*dir(Fit), *Fit.__dataclass_fields__}
    assert not hasattr(Fit, "__getattr__")


@pytest.mark.parametrize("name", methods())
def test_the_fit_of_every_method_can_be_pickled(name, data):
    result = fitted_by(name, data)
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()


def test_a_pickled_fit_works_in_another_process_without_its_file(data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "pickled.py").write_text("import pipeline\ndef f(x, y): return pipeline.fit_batch('ols', x, y).coef[0]")
    data.to_csv("data.csv", index=False)
    fits = [
        fit(FORMULA, "data.csv", "pickled:f", se="bootstrap", resamples=20),
        fit(FORMULA, "data.csv", "huber", impute="pmm", imputations=2, cycles=2),
    ]
    (tmp_path / "data.csv").unlink()
    (tmp_path / "fits").write_bytes(pickle.dumps((fits, data[:9])))
    report = "[(f.predict(new).tolist(), f.conf_int(0.2).values.tolist(), f.summary()) for f in fits]"
    code = f"import pickle; fits, new = pickle.load(open('fits', 'rb')); print(ascii({report}))"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout.strip() == ascii(eval(report, {"fits": fits, "new": data[:9]})), done.stderr


def test_percentile_limits_at_another_level_come_from_the_same_resamples(data):
    result = fit("y ~ x", data, se="bootstrap", resamples=199)
    wide, narrow = result.conf_int(), result.conf_int(0.5)
    assert (wide.low.tolist(), wide.high.tolist()) == (result.to_dict()["low"], result.to_dict()["high"])
    assert ((wide.low < narrow.low) & (narrow.high < wide.high)).all()
    pd.testing.assert_frame_equal(result.conf_int(0.05 + 1e-12), wide)


def test_the_completed_tables_are_in_the_users_terms_and_give_the_pooled_fit(data):
    data.loc[[110, 111, 130], "site"] = None
    result = fit("y ~ x + site", data, impute="norm", imputations=4, auxiliary="w")
    tables = result.completed_tables()
    assert len(tables) == 4
    for table in tables:
        assert not table.isna().any(axis=None)
        assert set(table.site) == {"a", "b", "c"}
        assert ((table.astype(object) == data[table.columns]) | data[table.columns].isna()).all(axis=None)
    np.testing.assert_allclose(np.mean([fit("y ~ x + site", table).coef for table in tables], axis=0), result.coef)
    with pytest.raises(InputError, match="without impute"):
        fit("y ~ x", data).completed_tables()


def test_a_wald_test_is_shown_without_sums_of_squares(data):
    assert "Analysis of variance" in fit("y ~ x", data).summary()
    result = fit("y ~ x", data, se="hc3")
    assert f"F = {(result.coef[1] / result.se[1]) ** 2:.5g} on 1 and 55 df" in result.summary()
    assert result.anova.sum_sq.isna().all()
