"""From a design to the data that the advice is about, and to their mimic."""

from pipeline.advice.learning import learn_world
from pipeline.advice.mimic import Mimic
from pipeline.core.dataset import DataSet
from pipeline.diagnosis.diagnose import diagnose, with_events
from pipeline.formulas.design import Design


def data_of(design: Design, may_be_events: bool = True) -> DataSet:
    """Every row, with its missing values. A response of 0s and 1s stands for events if it `may_be_events`."""
    data = design.matrix(keep_incomplete=True, roles=tuple(design.roles)).data
    return with_events(data) if may_be_events else data


def mimic_of(design: Design, may_be_events: bool, prevalence: float | None) -> Mimic:
    data = data_of(design, may_be_events)
    return Mimic.of(learn_world(data, diagnose(data), prevalence), data.terms)
