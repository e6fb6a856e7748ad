"""Values that were not observed: missing ones, and censored ones."""

import numpy as np

from pipeline.analysis.chain import Analysis
from pipeline.core.dataset import DataSet
from pipeline.diagnosis.case import Case
from pipeline.diagnosis.checks.declaration import Check, Proposal, Situation
from pipeline.diagnosis.defects import Defect, DefectPanel
from pipeline.estimators.censored.kaplan_meier import KaplanMeier

MOST_BARS = 10
NAIVE_IMPUTERS = ("mean", "norm.predict", "norm.nob")
SOUND_FILLERS = ("em", "multiple_imputation", "classical_ls")
"""The other methods that fill missing values count a fill as data, or bias the slopes."""


class Missing(Check):
    """It proposes no analysis of its own, since the usual ones are all tried after imputation too."""

    name, cause, harm = "missing", "values are missing", 30
    needs_model = False

    def find(self, case: Case) -> Defect | None:
        if not (counts := _missing_counts(case.data)):
            return None
        listed = ", ".join(f"{count:,} in {name}" for name, count in counts.items())
        complete = case.data.sample().complete().sum()
        evidence = f"Missing values: {listed}; {complete:,} of {case.data.n:,} rows are complete."
        return Defect(self.name, evidence, columns=tuple(counts))

    def panel(self, case: Case, defect: Defect) -> DefectPanel:
        counts = sorted(_missing_counts(case.data).items(), key=lambda item: -item[1])[:MOST_BARS]
        bars = [(name, float(count)) for name, count in counts]
        caption = "how many each variable lacks."
        return DefectPanel("Missing values", caption, f"Rows, of {case.data.n:,}", "", bars=bars)

    def objection(self, analysis: Analysis) -> str | None:
        fills_once = analysis.method.fills_missing and analysis.method.name not in SOUND_FILLERS
        if fills_once or analysis.options.get("impute") in NAIVE_IMPUTERS:
            return "fills each missing value naively"
        return None


def _missing_counts(data: DataSet) -> dict[str, int]:
    """The number of missing values in each column of the fit that has any."""
    columns = {data.variables[j].name: data.values[0, :, j] for j in data.terms.variables}
    columns[data.response.name] = data.response.values[0]
    roles = {"the events": data.response.event, "the trials": data.response.trials, "the weights": data.weights}
    columns |= {name: values[0] for name, values in roles.items() if values is not None}
    return {name: int(np.isnan(values).sum()) for name, values in columns.items() if np.isnan(values).any()}


class Censoring(Check):
    name, cause, harm = "censoring", "the response is censored", 20
    needs_model = False

    def find(self, case: Case) -> Defect | None:
        response = case.data.response
        if response.event is None or (event := response.event[0, case.rows]).all():
            return None
        median = KaplanMeier.of(case.y, event, response.side).median
        evidence = (
            f"Censored: {int((event == 0).sum()):,} of {len(event):,} rows ({1 - event.mean():.0%}), on the "
            f"{response.side}. The Kaplan–Meier median of {response.name} is "
        )
        evidence += "not reached." if median is None else f"{median:.4g}."
        return Defect(self.name, evidence, columns=(response.name,))

    def panel(self, case: Case, defect: Defect) -> DefectPanel:
        event = case.data.response.event
        bars = [("observed", float(np.sum(event == 1))), ("censored", float(np.sum(event == 0)))]
        return DefectPanel("Censoring", "the rows whose response is only a limit.", "Rows", "", bars=bars)

    def analyses(self, situation: Situation) -> Proposal:
        if situation.kind != "censored":
            return Proposal()
        entries, se = situation.with_imputation("tobit"), situation.se
        for errors in ("logistic", "extreme"):
            entries.append({"method": "tobit", "errors": errors, "se": se})
            if situation.imputers and ("skew" in situation.concerns or "outliers" in situation.concerns):
                entries.append({"method": "tobit", "errors": errors, "impute": situation.imputers[0], "se": se})
        return Proposal(instead=[*entries, {"method": "buckley_james"}])

    def objection(self, analysis: Analysis) -> str | None:
        method = analysis.method
        if "event" not in (*method.needs, *method.uses) and not method.robust:
            return "takes censored values as observed"
        return None
