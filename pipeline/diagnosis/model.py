"""What the complete rows say about the response: its mean, the spread of its errors, and the rows that do not fit."""

from dataclasses import dataclass

import numpy as np

from pipeline.core.sample import Array
from pipeline.diagnosis.clusters import Cluster
from pipeline.diagnosis.curvature import Curve, with_curves
from pipeline.diagnosis.lines import predict
from pipeline.diagnosis.variance import Spread


@dataclass(frozen=True)
class ResponseModel:
    """Its arrays have a value for each of the n rows that it was fitted to."""

    curves: tuple[Curve, ...]
    coef: Array
    """Of the design with its curves, fitted to the rows that are not outlying. For events, on the logit scale."""
    outlying: Array
    """(n,) which rows lie off the fit of the others."""
    far: Array
    """(n,) which rows lie far from the others in the covariates."""
    errors: Array
    """(n,) the residuals, each over its row's relative standard deviation; for events, Pearson's."""
    sigma: float
    """The standard deviation of the errors that are not outlying; 0 for an exact fit."""
    spread: Spread | None = None
    skewness: float = 0.0
    """0 unless the errors are clearly skewed."""
    dispersion: float = 1.0
    """The variance of counts of events over the binomial one; 1 unless it is clearly more."""
    cluster: Cluster | None = None
    rival: "ResponseModel | None" = None
    """Another account of the rows at the edge of the data, which is about as likely and gives other slopes."""

    @property
    def pulling(self) -> Array:
        """(n,) the bad leverage points."""
        return np.asarray(self.outlying & self.far)

    def mean(self, x: Array) -> Array:
        return predict(self.coef, with_curves(x, self.curves))

    def relative_sd(self, x: Array) -> Array:
        if self.spread is None:
            return np.ones(len(x))
        return self.spread.relative_sd(x)
