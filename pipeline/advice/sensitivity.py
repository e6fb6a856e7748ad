"""How far particular rows move an analysis of the real data.

A robust fit resists a cluster of leverage points in most data sets, and is captured in a few. The simulation says how
often that happens. Only the real data can say whether it has happened here.
"""

from dataclasses import dataclass

import numpy as np

from pipeline.advice.candidates import Candidate
from pipeline.advice.learning import simulated_size
from pipeline.core.dataset import DataSet
from pipeline.core.results import usable
from pipeline.core.sample import Array
from pipeline.diagnosis.diagnose import Diagnosis
from pipeline.diagnosis.lines import Line, estimates_of, predict, spaced_rows, weights_of
from pipeline.diagnosis.robust_start import rests_on_ties, tied_rows
from pipeline.numerics.linalg import Basis

CLEAR_PULL = 1.5
"""A bias of this many standard errors makes a 95% interval miss a third of the time."""
INFLUENTIAL = 1.0
"""One row is worth a mention when it moves an estimate by this many standard errors (DFBETAS)."""


@dataclass(frozen=True)
class Shift:
    """Of the estimand that moves most when some rows are left out."""

    rows: tuple[int, ...]
    term: str
    with_rows: float
    without_rows: float


def pull_of_leverage(candidate: Candidate, data: DataSet, diagnosis: Diagnosis, estimands: list[int]) -> Shift | None:
    """None unless the bad leverage points clearly pull this analysis."""
    assert diagnosis.model is not None
    return _shift(candidate, data, diagnosis.rows[diagnosis.model.pulling], estimands, CLEAR_PULL)


def influential_row(candidate: Candidate, data: DataSet, diagnosis: Diagnosis, estimands: list[int]) -> Shift | None:
    """The row that is no outlier and yet moves least squares most, if it moves this analysis too."""
    model = diagnosis.model
    assert model is not None
    if data.response.kind != "continuous":
        return None
    rows = diagnosis.rows[~model.outlying]
    dfbetas = _dfbetas(data.x[0, rows], data.response.values[0, rows], weights_of(data, rows))[estimands]
    worst = np.abs(dfbetas).max(axis=0).argmax()
    return _shift(candidate, data, rows[[worst]], estimands, INFLUENTIAL)


@np.errstate(all="ignore")  # a column may be constant in these rows
def _dfbetas(x: Array, y: Array, weights: Array) -> Array:
    """(k, n) how far each row moves each least-squares coefficient, in standard errors with σ taken as 1."""
    basis = Basis.of(x[None], weights[None])
    residuals = np.sqrt(weights) * Line.of(x, y, weights).residuals
    deleted_residuals = residuals / np.maximum(1 - basis.leverage[0], 1e-6)
    effect_of_rows = basis.to_coef[0] @ basis.q[0]  # (X'WX)⁻¹X'W^½
    se = np.sqrt(np.diag(basis.unit_covariance[0]))
    return np.asarray(np.nan_to_num(effect_of_rows * deleted_residuals / se[:, None]))


def settles_on_ties(candidate: Candidate, data: DataSet, diagnosis: Diagnosis) -> bool:
    """Whether a robust analysis fits only the many rows with one response. The simulated errors have no ties."""
    if diagnosis.model is None or not candidate.analysis.method.robust:
        return False
    rows = diagnosis.rows[spaced_rows(len(diagnosis.rows))]
    x, y = data.x[0, rows], data.response.values[0, rows]
    if not tied_rows(y).any():
        return False
    fit = estimates_of(candidate.analysis, data.rows(rows[None]))
    return rests_on_ties(y, y - predict(fit.coef[0], x))


def _shift(candidate: Candidate, data: DataSet, rows: Array, estimands: list[int], at_least: float) -> Shift | None:
    """None below `at_least` standard errors. A file too large to be simulated whole is not fitted twice more."""
    if not len(rows) or data.n > simulated_size(data):
        return None
    others = data.rows(np.delete(np.arange(data.n), rows)[None])
    whole, without = estimates_of(candidate.analysis, data), estimates_of(candidate.analysis, others)
    if not (usable(whole.status[0]) and usable(without.status[0])):
        return None
    with np.errstate(all="ignore"):  # a method of the user's own may give no standard errors
        shifts = np.nan_to_num(np.abs(whole.coef - without.coef) / np.fmin(whole.se, without.se))[0, estimands]
    if shifts.max() < at_least:
        return None
    j = estimands[int(shifts.argmax())]
    return Shift(tuple(rows.tolist()), data.terms.names[j], float(whole.coef[0, j]), float(without.coef[0, j]))
