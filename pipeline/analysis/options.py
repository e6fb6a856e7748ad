"""The options of the stages around an estimator, and which methods take them."""

from collections.abc import Sequence
from typing import Any

from pipeline.analysis.standard_errors import STAGE_SEED, STANDARD_ERRORS
from pipeline.core.errors import InputError
from pipeline.core.options import Option, choice
from pipeline.estimators.declaration import Method, Options
from pipeline.estimators.own_method import receives
from pipeline.estimators.registry import methods
from pipeline.imputation.methods import IMPUTERS

IMPUTATION_OPTIONS = {
    "imputations": Option(20, "With impute, the number of imputed tables.", "integer", at_least=2, at_most=1000),
    "cycles": Option(10, "With impute, the passes over the incomplete variables.", "integer", at_least=1, at_most=1000),
    "auxiliary": Option(None, "With impute, columns that help to impute and are not in the formula.", "names"),
    "seed": STAGE_SEED,
}
ANALYSIS_OPTIONS: dict[str, Option] = {
    "se": choice("model", tuple(STANDARD_ERRORS), "The kind of standard errors and intervals."),
    **{name: option for kind in STANDARD_ERRORS.values() for name, option in kind.options.items()},
    "impute": choice(None, tuple(IMPUTERS), "How missing values are imputed before the fit."),
    **IMPUTATION_OPTIONS,
    "censored": choice(None, ("right", "left"), "The side on which the response is censored; it goes with event."),
    "before_damage": Option(False, "In a study, fit the data as they were before any defect.", "boolean"),
}
"""Every option that belongs to a stage and not to a method."""


def options_for(method: Method) -> dict[str, Option]:
    """Those of `ANALYSIS_OPTIONS` that can go with a built-in method, for a schema or a listing."""
    names = {"before_damage"}
    if method.standard_errors:
        names.add("se")
    for kind in method.standard_errors:
        names.update(STANDARD_ERRORS[kind].options)
    if method.imputable:
        names.update(["impute", *IMPUTATION_OPTIONS])
    if "censored" in method.accepts:
        names.add("censored")
    options = {name: option for name, option in ANALYSIS_OPTIONS.items() if name in names - set(method.options)}
    if "se" in options:
        options["se"] = choice("model", method.standard_errors, options["se"].help)
    return options


def belongs_to_method(method: Method, name: str) -> bool:
    """Whether the method gets an option. One that it has keeps its meaning, even if a stage has one of that name."""
    if name not in ANALYSIS_OPTIONS:
        return True
    if method.own:
        return receives(method.name, name)
    return name in method.options


def stage_settings(method: Method, given: Options) -> dict[str, Any]:
    """The validated options of the stages that `given` asks for, with their defaults.

    Raises `InputError` for a value or a pair that makes no sense.
    """
    settings = {
        name: ANALYSIS_OPTIONS[name].check(name, value)
        for name, value in given.items()
        if not belongs_to_method(method, name)
    }
    _check_pairs(method, settings, given)

    in_use = dict(STANDARD_ERRORS[settings.get("se", "model")].options)
    if "impute" in settings:
        in_use |= IMPUTATION_OPTIONS
    for name in settings:
        if name not in in_use and (stages := _stages_with(name)):
            raise InputError(_without_its_stage(method, name, stages))
    if "seed" in in_use and "seed" in given:  # the one option that a method shares with the stages
        settings["seed"] = STAGE_SEED.check("seed", given["seed"])
    return {name: option.default for name, option in in_use.items()} | settings


def _stages_with(name: str) -> dict[str, str | None]:
    """The stages that a further option belongs to: how each is asked for, and the kind of `se` if it is one."""
    stages: dict[str, str | None] = {f"se: {kind}": kind for kind, se in STANDARD_ERRORS.items() if name in se.options}
    if name in IMPUTATION_OPTIONS:
        stages["impute: pmm"] = None
    return stages


def _without_its_stage(method: Method, name: str, stages: dict[str, str | None]) -> str:
    possible = [
        stage for stage, kind in stages.items() if (kind in method.standard_errors if kind else method.imputable)
    ]
    if not possible:
        return f"{name} is no option of {method.name}. Leave it out."
    return f"{name} has no effect on {method.name} by itself. Add {' or '.join(possible)}, or leave {name} out."


def _check_pairs(method: Method, settings: Options, given: Options) -> None:
    kind = settings.get("se", "model")
    if kind != "model":
        _check_standard_error(method, kind)
        if "cov" in given and not method.own:
            raise InputError(
                f"cov chooses among the covariances that {method.name} has of its own, and se: {kind} replaces them. "
                "Leave one of the two out."
            )
    if "impute" in settings:
        _check_imputation(method, kind)
    if "censored" in settings and "censored" not in method.accepts:
        raise InputError(f"{method.name} fits {method.family.response}, which cannot be censored. Leave censored out.")


def _check_standard_error(method: Method, kind: str) -> None:
    if method.kind == "test":
        raise InputError(f"{method.name} is a test and has no standard errors. Leave se out.")
    if kind in method.standard_errors:
        return
    message = f"{method.name} cannot take se: {kind}. Use {_any_of(method.standard_errors)}."
    for other in methods().values():
        if kind in other.standard_errors and set(method.accepts) & set(other.accepts) and not other.needs:
            raise InputError(f"{message} For se: {kind}, use {other.name}.")
    raise InputError(message)


def _check_imputation(method: Method, kind: str) -> None:
    if method.kind == "test":
        raise InputError(
            f"{method.name} is a test, and Rubin's rules pool only estimates. Leave impute out to test the complete "
            "rows."
        )
    if not method.imputable:
        raise InputError(
            f"{method.name} has its own way with missing values. Leave impute out, or use ols with impute."
        )
    if not STANDARD_ERRORS[kind].goes_with_impute:
        possible = [other for other in method.standard_errors if STANDARD_ERRORS[other].goes_with_impute]
        raise InputError(f"The intervals of se: {kind} cannot be pooled over imputed tables. Use {_any_of(possible)}.")


def _any_of(kinds: Sequence[str]) -> str:
    """Values of `se` as a choice, such as "se: model, hc0 or bootstrap"."""
    *first, last = kinds
    if not first:
        return f"se: {last}"
    return f"se: {', '.join(first)} or {last}"
