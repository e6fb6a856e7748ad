"""The `linear` generator: y = mean + σ·spread·ε."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from pipeline.core.families import GAUSSIAN
from pipeline.core.options import Option, choice
from pipeline.core.sample import Array
from pipeline.simulation.covariates import reading
from pipeline.simulation.covariates.standard import DESIGNS
from pipeline.simulation.distributions import read_distribution
from pipeline.simulation.draws import Draw, Layout
from pipeline.simulation.generators.built_in import BuiltInGenerator, idle_beside_covariates, slopes_in_words
from pipeline.simulation.generators.declaration import Model, Setup
from pipeline.simulation.generators.errors import STANDARD_ERRORS, ChosenErrors, StandardErrors
from pipeline.simulation.scope import POSITIVE, Quantity, Scope
from pipeline.simulation.settings import Setting, Settings
from pipeline.simulation.streams import names_used
from pipeline.simulation.summands import Summand, summands_of

OPTIONS = {
    **reading.OPTIONS,
    "intercept": Option(1.0, "True intercept."),
    "mean": Setting(None, "The mean of y, in place of intercept, slope and departure.", forms=("expression",)),
    "sigma": Setting(1.0, "What the errors are multiplied by.", above=0, forms=("expression",)),
    "errors": Setting(
        "normal", "Distribution of the errors.", "choice", tuple(STANDARD_ERRORS), forms=("distribution",)
    ),
    "departure": choice("none", ("none", "sine", "quadratic"), "What is added to the linear mean."),
    "amplitude": Option(0.0, "Size of the departure, in the units of y."),
    "frequency": Option(4.0, "Of the sine departure, in radians per unit of x₁."),
    "heteroscedasticity": Option(0.0, "γ: the errors' spread is σ·exp(γz/2).", at_least=-10, at_most=10),
    "rho": Option(0.0, "AR(1) correlation of the errors in row order.", above=-1, below=1),
}
ERRORS_IN_WORDS = {
    "normal": "standard normal",
    "t3": "Student's t on 3 degrees of freedom, rescaled to variance 1",
    "laplace": "Laplace, with mean 0 and variance 1",
    "lognormal": "lognormal (the exponential of a standard normal), rescaled to mean 0 and variance 1",
    "gumbel": "Gumbel (the largest extreme value, skewed to the right), with mean 0 and variance 1",
    "cauchy": "standard Cauchy",
    "contaminated": "normal with a tenth of the draws at five times the spread, rescaled to variance 1",
}


class LinearGenerator(BuiltInGenerator):
    family = GAUSSIAN

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        settings, mistakes = self.settings, self.mistakes
        self.stated_mean = None
        if settings["mean"] is None:
            self.slopes = self.read_slopes(alternative="mean")
        else:
            self.stated_mean = Quantity.read("mean", settings["mean"], mistakes.at("mean"))
        self.sigma = Quantity.read("sigma", settings["sigma"], mistakes.at("sigma"), POSITIVE)
        self.errors: StandardErrors | ChosenErrors
        if isinstance(settings["errors"], Mapping):
            distribution = read_distribution(settings["errors"], mistakes.at("errors"))
            self.errors = ChosenErrors(distribution, settings["rho"], mistakes.at("errors"))
        else:
            self.errors = StandardErrors(settings["errors"], settings["rho"])

    @cached_property
    def layout(self) -> Layout:
        provides = {"weights", "rho"}
        by_row = {"row", *(variable.name for variable in self.covariates.variables)}
        if by_row.isdisjoint(names_used([self.settings["sigma"], self.settings["errors"]])):
            provides.add("sigma")
        return Layout(self.n, self.covariates.variables, provides=frozenset(provides))

    def draw(self, rng: np.random.Generator, count: int) -> Draw:
        scope = self.population.scope(count)
        x = self.draw_covariates(rng, scope)
        sigma, spread = scope.evaluate(self.sigma), self._spread(x)
        location = self._location(x, scope)
        y = location + sigma * spread * self.errors.draw(rng, scope)

        error_mean, error_variance = self.errors.moments(scope)
        sd = sigma * np.sqrt(error_variance)
        if "sigma" in self.layout.provides:
            known_sigma, weights = np.reshape(sd, 1), spread**-2
        else:
            known_sigma, weights = None, (sd * spread) ** -2
        return Draw(
            x=x,
            y=y,
            coef=self.true_coefficients[None],
            mean=location + sigma * spread * error_mean if np.any(error_mean) else location,
            weights=weights,
            sigma=known_sigma,
            rho=np.array([self.settings["rho"]]),
            outlier_unit=np.atleast_2d(sigma),
            error=scope.failures(),
        )

    def _location(self, x: Array, scope: Scope) -> Array:
        """(R or 1, n) what the errors are added to."""
        if self.stated_mean is not None:
            return scope.evaluate(self.stated_mean) + np.zeros((1, x.shape[1]))
        location = self.settings["intercept"] + x @ self.slopes
        if self.settings["departure"] != "none":
            location += self.settings["amplitude"] * self._departure(x)
        return location

    def _departure(self, x: Array) -> Array:
        if self.settings["departure"] == "sine":
            return np.sin(self.settings["frequency"] * x[:, :, 0])
        return self._standardised_first(x) ** 2

    def summands(self, x: Array, scope: Scope) -> list[Summand]:
        if self.stated_mean is not None:
            return summands_of(self.stated_mean, scope)
        summands = [Summand(self.settings["intercept"], np.ones(())), *self.summands_of_slopes(self.slopes, x)]
        if self.settings["departure"] != "none":
            summands.append(Summand(self.settings["amplitude"], self._departure(x)))
        return summands

    def predictor(self, x: Array, scope: Scope) -> Array:
        return self._location(x, scope) + self._mean_of_errors(x, scope)

    def _spread(self, x: Array) -> Array:
        """(R or 1, n) exp(γz/2)"""
        if gamma := self.settings["heteroscedasticity"]:
            return np.exp(gamma * self._standardised_first(x) / 2)
        return np.ones((1, x.shape[1]))

    def _standardised_first(self, x: Array) -> Array:
        """z: x₁ in standard deviations of its population, or of its grid."""
        if self.settings["covariates"] not in DESIGNS:
            return x[:, :, 0]
        design = self.covariates.from_normal(np.empty(0), self.population.scope(1))[0, :, 0]
        return (x[:, :, 0] - design.mean()) / design.std()

    def _mean_of_errors(self, x: Array, scope: Scope) -> Array:
        return scope.evaluate(self.sigma) * self._spread(x) * self.errors.moments(scope)[0]

    @cached_property
    def true_coefficients(self) -> Array:
        if self.stated_mean is not None or not self.fits_the_covariates:
            return self.project(self.predictor)
        # A departure is lack of fit here, and the truth stays that of the linear part.
        stated = np.array([self.settings["intercept"], *self.slopes])
        if self.population.is_standard and isinstance(self.errors, StandardErrors):
            return stated
        return stated + self.project(self._mean_of_errors)

    def population_of_y(self) -> Array:
        has_expressions = self.stated_mean is not None or isinstance(self.settings["sigma"], str)
        if self.population.is_standard and isinstance(self.errors, StandardErrors) and not has_expressions:
            x, share = self.even_points()
            errors = self.settings["sigma"] * self._spread(x) * self.errors.quantile(share)
            return (self._location(x, self.population.scope(1)) + errors)[0]
        y = self.draw(np.random.default_rng(0), self.population_count).y
        return y[np.isfinite(y)]


def _idle(settings: Settings) -> dict[str, str]:
    idle = idle_beside_covariates(settings)
    if reading.has_named_covariates(settings):
        idle |= dict.fromkeys(("departure", "amplitude", "frequency"), "With named covariates, write it into `mean`.")
        idle["heteroscedasticity"] = "With named covariates, write it into `sigma`."
    if settings.get("mean") is not None:
        replaced = ("intercept", "slope", "departure", "amplitude", "frequency")
        idle |= dict.fromkeys(replaced, "`mean` takes its place; a number that `mean` names goes under `parameters`.")
    return idle


def _describe(shown: Mapping[str, str], settings: Settings) -> dict[str, str]:
    if settings["mean"] is not None:
        mean = f"μ = {shown['mean']}"
    else:
        slopes = slopes_in_words(shown, settings)
        mean = f"μ is linear in the covariates, with the intercept {shown['intercept']} and {slopes}"
    statement = {"mean": f"The response is y = μ + σ·ε, where {mean}."}
    if settings["departure"] == "sine":
        added = f"{shown['amplitude']}·sin({shown['frequency']}·x1)"
        statement["departure"] = f"The departure {added} is added to μ."
    elif settings["departure"] == "quadratic":
        statement["departure"] = f"The departure {shown['amplitude']}·z² is added to μ, z being x1 standardised."
    statement["sigma"] = f"σ = {shown['sigma']}."
    if settings["heteroscedasticity"]:
        statement["sigma"] = f"σ = {shown['sigma']}·exp({shown['heteroscedasticity']}·z/2), z being x1 standardised."
    errors = settings["errors"]
    statement["errors"] = (
        f"The errors ε are {shown['errors'] if isinstance(errors, Mapping) else ERRORS_IN_WORDS[errors]}."
    )
    statement["rho"] = "They are independent."
    if settings["rho"]:
        statement["rho"] = (
            f"They are the innovations of a stationary AR(1) series with ρ = {shown['rho']}, of the same variance."
        )
    return statement


LINEAR = Model("linear", LinearGenerator, OPTIONS, _idle, GAUSSIAN, _describe)
