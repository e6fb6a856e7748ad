"""Draws a scenario's data: covariates, then the response, then each defect in order."""

import json
from dataclasses import replace
from functools import lru_cache

import numpy as np

from pipeline.core.dataset import DataSet, Response
from pipeline.core.errors import InputError
from pipeline.core.mistakes import Mistakes
from pipeline.core.sample import Array
from pipeline.simulation.defects.declaration import Defect
from pipeline.simulation.defects.registry import DEFECTS
from pipeline.simulation.draws import Arrays, Draw, SimulatedData, Truth, join
from pipeline.simulation.formula import StudyFormula
from pipeline.simulation.generators.declaration import Generator, Setup
from pipeline.simulation.generators.registry import MODELS, model_of_scenario
from pipeline.simulation.scenario import Scenario
from pipeline.simulation.settings import Settings, with_defaults
from pipeline.simulation.streams import stream, stream_values


class Simulator:
    def __init__(self, scenario: Scenario, seed: int, trial: Mistakes | None = None) -> None:
        """With `trial`, every mistake in the scenario is added to that list, as it is read and as it is drawn."""
        self.scenario, self.seed = scenario, seed
        model, mistakes = model_of_scenario(scenario.generate["model"]), trial or Mistakes()
        settings = with_defaults(scenario.generate, model.options)
        if trial is None and model.name in MODELS:
            self.generator = _built_in_generator(json.dumps(settings), seed, scenario.formula)
        else:
            self.generator = model.build(Setup(settings, seed, scenario.formula, mistakes, is_trial=trial is not None))
        self._stream_values = stream_values(scenario.generate, model.options, self.generator.parameters)

        self.layout, self.defects = self.generator.layout, list[Defect]()
        for position, given in enumerate(scenario.defects):
            with mistakes.at("inject", position).catching():
                self.defects.append(self._read_defect(given, mistakes.at("inject", position)))
                self.layout = self.defects[-1].layout_after
        if trial is None and len(self.defects) < len(scenario.defects):
            raise InputError(mistakes.found[0].message)

    def _read_defect(self, given: Settings, mistakes: Mistakes) -> Defect:
        defect = DEFECTS[given["defect"]]
        if defect.accepts is not None and self.layout.response not in defect.accepts:
            model = next(name for name, model in MODELS.items() if model.family.kinds[0] in defect.accepts)
            raise InputError(f"{defect.kind} needs `model: {model}`. Change the model or the defect.")
        return defect(with_defaults(given, defect.options), self.generator, self.layout, mistakes)

    def draw(self, start: int, stop: int) -> SimulatedData:
        """The replicates from `start` up to `stop`."""
        clean = self.clean(start, stop)
        return self.assemble(start, stop, clean, self.damage(start, stop, clean))

    def clean(self, start: int, stop: int) -> Draw:
        """The whole blocks that hold these replicates, since `damage` needs them whole."""
        size = self.scenario.block_size
        blocks = [
            self.generator.draw(stream(self.seed, "generate", self._stream_values, block), size).arrays()
            for block in self.scenario.blocks(start, stop)
        ]
        return Draw.from_arrays(join(blocks, size))

    def damage(self, start: int, stop: int, clean: Draw) -> Arrays:
        """The arrays of `clean` that the defects change or add."""
        size, blocks = self.scenario.block_size, []
        for position, block in enumerate(self.scenario.blocks(start, stop)):
            before = clean.take(slice(position * size, (position + 1) * size))
            blocks.append(self.apply_defects(before, block).changes_from(before))
        return join(blocks, size)

    def apply_defects(self, clean: Draw, block: int) -> Draw:
        """Each defect has its own stream, so changing one does not change the random numbers of another."""
        data, used = clean, list[Settings]()
        for defect in self.defects:
            values = stream_values(defect.settings, defect.options, self.generator.parameters)
            names = [self._stream_values, values]
            if values in used:  # the same defect again must not strike the same rows
                names.append({"repeat": used.count(values)})
            used.append(values)
            data = defect.apply(stream(self.seed, "inject", names, block), data, clean)
        return data

    def assemble(self, start: int, stop: int, clean: Draw, damage: Arrays) -> SimulatedData:
        """Exactly these replicates, from the whole blocks that `clean` and `damage` gave."""
        first = start % self.scenario.block_size
        wanted = slice(first, first + stop - start)
        damaged, clean = Draw.from_arrays(clean.arrays() | damage).take(wanted), clean.take(wanted)
        if damaged.event is not None and clean.event is None:
            clean = replace(clean, event=np.ones((1, self.layout.n)))
        undamaged = self._data_set(clean)
        observed = self._data_set(damaged) if damage else undamaged
        truth = Truth(clean.coef, clean.mean, clean.sigma, clean.rho, clean.prevalence, clean.regular)
        return SimulatedData(_with_losses(observed, damaged), undamaged, truth, damaged.outlying, damaged.error)

    def _data_set(self, data: Draw) -> DataSet:
        terms, layout = self.generator.terms, self.layout
        response = Response("y", layout.response, data.y, side=layout.side)
        prevalence = data.prevalence if "prevalence" in layout.provides else None
        data_set = DataSet(layout.variables, data.x, terms, terms.design(data.x), response, prevalence=prevalence)
        return data_set.with_roles(vars(data))


@lru_cache(maxsize=8)
def _built_in_generator(settings: str, seed: int, formula: StudyFormula | None) -> Generator:
    """Scenarios that differ only in a defect share one, and with it the work of finding the truth."""
    given = json.loads(settings)
    return MODELS[given["model"]].build(Setup(given, seed, formula))


def _with_losses(data: DataSet, draw: Draw) -> DataSet:
    if draw.lost_x is not None and draw.lost_x.any():
        data = data.with_values(_blanked(data.values, draw.lost_x))
    if draw.lost_y is not None and draw.lost_y.any():
        response = replace(data.response, values=_blanked(data.response.values, draw.lost_y))
        if response.event is not None:
            response = replace(response, event=_blanked(response.event, draw.lost_y))
        data = replace(data, response=response)
    return data


def _blanked(values: Array, lost: Array) -> Array:
    return np.where(lost, np.nan, values)
