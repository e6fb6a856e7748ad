"""The prior correction, which moves an intercept from the sample's event rate ȳ to the population's τ."""

from dataclasses import replace

import numpy as np

from pipeline.core.options import Option
from pipeline.core.results import Estimates, Status, first_of
from pipeline.core.sample import Array, Sample

PREVALENCE = Option(None, "The population's event rate.", above=0, below=1, per_replicate=True)


def trials_of(sample: Sample) -> Array:
    """(R or 1, n) the trials, which are 1 in each row unless they are given."""
    return np.ones((1, sample.n)) if sample.trials is None else sample.trials


def event_rate(sample: Sample) -> Array:
    """(R,) ȳ"""
    return sample.y.sum(axis=1) / trials_of(sample).sum(axis=1)


def prior_correction(sample: Sample) -> Array:
    """(R,) c = log[(1 − τ)/τ · ȳ/(1 − ȳ)], or 0 when τ is not given."""
    if sample.prevalence is None:
        return np.zeros(sample.replicates)
    tau, rate = sample.prevalence, event_rate(sample)
    return np.log((1 - tau) / tau * rate / (1 - rate))


def to_population(estimates: Estimates, sample: Sample) -> Estimates:
    """The sample follows logistic(x'β + c), so c comes off the intercept."""
    c = prior_correction(sample)
    coef = estimates.coef.copy()
    coef[:, 0] -= c
    one_outcome = ~np.isfinite(c) & (estimates.status == Status.ok)
    return replace(estimates, coef=coef, status=first_of((one_outcome, Status.too_few), otherwise=estimates.status))
