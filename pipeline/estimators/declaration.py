"""How a method declares itself. Validation, the CLI, the manual and the contract tests all read this."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, Concatenate, Literal, ParamSpec

from pipeline.core.families import GAUSSIAN, Family, response_kinds
from pipeline.core.options import Option, validate
from pipeline.core.results import Estimates, Result, Status
from pipeline.core.sample import ResponseKind
from pipeline.estimators.likelihood import Likelihood

Topic = Literal["least_squares", "missing", "logistic", "outliers", "lack_of_fit", "censoring", "own"]
StandardError = Literal["model", "hc0", "hc1", "hc2", "hc3", "hac", "bootstrap", "profile"]
Options = Mapping[str, Any]
Kernel = Callable[..., Result]
"""A function of a `Sample` and keyword options."""

SANDWICHES: tuple[StandardError, ...] = ("hc0", "hc1", "hc2", "hc3", "hac")
OWN_R_CODE = "R code written for this project"
SEED = Option(0, "Seed of the method's own random numbers.", "integer", at_least=0)


@dataclass(frozen=True, kw_only=True)
class Limits:
    """The data and options that rule a method out before it is fitted."""

    max_covariates: int | None = None
    one_variable: bool = False
    """All covariates must be made from one variable."""
    fewest_rows: Callable[[int], int] = lambda k: k + 1
    """For k coefficients."""
    instead: str = "another method"
    """What to use past those limits."""
    objection: Callable[[int, int, Options], str | None] = lambda n, p, options: None
    """What is wrong with these options on n rows and p covariates, and the remedy; None if nothing is."""


@dataclass(frozen=True)
class Cost:
    """Rough figures from which the work is divided."""

    effort: Callable[[Options], float] = lambda options: 1.0
    """The time of a fit, in units of one `ols` fit of the same data. Sizes the jobs."""
    footprint: Callable[[int, int, Options], float] = lambda n, p, options: n * (p + 1)
    """The numbers in its largest working array, per replicate of n rows and p covariates. Sizes the blocks."""

    @classmethod
    def times_ols(cls, factor: float) -> "Cost":
        """The cost of a method whose time does not depend on its options."""
        return cls(effort=lambda options: factor)


@dataclass(frozen=True, kw_only=True)
class Checks:
    """What the contract tests and the cross-check may expect of a method."""

    baseline: str | None = None
    """The method whose coefficients it has when the data have no defect."""
    crosscheck: str | None = None
    """The name of its check in `pipeline.evaluation.crosscheck.comparison`."""
    row_order_matters: bool = False
    has_units: tuple[str, ...] = ()
    """The options that are in the units of the data."""


@dataclass(frozen=True, kw_only=True)
class Inference:
    """The standard errors and intervals that an estimator supports, besides its own."""

    sandwich: bool = False
    """Its function takes `scores=True`, and then fills `Estimates.scores`."""
    bootstrap: bool = True
    """False for a method that is told how particular rows are related, which resampling would undo."""
    likelihood: Callable[..., tuple[Estimates, Likelihood]] | None = None
    """For profile intervals: a function of the same arguments that gives the fit and the likelihood it maximises."""


@dataclass(frozen=True)
class Method:
    """A function of a `Sample` and keyword options, with all that others need to know about it."""

    function: Kernel
    name: str
    summary: str
    _: KW_ONLY
    topic: Topic
    """Where it stands in the manual and in listings. No code branches on it."""
    cite: str
    checked_against: tuple[str, ...] = ()
    """The origins of its reference values in the tests: functions of R packages, such as `MASS::rlm`, or `OWN_R_CODE`.

    A method that has none is checked by identities and error rates only.
    """
    kind: Literal["estimator", "test"] = "estimator"
    yardstick: bool = False
    own: bool = False
    """It is a function of the user's."""
    robust: bool = False
    """It resists outliers, so a stage before it should not let them in either."""
    options: Mapping[str, Option] = field(default_factory=dict)
    family: Family = GAUSSIAN
    """The model that it fits. It says which responses it can be given, and how its coefficients predict."""
    needs: tuple[str, ...] = ()
    """The columns of `Sample` without which it cannot run."""
    uses: tuple[str, ...] = ()
    """The columns of `Sample` that it reads when they are there. It is never shown the others."""
    takes_missing: bool = False
    """It is given the rows with missing values too. Otherwise it gets each replicate's complete rows."""
    fills_missing: bool = False
    """It puts values of its own in the design's missing cells."""
    shared_draws: str | None = None
    """The option that counts random draws which all replicates share, and which add to their error."""
    remedies: Mapping[Status, str] = field(default_factory=dict)
    """What to tell the user whose one data set ends with that status."""
    inference: Inference = Inference()
    limits: Limits = Limits()
    cost: Cost = Cost()
    checks: Checks = Checks()

    @property
    def accepts(self) -> tuple[ResponseKind, ...]:
        """The kinds of response that it can be given. `ols` accepts a censored one, and takes it as observed."""
        if self.own:
            return response_kinds()
        return ("censored",) if "event" in self.needs else self.family.kinds

    @property
    def reads(self) -> tuple[str, ...]:
        """The columns of `Sample` that it is shown."""
        return (*self.needs, *self.uses)

    @property
    def fits_events(self) -> bool:
        """Whether it is a built-in logistic method."""
        return self.accepts == ("binomial",)

    @property
    def standard_errors(self) -> tuple[StandardError, ...]:
        """The values of the option `se` that make sense for it."""
        if self.kind == "test":
            return ()
        kinds: list[StandardError] = ["model"]
        if self.inference.sandwich:
            kinds += SANDWICHES
        if self.inference.bootstrap:
            kinds.append("bootstrap")
        if self.inference.likelihood is not None:
            kinds.append("profile")
        return tuple(kinds)

    @property
    def imputable(self) -> bool:
        """Whether `impute` makes sense before it: not for a test, nor for a built-in answer to missing values."""
        return self.kind == "estimator" and (self.own or not self.takes_missing)

    def validate(self, given: Options) -> dict[str, Any]:
        """The checked options, with defaults filled in."""
        if self.own:
            return dict(given)
        return validate(self.options, given, self.name)

    def check_option(self, name: str, value: Any) -> None:
        """Raise `InputError` unless the method has this option and it can take this value."""
        optional = {key: replace(option, required=False) for key, option in self.options.items()}
        validate(optional, {name: value}, self.name)

    def description(self) -> dict[str, Any]:
        """What the report says of it, as it is stored."""
        defaults = {name: option.default for name, option in self.options.items() if option.default is not None}
        return {"summary": self.summary, "cite": self.cite, "yardstick": self.yardstick, "defaults": defaults}

    def misuse(self, n: int, p: int, options: Options, variables: int | None = None) -> str | None:
        """Why the covariates or the options rule the method out, with the remedy; None if they do not."""
        limits = self.limits
        remedy = f"Use {limits.instead} instead."
        if limits.one_variable and (variables or p) > 1:
            return f"{self.name} takes one variable, and there are {variables or p}. {remedy}"
        if limits.max_covariates is not None and p > limits.max_covariates:
            most = "one covariate" if limits.max_covariates == 1 else f"{limits.max_covariates} covariates"
            return f"{self.name} takes at most {most}, and there are {p}. {remedy}"
        return limits.objection(n, p, options)

    def refusal(
        self, n: int, p: int, options: Options, variables: int | None = None, complete: int | None = None
    ) -> str | None:
        """Like `misuse`, and also when there are too few rows, or too few `complete` ones."""
        if misuse := self.misuse(n, p, options, variables):
            return misuse
        k = p + 1
        rows = n if complete is None else complete
        fewest = self.limits.fewest_rows(k)
        if rows >= fewest:
            return None
        noun = "rows" if rows == n else "complete rows"
        remedy = f"Use {self.limits.instead} instead." if rows > k else "Use more rows or fewer covariates."
        return f"{self.name} needs at least {fewest} rows, and there are {rows} {noun} for {k} coefficients. {remedy}"


Facts = ParamSpec("Facts")


def _as_decorator(
    build: Callable[Concatenate[Kernel, str, str, Facts], Method],
) -> Callable[Facts, Callable[[Kernel], Method]]:
    """A decorator that takes the keyword arguments of `build`, in a form that lets mypy check them."""

    def with_facts(*args: Facts.args, **kwargs: Facts.kwargs) -> Callable[[Kernel], Method]:
        def declare(function: Kernel) -> Method:
            summary = (function.__doc__ or "").strip().splitlines()[0]
            return build(function, function.__name__, summary, *args, **kwargs)

        return declare

    return with_facts


method = _as_decorator(Method)
"""Declares a function as a method: `@method(topic=..., cite=..., ...)` takes the keyword fields of `Method`.

The function's name and the first line of its docstring are what users see.
"""
