"""Data like the user's own: their covariates and sample size, with a fitted model as the truth."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.analysis.runner import run
from pipeline.core.dataset import Variable
from pipeline.core.errors import InputError
from pipeline.core.results import Estimates, Status, usable
from pipeline.core.sample import Array, ResponseKind, Sample
from pipeline.core.terms import Column, Feature, Terms
from pipeline.estimators.censored.kaplan_meier import KaplanMeier
from pipeline.estimators.censored.semiparametric import buckley_james
from pipeline.estimators.declaration import Method
from pipeline.estimators.least_squares.linear import ols
from pipeline.estimators.logistic.methods import firth
from pipeline.estimators.missing.em import em
from pipeline.estimators.robust.mm import mm
from pipeline.numerics.linalg import Basis, remainder
from pipeline.simulation.covariates.standard import numbered_variables
from pipeline.simulation.draws import Arrays as Data
from pipeline.simulation.draws import Draw, Layout
from pipeline.simulation.draws import linear_predictor as line
from pipeline.simulation.expressions import expit as probability
from pipeline.simulation.generators.declaration import Model, Setup
from pipeline.simulation.settings import Settings as Parameters
from pipeline.storage.arrays import read_arrays

NEIGHBOURS = 5
"""Rows of next-to-equal leverage among which residuals are shuffled."""
GROSS = 3.0
"""Residuals beyond this many σ̂ are the contamination itself, and keep their sign."""


def _fit(method: Method, sample: Sample, **options: Any) -> Estimates:
    result = run(method, sample, method.settle(options))
    assert isinstance(result, Estimates)
    status = Status(result.status[0])
    if not usable(result.status[0]) or status == Status.exact_fit:
        raise InputError(
            f"These data cannot be mimicked: {method.name}, which would supply the truth, ends with the status "
            f"{status.name}. Remove `mimic: true`, or describe similar data in a study."
        )
    return result


def _learn_outliers(sample: Sample, fit: Estimates) -> Data:
    """Leverage is measured against the rows that kept weight, since a cluster of outliers masks its own."""
    kept = Basis.of(sample.x, fit.rows["weights"]).to_coef[0]
    leverage = ((kept[0] + sample.x[0] @ kept[1:]) ** 2).sum(axis=1)
    run_of = np.argsort(np.argsort(leverage, kind="stable")) // NEIGHBOURS
    stratum = np.where(leverage > 2 * sample.k / sample.n, sample.n + np.arange(sample.n), run_of)
    return {"residuals": (sample.y - line(fit.coef, sample.x))[0], "stratum": stratum}


def _draw_outliers(rng: np.random.Generator, count: int, truth: Data, given: Parameters) -> Data:
    stratum, errors = truth["stratum"], np.empty((count, len(truth["stratum"])))
    errors[:, np.argsort(stratum, kind="stable")] = truth["residuals"][np.argsort(stratum + rng.random(errors.shape))]
    gross = np.abs(errors) > GROSS * truth["sigma"][0]
    errors *= np.where(gross, 1.0, rng.choice([-1.0, 1.0], errors.shape))
    return {"y": line(truth["coef"], truth["x"]) + errors, "outlying": gross}


def _learn_gaps(sample: Sample, fit: Estimates) -> Data:
    """Each pattern's probability is a logistic model in the variables that the pattern keeps."""
    table = fit.rows["filled"][0]
    lacks = np.isnan(np.column_stack([sample.x[0], sample.y[0]]))
    patterns = np.unique(lacks[lacks.any(axis=1)], axis=0)
    logits = np.zeros((len(patterns), sample.k + 1))
    for logit, pattern in zip(logits, patterns, strict=True):
        member = (lacks == pattern).all(axis=1)
        logit[0] = np.log(member.sum() / (~member).sum())
        if member.sum() >= 3:  # a rarer pattern keeps its overall rate
            model = run(firth, Sample(table[None, :, ~pattern], member[None] * 1.0), firth.settle({}))
            if isinstance(model, Estimates) and usable(model.status[0]):
                logit[np.concatenate([[True], ~pattern])] = model.coef[0]
    learnt = {"lacks": lacks, "patterns": patterns, "logits": logits, "covariance": fit.extras["covariance"][0]}
    return {"x": table[None, :, :-1], **learnt}


def _draw_gaps(rng: np.random.Generator, count: int, truth: Data, given: Parameters) -> Data:
    lacks, patterns, covariance = truth["lacks"], truth["patterns"], truth["covariance"]
    spread = np.sqrt(np.diag(covariance))
    correlation = covariance / np.outer(spread, spread)
    # A gap in x is drawn about its conditional mean: a normal draw less its regression on what is observed.
    noise = rng.standard_normal((count, *lacks.shape)) @ np.linalg.cholesky(correlation).T
    x = np.repeat(truth["x"], count, axis=0)
    for pattern in patterns:
        rows, kept = (lacks == pattern).all(axis=1), ~pattern
        slopes = np.linalg.solve(correlation[np.ix_(kept, kept)], correlation[kept])
        x[:, rows] += ((noise[:, rows] - noise[:, rows][:, :, kept] @ slopes) * pattern * spread)[:, :, :-1]
    mean = line(truth["coef"], x)
    table = np.dstack([x, mean + truth["sigma"][0] * rng.standard_normal(mean.shape)])
    reached = np.cumsum(probability(truth["logits"][:, 0] + table @ truth["logits"][:, 1:].T), axis=2)
    draw = rng.random(mean.shape) * reached.max(axis=2, initial=1.0)
    table[np.vstack([patterns, np.zeros(len(spread), bool)])[(draw[:, :, None] >= reached).sum(axis=2)]] = np.nan
    return {"x": table[:, :, :-1], "y": table[:, :, -1], "clean_x": x, "mean": mean}


def _distribution(values: Array, event: Array, rest: float) -> Array:
    """(2, m) the values and distribution function of a Kaplan–Meier curve; what is left lies at `rest`."""
    curve = KaplanMeier.of(values, event)
    return np.array([[*curve.time, rest], [*(1 - curve.survival), 1.0]])


def _learn_censoring(sample: Sample, fit: Estimates) -> Data:
    assert sample.event is not None
    residuals, event = (sample.y - line(fit.coef, sample.x))[0], sample.event[0]
    return {
        "errors": _distribution(residuals, event, residuals.max()),
        "limits": _distribution(sample.y[0], 1 - event, np.inf),
    }


def _draw_censoring(rng: np.random.Generator, count: int, truth: Data, given: Parameters) -> Data:
    size = (count, truth["x"].shape[1])
    errors, limits = (
        truth[name][0, np.searchsorted(truth[name][1], rng.random(size))] for name in ("errors", "limits")
    )
    y = line(truth["coef"], truth["x"]) + errors
    return {"y": np.minimum(y, limits), "event": (y <= limits) * 1.0}


def _learn_logistic(sample: Sample, fit: Estimates) -> Data:
    uncorrected = _fit(firth, sample)
    trials = np.ones((1, sample.n)) if sample.trials is None else sample.trials
    return {"trials": trials, "sample_mean": probability(line(uncorrected.coef, sample.x))[0]}


def _draw_logistic(rng: np.random.Generator, count: int, truth: Data, given: Parameters) -> Data:
    trials = truth["trials"].astype(np.int64)
    y = rng.binomial(trials, truth["sample_mean"], (count, trials.shape[1]))
    return {"y": y.astype(float), "mean": probability(line(truth["coef"], truth["x"]))}


def departures(sample: Sample) -> Data:
    """(n,) shapes along the first variable that has any which the model cannot follow.

    A shape that the model's own columns span, as x² does a quadratic, is no lack of fit.
    """
    with np.errstate(all="ignore"):
        q = Basis.of(sample.x).q
        for along in (sample.x if sample.variables is None else sample.variables)[0].T:
            z = (along - along.mean()) / along.std()
            shapes = {"quadratic": z**2, "sine": np.sin(4 * np.pi * (z - z.min()) / np.ptp(z))}
            if beyond := {name: shape for name, shape in shapes.items() if remainder(q, shape[None]).std() > 1e-6}:
                return beyond
    raise InputError(
        "Lack of fit cannot be mimicked: the model can follow any curve in each of its variables, as it does for "
        "categories. Choose another family."
    )


def _draw_lack_of_fit(rng: np.random.Generator, count: int, truth: Data, given: Parameters) -> Data:
    mean = line(truth["coef"], truth["x"]) + truth["sigma"][0] * given["amplitude"] * truth[given["departure"]]
    return {"y": mean + truth["sigma"][0] * rng.standard_normal((count, mean.shape[1])), "mean": mean}


@dataclass(frozen=True)
class Recipe:
    truth: Method
    learn: Callable[[Sample, Estimates], Data]
    draw: Callable[[np.random.Generator, int, Data, Parameters], Data]
    assumes: str


RECIPES = {
    "outliers": Recipe(
        mm,
        _learn_outliers,
        _draw_outliers,
        "The errors are its residuals, each kept at its row's leverage: a row of high leverage keeps its own, "
        f"and the others trade theirs among the {NEIGHBOURS} rows nearest in leverage. Residuals within "
        f"{GROSS:g}σ̂ get a random sign. Nothing further is injected.",
    ),
    "missing": Recipe(
        em,
        _learn_gaps,
        _draw_gaps,
        "Errors are normal, and gaps in the covariates are drawn from the fitted joint normal. Each pattern of "
        "gaps then strikes with a probability fitted to the values that it leaves observed (MAR). Whether gaps "
        "depend on the lost values themselves (MNAR) cannot be seen in the data, and is not simulated.",
    ),
    "censoring": Recipe(
        buckley_james,
        _learn_censoring,
        _draw_censoring,
        "Errors are drawn from the Kaplan–Meier curve of its residuals, and limits from that of the censoring. "
        "Both are independent of each other and of the covariates.",
    ),
    "logistic": Recipe(
        firth,
        _learn_logistic,
        _draw_logistic,
        "Events are drawn at its fitted rates in this sample, with the same trials. Where a prevalence is "
        "given, the true intercept is the population's.",
    ),
    "lack_of_fit": Recipe(
        ols,
        lambda sample, fit: departures(sample),
        _draw_lack_of_fit,
        "Errors are normal with its σ̂. The departures run along the first variable that the model cannot follow "
        "freely: amplitude·σ̂·z² of its standard score z, or amplitude·σ̂ times a sine with two periods over its "
        "range. One that the model already holds is left out.",
    ),
}


def learn(sample: Sample, family: str, prevalence: float | None) -> Data:
    """All that `MIMIC` needs to draw data like the one data set `sample`."""
    recipe = RECIPES[family]
    fit = _fit(recipe.truth, sample, **({"prevalence": prevalence} if family == "logistic" else {}))
    truth = {**replace(sample, event=None).by_row, "coef": fit.coef} | recipe.learn(sample, fit)
    if prevalence is not None:
        truth["prevalence"] = np.array([prevalence])
    return truth | ({"sigma": fit.extras["scale"]} if "scale" in fit.extras else {})


@lru_cache(maxsize=1)
def _truth(path: str) -> Data:
    return read_arrays(Path(path))


def draw_from(truth: Data, rng: np.random.Generator, count: int, given: Parameters) -> Data:
    kept = ("x", "variables", "groups", "weights", "trials", "prevalence", "coef", "sigma")
    data = {name: truth[name] for name in kept if name in truth} | {"mean": line(truth["coef"], truth["x"])}
    return data | RECIPES[given["family"]].draw(rng, count, truth, given)


def _fixed_column(column: Array, values: Array) -> Array:
    return column


class MimicGenerator:
    def __init__(self, setup: Setup) -> None:
        self.settings, self.truth = setup.settings, _truth(setup.settings["truth_file"])
        self.parameters: dict[str, float] = {}
        _, n, p = self.truth["x"].shape
        variables = numbered_variables(p)
        self.terms = Terms.plain([variable.name for variable in variables])
        self.by_variables = self.settings["family"] == "lack_of_fit" and "variables" in self.truth
        if self.by_variables:
            behind = tuple(range(self.truth["variables"].shape[2]))
            columns = [partial(_fixed_column, self.truth["x"][:, :, j]) for j in range(p)]
            features = tuple(Feature(f"x{j + 1}", behind, column) for j, column in enumerate(columns))
            self.terms = Terms(features, tuple(Column(f"x{j + 1}", (j,)) for j in range(p)))
            variables = tuple(Variable(f"v{j}") for j in behind)
        kinds: dict[str, ResponseKind] = {"logistic": "binomial", "censoring": "censored"}
        self.layout = Layout(
            n, variables, kinds.get(self.settings["family"], "continuous"), provides=frozenset(self.truth)
        )

    def draw(self, rng: np.random.Generator, count: int) -> Draw:
        data = draw_from(self.truth, rng, count, self.settings)
        if "clean_x" in data:
            data |= {"lost_x": np.isnan(data["x"]), "x": data["clean_x"]}
        if self.by_variables:
            data["x"] = data["variables"]
        return Draw.from_arrays(data)

    def population_of_y(self) -> Array:
        return np.empty(0)

    def standard_deviation(self, variable: int, clean: Draw) -> Array:
        return clean.x[:, :, variable].std(axis=1)


MIMIC = Model("mimic", MimicGenerator)
