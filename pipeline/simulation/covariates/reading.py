"""The settings of `generate` that describe the covariates, which both built-in models share."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real

from pipeline.core import limits
from pipeline.core.errors import InputError
from pipeline.core.mistakes import Mistakes
from pipeline.core.options import Option
from pipeline.simulation.covariates.declaration import Correlation, Covariates, FixedCovariates
from pipeline.simulation.covariates.named import NamedCovariates, count_random, is_free_name, read_covariates
from pipeline.simulation.covariates.standard import DESIGNS, RANDOM, StandardCovariates, fixed_design
from pipeline.simulation.covariates.table import read_covariates_from
from pipeline.simulation.scope import Scope
from pipeline.simulation.settings import Setting, Settings
from pipeline.simulation.streams import stream, stream_values

OPTIONS = {
    "n": Option(None, "Rows per data set. Required, unless `covariates_from` gives them.", "integer", at_least=2),
    "p": Option(1, "Number of covariates, named x1, x2 and so on.", "integer", at_least=1),
    "slope": Option(1.0, "True slope: one number for all covariates, or one each.", many=True),
    "covariates": Setting(
        "normal",
        "Their distribution, a fixed design, or your own.",
        "choice",
        (*RANDOM, *DESIGNS),
        forms=("covariates",),
    ),
    "correlation": Setting(0.0, "Of the underlying normal draws.", above=-1, below=1, forms=("matrix",)),
    "x_range": Option([0.0, 1.0], "Ends of a fixed design.", many=True),
    "fixed_covariates": Setting(False, "Draw the covariates once per scenario.", forms=("flag",), plain=False),
    "covariates_from": Setting(None, "Take the covariates from a table.", forms=("path",), plain=False),
    "parameters": Setting(None, "Numbers of your own, for expressions and `vary`.", forms=("parameters",), plain=False),
}


@dataclass(frozen=True)
class Population:
    """The rows that a built-in model draws its response on."""

    n: int
    parameters: Mapping[str, float]
    covariates: Covariates
    is_standard: bool
    """Whether one word describes the covariates."""

    def scope(self, count: int) -> Scope:
        return Scope(count, self.n, self.parameters)


def has_named_covariates(settings: Settings) -> bool:
    return isinstance(settings.get("covariates"), Mapping) or settings.get("covariates_from") is not None


def read_population(settings: Settings, seed: int, mistakes: Mistakes) -> Population:
    """Raises `InputError` only for a mistake that leaves nothing else to check."""
    parameters = _read_parameters(settings["parameters"] or {}, mistakes.at("parameters"))
    n, table = settings["n"], None
    if settings["covariates_from"] is not None:
        table = _read_table(settings)
        n = table.values.shape[1]
    elif n is None:
        raise InputError(f"{settings['model']} needs n, the number of rows per data set. Add it.")

    covariates: Covariates
    if has_named_covariates(settings):
        covariates = _read_named(settings, table, parameters, mistakes)
    elif settings["covariates"] in DESIGNS:
        limits.check_design(n, 2, limits.SIMULATED_CELLS)
        covariates = fixed_design(settings["covariates"], n, settings["p"], settings["x_range"])
    else:
        limits.check_design(n, settings["p"] + 1, limits.SIMULATED_CELLS)
        correlation = _read_correlation(settings, settings["p"], mistakes)
        covariates = StandardCovariates(settings["covariates"], settings["p"], correlation)
    limits.check_design(n, len(covariates.variables) + 1, limits.SIMULATED_CELLS)
    for variable in covariates.variables:
        if variable.name in parameters:
            mistakes.at("parameters", variable.name).add(f"{variable.name} is also a covariate. Choose another name.")

    if settings["fixed_covariates"]:
        # Only their own settings name the stream, so scenarios with other errors or effects share the design.
        own = {name: settings[name] for name in ("n", "p", "covariates", "correlation")}
        rng = stream(seed, "covariates", stream_values(own, OPTIONS, parameters), 0)
        covariates = FixedCovariates(covariates.variables, covariates.draw(rng, Scope(1, n, parameters)))
    return Population(n, parameters, covariates, is_standard=not has_named_covariates(settings))


def _read_parameters(settings: Settings, mistakes: Mistakes) -> dict[str, float]:
    parameters = {}
    for name, value in settings.items():
        if not is_free_name(name, (), mistakes.at(name)):
            continue
        if isinstance(value, Real) and not isinstance(value, bool):
            parameters[name] = float(value)
        else:
            mistakes.at(name).add(f"A parameter must be a number, not {value!r}.")
            parameters[name] = float("nan")
    return parameters


def _read_table(settings: Settings) -> FixedCovariates:
    wanted = settings.get("covariates_used")
    file = settings["covariates_from"]
    table = read_covariates_from(file, settings["covariates_digest"], None if wanted is None else frozenset(wanted))
    rows = table.values.shape[1]
    if settings["n"] not in (None, rows):
        raise InputError(f"n is {settings['n']}, and {file} has {rows} rows, which are all used. Remove n.")
    return table


def _read_named(
    settings: Settings, table: FixedCovariates | None, parameters: Mapping[str, float], mistakes: Mistakes
) -> Covariates:
    if table is not None and not isinstance(settings["covariates"], Mapping):
        return table
    taken = [*parameters, *(variable.name for variable in (table.variables if table else ()))]
    listed = read_covariates(settings["covariates"], taken, mistakes.at("covariates"))
    if not listed and table is None:
        raise InputError("There is no covariate. Add one, as in `covariates: {x: {distribution: normal}}`.")
    return NamedCovariates(listed, _read_correlation(settings, count_random(listed), mistakes), table)


def _read_correlation(settings: Settings, count: int, mistakes: Mistakes) -> Correlation:
    with mistakes.at("correlation").catching():
        return Correlation.read(settings["correlation"], count)
    return Correlation()
