"""Populations with known slopes, from which the benchmark of `advise` draws its files.

They are written out here, apart from the package's generators and from the model that `advise` fits.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

Rng = np.random.Generator
Damage = Callable[[Rng, pd.DataFrame], None]
SLOPES = np.array([1.0, 0.5, -0.5])
COVARIANCE = 0.3 + 0.7 * np.eye(3)
"""Of the normal covariates a, b and c."""


def normal(rng: Rng, table: pd.DataFrame) -> None:
    table["y"] += rng.standard_normal(len(table))


def heavy_tails(rng: Rng, table: pd.DataFrame) -> None:
    table["y"] += rng.standard_t(3, len(table))


def skew(rng: Rng, table: pd.DataFrame) -> None:
    table["y"] += rng.lognormal(size=len(table)) - np.exp(0.5)


def unequal_variance(rng: Rng, table: pd.DataFrame) -> None:
    table["y"] += np.exp(0.6 * table["a"]) * rng.standard_normal(len(table))


def rare_events(rng: Rng, table: pd.DataFrame) -> None:
    """About 5% of the rows have the event."""
    table["y"] = 1.0 * (rng.random(len(table)) < expit(table["y"] - 4.5))


def curvature(rng: Rng, table: pd.DataFrame) -> None:
    """The square of a symmetric covariate is uncorrelated with all three, so the best linear slopes stay."""
    table["y"] += 0.6 * (table["a"] ** 2 - 1)


def outliers(rng: Rng, table: pd.DataFrame) -> None:
    table.loc[rng.choice(len(table), len(table) // 10, replace=False), "y"] += 10


def leverage(rng: Rng, table: pd.DataFrame, out: float = 5, below: float = 10) -> None:
    """A tenth of the rows move `out` standard deviations in a, and lie `below` σ under the true plane there."""
    rows = rng.choice(len(table), len(table) // 10, replace=False)
    table.loc[rows, "a"] += out
    table.loc[rows, "y"] += out * SLOPES[0] - below


def moderate_leverage(rng: Rng, table: pd.DataFrame) -> None:
    """The cluster is so near that its fringe touches the other rows."""
    leverage(rng, table, out=4, below=4)


def wrong_covariate(rng: Rng, table: pd.DataFrame) -> None:
    """In a tenth of the rows, a is recorded 8 standard deviations too high."""
    table.loc[rng.choice(len(table), len(table) // 10, replace=False), "a"] += 8


def missing_at_random(rng: Rng, table: pd.DataFrame) -> None:
    """About 30% of the rows lose a, the more often the larger y is."""
    z = (table["y"] - table["y"].mean()) / table["y"].std()
    table.loc[rng.random(len(table)) < expit(-1.1 + 1.2 * z), "a"] = np.nan


def some_missing(rng: Rng, table: pd.DataFrame) -> None:
    """A tenth of the rows lose b, completely at random."""
    table.loc[rng.random(len(table)) < 0.1, "b"] = np.nan


def censoring(rng: Rng, table: pd.DataFrame) -> None:
    """About 35% of the responses stop at an independent limit."""
    limit = rng.normal(1.8, 1.5, len(table))
    table["event"] = 1.0 * (table["y"] <= limit)
    table["y"] = np.minimum(table["y"], limit)


@dataclass(frozen=True)
class Population:
    name: str
    steps: tuple[Damage, ...]
    """They turn the linear predictor into the response, in order."""
    defects: tuple[str, ...]
    """The names that a diagnosis must give; on clean data it must give none."""
    n: int = 100
    formula = "y ~ a + b + c"
    slopes = SLOPES

    def error(self, estimates: np.ndarray) -> float:
        """The squared error of the slopes, weighted by the covariance of the undamaged covariates."""
        miss = estimates - SLOPES
        return float(miss @ COVARIANCE @ miss)

    def draw(self, rng: Rng) -> pd.DataFrame:
        x = rng.multivariate_normal(np.zeros(3), COVARIANCE, self.n)
        table = pd.DataFrame(x, columns=["a", "b", "c"]).assign(y=1 + x @ SLOPES)
        for step in self.steps:
            step(rng, table)
        return table


POPULATIONS = (
    Population("clean", (normal,), ()),
    Population("clean, 30 rows", (normal,), (), n=30),
    Population("heavy tails", (heavy_tails,), ("outliers",)),
    Population("skew", (skew,), ("skew",)),
    Population("outliers", (normal, outliers), ("outliers",)),
    Population("leverage", (normal, leverage), ("leverage",)),
    Population("moderate leverage", (normal, moderate_leverage), ("leverage",)),
    Population("errors in a covariate", (normal, wrong_covariate), ("leverage",)),
    Population("unequal variance", (unequal_variance,), ("unequal_variance",)),
    Population("curvature", (normal, curvature), ("curvature",)),
    Population("missing at random", (normal, missing_at_random), ("missing",)),
    Population("censoring", (normal, censoring), ("censoring",)),
    Population("rare events", (rare_events,), ("rare_events",), n=300),
    Population("missing + outliers", (normal, outliers, some_missing), ("missing", "outliers")),
    Population("missing + leverage", (normal, leverage, some_missing), ("missing", "leverage")),
    Population("unequal variance + outliers", (unequal_variance, outliers), ("unequal_variance", "outliers")),
    Population("censoring + missing", (normal, censoring, missing_at_random), ("censoring", "missing")),
    Population("rare events + missing", (rare_events, some_missing), ("rare_events", "missing"), n=300),
)
