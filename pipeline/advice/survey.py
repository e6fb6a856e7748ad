"""Looks at a data set: which kind of trouble it has, which methods apply, and what is worth saying."""

from collections.abc import Iterable, Sequence

import numpy as np

from pipeline.api.result import Fit
from pipeline.core.errors import InputError
from pipeline.core.sample import Sample
from pipeline.estimators.censored.kaplan_meier import KaplanMeier
from pipeline.estimators.declaration import Method, Options
from pipeline.estimators.lack_of_fit.near_replicates import exact_replicates
from pipeline.estimators.registry import methods
from pipeline.estimators.robust.losses import LOST_WEIGHT
from pipeline.formulas.design import Design
from pipeline.numerics.linalg import Basis

ROUTINE_TESTS = ("pure_error", "su_yang", "reset")
"""Run beside the estimators on an ordinary data set; more would only invite picking a p-value."""


def family_of_data(design: Design) -> str:
    y = design.complete.sample.y
    if "event" in design.roles:
        return "censoring"
    if "trials" in design.roles or np.isin(y[~np.isnan(y)], (0, 1)).all():
        return "logistic"
    if "groups" in design.roles:
        return "lack_of_fit"
    return "missing" if design.gaps and "weights" not in design.roles else "outliers"


def family_of_methods(chosen: Iterable[Method], design: Design) -> str:
    """The kind of trouble that these methods are for; the data decide when the methods do not."""
    families = {method.family for method in chosen}
    return next(
        (name for name in ("logistic", "censoring", "missing", "outliers", "lack_of_fit") if name in families), None
    ) or family_of_data(design)


def candidates(design: Design, family: str, options: Options) -> list[Method]:
    """The family's methods that the given columns and `options` allow, their baseline first."""
    names = [name for name, method in methods().items() if method.family == family]
    if family in ("censoring", "outliers"):
        names.insert(0, "ols")
    if family == "outliers":
        names[1:1] = ["wls"] * ("weights" in design.roles) + ["gls"] * ("rho" in options or "omega" in options)
    return [
        method
        for method in map(methods().__getitem__, names)
        if all(name in options for name, option in method.options.items() if option.required)
        and (method.name != "pure_error" or has_repeats(design))
    ]


def routine_tests(design: Design, options: Options) -> list[Method]:
    return [m for m in candidates(design, "lack_of_fit", options) if m.name in (*ROUTINE_TESTS, "known_variance")]


def has_repeats(design: Design) -> bool:
    x = design.complete.sample.x[:, design.complete.sample.complete()[0]]
    return bool(exact_replicates(x).max(initial=0) + 1 < x.shape[1])


def sample_to_mimic(design: Design, family: str) -> Sample:
    """The complete rows, or for gaps the rows in which anything is observed."""
    if family == "censoring" and "event" not in design.roles:
        raise InputError("A mimic of censoring needs the event column. Name it with `event`.")
    if family == "missing" and (reason := design.unfillable()):
        raise InputError(f"The gaps cannot be mimicked, since {reason}. Simplify the formula.")
    sample = (design.with_gaps if family == "missing" else design.complete).sample
    keep = sample.complete()[0]
    if family == "missing":
        keep = ~(np.isnan(sample.y[0]) & np.isnan(sample.x[0]).all(axis=1))
    return sample.rows(np.flatnonzero(keep)[None])


def _listed(rows: Sequence[int]) -> str:
    more = f" and {len(rows) - 10:,} more" if len(rows) > 10 else ""
    return ("observation " if len(rows) == 1 else "observations ") + ", ".join(str(row + 1) for row in rows[:10]) + more


def noticed(design: Design, fits: Sequence[Fit]) -> list[str]:
    """Gaps, leverage, outliers, separation and the censored share, in words. The first row of data is observation 1."""
    sample, said = design.complete.sample, []
    rows = sample.complete()[0]
    if design.gaps:
        counts = ", ".join(f"{count:,} in {name}" for name, count in design.gaps.items())
        said.append(f"Gaps: {counts}; {rows.sum():,} of {sample.n:,} rows are complete.")
    if rows.sum() <= sample.k:
        return said
    with np.errstate(all="ignore"):
        leverage = Basis.of(sample.x[:, rows]).leverage[0]
    limit = 2 * sample.k / rows.sum()
    if (high := leverage > limit).any():
        worst_first = np.flatnonzero(rows)[high][np.argsort(-leverage[high].round(9), kind="stable")]
        said.append(
            f"High leverage (above 2k/n = {limit:.3g}, up to {leverage.max():.3g}): {_listed(list(worst_first))}."
        )
    if sample.event is not None:
        event, median = sample.event[0, rows], KaplanMeier.of(sample.y[0, rows], sample.event[0, rows]).median
        said.append(
            f"Censored: {int((event == 0).sum()):,} of {len(event):,} rows ({1 - event.mean():.0%}). The "
            f"Kaplan–Meier median of {design.response} is {'not reached' if median is None else format(median, '.4g')}."
        )
    if any(fit.declared.family == "logistic" for fit in fits):
        events, trials = (
            sample.y[0, rows].sum(),
            rows.sum() if sample.trials is None else sample.trials[0, rows].sum(),
        )
        said.append(f"Events: {events:,.0f} in {trials:,.0f} trials ({events / trials:.1%}).")
    if any(fit.status == "separated" for fit in fits):
        said.append("Separation: the covariates separate events from non-events. Only firth has a finite estimate.")
    for fit in fits:
        if fit.method == "mm" and fit.usable and (lost := (fit.weights < LOST_WEIGHT).to_numpy()).any():
            said.append(f"Outliers (weight below {LOST_WEIGHT} in mm): {_listed(list(np.flatnonzero(lost)))}.")
    return said
