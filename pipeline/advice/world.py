"""One simulated world that holds every defect of the user's data, and in which the truth is known."""

from dataclasses import dataclass, replace

import numpy as np

from pipeline.core.dataset import DataSet, Response, Variable
from pipeline.core.sample import Array, ResponseKind, Side
from pipeline.core.terms import Terms
from pipeline.simulation.draws import Draw, linear_predictor
from pipeline.simulation.expressions import expit


@dataclass(frozen=True)
class Missingness:
    """Each pattern of missing values has a log odds against a complete row, linear in the columns that it keeps.

    That is missing at random (MAR). The columns are the variables, and then the response.
    """

    patterns: Array
    """(P, c) True where the pattern lacks a column."""
    coef: Array
    """(P, 1 + c) of the log odds, with 0 for the columns that the pattern lacks."""
    limits: Array
    """(2, c) the columns are clipped to these, so that outliers neither set the odds nor always vanish."""

    def draw(self, rng: np.random.Generator, table: Array) -> Array:
        """(R, n, c) which values of the complete tables (R, n, c) are lost."""
        clipped = np.clip(table, *self.limits)
        # Each row takes the pattern with the largest log odds plus Gumbel noise, which is a multinomial draw.
        largest = rng.gumbel(size=table.shape[:2])
        lost = np.zeros(table.shape, bool)
        for pattern, coef in zip(self.patterns, self.coef, strict=True):
            value = coef[0] + clipped @ coef[1:] + rng.gumbel(size=largest.shape)
            lost[value > largest] = pattern
            largest = np.maximum(largest, value)
        return lost


@dataclass(frozen=True)
class Errors:
    """The errors of a continuous response: smoothed draws from the residuals, and outliers at their own rate."""

    regular: Array
    """(m,) with mean 0. They hold both signs of each residual unless the errors are skewed."""
    bandwidth: float
    """The standard deviation of the normal noise that smooths them, so that no two are tied."""
    gross: Array
    """(g,) the errors of the outliers that can strike any row."""
    gross_share: float
    rho: float = 0.0
    """The autocorrelation of neighbouring rows, where the user has given one."""

    @property
    def sd(self) -> float:
        """That of the regular errors."""
        return float(np.sqrt(self.regular.var() + self.bandwidth**2))

    def draw(self, rng: np.random.Generator, relative_sd: Array, count: int) -> tuple[Array, Array]:
        """(R, n) the errors of rows with these relative standard deviations (R or 1, n), and which are gross."""
        size = (count, relative_sd.shape[1])
        errors = rng.choice(self.regular, size) + self.bandwidth * rng.standard_normal(size)
        if self.rho:
            for i in range(1, size[1]):
                errors[:, i] = self.rho * errors[:, i - 1] + np.sqrt(1 - self.rho**2) * errors[:, i]
        errors *= relative_sd
        is_gross = rng.random(size) < self.gross_share
        errors[is_gross] = rng.choice(self.gross, is_gross.sum())
        return errors, is_gross


@dataclass(frozen=True)
class World:
    """Its arrays have a value for each of n rows, which are the user's own with their missing values filled."""

    variables: tuple[Variable, ...]
    kind: ResponseKind
    values: Array
    """(n, v) the values of the variables."""
    coef: Array
    """(k,) the truth: the formula's best approximation of `mean`, over the rows that are not `stuck`."""
    mean: Array
    """(n,) the mean of the response, with any curvature; for events, its logit."""
    relative_sd: Array
    stuck: Array
    """(n,) the response of each outlier that stays in its row; NaN in the other rows."""
    regular: Array
    """(n,) False for the rows that lie far out in the covariates."""
    resampled: bool
    """Whether each data set draws its rows with replacement. Under curvature the slopes depend on that draw."""
    real_rows: int
    """The rows of the real data. A large file is simulated on fewer."""
    errors: Errors | None = None
    """None for events."""
    trials: Array | None = None
    correlation: float = 0.0
    """Between the trials of one row, which makes counts vary more than binomial ones."""
    limits: Array | None = None
    """(2, m) the values of the censoring limit, and the probability of each."""
    side: Side = "right"
    missingness: Missingness | None = None
    weights: Array | None = None
    groups: Array | None = None
    prevalence: float | None = None

    @property
    def n(self) -> int:
        return len(self.values)

    @property
    def outlier_share(self) -> float:
        roaming = 0.0 if self.errors is None else self.errors.gross_share
        return roaming + float(np.mean(~np.isnan(self.stuck)))

    def draw(self, rng: np.random.Generator, count: int, terms: Terms) -> Draw:
        rows = rng.integers(self.n, size=(count, self.n)) if self.resampled else np.arange(self.n)[None]
        values, stuck = self.values[rows], self.stuck[rows]
        outlying = ~np.isnan(stuck)
        if self.errors is None:
            y, truth = self._events(rng, rows, count), expit(linear_predictor(self.coef[None], terms.design(values)))
        else:
            errors, is_gross = self.errors.draw(rng, self.relative_sd[rows], count)
            truth = self.mean[rows]
            y, outlying = truth + errors, outlying | is_gross
        draw = Draw(
            x=values,
            y=np.where(np.isnan(stuck), y, stuck),
            coef=self.coef[None],
            mean=truth,
            trials=None if self.trials is None else self.trials[rows],
            weights=None if self.weights is None else self.weights[rows],
            groups=None if self.groups is None else self.groups[rows],
            sigma=None if self.errors is None else np.array([self.errors.sd]),
            prevalence=None if self.prevalence is None else np.array([self.prevalence]),
            regular=self.regular[rows],
            outlying=outlying if outlying.any() else None,
        )
        return self._with_losses(rng, self._censored(rng, draw))

    def _events(self, rng: np.random.Generator, rows: Array, count: int) -> Array:
        assert self.trials is not None
        probability = np.broadcast_to(expit(self.mean[rows]), (count, self.n))
        if self.correlation:  # beta-binomial counts
            size, inside = 1 / self.correlation - 1, np.clip(probability, 1e-9, 1 - 1e-9)
            probability = rng.beta(size * inside, size * (1 - inside))
        return rng.binomial(self.trials[rows].astype(np.int64), probability).astype(float)

    def _censored(self, rng: np.random.Generator, draw: Draw) -> Draw:
        if self.limits is None:
            return draw
        limits = rng.choice(self.limits[0], draw.y.shape, p=self.limits[1])
        observed = draw.y <= limits if self.side == "right" else draw.y >= limits
        return replace(draw, y=np.where(observed, draw.y, limits), event=1.0 * observed)

    def _with_losses(self, rng: np.random.Generator, draw: Draw) -> Draw:
        if self.missingness is None:
            return draw
        response = draw.y if draw.trials is None else draw.y / draw.trials
        lost = self.missingness.draw(rng, np.dstack([draw.own_x(), response]))
        return replace(draw, lost_x=lost[:, :, :-1], lost_y=lost[:, :, -1])

    def observed(self, draw: Draw, terms: Terms) -> DataSet:
        """What an analysis gets to see of a draw."""
        values = draw.x if draw.lost_x is None else np.where(draw.lost_x, np.nan, draw.x)
        y = draw.y if draw.lost_y is None else np.where(draw.lost_y, np.nan, draw.y)
        response = Response("y", self.kind, y, draw.trials, draw.event, self.side)
        x = terms.design(values)
        return DataSet(self.variables, values, terms, x, response, draw.weights, draw.groups, draw.prevalence)
