"""Turns the settings of one combination of levels into a scenario, and tries it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from pipeline.config.design import StudyDesign
from pipeline.core import limits
from pipeline.core.dataset import Variable
from pipeline.core.errors import InputError, unknown
from pipeline.core.mistakes import Mistakes
from pipeline.core.options import Option
from pipeline.core.own_code import is_own
from pipeline.simulation.covariates.reading import has_named_covariates
from pipeline.simulation.covariates.table import digest_of
from pipeline.simulation.defects.registry import DEFECTS
from pipeline.simulation.expressions import names_in
from pipeline.simulation.formula import StudyFormula
from pipeline.simulation.generators.declaration import Setup
from pipeline.simulation.scenario import Scenario
from pipeline.simulation.settings import Setting, Settings
from pipeline.simulation.simulator import Simulator
from pipeline.simulation.streams import names_in_settings

STAND_IN_ROWS = 100
"""Takes the place of a wrong n, so that the other settings can still be checked."""


@dataclass(frozen=True)
class ReadScenario:
    scenario: Scenario
    simulator: Simulator
    has_every_defect: bool
    """False when a mistake kept a defect out, so that the data are not yet what the methods would get."""


@dataclass(frozen=True)
class ScenarioReader:
    design: StudyDesign
    seed: int
    auxiliary: Collection[str]
    """The variables that the study's methods impute with."""
    has_unknown_factor: bool
    """Then a key that seems to be missing may just be misspelt in `vary`."""

    def read(self, given: Settings, trial_rows: int, mistakes: Mistakes) -> ReadScenario | None:
        """None after a mistake that leaves nothing else to check."""
        defects = {}
        for defect in self.design.defects:
            own, here = given["inject"][defect.position], mistakes.at("inject", defect.position)
            settings, is_usable = self._settings(defect.name, defect.kind.options, own, defect.kind.idle(own), here)
            if is_usable:
                defects[defect.position] = {"defect": defect.kind.kind} | settings | dict(defect.kind.implied(own))

        with mistakes.at("generate").catching():
            generate = self._generate(given, defects.values(), mistakes.at("generate"))
            formula, is_readable = self._formula(given["formula"], generate, mistakes.at("formula"))
            listed = list(defects.values())
            provisional = Scenario(generate, listed if len(listed) > 1 else next(iter(listed), {}), 0, 0, formula)
            found = Mistakes()
            try:
                simulator = Simulator(provisional, self.seed, trial=found)
                if trial_rows and self._has_expressions(provisional):
                    _try(simulator, trial_rows)
            finally:
                _pass_on(found, list(defects), mistakes, with_formula=is_readable)
            layout = simulator.layout
            scenario = replace(provisional, n=layout.n, p=len(layout.variables))
            limits.check_design(scenario.n, scenario.k, limits.SIMULATED_CELLS)
            if is_readable:
                return ReadScenario(scenario, simulator, len(simulator.defects) == len(self.design.defects))
        return None

    def _settings(
        self, owner: str, options: Mapping[str, Option], given: Settings, idle: Mapping[str, str], mistakes: Mistakes
    ) -> tuple[dict[str, Any], bool]:
        """With defaults in the place of what is absent or wrong, and whether they can be used."""
        settings, wrong = {name: option.default for name, option in options.items()}, set()
        for name, value in given.items():
            if value is None and name in options:
                continue
            wrong.add(name)
            with mistakes.at(name).catching():
                if name not in options:
                    raise InputError(unknown("parameter", name, options))
                if name in idle:
                    raise InputError(f"{name} would have no effect here. {idle[name]}")
                settings[name] = options[name].check(name, value)
                wrong.remove(name)
        may_be_misspelt = self.has_unknown_factor or any(name not in options for name in wrong)
        lacking = [name for name, option in options.items() if option.required and settings[name] is None]
        for name in lacking:
            if name not in wrong and not may_be_misspelt:
                mistakes.add(f"{owner} needs {name}, {options[name].expects}. {options[name].help}")
        without_default = [name for name in wrong if name in options and options[name].default is None]
        return settings, not lacking and not without_default and not (may_be_misspelt and wrong)

    def _generate(self, given: Settings, defects: Collection[Settings], mistakes: Mistakes) -> dict[str, Any]:
        model, own = self.design.model, given["generate"]
        if is_own(model.name):
            return {"model": model.name} | own
        settings, is_usable = self._settings(model.name, model.options, own, model.idle(own), mistakes)
        if settings["covariates_from"] is not None:
            settings["covariates_digest"] = digest_of(settings["covariates_from"])
            settings["covariates_used"] = self._columns_used(given["formula"], settings, defects)
        elif settings["n"] is None and (self.has_unknown_factor or not is_usable):
            settings["n"] = STAND_IN_ROWS
        return {"model": model.name} | settings

    def _columns_used(self, formula: object, generate: Settings, defects: Collection[Settings]) -> list[str] | None:
        """The names that may be columns of `covariates_from`; None when the formula takes them all."""
        if not isinstance(formula, str) or "." in formula.replace("+", " ").replace("~", " ").split():
            return None
        names = {*names_in(formula), *self.auxiliary, *names_in_settings(generate, self.design.model.options)}
        for settings in defects:
            names |= {
                *names_in_settings(settings, DEFECTS[settings["defect"]].options),
                settings.get("variable") or "y",
            }
        return sorted(names)

    def _formula(self, text: object, generate: Settings, mistakes: Mistakes) -> tuple[StudyFormula | None, bool]:
        """The formula, and whether it could be read. If not, the default stands in."""
        model = self.design.model
        if is_own(model.name):
            if text is not None:
                mistakes.add("A generator of your own states its true coefficients, so it takes no formula. Remove it.")
            return None, True
        if text is None and not has_named_covariates(generate):
            return None, True
        variables = model.build(Setup(generate, self.seed, is_trial=True)).layout.variables
        default = StudyFormula.of_every(variables)
        if text is None:
            return default, True
        with mistakes.catching():
            if not isinstance(text, str):
                raise InputError(f"The formula must be text, such as 'y ~ x1 + x2', not {text!r}.")
            formula = _read_formula(text, variables)
            if formula.columns == default.columns and not has_named_covariates(generate):
                return None, True
            return formula, True
        return default, False

    def _has_expressions(self, scenario: Scenario) -> bool:
        """Whether drawing it could show a mistake. Plain numbers and words have all been checked."""
        sections = [(scenario.generate, self.design.model.options)]
        sections += [(settings, DEFECTS[settings["defect"]].options) for settings in scenario.defects]
        return scenario.formula is not None or any(
            isinstance(option, Setting) and option.is_expression(settings[name])
            for settings, options in sections
            for name, option in options.items()
        )


@lru_cache(maxsize=64)
def _read_formula(text: str, variables: tuple[Variable, ...]) -> StudyFormula:
    from pipeline.formulas.simulated import terms_for_study  # it brings pandas, which most configs do not need

    formula = StudyFormula(text, *terms_for_study(text, variables))
    formula.terms(variables)
    return formula


def _try(simulator: Simulator, rows: int) -> None:
    """Draw about this many rows, which notes every expression that fails or leaves its range."""
    count = -(-rows // simulator.layout.n)
    if is_own(simulator.scenario.generate["model"]):
        count = min(count, 20)
    with np.errstate(all="ignore"):
        simulator.apply_defects(simulator.generator.draw(np.random.default_rng(0), count), block=0)


def _pass_on(found: Mistakes, positions: list[int], mistakes: Mistakes, with_formula: bool) -> None:
    """The simulator counts only the defects that it was given."""
    for mistake in found.found:
        place = mistake.place
        if place[:1] == ("inject",):
            place = ("inject", positions[int(place[1])], *place[2:])
        if with_formula or place[:1] != ("formula",):
            mistakes.at(*place).add(mistake.message)
