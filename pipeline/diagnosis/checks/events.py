"""Events that are too few for maximum likelihood, or that the covariates separate from the non-events."""

from dataclasses import replace

import numpy as np

from pipeline.core.dataset import Response
from pipeline.core.results import Status
from pipeline.core.sample import Sample
from pipeline.diagnosis.case import Case
from pipeline.diagnosis.checks.declaration import Check, Proposal, Situation
from pipeline.diagnosis.defects import Defect, DefectPanel
from pipeline.diagnosis.lines import estimate

RARE_SHARE = 0.1
EVENTS_PER_SLOPE = 10
"""Below this, the maximum likelihood estimates of a logistic model are noticeably biased away from 0."""


class RareEvents(Check):
    name, cause, harm = "rare_events", "there are few events", 10
    needs_model = False

    def find(self, case: Case) -> Defect | None:
        if case.data.response.kind != "binomial" or not len(case.rows):
            return None
        events, others = _outcomes(case.data.response)
        rarer, trials = min(events, others), events + others
        per_slope = rarer / max(len(case.data.terms.columns), 1)
        if rarer >= RARE_SHARE * trials and per_slope >= EVENTS_PER_SLOPE:
            return None
        outcome = "events" if rarer == events else "non-events"
        evidence = f"Few {outcome}: {rarer:,.0f} in {trials:,.0f} trials ({rarer / trials:.1%}), "
        evidence += f"or {per_slope:,.1f} for each slope."
        remedy = "Use fewer covariates, or collect more data." if per_slope < EVENTS_PER_SLOPE else ""
        return Defect(self.name, evidence, columns=(case.data.response.name,), remedy=remedy)

    def panel(self, case: Case, defect: Defect) -> DefectPanel:
        events, others = _outcomes(case.data.response)
        bars = [("events", events), ("non-events", others)]
        return DefectPanel("Rare events", "the count of each outcome.", "Trials", "", bars=bars)

    def analyses(self, situation: Situation) -> Proposal:
        firth = situation.with_imputation("firth")
        if situation.has_prevalence:
            return Proposal(instead=[*firth, {"method": "logistic_prior", "se": situation.se}])
        return Proposal(instead=[*firth, {"method": "flac"}, {"method": "logistic_mle", "se": situation.se}])


def _outcomes(response: Response) -> tuple[float, float]:
    """The numbers of events and of non-events, in the incomplete rows too."""
    others = (1.0 if response.trials is None else response.trials) - response.values
    return float(response.values[~np.isnan(others)].sum()), float(np.nansum(others))


class Separation(Check):
    name, cause, harm = "separation", "the data are separated", 80

    def find(self, case: Case) -> Defect | None:
        if case.data.response.kind != "binomial":
            return None
        x, y, trials = case.x, case.y, case.trials
        if estimate("logistic_mle", Sample(x[None], y[None], trials=trials[None])).status[0] != Status.separated:
            return None
        events, others = x[y > 0], x[y < trials]
        apart = (events.min(axis=0) >= others.max(axis=0)) | (events.max(axis=0) <= others.min(axis=0))
        alone = [case.data.terms.columns[j].name for j in np.flatnonzero(apart)]
        cause = f"{' and '.join(alone)} alone" if alone else "a combination of the covariates"
        evidence = f"Separation: {cause} can tell events from non-events, so maximum likelihood has no finite estimate."
        remedy = "The data bound such an effect on one side only: report that limit, or merge rare levels."
        return Defect(self.name, evidence, columns=tuple(alone), remedy=remedy)

    def panel(self, case: Case, defect: Defect) -> DefectPanel:
        along, name = case.model.mean(case.x), "Firth's linear predictor"
        if defect.columns:
            along, name = case.column(defect.columns[0]), defect.columns[0]
        caption = "on one side of a dividing line there is only one outcome."
        return DefectPanel("Separation", caption, name, "Share of events", *case.points(along, case.y / case.trials))

    def analyses(self, situation: Situation) -> Proposal:
        """Wald intervals fail here, and those of the profile likelihood cannot be pooled over imputations."""
        return replace(RareEvents().analyses(situation), before=[{"method": "firth", "se": "profile"}])
