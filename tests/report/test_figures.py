"""A study's figures."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from pipeline.report.figures import scales
from pipeline.report.figures.estimators import estimator_figures
from pipeline.report.figures.grid import MOST_PANELS, Grid
from pipeline.report.figures.one_data_set import draw_data_set
from pipeline.report.figures.style import looks_of
from pipeline.report.tasks import FiguresTask
from pipeline.simulation import picture
from pipeline.steps import figures
from tests.evaluation.made_up import estimator, study_of

pytestmark = pytest.mark.xdist_group("report")


def texts(figure):
    return {artist.get_text(): artist for artist in figure.artists if hasattr(artist, "get_text")}


def test_figures_need_only_the_summary_and_come_out_the_same(built, tmp_path, monkeypatch):
    shutil.copytree(built.folder / built.project.studies["tests"].summary_path, tmp_path / "summary")
    monkeypatch.chdir(tmp_path)
    figures.run(FiguresTask("summary", "bradley", "pdf"), Path("drawn"))
    again, first = ({p.name: p.read_bytes() for p in f.iterdir()} for f in (Path("drawn"), built.figures("tests")))
    assert {"power.png", "power.pdf", "level.png"} <= set(again)
    assert again == first


def test_markers_stand_at_the_labels_of_their_values():
    study = study_of({"ols": [estimator(0.1), estimator(1)]})
    looks = looks_of([("ols", "ols")])
    figure = next(estimator_figures(study, looks)).figure
    labels = texts(figure)
    (markers,) = (line for line in figure.artists if getattr(line, "get_marker", str)() == "o")
    drawn = markers.get_xydata()[~np.isnan(markers.get_xdata())][-2:]  # the legend's comes first
    expected = [(labels[n].get_position()[0], labels[mse].get_position()[1]) for n, mse in (("10", "0.1"), ("20", "1"))]
    np.testing.assert_allclose(drawn, expected, atol=0.002)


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
    scale = scales.logarithmic(low, high)
    assert 2 <= len(scale.ticks) <= 8
    assert scale.share([low, np.sqrt(low * high), 2 * high]) == pytest.approx([0, 0.5, 1])
