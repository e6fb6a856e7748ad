"""The design of a random formula equals one that is built directly with NumPy."""

import numpy as np
import pandas as pd
import pytest

from pipeline.formulas.design import Design

ROWS = 150


def random_table(rng):
    table = pd.DataFrame(rng.uniform(0.5, 3, (ROWS, 5)), columns=["y", "u", "a", "b", "c"])
    return table.assign(
        g=rng.choice(["north", "south", "west"], ROWS),
        dose=rng.choice([5, 10, 20], ROWS),
        smoker=rng.choice(["yes", "no"], ROWS),
    )


def dummies(column, levels):
    return [1.0 * (column == level) for level in levels]


def spellings(t):
    """For each variable, ways to write it with the columns that each gives."""
    numeric = [
        {
            name: [x],
            f"log({name})": [np.log(x)],
            f"I({name}^2 + 1)": [x**2 + 1],
            f"I(-{name}**2 / 2)": [-(x**2) / 2],
            f"I(1/{name})": [1 / x],
            f"scale({name})": [(x - x.mean()) / x.std(ddof=1)],
            f"poly({name}, 2, raw=TRUE)": [x, x**2],
            f"I({name} > 1.5)": [1.0 * (x > 1.5)],
        }
        for name, x in t[["a", "b", "c"]].items()
    ]
    return [
        *numeric,
        {
            "g": dummies(t.g, ["south", "west"]),
            "relevel(factor(g), ref='west')": dummies(t.g, ["north", "south"]),
            "I(g == 'south')": dummies(t.g, ["south"]),
        },
        {"dose": [t.dose], "factor(dose)": dummies(t.dose, [10, 20]), "C(dose)": dummies(t.dose, [10, 20])},
        {"smoker": dummies(t.smoker, ["yes"]), "I(smoker == 'no')": dummies(t.smoker, ["no"])},
    ]


def pick(rng, choices):
    return list(choices.items())[rng.integers(len(choices))]


def random_formula(rng, t):
    """Its text, its response and its columns."""
    left, y = pick(rng, {"y": t.y, "y - u": t.y - t.u, "log(y) - log(u)": np.log(t.y / t.u), "y^2 / 3": t.y**2 / 3})
    variables = spellings(t)
    chosen = [pick(rng, variables[j]) for j in rng.permutation(len(variables))[: rng.integers(1, 6)]]
    parts, columns = [], []
    while chosen:
        text, own = chosen.pop()
        columns += own
        if chosen and rng.random() < 0.5:
            other, others = chosen.pop()
            columns += others + [first * second for first in own for second in others]
            text = rng.choice([f"{text} * {other}", f"({text} + {other})^2", f"{text} + {other} + {text}:{other}"])
        parts.append(text)
    if rng.random() < 0.3:
        parts.append("u - u")
    return f"{left} ~ {' + '.join(parts)}", y, np.column_stack(columns)


def in_order(x):
    """The columns by a weighted sum, since their order is no part of a formula's meaning."""
    return x[:, np.argsort(np.sin(np.arange(len(x))) @ x)]


@pytest.mark.parametrize("seed", range(60))
def test_the_design_and_that_of_new_rows(seed):
    rng = np.random.default_rng(seed)
    table = random_table(rng)
    formula, y, x = random_formula(rng, table)
    matrix = Design(formula, table).complete
    np.testing.assert_allclose(matrix.sample.y[0], y, err_msg=formula)
    np.testing.assert_allclose(in_order(matrix.sample.x[0]), in_order(x), atol=1e-12, err_msg=formula)
    np.testing.assert_allclose(matrix.new_x(table.tail(2)), matrix.sample.x[0, -2:], atol=1e-12, err_msg=formula)
