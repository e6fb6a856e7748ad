"""Checks, before any job, that a study's methods can take the data of each of its scenarios."""

import json
from collections.abc import Hashable, Sequence
from dataclasses import replace

from pipeline.analysis.chain import Analysis
from pipeline.config.entries import Entry
from pipeline.config.hypotheses import not_a_test
from pipeline.core.errors import InputError, unknown
from pipeline.core.families import family_of
from pipeline.core.mistakes import Mistakes
from pipeline.core.own_code import check_arguments, is_own
from pipeline.core.results import Status, usable
from pipeline.core.terms import Terms
from pipeline.evaluation.recording import fit_records, wanted_truths
from pipeline.simulation.draws import Layout
from pipeline.simulation.scenario import Scenario
from pipeline.simulation.simulator import Simulator

FEWEST_DRAWS = 19
"""Of a test that is calibrated by simulation, when it is only tried."""
TRIAL_REPLICATES = 3
ANY_TRUTH = 0.5
"""Stands in for a true σ, ρ or prevalence before any data are drawn. It is a valid value of each."""
_TO_PROVIDE = {
    "sigma": "Set sigma among its options, or give the study errors with one known σ; a generator of your own can "
    "return `sigma`.",
    "prevalence": "Set prevalence among its options, or add the defect case_control, which supplies the true one.",
}


class MethodChecks:
    def __init__(self, entries: Sequence[Entry], thorough: bool, warnings: list[str], mistakes: Mistakes) -> None:
        self.entries, self.thorough, self.warnings, self.mistakes = list(entries), thorough, warnings, mistakes
        self._checked: set[Hashable] = set()

    def check(self, scenario: Scenario, simulator: Simulator, can_draw: bool) -> None:
        """Each kind of design is checked once, and each method is refused once."""
        layout, terms = simulator.layout, simulator.generator.terms
        is_built_in = not is_own(scenario.generate["model"])
        for entry in self.entries:
            if (warning := _warning(entry, scenario, layout)) and warning not in self.warnings:
                self.warnings.append(warning)
        covariates = json.dumps(scenario.generate["covariates"]) if is_built_in else None
        if (design := (layout, scenario.formula, covariates)) in self._checked:
            return
        self._checked.add(design)
        for entry in list(self.entries):
            try:
                _check_data(entry.analysis, layout)
                _check_design(entry.analysis, layout, terms)
                if self.thorough and can_draw and is_built_in and entry.method.kind == "test":
                    _try_test(entry.analysis, scenario, simulator.seed)
                if self.thorough and can_draw and entry.method.own and entry.true_when is not None:
                    _require_test(entry.analysis, scenario, simulator.seed)
            except InputError as error:
                self.mistakes.at(entry.position).add(str(error))
                self.entries.remove(entry)


def _check_data(analysis: Analysis, layout: Layout) -> None:
    method, family = analysis.method, family_of(layout.response)
    if not method.own and method.family is not family:
        raise InputError(
            f"{method.name} takes {method.family.response}, which this study's model does not give. Change the model, "
            f"or use {family.usual_methods}."
        )
    for role in set(method.needs) - layout.provides:
        remedy = "Have the generator return it"
        if role == "event":
            remedy = "Add `inject: {defect: censoring, fraction: 0.3}`"
        raise InputError(
            f"{method.name} needs a column of {role}, which this study's data lack. {remedy}, or remove the method."
        )
    if analysis.censored is not None:
        _check_side(analysis, layout)
    for name in set(wanted_truths(analysis)) - layout.provides:
        if name in method.options and method.options[name].required:
            raise InputError(
                f"{method.name} needs the true {name}, which this study does not have. {_TO_PROVIDE[name]}"
            )


def _check_side(analysis: Analysis, layout: Layout) -> None:
    """The data know their side, so the option can only repeat it or be wrong."""
    if layout.response != "censored":
        raise InputError("censored has no effect, since this study's data are not censored. Leave it out.")
    if analysis.censored != layout.side:
        raise InputError(
            f"This study's data are censored on the {layout.side}, not on the {analysis.censored}. Leave censored out: "
            "every method is told the side that the defect censoring has."
        )


def _check_design(analysis: Analysis, layout: Layout, terms: Terms) -> None:
    method = analysis.method
    for name in analysis.auxiliary:
        if name not in layout.names:
            raise InputError(unknown("auxiliary variable", name, layout.names))
    if method.own:
        check_arguments(method.name, 2, analysis.method_options, layout.provides | {"seed"})
    informed = analysis.with_options(**dict.fromkeys(wanted_truths(analysis, layout.provides), ANY_TRUTH))
    if refusal := informed.refusal(layout.n, len(terms.columns), len(terms.variables)):
        raise InputError(refusal)


def _try_test(analysis: Analysis, scenario: Scenario, seed: int) -> None:
    """Whether a test has degrees of freedom depends on the design, so it is tried on one undamaged data set."""
    method = analysis.method
    if method.shared_draws:
        analysis = analysis.with_options(**{method.shared_draws: FEWEST_DRAWS})
    data = Simulator(replace(scenario, inject={}), seed, trial=Mistakes()).draw(0, 1)
    if fit_records(analysis, data).status[0] == Status.too_few:
        remedy = method.remedies.get(Status.too_few, "")
        raise InputError(f"{method.name} cannot take this study's {scenario.n} rows of covariates. {remedy}")


def _require_test(analysis: Analysis, scenario: Scenario, seed: int) -> None:
    """Only its answer shows whether a user's function is a test, so it is tried on a few data sets."""
    records = fit_records(analysis, Simulator(scenario, seed, trial=Mistakes()).draw(0, TRIAL_REPLICATES))
    if usable(records.status).any() and not records.is_test:
        raise not_a_test(analysis.method.name)


def _warning(entry: Entry, scenario: Scenario, layout: Layout) -> str | None:
    has_gumbel_errors = not is_own(scenario.generate["model"]) and scenario.generate.get("errors") == "gumbel"
    if entry.name == "tobit" and entry.options.get("errors") == "extreme" and has_gumbel_errors:
        return (
            "The errors gumbel are skewed to the right, and tobit's extreme is their mirror image, skewed to the left. "
            "So tobit assumes the wrong distribution here."
        )
    if entry.name == "complete_case" and layout.response == "censored":
        return (
            "complete_case drops only the rows with a missing value. It takes censored values as observed, so on "
            "censored data it is ols. To drop the censored rows, use the method uncensored."
        )
    return None
