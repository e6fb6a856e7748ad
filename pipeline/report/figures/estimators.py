"""The error, bias and coverage of the estimators."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from pipeline.core.wording import capitalised, percent, sentences
from pipeline.evaluation.decision.findings import Findings, has_like_covariates
from pipeline.evaluation.decision.judging import ratio_interval
from pipeline.evaluation.decision.outcome import Outcome
from pipeline.evaluation.measures.definitions import ALL
from pipeline.report.figures import ticks
from pipeline.report.figures.facets import BARS, Plotted, Point, against_factors
from pipeline.report.figures.saving import Drawing
from pipeline.report.figures.style import Look
from pipeline.report.text.words import BANDS, term_name

MOST_TERMS = 4
"""Bias and coverage are drawn for at most this many estimands."""


def _hollow(study: Findings) -> str:
    if any(outcome.summary.wild for outcome in study.outcomes):
        return "A hollow marker is a mean that a few wild estimates carry; at the edge, it lies off the scale."
    return ""


def _error(study: Findings, looks: Sequence[Look]) -> Iterator[Drawing]:
    def point(outcome: Outcome, m: int) -> Point:
        value = outcome.get(m, ALL, study.rank_by)
        return Point(value.value, *ratio_interval(value), m in outcome.summary.wild)

    plotted = Plotted(study.estimators, looks, point, capitalised(study.error_name(study.rank_by)))
    extent = plotted.extent(study.outcomes)
    extent = extent[extent[:, 0] > 0]
    if not extent.size:
        return
    # A long bar may stretch the axis by a factor of 2 at most.
    low = max(extent.min(), extent[:, 0].min() / 2) / 1.15
    high = min(extent.max(), extent[:, 0].max() * 2) * 1.15
    chart = against_factors(study, plotted, (low, high))
    ticks.logarithmic(chart.axis)
    caption = sentences(f"{plotted.label}, on a log scale; lower is better.", BARS, _hollow(study), chart.omitted)
    yield Drawing("error", chart.figure, "Error", caption)


def _bias(study: Findings, looks: Sequence[Look], term: str, name: str) -> Iterator[Drawing]:
    def point(outcome: Outcome, m: int) -> Point:
        bias = outcome.get(m, term, "bias")
        return Point(bias.value, *bias.interval(), m in outcome.summary.wild)

    plotted = Plotted(study.estimators, looks, point, f"Bias of {term_name(study, term)}")
    extent = plotted.extent(study.outcomes)
    if not extent.size:
        return
    low, high = min(extent.min(), 0), max(extent.max(), 0)
    noise, typical = float(np.median(extent[:, 2] - extent[:, 1])), np.median(np.abs(extent[:, 0]))
    a_few_dwarf_the_rest = noise > 0 and high - low > 40 * noise + 8 * typical

    if a_few_dwarf_the_rest:
        near = 10 ** math.ceil(math.log10(max(noise, (high - low) / 1000)))
        chart = against_factors(study, plotted, (min(1.4 * low, -near / 2), max(1.4 * high, near / 2)))
        ticks.signed_logarithmic(chart.axis, near)
        about_scale = "The scale is linear near 0 and logarithmic beyond."
    else:
        margin = 0.05 * (high - low or 1)
        chart = against_factors(study, plotted, (low - margin, high + margin))
        ticks.linear(chart.axis)
        about_scale = ""
    chart.mark(0)
    caption = sentences(f"{plotted.label}.", about_scale, BARS, _hollow(study), chart.omitted)
    yield Drawing(name, chart.figure, "Bias", caption)


def _coverage(study: Findings, looks: Sequence[Look], term: str, name: str) -> Iterator[Drawing]:
    def point(outcome: Outcome, m: int) -> Point:
        return Point.of_rate(outcome.get(m, term, "coverage"))

    with_intervals = [m for m in study.estimators if any(o.get(m, term, "coverage").used for o in study.outcomes)]
    if not with_intervals:
        return
    plotted = Plotted(with_intervals, looks, point, f"Coverage of {term_name(study, term)} (%)")
    band = 1 - study.band[1], 1 - study.band[0]
    lowest = min(plotted.extent(study.outcomes).min(), 100 * band[0] - 1)
    low = max(100 - 1.1 * (100 - lowest), -3)
    chart = against_factors(study, plotted, (low, 100))
    ticks.square_root(chart.axis, [0, 50, 80, 95, 100] if low < 40 else [50, 70, 80, 90, 95, 98, 100], towards=100)
    chart.mark(100 * (1 - study.alpha), (100 * band[0], 100 * band[1]))
    caption = (
        f"How often the {percent(1 - study.alpha)} interval holds {term_name(study, term)}, on a scale stretched near "
        f"100%. The shaded strip is {BANDS[study.band_name]}, {percent(band[0])} to {percent(band[1])}."
    )
    yield Drawing(name, chart.figure, "Coverage", sentences(caption, BARS, chart.omitted))


def estimator_figures(study: Findings, looks: Sequence[Look]) -> Iterator[Drawing]:
    if not study.estimators:
        return
    yield from _error(study, looks)
    terms = study.terms[:MOST_TERMS]
    if has_like_covariates(study.outline) and not study.outline.rules.chosen_estimands:
        terms = [study.focus]
    for place, term in enumerate(terms, 1):
        suffix = f"-{place}" if place > 1 else ""  # a term's own name need not be a possible file name
        yield from _bias(study, looks, term, f"bias{suffix}")
        yield from _coverage(study, looks, term, f"coverage{suffix}")
