"""How a method declares itself. Validation, the CLI, the manual and the contract tests all read this."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from pipeline.core.options import Option, settle
from pipeline.core.results import Result, Status
from pipeline.core.sample import ResponseKind

Family = Literal["least_squares", "missing", "logistic", "outliers", "lack_of_fit", "censoring", "own"]
Options = Mapping[str, Any]
SEED = Option(0, "Seed of the method's own random numbers.", "integer", at_least=0)


@dataclass(frozen=True)
class Method:
    """A function of a `Sample` and keyword options, with all that others need to know about it."""

    function: Callable[..., Result]
    name: str
    summary: str
    family: Family
    cite: str
    """The full reference."""
    kind: Literal["estimator", "test"] = "estimator"
    yardstick: bool = False
    options: Mapping[str, Option] = field(default_factory=dict)
    needs: tuple[str, ...] = ()
    """Columns of `Sample` without which it cannot run."""
    uses: tuple[str, ...] = ()
    """Columns of `Sample` that it reads when they are there. It is never shown the others."""
    takes_gaps: bool = False
    """Otherwise it is given each replicate's complete rows."""
    max_covariates: int | None = None
    one_variable: bool = False
    """All covariates must be made from one variable."""
    fewest_rows: Callable[[int], int] = lambda k: k + 1
    """For k coefficients."""
    instead: str = "another method"
    """What to use past those limits."""
    objection: Callable[[int, int, Options], str | None] = lambda n, p, options: None
    """What is wrong with these options on n rows and p covariates, and the remedy; None if nothing is."""
    remedies: Mapping[Status, str] = field(default_factory=dict)
    """What to tell the user whose one data set ends with that status."""
    row_order_matters: bool = False
    has_units: tuple[str, ...] = ()
    """Options that are in the units of the data."""
    baseline: str | None = None
    """The method whose coefficients it has when the data have no defect."""
    crosscheck: str | None = None
    """The name of its check in `pipeline.evaluation.crosscheck`."""
    shared_draws: str | None = None
    """The option that counts random draws which all replicates share, and which add to their error."""
    effort: Callable[[Options], float] = lambda options: 1.0
    """Rough time of a fit, in units of one `ols` fit of the same data. Sizes the jobs."""
    footprint: Callable[[int, int, Options], float] = lambda n, p, options: n * (p + 1)
    """Numbers in its largest working array, per replicate. Sizes the blocks."""

    @property
    def topic(self) -> str:
        """Where it stands in the manual. No code branches on it."""
        return self.family

    @property
    def own(self) -> bool:
        """Whether it is a function of the user's."""
        return self.family == "own"

    @property
    def accepts(self) -> tuple[ResponseKind, ...]:
        """The kinds of response that it can be given. `ols` accepts a censored one, and takes it as observed."""
        if self.own:
            return ("continuous", "binomial", "censored")
        if self.family == "logistic":
            return ("binomial",)
        if self.family == "censoring":
            return ("censored",)
        return ("continuous", "censored")

    def settle(self, given: Options) -> dict[str, Any]:
        """The checked options, with defaults filled in."""
        return dict(given) if self.family == "own" else settle(self.options, given, self.name)

    def check_option(self, name: str, value: Any) -> None:
        settle({key: replace(option, required=False) for key, option in self.options.items()}, {name: value}, self.name)

    def description(self) -> dict[str, Any]:
        """What the report says of it."""
        defaults = {name: option.default for name, option in self.options.items() if option.default is not None}
        return {"summary": self.summary, "cite": self.cite, "yardstick": self.yardstick, "defaults": defaults}

    def misuse(self, n: int, p: int, options: Options, variables: int | None = None) -> str | None:
        """Why the covariates or the options rule the method out, with the remedy; None if they do not."""
        if self.one_variable and (variables or p) > 1:
            return f"{self.name} takes one variable, and there are {variables or p}. Use {self.instead} instead."
        if self.max_covariates is not None and p > self.max_covariates:
            limit = "one covariate" if self.max_covariates == 1 else f"{self.max_covariates} covariates"
            return f"{self.name} takes at most {limit}, and there are {p}. Use {self.instead} instead."
        return self.objection(n, p, options)

    def refusal(
        self, n: int, p: int, options: Options, variables: int | None = None, complete: int | None = None
    ) -> str | None:
        """Like `misuse`, and also when there are too few rows, or too few `complete` ones."""
        rows = n if complete is None else complete
        if (misuse := self.misuse(n, p, options, variables)) or rows >= self.fewest_rows(p + 1):
            return misuse
        counts = f"there are {rows} {'rows' if rows == n else 'complete rows'} for {p + 1} coefficients"
        remedy = f"Use {self.instead} instead." if rows > p + 1 else "Use more rows or fewer covariates."
        return f"{self.name} needs at least {self.fewest_rows(p + 1)} rows, and {counts}. {remedy}"


def method(family: Family, cite: str, **facts: Any) -> Callable[[Callable[..., Result]], Method]:
    """Declare a method. Its name and the first line of its docstring are what users see."""

    def declare(function: Callable[..., Result]) -> Method:
        summary = (function.__doc__ or "").strip().splitlines()[0]
        return Method(function, function.__name__, summary, family, cite, **facts)

    return declare
