"""Finds every defect of one data set."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pipeline.core.dataset import DataSet
from pipeline.core.sample import Array
from pipeline.diagnosis.binomial import binomial_model
from pipeline.diagnosis.censored import completed
from pipeline.diagnosis.defects import Defect, DefectName
from pipeline.diagnosis.evidence import (
    censoring,
    curvature,
    leverage,
    missing,
    outliers,
    rare_events,
    separation,
    skew,
    unequal_variance,
)
from pipeline.diagnosis.lines import Line, weights_of
from pipeline.diagnosis.model import ResponseModel
from pipeline.diagnosis.outliers import outlier_limit
from pipeline.diagnosis.rivals import likeliest_model
from pipeline.numerics.linalg import Basis

FEWEST_DF = 3
"""With fewer residual degrees of freedom, the residuals show nothing."""
MOST_PATTERNS = 30
"""Incomplete rows are checked for outliers in this many of the commonest patterns of missing values."""


@dataclass(frozen=True)
class Diagnosis:
    defects: tuple[Defect, ...]
    rows: Array
    """The positions of the complete rows that carry weight."""
    model: ResponseModel | None
    """Fitted to those rows; None when they are too few, or their design is singular."""
    hidden_errors: Array
    """The errors, in standard deviations, of the outliers among the incomplete rows."""

    @property
    def names(self) -> set[DefectName]:
        return {defect.name for defect in self.defects}

    def lines(self) -> list[str]:
        return [defect.evidence for defect in self.defects]


def with_events(data: DataSet) -> DataSet:
    """The data with a response of 0s and 1s taken for events. Any other response stays as it is."""
    response = data.response
    known = response.values[~np.isnan(response.values)]
    if response.kind != "continuous" or not np.isin(known, (0, 1)).all():
        return data
    return replace(data, response=replace(response, kind="binomial"))


def diagnose(data: DataSet) -> Diagnosis:
    """The defects of the first replicate of `data`, each with its evidence.

    >>> from pipeline.core.sample import Sample
    >>> x = np.arange(30.0)
    >>> y = x + np.sin(7 * x) + 20 * (x == 11)
    >>> diagnose(DataSet.of_sample(Sample(x[None, :, None], y[None]))).lines()
    ['Outliers: observation 12 lies 29 standard deviations from the fit of the other rows.']
    """
    complete = data.sample().complete()[0]
    counted = complete.copy()
    for column in (data.weights, data.response.trials):
        if column is not None:
            counted &= column[0] > 0
    rows = np.flatnonzero(counted)
    with np.errstate(all="ignore"):  # tied or constant columns give NaN, which passes no test
        model = _model(data, rows)
        hidden_rows, hidden_errors = _outliers_among_incomplete(data, rows, model)
        found = [missing(data, complete), *_defects_of_response(data, rows, model)]
        if model is not None:
            found += _defects_of_fit(data, rows, model, hidden_rows, hidden_errors)
    return Diagnosis(tuple(defect for defect in found if defect is not None), rows, model, hidden_errors)


def _trials(data: DataSet, rows: Array) -> Array:
    return np.ones(len(rows)) if data.response.trials is None else data.response.trials[0, rows]


def _model(data: DataSet, rows: Array) -> ResponseModel | None:
    response = data.response
    x, y = data.x[0, rows], response.values[0, rows]
    if response.kind == "binomial":
        trials = _trials(data, rows)
        if len(rows) <= x.shape[1] or not 0 < y.sum() < trials.sum() or (y < 0).any() or (y > trials).any():
            return None
        return binomial_model(x, y, trials, data.terms)
    if len(rows) < x.shape[1] + 1 + FEWEST_DF or Basis.of(x[None]).singular[0]:
        return None
    if response.event is not None:
        if (drawn := completed(x, y, response.event[0, rows], response.side)) is None:
            return None
        y = drawn
    weights = weights_of(data, rows)
    return likeliest_model(x, y, weights / np.median(weights), data.terms)


def _defects_of_response(data: DataSet, rows: Array, model: ResponseModel | None) -> Iterator[Defect | None]:
    if not len(rows):
        return
    yield censoring(data, rows)
    if data.response.kind == "binomial":
        y, trials = data.response.values[0], _trials(data, np.arange(data.n))
        known = ~np.isnan(y + trials)
        yield rare_events(data, y[known].sum(), trials[known].sum())
        if model is not None and model.separated:
            yield separation(data, data.x[0, rows], y[rows], trials[rows])


def _defects_of_fit(
    data: DataSet, rows: Array, model: ResponseModel, hidden_rows: Array, hidden_errors: Array
) -> Iterator[Defect | None]:
    outlying = np.concatenate([rows[model.outlying], hidden_rows])
    if len(outlying) and data.response.kind != "binomial":
        sizes = np.concatenate([model.errors[model.outlying] / model.sigma, hidden_errors])
        yield outliers(np.sort(outlying), np.abs(sizes)[np.argsort(outlying)])
    if model.pulling.any():
        yield leverage(data, rows[model.pulling], rows[~model.outlying])
    if model.curves:
        yield curvature(data, rows, model)
    yield unequal_variance(data, rows, model)
    if model.skewness:
        yield skew(data, model)


def _outliers_among_incomplete(data: DataSet, rows: Array, model: ResponseModel | None) -> tuple[Array, Array]:
    """Rows that lack a covariate, and whose response the covariates that they have cannot account for.

    The complete rows do not show them, and yet imputation brings them into the fit. Returns their positions,
    and their errors in standard deviations.
    """
    found, errors = [np.empty(0, int)], [np.empty(0)]
    x, y = data.x[0], data.response.values[0]
    incomplete = np.flatnonzero(np.isnan(x).any(axis=1) & ~np.isnan(y))
    if model is None or not model.sigma or data.response.kind != "continuous" or not len(incomplete):
        return found[0], errors[0]
    regular = rows[~model.outlying]
    patterns, pattern_of, counts = np.unique(np.isnan(x[incomplete]), axis=0, return_inverse=True, return_counts=True)
    for i in np.argsort(-counts, kind="stable")[:MOST_PATTERNS]:
        members = incomplete[pattern_of.ravel() == i]
        both = np.concatenate([regular, members])
        line = Line.of(x[both][:, ~patterns[i]], y[both], 1.0 * (np.arange(len(both)) < len(regular)))
        studentised = np.abs(line.residuals) / (line.sigma * np.sqrt(1 + line.unit_variance))
        # The complete rows may be the calmer ones, and these residuals need not be normal: ask for a wide margin.
        limit = 1.5 * max(outlier_limit(data.n, line.df), studentised[: len(regular)].max())
        beyond = studentised[len(regular) :] > limit
        found.append(members[beyond])
        errors.append(line.residuals[len(regular) :][beyond] / line.sigma)
    return np.concatenate(found), np.concatenate(errors)
