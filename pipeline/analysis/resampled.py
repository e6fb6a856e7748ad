"""Fits an estimator to bootstrap resamples, which are further replicates on the batch axis."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pipeline.analysis.estimator import Estimator, Progress, df_of_slopes, no_progress, with_covariance, with_failures
from pipeline.analysis.imputed import fit_imputed, fit_tables
from pipeline.analysis.runner import blank_failures, block_size, slices
from pipeline.core.dataset import DataSet
from pipeline.core.results import Estimates, Status, merge, usable
from pipeline.core.sample import Array
from pipeline.core.streams import Stage, canonical_order, fingerprints, stream
from pipeline.imputation.chained import Imputation
from pipeline.imputation.predictors import taking_part
from pipeline.imputation.targets import active_rows, lacks_values
from pipeline.inference.bootstrap import (
    IMPUTATIONS_PER_RESAMPLE,
    covariance,
    percentile_interval,
    pool_imputed_resamples,
    resample_rows,
    resample_trials,
    successes,
)

EFFORT_PER_BLOCK = 50
"""Resamples of a method that is slower than this many `ols` fits come in smaller blocks, so that progress shows."""
FEWEST_SUCCESSES = 2
MOST_TRIALS = 1e12
"""In one row. The total over the rows must be a 64-bit whole number."""


@dataclass(frozen=True)
class Bootstrap:
    estimator: Estimator
    imputation: Imputation | None
    resamples: int
    seed: int
    alpha: float

    def fit(self, data: DataSet, progress: Progress) -> Estimates:
        """The fit to the data, with the covariance and the limits of its resamples."""
        if self.imputation is None:
            fit = self.estimator.estimates(data)
        else:
            fit = fit_imputed(self.estimator, self._imputation_of_resamples(), data, no_progress)

        # A fit that failed is not resampled, and the method's own standard errors must not pass for the bootstrap's.
        failed, fitted = np.flatnonzero(~usable(fit.status)), np.flatnonzero(usable(fit.status))
        parts = []
        if len(failed):
            none = np.full((len(failed), FEWEST_SUCCESSES, self._fits_per_resample, fit.coef.shape[1]), np.nan)
            parts.append((failed, self._summarise(fit, data, failed, none)))
        if len(fitted):
            for index, estimates in self._resample(data.take(fitted), progress):
                parts.append((fitted[index], self._summarise(fit, data, fitted[index], estimates)))
        result = merge(parts, data.replicates)
        blank_failures(result, needs_se=True)
        return result

    @property
    def _fits_per_resample(self) -> int:
        return 1 if self.imputation is None else IMPUTATIONS_PER_RESAMPLE

    def _imputation_of_resamples(self) -> Imputation:
        assert self.imputation is not None
        return replace(self.imputation, imputations=IMPUTATIONS_PER_RESAMPLE)

    def _alike(self, data: DataSet) -> Iterator[tuple[Array, DataSet, bool]]:
        """Replicates with as many rows to draw from: their indices, just those rows, and whether to draw trials.

        A row that the analysis cannot use is not drawn, so it makes no difference whether the data hold it. Grouped
        counts are drawn as rows when some have missing values, since all of a row's trials lack the value together.
        """
        incomplete = np.isnan(data.response.values) | np.isnan(data.x).any(axis=2)
        if self.imputation is not None:
            drawn = active_rows(data)
        elif self.estimator.method.takes_missing:
            drawn = np.ones(incomplete.shape, bool)
        else:
            drawn = active_rows(data) & ~incomplete
        grouped = np.zeros(data.replicates, bool)
        if (trials := data.response.trials) is not None:
            countable = ~incomplete & (data.response.values >= 0) & (data.response.values <= trials)
            countable &= trials < MOST_TRIALS
            grouped = (drawn & (trials > 1)).any(axis=1) & (countable | ~drawn).all(axis=1)

        keys = 2 * drawn.sum(axis=1) + grouped
        for key in np.unique(keys):
            index = np.flatnonzero(keys == key)
            rows = np.nonzero(drawn[index])[1].reshape(len(index), -1)
            yield index, data.take(index).rows(rows), bool(grouped[index[0]])

    def _resample(self, data: DataSet, progress: Progress) -> Iterator[tuple[Array, Array]]:
        """Blocks of replicates with their resampled estimates (r, B, fits per resample, k)."""
        variables = taking_part(data, () if self.imputation is None else self.imputation.auxiliary)
        k = len(data.terms.names)
        slowness = max(1.0, self.estimator.effort() / EFFORT_PER_BLOCK)
        done = 0
        for index, alike, grouped in self._alike(data):
            draw = resample_trials if grouped else resample_rows
            at_a_time = block_size(alike.n * max(k, len(data.variables)) * slowness)
            for block in slices(len(index), max(1, at_a_time // self.resamples)):
                part = alike.take(block)
                part = part.rows(canonical_order(part, variables))
                streams = [stream(self.seed, Stage.resampling, own) for own in fingerprints(part, variables)]
                estimates = np.empty((part.replicates, self.resamples, self._fits_per_resample, k))
                for chunk in slices(self.resamples, at_a_time):
                    resamples = draw(part, streams, chunk.stop - chunk.start)
                    estimates[:, chunk] = self._estimates(resamples).reshape(estimates[:, chunk].shape)
                    done += resamples.replicates
                    progress(done / (data.replicates * self.resamples))
                yield index[block], estimates

    def _estimates(self, resamples: DataSet) -> Array:
        """(resamples, fits per resample, k), all NaN for a resample with a fit that failed."""
        estimator = replace(self.estimator, keep_rows=False)
        estimates = np.empty((resamples.replicates, self._fits_per_resample, len(resamples.terms.names)))
        if self.imputation is None:
            estimates[:, 0] = _usable_coef(estimator.estimates(resamples))
        else:
            for index, fits in fit_tables(estimator, self._imputation_of_resamples(), resamples):
                estimates[index] = fits.by_table(_usable_coef(fits.each))
        estimates[np.isnan(estimates).any(axis=(1, 2))] = np.nan
        return estimates

    def _summarise(self, fits: Estimates, data: DataSet, index: Array, estimates: Array) -> Estimates:
        """The fits of the replicates `index`, with what their resampled `estimates` say."""
        fit, first = fits.take(index), estimates[:, :, 0]
        if self.imputation is None:
            low, high, p_values = percentile_interval(first, self.alpha)
            fit = replace(with_covariance(fit, fit.coef, covariance(first)), low=low, high=high, p_values=p_values)
        else:
            mean, cov, df_terms = pool_imputed_resamples(estimates)
            # With nothing to impute there is no imputation noise to average away, and the estimate is the method's.
            averaged = lacks_values(data.take(index)) & usable(fit.status)
            pooled = with_covariance(fit, np.where(averaged[:, None], mean, fit.coef), cov)
            outliers = {name: values for name, values in fit.extras.items() if name == "outliers_kept_out"}
            fit = replace(pooled, df=df_of_slopes(df_terms), df_terms=df_terms, extras=pooled.extras | outliers)

        too_few = usable(fit.status) & (successes(first) < FEWEST_SUCCESSES)
        failures = np.where(usable(fit.status), self.resamples - successes(first), np.nan)
        fit = replace(fit, extras={**fit.extras, "failed_resamples": failures})
        if not too_few.any():
            return fit
        message = "The fit failed on nearly every bootstrap resample. Use se: model, or fewer covariates."
        return with_failures(fit, too_few, Status.too_few, message)


def _usable_coef(fit: Estimates) -> Array:
    return np.where(usable(fit.status)[:, None], fit.coef, np.nan)
