"""`Advice`: what is wrong with one data set, and the analysis to use."""

import textwrap
from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd

from pipeline.advice.candidates import Candidate
from pipeline.advice.verdict import Verdict
from pipeline.api.result import Fit
from pipeline.core.dataset import DataSet
from pipeline.diagnosis.diagnose import Diagnosis

WIDTH = 100


@dataclass(frozen=True, repr=False)
class Advice:
    """The result of `advise`.

    Attributes
    ----------
    fit : Fit
        The recommended analysis of the data.
    defects : dict
        The evidence of each defect that was found, in a sentence. The names are `missing`, `outliers`, `leverage`,
        `unequal_variance`, `curvature`, `skew`, `censoring`, `rare_events` and `separation`.
    trusted : bool
        False when even the intervals of the recommended analysis should not be believed.
    command : str
        What repeats the analysis: a shell command for a file, and a Python call for a data frame.
    scores : pandas.DataFrame
        How each analysis did on the simulated data: its mean squared `error` over that of the recommended one, the
        `coverage` of its worst estimand, its share of `failures`, and any `objection` to it.
    """

    fit: Fit
    command: str
    alpha: float
    verdict: Verdict
    data: DataSet
    diagnosis: Diagnosis
    candidates: list[Candidate]

    @property
    def defects(self) -> dict[str, str]:
        return {defect.name: defect.evidence for defect in self.diagnosis.defects}

    @property
    def trusted(self) -> bool:
        return self.verdict.trusted

    @property
    def scores(self) -> pd.DataFrame:
        columns = ["label", "error", "coverage", "failures", "objection"]
        return pd.DataFrame([asdict(score) for score in self.verdict.scores], columns=columns).set_index("label")

    def summary(self) -> str:
        """The defects, the analysis to use with its estimates, what it gains, and what was assumed."""
        verdict = self.verdict
        limits = {"low": f"{50 * self.alpha:g}%", "high": f"{100 - 50 * self.alpha:g}%"}
        table = self.fit.tidy(self.alpha)[["term", "coef", "se", "low", "high"]].rename(columns=limits)
        estimates = table.to_string(index=False, float_format="{:.4g}".format, na_rep="")
        if self.fit.dropped:
            estimates += "\n" + textwrap.fill(self.fit.read[0], WIDTH)
        if notes := [note for note in self.fit.notes if note not in self.fit.warnings]:
            estimates += "\n\n" + bullets(notes)
        paragraphs = [
            bullets(self.diagnosis.lines()) or "No defect was found.",
            textwrap.fill(f"{verdict.headline} {self.fit.analysis.summary}", WIDTH),
            estimates,
            f"To repeat it: {self.command}",
            bullets(verdict.lines),
            textwrap.fill(f"Assumed: {verdict.assumed}", WIDTH),
        ]
        return "\n\n".join(paragraphs)

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON. Its `rows` are the observations that a defect concerns, numbered from 1."""
        verdict = self.verdict
        rows = {defect.name: [row + 1 for row in defect.rows] for defect in self.diagnosis.defects if defect.rows}
        return {
            "fit": self.fit.to_dict(),
            "defects": self.defects,
            "trusted": self.trusted,
            "recommended": verdict.recommended,
            "headline": verdict.headline,
            "reasons": verdict.lines,
            "assumed": verdict.assumed,
            "command": self.command,
            "rows": rows,
            "scores": [asdict(score) for score in verdict.scores],
        }

    def __repr__(self) -> str:
        return f"<Advice: {self.verdict.headline} Defects: {', '.join(self.defects) or 'none'}>"


def bullets(sentences: list[str]) -> str:
    wrapper = textwrap.TextWrapper(WIDTH, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False)
    return "\n".join(map(wrapper.fill, sentences))
