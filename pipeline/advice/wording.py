"""The verdict in words. One file gives only a rough idea of its population, so its numbers are rounded coarsely."""

import math
from collections.abc import Mapping, Sequence

from pipeline.advice.assumptions import assumptions
from pipeline.advice.candidates import Candidate, naive_candidate
from pipeline.advice.ranking import Trial
from pipeline.advice.sensitivity import Shift, influential_row
from pipeline.advice.verdict import Score, Verdict
from pipeline.advice.world import World
from pipeline.core.dataset import DataSet
from pipeline.core.wording import listed
from pipeline.diagnosis.checks.registry import checks_named
from pipeline.diagnosis.defects import observations
from pipeline.diagnosis.diagnose import Diagnosis

FEW_DF = 20
"""With fewer residual degrees of freedom, the checks have little power."""


def verdict_of(
    chosen: Trial,
    pull: Shift | None,
    trials: Sequence[Trial],
    objections: Mapping[str, str | None],
    estimands: list[int],
    world: World,
    data: DataSet,
    diagnosis: Diagnosis,
) -> Verdict:
    """`pull` is that of the bad leverage points, and `objections` says for each label why it cannot be recommended."""
    label, model, doubts = chosen.candidate.label, diagnosis.model, _doubts(pull, diagnosis)
    assert model is not None
    trusted = chosen.holds and objections[label] is None and not doubts
    rivals = [trial for trial in trials if trial is not chosen and objections[trial.candidate.label] is None]
    naive_wins = any(chosen.is_beaten_by(trial) for trial in trials if objections[trial.candidate.label])
    lines = [_standing(chosen, rivals, naive_wins)]
    naive = [trial for trial in trials if trial is not chosen and trial.candidate.kind == naive_candidate(data).kind]
    if naive:
        lines.append(_gain(chosen, naive[0]))
    if objections[label] is not None:
        lines.append(f"It {objections[label]}. Add a sounder analysis to those that are compared.")
    elif trusted:
        lines.append(f"Its {1 - chosen.alpha:.0%} intervals held the truth {_how_often(chosen.coverage.mean())}.")
    elif not chosen.holds:
        lines.append(_why_not_trusted(chosen, rivals, [data.terms.names[j] for j in estimands], diagnosis))
    lines += doubts
    if influence := influential_row(chosen.candidate, data, diagnosis, estimands):
        lines.append(
            f"Check {observations(influence.rows)}. It is not far enough off to be called an outlier, but without it "
            f"{_moved(influence)}."
        )
    if chosen.candidate.analysis.options.get("trim_leverage"):
        lines.append(
            "It leaves out the rows that lie far out in the covariates, outliers or not, so its slopes describe only "
            "the other rows."
        )
    if chosen.candidate.analysis.method.robust and model.skewness:
        lines.append("Under skewed errors its intercept is that of a typical row, not of the mean.")
    if len(diagnosis.rows) - len(model.coef) < FEW_DF:
        lines.append(f"With {len(diagnosis.rows)} complete rows, only a gross defect could have been seen.")

    headline = f"Use {label}." if trusted else f"Use {label}, but do not trust its intervals."
    scores = [_score(trial, chosen, objections[trial.candidate.label]) for trial in trials]
    tied = [r.candidate.label for r in rivals if not r.is_beaten_by(chosen) and not chosen.is_beaten_by(r)]
    assumed = assumptions(world, diagnosis)
    return Verdict(label, trusted, headline, [*lines, *_remedies(diagnosis)], assumed, scores, tied)


def unsimulated_verdict(chosen: Candidate, diagnosis: Diagnosis, reason: str) -> Verdict:
    lines = [f"Nothing was simulated: {reason}.", *_remedies(diagnosis)]
    headline = f"Use {chosen.label}, but do not trust its intervals."
    return Verdict(chosen.label, False, headline, lines, "It is the default for data with these defects.", [])


def _doubts(pull: Shift | None, diagnosis: Diagnosis) -> list[str]:
    """The reasons for distrust that the real data give, and no simulation shows."""
    doubts, model = [], diagnosis.model
    if pull is not None:
        doubts.append(
            f"The leverage points pull it. Without them, {_moved(pull)}. Fit again without the rows that prove to be "
            "mistakes."
        )
    if model is not None and model.rival is not None:
        rows = diagnosis.rows[model.pulling != model.rival.pulling]
        mistakes, show = ("is a mistake", "shows") if len(rows) == 1 else ("are mistakes", "show")
        otherwise = f"{show} a curve" if model.curves != model.rival.curves else "not"
        doubts.append(
            f"The data cannot tell whether {observations(rows)} {mistakes} or {otherwise}, and the slopes depend on "
            "it. Only the source can settle that."
        )
    return doubts


def _moved(shift: Shift) -> str:
    return f"the estimate of {shift.term} is {shift.without_rows:.4g} in place of {shift.with_rows:.4g}"


def _remedies(diagnosis: Diagnosis) -> list[str]:
    return list(dict.fromkeys(defect.remedy for defect in diagnosis.defects if defect.remedy))


def _score(trial: Trial, chosen: Trial, objection: str | None) -> Score:
    if not math.isfinite(ratio := trial.ratio_to(chosen)):
        return Score(trial.candidate.label, None, None, trial.failures, objection)
    return Score(trial.candidate.label, ratio, float(trial.coverage.min()), trial.failures, objection)


def _how_often(share: float) -> str:
    rounded = 5 * round(20 * share)
    if rounded == 0:
        return "almost never"
    if rounded == 100:
        return "almost always"
    return f"about {rounded}% of the time"


def _times(ratio: float) -> str:
    """A ratio of mean squared errors as one of their roots, which is in the units of the coefficients."""
    root = math.sqrt(ratio)
    if root > 10:
        return "over 10 times"
    return f"about {root:.0f} times" if root >= 2.5 else f"about {root:.1f} times"


def _standing(chosen: Trial, rivals: Sequence[Trial], naive_wins: bool) -> str:
    simulated = f"In {len(chosen.error):,} simulated data sets like these"
    better = [rival for rival in rivals if chosen.is_beaten_by(rival)]
    if better:
        best = min(better, key=lambda rival: rival.mean_error)
        flaw = "it fails more often" if best.failures > chosen.failures and best.holds else "worse intervals"
        return f"{simulated}, {best.candidate.label} has a smaller error, but {flaw}."
    tied = [rival.candidate.label for rival in rivals if not rival.is_beaten_by(chosen)]
    standing = f"{simulated}, it has the smallest error"
    if naive_wins:
        standing += " of the sound analyses"
    if tied:
        return f"{standing}, tied with {listed(tied, most=3)}."
    return f"{standing}."


def _gain(chosen: Trial, naive: Trial) -> str:
    label = naive.candidate.label
    if naive.failures > 0.5:
        return f"Plain {label} fails on most of them."
    intervals = f"its worst interval holds {_how_often(naive.coverage.min())}"
    if naive.is_beaten_by(chosen):
        return f"Plain {label} misses by {_times(naive.ratio_to(chosen))} as much, and {intervals}."
    if not naive.holds:
        return f"The estimates of plain {label} are about as good, but {intervals}."
    return f"It gains little over plain {label} here."


def _why_not_trusted(chosen: Trial, rivals: Sequence[Trial], terms: Sequence[str], diagnosis: Diagnosis) -> str:
    if chosen.failures >= 0.5:
        return "Even it fails on most of them. Use fewer covariates, or collect more data."
    worst = int(chosen.coverage.argmin())
    text = f"Its {1 - chosen.alpha:.0%} interval of {terms[worst]} held the truth {_how_often(chosen.coverage[worst])}."
    if holding := [rival for rival in rivals if rival.holds]:
        best = min(holding, key=lambda rival: rival.mean_error)
        text += f" Those of {best.candidate.label} hold, but it misses by {_times(best.ratio_to(chosen))} as much."
    else:
        text += " No analysis that was tried has intervals that hold."
    causes = [check.cause for check in sorted(checks_named(diagnosis.names), key=lambda check: -check.harm)]
    if not causes:
        return f"{text} The rows are probably too few for the formula: use fewer covariates."
    return f"{text} The likely cause is that {', and that '.join(causes[:2])}."
