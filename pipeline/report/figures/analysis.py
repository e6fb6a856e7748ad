"""Real data: the methods side by side, and each family's own picture."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import seaborn as sns
from matplotlib.axes import Axes
from scipy.special import expit

from pipeline.estimators.robust.losses import LOST_WEIGHT
from pipeline.evaluation.moments import Z95
from pipeline.evaluation.verdicts import percent
from pipeline.report.figures.facets import Point, draw_points
from pipeline.report.figures.saving import Drawing
from pipeline.report.figures.style import (
    BAND_COLOUR,
    COLOURS,
    FAINT,
    INK,
    Look,
    add_legend,
    log_axis,
    looks_of,
    new_figure,
    panels,
    shorten,
)

MOST_TERMS = 8
Described = Mapping[str, Any]


@dataclass(frozen=True)
class _Analysis:
    stored: Described
    looks: list[Look]

    def column(self, name: str) -> np.ndarray:
        return np.array(self.stored["rows"][name], float)

    def having(self, key: str) -> list[tuple[Described, Look]]:
        """The fits with a number under `key`, or with that result per row."""
        pairs = zip(self.stored["fits"], self.looks, strict=True)
        return [(f, look) for f, look in pairs if key in f.get("rows", {}) or None not in np.ravel(f.get(key))]

    @property
    def estimates(self) -> list[tuple[Described, Look]]:
        return [(fit, look) for fit, look in self.having("coef") if fit["terms"] == self.stored["terms"]]

    def name(self, j: int) -> str:
        return shorten([*self.stored["terms"][1:], self.stored["response"]][j], 40)

    @property
    def sampled(self) -> str:
        shown = len(self.stored["row_numbers"])
        return f" A random {shown:,} of the {self.stored['n']:,} rows are drawn." * (shown < self.stored["n"])


def _dots(axes: Axes, x: np.ndarray, y: np.ndarray, colour: str = FAINT, **style: Any) -> None:
    sns.scatterplot(x=x, y=y, **{"color": colour, "s": 14 if len(x) < 500 else 6, "linewidth": 0} | style, ax=axes)


def _coefficients(analysis: _Analysis) -> Iterator[Drawing]:
    fits, terms = analysis.estimates, analysis.stored["terms"]
    if not fits or (len(fits) == 1 and analysis.having("p_value")):
        return
    figure, all_axes = panels(min(len(terms), MOST_TERMS), 4, 0.6 + 0.22 * len(fits), 0.3, sharey=True)
    for j, axes in enumerate(all_axes):
        points = [Point(*(fit["tidy"][j][key] for key in ("coef", "low", "high"))) for fit, _ in fits]
        low, high = np.nanmin([point[:3] for point in points]), np.nanmax([point[:3] for point in points])
        margin = 0.08 * (high - low) or 1
        axes.set(xlim=(low - margin, high + margin), ylim=(len(fits) - 0.5, -0.5), title=shorten(terms[j], 22))
        axes.set_yticks(range(len(fits)), [look.label for _, look in fits])
        axes.locator_params(axis="x", nbins=3)
        axes.axvline(0, color=FAINT, linewidth=0.7)
        for row, (point, (_, look)) in enumerate(zip(points, fits, strict=True)):
            draw_points(axes, [row], [point], look, joined=False, horizontal=True)
    level = percent(1 - analysis.stored["alpha"])
    figure.supxlabel(f"Coefficient, with its {level} interval")
    some = f" The first {MOST_TERMS} of {len(terms)} terms are drawn." * (len(terms) > MOST_TERMS)
    yield Drawing(
        "coefficients", figure, "Coefficients", f"Each method's estimates with their {level} intervals.{some}"
    )


def _p_values(analysis: _Analysis) -> Iterator[Drawing]:
    if not (tests := analysis.having("p_value")):
        return
    alpha, values = analysis.stored["alpha"], [fit["p_value"] for fit, _ in tests]
    figure, ((axes,),) = new_figure(1, 1, 0.7 + 0.21 * len(tests))
    log_axis(axes, max(min(*values, alpha), 1e-30) / 3, 1.3, "x")
    axes.axvline(alpha, color=FAINT, linewidth=0.8, linestyle="--")
    axes.set(ylim=(len(tests) - 0.5, -0.5), xlabel="p-value (log scale)")
    axes.set_yticks(range(len(tests)), [look.label for _, look in tests])
    for row, (value, (_, look)) in enumerate(zip(values, tests, strict=True)):
        draw_points(axes, [row], [Point(value, value, value)], look, joined=False, horizontal=True)
    yield Drawing(
        "p-values",
        figure,
        "Tests of fit",
        f"A test to the left of the dashed line rejects the linear model at α = {alpha:g}.",
    )


def _lines(analysis: _Analysis) -> Iterator[Drawing]:
    if not (fits := analysis.estimates):
        return
    x, y = analysis.column("x"), analysis.column("y")
    means, p, (last, last_look) = np.nanmean(x, axis=0), x.shape[1], fits[-1]
    censored = analysis.column("event") == 0 if "event" in analysis.stored["rows"] else np.zeros(len(y), bool)
    figure, all_axes = panels(min(p, 6), 3, 3.0 if p == 1 else 2.4, 0.2, sharey=True)
    for j, axes in enumerate(all_axes):
        adjusted = y - np.delete(x - means, j, axis=1) @ np.delete(last["coef"][1:], j)
        _dots(axes, x[~censored, j], adjusted[~censored])
        if censored.any():
            _dots(
                axes, x[censored, j], adjusted[censored], marker="^", facecolor="none", edgecolor=FAINT, linewidth=0.7
            )
        along = np.linspace(np.nanmin(x[:, j]), np.nanmax(x[:, j]), 2 * len(fits) + 2)
        for i, (fit, look) in enumerate(fits):
            line = fit["coef"][0] + means @ fit["coef"][1:] + fit["coef"][j + 1] * (along - means[j])
            axes.plot(along, line, linewidth=1.1, markevery=[i + 1, i + 1 + len(fits)], **look.points())
        axes.set(xlabel=analysis.name(j), ylabel=analysis.name(-1) * (j % 3 == 0))
    add_legend(figure, [look for _, look in fits])
    caption = "The data and each method's line."
    caption += (
        f" The other covariates are at their means; the points are moved there by the slopes of {last_look.label}."
        * (p > 1)
    )
    yield Drawing(
        "lines",
        figure,
        "Fitted lines",
        caption + " Triangles are censored: the true value is larger." * bool(censored.any()) + analysis.sampled,
    )


def _weights(analysis: _Analysis) -> Iterator[Drawing]:
    if not (fits := analysis.having("leverage")):
        return
    figure, all_axes = panels(len(fits), 3, 1.9, sharex=True, sharey=True)
    for axes, (fit, look) in zip(all_axes, fits, strict=True):
        leverage, weights = (np.array(fit["rows"][name]) for name in ("leverage", "weights"))
        _dots(axes, leverage, weights, look.colour, marker=look.marker, s=20 if len(weights) < 500 else 6)
        axes.axvline(2 * len(fit["terms"]) / fit["n"], color=FAINT, linewidth=0.7, linestyle="--")
        axes.set(ylim=(-0.07, 1.07), title=look.label)
        axes.margins(x=0.1)
        clusters: dict[tuple[int, int], list[int]] = {}
        for i in np.argsort(weights)[: min(8, int((weights < LOST_WEIGHT).sum()))]:
            spot = (int(3 * leverage[i] / np.nanmax(leverage) - 1e-9), int(weights[i] * 8))
            clusters.setdefault(spot, []).append(i)
        for (third, _), members in clusters.items():
            text = ", ".join(map(str, sorted(analysis.stored["row_numbers"][i] for i in members)[:4])) + ", …" * (
                len(members) > 4
            )
            where = (float(leverage[members].mean()), float(weights[members].max()))
            axes.annotate(
                text,
                where,
                (0, 4),
                textcoords="offset points",
                size=6.5,
                ha=("left", "center", "right")[third],
                in_layout=False,
            )
    figure.supxlabel("Leverage")
    figure.supylabel("Final weight")
    caption = (
        "Rows that lost over half their weight are numbered, from 1 at the first row of data. Leverage is high to the"
        " right of the dashed line, 2k/n."
    )
    yield Drawing("weights", figure, "Weights against leverage", caption + analysis.sampled)


def _filled(analysis: _Analysis) -> Iterator[Drawing]:
    x, y = analysis.column("x"), analysis.column("y")
    j = int(np.isnan(x).sum(axis=0).argmax())
    gap = np.isnan(x[:, j] + y)
    fits = [(fit, look) for fit, look in analysis.having("filled") if fit["terms"] == analysis.stored["terms"]]
    fits = [(fit, look) for fit, look in fits if not np.isnan(np.array(fit["rows"]["filled"])[gap]).all()]
    if not fits:
        return
    figure, all_axes = panels(len(fits), 4, 1.9, sharex=True, sharey=True)
    for axes, (fit, look) in zip(all_axes, fits, strict=True):
        table = np.array(fit["rows"]["filled"])
        _dots(axes, x[:, j], y, "#C4C4C4", s=7)
        _dots(axes, table[gap, j], table[gap, -1], look.colour, marker=look.marker, s=16)
        axes.set_title(look.label)
    figure.supxlabel(analysis.name(j))
    figure.supylabel(analysis.name(-1))
    averaged = " For multiple imputation they are the mean over the imputations." * any(
        f["method"] == "multiple_imputation" for f, _ in fits
    )
    yield Drawing(
        "filled",
        figure,
        "Filled values",
        f"Grey rows are observed; coloured ones hold a filled value.{averaged}{analysis.sampled}",
    )


def _probabilities(analysis: _Analysis) -> Iterator[Drawing]:
    if not (fits := analysis.estimates):
        return
    x, y = analysis.column("x"), analysis.column("y")
    trials = analysis.column("trials") if "trials" in analysis.stored["rows"] else np.ones(len(y))
    along = x[:, 0] if x.shape[1] == 1 else fits[0][0]["coef"][0] + x @ fits[0][0]["coef"][1:]
    figure, ((axes,),) = new_figure(1, 1, 3.2)
    _dots(
        axes,
        along,
        y / np.where(trials > 0, trials, np.nan),
        "#B5B5B5",
        s=8 + 90 * trials / np.nanmax(trials) * (np.nanmax(trials) > 1),
        alpha=0.7,
    )
    for fit, look in fits:
        axes.plot(along, expit(fit["coef"][0] + x @ fit["coef"][1:]), linestyle="", **look.points(3.4))
    axes.set(
        xlabel=analysis.name(0) if x.shape[1] == 1 else f"Linear predictor of {fits[0][1].label}",
        ylabel="Probability of the event",
    )
    add_legend(figure, [look for _, look in fits], lines=False)
    corrected = (
        " Methods given the prevalence predict for the population, and so lie away from the sample's shares."
        * any("prevalence" in f["options"] for f, _ in fits)
    )
    yield Drawing(
        "probabilities",
        figure,
        "Fitted probabilities",
        f"Grey circles are the observed shares of events.{corrected}{analysis.sampled}",
    )


def _kaplan_meier(analysis: _Analysis) -> Iterator[Drawing]:
    if "curve" not in analysis.stored:
        return
    y, event, curve = analysis.column("y"), analysis.column("event"), analysis.stored["curve"]
    time = np.array([np.nanmin([*y, *curve["time"]]), *curve["time"], np.nanmax([*y, *curve["time"]])])
    survival, se = (
        np.array([first, *curve[name], (curve[name] or [first])[-1]])
        for name, first in (("survival", 1.0), ("se", 0.0))
    )
    figure, ((axes,),) = new_figure(1, 1, 2.9)
    axes.fill_between(
        time,
        np.clip(survival - Z95 * se, 0, 1),
        np.clip(survival + Z95 * se, 0, 1),
        step="post",
        color=BAND_COLOUR,
        linewidth=0,
    )
    axes.step(time, survival, where="post", color=COLOURS[0], linewidth=1.2)
    censored = y[(event == 0) & ~np.isnan(y)]
    axes.plot(
        censored,
        survival[np.searchsorted(time, censored, side="right") - 1],
        "|",
        color=INK,
        markersize=5,
        markeredgewidth=0.6,
    )
    axes.set(ylim=(0, 1.03), xlabel=analysis.name(-1), ylabel="Share beyond this value")
    yield Drawing(
        "kaplan-meier",
        figure,
        "Kaplan–Meier curve",
        "The response's survival curve, with Greenwood's pointwise 95% band. Ticks mark censored rows.",
    )


def _residuals(analysis: _Analysis) -> Iterator[Drawing]:
    columns = {name: np.array(values) for name, values in analysis.stored["residuals"].items()}
    along, residual = columns.get("x", columns["fitted"]), columns["residual"]
    groups = sorted(
        (columns["group"] == group for group in np.unique(columns["group"])), key=lambda rows: along[rows].mean()
    )
    figure, ((axes,),) = new_figure(1, 1, 2.9)
    for parity, marker in enumerate("os"):
        if groups[parity::2]:
            rows = np.any(groups[parity::2], axis=0)
            _dots(axes, along[rows], residual[rows], COLOURS[parity], marker=marker)
    if len(groups) <= 100:
        pad = np.ptp(along) / 150
        axes.hlines(
            *np.array([(residual[rows].mean(), along[rows].min() - pad, along[rows].max() + pad) for rows in groups]).T,
            color=INK,
            linewidth=1.3,
        )
    axes.axhline(0, color=FAINT, linewidth=0.7)
    axes.set(xlabel=analysis.name(0) if "x" in columns else "Fitted value", ylabel="Least-squares residual")
    caption = (
        "Residuals by default group of near replicates, in alternating colours."
        + " A black bar is a group's mean." * (len(groups) <= 100)
    )
    yield Drawing("residuals", figure, "Residuals by group", caption + analysis.sampled)


_PICTURES: dict[str, tuple[Callable[[_Analysis], Iterator[Drawing]], ...]] = {
    "outliers": (_lines, _weights),
    "missing": (_filled,),
    "logistic": (_probabilities,),
    "censoring": (_lines, _kaplan_meier),
    "lack_of_fit": (_residuals,),
}


def analysis_figures(stored: Described) -> Iterator[Drawing]:
    analysis = _Analysis(stored, looks_of([(fit["method"], fit["label"]) for fit in stored["fits"]]))
    for draw in (_coefficients, _p_values, *_PICTURES[stored["family"]]):
        yield from draw(analysis)
