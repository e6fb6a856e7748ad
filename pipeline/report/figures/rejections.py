"""The size and power of the tests of fit, and of the estimators' F tests."""

from collections.abc import Iterator, Sequence

from pipeline.core.wording import percent, sentences
from pipeline.evaluation.decision.findings import Findings
from pipeline.evaluation.decision.outcome import Outcome
from pipeline.report.figures import ticks
from pipeline.report.figures.facets import BARS, Chart, Plotted, Point, against_factors, by_method
from pipeline.report.figures.saving import Drawing
from pipeline.report.figures.style import Look
from pipeline.report.text.words import BANDS

MOST_NULLS = 9


def _rejections(outcome: Outcome, m: int) -> Point:
    return Point.of_rate(outcome.rejection(m))


def _band(study: Findings) -> str:
    low, high = study.band
    return f"The shaded strip is {BANDS[study.band_name]}, {percent(low)} to {percent(high)}."


def _scale(chart: Chart, study: Findings, square_root: bool) -> None:
    if not square_root:
        ticks.linear(chart.axis, most_ticks=6)
    elif chart.axis.get_view_interval()[1] > 40:
        ticks.square_root(chart.axis, [0, 5, 20, 50, 100], towards=0)
    else:
        ticks.square_root(chart.axis, [0, 1, 2.5, 5, 7.5, 10, 20, 30], towards=0)
    chart.mark(100 * study.alpha, (100 * study.band[0], 100 * study.band[1]))


def _each_test(study: Findings) -> str:
    return "each test" if len(study.tests) > 1 else "the test"


def _are_about_the_mean(study: Findings) -> bool:
    return all(study.outline.methods[m].true_when is None for m in study.tests)


def _f_test(study: Findings, looks: Sequence[Look]) -> Iterator[Drawing]:
    with_a_size = [m for m in study.estimators if any(study.size(outcome, m) for outcome in study.outcomes)]
    if not with_a_size:
        return
    plotted = Plotted(with_a_size, looks, _rejections, "F test rejects (%)")
    chart = against_factors(study, plotted, (0, 104), along="slope")
    _scale(chart, study, square_root=True)
    title, caption = "Size of the F test", "How often the F test rejects when every slope is 0."
    if not all(outcome.summary.flat for outcome in study.outcomes):
        title = "Size and power of the F test"
        caption = "How often the F test of the slopes rejects: its size where they are 0, and its power elsewhere."
    caption = sentences(caption, "The scale is a square root.", _band(study), BARS, chart.omitted)
    yield Drawing("f-test", chart.figure, title, caption)


def _size(study: Findings, looks: Sequence[Look]) -> Iterator[Drawing]:
    nulls = study.nulls[:MOST_NULLS]
    if not nulls:
        return
    of_the_mean = _are_about_the_mean(study)
    label = "Rejections of a true model (%)" if of_the_mean else "Rejections of a true null (%)"
    plotted = Plotted(study.tests, looks, _rejections, label)
    high = min(1.1 * plotted.extent(nulls).max(initial=120 * study.band[1]), 104)
    chart = by_method(nulls, plotted, (0, high))
    _scale(chart, study, square_root=high > 500 * study.alpha)
    rejected = "a true model" if of_the_mean else "a true null hypothesis"
    parts = [f"How often {_each_test(study)} rejects {rejected}, at α = {study.alpha:g}.", _band(study), BARS]
    if len(nulls) < len(study.nulls):
        which = "without a departure" if of_the_mean else "in which it is true"
        parts.append(f"It shows {len(nulls)} of the {len(study.nulls)} scenarios {which}.")
    yield Drawing("level", chart.figure, "Size", sentences(*parts))


def _power(study: Findings, looks: Sequence[Look]) -> Iterator[Drawing]:
    if len(study.nulls) == len(study.outcomes):
        return
    nearest = {outcome: study.nearest_nulls(outcome) for outcome in study.outcomes}

    def point(outcome: Outcome, m: int) -> Point:
        too_liberal = any(study.size(null, m) == "liberal" for null in nearest[outcome])
        return Point.of_rate(outcome.rejection(m), doubtful=too_liberal)

    plotted = Plotted(study.tests, looks, point, "Rejections (%)")
    chart = against_factors(study, plotted, (0, 103), along="amplitude")
    _scale(chart, study, square_root=False)
    rejected = "the fitted model" if _are_about_the_mean(study) else "its null hypothesis"
    parts = [f"How often {_each_test(study)} rejects {rejected}.", _band(study), BARS]
    if any(study.size(null, m) == "liberal" for null in study.nulls for m in study.tests):
        parts.append("Hollow markers belong to a test that is too liberal there, whose power does not count.")
    yield Drawing("power", chart.figure, "Power", sentences(*parts, chart.omitted))


def rejection_figures(study: Findings, looks: Sequence[Look]) -> Iterator[Drawing]:
    yield from _f_test(study, looks)
    if study.tests:
        yield from _size(study, looks)
        yield from _power(study, looks)
