"""The `logistic` generator: y is binomial, with the probability expit(logit)."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from pipeline.core.families import BINOMIAL
from pipeline.core.options import Option
from pipeline.core.sample import Array
from pipeline.simulation.covariates import reading
from pipeline.simulation.draws import Draw, Layout
from pipeline.simulation.expressions import expit
from pipeline.simulation.generators.built_in import (
    BuiltInGenerator,
    idle_beside_covariates,
    slopes_in_words,
    solve_increasing,
)
from pipeline.simulation.generators.declaration import Model, Setup
from pipeline.simulation.scope import Quantity, Scope
from pipeline.simulation.settings import Setting, Settings
from pipeline.simulation.summands import Summand, summands_of

OPTIONS = {
    **reading.OPTIONS,
    "logit": Setting(None, "The log odds of an event, in place of slope and prevalence.", forms=("expression",)),
    "trials": Option(1, "Trials per row.", "integer", at_least=1, at_most=1e9),
    "prevalence": Option(0.5, "The population's event rate; it sets the intercept.", above=0, below=1),
}


class LogisticGenerator(BuiltInGenerator):
    """It takes `expit` from the expressions, since the data of a seed depend on its last bit."""

    family = BINOMIAL

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.stated_logit = None
        if self.settings["logit"] is None:
            self.slopes = self.read_slopes(alternative="logit")
        else:
            self.stated_logit = Quantity.read("logit", self.settings["logit"], self.mistakes.at("logit"))

    @cached_property
    def layout(self) -> Layout:
        """A study that states the prevalence gives it to the methods. Otherwise only `case_control` does."""
        provides = {"trials"} if self.stated_logit is not None else {"trials", "prevalence"}
        return Layout(self.n, self.covariates.variables, "binomial", provides=frozenset(provides))

    def draw(self, rng: np.random.Generator, count: int) -> Draw:
        scope, trials = self.population.scope(count), self.settings["trials"]
        x = self.draw_covariates(rng, scope)
        probability = expit(self.predictor(x, scope))
        y = rng.binomial(trials, np.nan_to_num(probability), scope.shape) + 0.0 * probability
        return Draw(
            x=x,
            y=y,
            coef=self.true_coefficients[None],
            mean=probability,
            trials=np.full((1, self.n), float(trials)),
            prevalence=y.mean(axis=1) / trials,
            error=scope.failures(),
        )

    def predictor(self, x: Array, scope: Scope) -> Array:
        if self.stated_logit is not None:
            return scope.evaluate(self.stated_logit) + np.zeros((1, x.shape[1]))
        return self._intercept + x @ self.slopes

    def summands(self, x: Array, scope: Scope) -> list[Summand]:
        """An intercept that is solved for the prevalence is not written."""
        if self.stated_logit is not None:
            return summands_of(self.stated_logit, scope)
        return self.summands_of_slopes(self.slopes, x)

    @cached_property
    def _intercept(self) -> float:
        """The one at which the population's mean probability is the prevalence."""
        logits = self.population_of_x() @ self.slopes
        if not len(logits):
            return float("nan")
        return solve_increasing(lambda intercept: expit(intercept + logits).mean(), self.settings["prevalence"])

    @cached_property
    def true_coefficients(self) -> Array:
        if self.stated_logit is None and self.fits_the_covariates:
            return np.array([self._intercept, *self.slopes])
        return self.project(self.predictor)

    def population_of_y(self) -> Array:
        """Events are never censored."""
        return np.empty(0)


def _idle(settings: Settings) -> dict[str, str]:
    idle = idle_beside_covariates(settings)
    if settings.get("logit") is not None:
        reason = "`logit` takes its place; a number that `logit` names goes under `parameters`."
        idle |= dict.fromkeys(("slope", "prevalence"), reason)
    return idle


def _describe(shown: Mapping[str, str], settings: Settings) -> dict[str, str]:
    response = "The response y is 1 with the probability π, and otherwise 0."
    if settings["trials"] != 1:
        response = f"The response y counts the events in {shown['trials']} trials, each with the probability π."
    if settings["logit"] is not None:
        logit = f"logit(π) = {shown['logit']}."
    else:
        logit = (
            f"logit(π) is linear in the covariates, with {slopes_in_words(shown, settings)}, and the intercept that "
            f"gives the population the event rate {shown['prevalence']}."
        )
    return {"response": response, "logit": logit}


LOGISTIC = Model("logistic", LogisticGenerator, OPTIONS, _idle, BINOMIAL, _describe)
