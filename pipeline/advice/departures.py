"""The worlds in which tests of fit are compared: the fitted formula with normal errors, and departures from it."""

from dataclasses import replace
from typing import Any

import numpy as np

from pipeline.advice.world import Errors, World
from pipeline.core.errors import InputError
from pipeline.core.sample import Array
from pipeline.core.terms import Terms
from pipeline.numerics.linalg import Basis, remainder

AMPLITUDES = (0, 0.25, 0.5, 1)
"""The sizes of the departures, in units of σ̂."""
SPANNED = 1e-6
"""A shape of which the formula leaves less than this standard deviation is one that it can follow."""
ASSUMED = (
    "For the tests of fit, errors are normal with the σ̂ of the data. The departures run along the first variable "
    "that the model cannot follow freely: amplitude·σ̂·z² of its standard score z, or amplitude·σ̂ times a sine with "
    "two periods over its range. One that the model already holds is left out."
)


def departures(values: Array, terms: Terms) -> dict[str, Array]:
    """(n,) what the formula cannot follow of each shape, along the first of the variables (n, v) that has any."""
    with np.errstate(all="ignore"):
        q = Basis.of(terms.design(values[None])).q
        for along in values.T[terms.variables]:
            z = (along - along.mean()) / along.std()
            shapes = {"quadratic": z**2, "sine": np.sin(4 * np.pi * (z - z.min()) / np.ptp(z))}
            left_over = {name: remainder(q, shape[None])[0] for name, shape in shapes.items()}
            if beyond := {name: shape for name, shape in left_over.items() if shape.std() > SPANNED}:
                return beyond
    raise InputError(
        "Lack of fit cannot be mimicked: the model can follow any curve in each of its variables, as it does for "
        "categories. Choose another family."
    )


def scenarios_of(world: World, terms: Terms) -> list[dict[str, Any]]:
    """The levels of each scenario of a study of tests."""
    if world.errors is None:
        raise InputError("The tests of fit need a continuous response. Choose another family, or leave it out.")
    return [{"departure": name, "amplitude": size} for name in departures(world.values, terms) for size in AMPLITUDES]


def with_departure(world: World, terms: Terms, departure: str, amplitude: float) -> World:
    """The world without its defects, but for its missing values and this departure."""
    assert world.errors is not None
    sigma = world.errors.sd
    straight = world.coef[0] + terms.design(world.values[None])[0] @ world.coef[1:]
    return replace(
        world,
        mean=straight + sigma * amplitude * departures(world.values, terms)[departure],
        relative_sd=np.ones(world.n),
        stuck=np.full(world.n, np.nan),
        resampled=False,
        errors=Errors(regular=np.zeros(1), bandwidth=sigma, gross=np.empty(0), gross_share=0.0),
    )
