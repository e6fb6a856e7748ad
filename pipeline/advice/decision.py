"""From a diagnosis to a verdict: the steps that `advise` and a mimic in the workflow share."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from pipeline.advice.candidates import Candidate
from pipeline.advice.learning import learn_world, why_not_simulated
from pipeline.advice.ranking import Trial, by_preference, try_out
from pipeline.advice.sensitivity import Shift, pull_of_leverage, settles_on_ties
from pipeline.advice.shortlist import shortlist
from pipeline.advice.verdict import Verdict
from pipeline.advice.wording import unsimulated_verdict, verdict_of
from pipeline.core.dataset import DataSet
from pipeline.core.errors import InputError, unknown
from pipeline.core.options import Option
from pipeline.diagnosis.checks.registry import checks_named
from pipeline.diagnosis.diagnose import Diagnosis

REPLICATIONS, SEED = 200, 2026
"""That many data sets give a coverage to about 2 points, and a ratio of errors more finely than one file fixes it."""
ATTENDS_TO = {
    "outliers": "outliers",
    "missing": "missing",
    "censoring": "censoring",
    "logistic": "rare_events",
    "lack_of_fit": "curvature",
}
"""The defect that each value of `family` asks to attend to, whether or not it is found."""
MOST_REPLICATIONS = 100_000
FitsRealData = Callable[[Candidate], bool]


@dataclass(frozen=True)
class Question:
    """What the user has said beside the data."""

    replications: int = REPLICATIONS
    seed: int = SEED
    alpha: float = 0.05
    estimands: tuple[str, ...] = ()
    """The terms that matter; none means the slopes."""
    attend_to: str | None = None
    prevalence: float | None = None
    rho: float | None = None
    """The autocorrelation of the errors."""

    def __post_init__(self) -> None:
        Option(None, "", "integer", at_least=2, at_most=MOST_REPLICATIONS).check("replications", self.replications)
        Option(None, "", "integer", at_least=0).check("seed", self.seed)
        Option(None, "", above=0, below=0.5).check("alpha", self.alpha)

    def positions(self, terms: Sequence[str]) -> list[int] | None:
        """Those of the estimands among the coefficients."""
        for name in self.estimands:
            if name not in terms:
                raise InputError(unknown("estimand", name, terms))
        return sorted({terms.index(name) for name in self.estimands}) or None

    def validate(self, data: DataSet) -> None:
        self.positions(data.terms.names)
        if self.attend_to == "censoring" and data.response.event is None:
            raise InputError(
                "A mimic of censoring needs the event column. Name it with `event`, or leave out `family`."
            )
        if self.attend_to == "rare_events" and data.response.kind != "binomial":
            raise InputError(
                f"The family logistic needs a response of 0 and 1, which {data.response.name} is not. For counts of "
                "events name the column of `trials`, or leave out `family`."
            )

    def standard_candidates(self, data: DataSet, diagnosis: Diagnosis) -> list[Candidate]:
        concerns = diagnosis.names if self.attend_to is None else diagnosis.names | {self.attend_to}
        return shortlist(data, concerns, self.prevalence is not None, self.rho is not None)


def attended(family: str | None) -> str | None:
    if family is not None and family not in ATTENDS_TO:
        raise InputError(unknown("family", family, ATTENDS_TO))
    return None if family is None else ATTENDS_TO[family]


def decide(
    data: DataSet,
    diagnosis: Diagnosis,
    candidates: Sequence[Candidate],
    question: Question,
    fits_real_data: FitsRealData,
) -> Verdict | None:
    """Choose among the `candidates`, which are estimators. None if none of them fits the real data.

    `fits_real_data` is asked only about those that would otherwise be chosen, since a large file is slow to fit.
    """
    candidates = _default_first(candidates, question.standard_candidates(data, diagnosis))
    objections = {c.label: _objection(c, data, diagnosis, question.prevalence) for c in candidates}
    sound = [candidate for candidate in candidates if objections[candidate.label] is None]

    if reason := why_not_simulated(diagnosis):
        default = next(filter(fits_real_data, [*sound, *candidates]), None)
        return None if default is None else unsimulated_verdict(default, diagnosis, reason)

    world = learn_world(data, diagnosis, question.prevalence, question.rho or 0.0)
    estimands = question.positions(data.terms.names)
    trials = try_out(candidates, world, data.terms, estimands, question.replications, question.seed, question.alpha)
    positions = estimands or list(range(1, len(world.coef)))
    for group in (sound, candidates):  # a naive analysis is named only if there is no other, and is not trusted
        ranked = by_preference([trial for trial in trials if trial.candidate in group])
        chosen, pull, set_aside = _first_to_pass(ranked, data, diagnosis, positions, fits_real_data)
        objections |= set_aside
        if chosen is not None:
            return verdict_of(chosen, pull, trials, objections, positions, world, data, diagnosis)
    return None


def _first_to_pass(
    ranked: Iterable[Trial], data: DataSet, diagnosis: Diagnosis, estimands: list[int], fits: FitsRealData
) -> tuple[Trial | None, Shift | None, dict[str, str]]:
    """The best trial that stands up on the real data, any pull on it, and the objections to the better ones."""
    unusable: dict[str, str] = {}
    pulled: list[tuple[Trial, Shift]] = []
    for trial in ranked:
        if not fits(trial.candidate):
            unusable[trial.candidate.label] = "has no usable fit to the real data"
        elif pull := pull_of_leverage(trial.candidate, data, diagnosis, estimands):
            pulled.append((trial, pull))
        elif trial.holds or not pulled:  # a poor fit can hide its pull in wide standard errors
            passed_over = {other.candidate.label: "is pulled by the leverage points" for other, _ in pulled}
            return trial, None, unusable | passed_over
    return (*pulled[0], unusable) if pulled else (None, None, unusable)


def _default_first(candidates: Sequence[Candidate], standard: Sequence[Candidate]) -> list[Candidate]:
    """The candidates in the order of the `standard` ones that they are like."""
    kinds = [candidate.kind for candidate in standard]
    return sorted(candidates, key=lambda c: kinds.index(c.kind) if c.kind in kinds else len(kinds))


def _objection(candidate: Candidate, data: DataSet, diagnosis: Diagnosis, prevalence: float | None) -> str | None:
    """Why it is shown but not recommended, however well it does in a simulation; None if it can be."""
    if settles_on_ties(candidate, data, diagnosis):
        return "fits only the rows whose responses are tied"
    for check in checks_named(diagnosis.names):
        if objection := check.objection(candidate.analysis):
            return objection
    method = candidate.analysis.method
    if prevalence is not None and not method.own and "prevalence" not in method.options:
        return "does not correct the intercept for the prevalence"
    return None
