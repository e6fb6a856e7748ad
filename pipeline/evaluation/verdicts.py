"""The few lines that open a study: which method, by how much, and how sure. All are computed."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

from pipeline.evaluation.conditions import describe
from pipeline.evaluation.findings import Findings
from pipeline.evaluation.judging import Holding, Outcome, Standing, ratio_interval
from pipeline.evaluation.wording import listed, percent

MEASURES = {
    "slope_mse": "mean squared error of the slopes",
    "total_mse": "mean squared error of all coefficients",
    "prediction_mse": "mean squared error of prediction",
    "median_abs_error": "median absolute error of the slopes",
    "total_median_abs_error": "median absolute error of all coefficients",
}
TRUTHS = {"weights": "variances", "rho": "autocorrelation", "sigma": "σ"}
MOST_WINNERS = 3
RARELY = 0.01
"""A winner that fails on a larger share of the replicates is named with that share."""


class Line(NamedTuple):
    tone: Literal["answer", "warning", "note"]
    lead: str
    text: str

    @property
    def rest(self) -> str:
        """What follows the lead: a method's name is the subject of its sentence, and any other lead a heading."""
        return f"{' ' if self.text.startswith('has ') else ': '}{self.text}"


def _times(ratio: float) -> str:
    if not math.isfinite(ratio):
        return "infinitely many"
    return f"{ratio:,.0f}" if ratio >= 10 else f"{ratio:.1f}" if ratio >= 2 else f"{ratio:.2f}"


def _span(values: Sequence[float], form: Callable[[float], str]) -> str:
    low, high = form(min(values)), form(max(values))
    return low if low == high else f"{low} to {high}"


def _where(study: Findings, chosen: Sequence[int], among: Sequence[int], kind: str = "scenarios") -> str:
    if len(among) == 1 and len(study.outcomes) == 1:
        return ""
    if len(chosen) == len(among):
        return (
            f" in all {len(among)} {kind}" if len(among) > 1 else f" in the one {kind.replace('scenarios', 'scenario')}"
        )
    words = describe(study.factors, chosen, set(range(len(study.outcomes))) - set(among))
    return f" in {len(chosen)} of {len(among)} {kind} ({words})"


def _counted(study: Findings, counts: Mapping[int, int], total: int) -> str:
    """Methods, with the number of scenarios wherever that is not all of them."""
    by_count = defaultdict(list)
    for m, count in sorted(counts.items(), key=lambda item: (-item[1], item[0])):
        by_count[count].append(study.labels[m])
    return ", ".join(
        listed(names) + (f" (in {count})" if count < total or len(by_count) > 1 else "")
        for count, names in by_count.items()
    )


def _winners(study: Findings, standings: Sequence[Standing | None], power: bool) -> Iterator[Line]:
    ranked = {i: standing for i, standing in enumerate(standings) if standing}
    if all(not standing.others for standing in ranked.values()):
        if ranked:
            only = listed([study.labels[m] for m in sorted({standing.best for standing in ranked.values()})])
            yield Line("note", "No comparison", f"There is no rival to rank against {only}.")
        return
    wins = defaultdict(list)
    for i, standing in ranked.items():
        wins[standing.best].append(i)
    order = sorted(wins, key=lambda m: (-len(wins[m]), m))
    error = "the smallest error" + " of prediction" * (study.rank_by == "prediction_mse")
    claim, kind = ("the highest power", "scenarios with a departure") if power else (error, "scenarios")
    for m in order[:MOST_WINNERS]:
        won = [ranked[i] for i in wins[m]]
        text = f"has {claim}{_where(study, wins[m], list(ranked), kind)}." + _unless_it_fails(study, m, wins[m], ranked)
        if level := Counter(rival for standing in won for rival in standing.having("level")):
            text += f" Level with it: {_counted(study, level, len(won))}."
        if open_ := Counter(rival for standing in won for rival in standing.having("undecided")):
            text += f" The replicates cannot decide between it and {_counted(study, open_, len(won))}."
        margin = _power_margin if power else _error_margin
        yield Line(
            "answer",
            study.labels[m],
            " ".join(filter(None, [text, margin(study, m, wins[m], ranked), *_caveats(study, m, wins[m])])),
        )
    if rest := order[MOST_WINNERS:]:
        others = _counted(study, {m: len(wins[m]) for m in rest}, len(ranked))
        yield Line("note", "Elsewhere", f"{others} came first; the map of winners shows where.")


def _unless_it_fails(study: Findings, best: int, scenarios: Sequence[int], ranked: Mapping[int, Standing]) -> str:
    """A comparison leaves out the replicates that either side fails on, so it cannot count against the winner."""

    def failure(i: int, m: int) -> float:
        return study.outcomes[i].get(m, "all", "failure").value

    if not (often := [i for i in scenarios if failure(i, best) > RARELY]):
        return ""
    text = f" But it fails on {_span([failure(i, best) for i in often], percent)} of the replicates"
    text += f"{f' in {len(often)} of these' * (len(scenarios) > 1)}, which the comparison leaves out"
    steady = Counter(next((m for m in ranked[i].ratios if failure(i, m) <= RARELY), None) for i in often)
    names = [study.labels[m] for m, _ in steady.most_common() if m is not None]
    return text + f"; of the methods that rarely fail there, the best is {' or '.join(names)}" * bool(names) + "."


def _caveats(study: Findings, m: int, scenarios: Sequence[int]) -> Iterator[str]:
    if truths := [TRUTHS[name] for name in study.index["methods"][m]["truths"] if name in TRUTHS]:
        yield f"It is given the true {listed(truths)}, which real data do not come with."
    if wild := sum(m in study.outcomes[i].facts["heavy"] for i in scenarios):
        yield f"A few of its estimates are wild{f' in {wild} of these' * (len(scenarios) > 1)}."
    if short := sum(study.intervals(study.outcomes[i], m) == "liberal" for i in scenarios):
        yield f"Its intervals cover too rarely{f' in {short} of these' * (len(scenarios) > 1)}."


def _always_beaten(won: Sequence[Standing]) -> list[int]:
    return [m for m in won[0].others if all(standing.others.get(m) == "beaten" for standing in won)]


def _error_margin(study: Findings, best: int, scenarios: Sequence[int], ranked: Mapping[int, Standing]) -> str:
    won = [ranked[i] for i in scenarios]
    if not (beaten := _always_beaten(won)):
        wins = Counter(m for standing in won for m in standing.having("beaten"))
        if not wins:
            return ""
        ratio, worst = max((standing.ratios[m].value, m) for standing in won for m in standing.having("beaten"))
        return (
            f"It beats {_counted(study, wins, len(won))}: {study.labels[worst]} has up to {_times(ratio)} times its"
            " error."
        )
    closest = min(beaten, key=lambda m: sum(math.log(standing.ratios[m].value) for standing in won))
    parts = []
    for m in dict.fromkeys([closest, *([0] if 0 in beaten else [])]):
        ratios = [standing.ratios[m] for standing in won]
        interval = f" (95% interval {_span(ratio_interval(ratios[0]), _times)})" if len(won) == 1 else ""
        parts.append(
            f"{study.labels[m]} has {_span([ratio.value for ratio in ratios], _times)} times its error{interval}"
        )
    beats = (
        "every rival" if len(beaten) == len(won[0].others) > 1 else listed([study.labels[m] for m in sorted(beaten)])
    )
    return f"It beats {beats}: {listed(parts)}."


def _power_margin(study: Findings, best: int, scenarios: Sequence[int], ranked: Mapping[int, Standing]) -> str:
    def powers(m: int) -> list[float]:
        return [study.outcomes[i].get(m, "all", "rejection").value for i in scenarios]

    text = f"Its power there is {_span(powers(best), percent)}"
    if rivals := [m for m in ranked[scenarios[0]].others if all(m in ranked[i].others for i in scenarios)]:
        closest = max(rivals, key=lambda m: sum(powers(m)))
        text += f", against {_span(powers(closest), percent)} for the runner-up, {study.labels[closest]}"
    return text + "."


def _safest(study: Findings) -> Iterator[Line]:
    """The method whose worst scenario is the least bad, when no one method wins them all."""
    ranked = [standing for standing in study.by_error if standing]
    everywhere = [m for m in study.estimators if all(m in standing.ratios for standing in ranked)]
    if len({standing.best for standing in ranked}) < 2 or len(everywhere) < 2:
        return
    worst = {m: max(standing.ratios[m].value for standing in ranked) for m in everywhere}
    first, second = sorted(worst, key=lambda m: round(worst[m], 9))[:2]
    failure = max(outcome.get(first, "all", "failure").value for outcome in study.outcomes)
    fails = f" But {study.labels[first]} fails on up to {percent(failure)} of the replicates." * bool(failure > RARELY)
    yield Line(
        "answer",
        "If the conditions are unknown",
        f"{study.labels[first]} never has more than {_times(worst[first])} times the smallest error; "
        f"{study.labels[second]} comes next, with {_times(worst[second])}." + fails,
    )


def _heavy(study: Findings) -> Iterator[Line]:
    flagged = [i for i, outcome in enumerate(study.outcomes) if outcome.facts["heavy"]]
    if flagged:
        methods = sorted({m for i in flagged for m in study.outcomes[i].facts["heavy"]})
        yield Line(
            "warning",
            "Wild estimates",
            "1% of the replicates carry over half the mean squared error of"
            f" {listed([study.labels[m] for m in methods])}{_where(study, flagged, range(len(study.outcomes)))}. That"
            " mean says little, so there the ranking is by the"
            f" {MEASURES[study.outcomes[flagged[0]].facts['ranked_by']]}.",
        )


def _trust(
    study: Findings,
    lead: str,
    methods: Sequence[int],
    judge: Callable[[Outcome, int], Holding | None],
    extreme: Callable[[int, Sequence[Outcome], bool], str],
    words: tuple[str, str, str],
) -> Iterator[Line]:
    """Who is too liberal, too conservative, within the band throughout, or undecided."""
    found = {m: [judge(outcome, m) for outcome in study.outcomes] for m in methods}
    judged = {m: sum(verdict is not None for verdict in verdicts) for m, verdicts in found.items() if any(verdicts)}
    if not judged:
        return

    def how_often(m: int, where: Sequence[Outcome]) -> str:
        return f"{len(where)} of {judged[m]} scenarios, " * (judged[m] > 1)

    sentences = []
    for verdict, heading in zip(("liberal", "conservative"), words, strict=False):
        failing = {m: [o for o, v in zip(study.outcomes, found[m], strict=True) if v == verdict] for m in judged}
        parts = [
            f"{study.labels[m]} ({how_often(m, where)}{extreme(m, where, verdict == 'liberal')})"
            for m, where in sorted(failing.items(), key=lambda item: -len(item[1]))
            if where
        ]
        sentences += [f"{heading}: {', '.join(parts)}."] * bool(parts)
    sound = [m for m in judged if not {"liberal", "conservative"} & set(found[m])]
    if holds := [study.labels[m] for m in sound if "undecided" not in found[m]]:
        sentences.append(f"{words[2]}: {listed(holds)}.")
    if open_ := {m: found[m].count("undecided") for m in sound if "undecided" in found[m]}:
        sentences.append(
            f"Not shown to fail, but the replicates cannot decide: {_counted(study, open_, max(judged.values()))}."
        )
    yield Line("note" if len(sound) == len(judged) else "warning", lead, " ".join(sentences))


def _intervals(study: Findings) -> Iterator[Line]:
    def extreme(m: int, where: Sequence[Outcome], liberal: bool) -> str:
        misses = [rate.value for outcome in where for rate in outcome.miss_rates(m, study.binary)]
        return f"down to {percent(1 - max(misses))}" if liberal else f"up to {percent(1 - min(misses))}"

    words = ("Cover too rarely, so cannot be trusted", "Wider than they need be", "Cover as they should")
    yield from _trust(study, f"{percent(1 - study.alpha)} intervals", study.estimators, study.intervals, extreme, words)


def _levels(study: Findings, lead: str, methods: Sequence[int], liberal: str) -> Iterator[Line]:
    def extreme(m: int, where: Sequence[Outcome], too_high: bool) -> str:
        rates = [outcome.get(m, "all", "rejection").value for outcome in where]
        return f"up to {percent(max(rates))}" if too_high else f"down to {percent(min(rates))}"

    words = (liberal, "Too conservative", "Hold their level")
    yield from _trust(study, f"{lead} at α = {study.alpha:g}", methods, study.level, extreme, words)


def _failures(study: Findings) -> Iterator[Line]:
    parts, total = [], sum(outcome.facts["replicates"] for outcome in study.outcomes)
    for m, label in enumerate(study.labels):
        counts: Counter[str] = Counter()
        for failure in (failure for outcome in study.outcomes for failure in outcome.failures(m)):
            counts[failure["status"]] += failure["count"]
        if counts:
            worst = max(outcome.get(m, "all", "failure").value for outcome in study.outcomes)
            peak = f"; up to {percent(worst)} in one scenario" if len(study.outcomes) > 1 else ""
            parts.append(f"{label} on {percent(counts.total() / total)} of the replicates ({', '.join(counts)}{peak})")
    if not parts:
        yield Line("note", "Failures", f"None in {total * len(study.labels):,} fits.")
        return
    dropped = "all methods" if study.index["rules"]["drop_for_all"] else "that method only"
    yield Line("warning", "Failures", f"{', '.join(parts)}. A failed replicate is dropped for {dropped}.")


def _precision(study: Findings) -> Iterator[Line]:
    if not (precision := study.index["precision"]):
        return
    everything = range(len(study.outcomes))
    counts = [outcome.facts["replicates"] for outcome in study.outcomes]
    capped = [i for i in everything if study.outcomes[i].facts["capped"]]
    short = [i for i in everything if study.outcomes[i].facts["missed"]]
    text = f"The pilot chose {_span(counts, '{:,.0f}'.format)} replicates per scenario."
    if capped:
        text += f" The cap of {precision['cap']:,} was hit{_where(study, capped, everything)}."
    if short:
        worst = {name: max(o.facts["missed"].get(name, 0) for o in study.outcomes) for name in precision["targets"]}
        misses = [
            f"{name} up to {mcse:.2g} for a target of {precision['targets'][name]:g}"
            for name, mcse in worst.items()
            if mcse
        ]
        text += f" A Monte Carlo error is above its target{_where(study, short, everything)}: {listed(misses)}."
    yield Line("warning" if short else "note", "Precision", text + " Every target was met." * (not short))


def verdict(study: Findings) -> list[Line]:
    lines = [*_winners(study, study.by_error, power=False), *_safest(study), *_heavy(study), *_intervals(study)]
    lines += _levels(study, "F tests of the slopes", study.estimators, "Reject a true hypothesis too often")
    if study.tests:
        lines += _levels(study, "Level", study.tests, "Too liberal, so not ranked by power")
        lines += _winners(study, study.by_power, power=True)
        if not study.nulls:
            lines.append(
                Line(
                    "warning",
                    "Level unknown",
                    "Every scenario has a departure, so no test is ranked by power. Add an amplitude of 0.",
                )
            )
    return [*lines, *_failures(study), *_precision(study)]
