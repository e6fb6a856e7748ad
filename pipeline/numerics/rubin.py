"""Rubin's rules, which pool the fits to m imputed tables."""

from dataclasses import dataclass

import numpy as np

from pipeline.core.sample import Array


@dataclass(frozen=True)
class Pooled:
    m: int
    coef: Array
    """(R, k) the mean of the m estimates."""
    within: Array
    """(R, k, k) Ū, the mean of their covariances."""
    between: Array
    """(R, k, k) B, the covariance of the estimates."""

    @property
    def added(self) -> Array:
        """(R, k, k) (1 + 1/m)B, the variance that the missing values add."""
        return (1 + 1 / self.m) * self.between

    @property
    def total(self) -> Array:
        """(R, k, k) T = Ū + (1 + 1/m)B."""
        return self.within + self.added

    @property
    def missing_information(self) -> Array:
        """(R, k) λ = (1 + 1/m)B/T for each coefficient; 0 where the imputations agree."""
        added = self.added.diagonal(axis1=1, axis2=2)
        total = self.total.diagonal(axis1=1, axis2=2)
        return np.divide(added, total, out=np.zeros(added.shape), where=added != 0)

    def df(self, complete_df: Array) -> Array:
        """(R, k) Barnard and Rubin's (1999) degrees of freedom, given those of a fit to complete data (R,).

        1/ν = λ²/(m − 1) + 1/ν_obs, with ν_obs = (1 − λ)ν_com(ν_com + 1)/(ν_com + 3). In this form it keeps its
        limits when λ is 0 and when ν_com is infinite.
        """
        share, complete = self.missing_information, complete_df[:, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            observed = np.where(np.isinf(complete), np.inf, (1 - share) * complete * (complete + 1) / (complete + 3))
            return 1 / (share**2 / (self.m - 1) + 1 / observed)


def pool(coef: Array, cov: Array) -> Pooled:
    """Pool m ≥ 2 fits to each of R data sets: `coef` (R, m, k) and `cov` (R, m, k, k).

    >>> pooled = pool(np.array([[[1.0], [3.0]]]), np.ones((1, 2, 1, 1)))
    >>> pooled.coef.item(), pooled.total.item()
    (2.0, 4.0)
    """
    m = coef.shape[1]
    mean = _mean_of_tables(coef)
    deviation = coef - mean[:, None]
    between = _mean_of_tables(deviation[..., :, None] * deviation[..., None, :]) * (m / (m - 1))
    return Pooled(m, mean, _mean_of_tables(cov), between)


def _mean_of_tables(values: Array) -> Array:
    """The mean along axis 1. Summing along memory gives a data set the same bits in any batch."""
    return np.ascontiguousarray(np.moveaxis(values, 1, -1)).mean(axis=-1)
