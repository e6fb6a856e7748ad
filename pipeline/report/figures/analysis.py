"""Real data: the methods side by side. Each picture is drawn when the data and the fits have what it shows."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pipeline.core.families import BINOMIAL
from pipeline.core.wording import percent
from pipeline.estimators.robust.losses import LOST_WEIGHT
from pipeline.report.figures import ticks
from pipeline.report.figures.data_defects import defects, grouped_residuals, kaplan_meier
from pipeline.report.figures.panels import add_legend, label_axes, new_figure, panels
from pipeline.report.figures.points import draw_in_rows
from pipeline.report.figures.real_data import MANY_POINTS, RealData, coefficients, dots
from pipeline.report.figures.row_numbers import number_rows
from pipeline.report.figures.saving import Drawing
from pipeline.report.figures.style import FAINT, shorten
from pipeline.report.stored_analysis import StoredAnalysis

MOST_TERMS, MOST_LINES, MOST_NUMBERED = 8, 6, 8


def analysis_figures(stored: StoredAnalysis) -> Iterator[Drawing]:
    data = RealData.of(stored)
    fitted = _probabilities if stored.binomial else _lines
    for draw in (defects, _coefficients, _p_values, fitted, _weights, _filled, kaplan_meier, grouped_residuals):
        if (drawing := draw(data)) is not None:
            yield drawing


def _is_mainly_tests(data: RealData) -> bool:
    return len(data.estimates) <= 1 and any(fit.test is not None for fit, _ in data.fits)


def _coefficients(data: RealData) -> Drawing | None:
    fits, terms = data.estimates, data.stored.terms
    if not fits or _is_mainly_tests(data):
        return None
    figure, all_axes = panels(min(len(terms), MOST_TERMS), 4, 0.6 + 0.22 * len(fits), 0.3, sharey=True)
    for j, axes in enumerate(all_axes):
        values = np.array([(fit.tidy[j].coef, fit.tidy[j].low, fit.tidy[j].high) for fit, _ in fits], float)
        low, high = values[np.isfinite(values)].min(), values[np.isfinite(values)].max()
        margin = 0.08 * (high - low) or 1
        axes.set(xlim=(low - margin, high + margin), title=shorten(terms[j], 22))
        axes.locator_params(axis="x", nbins=3)
        axes.axvline(0, color=FAINT, linewidth=0.7)
        values = np.clip(values, low - margin, high + margin)  # an interval without end runs to the edge
        table = pd.DataFrame(values, columns=["value", "low", "high"]).assign(method=range(len(fits)), doubtful=False)
        draw_in_rows(axes, table, [look for _, look in fits])
    level = percent(1 - data.stored.alpha)
    label_axes(figure, f"Coefficient, with its {level} interval")
    caption = f"Each method's estimates with their {level} intervals."
    if len(terms) > MOST_TERMS:
        caption += f" The first {MOST_TERMS} of {len(terms)} terms are drawn."
    return Drawing("coefficients", figure, "Coefficients", caption)


def _p_values(data: RealData) -> Drawing | None:
    tests = [(fit.test.p_value, look) for fit, look in data.fits if fit.test and fit.test.p_value is not None]
    tests = [(p_value, look) for p_value, look in tests if np.isfinite(p_value)]
    if not tests:
        return None
    alpha = data.stored.alpha
    figure, axes = new_figure(0.7 + 0.21 * len(tests))
    p_values, looks = zip(*tests, strict=True)
    axes.set_xlim(max(min(alpha, *p_values), 1e-30) / 3, 1.3)
    axes.axvline(alpha, color=FAINT, linewidth=0.8, linestyle="--")
    table = pd.DataFrame({"value": p_values, "low": p_values, "high": p_values})
    draw_in_rows(axes, table.assign(method=range(len(looks)), doubtful=False), looks)
    ticks.logarithmic(axes.xaxis)
    label_axes(figure, "p-value (log scale)")
    caption = f"A test to the left of the dashed line rejects the linear model at α = {alpha:g}."
    return Drawing("p-values", figure, "Tests of fit", caption)


def _lines(data: RealData) -> Drawing | None:
    fits, x, censored = data.estimates, data.x, data.censored
    if not fits or _is_mainly_tests(data):
        return None
    means, p = np.nanmean(x, axis=0), x.shape[1]
    recommended = data.stored.advice.recommended if data.stored.advice else None
    guide, guide_look = next(((fit, look) for fit, look in fits if fit.label == recommended), fits[-1])
    figure, all_axes = panels(min(p, MOST_LINES), 3, 3.0 if p == 1 else 2.4, 0.2, sharey=True)
    for j, axes in enumerate(all_axes):
        adjusted = data.y - np.delete(x - means, j, axis=1) @ np.delete(coefficients(guide)[1:], j)
        dots(axes, x[~censored, j], adjusted[~censored])
        if censored.any():
            triangle = "^" if data.stored.side == "right" else "v"
            dots(axes, x[censored, j], adjusted[censored], "none", marker=triangle, edgecolor=FAINT, linewidth=0.7)
        along = np.linspace(np.nanmin(x[:, j]), np.nanmax(x[:, j]), 2 * len(fits) + 2)
        for i, (fit, look) in enumerate(fits):
            coef = coefficients(fit)
            line = coef[0] + means @ coef[1:] + coef[j + 1] * (along - means[j])
            axes.plot(along, line, linewidth=1.1, markevery=[i + 1, i + 1 + len(fits)], **look.points())
        axes.set(xlabel=data.covariate(j), ylabel=data.response if j % 3 == 0 else "")
    add_legend(figure, [look.key(joined=True) for _, look in fits])
    caption = ["The data and each method's line."]
    if p > 1:
        caption.append(
            f"The other covariates are at their means; the points are moved there by the slopes of {guide_look.label}."
        )
    if censored.any():
        beyond = "larger" if data.stored.side == "right" else "smaller"
        caption.append(f"Triangles are censored: the true value is {beyond}.")
    return Drawing("lines", figure, "Fitted lines", data.caption(*caption))


def _weights(data: RealData) -> Drawing | None:
    fits = [(fit, look) for fit, look in data.fits if fit.rows.weights and fit.rows.leverage and fit.n]
    fits = [(fit, look) for fit, look in fits if (np.array(fit.rows.leverage) > 0).any()]
    if not fits:
        return None
    figure, all_axes = panels(len(fits), 3, 1.9, sharex=True, sharey=True)
    for axes, (fit, look) in zip(all_axes, fits, strict=True):
        leverage, weights = np.array(fit.rows.leverage), np.array(fit.rows.weights)
        dots(axes, leverage, weights, look.colour, marker=look.marker, s=20 if len(weights) < MANY_POINTS else 6)
        # The leverages are also those of rows that the fit has trimmed, which its own n leaves out.
        n = data.stored.n * np.mean(leverage > 0)
        axes.axvline(2 * len(fit.terms) / n, color=FAINT, linewidth=0.7, linestyle="--")
        axes.set(ylim=(-0.07, 1.07), title=look.label)
        axes.margins(x=0.1)
        by_weight = np.lexsort((-leverage, weights))  # among equal weights, the highest leverage first
        lowest = by_weight[: min(MOST_NUMBERED, np.count_nonzero(weights < LOST_WEIGHT))]
        numbers = [data.stored.row_numbers[i] for i in lowest]
        number_rows(axes, numbers, leverage[lowest], weights[lowest], (0.0, np.nanmax(leverage), 1.0))
    figure.supxlabel("Leverage")
    figure.supylabel("Final weight")
    caption = data.caption(
        f"Up to {MOST_NUMBERED} rows that lost over half their weight are numbered, from 1 at the first row of data.",
        "Leverage is high to the right of the dashed line, 2k/n.",
    )
    return Drawing("weights", figure, "Weights against leverage", caption)


def _filled(data: RealData) -> Drawing | None:
    j = int(np.isnan(data.x).sum(axis=0).argmax())
    incomplete = np.isnan(data.x[:, j] + data.y)
    tables = [(np.array(fit.rows.filled), look) for fit, look in data.estimates if fit.rows.filled]
    tables = [(table, look) for table, look in tables if not np.isnan(table[incomplete]).all()]
    if not tables:
        return None
    figure, all_axes = panels(len(tables), 4, 1.9, sharex=True, sharey=True)
    for axes, (table, look) in zip(all_axes, tables, strict=True):
        dots(axes, data.x[:, j], data.y, "#C4C4C4", s=7)
        dots(axes, table[incomplete, j], table[incomplete, -1], look.colour, marker=look.marker, s=16)
        axes.set_title(look.label)
    figure.supxlabel(data.covariate(j))
    figure.supylabel(data.response)
    caption = data.caption(
        "Grey rows are observed; coloured ones hold a filled value.", "Several imputations are shown by their mean."
    )
    return Drawing("filled", figure, "Filled values", caption)


def _probabilities(data: RealData) -> Drawing | None:
    fits, x = data.estimates, data.x
    if not fits:
        return None
    trials = np.ones(len(x)) if data.stored.rows.trials is None else np.array(data.stored.rows.trials)
    logits = [coef[0] + x @ coef[1:] for coef in (coefficients(fit) for fit, _ in fits)]
    along, name = logits[0], f"Linear predictor of {fits[0][1].label}"
    if x.shape[1] == 1:
        along, name = x[:, 0], data.covariate(0)
    figure, axes = new_figure(3.2)
    sizes = 8 + 90 * np.nan_to_num(trials) / np.nanmax(trials) if np.nanmax(trials) > 1 else 8
    dots(axes, along, data.y / np.where(trials > 0, trials, np.nan), "#B5B5B5", s=sizes, alpha=0.7)
    for logit, (_, look) in zip(logits, fits, strict=True):
        axes.plot(along, BINOMIAL.mean(logit), linestyle="", **look.points(3.4))
    axes.set(xlabel=name, ylabel="Probability of the event")
    add_legend(figure, [look.key(joined=False) for _, look in fits])
    caption = ["Grey circles are the observed shares of events."]
    if any(fit.has_prevalence for fit, _ in fits):
        caption.append(
            "Methods given the prevalence predict for the population, and so lie away from the sample's shares."
        )
    return Drawing("probabilities", figure, "Fitted probabilities", data.caption(*caption))
