"""Row numbers in a panel."""

from itertools import combinations

import matplotlib
import numpy as np
import pytest

from pipeline.report.figures.panels import panels
from pipeline.report.figures.row_numbers import number_rows
from pipeline.report.figures.saving import DPI
from pipeline.report.figures.style import use_theme


@pytest.fixture
def smallest_panel():
    """As the report draws it: the size of a panel and of its text depend on the theme and the resolution."""
    with matplotlib.rc_context():
        use_theme()
        figure, (axes, *_) = panels(6, 3, 1.9)
        figure.set_dpi(DPI)
        axes.set(xlim=(-0.1, 1.1), ylim=(-0.12, 1.12), title="Title", xlabel="x", ylabel="y")
        yield axes


@pytest.mark.parametrize("seed", range(5))
def test_no_two_labels_overlap_in_the_smallest_panel(smallest_panel, seed):
    rng = np.random.default_rng(seed)
    x, y = rng.uniform(size=(2, 12))
    number_rows(smallest_panel, rng.choice(900, 12, replace=False).tolist(), x, y, (0.0, 1.0, 1.0))
    smallest_panel.figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in smallest_panel.texts]
    assert len(boxes) > 1
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
