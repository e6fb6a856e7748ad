"""Makes what is stored of an analysis of real data. Pictures get a sample of the rows; numbers use them all."""

from collections.abc import Sequence
from typing import Any

import msgspec
import numpy as np

from pipeline.advice.answer import Advice
from pipeline.advice.candidates import Candidate, naive_candidate
from pipeline.advice.verdict import Verdict
from pipeline.api.result import Fit
from pipeline.api.single import NoFit, fit_design
from pipeline.core.dataset import DataSet
from pipeline.core.sample import Array, Sample
from pipeline.diagnosis.case import PICTURED_ROWS
from pipeline.diagnosis.diagnose import Diagnosis
from pipeline.diagnosis.lines import Line, spaced_rows
from pipeline.estimators.censored.kaplan_meier import KaplanMeier
from pipeline.estimators.lack_of_fit.methods import labels
from pipeline.estimators.robust.losses import LOST_WEIGHT
from pipeline.formulas.design import Design
from pipeline.report.stored_analysis import (
    AnovaRow,
    DataRows,
    FitRows,
    GroupedResiduals,
    LostWeight,
    StoredAnalysis,
    StoredFit,
    SurvivalCurve,
    TidyRow,
)

LISTED_ROWS = 50
MANY_ROWS = 20_000
"""Of a larger file, the report of the advice shows only the recommended analysis and the naive one."""


def _pictured(values: Array) -> list[Any]:
    """The same rows of every array of one length."""
    return list(values[spaced_rows(len(values), PICTURED_ROWS)].tolist())


def fit_and_describe(design: Design, candidate: Candidate, alpha: float, among: Sequence[Candidate] = ()) -> StoredFit:
    """One of the analyses `among`. A fit that fails is described by its status and the reason."""
    beside = [other.analysis.method for other in among]
    try:
        return describe_fit(fit_design(design, candidate.analysis, label=candidate.label, beside=beside), alpha)
    except NoFit as failure:
        return StoredFit(candidate.label, candidate.analysis.method.name, failure.status, [str(failure)])


def describe_fit(fit: Fit, alpha: float) -> StoredFit:
    by_row, anova = fit.result.rows, None
    if fit.anova is not None:
        anova = msgspec.convert(fit.anova.reset_index().to_dict("records"), list[AnovaRow])
    pictured = {name: _pictured(by_row[name][0]) for name in ("weights", "leverage", "filled") if name in by_row}
    return StoredFit(
        label=fit.label,
        method=fit.method,
        status=fit.status,
        notes=list(fit.notes),
        n=fit.n,
        terms=[] if fit.is_test else fit.terms,
        tidy=msgspec.convert(fit.tidy(alpha).to_dict("records"), list[TidyRow]),
        scale=fit.scale,
        f=fit.f,
        anova=anova,
        rows=FitRows(**pictured),
        lost=_lost_weight(by_row["weights"][0]) if fit.analysis.method.robust and "weights" in by_row else None,
        has_prevalence=fit.analysis.options.get("prevalence") is not None,
        warnings=list(fit.warnings),
    )


def _lost_weight(weights: Array) -> LostWeight:
    lost = np.flatnonzero(weights < LOST_WEIGHT)
    worst = np.sort(lost[np.argsort(weights[lost], kind="stable")[:LISTED_ROWS]])
    return LostWeight(len(lost), [(int(row) + 1, float(weights[row])) for row in worst])


def describe_analysis(
    design: Design,
    data: DataSet,
    diagnosis: Diagnosis,
    fits: list[StoredFit],
    alpha: float,
    advice: Verdict | None = None,
    assumed: str | None = None,
) -> StoredAnalysis:
    response = data.response
    complete = data.sample().rows(diagnosis.rows[None])
    event, trials = (None if column is None else _pictured(column[0]) for column in (response.event, response.trials))
    has_tests = any(fit.test is not None for fit in fits)
    return StoredAnalysis(
        formula=design.formula,
        response=design.response,
        terms=data.terms.names,
        roles=dict(design.roles),
        alpha=alpha,
        n=data.n,
        row_numbers=_pictured(np.arange(1, data.n + 1)),
        rows=DataRows(_pictured(data.x[0]), _pictured(response.values[0]), event, trials),
        fits=fits,
        noticed=diagnosis.lines(),
        binomial=response.kind == "binomial",
        side=response.side,
        curve=_survival_curve(complete),
        residuals=_grouped_residuals(complete) if has_tests else None,
        panels=diagnosis.panels(data),
        advice=advice,
        assumed=assumed,
        completed_tables=1 + len(design.other_tables),
    )


def _survival_curve(complete: Sample) -> SurvivalCurve | None:
    if complete.event is None or not complete.n:
        return None
    curve = KaplanMeier.of(complete.y[0], complete.event[0], complete.side)
    return SurvivalCurve(_pictured(curve.time), _pictured(curve.survival), _pictured(curve.se), curve.initial)


def _grouped_residuals(complete: Sample) -> GroupedResiduals:
    x, y = complete.x[0], complete.y[0]
    with np.errstate(all="ignore"):  # a constant column has no groups of its own
        residuals, group = Line.of(x, y, np.ones(len(y))).residuals, labels(complete, None)[0]
    along = _pictured(x[:, 0]) if complete.p == 1 else None
    return GroupedResiduals(_pictured(residuals), _pictured(y - residuals), _pictured(group), along)


def describe_advice(advice: Advice) -> StoredAnalysis:
    """With every candidate's fit to the real data, the recommended one first."""
    design, data, verdict = advice.fit.design, advice.data, advice.verdict
    others = [candidate for candidate in advice.candidates if candidate.label != verdict.recommended]
    if data.n > MANY_ROWS:
        others = [candidate for candidate in others if candidate.kind == naive_candidate(data).kind]
    fits = [describe_fit(advice.fit, advice.alpha), *(fit_and_describe(design, c, advice.alpha) for c in others)]
    return describe_analysis(design, data, advice.diagnosis, fits, advice.alpha, verdict, verdict.assumed)
