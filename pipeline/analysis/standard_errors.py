"""The values of the option `se`. A new kind is one more entry of `STANDARD_ERRORS`.

Which of them a method supports follows from its declaration: see `Method.standard_errors`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from pipeline.analysis.estimator import Estimator, Progress
from pipeline.analysis.imputed import fit_imputed
from pipeline.analysis.resampled import Bootstrap
from pipeline.core.dataset import DataSet
from pipeline.core.options import Option
from pipeline.core.results import Result
from pipeline.core.sample import Sample
from pipeline.estimators.declaration import SEED, Options
from pipeline.imputation.chained import Imputation
from pipeline.inference.bootstrap import IMPUTATIONS_PER_RESAMPLE
from pipeline.inference.profile import fit_with_profile
from pipeline.inference.sandwich import fit_with_sandwich

STAGE_SEED = replace(SEED, help="Seed of the imputations and the resamples. Each has a stream of its own.")
WHITE = (
    "White, H. (1980). A heteroskedasticity-consistent covariance matrix estimator and a direct test for "
    "heteroskedasticity. Econometrica 48, 817–838."
)
MACKINNON_WHITE = (
    "MacKinnon, J. G. and White, H. (1985). Some heteroskedasticity-consistent covariance matrix estimators with "
    "improved finite sample properties. Journal of Econometrics 29, 305–325."
)


@dataclass(frozen=True)
class Job:
    """All that a kind of standard error is given, but the data."""

    estimator: Estimator
    imputation: Imputation | None
    settings: Options
    """`se` and the options that go with it."""
    alpha: float
    progress: Progress


@dataclass(frozen=True)
class StandardError:
    summary: str
    fit: Callable[[Job, DataSet], Result]
    cite: str = ""
    options: Mapping[str, Option] = field(default_factory=dict)
    own_limits: bool = False
    """Without `impute`, its intervals are not the estimate ± t × SE."""
    goes_with_impute: bool = True
    effort: Callable[[Options], float] = lambda settings: 1.0
    """Its time, as a multiple of that of the estimator."""
    tables: int | None = None
    """The imputations that it makes of each data set that it fits, whatever `imputations` says."""


def _model(job: Job, data: DataSet) -> Result:
    if job.imputation is None:
        return job.estimator.fit(data)
    return fit_imputed(job.estimator, job.imputation, data, job.progress)


def _sandwich(job: Job, data: DataSet) -> Result:
    def function(sample: Sample, **options: Any) -> Result:
        return fit_with_sandwich(job.estimator.method, sample, options, job.settings["se"], job.settings.get("lags"))

    return _model(replace(job, estimator=job.estimator.with_function(function)), data)


def _profile(job: Job, data: DataSet) -> Result:
    def function(sample: Sample, **options: Any) -> Result:
        return fit_with_profile(job.estimator.method, sample, options, job.alpha)

    return job.estimator.with_function(function).fit(data)


def _bootstrap(job: Job, data: DataSet) -> Result:
    bootstrap = Bootstrap(job.estimator, job.imputation, job.settings["resamples"], job.settings["seed"], job.alpha)
    return bootstrap.fit(data, job.progress)


_sandwich_kind = partial(StandardError, fit=_sandwich, effort=lambda settings: 2.0)

STANDARD_ERRORS: dict[str, StandardError] = {
    "model": StandardError("the method's own standard errors", _model),
    "hc0": _sandwich_kind("sandwich standard errors (HC0)", cite=WHITE),
    "hc1": _sandwich_kind("sandwich standard errors (HC1)", cite=MACKINNON_WHITE),
    "hc2": _sandwich_kind("sandwich standard errors (HC2)", cite=MACKINNON_WHITE),
    "hc3": _sandwich_kind("sandwich standard errors (HC3)", cite=MACKINNON_WHITE),
    "hac": _sandwich_kind(
        "Newey–West standard errors",
        cite="Newey, W. K. and West, K. D. (1987). A simple, positive semi-definite, heteroskedasticity and "
        "autocorrelation consistent covariance matrix. Econometrica 55, 703–708.",
        options={
            "lags": Option(
                None, "With se: hac, the last lag that counts; by default ⌊4(n/100)^(2/9)⌋.", "integer", at_least=0
            )
        },
    ),
    "bootstrap": StandardError(
        "bootstrap standard errors and intervals",
        _bootstrap,
        cite="Efron, B. and Tibshirani, R. J. (1993). An Introduction to the Bootstrap. Chapman and Hall.",
        options={
            "resamples": Option(
                999, "With se: bootstrap, the number of resamples.", "integer", at_least=2, at_most=1_000_000
            ),
            "seed": STAGE_SEED,
        },
        own_limits=True,
        effort=lambda settings: 1 + settings["resamples"],
        tables=IMPUTATIONS_PER_RESAMPLE,
    ),
    "profile": StandardError(
        "profile-likelihood intervals",
        _profile,
        cite="Venzon, D. J. and Moolgavkar, S. H. (1988). A method for computing profile-likelihood-based confidence "
        "intervals. Applied Statistics 37, 87–94.",
        own_limits=True,
        goes_with_impute=False,
        effort=lambda settings: 20.0,
    ),
}
