"""Which analyses a command runs, and which of its options go to each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from pipeline.analysis.chain import ANY_PREVALENCE, Analysis
from pipeline.analysis.options import ANALYSIS_OPTIONS, IMPUTATION_OPTIONS, belongs_to_method, options_for
from pipeline.analysis.standard_errors import STANDARD_ERRORS
from pipeline.core.errors import InputError, unknown
from pipeline.core.sample import Side
from pipeline.estimators.declaration import Method, Options
from pipeline.estimators.lack_of_fit.near_replicates import exact_replicates
from pipeline.estimators.own_method import find_method, own_parameters
from pipeline.estimators.registry import lookup, methods
from pipeline.formulas.design import Design

STAGES = ("se", "impute", "censored")
"""The options that ask for a stage. The others of `ANALYSIS_OPTIONS` only adjust one."""
ROUTINE_TESTS = ("pure_error", "su_yang", "known_variance", "reset")
"""Run beside the estimators on an ordinary data set; more would only invite picking a p-value."""


@dataclass(frozen=True)
class Defaults:
    """The methods that run when none is named."""

    methods: list[Method]
    essential: list[str]
    """The names of those that the data call for. If all of them fail, so does the command."""


def share_out(names: Sequence[str], options: Options) -> list[Analysis]:
    """The analyses of these methods, each with the options that it has."""
    chosen = [find_method(name) for name in names]
    shares = options_by_method(chosen, options)
    return [Analysis.outside_study(method.name, share) for method, share in zip(chosen, shares, strict=True)]


def options_by_method(chosen: Sequence[Method], options: Options) -> list[dict[str, Any]]:
    """Each option goes to the methods that have it.

    One that none has goes to the user's own functions, which may take any keyword. If there are none, it is a mistake.
    """
    shares = []
    for method in chosen:
        takes = _option_names(method, options)
        shares.append({name: value for name, value in options.items() if name in takes})

    own = [share for method, share in zip(chosen, shares, strict=True) if method.own]
    for name, value in options.items():
        if name == "prevalence" and any(method.fits_events for method in chosen):
            ANY_PREVALENCE.check(name, value)
        elif not own and not any(name in share for share in shares):
            if name in ANALYSIS_OPTIONS:  # its refusal says what the option goes with
                Analysis.outside_study(chosen[0].name, shares[0] | {name: value})
            known = [option for method in chosen for option in (*method.options, *options_for(method))]
            raise InputError(unknown(f"option of {', '.join(method.name for method in chosen)}", name, known))
    unclaimed = {name: value for name, value in options.items() if not any(name in share for share in shares)}
    for share in own:
        share.update(unclaimed)
    return shares


def _option_names(method: Method, options: Options) -> set[str]:
    """The method's own options, and those of the stages that `options` ask for and that it can have."""
    names = set(own_parameters(method.name) if method.own else method.options)
    for stage in STAGES:
        if stage in options and stage in options_for(method):
            names.add(stage)
            if not belongs_to_method(method, stage):
                names.update(_adjusting(stage, options[stage]))
    return names


def _adjusting(stage: str, value: Any) -> list[str]:
    """The options that go with a stage, such as `lags` with `se=hac`."""
    value = ANALYSIS_OPTIONS[stage].check(stage, value)
    if stage == "se":
        return list(STANDARD_ERRORS[value].options)
    if stage == "impute":
        return list(IMPUTATION_OPTIONS)
    return []


def design_options(
    named: Sequence[Analysis], options: Options, censored_flag: str | None
) -> tuple[Side | None, list[str]]:
    """The side of censoring and the auxiliary columns, which also decide what is read from the file.

    Neither does if `--set` gives it to the user's own functions alone.
    """

    def value_of(name: str) -> Any:
        if options.get(name) is None or (named and all(belongs_to_method(one.method, name) for one in named)):
            return None
        return ANALYSIS_OPTIONS[name].check(name, options[name])

    if censored_flag is None:
        side = value_of("censored")
    else:
        side = ANALYSIS_OPTIONS["censored"].check("censored", censored_flag)
    return side, value_of("auxiliary") or []


def default_methods(design: Design, options: Options) -> Defaults:
    """The methods for the kind of response, or else for the groups or the missing values, or else for outliers."""
    baseline, tests = [], []
    if "event" in design.roles:
        baseline, called_for = [lookup("ols")], _those(lambda method: "event" in method.needs)
    elif "trials" in design.roles or design.is_binary:
        called_for = _those(lambda method: method.fits_events)
    elif "groups" in design.roles:
        called_for = _those(lambda method: method.kind == "test")
    elif design.missing and "weights" not in design.roles and not options.keys() & {"se", "impute"}:
        called_for = _those(lambda method: method.takes_missing)
    else:
        called_for = [lookup("ols")]
        if "weights" in design.roles:
            called_for.append(lookup("wls"))
        if "rho" in options or "omega" in options:
            called_for.append(lookup("gls"))
        called_for += _those(lambda method: method.robust)
        tests = [lookup(name) for name in ROUTINE_TESTS]
    ready = [method for method in (*baseline, *called_for, *tests) if _has_what_it_needs(method, design, options)]
    return Defaults(ready, [method.name for method in called_for])


def _those(condition: Callable[[Method], bool]) -> list[Method]:
    return [method for method in methods().values() if condition(method)]


def _has_what_it_needs(method: Method, design: Design, options: Options) -> bool:
    """False for a method that is left out without a word, since nothing suggests that it was wanted."""
    if any(option.required and name not in options for name, option in method.options.items()):
        return False
    if method.kind == "test" and design.other_tables and "groups" not in design.roles:
        return False  # tests cannot be pooled over completed tables
    return method.name != "pure_error" or _has_repeats(design)


def _has_repeats(design: Design) -> bool:
    """Whether two complete rows have the same covariates."""
    x = design.complete.sample.x[:, design.complete.kept]
    return bool(exact_replicates(x).max(initial=0) + 1 < x.shape[1])
