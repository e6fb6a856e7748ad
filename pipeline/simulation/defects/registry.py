"""The defects, by the name that `defect` gives them."""

from pipeline.simulation.defects.case_control import CaseControl
from pipeline.simulation.defects.censoring import Censoring
from pipeline.simulation.defects.declaration import Defect
from pipeline.simulation.defects.missing import Missing
from pipeline.simulation.defects.outliers import Outliers

_LISTED: tuple[type[Defect], ...] = (Missing, Outliers, Censoring, CaseControl)
DEFECTS = {defect.kind: defect for defect in _LISTED}
