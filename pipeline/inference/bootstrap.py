"""The bootstrap: how rows are drawn, and what follows from the resampled estimates.

The estimates are (R, B, k) for B resamples, with NaN in those that failed.

Davison, A. C. and Hinkley, D. V. (1997). Bootstrap Methods and their Application. Cambridge University Press.
von Hippel, P. T. and Bartlett, J. W. (2021). Maximum likelihood multiple imputation: faster imputations and
consistent standard errors without posterior draws. Statistical Science 36, 400–420.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pipeline.core.dataset import DataSet
from pipeline.core.sample import Array

IMPUTATIONS_PER_RESAMPLE = 2


def resample_rows(data: DataSet, streams: Sequence[np.random.Generator], count: int) -> DataSet:
    """`count` resamples of each data set, as neighbouring replicates: n whole rows, drawn with replacement."""
    index = np.concatenate([stream.integers(data.n, size=(count, data.n)) for stream in streams])
    return data.repeated(count).rows(index)


def resample_trials(data: DataSet, streams: Sequence[np.random.Generator], count: int) -> DataSet:
    """Like `resample_rows` for grouped counts, whose single trials are drawn and then counted in their rows again."""
    response = data.response
    assert response.trials is not None
    outcomes = np.hstack([response.values, response.trials - response.values])
    drawn = [
        stream.multinomial(round(own.sum()), own / own.sum(), size=count)
        for stream, own in zip(streams, outcomes, strict=True)
    ]
    events, others = np.hsplit(np.concatenate(drawn), 2)
    resamples = data.repeated(count)
    response = replace(resamples.response, values=events.astype(float), trials=(events + others).astype(float))
    return replace(resamples, response=response)


def successes(estimates: Array) -> Array:
    """(R,) the resamples that gave an estimate."""
    return np.count_nonzero(~np.isnan(estimates[:, :, 0]), axis=1)


def mean_of_successes(values: Array) -> Array:
    """The mean over axis 1 of what is not NaN. Summing along memory gives a data set the same bits in any batch."""
    values = np.ascontiguousarray(np.moveaxis(values, 1, -1))
    succeeded = ~np.isnan(values)
    return np.where(succeeded, values, 0.0).sum(axis=-1) / succeeded.sum(axis=-1)


def covariance(estimates: Array) -> Array:
    """(R, k, k) the sample covariance of the resampled estimates."""
    return _mean_products(estimates - mean_of_successes(estimates)[:, None], successes(estimates) - 1)


def _mean_products(deviations: Array, divisor: Array) -> Array:
    deviations = np.where(np.isnan(deviations), 0.0, deviations)
    return deviations.mT @ deviations / divisor[:, None, None]


def percentile_interval(estimates: Array, alpha: float) -> tuple[Array, Array, Array]:
    """The lower and upper limits and the p-values, each (R, k).

    Of B sorted estimates the i-th is the quantile i/(B + 1), with straight lines between them. The p-value is the
    alpha at which a limit passes through 0, and at least 2/(B + 1).
    """
    ordered = np.sort(estimates, axis=1)
    count = successes(estimates)[:, None]

    def at(rank: Array) -> Array:
        return np.take_along_axis(ordered, (rank.clip(1, np.maximum(count, 1)) - 1)[:, None], axis=1)[:, 0]

    def quantile(probability: float) -> Array:
        rank = probability * (count + 1)
        whole = np.floor(rank).astype(np.intp)
        return at(whole) + (rank - whole) * (at(whole + 1) - at(whole))

    def rank_of_zero(below: Array) -> Array:
        """Where 0 lies between the `below` smallest estimates and the others."""
        step = at(below + 1) - at(below)
        return (below - np.divide(at(below), step, out=np.zeros(step.shape), where=step > 0)).clip(1, count)

    lower_tail = rank_of_zero((ordered <= 0).sum(axis=1))
    upper_tail = count + 1 - rank_of_zero((ordered < 0).sum(axis=1))
    p_values = np.minimum(2 * np.minimum(lower_tail, upper_tail) / (count + 1), 1)
    return quantile(alpha / 2), quantile(1 - alpha / 2), p_values


def pool_imputed_resamples(estimates: Array) -> tuple[Array, Array, Array]:
    """von Hippel and Bartlett's estimate (R, k), its covariance (R, k, k) and its degrees of freedom (R, k).

    `estimates` is (R, B, M, k): each of B resamples was imputed M times. The estimate is their mean. With MSB and MSW
    the mean squares between and within the resamples, its covariance is

        V = (B + 1)/(BM)·MSB − MSW/M,

    on Satterthwaite's degrees of freedom. With few resamples MSB can fall below MSW. The first term, which errs on the
    large side, then stands alone.
    """
    count, _, m, k = estimates.shape
    means = estimates.mean(axis=2)
    b = successes(means)
    msb = m * covariance(means)
    msw = _mean_products((estimates - means[:, :, None]).reshape(count, -1, k), b * (m - 1))

    b = b[:, None, None]
    resolved = np.all(_diagonal(msb) > _diagonal(msw), axis=1, keepdims=True)
    added = (b + 1) / (b * m) * msb
    removed = np.where(resolved[:, :, None], msw / m, 0.0)
    cov = added - removed
    uncertainty = _diagonal(added) ** 2 / (b[:, 0] - 1) + _diagonal(removed) ** 2 / (b[:, 0] * (m - 1))
    df = np.where(uncertainty > 0, _diagonal(cov) ** 2 / uncertainty, b[:, 0] - 1)
    return mean_of_successes(means), cov, df


def _diagonal(matrices: Array) -> Array:
    return matrices.diagonal(axis1=1, axis2=2)
