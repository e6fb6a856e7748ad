"""Each defect in words: what was seen, where, and what the user can do about it."""

import numpy as np

from pipeline.core.dataset import DataSet
from pipeline.core.sample import Array
from pipeline.diagnosis.curvature import Curve, Kind
from pipeline.diagnosis.defects import Defect, observations, p_value_text
from pipeline.diagnosis.lines import Line
from pipeline.diagnosis.model import ResponseModel
from pipeline.estimators.censored.kaplan_meier import KaplanMeier

CLEAR_OUTLIER = 4.0
"""Outliers beyond this many standard deviations are listed apart from the others."""
RARE_SHARE = 0.1
EVENTS_PER_SLOPE = 10
"""Below this, the maximum likelihood estimates of a logistic model are noticeably biased away from 0."""
WORTH_A_LOG = 2.0
"""A standard deviation that grows this many times with the fitted value suggests the log of the response."""
REMEDIAL_TERMS: dict[Kind, str] = {
    "square": "adding I({0}^2)",
    "log": "log({0}) in place of {0}",
    "spline": "the spline bs({0}, df=5) in place of {0}",
    "product": "adding {0}:{1}",
}
NEAR_LOG = 0.7
"""A log is suggested before a spline when it follows this share of the curve's sum of squares."""
LOG_OR_SPLINE = "log({0}) in place of {0}, or failing that the spline bs({0}, df=5)"


def missing_counts(data: DataSet) -> dict[str, int]:
    """The number of missing values in each column of the fit that has any."""
    columns = {data.variables[j].name: data.values[0, :, j] for j in data.terms.variables}
    columns[data.response.name] = data.response.values[0]
    roles = {"the events": data.response.event, "the trials": data.response.trials, "the weights": data.weights}
    columns |= {name: values[0] for name, values in roles.items() if values is not None}
    return {name: int(np.isnan(values).sum()) for name, values in columns.items() if np.isnan(values).any()}


def missing(data: DataSet, complete: Array) -> Defect | None:
    counts = missing_counts(data)
    if not counts:
        return None
    listed = ", ".join(f"{count:,} in {name}" for name, count in counts.items())
    evidence = f"Missing values: {listed}; {complete.sum():,} of {data.n:,} rows are complete."
    return Defect("missing", evidence, columns=tuple(counts))


def censoring(data: DataSet, rows: Array) -> Defect | None:
    response = data.response
    if response.event is None or (event := response.event[0, rows]).all():
        return None
    median = KaplanMeier.of(response.values[0, rows], event, response.side).median
    evidence = (
        f"Censored: {int((event == 0).sum()):,} of {len(event):,} rows ({1 - event.mean():.0%}), on the "
        f"{response.side}. The Kaplan–Meier median of {response.name} is "
    )
    evidence += "not reached." if median is None else f"{median:.4g}."
    return Defect("censoring", evidence, columns=(response.name,))


def rare_events(data: DataSet, events: float, trials: float) -> Defect | None:
    rarer = min(events, trials - events)
    per_slope = rarer / max(len(data.terms.columns), 1)
    if rarer >= RARE_SHARE * trials and per_slope >= EVENTS_PER_SLOPE:
        return None
    outcome = "events" if rarer == events else "non-events"
    evidence = f"Few {outcome}: {rarer:,.0f} in {trials:,.0f} trials ({rarer / trials:.1%}), "
    evidence += f"or {per_slope:,.1f} for each slope."
    remedy = "Use fewer covariates, or collect more data." if per_slope < EVENTS_PER_SLOPE else ""
    return Defect("rare_events", evidence, columns=(data.response.name,), remedy=remedy)


def separation(data: DataSet, x: Array, y: Array, trials: Array) -> Defect:
    events, others = x[y > 0], x[y < trials]
    alone: list[str] = []
    if len(events) and len(others):
        apart = (events.min(axis=0) >= others.max(axis=0)) | (events.max(axis=0) <= others.min(axis=0))
        alone = [column.name for column, separates in zip(data.terms.columns, apart, strict=True) if separates]
    cause = f"{' and '.join(alone)} alone" if alone else "a combination of the covariates"
    evidence = f"Separation: {cause} can tell events from non-events, so maximum likelihood has no finite estimate."
    remedy = "The data bound such an effect on one side only: report that limit, or merge rare levels."
    return Defect("separation", evidence, columns=tuple(alone), remedy=remedy)


def outliers(rows: Array, sizes: Array) -> Defect:
    """`sizes` are the rows' distances from the fit in standard deviations, infinite beside an exact fit."""
    clear = sizes >= CLEAR_OUTLIER
    if not clear.any():
        clear = ~clear
    verb = "lies" if clear.sum() == 1 else "lie"
    low, high = f"{sizes[clear].min():,.0f}", f"{sizes[clear].max():,.0f}"
    if not np.isfinite(sizes).all():
        distance = "off the exact fit of the other rows"
    elif low == high:
        distance = f"{high} standard deviations from the fit of the other rows"
    else:
        distance = f"{low} to {high} standard deviations from the fit of the other rows"
    evidence = f"Outliers: {observations(rows[clear])} {verb} {distance}."
    if not clear.all():
        evidence += f" Less far off: {observations(rows[~clear])}."
    return Defect("outliers", evidence, tuple(rows.tolist()), remedy=f"Check {observations(rows)} against the source.")


def leverage(data: DataSet, rows: Array, regular: Array) -> Defect:
    """Names the column in which the rows lie furthest out."""
    x = data.x[0]
    distance = np.abs(x[rows] - x[regular].mean(axis=0)).mean(axis=0) / x[regular].std(axis=0)
    column = data.terms.columns[int(np.nan_to_num(distance, posinf=0).argmax())].name
    verb = "lies" if len(rows) == 1 else "lie"
    evidence = (
        f"Leverage: {observations(rows)} {verb} far out in the covariates, most of all in {column}, and off the fit "
        "of the other rows. Such rows pull the slopes most."
    )
    remedy = f"Check {observations(rows)} against the source."
    return Defect("leverage", evidence, tuple(rows.tolist()), (column,), remedy)


def curvature(data: DataSet, rows: Array, model: ResponseModel) -> Defect:
    seen: dict[str, str] = {}
    additions, columns = [], []
    for curve in model.curves:
        columns += [data.terms.columns[j].name for j in curve.shape.columns]
        names = [_in_formula(data, j) for j in curve.shape.columns]
        if curve.shape.kind == "product":
            claim = f"the effect of {names[0]} changes with {names[1]}"
        else:
            claim = f"the effect of {names[0]} is not a straight line"
        seen.setdefault(claim, f"{claim} ({p_value_text(curve.p_value)})")
        if curve.shape.kind == "spline" and _is_near_log(data.x[0, rows[~model.outlying]], model, curve):
            additions.append(LOG_OR_SPLINE.format(*names))
        else:
            additions.append(REMEDIAL_TERMS[curve.shape.kind].format(*names))
    evidence = f"Curvature: {'; '.join(seen.values())}."
    remedy = f"Try {' and '.join(dict.fromkeys(additions))}. Until then, each slope is only an average over these rows."
    return Defect("curvature", evidence, columns=tuple(dict.fromkeys(columns)), remedy=remedy)


def _is_near_log(x: Array, model: ResponseModel, curve: Curve) -> bool:
    """Whether the log of the curve's covariate, in its place, would follow most of what the straight line misses."""
    j = curve.shape.columns[0]
    if x[:, j].min() <= 0:
        return False
    logged = x.copy()
    logged[:, j] = np.log(x[:, j])
    straight, with_log = (Line.of(design, model.mean(x), np.ones(len(x))).rss for design in (x, logged))
    return with_log < (1 - NEAR_LOG) * straight


def _in_formula(data: DataSet, j: int) -> str:
    """Column j of the design as a formula names it: a category stands for each of its levels."""
    column = data.terms.columns[j]
    variable = data.variables[min(data.terms.variables_of(column))]
    if variable.kind != "categorical" and column.name != variable.name:
        return column.name
    return variable.name if variable.name.replace(".", "_").isidentifier() else f"`{variable.name}`"


def unequal_variance(data: DataSet, rows: Array, model: ResponseModel) -> Defect | None:
    if model.dispersion > 1:
        evidence = f"Unequal variance: the counts vary {model.dispersion:.1f} times as much as binomial counts do."
        return Defect("unequal_variance", evidence, remedy="Look for a covariate that the formula lacks.")
    if (spread := model.spread) is None:
        return None
    columns = () if spread.driver.column is None else (data.terms.columns[spread.driver.column].name,)
    name = columns[0] if columns else "the fitted value"
    if spread.driver.centre is not None:
        where = f"at the ends of {name} as in its middle"
    elif spread.ratio > 1:
        where = f"where {name} is high as where it is low"
    else:
        where = f"where {name} is low as where it is high"
    evidence = (
        f"Unequal variance: the errors are about {max(spread.ratio, 1 / spread.ratio):.1f} times as large {where} "
        f"({p_value_text(spread.p_value)})."
    )
    x = data.x[0, rows[~model.outlying]]
    grows = np.corrcoef(model.mean(x), model.relative_sd(x))[0, 1] > 0.5
    remedy = _transform(data) if grows and max(spread.ratio, 1 / spread.ratio) >= WORTH_A_LOG else ""
    return Defect("unequal_variance", evidence, columns=columns, remedy=remedy)


def skew(data: DataSet, model: ResponseModel) -> Defect:
    errors = model.errors[~model.outlying]
    moment = np.mean(((errors - errors.mean()) / errors.std()) ** 3)
    side = "right" if model.skewness > 0 else "left"
    evidence = f"Skew: the errors have a long tail to the {side} (skewness {moment:.1f})."
    remedy = _transform(data) if model.skewness > 0 else ""
    return Defect("skew", evidence, columns=(data.response.name,), remedy=remedy)


def _transform(data: DataSet) -> str:
    if np.nanmin(data.response.values) > 0 and "log" not in data.response.name:
        return f"Try log({data.response.name}) as the response."
    return ""
