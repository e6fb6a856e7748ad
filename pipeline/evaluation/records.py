"""What is kept of each fit of a study."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pipeline.analysis.runner import run
from pipeline.core.own_code import load, parameters
from pipeline.core.results import Estimates, Status
from pipeline.core.sample import Array
from pipeline.estimators.declaration import Method, Options
from pipeline.simulation.declaration import Data, line, probability, sample_of

PER_TERM = ("coef", "se", "df", "true")
DAMAGE = {
    "share_without_y": "rows without y",
    "share_without_x": "rows that lack a covariate",
    "share_outlying": "outlying rows",
    "share_censored": "censored rows",
    "share_events": "event rate in the sample",
    "share_population": "event rate in the population",
}
NUMBERS = ("f", "df_f", "statistic", "p_value", "prediction_mse", "departs", *DAMAGE)
KNOWN = ("prevalence", "rho", "sigma")
"""True values that a method is given, unless its entry in the config sets them."""


def terms(p: int) -> list[str]:
    return ["Intercept", *(f"x{j}" for j in range(1, p + 1))]


@dataclass(frozen=True)
class Records:
    """One method on some replicates of one scenario. What does not apply is NaN."""

    replicate: Array
    status: Array
    coef: Array
    se: Array
    df: Array
    true: Array
    numbers: dict[str, Array]
    """(R,) each, named in `NUMBERS`. `departs` is 1 where the true mean is not the linear one."""
    message: str = ""
    """The first exception of the user's own code."""

    def take(self, index: Array | slice) -> "Records":
        arrays: dict[str, Any] = {name: getattr(self, name)[index] for name in ("replicate", "status", *PER_TERM)}
        return replace(self, **arrays, numbers={name: values[index] for name, values in self.numbers.items()})

    @classmethod
    def join(cls, parts: Sequence["Records"]) -> "Records":
        names = ("replicate", "status", *PER_TERM)
        arrays = [np.concatenate([getattr(part, name) for part in parts]) for name in names]
        numbers = {name: np.concatenate([part.numbers[name] for part in parts]) for name in parts[0].numbers}
        message = next((part.message for part in parts if part.message), "")
        return cls(**dict(zip(names, arrays, strict=True)), numbers=numbers, message=message)


def wanted_truths(method: Method, given: Options) -> list[str]:
    """The names in `KNOWN` that the method takes and that `given` leaves open."""
    takes = parameters(load(method.name), skip=2) if method.family == "own" else method.options
    return [name for name in KNOWN if name in takes and name not in given and "omega" not in given]


def with_truth(method: Method, given: Options, data: Data) -> dict[str, Any]:
    """The method's settled options, with the true values that it is owed."""
    truths = {name: data[name] for name in wanted_truths(method, given) if name in data}
    stand_ins = dict.fromkeys(truths, 0.5)  # a replicate without events has the prevalence 0, and fails alone
    if method.family == "own":
        truths.pop("prevalence", None)
        stand_ins.pop("prevalence", None)
    values = {name: values if name == "prevalence" else values[0].item() for name, values in truths.items()}
    return method.settle({**given, **stand_ins}) | values


def fit_records(method: Method, given: Options, data: Data, start: int) -> Records:
    """Fit the replicates in `data`, the first of which is number `start`."""
    sample = sample_of(data)
    count, k = sample.replicates, sample.k
    result = run(method, sample, with_truth(method, given, data), keep_rows=False)
    messages = np.where(result.status == Status.error, result.extras.get("message", ""), "")
    if "error" in data:
        messages = np.where(data["error"] != "", data["error"], messages)
        result.status[messages != ""] = Status.error
    binary = "trials" in data
    with np.errstate(all="ignore"):
        modelled = _fitted(data["coef"], data["clean_x"], binary)
        gap = np.abs(data["mean"] - modelled).max(axis=1)
        numbers = _damage(data) | {"departs": (gap > 1e-9 * np.abs(modelled).max(axis=1)) * 1.0}
        if isinstance(result, Estimates):
            coef, se, df = result.coef, result.se, result.extras.get("df_terms", result.df[:, None])
            misses = _fitted(coef, data["clean_x"], binary) - data["mean"]
            numbers["prediction_mse"] = np.vecdot(misses, misses) / sample.n
            if "f" in result.extras:
                numbers |= {"f": result.extras["f"], "df_f": result.df}
        else:
            coef = se = df = np.full((1, k), np.nan)
            numbers |= {"statistic": result.statistic, "p_value": result.p_value}
    coef, se, df, true = (np.broadcast_to(values, (count, k)) for values in (coef, se, df, data["coef"]))
    numbers = {name: np.broadcast_to(values, count) for name, values in numbers.items()}
    message = next((str(message) for message in messages[messages != ""]), "")
    return Records(np.arange(start, start + count), result.status, coef, se, df, true, numbers, message)


def _fitted(coef: Array, x: Array, binary: bool) -> Array:
    return probability(line(coef, x)) if binary else line(coef, x)


def _damage(data: Data) -> dict[str, Array]:
    """The damage that each replicate actually has."""
    shares = {"share_without_y": np.isnan(data["y"]).mean(axis=1), "share_without_x": np.zeros(1)}
    if (gaps := np.isnan(data["x"])).any():
        shares["share_without_x"] = gaps.any(axis=2).mean(axis=1)
    if "outlying" in data:
        shares["share_outlying"] = data["outlying"].mean(axis=1)
    if "event" in data:
        shares["share_censored"] = 1 - data["event"].mean(axis=1)
    if "trials" in data:
        shares["share_events"] = data["y"].sum(axis=1) / data["trials"].sum(axis=1)
    if "prevalence" in data:
        shares["share_population"] = data["prevalence"]
    return shares
