"""A mean that the formula cannot follow."""

import numpy as np

from pipeline.core.dataset import DataSet
from pipeline.diagnosis.case import Case, curve_through
from pipeline.diagnosis.checks.declaration import Check
from pipeline.diagnosis.curvature import Kind
from pipeline.diagnosis.defects import Defect, DefectPanel, p_value_text
from pipeline.diagnosis.lines import Line, predict

REMEDIAL_TERMS: dict[Kind, str] = {
    "square": "adding I({0}^2)",
    "log": "log({0}) in place of {0}",
    "spline": "the spline bs({0}, df=5) in place of {0}",
    "product": "adding {0}:{1}",
}
NEAR_LOG = 0.7
"""A log is suggested before a spline when it follows this share of the curve's sum of squares."""
LOG_OR_SPLINE = "log({0}) in place of {0}, or failing that the spline bs({0}, df=5)"


class Curvature(Check):
    name, cause, harm = "curvature", "the formula misses a curve", 70
    se = "hc3"  # as under unequal variance, some rows have larger residuals than a model's own errors allow
    imputer = "pmm"

    def find(self, case: Case) -> Defect | None:
        if not case.model.curves:
            return None
        seen: dict[str, str] = {}
        additions, columns = [], []
        for curve in case.model.curves:
            columns += [case.data.terms.columns[j].name for j in curve.shape.columns]
            names = [_in_formula(case.data, j) for j in curve.shape.columns]
            if curve.shape.kind == "product":
                claim = f"the effect of {names[0]} changes with {names[1]}"
            else:
                claim = f"the effect of {names[0]} is not a straight line"
            seen.setdefault(claim, f"{claim} ({p_value_text(curve.p_value)})")
            if curve.shape.kind == "spline" and _is_near_log(case, curve.shape.columns[0]):
                additions.append(LOG_OR_SPLINE.format(*names))
            else:
                additions.append(REMEDIAL_TERMS[curve.shape.kind].format(*names))
        evidence = f"Curvature: {'; '.join(seen.values())}."
        terms = " and ".join(dict.fromkeys(additions))
        remedy = f"Try {terms}. Until then, each slope is only an average over these rows."
        return Defect(self.name, evidence, columns=tuple(dict.fromkeys(columns)), remedy=remedy)

    def panel(self, case: Case, defect: Defect) -> DefectPanel:
        model, x, shape = case.model, case.x, case.model.curves[0].shape
        beyond = Line.of(x, model.mean(x), 1.0 * ~model.outlying).residuals
        along, name = case.column(defect.columns[0]), defect.columns[0]
        if shape.kind == "product":
            along, name = shape.evaluate(x)[:, 0], " × ".join(defect.columns[:2])
        curve_columns = np.column_stack([along, shape.evaluate(x)])
        smooth = predict(Line.of(curve_columns, beyond, 1.0 * ~model.outlying).coef, curve_columns)
        residuals = beyond + model.errors * model.relative_sd(x)
        caption = "the residuals of the formula follow the blue curve."
        curve = curve_through(along[~model.outlying], smooth[~model.outlying])
        return DefectPanel("Curvature", caption, name, "Residual", *case.points(along, residuals), curve=curve)


def _is_near_log(case: Case, j: int) -> bool:
    """Whether the log of column j, in its place, would follow most of what the straight line misses."""
    x = case.x[~case.model.outlying]
    if x[:, j].min() <= 0:
        return False
    logged = x.copy()
    logged[:, j] = np.log(x[:, j])
    straight, with_log = (Line.of(design, case.model.mean(x), np.ones(len(x))).rss for design in (x, logged))
    return with_log < (1 - NEAR_LOG) * straight


def _in_formula(data: DataSet, j: int) -> str:
    """Column j of the design as a formula names it: a category stands for each of its levels."""
    column = data.terms.columns[j]
    variable = data.variables[min(data.terms.variables_of(column))]
    if variable.kind != "categorical" and column.name != variable.name:
        return column.name
    return variable.name if variable.name.replace(".", "_").isidentifier() else f"`{variable.name}`"
