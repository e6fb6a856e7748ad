"""What the censored-data methods begin with, and the way back to the units of the data.

They all work on right-censored values. A left-censored response is mirrored here, and the fit is mirrored back.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from pipeline.core.results import Status, first_of
from pipeline.core.sample import Array, Replicated, Sample
from pipeline.estimators.declaration import Checks, method
from pipeline.estimators.least_squares.linear import LeastSquares, least_squares
from pipeline.numerics.linalg import Basis, project, solve_weighted

REMEDIES = {
    Status.too_few: (
        "It needs more uncensored rows than coefficients. The event column must be 1 where the "
        "response was observed and 0 where it is censored."
    ),
    Status.singular: "The uncensored rows alone must determine every coefficient.",
    Status.not_converged: "Raise max_iter.",
}
censored_method = partial(
    method,
    topic="censoring",
    needs=("event",),
    remedies=REMEDIES,
    checks=Checks(baseline="ols"),
)


@dataclass
class Standardised(Replicated):
    """A right-censored y and uncorrelated covariates, all with mean 0 and variance 1."""

    q: Array
    y: Array
    event: Array
    coordinates: Array
    """(R, k) on q, starting at least squares on the uncensored rows."""


@dataclass(frozen=True)
class Start:
    data: Standardised
    status: Array
    uncensored: LeastSquares
    """The fit to the uncensored rows, in the units of the data."""
    basis: Basis
    mean: Array
    sd: Array
    """(R,) of y; 1 for a constant."""
    sign: float
    """−1 when y was mirrored, and otherwise 1."""

    @classmethod
    def of(cls, sample: Sample) -> "Start":
        assert sample.event is not None
        event = np.broadcast_to(sample.event, sample.y.shape).astype(float)
        sign = -1.0 if sample.side == "left" else 1.0
        mean = sample.y.mean(axis=1)
        y = sample.y - mean[:, None]
        sd = np.sqrt(np.vecdot(y, y) / sample.n)
        sd[sd == 0] = 1.0
        y /= sign * sd[:, None]
        basis = Basis.of(sample.x)
        q = basis.q * np.sqrt(sample.n)
        uncensored = least_squares(sample.x, sample.y, event)
        status = first_of((event.sum(axis=1) <= sample.k, Status.too_few), (uncensored.basis.singular, Status.singular))
        coordinates = solve_weighted(q, event, project(q, event * y))[0]
        return cls(Standardised(q, y, event, coordinates), status, uncensored, basis, mean, sd, sign)

    @property
    def unit(self) -> Array:
        """(R, 1) what 1 on the standardised scale is in the units of y; negative when y was mirrored."""
        return self.sign * self.sd[:, None]

    def coef(self, coordinates: Array) -> Array:
        """(R, k) the coefficients in the units of the data."""
        return self.basis.coef(coordinates * (self.unit * np.sqrt(self.data.y.shape[1])), self.mean)
