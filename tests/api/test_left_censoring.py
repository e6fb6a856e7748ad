"""Left censoring is right censoring in a mirror, however it is written."""

import json

import numpy as np
import pandas as pd
import pytest

from pipeline import InputError, fit, kaplan_meier
from pipeline.estimators.registry import methods

CENSORED = [name for name, method in methods().items() if "event" in method.needs]


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    x, limit = rng.normal(size=50), rng.choice([0.5, 1.0], 50)
    true = np.exp(0.4 + 0.6 * x + 0.5 * rng.normal(size=50)).round(4)
    cells = np.where(true < limit, np.char.add("<", limit.astype(str)), true.astype(str))
    return pd.DataFrame({"x": x, "y": np.maximum(true, limit), "seen": true >= limit, "cells": cells})


@pytest.mark.parametrize("method", CENSORED)
def test_every_censored_method_takes_every_way_to_write_it(method, data):
    mirrored = fit("I(-log(y)) ~ x", data, method, event="seen")
    for result in (
        fit("log(y) ~ x", data, method, event="seen", censored="left"),
        fit("log(cells) ~ x", data, method, censored="left"),
        fit("Surv(log(y), seen, type = 'left') ~ x", data, method),
    ):
        np.testing.assert_allclose(result.coef, -mirrored.coef, atol=1e-6)
        np.testing.assert_allclose(result.se, mirrored.se, rtol=1e-5)


def test_the_command_refuses_limits_until_it_is_told_their_side(data, cli):
    data.to_csv("data.csv", index=False)
    code, _, err = cli("fit", "data.csv", "cells ~ x")
    assert (code, "--censored left" in err) == (2, True)
    found = {
        one["method"]: one for one in json.loads(cli("fit", "data.csv", "cells ~ x", "--censored", "left", "--json")[1])
    }
    assert set(CENSORED) <= set(found)
    np.testing.assert_allclose(found["tobit"]["coef"], fit("y ~ x", data, "tobit", event="seen", censored="left").coef)


def test_below_one_limit_kaplan_meier_is_the_share_of_larger_values():
    values = np.random.default_rng(1).gamma(2, size=41).round(3)
    curve = kaplan_meier([value if value >= 1 else "<1" for value in values], censored="left")
    larger = (values > curve.time[:, None]).mean(axis=1)
    np.testing.assert_allclose(curve.survival, larger, atol=1e-12)
    np.testing.assert_allclose(curve.se[:-1], np.sqrt(larger * (1 - larger) / 41)[:-1])
    assert curve.median == np.median(values)


def test_kaplan_meier_takes_limits_from_cells_or_from_events(data):
    from_cells, from_events = kaplan_meier(data.cells, censored="left"), kaplan_meier(data.y, data.seen, "left")
    assert from_cells.summary() == from_events.summary()
    with pytest.raises(InputError, match="left"):
        kaplan_meier(data.cells)
