"""The figure of a robust fit's weights against leverage."""

import numpy as np
import pandas as pd
import pytest

from pipeline import advise
from pipeline.report.figures.analysis import analysis_figures
from pipeline.report.real_data import describe_advice

pytestmark = pytest.mark.filterwarnings("ignore::pipeline.FitWarning")


@pytest.fixture(scope="module")
def panels():
    """Of 100 complete rows, the last 20 are bad leverage points, and rows 86, 96 and 105 lie farthest out."""
    rng = np.random.default_rng(1)
    x, y = rng.normal(size=(2, 105))
    y[:5] = np.nan
    x[-20:] = np.linspace(8, 9, 20)
    x[[85, 95, 104]] = [40, 50, 60]
    y[:-20] += 2 * x[:-20]
    stored = describe_advice(advise("y ~ x", pd.DataFrame({"x": x, "y": y}), replications=20))
    figure = next(drawing.figure for drawing in analysis_figures(stored) if drawing.name == "weights")
    return {axes.get_title(): axes for axes in figure.axes}


@pytest.mark.parametrize("label", ["mm", "mm (trim_leverage)"])
def test_the_limit_of_leverage_is_twice_the_mean_leverage_of_the_rows_that_are_drawn(panels, label):
    (limit,) = panels[label].lines
    assert limit.get_xdata()[0] == pytest.approx(2 * 2 / 100)


def test_of_many_rows_without_weight_those_with_most_leverage_are_numbered(panels):
    numbers = ", ".join(label.get_text() for label in panels["mm (trim_leverage)"].texts).split(", ")
    assert {"86", "96", "105"} <= set(numbers)
