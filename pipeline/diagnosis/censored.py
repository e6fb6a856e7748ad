"""A censored response, completed by draws so that the checks of a continuous one apply to it."""

import numpy as np

from pipeline.core.results import Status
from pipeline.core.sample import Array, Sample, Side
from pipeline.diagnosis.lines import estimate, far_out, predict
from pipeline.diagnosis.outliers import GROSS
from pipeline.diagnosis.robust_start import RobustStart

CLEARLY_BETTER = 3.0
"""Errors other than normal ones are assumed when they raise the log-likelihood by this much."""
OFF_THE_FIT = 4.0
"""A row that is far out in the covariates is left out of the fit beyond this many σ̂."""


def completed(x: Array, y: Array, event: Array, side: Side) -> Array | None:
    """(n,) y with each censored value drawn from beyond its limit, or None where no model can be fitted.

    The draws come from `tobit`, fitted without gross outliers. They follow its assumptions, so they can weaken
    the evidence of a defect but hardly create it.
    """
    from scipy import stats  # slow to import, and only censored data need it

    observed = event == 1
    if observed.all():
        return y
    if observed.sum() <= x.shape[1] + 2:
        return None
    rows = ~_gross_outliers(x, y, observed)
    sample = Sample(x[None, rows], y[None, rows], event=event[None, rows], side=side)
    fitted = []
    for errors, family in (("normal", stats.norm), ("logistic", stats.logistic), ("extreme", stats.gumbel_l)):
        fit = estimate("tobit", sample, errors=errors)
        if fit.status[0] != Status.ok:
            continue
        assert fit.scale is not None
        distribution = family(predict(fit.coef[0], x), fit.scale[0])
        beyond = distribution.logsf(y) if side == "right" else distribution.logcdf(y)
        likelihood = np.where(observed, distribution.logpdf(y), beyond)[rows].sum()
        if errors == "normal":
            likelihood += CLEARLY_BETTER
        fitted.append((likelihood, np.exp(beyond), distribution))
    if not fitted:
        return None
    _, chance, distribution = max(fitted, key=lambda candidate: candidate[0])
    # Rows draw in the order of their values, so that the order of the file does not matter.
    uniform = np.empty(len(y))
    uniform[np.lexsort([*x.T, y])] = np.random.default_rng(0).random(len(y))
    drawn = distribution.isf(chance * uniform) if side == "right" else distribution.ppf(chance * uniform)
    return np.where(observed | ~np.isfinite(drawn), y, drawn)


def _gross_outliers(x: Array, y: Array, observed: Array) -> Array:
    """(n,) the uncensored rows that lie far off a robust fit of the uncensored rows."""
    far = far_out(x)[observed]
    start = RobustStart.of(x[observed], y[observed], far)
    gross = np.zeros(len(y), bool)
    gross[observed] = np.abs(start.residuals) > np.where(far, OFF_THE_FIT, GROSS) * start.scale
    return gross
