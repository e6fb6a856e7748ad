"""The naive answer to censoring that drops the censored rows."""

from pipeline.core.results import Estimates
from pipeline.core.sample import Sample
from pipeline.estimators.censored.start import censored_method
from pipeline.estimators.declaration import Checks, Cost, Inference
from pipeline.estimators.least_squares.linear import DRAPER_SMITH, weighted_estimates


@censored_method(
    cite=DRAPER_SMITH,
    checked_against=("stats::lm",),
    yardstick=True,
    inference=Inference(sandwich=True),
    cost=Cost.times_ols(1.3),
    checks=Checks(baseline="ols", crosscheck="uncensored"),
)
def uncensored(sample: Sample, scores: bool = False) -> Estimates:
    """Least squares on the rows whose response was observed."""
    assert sample.event is not None
    return weighted_estimates(sample, sample.event.astype(float), scores)
