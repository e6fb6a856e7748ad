"""The damage done to clean data. With its fractions at 0, no defect changes anything."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from pipeline.core.options import Option, choice
from pipeline.core.sample import Array
from pipeline.simulation.declaration import Data, Defect, Parameters, line
from pipeline.simulation.models import solve_increasing

Population = Callable[[], Array]


def _largest(keys: Array, count: int) -> Array:
    """(R, n) True at the `count` largest keys of each replicate."""
    chosen = np.zeros(keys.shape, bool)
    np.put_along_axis(chosen, np.argsort(-keys, axis=1)[:, :count], True, axis=1)
    return chosen


def _own_x(data: Data) -> Array:
    return np.broadcast_to(data["x"], (len(data["y"]), *data["x"].shape[1:])).copy()


def _weighted_choice(rng: np.random.Generator, pool: Array, driver: Array | None, count: int) -> Array:
    """`count` rows of the `pool`, drawn without replacement with weights exp(z) of the `driver`.

    z is standardised within the pool: the other rows may lose that value, and MAR must not depend on it.
    """
    keys = rng.gumbel(size=pool.shape)
    if driver is not None and count:
        spread = driver.std(axis=1, where=pool, keepdims=True)
        keys += (driver - driver.mean(axis=1, where=pool, keepdims=True)) / np.where(spread > 0, spread, 1)
    return _largest(np.where(pool, keys, -np.inf), count)


def lost_rows(n: int, given: Parameters) -> tuple[int, int]:
    """How many rows lose y, and how many others a covariate."""
    return round(n * given["y_fraction"]), round(n * given["x_fraction"])


def _missing(rng: np.random.Generator, data: Data, given: Parameters, population: Population) -> Data:
    x, y = _own_x(data), data["y"]
    count, n, p = x.shape
    lose_y, lose_x = lost_rows(n, given)
    if not lose_y + lose_x:
        return {}
    y_pool = _largest(rng.random((count, n)), round(n * lose_y / (lose_y + lose_x)))
    column = rng.integers(p, size=(count, n, 1))
    y_driver = x_driver = None
    if given["mechanism"] == "mar":
        y_driver, x_driver = x[:, :, 0], y
    elif given["mechanism"] == "mnar":
        y_driver, x_driver = y, np.take_along_axis(x, column, axis=2)[:, :, 0]
    no_y = _weighted_choice(rng, y_pool, y_driver, lose_y)
    no_x = _weighted_choice(rng, ~y_pool, x_driver, lose_x)
    x[no_x[:, :, None] & (column == np.arange(p))] = np.nan
    return {"y": np.where(no_y, np.nan, y)} | ({"x": x} if lose_x else {})


def _outliers(rng: np.random.Generator, data: Data, given: Parameters, population: Population) -> Data:
    y = data["y"]
    outlying = _largest(rng.random(y.shape), round(y.shape[1] * given["fraction"]))
    sign = rng.choice([-1.0, 1.0], y.shape) if given["sides"] == "both" else 1.0
    jump = outlying * sign * given["size"] * data["sigma"][:, None]
    if given["where"] == "response" or not outlying.any():
        return {"y": y + jump, "outlying": outlying}
    x, shift = _own_x(data), outlying * given["leverage_shift"] * data["x1_sd"][:, None]
    if given["where"] == "covariate":
        x[:, :, 0] += shift * sign
        return {"x": x, "outlying": outlying}
    x[:, :, 0] += shift
    return {"x": x, "y": np.where(outlying, line(data["coef"], x) - jump, y), "outlying": outlying}


@lru_cache(maxsize=64)
def _limit(population: Population, fraction: float, random: bool) -> tuple[float, float]:
    """The mean and standard deviation of the limit that censors this `fraction` of the population."""
    from scipy.special import ndtr

    y = np.sort(population())
    if not random:
        return float(np.quantile(y, 1 - fraction)), 0.0
    lower, middle, upper = np.quantile(y, [0.25, 0.5, 0.75])
    # Under Cauchy errors y has no standard deviation, and the computed one is enormous.
    spread = y.std() if y.std() < 10 * (upper - lower) else (upper - lower) / 1.349
    z = (y[4::8] - middle) / spread
    return middle + spread * solve_increasing(lambda limit: ndtr(limit - z).mean(), 1 - fraction), spread


def _censoring(rng: np.random.Generator, data: Data, given: Parameters, population: Population) -> Data:
    y, fraction = data["y"], given["fraction"]
    n = y.shape[1]
    if not fraction:
        return {"event": np.ones((1, n))}
    if given["scheme"] == "type2":
        limit = np.sort(y, axis=1)[:, max(n - round(n * fraction) - 1, 0), None]
    else:
        limit = rng.normal(*_limit(population, fraction, given["scheme"] == "random"), y.shape)
    return {"y": np.minimum(y, limit), "event": (y <= limit).astype(float)}


def _case_control(rng: np.random.Generator, data: Data, given: Parameters, population: Population) -> Data:
    events = np.nan_to_num(data["y"]).astype(np.int64)
    others = np.nan_to_num(data["trials"]).astype(np.int64) - events
    wanted = given["sample_prevalence"] / (1 - given["sample_prevalence"])
    have, rest = events.sum(axis=1, keepdims=True), others.sum(axis=1, keepdims=True)
    excess = np.where(have * rest > 0, np.maximum(have, 1) / np.maximum(rest, 1) / wanted, 1.0)
    events, others = (rng.binomial(events, np.minimum(1 / excess, 1)), rng.binomial(others, np.minimum(excess, 1)))
    return {"y": events.astype(float), "trials": (events + others).astype(float)}


def _share(help: str, required: bool = False) -> Option:
    return Option(None if required else 0.0, help, at_least=0, below=1, required=required)


DEFECTS = {
    defect.name: defect
    for defect in (
        Defect(
            "missing",
            _missing,
            {
                "y_fraction": _share("Share of the rows that lose y."),
                "x_fraction": _share("Share of the rows, others than those, that lose one covariate."),
                "mechanism": choice("mcar", ("mcar", "mar", "mnar"), "What the loss depends on."),
            },
        ),
        Defect(
            "outliers",
            _outliers,
            {
                "fraction": _share("Share of the rows that become outliers.", required=True),
                "size": Option(10.0, "How far y moves, in units of σ."),
                "where": choice("response", ("response", "leverage", "covariate"), "What is moved."),
                "leverage_shift": Option(5.0, "How far x₁ moves, in standard deviations."),
                "sides": choice("one", ("one", "both"), "All in one direction, or each in a random one."),
            },
        ),
        Defect(
            "censoring",
            _censoring,
            {
                "fraction": _share("Share of the responses that are censored.", required=True),
                "scheme": choice("random", ("random", "type1", "type2"), "How the limit is set."),
            },
            provides=frozenset({"event"}),
        ),
        Defect(
            "case_control",
            _case_control,
            {"sample_prevalence": Option(None, "The sample's expected event rate.", above=0, below=1, required=True)},
            binary=True,
        ),
    )
}
