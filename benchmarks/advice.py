"""How well `advise` does on files from populations with known slopes: the table of docs/advice.md.

`python -m benchmarks.advice` runs every population, and `python -m benchmarks.advice skew leverage` those two.
"""

import sys
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

import pipeline
from benchmarks.measuring import table
from benchmarks.populations import POPULATIONS, Population
from pipeline.advice.candidates import Candidate
from pipeline.core.sample import Array

FILES, SEED = 50, 2026
COLUMNS = (
    "population",
    "best single analysis",
    "advice",
    "naive",
    "default",
    "missed while trusted",
    "defects named",
    "needless distrust",
)


def single_analyses(population: Population) -> list[Candidate]:
    """What someone might fit to every file of a population. The naive one is first, and the fixed default second.

    The default is the usual remedy for the population's first defect, which it is told.
    """
    of, defects = Candidate.of, population.defects
    if "rare_events" in defects:
        analyses = [of("logistic_mle"), of("firth"), of("flac"), of("king_zeng")]
        imputed = ["logistic_mle", "firth"]
    elif "censoring" in defects:
        analyses = [of("ols"), of("tobit"), of("tobit", errors="logistic"), of("tobit", errors="extreme")]
        analyses += [of("buckley_james"), of("miller"), of("mm")]
        imputed = ["tobit"]
    else:
        analyses = [of("ols"), of("mm"), of("mm", c=3.44), of("huber"), of("tukey"), of("bi_tukey"), of("lad")]
        analyses += [of("mm", trim_leverage=True), of("mm", trim_leverage=True, trim_level=0.95)]
        imputed = ["ols", "huber", "mm"]
        if "missing" in defects:
            analyses.append(of("em"))
        if defects[:1] == ("missing",):
            analyses.insert(1, of("multiple_imputation"))
        elif not {"outliers", "leverage", "skew"} & set(defects):
            analyses.insert(1, of("ols", se="hc3"))
    if "missing" in defects:
        analyses += [of(name, impute=imputer) for name in imputed for imputer in ("norm", "pmm") if name != "mm"]
        analyses += [of("mm", impute="norm", subsamples=100)] if "mm" in imputed else []
    return analyses


@dataclass(frozen=True)
class Result:
    """Of F files."""

    population: Population
    advice: list[pipeline.Advice]
    errors: dict[str, Array]
    """(F,) the slope error of each single analysis; NaN where it failed."""

    @classmethod
    def of(cls, population: Population, files: int, seed: int) -> "Result":
        rng = np.random.default_rng([seed, *population.name.encode()])
        tables = [population.draw(rng) for _ in range(files)]
        event = "event" if "censoring" in population.defects else None
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            advice = [pipeline.advise(population.formula, data, event=event) for data in tables]
            errors = {
                single.label: np.array([_error_of(single, population, data, event) for data in tables])
                for single in single_analyses(population)
            }
        return cls(population, advice, errors)

    @property
    def best(self) -> str:
        """The single analysis with the smallest mean error, among those that fit nine files in ten."""
        reliable = [label for label, errors in self.errors.items() if np.isnan(errors).mean() <= 0.1]
        return min(reliable, key=lambda label: np.nanmean(self.errors[label]))

    def over_best(self, errors: Array) -> float:
        both = ~np.isnan(errors + self.errors[self.best])
        return float(errors[both].mean() / self.errors[self.best][both].mean())

    @property
    def advised_errors(self) -> Array:
        return np.array([self.population.error(_slopes(advice.fit)) for advice in self.advice])

    @property
    def covered(self) -> Array:
        """(F, slopes) whether each advised 95% interval holds the true slope."""
        limits = np.array([advice.fit.tidy()[["low", "high"]].to_numpy()[1:] for advice in self.advice])
        return (limits[:, :, 0] <= self.population.slopes) & (self.population.slopes <= limits[:, :, 1])

    @property
    def trusted(self) -> Array:
        return np.array([advice.trusted for advice in self.advice])

    @property
    def missed_while_trusted(self) -> float:
        """The share of the trusted intervals that miss."""
        return float(1 - self.covered[self.trusted].mean()) if self.trusted.any() else 0.0

    @property
    def named(self) -> float:
        """The share of files in which every defect is named, or on clean data none."""
        wanted = set(self.population.defects)
        return float(np.mean([wanted <= set(a.defects) if wanted else not a.defects for a in self.advice]))

    @property
    def needless_distrust(self) -> float:
        """The share of files that are not trusted, although all their intervals hold."""
        return float(np.mean(~self.trusted & self.covered.all(axis=1)))

    def row(self) -> list[str]:
        naive, default = list(self.errors.values())[:2]
        ratios = [f"{self.over_best(errors):.2f}" for errors in (self.advised_errors, naive, default)]
        shares = [f"{share:.0%}" for share in (self.missed_while_trusted, self.named, self.needless_distrust)]
        return [self.population.name, f"`{self.best}`", *ratios, *shares]


def _slopes(fit: pipeline.Fit) -> Array:
    assert fit.coef is not None
    return fit.coef[1:]


def _error_of(single: Candidate, population: Population, data: pd.DataFrame, event: str | None) -> float:
    method = single.analysis.method
    event = event if "event" in (*method.needs, *method.uses) else None
    try:
        fit = pipeline.fit(population.formula, data, method=method.name, event=event, **single.analysis.options)
    except pipeline.InputError:
        return np.nan
    return population.error(_slopes(fit)) if fit.usable else np.nan


def advice_table(names: Sequence[str] = ()) -> None:
    known = {population.name: population for population in POPULATIONS}
    if unknown := set(names) - set(known):
        sys.exit(f"Unknown population {unknown.pop()!r}. Choose from: {'; '.join(known)}.")
    rows = (Result.of(known[name], FILES, SEED).row() for name in names or known)
    table(f"Advice on {FILES} files from each population", COLUMNS, rows)


if __name__ == "__main__":
    advice_table(sys.argv[1:])
