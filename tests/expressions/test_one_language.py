"""A text has the same numbers in a formula, in a study's expression and in a study's formula."""

import pickle
import random
import re

import numpy as np
import pandas as pd
import pytest

import pipeline
from pipeline import InputError
from pipeline.core.dataset import Variable
from pipeline.expressions.functions import ROW_WISE
from pipeline.expressions.tree import ColumnName
from pipeline.formulas.columns import DataColumn
from pipeline.formulas.expression import Expression
from pipeline.formulas.parser import parse_expression
from pipeline.formulas.simulated import terms_for_study
from pipeline.simulation.expressions import FUNCTIONS, as_value, names_in, parse
from pipeline.tables.reading import Reading
from pipeline.tables.table import load_table
from tests.support import ROOT

VARIABLES = [Variable("x"), Variable("z"), Variable("u"), Variable("g", "categorical", ("a", "b", "c"))]
_rng = np.random.default_rng(1)
VALUES = {
    "x": _rng.normal(size=30),
    "z": _rng.integers(-2, 3, 30) * 1.0,
    "u": _rng.uniform(0.1, 0.9, 30),
    "g": np.arange(30.0) % 3,
}
TABLE = load_table(pd.DataFrame(VALUES), Reading())

LEAVES = ["x", "z", "u", "z + TRUE", "pi * u", "(g == 'a')", "(g %in% c('a', 'b'))", "z in [1, 2]", "z in (0, -1)"]
SHAPES = [
    *(
        f"{{}} {sign} {{}}"
        for sign in ["+", "-", "*", "<", "<=", ">", ">=", "==", "!=", "&", "&&", "and", "|", "||", "or"]
    ),
    *(f"{{}} {sign} 3" for sign in ["/", "%", "%%", "//", "%/%"]),
    *("({})", "-{}", "!{}", "not {}", "({} + 0)^2", "u**{}", "0 < {} <= 1", "abs({})", "sign({})", "tanh({})"),
    *("ifelse({}, {}, {})", "where({}, {}, {})", "pmin({}, {})", "pmax({}, {}, {})", "xor({}, {})"),
]


def random_text(rng, depth):
    if depth == 0:
        return rng.choice(LEAVES)
    shape = rng.choice(SHAPES)
    return shape.format(*(random_text(rng, rng.randrange(depth)) for _ in range(shape.count("{}"))))


def in_a_formula(text):
    columns = {name: DataColumn(name) for name in "xzu"} | {"g": DataColumn("g", ("a", "b", "c"), is_number=False)}
    return Expression.learn(parse_expression(text, TABLE), columns, VALUES)[1]


def in_a_study(text):
    return parse(text).evaluate({each.name: as_value(each, VALUES[each.name]) for each in VARIABLES})


def stored(text):
    [(_, expression)], _ = terms_for_study(f"y ~ I({text})", VARIABLES)
    return expression


def assert_same_everywhere(text):
    expected = in_a_formula(text)
    for found in (in_a_study(text), in_a_study(stored(text))):
        np.testing.assert_allclose(found, expected, rtol=1e-13, equal_nan=False, err_msg=text)


@pytest.mark.parametrize("seed", range(4))
def test_random_texts(seed):
    rng = random.Random(seed)
    for _ in range(50):
        assert_same_everywhere(f"x + ({random_text(rng, 4)})")


@pytest.mark.parametrize("name", ROW_WISE)
def test_every_function(name):
    others = {"pow": ", z", "pmin": ", z", "pmax": ", z", "xor": ", z", "round": ", digits=1", "log": ", base=3"}
    assert_same_everywhere(f"{name}(u{others.get(name, '')})")


def test_the_manual_lists_every_function():
    manual = (ROOT / "docs/study-language.md").read_text(encoding="utf-8")
    assert [name for name in FUNCTIONS if not re.search(rf"`{name}[`(]", manual)] == []


def test_max_is_row_by_row_only_in_an_expression():
    x, z = VALUES["x"], VALUES["z"]
    np.testing.assert_array_equal(in_a_study("x - max(x, z)"), x - np.maximum(x, z))
    np.testing.assert_array_equal(in_a_formula("x - max(x, z)"), x - max(*x, *z))
    with pytest.raises(InputError, match="cannot be part of a study's formula"):
        stored("x - max(x, z)")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("ifelse(x > 0 & !z, pmax(x, 1), 0)", "where(((`x` > 0.0) and (not `z`)), max(`x`, 1.0), 0.0)"),
        ("g %in% c('a', 'b') | x %% 2", "(((`g` == 'a') or (`g` == 'b')) or (`x` % 2.0))"),
        ("log2(u) * np.floor(x)", "((log(`u`) / log(2)) * (`x` // 1))"),
        ("plogis(log1p(u)) - pnorm(log10(u))", "(expit(log(1 + `u`)) - Phi((log(`u`) / log(10))))"),
    ],
)
def test_the_stored_terms_which_name_a_scenario_keep_their_text(text, expected):
    assert stored(text) == expected


def test_the_names_which_name_a_stream_stay_the_same():
    assert names_in("y ~ poly(x, 2, raw=TRUE) + g %in% c('a') + `b c`") == ["y", "x", "raw", "TRUE", "g", "in", "b c"]


def test_a_pickle_finds_the_tree_among_the_formulas():
    assert pickle.loads(b"cpipeline.formulas.tree\nColumnName\n.") is ColumnName


def bias(covariates, mean, **others):
    """That of the last slope, in data without noise."""
    generate = {"model": "linear", "n": 20, "covariates": covariates, "mean": mean, "sigma": 1e-9}
    table = pipeline.simulate({"generate": generate, "methods": ["ols"], **others}, replications=2, seed=1)
    return table.query("measure == 'bias'")["value"].iloc[-1]


def test_a_study_has_the_constants_unless_it_uses_their_names():
    assert bias({"x": "normal"}, "pi * x", truth={"x": 0}) == pytest.approx(np.pi)
    assert bias({"x": "normal"}, "x", truth={"x": "pi"}) == pytest.approx(1 - np.pi)
    assert bias({"pi": "normal"}, "2 * pi", truth={"pi": 0}) == pytest.approx(2)
    with pytest.raises(InputError, match="pi is used before it is drawn"):
        bias({"x": {"distribution": "normal", "mean": "pi"}, "pi": "normal"}, "x")
    with pytest.raises(InputError, match="pi differs from row to row"):
        bias({"pi": "normal"}, "pi", truth={"pi": "pi"})


def test_membership_needs_a_list():
    with pytest.raises(InputError, match="%in% needs a list"):
        bias({"x": "normal"}, "x %in% 1")
