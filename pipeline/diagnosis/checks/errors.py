"""Errors whose variance changes, or that have one long tail. The log of the response can remedy both."""

import numpy as np
from scipy.special import ndtri

from pipeline.core.dataset import Response
from pipeline.diagnosis.case import PICTURED_ROWS, Case, curve_through
from pipeline.diagnosis.checks.declaration import Check, Proposal, Situation
from pipeline.diagnosis.checks.outliers import other_robust_fits, resistant_fits
from pipeline.diagnosis.defects import Defect, DefectPanel, p_value_text
from pipeline.diagnosis.lines import predict, spaced_rows

WORTH_A_LOG = 2.0
"""A standard deviation that grows this many times with the fitted value suggests the log of the response."""


def _try_log(response: Response) -> str:
    if np.nanmin(response.values) > 0 and "log" not in response.name:
        return f"Try log({response.name}) as the response."
    return ""


class UnequalVariance(Check):
    name, cause, harm = "unequal_variance", "the variance is unequal", 60
    se = "hc3"

    def find(self, case: Case) -> Defect | None:
        model = case.model
        if model.dispersion > 1:
            evidence = f"Unequal variance: the counts vary {model.dispersion:.1f} times as much as binomial counts do."
            return Defect(self.name, evidence, remedy="Look for a covariate that the formula lacks.")
        if (spread := model.spread) is None:
            return None
        columns = () if spread.driver.column is None else (case.data.terms.columns[spread.driver.column].name,)
        name = columns[0] if columns else "the fitted value"
        if spread.driver.centre is not None:
            where = f"at the ends of {name} as in its middle"
        elif spread.ratio > 1:
            where = f"where {name} is high as where it is low"
        else:
            where = f"where {name} is low as where it is high"
        ratio, p_value = max(spread.ratio, 1 / spread.ratio), p_value_text(spread.p_value)
        evidence = f"Unequal variance: the errors are about {ratio:.1f} times as large {where} ({p_value})."
        x = case.x[~model.outlying]
        grows = np.corrcoef(model.mean(x), model.relative_sd(x))[0, 1] > 0.5
        remedy = _try_log(case.data.response) if grows and ratio >= WORTH_A_LOG else ""
        return Defect(self.name, evidence, columns=columns, remedy=remedy)

    def panel(self, case: Case, defect: Defect) -> DefectPanel:
        model, x = case.model, case.x
        if model.spread is None:
            points = case.points(model.mean(x), model.errors)
            caption = "of binomial counts, about 95% would lie between −2 and 2."
            return DefectPanel("Unequal variance", caption, "Linear predictor", "Pearson residual", *points)
        along = predict(model.spread.driver.coef, x)
        name = defect.columns[0] if defect.columns else "Fitted value"
        points = case.points(along, np.abs(model.errors) * model.relative_sd(x))
        curve = curve_through(along, model.sigma * model.relative_sd(x))
        caption = "the blue curve is the standard deviation of the errors."
        return DefectPanel("Unequal variance", caption, name, "Size of the residual", *points, curve=curve)

    def analyses(self, situation: Situation) -> Proposal:
        return Proposal(after=other_robust_fits(situation) if situation.kind == "continuous" else [])


class Skew(Check):
    name, cause, harm = "skew", "the errors are skewed", 40
    imputer = "pmm"

    def find(self, case: Case) -> Defect | None:
        model = case.model
        if not model.skewness:
            return None
        errors = model.errors[~model.outlying]
        moment = np.mean(((errors - errors.mean()) / errors.std()) ** 3)
        side = "right" if model.skewness > 0 else "left"
        evidence = f"Skew: the errors have a long tail to the {side} (skewness {moment:.1f})."
        remedy = _try_log(case.data.response) if model.skewness > 0 else ""
        return Defect(self.name, evidence, columns=(case.data.response.name,), remedy=remedy)

    def panel(self, case: Case, defect: Defect) -> DefectPanel:
        errors = np.sort(case.standardised[~case.model.outlying])
        normal = ndtri((np.arange(len(errors)) + 0.5) / len(errors))
        rows = spaced_rows(len(errors), PICTURED_ROWS)
        diagonal = [(float(end), float(end)) for end in normal[[0, -1]]]
        caption = "normal errors would lie on the blue line."
        x, y = normal[rows].tolist(), errors[rows].tolist()
        return DefectPanel("Skew", caption, "Normal quantile", "Standardised residual", x, y, curve=diagonal)

    def analyses(self, situation: Situation) -> Proposal:
        return Proposal(after=resistant_fits(situation) if situation.kind == "continuous" else [])
