"""`fit_batch` against a loop over statsmodels or R: the same data, one thread each, matching tolerances."""

import shutil
import subprocess
import tempfile
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
import statsmodels.api as sm

from benchmarks.measuring import CENSORING, MISSING, OUTLIERS, cpu_timed, simulate, table
from pipeline import fit_batch
from pipeline.analysis.chain import Analysis
from pipeline.api.batch import Batch
from pipeline.core.sample import Sample

ROUNDS = 5
"""The two sides take turns, and each keeps its best CPU time: a busy machine then slows neither."""
RESAMPLES = 999
Loop = Callable[[str, Sample], tuple[float, np.ndarray]]
"""The seconds for all data sets, and each one's coefficients, standard errors or statistic."""


def _centred_mad(model: Any, residuals: np.ndarray) -> float:
    return 1.4826 * np.median(np.abs(residuals - np.median(residuals)))


def _statsmodels_result(method: str, design: np.ndarray, y: np.ndarray, centred: bool = True) -> Any:
    if method == "ols":
        return sm.OLS(y, design).fit()
    if method == "logistic_mle":
        return sm.Logit(y, design).fit(tol=1e-7, disp=False)
    if method == "lad":
        return sm.QuantReg(y, design).fit()
    norm = sm.robust.norms.HuberT() if method == "huber" else sm.robust.norms.TukeyBiweight()
    return sm.RLM(y, design, norm).fit(
        maxiter=100, tol=1e-6, conv="coefs", scale_est=_centred_mad if centred else "mad"
    )


def statsmodels_fit(method: str, design: np.ndarray, y: np.ndarray, centred: bool = True) -> Any:
    """One fit with its standard errors."""
    fit = _statsmodels_result(method, design, y, centred)
    return fit.params, fit.bse


def _each(answer: Callable[[np.ndarray, np.ndarray], np.ndarray], data: Sample) -> tuple[float, np.ndarray]:
    """Times `answer(design, y)` on every data set."""
    designs = [sm.add_constant(x) for x in data.x]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return cpu_timed(lambda: np.array([answer(design, y) for design, y in zip(designs, data.y, strict=True)]))


def _statsmodels(method: str, data: Sample) -> tuple[float, np.ndarray]:
    return _each(lambda design, y: statsmodels_fit(method, design, y)[0], data)


def _statsmodels_hc3(method: str, data: Sample) -> tuple[float, np.ndarray]:
    return _each(lambda design, y: sm.OLS(y, design).fit(cov_type="HC3").bse, data)


def _statsmodels_bootstrap(method: str, data: Sample) -> tuple[float, np.ndarray]:
    rng = np.random.default_rng(0)

    def standard_errors(design: np.ndarray, y: np.ndarray) -> np.ndarray:
        resamples = rng.integers(len(y), size=(RESAMPLES, len(y)))
        return np.std([_statsmodels_result(method, design[rows], y[rows]).params for rows in resamples], axis=0, ddof=1)

    return _each(standard_errors, data)


def _two_fits(method: str, data: Sample) -> tuple[float, np.ndarray]:
    x = data.x[0, :, 0]
    groups = np.kron(np.eye(len(x) // 5), np.ones((5, 1)))
    dx = (x - groups @ (x @ groups) / 5)[:, None]
    small, large = sm.add_constant(x), np.hstack([groups, groups * dx, groups * dx**2])
    seconds, sse = cpu_timed(
        lambda: np.array([[sm.OLS(y, design).fit().ssr for design in (small, large)] for y in data.y])
    )
    return seconds, (sse[:, 0] / sse[:, 1] - 1) * (len(x) - large.shape[1]) / (large.shape[1] - 2)


def in_r(method: str, data: Sample) -> tuple[float, np.ndarray]:
    count, n, p = data.x.shape
    frame = pd.DataFrame(data.x.reshape(-1, p)).add_prefix("x").assign(replicate=np.repeat(np.arange(count), n))
    with tempfile.TemporaryDirectory() as folder:
        frame["y"] = data.y.ravel()
        if data.event is not None:
            frame["event"] = data.event.ravel()
        frame.to_csv(f"{folder}/data.csv")
        command = ["Rscript", str(Path(__file__).with_suffix(".R")), method, folder]
        seconds = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        return float(seconds), np.loadtxt(f"{folder}/coef.csv", delimiter=",")


def _sum_of_sizes(data: Sample, coef: np.ndarray) -> np.ndarray:
    return np.abs(data.y - coef[:, :1] - (data.x @ coef[:, 1:, None])[:, :, 0]).sum(axis=1)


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
    """Answers agree when they differ by less than this many standard errors, or by this share of a statistic."""
    compared: Literal["coef", "se", "statistic", "absolute residuals"] = "coef"
    batched: int = 20_000
    """How many data sets `fit_batch` fits."""
    r_package: str | None = None

    @property
    def label(self) -> str:
        return Analysis.of(self.method, self.options).label

    @property
    def can_run(self) -> bool:
        if self.r_package is None:
            return True
        probe = ["Rscript", "-e", f"library({self.r_package})"]
        return bool(shutil.which("Rscript")) and not subprocess.run(probe, capture_output=True).returncode

    def run(self, count: int, rounds: int = ROUNDS, **changes: Any) -> tuple[float, float, float]:
        """CPU seconds per fit of each side, and the share of the answers that agree."""
        data = simulate(count, **self.data | changes).observed.sample()
        looped, ours, theirs = data.take(slice(min(self.looped, count))), [], []
        for _ in range(rounds):
            seconds, batch = cpu_timed(lambda: fit_batch(self.method, data.x, data.y, event=data.event, **self.options))
            ours.append(seconds / count)
            seconds, answers = self.loop(self.method, looped)
            theirs.append(seconds / len(answers))
        if (agreed := self._share_that_agrees(batch, answers, looped)) < 0.95:
            raise SystemExit(f"{self.label} agrees with {self.rival} on only {agreed:.0%} of the data sets.")
        return min(ours), min(theirs), agreed

    def _share_that_agrees(self, batch: Batch, answers: np.ndarray, data: Sample) -> float:
        looped = slice(len(answers))
        if self.compared == "statistic":
            differences = np.abs(batch.statistic[looped] / answers - 1)
        elif self.compared == "absolute residuals":
            differences = np.abs(_sum_of_sizes(data, batch.coef[looped]) / _sum_of_sizes(data, answers) - 1)
        else:
            differences = (np.abs(getattr(batch, self.compared)[looped] - answers) / batch.se[looped]).max(axis=1)
        compared = batch.usable[looped] & np.isfinite(differences)
        return float((differences[compared] < self.within).mean())


_ROBUST = {"inject": OUTLIERS, "n": 50, "p": 3}
_LOGISTIC = {"model": "logistic", "n": 50, "p": 3, "slope": 0.5}
_INCOMPLETE = {"inject": MISSING, "n": 50, "p": 3}
_CENSORED = {"inject": CENSORING, "n": 50}
_GRID = {"n": 50, "covariates": "grid"}
RACES = (
    Race("huber", "statsmodels RLM", _statsmodels, _ROBUST, 150, 100),
    Race("tukey", "statsmodels RLM", _statsmodels, _ROBUST, 150, 100),
    Race("logistic_mle", "statsmodels Logit", _statsmodels, _LOGISTIC, 300, 50, within=1e-6),
    Race("ols", "statsmodels OLS", _statsmodels, _ROBUST, 500, 25, within=1e-9),
    Race("su_yang", "two statsmodels OLS fits", _two_fits, _GRID, 200, 100, within=1e-9, compared="statistic"),
    Race("buckley_james", "R, rms:::bj.fit", in_r, _CENSORED, 150, 50, within=0.02, r_package="rms"),
    Race("huber", "R, MASS::rlm", in_r, _ROBUST, 300, options={"scale": "mad0"}, r_package="MASS"),
    Race("tukey", "R, MASS::rlm", in_r, _ROBUST, 300, options={"scale": "mad0"}, r_package="MASS"),
    Race("logistic_mle", "R, glm.fit", in_r, _LOGISTIC, 500, within=1e-5, r_package="stats"),
    Race("ols", "statsmodels OLS, HC3", _statsmodels_hc3, _ROBUST, 500, 40, {"se": "hc3"}, 1e-9, compared="se"),
    # QuantReg only approaches the minimum, and where that is flat its coefficients stay far off.
    Race("lad", "statsmodels QuantReg", _statsmodels, _ROBUST, 100, 30, compared="absolute residuals", batched=5000),
    Race("mm", "R, robustbase::lmrob.fit", in_r, _ROBUST, 150, 8, batched=2000, r_package="robustbase"),
    # The two sides draw other random numbers, so they agree only within a few Monte Carlo errors.
    Race(
        "huber",
        "statsmodels RLM on each resample",
        _statsmodels_bootstrap,
        _ROBUST,
        looped=3,
        target=100,
        options={"se": "bootstrap", "resamples": RESAMPLES},
        within=0.2,
        compared="se",
        batched=20,
    ),
    Race(
        "ols",
        "R, mice with pool",
        in_r,
        _INCOMPLETE,
        looped=4,
        target=200,
        options={"impute": "pmm", "imputations": 20, "cycles": 10},
        within=0.75,
        batched=200,
        r_package="mice",
    ),
)


def against_loops() -> None:
    def rows() -> Iterator[list[str]]:
        for race in RACES:
            if not race.can_run:
                yield [race.label, race.rival, f"not run: needs R with {race.r_package}", "", "", "", ""]
                continue
            ours, theirs, agreed = race.run(race.batched, 2 if race.r_package else ROUNDS)
            target = f"{race.target}×" if race.target else ""
            yield [
                race.label,
                race.rival,
                f"{1e6 * ours:,.1f}",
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
