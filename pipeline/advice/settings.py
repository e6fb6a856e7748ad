"""Hands the options that a user gives for all analyses to those that take them, and finds those that can run."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from pipeline.advice.candidates import Candidate
from pipeline.advice.tasks import LabelledMethod
from pipeline.analysis.chain import ANY_PREVALENCE, Analysis
from pipeline.analysis.options import ANALYSIS_OPTIONS, belongs_to_method
from pipeline.core.errors import InputError, unknown
from pipeline.estimators.declaration import Options
from pipeline.formulas.design import Design

STAGES_FIRST = ("impute", "se")
"""They decide whether options such as `imputations` and `resamples` apply."""


def with_settings(candidates: Sequence[Candidate], options: Options) -> list[Candidate]:
    """Each option goes to the candidates that take it. One that none takes is a mistake."""
    given = [dict(candidate.analysis.options) for candidate in candidates]
    analyses = [candidate.analysis for candidate in candidates]
    for name in sorted(options, key=lambda name: name not in STAGES_FIRST):
        takers = _takers(analyses, name, options[name])
        for i in takers:
            given[i][name] = options[name]
            analyses[i] = Analysis.of(analyses[i].method.name, given[i])
    relabelled = [Candidate.of(analysis.method.name, **own) for analysis, own in zip(analyses, given, strict=True)]
    return list({candidate.label: candidate for candidate in relabelled}.values())


def _takers(analyses: Sequence[Analysis], name: str, value: object) -> list[int]:
    takers, refusals = [], []
    for i, analysis in enumerate(analyses):
        if analysis.takes(name):
            takers.append(i)
        elif not belongs_to_method(analysis.method, name):
            try:
                Analysis.outside_study(analysis.method.name, {**analysis.options, name: value})
                takers.append(i)
            except InputError as error:
                refusals.append(error)
    takers = takers or [i for i, analysis in enumerate(analyses) if analysis.method.own and not refusals]
    if takers:
        return takers
    if refusals:
        raise refusals[0]
    owners = ", ".join(dict.fromkeys(analysis.method.name for analysis in analyses))
    known = [option for analysis in analyses for option in analysis.method.options]
    raise InputError(unknown(f"option of {owners}", name, dict.fromkeys([*known, *ANALYSIS_OPTIONS])))


def able_to_run(
    candidates: Sequence[Candidate], attempt: Callable[[Analysis], object], all_must: bool
) -> tuple[list[Candidate], list[InputError]]:
    """Those whose `attempt` is not refused, and the refusals of the others."""
    able, refusals = [], []
    for candidate in candidates:
        try:
            attempt(candidate.analysis)
            able.append(candidate)
        except InputError as refusal:
            refusals.append(refusal)
    if refusals and (all_must or not able):
        raise refusals[0]
    return able, refusals


def with_known_facts(candidate: Candidate, prevalence: float | None, auxiliary: Sequence[str] = ()) -> Candidate:
    """The candidate with what is known of the data among its options, where it takes that. Its label stays."""
    analysis = candidate.analysis
    if prevalence is not None:
        ANY_PREVALENCE.check("prevalence", prevalence)
        if analysis.takes("prevalence") and "prevalence" not in analysis.options:
            analysis = analysis.with_options(prevalence=prevalence)
    if auxiliary and analysis.imputes:
        analysis = analysis.with_options(auxiliary=list(auxiliary))
    return replace(candidate, analysis=analysis)


def for_design(design: Design, method: LabelledMethod, prevalence: float | None) -> Candidate:
    """A method of a config, with its auxiliary variables spelt as in the file's header."""
    analysis = Analysis.outside_study(method.name, method.options)
    wanted = {name.casefold() for name in analysis.auxiliary}
    auxiliary = [name for name in design.auxiliary if name.casefold() in wanted]
    return with_known_facts(Candidate(method.label, analysis), prevalence, auxiliary)
