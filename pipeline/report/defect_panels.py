"""The numbers behind the picture of each defect that a diagnosis has found."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from pipeline.core.dataset import DataSet
from pipeline.core.sample import Array
from pipeline.diagnosis.defects import Defect, DefectName
from pipeline.diagnosis.diagnose import Diagnosis
from pipeline.diagnosis.evidence import missing_counts
from pipeline.diagnosis.lines import Line, predict, spaced_rows
from pipeline.diagnosis.model import ResponseModel
from pipeline.report.stored_analysis import DefectPanel

PICTURED_ROWS, MARKED_ROWS, MOST_BARS, CURVE_POINTS = 2000, 200, 10, 50


@dataclass(frozen=True)
class _Found:
    data: DataSet
    diagnosis: Diagnosis
    defect: Defect

    @property
    def model(self) -> ResponseModel:
        assert self.diagnosis.model is not None
        return self.diagnosis.model

    @property
    def x(self) -> Array:
        """The design of the rows that the model was fitted to."""
        return np.asarray(self.data.x[0, self.diagnosis.rows])

    @property
    def column(self) -> int:
        """The first column of the design that the defect names."""
        return self.data.terms.names.index(self.defect.columns[0]) - 1

    def points(self, along: Array, height: Array) -> tuple[list[float], list[float]]:
        """A sample of the rows that are not outlying."""
        rows = np.flatnonzero(~self.model.outlying)
        rows = rows[spaced_rows(len(rows), PICTURED_ROWS)]
        return along[rows].tolist(), height[rows].tolist()

    def marked(self, along: Array, height: Array) -> list[tuple[int, float, float]]:
        rows = np.flatnonzero(np.isin(self.diagnosis.rows, self.defect.rows))[:MARKED_ROWS]
        return [(int(self.diagnosis.rows[i]) + 1, float(along[i]), float(height[i])) for i in rows]

    @property
    def standardised(self) -> Array:
        return self.model.errors / (self.model.sigma or 1.0)


def _curve(along: Array, height: Array) -> list[tuple[float, float]]:
    order = np.argsort(along)[np.linspace(0, len(along) - 1, CURVE_POINTS).astype(int)]
    return list(zip(along[order].tolist(), height[order].tolist(), strict=True))


def _missing(found: _Found) -> DefectPanel:
    counts = sorted(missing_counts(found.data).items(), key=lambda item: -item[1])[:MOST_BARS]
    bars = [(name, float(count)) for name, count in counts]
    return DefectPanel("Missing values", "how many each variable lacks.", f"Rows, of {found.data.n:,}", "", bars=bars)


def _censoring(found: _Found) -> DefectPanel:
    assert found.data.response.event is not None
    event = found.data.response.event[0]
    bars = [("observed", float(np.sum(event == 1))), ("censored", float(np.sum(event == 0)))]
    return DefectPanel("Censoring", "the rows whose response is only a limit.", "Rows", "", bars=bars)


def _rare_events(found: _Found) -> DefectPanel:
    response = found.data.response
    others = (1.0 if response.trials is None else response.trials) - response.values
    bars = [("events", float(response.values[~np.isnan(others)].sum())), ("non-events", float(np.nansum(others)))]
    return DefectPanel("Rare events", "the count of each outcome.", "Trials", "", bars=bars)


def _separation(found: _Found) -> DefectPanel:
    response, rows = found.data.response, found.diagnosis.rows
    shares = response.values[0, rows] / (1.0 if response.trials is None else response.trials[0, rows])
    along, name = found.model.mean(found.x), "Firth's linear predictor"
    if found.defect.columns:
        along, name = found.x[:, found.column], found.defect.columns[0]
    caption = "on one side of a dividing line there is only one outcome."
    return DefectPanel("Separation", caption, name, "Share of events", *found.points(along, shares))


def _outliers(found: _Found) -> DefectPanel:
    along, height = found.diagnosis.rows + 1.0, found.standardised
    caption = "the residuals of the complete rows from the fit without the numbered ones."
    x, y = found.points(along, height)
    return DefectPanel("Outliers", caption, "Observation", "Standardised residual", x, y, found.marked(along, height))


def _leverage(found: _Found) -> DefectPanel:
    along, height = found.x[:, found.column], found.standardised
    caption = "the numbered rows lie far out in the covariates, and off the fit of the others."
    x, y = found.points(along, height)
    name = found.defect.columns[0]
    return DefectPanel("Leverage", caption, name, "Standardised residual", x, y, found.marked(along, height))


def _curvature(found: _Found) -> DefectPanel:
    model, x, shape = found.model, found.x, found.model.curves[0].shape
    beyond = Line.of(x, model.mean(x), 1.0 * ~model.outlying).residuals
    along, name = x[:, found.column], found.defect.columns[0]
    if shape.kind == "product":
        along, name = shape.evaluate(x)[:, 0], " × ".join(found.defect.columns[:2])
    curve_columns = np.column_stack([along, shape.evaluate(x)])
    smooth = predict(Line.of(curve_columns, beyond, 1.0 * ~model.outlying).coef, curve_columns)
    residuals = beyond + model.errors * model.relative_sd(x)
    caption = "the residuals of the formula follow the blue curve."
    curve = _curve(along[~model.outlying], smooth[~model.outlying])
    return DefectPanel("Curvature", caption, name, "Residual", *found.points(along, residuals), curve=curve)


def _unequal_variance(found: _Found) -> DefectPanel:
    model, x = found.model, found.x
    if model.spread is None:
        points = found.points(model.mean(x), model.errors)
        caption = "of binomial counts, about 95% would lie between −2 and 2."
        return DefectPanel("Unequal variance", caption, "Linear predictor", "Pearson residual", *points)
    along = predict(model.spread.driver.coef, x)
    name = found.defect.columns[0] if found.defect.columns else "Fitted value"
    points = found.points(along, np.abs(model.errors) * model.relative_sd(x))
    curve = _curve(along, model.sigma * model.relative_sd(x))
    caption = "the blue curve is the standard deviation of the errors."
    return DefectPanel("Unequal variance", caption, name, "Size of the residual", *points, curve=curve)


def _skew(found: _Found) -> DefectPanel:
    errors = np.sort(found.standardised[~found.model.outlying])
    normal = ndtri((np.arange(len(errors)) + 0.5) / len(errors))
    rows = spaced_rows(len(errors), PICTURED_ROWS)
    diagonal = [(float(end), float(end)) for end in normal[[0, -1]]]
    caption = "normal errors would lie on the blue line."
    x, y = normal[rows].tolist(), errors[rows].tolist()
    return DefectPanel("Skew", caption, "Normal quantile", "Standardised residual", x, y, curve=diagonal)


_PANELS: dict[DefectName, Callable[[_Found], DefectPanel]] = {
    "missing": _missing,
    "outliers": _outliers,
    "leverage": _leverage,
    "unequal_variance": _unequal_variance,
    "curvature": _curvature,
    "skew": _skew,
    "censoring": _censoring,
    "rare_events": _rare_events,
    "separation": _separation,
}


def defect_panels(data: DataSet, diagnosis: Diagnosis) -> list[DefectPanel]:
    with np.errstate(all="ignore"):  # a curve's columns may span one another
        return [_PANELS[defect.name](_Found(data, diagnosis, defect)) for defect in diagnosis.defects]
