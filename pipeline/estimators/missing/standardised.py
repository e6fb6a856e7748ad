"""The standardised variables on whose cross-products `em` and `multiple_imputation` work, and the way back."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipeline.core.results import Estimates, Status, first_of
from pipeline.core.sample import Array
from pipeline.estimators.missing.incomplete import REMEDIES, RESPONSE, IncompleteTable
from pipeline.numerics.linalg import gram, inverse_root, symmetric
from pipeline.numerics.wald import wald_f

MOST_INFLATION = 1e11
"""Cross-products lose this factor of their 16 digits when the other variables leave 1/factor of one's variance."""
CROSS_PRODUCT_REMEDIES = REMEDIES | {
    Status.singular: (
        "In the complete rows, y or a covariate is almost exactly a linear function of the others. "
        "Use complete_case, or leave out a covariate."
    )
}


@dataclass(frozen=True)
class StandardisedTable:
    table: IncompleteTable

    @cached_property
    def sds(self) -> Array:
        """(R, k, 1) observed standard deviations; 1 for a constant."""
        table = self.table
        squares = (table.observed * (table.values - table.means) ** 2).sum(axis=2, keepdims=True)
        return np.sqrt(np.where(squares > 0, squares / table.observed.sum(axis=2, keepdims=True), 1.0))

    @cached_property
    def z(self) -> Array:
        """(R, k + 1, n) a column of ones, then the standardised variables; 0 where missing and in dropped rows."""
        table = self.table
        scores = table.observed * (table.values - table.means) / self.sds
        return np.concatenate([table.kept[:, None], scores], axis=1)

    @cached_property
    def complete_products(self) -> Array:
        """(R, k + 1, k + 1) the cross-products of z over the complete rows."""
        return gram(self.z, self.table.complete)

    @cached_property
    def status(self) -> Array:
        """(R,) that of `complete_case`, or singular where cross-products would keep too few digits."""
        status, products = self.table.complete_case().status, self.complete_products
        inflation = (inverse_root(products) ** 2).sum(axis=1) * products.diagonal(axis1=1, axis2=2)
        rounded = (status == Status.ok) & ~(inflation.max(axis=1) < MOST_INFLATION)
        return first_of((rounded, Status.singular), otherwise=status)

    @cached_property
    def to_units(self) -> Array:
        """(R, k, k) the derivative of the coefficients in the units of the data by those of z."""
        means, sds = self.table.means[:, :, 0], self.sds[:, :, 0]
        count, k = means.shape
        ratios = sds[:, RESPONSE:] / sds[:, :RESPONSE]
        to_units = np.zeros((count, k, k))
        to_units[:, 0, 0] = sds[:, RESPONSE]
        to_units[:, 0, 1:] = -ratios * means[:, :RESPONSE]
        to_units[:, range(1, k), range(1, k)] = ratios
        return to_units

    def cov_in_units(self, cov: Array) -> Array:
        return symmetric(self.to_units @ cov @ self.to_units.mT)

    def filled_in_units(self, guesses: Array) -> Array:
        """(R, n, k) the table with standardised `guesses` (R, k, n) for its missing values; NaN in dropped rows."""
        filled = self.table.filled_with(self.table.means + self.sds * guesses)
        return np.where(self.table.kept[:, None], filled, np.nan).mT

    def estimates(self, status: Array, coef: Array, cov: Array, scale: Array) -> Estimates:
        """Estimates with Wald F tests and infinite df, in the units of the data, from a fit to z.

        Where the complete rows lie on a plane, that plane is the answer.
        """
        y_sd = self.sds[:, RESPONSE, 0]
        uncentred = coef.copy()
        uncentred[:, 0] += self.table.means[:, RESPONSE, 0] / y_sd
        estimates = Estimates(
            status,
            np.vecdot(self.to_units, uncentred[:, None]),
            self.cov_in_units(cov),
            df=np.full(1, np.inf),
            n=self.table.kept.sum(axis=1),
            scale=scale * y_sd,
            f=wald_f(coef[:, 1:], cov[:, 1:, 1:]),
            f_uncorrected=wald_f(uncentred, cov),
        )
        exact = status == Status.exact_fit
        if exact.any():
            plane = self.table.complete_case()
            for name in ("coef", "cov", "scale", "f", "f_uncorrected"):
                getattr(estimates, name)[exact] = getattr(plane, name)[exact]
        return estimates
