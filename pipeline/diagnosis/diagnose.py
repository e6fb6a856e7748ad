"""Finds every defect of one data set."""

from dataclasses import dataclass, replace

import numpy as np

from pipeline.core.dataset import DataSet
from pipeline.core.sample import Array
from pipeline.diagnosis.binomial import binomial_model
from pipeline.diagnosis.case import Case
from pipeline.diagnosis.censored import completed
from pipeline.diagnosis.checks.registry import CHECKS, checks_named
from pipeline.diagnosis.defects import Defect, DefectPanel
from pipeline.diagnosis.lines import weights_of
from pipeline.diagnosis.model import ResponseModel
from pipeline.diagnosis.rivals import likeliest_model
from pipeline.numerics.linalg import Basis

FEWEST_DF = 3
"""With fewer residual degrees of freedom, the residuals show nothing."""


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
    def names(self) -> set[str]:
        return {defect.name for defect in self.defects}

    def lines(self) -> list[str]:
        return [defect.evidence for defect in self.defects]

    @np.errstate(all="ignore")  # a curve's columns may span one another
    def panels(self, data: DataSet) -> list[DefectPanel]:
        case, found = Case(data, self.rows, self.model), {defect.name: defect for defect in self.defects}
        return [check.panel(case, found[check.name]) for check in checks_named(found)]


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
    counted = data.sample().complete()[0]
    for column in (data.weights, data.response.trials):
        if column is not None:
            counted &= column[0] > 0
    rows = np.flatnonzero(counted)
    with np.errstate(all="ignore"):  # tied or constant columns give NaN, which passes no test
        model = _model(Case(data, rows))
        case = Case(data, rows, model)
        found = [check.find(case) for check in CHECKS if model is not None or not check.needs_model]
        return Diagnosis(tuple(filter(None, found)), rows, model, case.hidden_outliers[1])


def _model(case: Case) -> ResponseModel | None:
    data, response, rows, x, y = case.data, case.data.response, case.rows, case.x, case.y
    if response.kind == "binomial":
        trials = case.trials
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
