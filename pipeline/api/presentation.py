"""A fit as text and as plain JSON."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from pipeline.api.result import Fit

NUMBERS = (
    *("df", "scale", "f", "f_uncorrected", "r_squared", "period"),
    *("statistic", "df_num", "df_den", "p_value", "group_size", "within_groups"),
    *("df_terms", "missing_information", "failed_resamples"),
)
"""The results that `as_dict` gives where the analysis has them."""
COUNTS = ("df", "df_num", "df_den", "period", "group_size", "within_groups", "failed_resamples")
"""Those of them that are written without a decimal point when they are whole."""


def as_dict(fit: "Fit") -> dict[str, Any]:
    entries: dict[str, Any] = {"method": fit.method, "label": fit.label, "status": fit.status}
    entries |= {"n": fit.n, "dropped": fit.dropped}
    if not fit.is_test:
        entries |= {"terms": fit.terms, "coef": fit.coef, "se": fit.se, "low": fit.low, "high": fit.high}
    arrays = fit.result.arrays()
    for name in NUMBERS:
        if name in arrays:
            value = arrays[name][0]
            entries[name] = int(value) if name in COUNTS and float(value).is_integer() else value
    entries["options"] = {name: value for name, value in fit.options.items() if value is not None}
    entries |= {"read": fit.read, "notes": fit.notes}
    return _plain(entries)


def _plain(value: Any) -> Any:
    """As JSON holds it: lists, and None for what is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def results_text(fit: "Fit", alpha: float, warnings: Sequence[str] = ()) -> str:
    """The heading, any `warnings`, and the tables."""
    heading = [
        f"{fit.label}: {fit.analysis.summary}",
        fit.formula,
        f"Status: {fit.status}. Rows used: {fit.n}. Dropped: {fit.dropped}.",
    ]
    table = fit.tidy(alpha).rename(columns={"low": f"{50 * alpha:g}%", "high": f"{100 - 50 * alpha:g}%"})
    parts = ["\n".join(heading) + section("Warnings", warnings), _text(table, index=False)]
    if fit.scale is not None and fit.r_squared is not None:
        parts.append(f"Scale: {fit.scale:.5g}. R²: {fit.r_squared:.4f}")
    elif fit.scale is not None:
        parts.append(f"Scale: {fit.scale:.5g}")
    if fit.status != "separated":
        parts += _overall_tests(fit)
    return "\n\n".join(parts)


def _overall_tests(fit: "Fit") -> list[str]:
    """The analyses of variance, or one line where the F test has no sums of squares."""
    anova = fit.anova
    if anova is None:
        return []
    if anova["sum_sq"].isna().all():
        slopes, residual = anova.iloc[0], anova.iloc[1]
        if math.isnan(slopes.f):
            return []
        degrees = f"{slopes.df:g} and {residual.df:.5g}"
        return [f"Wald test of the slopes: F = {slopes.f:.5g} on {degrees} df, p = {slopes.p_value:.5g}"]
    tables = {"Analysis of variance": anova, "Uncorrected": fit.anova_uncorrected}
    return [
        f"{title}\n{_text(table.rename_axis(None), index=True)}" for title, table in tables.items() if table is not None
    ]


def _text(table: pd.DataFrame, index: bool) -> str:
    return str(table.to_string(index=index, float_format="{:.5g}".format, na_rep=""))


def section(title: str, lines: Sequence[str]) -> str:
    """A list under its title, to follow other text; nothing if there are no lines."""
    if not lines:
        return ""
    return f"\n\n{title}:\n" + "\n".join(f"- {line}" for line in lines)


def merged(by_fit: Sequence[tuple[str, Sequence[str]]]) -> list[str]:
    """The sentences of each labelled fit. One that starts with its label gets those of all fits that it holds for."""
    labels: dict[str, list[str]] = {}
    for label, sentences in by_fit:
        for sentence in sentences:
            text = sentence.removeprefix(f"{label}: ")
            labels.setdefault(text, [])
            if text != sentence:
                labels[text].append(label)
    lines = []
    for text, holders in labels.items():
        holds_for_all = len(holders) == len(by_fit) and not text[0].islower()
        if not holders or holds_for_all:
            lines.append(text)
        else:
            lines.append(f"{', '.join(holders)}: {text}")
    return lines
