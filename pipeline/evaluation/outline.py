"""The outline of a study: all that its measures depend on, and all that the report says of its design."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal

from pipeline.core.families import Family, family_of
from pipeline.core.sample import ResponseKind
from pipeline.evaluation.rules import Rules
from pipeline.simulation.scenario import Scenario


@dataclass(frozen=True)
class Cell:
    """A scenario, with the levels of the factors that make it."""

    levels: dict[str, Any]
    scenario: Scenario
    estimands: tuple[str, ...] = ()
    """The terms that rankings, verdicts and figures are about. Results in format 1 name none."""
    truth: dict[str, float] = field(default_factory=dict)
    """The true values that the study states, by term. They take the place of the generator's."""
    null_is_true: dict[str, bool] = field(default_factory=dict)
    """What `true_when` says here, by the label of each test that has one."""


@dataclass(frozen=True)
class ListedMethod:
    name: str
    label: str
    options: dict[str, Any]
    """As the config gives them, without defaults."""
    stem: str
    """Names the files of its estimates."""
    kind: Literal["estimator", "test"]
    """As declared; a user's function shows its kind only in its `Records`."""
    truths: list[str]
    """The true values that it is given: weights, prevalence, rho or sigma."""
    before_damage: bool = False
    true_when: str | None = None
    """For a test, the condition under which its null hypothesis is true. None means: when the mean is right."""


@dataclass(frozen=True)
class PrecisionGoal:
    targets: dict[str, float]
    """The largest Monte Carlo error allowed, by measure."""
    cap: int
    pilot: int


@dataclass(frozen=True)
class Outline:
    study: str
    seed: int
    cells: list[Cell]
    """In the order in which the factors cross, the last factor fastest."""
    methods: list[ListedMethod]
    rules: Rules
    precision: PrecisionGoal | None
    counts: dict[str, int]
    """Replicates by scenario key; with `precision`, those of the pilot until it has decided."""
    shards: list[str]
    response: ResponseKind = "continuous"
    warnings: list[str] = field(default_factory=list)
    """What the plan found worth saying about the config."""
    generator_docstring: str | None = None
    """Of a user's own generator."""
    source: str = ""
    """Digest of the code that simulates its data."""

    @property
    def family(self) -> Family:
        return family_of(self.response)

    def estimands_of(self, cell: Cell) -> tuple[str, ...]:
        return cell.estimands or default_estimands(cell.scenario, self.response)

    def terms_named(self, names: Iterable[str]) -> list[str]:
        """The terms of any scenario that these names stand for."""
        terms = dict.fromkeys(term for cell in self.cells for term in cell.scenario.terms)
        return list(dict.fromkeys(term for name in names for term in terms_named(name, terms)))


def terms_named(name: str, terms: Iterable[str]) -> list[str]:
    """The term of this name, or those of a category's levels. Spaces, and ^ for **, make no difference.

    >>> terms_named("site", ["Intercept", "site[T.b]", "site[T.c]", "site[T.b]:age"])
    ['site[T.b]', 'site[T.c]']
    """

    def bare(text: str) -> str:
        return "".join(text.split()).replace("**", "^")

    return [term for term in terms if bare(term) == bare(name) or (term.startswith(f"{name}[") and "]:" not in term)]


def default_estimands(scenario: Scenario, response: ResponseKind) -> tuple[str, ...]:
    """The slopes; in some families the intercept too."""
    return tuple(scenario.terms if family_of(response).intercept_is_estimand else scenario.terms[1:])


@dataclass(frozen=True)
class EvaluationTask:
    """What the planner tells the steps that evaluate a study."""

    outline: Outline
    crosschecks: list[str]
    """The files of the cross-checks of its shards."""
    pilot: str | None
    """The file with the pilot's decision, when there is one to follow."""
