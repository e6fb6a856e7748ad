"""Which method comes first in which scenarios, and by how much."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pipeline.core.wording import listed, percent, sentences, span, times
from pipeline.evaluation.decision.findings import Findings
from pipeline.evaluation.decision.judging import RARELY, ratio_interval
from pipeline.evaluation.decision.outcome import Relation, Standing
from pipeline.evaluation.decision.recommendation import unknowable_truths
from pipeline.report.text.phrases import Line, in_scenarios, in_some, with_counts

MOST_WINNERS = 3


@dataclass(frozen=True)
class _Winner:
    study: Findings
    m: int
    won: dict[int, Standing]
    """The ranking of each scenario in which the method comes first."""

    def rivals(self, relation: Relation) -> Counter[int]:
        return Counter(rival for standing in self.won.values() for rival in standing.having(relation))

    def named(self, rivals: Counter[int]) -> str:
        return with_counts(self.study, rivals, len(self.won))


def winners(study: Findings, by_power: bool) -> Iterator[Line]:
    standings = study.by_power if by_power else study.by_error
    ranked = {i: standing for i, standing in enumerate(standings) if standing}
    wins: dict[int, dict[int, Standing]] = defaultdict(dict)
    for i, standing in ranked.items():
        wins[standing.best][i] = standing
    if not any(standing.others for standing in ranked.values()):
        if ranked:
            yield Line("note", "No comparison", f"There is no rival to rank against {study.names(sorted(wins))}.")
        return
    order = sorted(wins, key=lambda m: (-len(wins[m]), m))
    for m in order[:MOST_WINNERS]:
        yield _line(_Winner(study, m, wins[m]), list(ranked), by_power)
    if rest := order[MOST_WINNERS:]:
        others = with_counts(study, {m: len(wins[m]) for m in rest}, len(ranked))
        yield Line("note", "Elsewhere", f"{others} came first; the map of winners shows where.")


def _line(winner: _Winner, ranked: Sequence[int], by_power: bool) -> Line:
    study, won = winner.study, list(winner.won)
    if by_power and study.states_nulls:
        parts = [f"has the highest power{in_scenarios(study, won, ranked, ' with a false null hypothesis')}."]
    elif by_power:
        parts = [f"has the highest power{in_scenarios(study, won, ranked, ' with a departure')}."]
    elif study.rank_by == "prediction_mse":
        parts = [f"has the smallest error of prediction{in_scenarios(study, won, ranked)}."]
    else:
        parts = [f"has the smallest error{in_scenarios(study, won, ranked)}."]
    parts.append(_failures(winner))
    if tied := winner.rivals("tied"):
        parts.append(f"Tied with it: {winner.named(tied)}.")
    if undecided := winner.rivals("undecided"):
        parts.append(f"The replicates cannot decide between it and {winner.named(undecided)}.")
    parts.append(_power_margin(winner) if by_power else _error_margin(winner))
    return Line("answer", study.labels[winner.m], sentences(*parts, *_caveats(winner)), lead_is_subject=True)


def _failures(winner: _Winner) -> str:
    """A comparison leaves out the replicates that either side fails on, so they cannot count against the winner."""
    outcomes = winner.study.outcomes
    often = [i for i in winner.won if outcomes[i].failure_rate(winner.m) > RARELY]
    if not often:
        return ""
    rates = span([outcomes[i].failure_rate(winner.m) for i in often], percent)
    text = f"But it fails on {rates} of the replicates{in_some(len(often), len(winner.won))}"
    text += ", which the comparison leaves out"
    best_steady: Counter[int] = Counter()
    for i in often:
        steady = [m for m in winner.won[i].ratios if outcomes[i].failure_rate(m) <= RARELY]
        best_steady.update(steady[:1])
    if best_steady:
        names = " or ".join(winner.study.labels[m] for m, _ in best_steady.most_common())
        text += f"; of the methods that rarely fail there, the best is {names}"
    return text + "."


def _caveats(winner: _Winner) -> Iterator[str]:
    study, m = winner.study, winner.m
    outcomes = [study.outcomes[i] for i in winner.won]
    if truths := unknowable_truths(study, m):
        yield f"It is given the true {listed(truths)}, which real data do not come with."
    if wild := sum(m in outcome.summary.wild for outcome in outcomes):
        yield f"A few of its estimates are wild{in_some(wild, len(outcomes))}."
    if short := sum(study.intervals(outcome, m) == "liberal" for outcome in outcomes):
        yield f"Its intervals cover too rarely{in_some(short, len(outcomes))}."


def _error_margin(winner: _Winner) -> str:
    study, standings, beaten = winner.study, list(winner.won.values()), winner.rivals("beaten")
    if not beaten:
        return ""
    always = [m for m, count in beaten.items() if count == len(standings)]
    if not always:
        ratio, worst = max((standing.ratios[m].value, m) for standing in standings for m in standing.having("beaten"))
        return f"It beats {winner.named(beaten)}: {study.labels[worst]} has up to {times(ratio)} times its error."

    closest = min(always, key=lambda m: sum(math.log(standing.ratios[m].value) for standing in standings))
    margins = [_margin_over(winner, closest)]
    if 0 in always and closest != 0:  # the first method is the baseline, which the reader wants to hear about
        margins.append(_margin_over(winner, 0))
    if len(always) == len(standings[0].others) > 1:
        return f"It beats every rival: {listed(margins)}."
    return f"It beats {study.names(sorted(always))}: {listed(margins)}."


def _margin_over(winner: _Winner, rival: int) -> str:
    ratios = [standing.ratios[rival] for standing in winner.won.values()]
    text = f"{winner.study.labels[rival]} has {span([ratio.value for ratio in ratios], times)} times its error"
    if len(ratios) == 1:
        text += f" (95% interval {span(ratio_interval(ratios[0]), times)})"
    return text


def _power_margin(winner: _Winner) -> str:
    study, standings = winner.study, list(winner.won.values())

    def powers(m: int) -> list[float]:
        return [study.outcomes[i].rejection(m).value for i in winner.won]

    text = f"Its power there is {span(powers(winner.m), percent)}"
    rivals = [m for m in standings[0].others if all(m in standing.others for standing in standings)]
    if rivals:
        closest = max(rivals, key=lambda m: sum(powers(m)))
        text += f", against {span(powers(closest), percent)} for the runner-up, {study.labels[closest]}"
    return text + "."
