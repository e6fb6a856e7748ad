"""Case-control sampling: the sample's event rate is not the population's."""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np

from pipeline.core.options import Option
from pipeline.simulation.defects.declaration import NAME, Defect
from pipeline.simulation.draws import Draw, Layout
from pipeline.simulation.settings import Settings


class CaseControl(Defect):
    kind = "case_control"
    accepts = ("binomial",)
    effect = "the sample's event rate is not the population's"
    options: ClassVar[Mapping[str, Option]] = {
        "sample_prevalence": Option(None, "The sample's expected event rate.", above=0, below=1, required=True),
        "name": NAME,
    }

    @classmethod
    def describe(cls, shown: Mapping[str, str], settings: Settings, first: str) -> str:
        return (
            "Every trial with the outcome that is too rare is kept, and the others are thinned at random to the"
            f" expected event rate {shown['sample_prevalence']}. Methods that take a prevalence get the rate before"
            " thinning."
        )

    @property
    def layout_after(self) -> Layout:
        return replace(self.layout, provides=self.layout.provides | {"prevalence"})

    def apply(self, rng: np.random.Generator, data: Draw, clean: Draw) -> Draw:
        assert data.trials is not None
        is_missing = np.isnan(data.y + data.trials)
        events = np.where(is_missing, 0, data.y).astype(np.int64)
        others = np.where(is_missing, 0, data.trials).astype(np.int64) - events
        wanted_odds = self.settings["sample_prevalence"] / (1 - self.settings["sample_prevalence"])
        all_events, all_others = events.sum(axis=1, keepdims=True), others.sum(axis=1, keepdims=True)
        odds = np.maximum(all_events, 1) / np.maximum(all_others, 1)
        excess = np.where(all_events * all_others > 0, odds / wanted_odds, 1.0)
        events = rng.binomial(events, np.minimum(1 / excess, 1))
        others = rng.binomial(others, np.minimum(excess, 1))
        y, trials = np.where(is_missing, data.y, events), np.where(is_missing, data.trials, events + others)
        return replace(data, y=y, trials=trials)
