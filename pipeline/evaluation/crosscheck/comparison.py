"""Compares a stored fit with a refit by statsmodels, which shares no code with the estimators.

A method names its check in its declaration. The refits are in `refits`, which is imported only when one is run, so
that a plan can ask what is checked without loading statsmodels.
"""

import warnings
from dataclasses import dataclass, replace

import numpy as np

from pipeline.analysis.chain import Analysis
from pipeline.core.dataset import DataSet
from pipeline.core.results import Status
from pipeline.core.sample import Array, Sample
from pipeline.estimators.declaration import SANDWICHES

DIRECT = 1e-6
NEWTON = 1e-5
REWEIGHTING = 1e-3
"""Tolerances, in standard errors. An iterative fit stops near its limit, and reweighting gets there slowly."""
ROUNDING = 1e-7
"""A standard error counts as at least this share of the coefficients' size, so that rounding is no disagreement."""


@dataclass(frozen=True)
class Check:
    against: str
    """What statsmodels fits."""
    tolerance: float
    has_sandwich: bool = False
    """Whether statsmodels has the sandwich covariances of that fit. If not, only the coefficients are compared."""


CHECKS = {
    "ols": Check("OLS", DIRECT, has_sandwich=True),
    "wls": Check("WLS", DIRECT, has_sandwich=True),
    "gls": Check("GLS", DIRECT),
    "filled": Check("OLS on the filled table", DIRECT, has_sandwich=True),
    "uncensored": Check("OLS on the uncensored rows", DIRECT, has_sandwich=True),
    "rlm": Check("RLM", REWEIGHTING),
    "quantreg": Check("QuantReg, coefficients only", DIRECT),
    "glm": Check("GLM", NEWTON, has_sandwich=True),
    "weighted_glm": Check("GLM with weights", NEWTON),
    "reset": Check("linear_reset", DIRECT),
}


@dataclass(frozen=True)
class StoredFit:
    """What a study stored for one replicate. What does not apply is NaN."""

    status: int
    coef: Array
    """(k,)"""
    se: Array
    """(k,)"""
    df: float
    statistic: float = np.nan


def check_of(analysis: Analysis) -> Check | None:
    """What the analysis is checked against; None if statsmodels cannot match it.

    >>> check_of(Analysis.of("ols", {"se": "hc3"})).against
    'OLS, HC3'
    >>> check_of(Analysis.of("ols", {"impute": "pmm"})) is None
    True
    """
    check = CHECKS.get(analysis.method.checks.crosscheck or "")
    if check is None or analysis.has_draws:
        return None
    if analysis.se not in SANDWICHES:
        return check
    covariance = analysis.se.upper() if check.has_sandwich else "coefficients only"
    return replace(check, against=f"{check.against}, {covariance}")


def compare(analysis: Analysis, data: DataSet, stored: StoredFit) -> float | None:
    """The largest difference in a coefficient or a standard error of one replicate, in standard errors.

    For a test it is the difference in F, relative to 1 + F. The result is None where there is nothing to compare: the
    analysis has no check, the fit's status is not `ok`, or statsmodels cannot match these options or data.
    """
    from pipeline.evaluation.crosscheck.refits import REFITS, TEST_REFITS, Case

    check, name = check_of(analysis), analysis.method.checks.crosscheck
    if check is None or name is None or stored.status != Status.ok:
        return None
    applied = analysis.on(data)
    estimator, data = applied.estimator, applied.data
    settings = {**analysis.settings(["prevalence"]), **estimator.options_for(data)}
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        if name in TEST_REFITS:
            statistic = TEST_REFITS[name](Case(estimator, settings, data.sample(), stored.coef, stored.df))
            return None if statistic is None else abs(stored.statistic - statistic) / (1 + statistic)

        units = _Units.of(data)
        case = Case(estimator, settings, units.standardise(data.sample()), units.to_standard(stored.coef), stored.df)
        refit = REFITS[name](case)
        if refit is None:
            return None
        if refit.cov is None or (analysis.se in SANDWICHES and not check.has_sandwich):
            se = stored.se
        else:
            se = np.sqrt(np.diag(units.back @ refit.cov @ units.back.T))
        differences = np.abs([stored.coef - (units.back @ refit.coef + units.offset), stored.se - se])
        size = np.abs(units.back).sum(axis=1) * np.abs(refit.coef).max() + np.abs(units.offset)
        return float((differences / (se + ROUNDING * size)).max())


@dataclass(frozen=True)
class _Units:
    """statsmodels is given standard units, because its pseudo-inverse loses digits on values such as timestamps."""

    centre: Array
    sd: Array
    offset: Array
    """(k,) the response's median in the intercept's place, and zeros."""

    @classmethod
    def of(cls, data: DataSet) -> "_Units":
        x = data.x[0]
        offset = np.zeros(x.shape[1] + 1)
        if data.response.family.is_linear:
            offset[0] = np.nanmedian(data.response.values)
        return cls(np.nanmean(x, axis=0), np.nanstd(x, axis=0), offset)

    @property
    def back(self) -> Array:
        """(k, k) the coefficients in the data's units are back · those in standard units + offset."""
        back = np.diag([1.0, *(1 / self.sd)])
        back[0, 1:] = -self.centre / self.sd
        return back

    def standardise(self, sample: Sample) -> Sample:
        return replace(sample, x=(sample.x - self.centre) / self.sd, y=sample.y - self.offset[0])

    def to_standard(self, coef: Array) -> Array:
        return np.linalg.solve(self.back, coef - self.offset)
