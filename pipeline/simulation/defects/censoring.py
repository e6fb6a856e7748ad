"""Censoring of the response, on either side: at a stated limit, or at one that censors a stated share."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from pipeline.core.errors import InputError
from pipeline.core.mistakes import Mistakes
from pipeline.core.options import Option, choice
from pipeline.core.sample import Array
from pipeline.simulation.defects.declaration import NAME, Defect, share_option
from pipeline.simulation.distributions import Distribution, read_distribution
from pipeline.simulation.draws import Draw, Layout
from pipeline.simulation.generators.built_in import solve_increasing, spread_of
from pipeline.simulation.generators.declaration import Generator
from pipeline.simulation.scope import Quantity
from pipeline.simulation.settings import Setting, Settings


class Censoring(Defect):
    kind = "censoring"
    accepts = ("continuous", "censored")
    effect = "the response is censored"
    options: ClassVar[Mapping[str, Option]] = {
        "fraction": share_option("Share of the responses that are censored. Give this or `limit`.", None),
        "scheme": choice("random", ("random", "type1", "type2"), "How the limit is set for that share."),
        "side": choice("right", ("right", "left"), "Values above the limit are censored, or values below it."),
        "limit": Setting(None, "The limit itself.", forms=("expression", "distribution")),
        "name": NAME,
    }

    def __init__(self, settings: Settings, generator: Generator, layout: Layout, mistakes: Mistakes) -> None:
        super().__init__(settings, generator, layout, mistakes)
        if settings["fraction"] is None and settings["limit"] is None:
            raise InputError("censoring needs `fraction`, the share that is censored, or a `limit`. Add one of them.")
        if layout.response == "censored" and layout.side != settings["side"]:
            raise InputError(
                f"These data are already censored on the {layout.side}, and no method takes censoring on both sides. "
                "Censor them on one side."
            )
        self.sign = 1.0 if settings["side"] == "right" else -1.0
        """Censoring y on the left is censoring −y on the right."""
        self.limit: Quantity | Distribution | None = None
        if isinstance(settings["limit"], Mapping):
            self.limit = read_distribution(settings["limit"], mistakes.at("limit"))
        elif settings["limit"] is not None:
            self.limit = Quantity.read("limit", settings["limit"], mistakes.at("limit"))

    @classmethod
    def idle(cls, settings: Settings) -> Mapping[str, str]:
        if settings.get("limit") is None:
            return {}
        return dict.fromkeys(("fraction", "scheme"), "`limit` takes its place.")

    @classmethod
    def describe(cls, shown: Mapping[str, str], settings: Settings, first: str) -> str:
        if isinstance(settings["limit"], Mapping):
            limit = f"at a limit that is {shown['limit']}"
        elif settings["limit"] is not None:
            limit = f"at the limit {shown['limit']}"
        else:
            limit = {
                "random": "at an independent normal limit with the spread of y, placed to censor the expected share",
                "type1": "at one fixed limit, the quantile of the population that censors the share",
                "type2": "at the order statistic of each data set that censors exactly the share",
            }[settings["scheme"]] + f" {shown['fraction']}"
        return f"y is censored on the {settings['side']}, {limit}."

    @property
    def layout_after(self) -> Layout:
        provides = self.layout.provides | {"event"}
        return replace(self.layout, response="censored", side=self.settings["side"], provides=provides)

    def apply(self, rng: np.random.Generator, data: Draw, clean: Draw) -> Draw:
        """A value that was censored already stays censored."""
        event = np.ones((1, self.layout.n)) if data.event is None else data.event
        if self.limit is None and not self.settings["fraction"]:
            return replace(data, event=event)
        if self.limit is None:
            limit = self.sign * self._limit_for_share(rng, self.sign * data.y)
        else:
            scope = self.scope(data)
            limit = scope.evaluate(self.limit) if isinstance(self.limit, Quantity) else self.limit.draw(rng, scope)
            data = data.with_failures(scope.failures())
        censored = self.sign * data.y > self.sign * limit
        return replace(data, y=np.where(censored, limit, data.y), event=np.where(censored, 0.0, event))

    def _limit_for_share(self, rng: np.random.Generator, y: Array) -> Array:
        """For censoring y on the right."""
        if self.settings["scheme"] == "type2":
            present = (~np.isnan(y)).sum(axis=1, keepdims=True)
            observed = present - np.rint(present * self.settings["fraction"]).astype(int)
            return np.take_along_axis(np.sort(y, axis=1), np.maximum(observed - 1, 0), axis=1)
        mean, sd = self._mean_and_sd_of_limit
        return mean + sd * rng.standard_normal(y.shape)

    @cached_property
    def _mean_and_sd_of_limit(self) -> tuple[float, float]:
        from scipy.special import ndtr

        y, uncensored = np.sort(self.sign * self.generator.population_of_y()), 1 - self.settings["fraction"]
        if not len(y):  # a mistake in the generator, which is reported where it stands
            return np.nan, np.nan
        if self.settings["scheme"] == "type1":
            return float(np.quantile(y, uncensored)), 0.0
        middle, spread = np.quantile(y, 0.5), spread_of(y)
        z = (y[4::8] - middle) / spread
        return middle + spread * solve_increasing(lambda limit: ndtr(limit - z).mean(), uncensored), spread
