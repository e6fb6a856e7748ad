"""Fits one analysis to simulated data, and sets its results beside the truth."""

from collections.abc import Collection, Iterator

import numpy as np

from pipeline.analysis.chain import Analysis
from pipeline.core.dataset import DataSet
from pipeline.core.results import Estimates, Result, Status, merge
from pipeline.core.sample import Array
from pipeline.evaluation.records import DAMAGE, Records, distinct_remarks
from pipeline.simulation.draws import SimulatedData, linear_predictor

KNOWN = ("prevalence", "rho", "sigma")
"""True values that a method is given where the study has them, unless its entry in the config sets them."""
ROUNDING = 1e-9
"""The true mean departs from the model when it differs by more than this share of its size."""


def wanted_truths(analysis: Analysis, provided: Collection[str] = KNOWN) -> list[str]:
    """The names in `KNOWN` that the method takes, that its options leave open, and that the study provides."""
    if "omega" in analysis.options:  # then it has its own correlations
        return []
    return [name for name in KNOWN if name in provided and analysis.takes(name) and name not in analysis.options]


def data_for(analysis: Analysis, data: SimulatedData) -> DataSet:
    return data.undamaged if analysis.before_damage else data.observed


def with_truths(analysis: Analysis, data: SimulatedData) -> Iterator[tuple[Array | slice, Analysis]]:
    """The analysis with the true σ and ρ among its options, for each set of replicates that share those values."""
    known = {"sigma": data.truth.sigma, "rho": data.truth.rho}
    truths = {name: values for name in wanted_truths(analysis) if (values := known.get(name)) is not None}
    if not truths:
        yield slice(None), analysis
        return
    # A replicate without data has no truth either, and fails whatever it is given.
    table = np.nan_to_num(np.column_stack(np.broadcast_arrays(*truths.values())), nan=0.5)
    distinct, member = np.unique(table, axis=0, return_inverse=True)
    for position, values in enumerate(distinct):
        index = slice(None) if len(distinct) == 1 else np.flatnonzero(member.ravel() == position)
        yield index, analysis.with_options(**dict(zip(truths, values.tolist(), strict=True)))


def fit_records(analysis: Analysis, data: SimulatedData, start: int = 0, alpha: float = 0.05) -> Records:
    """Fit the replicates in `data`, the first of which is number `start`."""
    result = _fit(analysis, data, alpha)
    message = _mark_errors(result, data)
    count, terms = data.replicates, tuple(data.observed.terms.names)

    def per_fit(values: Array | None) -> Array:
        return np.broadcast_to(np.nan if values is None else values, count)

    def per_term(values: Array | None) -> Array:
        return np.broadcast_to(np.nan if values is None else values, (count, len(terms)))

    estimates = result if isinstance(result, Estimates) else None
    tests = None if isinstance(result, Estimates) else result
    has_f = estimates is not None and estimates.f is not None
    damage = _achieved_damage(data)
    may_give_inference = analysis.method.own and not analysis.has_draws
    has_limits = analysis.has_own_limits or may_give_inference
    return Records(
        terms=terms,
        is_test=tests is not None,
        replicate=np.arange(start, start + count),
        status=result.status,
        coef=per_term(estimates.coef if estimates else None),
        se=per_term(estimates.se if estimates else None),
        df=per_term(estimates.term_df if estimates else None),
        true=per_term(data.truth.coef),
        f=per_fit(estimates.f if estimates else None),
        df_f=per_fit(estimates.df if estimates and has_f else None),
        statistic=per_fit(tests.statistic if tests else None),
        p_value=per_fit(tests.p_value if tests else None),
        prediction_mse=per_fit(_prediction_mse(estimates.coef, data) if estimates else None),
        departs=per_fit(_departs(data)),
        damage={name: per_fit(damage.get(name)) for name in DAMAGE},
        low=per_term(estimates.low if estimates else None) if has_limits else None,
        high=per_term(estimates.high if estimates else None) if has_limits else None,
        p_values=per_term(estimates.p_values if estimates else None) if may_give_inference else None,
        message=message,
        remarks=distinct_remarks(result.remarks()),
    )


def _fit(analysis: Analysis, data: SimulatedData, alpha: float) -> Result:
    data_set = data_for(analysis, data)
    parts = [
        (index, informed.fit(data_set.take(index), alpha, keep_rows=False))
        for index, informed in with_truths(analysis, data)
    ]
    return parts[0][1] if len(parts) == 1 else merge(parts, data.replicates)


def _mark_errors(result: Result, data: SimulatedData) -> str:
    """Give the replicates without data the status `error`, and return the first message of any such status."""
    messages = np.full(data.replicates, "", dtype=object)
    if result.message is not None:
        messages = np.where(result.status == Status.error, result.message, messages)
    if data.error is not None and (without_data := np.broadcast_to(data.error != "", data.replicates)).any():
        messages = np.where(without_data, data.error, messages)
        result.status[without_data] = Status.error
        result.blank(without_data)
    return next((str(message) for message in messages if message), "")


def _fitted_mean(coef: Array, data: SimulatedData) -> Array:
    return data.undamaged.response.family.mean(linear_predictor(coef, data.undamaged.x))


def _prediction_mse(coef: Array, data: SimulatedData) -> Array:
    with np.errstate(all="ignore"):  # an estimate near overflow has an infinite error
        if (regular := data.truth.regular) is not None and data.truth.prevalence is None:
            # A mimic is judged on its slopes. Rows far out in the covariates would reward the fit that bends to them.
            misses = linear_predictor(coef - data.truth.coef, data.undamaged.x)
            return np.asarray(np.var(misses, axis=1, where=np.broadcast_to(regular, misses.shape)))
        misses = _fitted_mean(coef, data) - data.truth.mean
        return np.vecdot(misses, misses) / data.undamaged.n


def _departs(data: SimulatedData) -> Array:
    modelled = _fitted_mean(data.truth.coef, data)
    difference = np.abs(data.truth.mean - modelled).max(axis=1)
    return (difference > ROUNDING * np.abs(modelled).max(axis=1)) * 1.0


def _achieved_damage(data: SimulatedData) -> dict[str, Array]:
    response = data.observed.response
    has_y = ~np.isnan(response.values)
    shares = {"share_without_y": (~has_y).mean(axis=1), "share_without_x": np.zeros(1)}
    if (missing := np.isnan(data.observed.values)).any():
        shares["share_without_x"] = missing.any(axis=2).mean(axis=1)
    if data.outlying is not None:
        shares["share_outlying"] = data.outlying.mean(axis=1)
    with np.errstate(invalid="ignore"):  # a replicate without any y has neither share
        if response.event is not None:
            shares["share_censored"] = 1 - ((response.event == 1) & has_y).sum(axis=1) / has_y.sum(axis=1)
        if response.trials is not None:
            trials = np.where(has_y, response.trials, 0)
            shares["share_events"] = np.nansum(response.values, axis=1) / trials.sum(axis=1)
    if data.truth.prevalence is not None:
        shares["share_population"] = data.truth.prevalence
    if absences := _absent_categories(data.observed):
        shares["share_absent_category"] = np.any(absences, axis=0).astype(float)
    return shares


def _absent_categories(data: DataSet) -> list[Array]:
    """For each category of the formula's variables, (R,) whether no row has it."""
    absences = []
    for j in data.terms.variables:
        variable, values = data.variables[j], data.values[:, :, j]
        if variable.kind == "categorical":
            absences += [~(values == level).any(axis=1) for level in range(len(variable.levels))]
        elif variable.kind == "binary":
            absences.append(np.fmin.reduce(values, axis=1) == np.fmax.reduce(values, axis=1))
    return absences
