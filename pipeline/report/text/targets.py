"""What the methods are judged against, where the reader may expect something else."""

from pipeline.core.own_code import is_own
from pipeline.core.terms import INTERCEPT
from pipeline.core.wording import listed
from pipeline.evaluation.conditions import clauses
from pipeline.evaluation.decision.findings import Findings
from pipeline.evaluation.decision.outcome import Outcome
from pipeline.simulation.generators.registry import MIMIC

MOST_TERMS = 3
MOST_WORDS_OF_A_CONDITION = 8


def _unsettled(outcome: Outcome) -> dict[str, float]:
    """The estimands that stand in the mean with one coefficient and have another true value, which is not stated."""
    summary = outcome.summary
    open_terms = [term for term in summary.estimands if term not in outcome.stated]
    return {term: summary.written[term] for term in open_terms if term in summary.written}


def two_truths(study: Findings, most_terms: int = MOST_TERMS) -> str:
    """Both numbers, for the scenario in which they lie furthest apart; empty if they agree throughout."""
    differing = {i: found for i, outcome in enumerate(study.outcomes) if (found := _unsettled(outcome))}
    if not differing or not study.estimators:
        return ""
    all_terms = list(dict.fromkeys([*study.terms, *(term for found in differing.values() for term in found)]))
    all_terms.sort(key=lambda term: term == INTERCEPT)
    main = next(term for term in all_terms if any(term in found for found in differing.values()))

    def gap(i: int) -> float:
        return round(abs(study.outcomes[i].summary.true[main] - differing[i][main]), 3)

    shown = max((i for i in reversed(differing) if main in differing[i]), key=gap)
    terms = [term for term in all_terms if term in differing[shown]][:most_terms]

    def numbers(i: int) -> list[tuple[str, str]]:
        true = study.outcomes[i].summary.true
        return [_told_apart(differing[i][term], true[term]) for term in terms if term in differing[i]]

    written, true = (listed(side) for side in zip(*numbers(shown), strict=True))
    source = study.outline.family.predictor
    if len(terms) == 1:
        claim = f"the {source} gives {main} the coefficient {written}, but the methods are judged against {true}"
    else:
        claim = (
            f"the {source} gives {listed(terms)} the coefficients {written}, but the methods are judged against {true}"
        )
    alike = [i for i in differing if numbers(i) == numbers(shown)]
    where = _where(study, alike, is_example=len(alike) < len(differing))
    return f"{where} {claim}, the formula's best approximation. The key “truth” chooses which counts."


def _where(study: Findings, scenarios: list[int], is_example: bool) -> str:
    if len(scenarios) == len(study.outcomes):
        return "Here"
    found, left_over = clauses(study.factors, scenarios)
    if len(found) == 1 and not left_over and len(found[0].split()) <= MOST_WORDS_OF_A_CONDITION:
        return f"When {found[0]}, for example," if is_example else f"When {found[0]},"
    count = f"In {len(scenarios)} of {len(study.outcomes)} scenarios"
    return f"{count}, for example," if is_example else count


def _told_apart(written: float, true: float) -> tuple[str, str]:
    """With three digits, or as many more as it takes."""
    digits = next((digits for digits in range(3, 9) if f"{written:.{digits}g}" != f"{true:.{digits}g}"), 9)
    return f"{written:.{max(digits, 4)}g}".replace("-", "−"), f"{float(f'{true:.{digits}g}'):g}".replace("-", "−")


def null_hypothesis(study: Findings, m: int) -> str:
    """That of a test, as it stands after the words "to test"."""
    condition = study.outline.methods[m].true_when
    if condition is None:
        return "the mean"
    if condition == "true":
        return "a hypothesis that is always true"
    if condition == "false":
        return "a hypothesis that is never true"
    return f"whether {condition}"


def assumed_nulls(study: Findings, tests: list[int], most: int | None = None) -> str:
    """Says which of these tests are the user's own, and do not state their null hypothesis."""
    methods = study.outline.methods
    assumed = [m for m in tests if m in study.tests and is_own(methods[m].name) and methods[m].true_when is None]
    if not assumed:
        return ""
    claim = f"The null hypothesis of {study.names(assumed, most)} was assumed to be that the mean is right"
    if study.outline.cells[0].scenario.generate["model"] == MIMIC:
        return f"{claim}."
    if any("true_when" in methods[m].options for m in assumed):
        return f"{claim}. A function with **kwargs, or a parameter true_when, is handed that key."
    return f"{claim}. The key “true_when” states another."
