"""Crosses a study's factors into scenarios, and checks that its methods can take every one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path

from pipeline.config.design import StudyDesign
from pipeline.config.entries import Entry
from pipeline.config.factors import Assignment, Factor, read_factors
from pipeline.config.hypotheses import TRUE_WHEN, null_is_true
from pipeline.config.leaks import leaks
from pipeline.config.method_checks import MethodChecks
from pipeline.config.models import Study
from pipeline.config.scenario_reader import ScenarioReader
from pipeline.config.scenario_values import ScenarioValues
from pipeline.config.truth import TruthReader
from pipeline.core.errors import unknown
from pipeline.core.mistakes import Mistakes, Place
from pipeline.core.terms import Terms
from pipeline.evaluation.outline import Cell, default_estimands, terms_named
from pipeline.simulation.defects.registry import DEFECTS
from pipeline.simulation.draws import Layout
from pipeline.simulation.streams import names_in_settings

TRIAL_ROWS, TRIAL_BUDGET, FEWEST_TRIAL_ROWS = 50_000, 3_000_000, 500
"""Rows on which a scenario's expressions are tried: fewer where a study's scenarios would exceed the budget."""


@dataclass(frozen=True)
class Scenarios:
    cells: list[Cell]
    layouts: list[Layout]
    """The distinct kinds of data among them."""
    warnings: list[str]

    @property
    def files(self) -> list[str]:
        """The tables that covariates come from."""
        files = {cell.scenario.generate.get("covariates_from") for cell in self.cells if cell.scenario.formula}
        return sorted(str(Path(file).expanduser()) for file in files if file)


def read_scenarios(study: Study, entries: Sequence[Entry], seed: int, thorough: bool, mistakes: Mistakes) -> Scenarios:
    """`mistakes` is seen from the study. Only a `thorough` reading draws trial data."""
    result = Scenarios([], [], [])
    before = len(mistakes.found)
    if (design := StudyDesign.read(study, mistakes)) is None:
        return result
    has_unknown_defect = len(mistakes.found) > before
    in_vary = Mistakes() if has_unknown_defect else mistakes  # its keys would all be unknown
    count = len(in_vary.found)
    factors = read_factors(study.vary or {}, design, result.warnings, in_vary)
    auxiliary = {name for entry in entries for name in entry.analysis.auxiliary}
    reader = ScenarioReader(design, seed, auxiliary, has_unknown_factor=len(in_vary.found) > count)
    checks = MethodChecks(entries, thorough, result.warnings, mistakes.at("methods"))
    truths = TruthReader()

    scenarios = math.prod(len(factor.levels) for factor in factors)
    trial_rows = max(FEWEST_TRIAL_ROWS, min(TRIAL_ROWS, TRIAL_BUDGET // scenarios)) if thorough else 0
    for levels in product(*(factor.levels for factor in factors)):
        assignments = [assignment for level in levels for assignment in level.assignments]
        found = Mistakes()
        given = design.with_levels({assignment.path: assignment.value for assignment in assignments}, found)
        if read := reader.read(given, trial_rows, found):
            layout, terms = read.simulator.layout, read.simulator.generator.terms
            estimands = default_estimands(read.scenario, layout.response)
            if study.estimands:
                estimands = _estimands(study.estimands, terms, found.at("estimands"))
            shown = {factor.name: level.shown for factor, level in zip(factors, levels, strict=True)}
            values = ScenarioValues.of(read.simulator, design.model, factors, levels)
            truth = truths.read(given["truth"], terms.names, values, found.at("truth"))
            result.cells.append(Cell(shown, read.scenario, estimands, truth, _nulls(entries, values, found)))
            result.warnings.extend(text for text in leaks(read.simulator, auxiliary) if text not in result.warnings)
            if layout not in result.layouts:
                result.layouts.append(layout)
            if read.has_every_defect and not has_unknown_defect:
                checks.check(read.scenario, read.simulator, can_draw=not found.found)
        _report_once(found, assignments, design, mistakes)

    if len(mistakes.found) == before:
        _refuse_unknown_terms(truths, factors, design, mistakes)
        _refuse_what_has_no_effect(result.cells, factors, design, truths.names_used, mistakes)
    return result


def _nulls(entries: Sequence[Entry], values: ScenarioValues, mistakes: Mistakes) -> dict[str, bool]:
    nulls = {}
    for entry in entries:
        if entry.true_when is not None:
            with mistakes.at("methods", entry.position, TRUE_WHEN).catching():
                nulls[entry.label] = null_is_true(entry.true_when, values)
    return nulls


def _refuse_unknown_terms(
    truths: TruthReader, factors: Sequence[Factor], design: StudyDesign, mistakes: Mistakes
) -> None:
    found = Mistakes()
    truths.refuse_unknown_terms(found.at("truth"))
    assignments = [assignment for factor in factors for level in factor.levels for assignment in level.assignments]
    _report_once(found, assignments, design, mistakes)


def _report_once(found: Mistakes, assignments: Sequence[Assignment], design: StudyDesign, mistakes: Mistakes) -> None:
    """At the place where the config says it, and only for the first scenario that has a mistake there."""
    reported = {mistake.place for mistake in mistakes.found}
    for mistake in found.found:
        here = mistakes.at(*_source(mistake.place, assignments, design))
        if here.place not in reported:
            here.add(mistake.message)


def _source(place: Place, assignments: Sequence[Assignment], design: StudyDesign) -> Place:
    words = tuple(map(str, place))
    for assignment in sorted(assignments, key=lambda assignment: -len(assignment.path)):
        if words[: len(assignment.path)] == tuple(map(str, assignment.path)):
            return (*assignment.source, *place[len(assignment.path) :])
    return design.place_in_config(place)


def _estimands(wanted: Sequence[str], terms: Terms, mistakes: Mistakes) -> tuple[str, ...]:
    chosen = []
    for position, name in enumerate(wanted):
        found = terms_named(name, terms.names)
        if not found:
            mistakes.at(position).add(
                f"An estimand must be a term of the formula. {unknown('term', name, terms.names)}"
            )
        chosen += found
    return tuple(dict.fromkeys(chosen))


def _refuse_what_has_no_effect(
    cells: Sequence[Cell], factors: Sequence[Factor], design: StudyDesign, in_truth: set[str], mistakes: Mistakes
) -> None:
    """Such a setting would silently give a study of nothing."""
    generated = [cell.scenario.generate for cell in cells]
    if "departure" in design.model.options:
        has_amplitude = any(settings["amplitude"] for settings in generated)
        if has_amplitude and all(settings["departure"] == "none" for settings in generated):
            mistakes.at("generate").add(
                "amplitude has no effect without a departure. Add `departure: sine` or `quadratic`."
            )

    varied = [(f, path[2]) for f in factors for path in f.paths if path[:2] == ("generate", "parameters") and path[2:]]
    if varied and "parameters" in design.model.options:
        used = set(in_truth)
        for cell in cells:
            used.update(names_in_settings(cell.scenario.generate, design.model.options))
            for defect in cell.scenario.defects:
                used.update(names_in_settings(defect, DEFECTS[defect["defect"]].options))
        for factor, name in varied:
            if name not in used:
                mistakes.at("vary", factor.name).add(f"No expression uses {name}, so varying it would change nothing.")
