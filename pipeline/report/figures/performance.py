"""Error, bias, coverage, level and power."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from pipeline.evaluation.findings import Findings
from pipeline.evaluation.judging import Outcome, nearest, rate_interval, ratio_interval
from pipeline.evaluation.moments import Z95, Value
from pipeline.evaluation.verdicts import MEASURES, percent
from pipeline.report.figures.facets import Decorate, Measure, Point, against_factors, by_method
from pipeline.report.figures.saving import Drawing
from pipeline.report.figures.style import BAND_COLOUR, FAINT, Look, log_axis, plain, root_axis
from pipeline.report.words import BANDS, TERMS, sentence_case

BARS = "Bars are 95% Monte Carlo intervals."
MOST_NULLS = 9


def _extent(study: Findings, methods: Sequence[int], measure: Measure, outcomes: Sequence[Outcome] = ()) -> np.ndarray:
    """(m, 3) the values and interval ends that the axis must hold."""
    points = [measure(outcome, m) for outcome in outcomes or study.outcomes for m in methods]
    finite = [point for point in points if math.isfinite(point.value)]
    table = np.array([point[:3] for point in [p for p in finite if not p.doubtful] or finite]).reshape(-1, 3)
    return np.where(np.isfinite(table), table, table[:, :1])


def _rate(rate: Value, doubtful: bool = False) -> Point:
    low, high = rate_interval(rate)
    return Point(100 * rate.value, 100 * low, 100 * high, doubtful)


def _mark(axes: Axes, which: str, line: float, band: Sequence[float] = ()) -> None:
    draw_line, draw_band = (axes.axhline, axes.axhspan) if which == "y" else (axes.axvline, axes.axvspan)
    if band:
        draw_band(band[0], band[1], color=BAND_COLOUR, linewidth=0, zorder=0)
    draw_line(line, color=FAINT, linewidth=0.7, zorder=1)


def _band_words(study: Findings, low: float, high: float) -> str:
    return f"The shaded strip is {BANDS[study.band_name]}, {percent(low)} to {percent(high)}."


def _error(study: Findings, looks: Sequence[Look]) -> Iterator[Drawing]:
    def measure(outcome: Outcome, m: int) -> Point:
        value = outcome.get(m, "all", study.rank_by)
        return Point(value.value, *ratio_interval(value), m in outcome.facts["heavy"])

    extent = _extent(study, study.estimators, measure)
    if not (extent := extent[extent[:, 0] > 0]).size:
        return
    low, high = (max(extent.min(), extent[:, 0].min() / 2) / 1.15, min(extent.max(), extent[:, 0].max() * 2) * 1.15)
    label = sentence_case(MEASURES[study.rank_by])
    figure, omitted = against_factors(
        study, study.estimators, looks, measure, label, lambda axes, which: log_axis(axes, low, high, which)
    )
    wild = any(outcome.facts["heavy"] for outcome in study.outcomes)
    hollow = " A hollow marker is a mean that a few wild estimates carry; at the edge, it lies off the scale." * wild
    yield Drawing("error", figure, "Error", f"{label}, on a log scale; lower is better. {BARS}{hollow}{omitted}")


def _bias(study: Findings, looks: Sequence[Look]) -> Iterator[Drawing]:
    def measure(outcome: Outcome, m: int) -> Point:
        value, mcse, _ = outcome.get(m, study.focus, "bias")
        return Point(value, value - Z95 * mcse, value + Z95 * mcse, m in outcome.facts["heavy"])

    if not (extent := _extent(study, study.estimators, measure)).size:
        return
    low, high = min(extent.min(), 0), max(extent.max(), 0)
    noise = float(np.median(extent[:, 2] - extent[:, 1]))
    stretched = bool(noise > 0 and high - low > 40 * noise + 8 * np.median(np.abs(extent[:, 0])))

    def decorate(axes: Axes, which: str) -> None:
        if stretched:
            linear = 10 ** math.ceil(math.log10(max(noise, (high - low) / 1000)))
            getattr(axes, f"set_{which}scale")("symlog", linthresh=linear, linscale=1)
            getattr(axes, f"{which}axis").set(major_formatter=plain, minor_locator=ticker.NullLocator())
            if high - low < 100 * linear:
                marks = linear * np.array([1, 3, 10, 30, 100])
                axes.set(**{f"{which}ticks": [*-marks[::-1], 0, *marks]})
            axes.set(**{f"{which}lim": (min(1.4 * low, -linear / 2), max(1.4 * high, linear / 2))})
        else:
            margin = 0.06 * (high - low) or 1
            axes.set(**{f"{which}lim": (low - margin, high + margin)})
        _mark(axes, which, 0)

    label = f"Bias of {TERMS[study.focus]}"
    figure, omitted = against_factors(study, study.estimators, looks, measure, label, decorate)
    scale = " The scale is linear near 0 and logarithmic beyond." * stretched
    hollow = " A hollow marker is a mean that a few wild estimates carry." * any(
        o.facts["heavy"] for o in study.outcomes
    )
    yield Drawing("bias", figure, "Bias", f"{label}.{scale} {BARS}{hollow}{omitted}")


def _coverage(study: Findings, looks: Sequence[Look]) -> Iterator[Drawing]:
    def measure(outcome: Outcome, m: int) -> Point:
        return _rate(outcome.get(m, study.focus, "coverage"))

    if not (extent := _extent(study, study.estimators, measure)).size:
        return
    band = [100 * (1 - edge) for edge in study.band[::-1]]
    low = max(100 - 1.1 * (100 - min(extent.min(), band[0] - 1)), -3)

    def decorate(axes: Axes, which: str) -> None:
        ticks = [0, 50, 80, 95, 100] if low < 40 else [50, 70, 80, 90, 95, 98, 100]
        root_axis(axes, ticks, low, 100, towards=100, which=which)
        _mark(axes, which, 100 * (1 - study.alpha), band)

    label = f"Coverage of {TERMS[study.focus]} (%)"
    figure, omitted = against_factors(study, study.estimators, looks, measure, label, decorate)
    caption = (
        f"How often the {percent(1 - study.alpha)} interval holds {TERMS[study.focus]}, on a scale stretched near 100%."
    )
    yield Drawing(
        "coverage", figure, "Coverage", f"{caption} {_band_words(study, band[0] / 100, band[1] / 100)} {BARS}{omitted}"
    )


def _rejections(study: Findings, high: float, stretched: bool) -> Decorate:
    def decorate(axes: Axes, which: str) -> None:
        if stretched:
            ticks = [0, 5, 20, 50, 100] if high > 40 else [0, 1, 2.5, 5, 7.5, 10, 20, 30]
            root_axis(axes, ticks, 0, high, towards=0, which=which)
        else:
            axes.set(**{f"{which}lim": (0, high)})
        _mark(axes, which, 100 * study.alpha, [100 * edge for edge in study.band])

    return decorate


def _f_test(study: Findings, looks: Sequence[Look]) -> Iterator[Drawing]:
    having = [m for m in study.estimators if any(study.level(outcome, m) for outcome in study.outcomes)]
    if having:
        figure, omitted = against_factors(
            study,
            having,
            looks,
            lambda outcome, m: _rate(outcome.get(m, "all", "rejection")),
            "F test rejects (%)",
            _rejections(study, 104, stretched=True),
            along="slope",
        )
        caption = "How often the F test of the slopes rejects: its level where the slope is 0, and its power elsewhere."
        yield Drawing(
            "f-test",
            figure,
            "Level and power of the F test",
            f"{caption} The scale is a square root. {_band_words(study, *study.band)} {BARS}{omitted}",
        )


def _level(study: Findings, looks: Sequence[Look]) -> Iterator[Drawing]:
    def measure(outcome: Outcome, m: int) -> Point:
        return _rate(outcome.get(m, "all", "rejection"))

    if nulls := study.nulls[:MOST_NULLS]:
        high = min(1.1 * _extent(study, study.tests, measure, nulls).max(initial=120 * study.band[1]), 104)
        figure = by_method(
            nulls,
            study.tests,
            looks,
            measure,
            "Rejections of a true model (%)",
            _rejections(study, high, bool(high > 500 * study.alpha)),
        )
        some = f" It shows {len(nulls)} of the {len(study.nulls)} scenarios without a departure." * (
            len(nulls) < len(study.nulls)
        )
        yield Drawing(
            "level",
            figure,
            "Level",
            f"How often each test rejects a true model, at α = {study.alpha:g}. {_band_words(study, *study.band)}"
            f" {BARS}{some}",
        )


def _power(study: Findings, looks: Sequence[Look]) -> Iterator[Drawing]:
    def measure(outcome: Outcome, m: int) -> Point:
        return _rate(
            outcome.get(m, "all", "rejection"), any(study.level(null, m) == "liberal" for null in near[id(outcome)])
        )

    near = {id(outcome): nearest(outcome, study.nulls) for outcome in study.outcomes}
    if len(study.nulls) < len(study.outcomes):
        figure, omitted = against_factors(
            study, study.tests, looks, measure, "Rejections (%)", _rejections(study, 103, False), along="amplitude"
        )
        figure.set_figheight(figure.get_figheight() + 0.8 * (len(study.tests) > 6))
        liberal = any(study.level(null, m) == "liberal" for null in study.nulls for m in study.tests)
        hollow = " Hollow markers belong to a test that is too liberal there, whose power does not count." * liberal
        yield Drawing(
            "power",
            figure,
            "Power",
            f"How often each test rejects the linear model. {_band_words(study, *study.band)} {BARS}{hollow}{omitted}",
        )


def performance_figures(study: Findings, looks: Sequence[Look]) -> Iterator[Drawing]:
    for draw in (_error, _bias, _coverage, _f_test) * bool(study.estimators) + (_level, _power) * bool(study.tests):
        yield from draw(study, looks)
