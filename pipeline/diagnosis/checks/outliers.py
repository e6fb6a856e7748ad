"""Rows that lie off the fit of the others, and those of them that also lie far out in the covariates."""

import numpy as np

from pipeline.diagnosis.case import Case
from pipeline.diagnosis.checks.declaration import Check, Entry, Proposal, Situation
from pipeline.diagnosis.defects import Defect, DefectPanel, observations

CLEAR_OUTLIER = 4.0
"""Outliers beyond this many standard deviations are listed apart from the others."""
RESISTANT_CUTOFF = 3.44
"""Gives `mm` an efficiency of 85% in place of 95%, and less bias from outliers that lie near the other rows."""
STRICT_TRIMMING = 0.95
"""Also leaves out the fringe of a cluster of leverage points that touches the other rows."""


def other_robust_fits(situation: Situation) -> list[Entry]:
    """Those that can pay wherever some errors are much larger than the rest."""
    if not situation.many_incomplete:
        return [{"method": "lad"}]
    return [{"method": "lad"}, {"method": "mm", "impute": situation.imputers[0], "se": situation.se}]


def resistant_fits(situation: Situation) -> list[Entry]:
    """Those that can pay where the large errors lie on one side."""
    return [{"method": "mm", "c": RESISTANT_CUTOFF, "se": situation.se}, *other_robust_fits(situation)]


class Outliers(Check):
    name, cause, harm = "outliers", "there are outliers", 50

    def find(self, case: Case) -> Defect | None:
        hidden_rows, hidden_errors = case.hidden_outliers
        rows = np.concatenate([case.rows[case.model.outlying], hidden_rows])
        if not len(rows) or case.data.response.kind == "binomial":
            return None
        errors = np.concatenate([case.model.errors[case.model.outlying] / case.model.sigma, hidden_errors])
        rows, sizes = np.sort(rows), np.abs(errors)[np.argsort(rows)]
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
        remedy = f"Check {observations(rows)} against the source."
        return Defect(self.name, evidence, tuple(rows.tolist()), remedy=remedy)

    def panel(self, case: Case, defect: Defect) -> DefectPanel:
        caption = "the residuals of the complete rows from the fit without the numbered ones."
        return case.residual_panel("Outliers", caption, "Observation", case.rows + 1.0, defect.rows)

    def analyses(self, situation: Situation) -> Proposal:
        """Imputation is not robust, so the default keeps to the complete rows."""
        if situation.kind == "continuous":
            return Proposal(before=[{"method": "mm", "se": situation.se}], after=resistant_fits(situation))
        return Proposal(after=[{"method": "mm"}] if situation.kind == "censored" else [])


class Leverage(Check):
    name, cause, harm = "leverage", "rows far out in the covariates pull every fit", 90

    def find(self, case: Case) -> Defect | None:
        if not case.model.pulling.any():
            return None
        rows, regular = case.rows[case.model.pulling], case.x[~case.model.outlying]
        distance = np.abs(case.x[case.model.pulling] - regular.mean(axis=0)).mean(axis=0) / regular.std(axis=0)
        furthest = case.data.terms.columns[int(np.nan_to_num(distance, posinf=0).argmax())].name
        verb = "lies" if len(rows) == 1 else "lie"
        evidence = (
            f"Leverage: {observations(rows)} {verb} far out in the covariates, most of all in {furthest}, and off the "
            "fit of the other rows. Such rows pull the slopes most."
        )
        # Of any other response they are among the outliers, which the user is already asked to check.
        remedy = f"Check {observations(rows)} against the source." if case.data.response.kind == "binomial" else ""
        return Defect(self.name, evidence, tuple(rows.tolist()), (furthest,), remedy)

    def panel(self, case: Case, defect: Defect) -> DefectPanel:
        caption = "the numbered rows lie far out in the covariates, and off the fit of the others."
        return case.residual_panel("Leverage", caption, defect.columns[0], case.column(defect.columns[0]), defect.rows)

    def analyses(self, situation: Situation) -> Proposal:
        """They come on top of those for outliers."""
        if situation.kind != "continuous":
            return Proposal()
        trimmed = {"method": "mm", "trim_leverage": True}
        levels = (None, STRICT_TRIMMING)
        return Proposal(after=[{**trimmed, "trim_level": level, "se": situation.se} for level in levels])
