"""Missing values: an exact share of the rows, or each value with a stated probability."""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np

from pipeline.core.errors import InputError, unknown
from pipeline.core.mistakes import Mistakes
from pipeline.core.options import Option, choice
from pipeline.core.sample import Array
from pipeline.simulation.defects.declaration import NAME, Defect, either, rows_with_largest, share_option
from pipeline.simulation.draws import Draw, Layout
from pipeline.simulation.generators.declaration import Generator
from pipeline.simulation.scope import PROBABILITY, Quantity
from pipeline.simulation.settings import Setting, Settings


class Missing(Defect):
    kind = "missing"
    effect = "values go missing"
    options: ClassVar[Mapping[str, Option]] = {
        "y_fraction": share_option("Share of the rows that lose y.", 0.0),
        "x_fraction": share_option("Share of the rows, others than those, that lose one covariate.", 0.0),
        "mechanism": choice("mcar", ("mcar", "mar", "mnar"), "What the loss depends on."),
        "variable": Setting(None, "The covariate, or y, that loses values.", forms=("name",), plain=False),
        "probability": Setting(
            None, "That a value of `variable` is lost.", at_least=0, at_most=1, forms=("expression",)
        ),
        "name": NAME,
    }

    def __init__(self, settings: Settings, generator: Generator, layout: Layout, mistakes: Mistakes) -> None:
        super().__init__(settings, generator, layout, mistakes)
        self.variable, self.probability = settings["variable"], None
        self.rows_without_y = round(layout.n * settings["y_fraction"])
        self.rows_without_x = round(layout.n * settings["x_fraction"])
        if (self.variable is None) != (settings["probability"] is None):
            raise InputError("`variable` and `probability` go together, as in {variable: y, probability: 0.2}.")
        if self.rows_without_y + self.rows_without_x > layout.n:
            raise InputError(
                "y_fraction and x_fraction strike different rows, so they cannot add up to more than 1. Lower one."
            )
        if self.variable is not None:
            if self.variable not in ("y", *layout.names):
                mistakes.at("variable").add(unknown("variable", self.variable, ["y", *layout.names]))
            place = mistakes.at("probability")
            self.probability = Quantity.read("probability", settings["probability"], place, PROBABILITY)

    @classmethod
    def idle(cls, settings: Settings) -> Mapping[str, str]:
        if settings.get("variable") is None and settings.get("probability") is None:
            return {}
        reason = "`variable` and `probability` take its place; for both, list two defects."
        return dict.fromkeys(("y_fraction", "x_fraction", "mechanism"), reason)

    @classmethod
    def describe(cls, shown: Mapping[str, str], settings: Settings, first: str) -> str:
        if settings["variable"] is not None:
            return (
                f"Each value of {shown['variable']} is lost independently, with the probability {shown['probability']}."
            )
        mechanisms = {
            "mcar": "The rows are chosen completely at random (MCAR).",
            "mar": f"A row is chosen with the weight exp(z), where z is the standardised {first} for a lost y, and the "
            "standardised y for a lost covariate (MAR).",
            "mnar": "A row is chosen with the weight exp(z), where z is the standardised value that it loses (MNAR).",
        }
        return (
            f"The share {shown['y_fraction']} of the rows lose y, and the share {shown['x_fraction']}, in other rows, "
            f"lose one covariate. {mechanisms[settings['mechanism']]}"
        )

    @property
    def covariates_lost(self) -> list[str]:
        if self.variable in self.layout.names and self.settings["probability"] != 0:
            return [self.variable]
        return self.layout.names if self.rows_without_x else []

    def apply(self, rng: np.random.Generator, data: Draw, clean: Draw) -> Draw:
        if self.probability is not None:
            return self._with_probability(rng, data, self.probability)
        if self.rows_without_y + self.rows_without_x:
            return self._exact_shares(rng, data)
        return data

    def _with_probability(self, rng: np.random.Generator, data: Draw, probability: Quantity) -> Draw:
        scope = self.scope(data)
        lost = rng.random(data.y.shape) < scope.evaluate(probability)
        data = data.with_failures(scope.failures())
        if self.variable == "y":
            return replace(data, lost_y=either(data.lost_y, lost))
        is_variable = np.array([name == self.variable for name in self.layout.names])
        return replace(data, lost_x=either(data.lost_x, lost[:, :, None] & is_variable))

    def _exact_shares(self, rng: np.random.Generator, data: Draw) -> Draw:
        """All rows are first dealt to the two patterns, or one loss would depend on the value that the other takes."""
        (count, n), p = data.y.shape, data.x.shape[2]
        dealt_to_y = round(n * self.rows_without_y / (self.rows_without_y + self.rows_without_x))
        y_pool = rows_with_largest(rng.random((count, n)), dealt_to_y)
        column = rng.integers(p, size=(count, n, 1))
        y_driver = x_driver = None
        if self.settings["mechanism"] == "mar":
            y_driver, x_driver = data.own_x()[:, :, 0], data.y
        elif self.settings["mechanism"] == "mnar":
            y_driver, x_driver = data.y, np.take_along_axis(data.own_x(), column, axis=2)[:, :, 0]
        without_y = _weighted_choice(rng, y_pool, y_driver, self.rows_without_y)
        without_x = _weighted_choice(rng, ~y_pool, x_driver, self.rows_without_x)
        lost_x = without_x[:, :, None] & (column == np.arange(p))
        return replace(data, lost_y=either(data.lost_y, without_y), lost_x=either(data.lost_x, lost_x))


def _weighted_choice(rng: np.random.Generator, pool: Array, driver: Array | None, count: int) -> Array:
    """`count` rows of the `pool`, drawn without replacement with the weights exp(z) of the `driver`.

    z is standardised within the pool: the other rows may lose that value, and MAR must not depend on it. Where the
    generator itself left the driver missing, z is 0.
    """
    keys = rng.gumbel(size=pool.shape)
    if driver is not None and count:
        known = pool & ~np.isnan(driver)
        known |= ~known.any(axis=1, keepdims=True)  # then z is missing throughout
        spread = driver.std(axis=1, where=known, keepdims=True)
        z = (driver - driver.mean(axis=1, where=known, keepdims=True)) / np.where(spread > 0, spread, 1)
        keys += np.nan_to_num(z)
    return rows_with_largest(np.where(pool, keys, -np.inf), count)
