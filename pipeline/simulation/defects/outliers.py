"""Outliers: in the response, in a covariate, or in both as bad leverage points."""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np

from pipeline.core.errors import InputError, unknown
from pipeline.core.families import family_of
from pipeline.core.mistakes import Mistakes
from pipeline.core.options import Option, choice
from pipeline.core.sample import Array
from pipeline.simulation.defects.declaration import NAME, Defect, either, rows_with_largest
from pipeline.simulation.draws import Draw, Layout, linear_predictor
from pipeline.simulation.generators.declaration import Generator
from pipeline.simulation.settings import Setting, Settings


class Outliers(Defect):
    kind = "outliers"
    effect = "some rows are outliers"
    options: ClassVar[Mapping[str, Option]] = {
        "fraction": Option(None, "Share of the rows that become outliers.", at_least=0, below=1, required=True),
        "size": Option(10.0, "How far y moves, in units of σ."),
        "where": choice("response", ("response", "leverage", "covariate"), "What is moved."),
        "variable": Setting(None, "The covariate that moves, if not the first.", forms=("name",), plain=False),
        "leverage_shift": Option(5.0, "How far the covariate moves, in standard deviations."),
        "sides": choice("one", ("one", "both"), "All in one direction, or each in a random one."),
        "name": NAME,
    }

    def __init__(self, settings: Settings, generator: Generator, layout: Layout, mistakes: Mistakes) -> None:
        super().__init__(settings, generator, layout, mistakes)
        self.where, name = settings["where"], settings["variable"]
        if not family_of(layout.response).is_linear and self.where != "covariate":
            raise InputError(
                "Moving y needs `model: linear`, since events cannot be moved. Change the model, or set `where:"
                " covariate`."
            )
        if name not in (None, "y", *layout.names):
            raise InputError(unknown("variable", name, ["y", *layout.names]))
        if name == "y" and self.where != "response":
            raise InputError(f"`where: {self.where}` moves a covariate. Name one as `variable`, or remove `where`.")
        self.moved = 0 if name in (None, "y") else layout.names.index(name)
        variable = layout.variables[self.moved]
        if self.where != "response" and variable.kind != "continuous":
            raise InputError(f"{variable.name} is {variable.kind}, so it cannot be moved. Name another `variable`.")

    @classmethod
    def implied(cls, given: Settings) -> Settings:
        """A covariate that is named without `where` moves alone, and `size` is then in its standard deviations."""
        if given.get("variable") in (None, "y") or "where" in given:
            return {}
        if "size" in given and "leverage_shift" not in given:
            return {"where": "covariate", "leverage_shift": given["size"]}
        return {"where": "covariate"}

    @classmethod
    def describe(cls, shown: Mapping[str, str], settings: Settings, first: str) -> str:
        covariate = first if settings["variable"] in (None, "y") else shown["variable"]
        shift = f"{covariate} moves by {shown['leverage_shift']} standard deviations"
        changes = {
            "response": f"y moves by {shown['size']} times σ",
            "leverage": f"{shift}, and y lies {shown['size']} times σ below the true line there",
            "covariate": f"{shift} after y was drawn",
        }
        text = (
            f"The share {shown['fraction']} of the rows, chosen at random, become outliers:"
            f" {changes[settings['where']]}."
        )
        if settings["sides"] == "both":
            text += " Each outlier has a random sign."
        return text

    def apply(self, rng: np.random.Generator, data: Draw, clean: Draw) -> Draw:
        shape = data.y.shape
        outlying = rows_with_largest(rng.random(shape), round(shape[1] * self.settings["fraction"]))
        sign = rng.choice([-1.0, 1.0], shape) if self.settings["sides"] == "both" else np.ones(())
        data = replace(data, outlying=either(data.outlying, outlying))
        if not outlying.any():
            return data
        if self.where == "response":
            return replace(data, y=np.where(outlying, data.y + self._jump(data, sign), data.y))

        x = data.own_x()
        shift = (
            outlying * self.settings["leverage_shift"] * self.generator.standard_deviation(self.moved, clean)[:, None]
        )
        x[:, :, self.moved] += shift * sign if self.where == "covariate" else shift
        design = self.generator.terms.design(x)
        data = replace(data, x=x)
        if self.where == "leverage":
            # A row in which the generator itself left a value missing has no true line.
            moved_y = linear_predictor(data.coef, design) - self._jump(data, sign)
            data = replace(data, y=np.where(outlying & ~np.isnan(moved_y + data.y), moved_y, data.y))
        return self._unless_undefined(data, design)

    def _jump(self, data: Draw, sign: Array) -> Array:
        if data.outlier_unit is not None:
            return sign * self.settings["size"] * data.outlier_unit
        assert data.sigma is not None
        return sign * self.settings["size"] * data.sigma[:, None]

    def _unless_undefined(self, data: Draw, design: Array) -> Draw:
        """A term such as log(x) need not exist where x has moved to, and must not pass for a missing value."""
        undefined = ~np.isfinite(design).all(axis=2) & np.isfinite(data.x).all(axis=2)
        if not undefined.any():
            return data
        scope = self.scope(data)
        message = "A term of the formula is not a finite number where these outliers lie. Move them less, or upwards."
        scope.fail(undefined, self.mistakes, message)
        return data.with_failures(scope.failures())
