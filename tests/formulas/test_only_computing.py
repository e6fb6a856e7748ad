"""A formula is data: it computes, and can neither touch a file nor change a setting or the data."""

import re
from functools import reduce
from types import ModuleType

import numpy as np
import pandas as pd
import pytest

from pipeline import InputError, fit
from pipeline.core.dataset import Variable
from pipeline.formulas import allowed
from pipeline.formulas.columns import DataColumn
from pipeline.formulas.expression import Expression
from pipeline.formulas.functions import library_object
from pipeline.formulas.parser import parse_expression
from pipeline.formulas.simulated import terms_for_study
from pipeline.simulation.expressions import parse
from pipeline.tables.reading import Reading
from pipeline.tables.table import load_table

_rng = np.random.default_rng(1)
DATA = pd.DataFrame(_rng.uniform(1, 5, (24, 3)), columns=["y", "x", "z"]).assign(
    k=[0.0, 1.0, 2.0] * 8, g=["North", "south"] * 12, d=["2019-01-05", "2020-06-07", "2023-11-30"] * 8
)
x, z, k, g = DATA.x, DATA.z, DATA.k, DATA.g
COMPUTING = {
    "np.clip(x, 2, np.percentile(x, 90))": np.clip(x, 2, np.percentile(x, 90)),
    "np.digitize(x, [2, 3]) * np.pi": np.digitize(x, [2, 3]) * np.pi,
    "np.select([x > 3], [z], 0)": np.select([x > 3], [z], 0),
    "np.interp(x, [1, 3, 5], [0, 1, 0])": np.interp(x, [1, 3, 5], [0, 1, 0]),
    "np.piecewise(x, [x > 3], [np.log, 0])": np.where(x > 3, np.log(x), 0),
    "np.polynomial.legendre.legval(x, [0, 1, 2])": np.polynomial.legendre.legval(x, [0, 1, 2]),
    "x / np.linalg.norm(x)": x / np.linalg.norm(x),
    "np.maximum.accumulate(z)": z.cummax(),
    "np.log(k + np.finfo(float).eps)": np.log(k + np.finfo(float).eps),
    "np.divide(x, k, out=np.zeros_like(x), where=k != 0)": (x / k).where(k != 0, 0),
    "np.random.default_rng(3).permutation(x)": np.random.default_rng(3).permutation(x),
    "x - (x).mean()": x - x.mean(),
    "(k).isin([1]).astype(np.float64)": k == 1,
    "(x).shift(1).fillna(0)": x.shift(1).fillna(0),
    "(x).rolling(3, min_periods=1, win_type='triang').mean()": x.rolling(3, min_periods=1, win_type="triang").mean(),
    "(x).groupby(g).transform('mean')": x.groupby(g).transform("mean"),
    "(x).apply(np.log).pipe(np.sqrt)": np.sqrt(np.log(x)),
    "(g).map({'North': 1, 'south': 4}.get)": g.map({"North": 1, "south": 4}),
    "(g).str.lower().str.startswith('n')": g == "North",
    "factor(d).astype('datetime64[ns]').dt.month": pd.to_datetime(DATA.d).dt.month,
}
REFUSED = {
    "np.savetxt('made', x)": "np.savetxt",
    "np.loadtxt('numbers')": "np.loadtxt",
    "np.fromfile('numbers')": "np.fromfile",
    "np.lib.format.open_memmap('made', 'w+', float, 3)": "np.lib.format.open_memmap",
    "np.f2py.os.mkdir('made')": "np.f2py",
    "(np.f2py).os.mkdir('made')": "np.f2py",
    "np.polynomial.polynomial.np.save('made', x)": "np.polynomial.polynomial.np.save",
    "np.apply_along_axis(np.save, 0, x)": "np.save",
    "np.seterr(all='ignore')": "np.seterr",
    "np.random.seed(1)": "np.random.seed",
    "np.random.rand(24)": "np.random.rand",
    "(x).sample(frac=1)": ".sample",
    "np.put(x, 0, 9)": "np.put",
    "np.add.at(x, 0, 9)": "np.add.at",
    "(np.add).at(x, 0, 9)": ".at",
    "np.bmat('x')": "np.bmat",
    "contr.mro()": "contr.mro",
    "(np.float64).mean(x)": ".mean",
    "(x).to_csv('made')": ".to_csv",
    "np.outer(x, z).tofile('made')": ".tofile",
    "(x).values.tofile('made')": ".tofile",
    "(x).mean().dump('made')": ".dump",
    "(x).plot()": ".plot",
    "'{0.real}'.format(x)": ".format",
    "(x).agg('to_csv', 0, 'made')": ".agg()",
    "(x).agg(func=['mean', 'to_csv'])": ".agg()",
    "(x).agg(np.array(['to_csv']))": ".agg()",
    "(x).agg('agg', 0, 'to_csv')": ".agg()",
    "(x).apply('to_csv', path_or_buf='made')": ".apply()",
    "(x).transform({'a': 'to_csv'}, 0, 'made')": ".transform()",
    "(x).groupby(g).agg(a='plot')": ".agg()",
    "(x).pipe(np.savetxt, z)": "np.savetxt",
    "np.apply_along_axis((x).agg, 0, ['to_csv'])": ".agg is a method",
    "(x).rolling(3, 1, False, 'get_window').mean()": "win_type",
    "factor(d).astype('datetime64[ns]').dt.tz_localize('dateutil/numbers')": "time zone",
    "np.exp(x, out=z)": "store its result in z",
    "sqrt(x, out=z)": "store its result in z",
    "np.exp(x, z)": "too many arguments",
    "np.clip(x, 0, 1, z)": "store its result in z",
    "cumsum(x, 0, None, z)": "store its result in z",
    "np.maximum.accumulate(x, 0, None, z)": "store its result in z",
    "np.exp(x, out=np.asarray(z))": "store its result in",
    "(x).fillna(0, inplace=True)": "Leave out inplace",
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "numbers").write_text("1\n" * len(DATA))
    yield
    assert [path.name for path in tmp_path.iterdir()] == ["numbers"]


@pytest.mark.parametrize("text", COMPUTING)
def test_what_only_computes_gives_the_numbers_of_the_library(text):
    expected = fit("y ~ w", DATA.assign(w=np.asarray(COMPUTING[text], dtype=float))).coef
    np.testing.assert_allclose(fit(f"y ~ I({text})", DATA).coef, expected, rtol=1e-12)


@pytest.mark.parametrize("text", REFUSED)
def test_the_rest_is_refused_by_name(text, folder):
    with pytest.raises(InputError, match=re.escape(REFUSED[text])):
        fit(f"y ~ I(x + {text})", DATA)


@pytest.mark.parametrize("role", ["event", "weights", "trials", "groups"])
@pytest.mark.parametrize("text", ["np.savetxt('made', x)", "(x).to_csv('made')"])
def test_a_role_is_held_to_the_same(role, text, folder):
    method = {"event": "tobit", "weights": "wls", "trials": "logistic_mle", "groups": "pure_error"}[role]
    with pytest.raises(InputError, match="cannot be used in a formula"):
        fit("k ~ x", DATA, method, **{role: text})


@pytest.mark.parametrize(
    "formula", ["y ~ factor(b, levels=np.savetxt('made', [1]))", "y ~ poly(x, (x).to_csv('made'), raw=TRUE)"]
)
def test_a_studys_formula_is_held_to_the_same(formula, folder):
    with pytest.raises(InputError, match="cannot be used in a formula"):
        terms_for_study(formula, [Variable("x"), Variable("b", "binary")])


@pytest.mark.parametrize("text", ["np.savetxt('made', x)", "(x).dump('made')", "open('made')", "exp(x, out=x)"])
def test_the_study_language_has_no_library(text):
    with pytest.raises(InputError):
        parse(text)


@pytest.mark.parametrize(
    "text",
    ["x - np.median(x, overwrite_input=True)", "np.nan_to_num(x, False)", "np.apply_along_axis(np.add, 0, x, 1, x)"],
)
def test_an_option_that_works_in_place_leaves_the_data_alone(text):
    values = np.append(x[:-1], np.inf)
    given = {"x": values.copy()}
    Expression.learn(parse_expression(text, load_table(DATA, Reading())), {"x": DataColumn("x")}, given)
    np.testing.assert_array_equal(given["x"], values)


def test_every_ufunc_is_allowed():
    ufuncs = {name: value for name, value in vars(np).items() if isinstance(value, np.ufunc) and name[0] != "_"}
    assert {name: library_object(f"np.{name}") for name in ufuncs} == ufuncs


def test_no_allowed_name_is_a_module():
    for place, names in allowed.LIBRARY.items():
        owner = reduce(lambda found, part: getattr(found, part, None), place.split(".")[1:], np)
        assert [name for name in names if isinstance(getattr(owner, name, None), ModuleType)] == []


def test_a_word_for_agg_names_nothing_else_in_numpy():
    """pandas looks there for a name that a column lacks."""
    assert allowed.FUNCTIONS_BY_NAME & set(dir(np)) <= allowed.LIBRARY["np"]
