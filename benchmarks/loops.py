"""`fit_batch` against a loop over statsmodels or R: the same data, one thread each, matching tolerances."""

import shutil
import subprocess
import tempfile
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import statsmodels.api as sm

from benchmarks.measuring import CENSORING, OUTLIERS, simulate, table, timed
from pipeline import fit_batch
from pipeline.core.sample import Sample

ROUNDS = 5
"""The two sides take turns, and each keeps its best time: a busy machine then slows neither."""
Loop = Callable[[str, Sample], tuple[float, np.ndarray]]
"""The seconds for all data sets, and each one's coefficients or statistic."""


def _centred_mad(model: Any, residuals: np.ndarray) -> float:
    return 1.4826 * np.median(np.abs(residuals - np.median(residuals)))


def statsmodels_fit(method: str, design: np.ndarray, y: np.ndarray, centred: bool = True) -> Any:
    """One fit with its standard errors."""
    if method == "ols":
        fit = sm.OLS(y, design).fit()
    elif method == "logistic_mle":
        fit = sm.Logit(y, design).fit(tol=1e-7, disp=False)
    else:
        norm = sm.robust.norms.HuberT() if method == "huber" else sm.robust.norms.TukeyBiweight()
        fit = sm.RLM(y, design, norm).fit(
            maxiter=100, tol=1e-6, conv="coefs", scale_est=_centred_mad if centred else "mad"
        )
    return fit.params, fit.bse


def _statsmodels(method: str, data: Sample) -> tuple[float, np.ndarray]:
    designs = [sm.add_constant(x) for x in data.x]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        seconds, fits = timed(lambda: [statsmodels_fit(method, x, y) for x, y in zip(designs, data.y, strict=True)])
    return seconds, np.array([coef for coef, _ in fits])


def _two_fits(method: str, data: Sample) -> tuple[float, np.ndarray]:
    x = data.x[0, :, 0]
    groups = np.kron(np.eye(len(x) // 5), np.ones((5, 1)))
    dx = (x - groups @ (x @ groups) / 5)[:, None]
    small, large = sm.add_constant(x), np.hstack([groups, groups * dx, groups * dx**2])
    seconds, sse = timed(lambda: np.array([[sm.OLS(y, design).fit().ssr for design in (small, large)] for y in data.y]))
    return seconds, (sse[:, 0] / sse[:, 1] - 1) * (len(x) - large.shape[1]) / (large.shape[1] - 2)


def _r(method: str, data: Sample) -> tuple[float, np.ndarray]:
    count, n, p = data.x.shape
    frame = pd.SampleFrame(data.x.reshape(-1, p)).add_prefix("x").assign(replicate=np.repeat(np.arange(count), n))
    with tempfile.TemporaryDirectory() as folder:
        frame["y"] = data.y.ravel()
        if data.event is not None:
            frame["event"] = data.event.ravel()
        frame.to_csv(f"{folder}/data.csv")
        command = ["Rscript", str(Path(__file__).with_suffix(".R")), method, folder]
        seconds = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        return float(seconds), np.loadtxt(f"{folder}/coef.csv", delimiter=",")


def _has_r() -> bool:
    probe = ["Rscript", "-e", "library(MASS); library(rms)"]
    return bool(shutil.which("Rscript")) and not subprocess.run(probe, capture_output=True).returncode


@dataclass(frozen=True)
class Race:
    method: str
    rival: str
    loop: Loop
    data: dict[str, Any]
    looped: int
    """How many of the data sets the loop fits."""
    target: int | None = None
    options: dict[str, Any] = field(default_factory=dict)
    within: float = 1e-3
    """Answers agree when they differ by less than this many standard errors."""

    def run(self, count: int, rounds: int = ROUNDS, **changes: Any) -> tuple[float, float, float]:
        """Seconds per fit of each side, and the share of the answers that agree."""
        data = simulate(count, **self.data | changes).observed.sample()
        looped, ours, theirs = data.take(slice(min(self.looped, count))), [], []
        for _ in range(rounds):
            seconds, batch = timed(lambda: fit_batch(self.method, data.x, data.y, event=data.event, **self.options))
            ours.append(seconds / count)
            seconds, answers = self.loop(self.method, looped)
            theirs.append(seconds / len(answers))
        if answers.ndim == 1:
            gaps = np.abs(batch.statistic[: len(answers)] / answers - 1)
        else:
            gaps = (np.abs(batch.coef[: len(answers)] - answers) / batch.se[: len(answers)]).max(axis=1)
        compared = batch.usable[: len(answers)] & np.isfinite(gaps)
        if (agreed := float((gaps[compared] < self.within).mean())) < 0.95:
            raise SystemExit(f"{self.method} agrees with {self.rival} on only {agreed:.0%} of the data sets.")
        return min(ours), min(theirs), agreed


_ROBUST = {"inject": OUTLIERS, "n": 50, "p": 3}
_LOGISTIC = {"model": "logistic", "n": 50, "p": 3, "slope": 0.5}
RACES = (
    Race("huber", "statsmodels RLM", _statsmodels, _ROBUST, 150, 100),
    Race("tukey", "statsmodels RLM", _statsmodels, _ROBUST, 150, 100),
    Race("logistic_mle", "statsmodels Logit", _statsmodels, _LOGISTIC, 300, 50, within=1e-6),
    Race("ols", "statsmodels OLS", _statsmodels, _ROBUST, 500, 25, within=1e-9),
    Race("su_yang", "two statsmodels OLS fits", _two_fits, {"n": 50, "covariates": "grid"}, 200, 100, within=1e-9),
    Race("buckley_james", "R, rms:::bj.fit", _r, {"inject": CENSORING, "n": 50}, 150, 50, within=0.02),
    Race("huber", "R, MASS::rlm", _r, _ROBUST, 300, options={"scale": "mad0"}),
    Race("tukey", "R, MASS::rlm", _r, _ROBUST, 300, options={"scale": "mad0"}),
    Race("logistic_mle", "R, glm.fit", _r, _LOGISTIC, 500, within=1e-5),
)


def against_loops() -> None:
    def rows() -> Iterator[list[str]]:
        has_r = _has_r()
        for race in RACES:
            if race.loop is _r and not has_r:
                yield [race.method, race.rival, "not run: needs R with r-cran-mass and r-cran-rms", "", "", "", ""]
                continue
            ours, theirs, agreed = race.run(20_000, 2 if race.loop is _r else ROUNDS)
            target = f"{race.target}×" if race.target else ""
            yield [
                race.method,
                race.rival,
                f"{1e6 * ours:.1f}",
                f"{1e6 * theirs:,.0f}",
                f"{theirs / ours:.0f}×",
                target,
                f"{agreed:.1%}",
            ]

    table(
        "Against a loop, at n = 50",
        ["method", "against", "µs per fit", "µs per fit there", "ratio", "target", "answers agree"],
        rows(),
    )


def by_size() -> None:
    def cell(race: Race, count: int, n: int) -> str:
        ours, theirs, _ = race.run(count, 4, n=n)
        return f"{1e6 * ours:,.0f} µs, {theirs / ours:.0f}×"

    by_rows = {f"n = {n:,}": (min(1_000_000 // n, 20_000), n) for n in (20, 50, 200, 1000, 5000)}
    by_count = {f"R = {count:,}": (count, 50) for count in (10, 100, 1000, 5000)}
    for title, sizes in (("By sample size", by_rows), ("By batch size, at n = 50", by_count)):
        rows = ([race.method, *(cell(race, *size) for size in sizes.values())] for race in RACES[:4])
        table(f"{title}: time per fit, and the ratio to statsmodels", ["method", *sizes], rows)
