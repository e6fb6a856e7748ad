"""Expressions compute what a statistician reads in them, and nothing else gets through."""

import numpy as np
import pytest
from scipy import special

from pipeline import InputError
from pipeline.simulation.expressions import Category, parse

A, B = np.array([-1.5, 0.0, 0.5, 2.5]), np.array([2.0, 1.0, 0.5, 3.0])
SITE = Category("site", np.array([0.0, 1.0, 2.0, 2.0]), ("north", "south", "west"))
VALUES = {"a": A, "b": B, "site": SITE, "lambda": B, "น้ำ": A, "body mass": B, "exp": A}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + a^2 * b", 1 + A**2 * B),
        ("-a^2 + 2^3^2 + b**-1", -(A**2) + 512 + 1 / B),
        ("a / b - b % 2", A / B - B % 2),
        ("(a > 0) + (b >= 2) - (a == b) * 3", (A > 0) * 1 + (B >= 2) - (A == B) * 3),
        ("-(a != 0)", -1.0 * (A != 0)),
        ("0 < a <= b", (A > 0) & (A <= B)),
        ("a > 0 and not b > 2 or a < -1", (A > 0) & ~(B > 2) | (A < -1)),
        ("not(a) + 0", A == 0),
        ("(a and b) + 0", A != 0),
        ("2 * (site == 'west') + ('north' != site)", [0, 1, 3, 3]),
        ("exp(exp) + log(b) + sqrt(b) + abs(a)", np.exp(A) + np.log(B) + np.sqrt(B) + np.abs(A)),
        ("sin(a) * cos(b)", np.sin(A) * np.cos(B)),
        ("min(a, b, 1) + max(a, 0)", np.minimum(np.minimum(A, B), 1) + np.maximum(A, 0)),
        ("round(a) + round(b / 3, 1)", [-1.3, 0.3, 0.2, 3]),
        ("where(a > 0, log(a), -1)", [-1, -1, np.log(0.5), np.log(2.5)]),
        ("expit(a) + Phi(b) + expit(1e4)", special.expit(A) + special.ndtr(B) + 1),
        ("lambda * น้ำ + `body mass` + 1e-1", B * A + B + 0.1),
        ("ifelse(a > 0 & site %in% c('south', 'west'), pmax(a, 1), 0)", [0, 0, 1, 2.5]),
        ("!a > 0 | site in ['west'] && b < 1", [1, 1, 1, 0]),
        ("2 * 7 %% 4 + 2 * 7 % 4 + 2 * 7 %/% 4", 6 + 2 + 2),
        ("log(8, base=2) + round(digits=1, x=pi) + TRUE + pmin(a, Inf)", 7.1 + A),
        ("(a > 0)^(b > 1)", [0, 1, 1, 1]),
        ("(log(a) > 0) + where(log(a), 2, 4)", [2, 2, 2, 3]),
        ("a>0and site == 'we' 'st' # or b", A > 0),
        pytest.param(" or ".join("a" * 990), A != 0, id="many conditions"),
        pytest.param("(a + " * 150 + "a" + ")" * 150, 151 * A, id="many brackets"),
    ],
)
def test_an_expression_has_its_value(text, expected):
    np.testing.assert_allclose(parse(text).evaluate(VALUES), np.asarray(expected, float))


@pytest.mark.parametrize("name", ["pmax", "ifelse", "c", "TRUE", "True", "T", "pi", "Inf", "in", "None", "np.pi"])
def test_a_name_of_the_users_outranks_ours(name):
    np.testing.assert_array_equal(parse(f"pmax(7%{name}% 2, 0) + {name}").evaluate({name: B}), 7 % B % 2 + B)


@pytest.mark.parametrize(
    "text",
    [
        *("a[0]", "[a]", "{a}", "a if b else 1", "1:3", "c(1, 2)", "a << 2", "a is b", "a in b", "a @ b", "(a := 1)"),
        *("open('f')", "np.exp(a)", "exp(x=a)", "exp(*a)", "exp()", "min(a)", "where(a, b)", "(a)(b)", "1j", "f'{a}'"),
        *("Phi(a, out=b)", "pmax()", "exp(a, b)", "mean(a)", "factor(site)", "(a).abs()", "a %in% c()", "Q('a')"),
        *("", "a +", "2 a", "a = b", "a; b", "(" * 3000 + "a" + ")" * 1000, "-" * 1000 + "a", "a+" * 5000 + "a"),
    ],
    ids=lambda text: text[:20],
)
def test_anything_else_is_refused(text):
    with pytest.raises(InputError):
        parse(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("site == 'wets'", "Did you mean 'west'"),
        ("2 * site", "site is a category"),
        ("site > 'north'", "site is a category"),
        ("a == 'west'", "a is a number"),
        ("a + 'west'", "is not a number"),
    ],
)
def test_words_and_numbers_are_not_confused(text, message):
    with pytest.raises(InputError, match=message):
        parse(text).evaluate(VALUES)
