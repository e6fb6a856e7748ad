"""What a check declares, and what it is told when the advice asks it for analyses."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from pipeline.analysis.chain import Analysis
from pipeline.core.sample import ResponseKind
from pipeline.diagnosis.case import Case
from pipeline.diagnosis.defects import Defect, DefectPanel

Entry = dict[str, Any]
"""An analysis as a config writes it, such as {"method": "mm", "c": 3.44}. An option that is None is left out."""


@dataclass(frozen=True)
class Situation:
    kind: ResponseKind
    """That of the response. It is "censored" only if censoring is a concern."""
    concerns: Collection[str]
    """The defects that were found, and any that the user asked to attend to."""
    se: str | None
    """The standard errors that those call for; None for each method's own."""
    imputers: list[str]
    """The better guess first; none if imputation would add no row."""
    many_incomplete: bool
    has_prevalence: bool

    def with_imputation(self, method: str) -> list[Entry]:
        """A method on the complete rows and after each imputation, the safer first."""
        complete = {"method": method, "se": self.se}
        imputed = [{"method": method, "impute": imputer, "se": self.se} for imputer in self.imputers]
        return [*imputed, complete] if self.many_incomplete else [complete, *imputed[:1]]


@dataclass(frozen=True)
class Proposal:
    """The analyses that a defect makes worth trying, by their place among the usual ones. The first is the default."""

    before: Sequence[Entry] = ()
    instead: Sequence[Entry] = ()
    after: Sequence[Entry] = ()


class Check(ABC):
    name: str
    """Its key in `Fit.defects`."""
    cause: str
    """Why intervals fail under this defect. It completes "The likely cause is that"."""
    harm = 0
    """Of several defects, the two with the most harm are given as that cause."""
    needs_model = True
    """Whether it is passed over where no model of the response could be fitted."""
    se: str | None = None
    """The standard errors that it calls for. Of several checks, the earliest in the registry decides."""
    imputer: str | None = None
    """The imputation that it calls for."""

    @abstractmethod
    def find(self, case: Case) -> Defect | None:
        """The defect with its evidence and what the user can do, if the data have it."""

    @abstractmethod
    def panel(self, case: Case, defect: Defect) -> DefectPanel:
        """The numbers of its picture in the report."""

    def analyses(self, situation: Situation) -> Proposal:
        return Proposal()

    def objection(self, analysis: Analysis) -> str | None:
        """Why an analysis is not recommended under this defect, however well it does. It completes "It"."""
        return None
