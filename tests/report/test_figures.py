"""A study's figures."""

import shutil
import warnings
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import to_hex
from matplotlib.text import Text

from pipeline.evaluation.decision.findings import Findings
from pipeline.evaluation.measures.moments import Z95
from pipeline.report.figures import ticks
from pipeline.report.figures.estimators import estimator_figures
from pipeline.report.figures.grid import MOST_PANELS, Grid
from pipeline.report.figures.one_data_set import draw_data_set
from pipeline.report.figures.panels import new_figure
from pipeline.report.figures.points import draw_upright
from pipeline.report.figures.replicates import close_up_figures
from pipeline.report.figures.style import looks_of, tint, use_theme
from pipeline.report.figures.winner_map import winner_maps
from pipeline.report.tasks import FiguresTask
from pipeline.simulation import picture
from pipeline.steps import figures
from pipeline.storage.summaries import read_close_up, read_outline, read_summaries
from tests.evaluation.made_up import estimator, findings, study_of

pytestmark = pytest.mark.xdist_group("report")


@pytest.fixture(autouse=True)
def theme():
    with matplotlib.rc_context():
        use_theme()
        yield


def texts(figure):
    return [text.get_text() for text in figure.findobj(Text) if text.get_visible()]


def collection(axes, kind):
    (found,) = (own for own in axes.collections if isinstance(own, kind))
    return found


def looks_for(study):
    return looks_of([(method.name, method.label) for method in study.outline.methods])


def stored(built, name):
    folder = built.folder / built.project.studies[name].summary_path
    outline = read_outline(folder)
    return Findings.of(outline, read_summaries(folder, outline), "bradley"), read_close_up(folder)


def test_figures_need_only_the_summary_and_come_out_the_same(built, tmp_path, monkeypatch):
    shutil.copytree(built.folder / built.project.studies["tests"].summary_path, tmp_path / "summary")
    monkeypatch.chdir(tmp_path)
    figures.run(FiguresTask("summary", "bradley", "pdf"), Path("drawn"))
    again, first = ({p.name: p.read_bytes() for p in f.iterdir()} for f in (Path("drawn"), built.figures("tests")))
    assert {"power.png", "power.pdf", "level.png"} <= set(again)
    assert again == first


def test_lines_markers_and_bars_are_the_values_and_intervals_of_the_table(built):
    study, _ = stored(built, "awkward")
    looks = looks_for(study)
    (axes,) = next(own.figure for own in estimator_figures(study, looks) if own.name == "bias").axes
    table = built.table("awkward")
    table = table[(table["measure"] == "bias") & (table["term"] == study.focus)]
    markers, bars = collection(axes, PathCollection), collection(axes, LineCollection)
    for look, line in zip(looks, axes.lines[: len(looks)], strict=True):
        rows = table[table["method"].str.removeprefix("'") == look.label]
        own = [to_hex(colour) == look.colour.lower() for colour in markers.get_edgecolors()]
        x, y = np.array(markers.get_offsets())[own].T
        assert list(np.round(x / 20) * 20) == list(rows["n"])
        np.testing.assert_allclose(y, rows["value"])
        np.testing.assert_allclose(line.get_xydata(), np.column_stack([x, y]))
        low, high = (np.column_stack([x, rows["value"] + sign * Z95 * rows["mcse"]]) for sign in (-1, 1))
        np.testing.assert_allclose(np.array(bars.get_segments())[own], np.stack([low, high], axis=1))


def test_each_panel_shows_the_scenarios_that_its_titles_name():
    levels = [{"n": n, "a": a, "b": b} for n in (30, 10, 20) for a in "vu" for b in "qp"]
    study = findings([(own, [estimator(mse)]) for mse, own in enumerate(levels, 1)], ["ols"])
    all_axes = next(estimator_figures(study, looks_for(study))).figure.axes
    assert [axes.get_title() for axes in all_axes] == ["b = q", "b = p", "", ""]
    assert [text.get_text() for axes in all_axes for text in axes.texts] == ["a = v", "a = u"]
    for first, axes in enumerate(all_axes, 1):
        expected = [(10, first + 4), (20, first + 8), (30, first)]
        np.testing.assert_allclose(collection(axes, PathCollection).get_offsets(), expected, rtol=0.001)


def upright(values):
    _, axes = new_figure(2)
    axes.set_ylim(0, 10)
    table = pd.DataFrame({"method": 0, "x": range(len(values)), "value": values, "doubtful": False})
    table = table.assign(low=table["value"] - 1, high=table["value"] + 1)
    draw_upright(axes, table, looks_of([("ols", "ols")]), joined=True)
    return axes


def test_a_line_breaks_where_a_value_is_missing():
    assert [list(line.get_ydata()) for line in upright([1, 2, np.nan, 4, 5]).lines] == [[1, 2], [4, 5]]
    assert not upright([np.nan, np.nan]).lines


def test_a_value_off_the_scale_is_hollow_at_the_edge_and_has_no_bar():
    axes = upright([5, 50, np.inf])
    markers = collection(axes, PathCollection)
    assert list(markers.get_offsets()[:, 1]) == [5, 10, 10]
    assert [to_hex(colour) == "#ffffff" for colour in markers.get_facecolors()] == [False, True, True]
    assert [bar.tolist() for bar in collection(axes, LineCollection).get_segments()] == [[[0, 4], [0, 6]]]


def test_a_cell_of_the_map_has_the_colour_and_the_name_of_its_winner():
    study = study_of(
        {"a": [estimator(9), estimator(9)], "b": [estimator(1), estimator(4)], "c": [estimator(4), estimator(1)]}
    )
    looks = looks_for(study)
    (axes,) = next(winner_maps(study, looks)).figure.axes
    cells = axes.collections[0]
    np.testing.assert_allclose(cells.to_rgba(cells.get_array())[0, :, :3], [tint(own.colour, 0.3) for own in looks[1:]])
    assert [(text.get_text(), text.get_position()[0]) for text in axes.texts] == [("b", 0.5), ("c", 1.5)]
    assert [(text.get_text(), text.get_position()[0]) for text in axes.get_xticklabels()] == [("10", 0.5), ("20", 1.5)]


def test_each_distribution_has_its_median_in_the_row_of_its_method(built):
    study, close_up = stored(built, "awkward")
    looks = looks_for(study)
    (axes,) = next(own.figure for own in close_up_figures(study, close_up, looks) if own.name == "estimates").axes
    labels = [label.get_text() for label in axes.get_yticklabels()]
    drawn = {labels[round(np.mean(line.get_ydata()))]: line.get_xdata()[0] for line in axes.lines[:-1]}
    assert drawn == pytest.approx({looks[own.method].label: np.median(own.error) for own in close_up.methods})


def test_labels_are_drawn_as_they_were_written_and_in_their_order():
    methods, levels = ["10", "9", "_hidden", "$a_$"], ["2", "10", "1", r"$\nothing$"]
    study = findings([({"site": level}, [estimator(mse) for mse in (1, 2, 3, 4)]) for level in levels], methods)
    figure = next(estimator_figures(study, looks_for(study))).figure
    figure.draw_without_rendering()  # as mathematics, neither of the labels with dollars could be drawn
    assert [text.get_text() for text in figure.legends[0].get_texts()] == methods
    assert [text.get_text() for text in figure.axes[0].get_xticklabels()] == levels


def test_long_labels_stay_on_the_figure_and_leave_the_panels_their_height():
    methods = [f"a method with a long label, {i}" for i in range(5)]
    levels = [{"site": f"a site with a long name, {i}", "arm": arm} for i in range(6) for arm in "abcde"]
    records = [estimator(mse) for mse in range(1, 6)]
    study = findings([(own, records) for own in levels], methods)
    figure = next(estimator_figures(study, looks_for(study))).figure
    figure.draw_without_rendering()
    for artist in (figure.legends[0], *(label for axes in figure.axes for label in axes.get_xticklabels())):
        assert all(figure.bbox.contains(*corner) for corner in artist.get_window_extent().corners())
    assert figure.axes[0].bbox.height / figure.dpi > 1.6


@pytest.mark.parametrize("name", ["rare", "tests"])
def test_drawing_gives_no_warning_and_leaves_no_figure_open(built, name, tmp_path):
    summary = built.folder / built.project.studies[name].summary_path
    with warnings.catch_warnings(action="error"):
        figures.run(FiguresTask(str(summary), "bradley", "svg"), tmp_path / "drawn")
    assert (tmp_path / "drawn/data.svg").exists()
    assert not pyplot.get_fignums()


@pytest.mark.parametrize(("side", "word"), [("left", "smaller"), ("right", "larger")])
def test_a_censored_point_says_on_which_side_the_truth_lies(side, word):
    points = [picture.Point(0.5, 1), picture.Point(2, 3, "censored")]
    drawing = draw_data_set(picture.Picture(2, points, [], "dose", (0, 1), side=side))
    assert f"Censored: the true y is {word}" in texts(drawing.figure)


def test_a_large_study_is_thinned_and_the_caption_says_so():
    grid = Grid.of({"n": list(range(10)), "a": list("abcdef"), "b": list("uvwxyz")})
    assert len(grid.panels) <= MOST_PANELS
    assert grid.omitted(360) == f"It shows {10 * len(grid.panels)} of the 360 scenarios."


@pytest.mark.parametrize(("low", "high"), [(0.98, 1.03), (0.02, 0.9), (1e-9, 1e12)])
def test_a_log_scale_has_a_few_ticks_however_wide_it_is(low, high):
    _, axes = new_figure(2)
    axes.set_ylim(low, high)
    ticks.logarithmic(axes.yaxis)
    assert 2 <= len(axes.get_yticks()) <= 8
    shares = (axes.transScale + axes.transLimits).transform([(0, low), (0, np.sqrt(low * high)), (0, high)])
    assert shares[:, 1] == pytest.approx([0, 0.5, 1])
