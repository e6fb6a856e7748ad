"""The middle of the chain: a method with its options, as the stages around it call it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pipeline.analysis.runner import run
from pipeline.core.dataset import DataSet
from pipeline.core.errors import InputError
from pipeline.core.results import Estimates, Result, Status
from pipeline.core.sample import Array
from pipeline.estimators.declaration import Kernel, Method, Options
from pipeline.numerics.wald import wald_f

Progress = Callable[[float], None]
"""Is told now and then what share of the work is done, from 0 to 1."""
LIMITS_REPLACED = (
    "Its own limits and p-values are not used, since imputation and se: bootstrap make theirs from many fits. "
    "Imputation alone needs its se or cov."
)


def no_progress(share: float) -> None:
    """The `Progress` that shows nothing."""


@dataclass(frozen=True)
class Estimator:
    method: Method
    options: Options
    """The method's own, validated and with their defaults."""
    keep_rows: bool = True

    def options_for(self, data: DataSet) -> Options:
        """The prevalence travels with the data, so that every table and resample has its data set's."""
        if "prevalence" in self.method.options:
            return {**self.options, "prevalence": data.prevalence}
        return self.options

    def fit(self, data: DataSet) -> Result:
        return run(self.method, data.sample(), self.options_for(data), self.keep_rows)

    def estimates(self, data: DataSet) -> Estimates:
        """Like `fit`, for a stage that needs coefficients. Only its answer shows that a user's method is a test."""
        result = self.fit(data)
        if not isinstance(result, Estimates):
            raise InputError(
                f"{self.method.name} returns a p-value, and impute and se need coefficients. Leave those options out."
            )
        return result

    def effort(self) -> float:
        return self.method.cost.effort(self.options)

    def with_function(self, function: Kernel) -> "Estimator":
        """With a function that wraps the method's, to give it other standard errors."""
        return replace(self, method=replace(self.method, function=function))

    def on_complete_rows(self) -> "Estimator":
        """Not even a user's method is then shown a row with a missing value."""
        return replace(self, method=replace(self.method, takes_missing=False))


def with_covariance(fit: Estimates, coef: Array, cov: Array) -> Estimates:
    """The fit with a pooled or resampled covariance. Its F tests become Wald tests, which have no sums of squares."""
    extras = {name: values for name, values in fit.extras.items() if name in ("r_squared", "far_rows")}
    if fit.low is not None or fit.p_values is not None:
        fit = fit.with_remarks([LIMITS_REPLACED])
    fit = replace(fit, coef=coef, cov=cov, extras=extras, low=None, high=None, p_values=None)
    if fit.f is None:
        return fit
    # Where the rows are fitted exactly, the covariance is 0 or rounding error, and the method's own F says so.
    exact = fit.status == Status.exact_fit
    fit = replace(fit, f=np.where(exact, fit.f, wald_f(coef[:, 1:], cov[:, 1:, 1:])))
    if fit.f_uncorrected is None:
        return fit
    return replace(fit, f_uncorrected=np.where(exact, fit.f_uncorrected, wald_f(coef, cov)))


def df_of_slopes(df_terms: Array) -> Array:
    """(R,) the smallest of the slopes' degrees of freedom (R, k), which their F test is given."""
    has_slopes = df_terms.shape[1] > 1
    return df_terms[:, 1:].min(axis=1) if has_slopes else df_terms[:, 0]


def with_failures(fit: Estimates, failed: Array, status: Array | Status, message: Array | str) -> Estimates:
    """The fit with this status and message in the replicates `failed` (R,)."""
    before = np.full(len(failed), None) if fit.message is None else fit.message
    return replace(
        fit,
        status=np.where(failed, status, fit.status).astype(np.int8),
        message=np.where(failed, np.asarray(message, dtype=object), before),
    )
