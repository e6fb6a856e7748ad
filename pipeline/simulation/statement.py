"""A scenario's settings in sentences, as a paper's methods section would state them.

A number that varies between scenarios arrives here as a word in square brackets.
"""

from collections.abc import Mapping
from typing import Any

from pipeline.core.own_code import is_own
from pipeline.simulation.covariates.reading import has_named_covariates
from pipeline.simulation.defects.registry import DEFECTS
from pipeline.simulation.distributions import KEYS
from pipeline.simulation.generators.registry import MODELS
from pipeline.simulation.parametric import PARAMETRIC
from pipeline.simulation.settings import Settings, with_defaults

_STANDARD_COVARIATES = {
    "normal": "standard normal",
    "uniform": "uniform, with mean 0 and variance 1",
    "lognormal": "lognormal (the exponential of a standard normal), rescaled to mean 0 and variance 1",
}
Statement = dict[str, str]
"""Sentences by their subject, in reading order, so that those of different scenarios can be compared."""


def show(value: Any) -> str:
    if isinstance(value, Mapping) and "distribution" in value:
        return distribution_in_words(value)
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {show(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "(" + ", ".join(map(show, value)) + ")"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def distribution_in_words(setting: Mapping[str, Any]) -> str:
    name = setting["distribution"]
    if name == "categorical":
        levels = setting["levels"]
        if isinstance(levels, list):
            return f"categorical, with the equally likely levels {', '.join(map(show, levels))}"
        return "categorical, with the levels " + ", ".join(f"{k} (probability {show(p)})" for k, p in levels.items())
    if name == "mixture":
        weights = setting.get("weights") or [1 / len(setting["of"])] * len(setting["of"])
        parts = [f"{show(part)} with the weight {show(w)}" for part, w in zip(setting["of"], weights, strict=True)]
        text = "a mixture of " + " and ".join(parts)
    else:
        family = PARAMETRIC[name]
        values = {key: parameter.default for key, parameter in family.parameters.items()}
        values |= {key: setting[key] for key in values if setting.get(key) is not None}
        text = f"{family.title} ({', '.join(f'{key} = {show(value)}' for key, value in values.items())})"
    if setting.get("standardise"):
        text += ", rescaled to mean 0 and variance 1"
    return text


def of_generator(generate: Settings, n: object) -> Statement:
    if is_own(generate["model"]):
        arguments = [f"{key} = {show(value)}" for key, value in generate.items() if key != "model"]
        call = f", called with {', '.join(arguments)}" if arguments else ""
        return {"model": f"Each data set has {show(n)} rows, from the function {generate['model']}{call}."}
    model = MODELS[generate["model"]]
    settings = with_defaults(generate, model.options)
    statement = {"rows": f"Each data set has {show(n)} rows."}
    if constants := [f"{name} = {show(value)}" for name, value in (settings["parameters"] or {}).items()]:
        statement["parameters"] = f"The parameters are {', '.join(constants)}."
    statement |= _covariates(settings)
    return statement | model.describe({key: show(value) for key, value in settings.items()}, settings)


def of_defect(given: Settings, first_covariate: str) -> str:
    defect = DEFECTS[given["defect"]]
    settings = with_defaults(given, defect.options)
    return defect.describe({key: show(value) for key, value in settings.items()}, settings, first_covariate)


def first_covariate(generate: Settings) -> str:
    if is_own(generate["model"]) or not has_named_covariates(generate):
        return "x1"
    return "the first covariate" if generate.get("covariates_from") else next(iter(generate["covariates"]))


def _covariates(settings: Settings) -> Statement:
    statement, covariates = {}, settings["covariates"]
    if settings["covariates_from"] is not None:
        statement["table"] = (
            f"The columns of {settings['covariates_from']} are covariates, the same in every replicate."
        )
    if isinstance(covariates, Mapping):
        for name, value in covariates.items():
            value = {"distribution": value} if isinstance(value, str) and value in KEYS else value
            verb = "is" if isinstance(value, Mapping) else "="
            statement[f"covariate {name}"] = f"{name} {verb} {show(value)}."
    elif settings["covariates_from"] is None:
        statement["covariates"] = _standard_covariates(settings)
    if settings["correlation"]:
        kind = "correlation matrix" if isinstance(settings["correlation"], list) else "pairwise correlation"
        statement["correlation"] = (
            f"The normal draws behind the covariates have the {kind} {show(settings['correlation'])}."
        )
    if settings["fixed_covariates"]:
        statement["fixed"] = "The covariates are drawn once, and are the same in every replicate."
    return statement


def _standard_covariates(settings: Settings) -> str:
    word = settings["covariates"]
    if word in _STANDARD_COVARIATES:
        subject = "The covariate x1 is" if settings["p"] == 1 else f"The {show(settings['p'])} covariates x1, x2, … are"
        return f"{subject} {_STANDARD_COVARIATES[word]}."
    low, high = map(show, settings["x_range"])
    spacing = "evenly spaced" if word == "grid" else "in evenly spaced clusters of five"
    return f"The covariate x1 is fixed, {spacing} from {low} to {high}."
