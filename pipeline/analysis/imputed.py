"""Fits an estimator to every imputed table, and pools the fits by Rubin's rules."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pipeline.analysis.estimator import Estimator, Progress, df_of_slopes, no_progress, with_covariance, with_failures
from pipeline.analysis.runner import blank_failures, block_size, slices
from pipeline.core.dataset import DataSet
from pipeline.core.results import Estimates, Status, first_of, merge, usable
from pipeline.core.sample import Array
from pipeline.imputation.auxiliary import with_same_auxiliary
from pipeline.imputation.chained import ChainedEquations, Imputation
from pipeline.imputation.outliers import Outliers, find_outliers
from pipeline.imputation.targets import lacks_values
from pipeline.numerics.rubin import pool

CACHE_FACTOR = 4
"""Imputation gains nothing from large blocks, so its blocks are this much smaller and stay in the cache."""


@dataclass(frozen=True)
class TableFits:
    """The fits to m tables of each of R data sets."""

    each: Estimates
    """R·m replicates, of which a data set's m are neighbours. They have no results per row."""
    m: int
    rows: dict[str, Array]
    """(R, n, ...) the results per row, averaged over the tables."""
    outliers: Outliers | None = None

    def by_table(self, values: Array) -> Array:
        """(R, m, ...) from an array of `each`."""
        return values.reshape(-1, self.m, *values.shape[1:])


def fit_imputed(estimator: Estimator, imputation: Imputation, data: DataSet, progress: Progress) -> Estimates:
    """Impute, fit and pool. A data set fails if its imputation does, or the fit to any of its tables."""
    parts = [(index, _pooled(fits)) for index, fits in fit_tables(estimator, imputation, data, progress)]
    pooled = merge(parts, data.replicates)
    blank_failures(pooled, needs_se=not estimator.method.own)
    return pooled


def pool_fits(fits: Sequence[Estimates], needs_se: bool) -> Estimates:
    """Pool the fits to the tables of one data set that was imputed elsewhere. The results by row are the first's."""
    each = merge([(np.array([table]), replace(fit, rows={})) for table, fit in enumerate(fits)], len(fits))
    with np.errstate(all="ignore"):
        pooled = _pooled(TableFits(each, len(fits), fits[0].rows))
    extras = dict(pooled.extras)
    if "failed_resamples" in each.extras:
        extras["failed_resamples"] = each.extras["failed_resamples"].max(keepdims=True)
    pooled = replace(pooled, n=fits[0].n, extras=extras)
    blank_failures(pooled, needs_se)
    return pooled


def fit_tables(
    estimator: Estimator, imputation: Imputation, data: DataSet, progress: Progress = no_progress
) -> Iterator[tuple[Array, TableFits]]:
    """Groups of replicates with the fits to their tables. A data set with nothing to impute is its own one table."""
    estimator = estimator.on_complete_rows()
    lacking = lacks_values(data)
    if len(whole := np.flatnonzero(~lacking)):
        fit = estimator.estimates(data.take(whole))
        yield whole, TableFits(replace(fit, rows={}), 1, fit.rows)

    incomplete, done = np.flatnonzero(lacking), 0
    tables_cells = CACHE_FACTOR * imputation.part_size(data) * imputation.table_cells(data)
    covariance_cells = imputation.tables * len(data.terms.names) ** 2
    for block in slices(len(incomplete), block_size(max(tables_cells, covariance_cells))):
        for alike, auxiliary in with_same_auxiliary(data.take(incomplete[block]), imputation.auxiliary):
            index = incomplete[block][alike]

            def own_progress(share: float, done: int = done, count: int = len(index)) -> None:
                progress((done + share * count) / len(incomplete))

            yield index, _fit_block(estimator, replace(imputation, auxiliary=auxiliary), data.take(index), own_progress)
            done += len(index)


def completed_tables(estimator: Estimator, imputation: Imputation, data: DataSet) -> list[DataSet]:
    """The tables that `fit_imputed` fits for one data set."""
    with np.errstate(all="ignore"):
        ((_, auxiliary),) = with_same_auxiliary(data, imputation.auxiliary)
        imputation = replace(imputation, auxiliary=auxiliary)
        chain = ChainedEquations(imputation, data, _outliers(estimator.on_complete_rows(), imputation, data))
        return [part.take(table) for part in chain.parts() for table in slices(part.replicates, 1)]


def _outliers(estimator: Estimator, imputation: Imputation, data: DataSet) -> Outliers | None:
    """The rows to keep out of the imputation models, if the estimator is a robust one."""
    if not (estimator.method.robust and imputation.imputer.has_model):
        return None
    fit = estimator.estimates(data)
    return find_outliers(data, np.where(usable(fit.status)[:, None], fit.coef, np.nan))


def _fit_block(estimator: Estimator, imputation: Imputation, data: DataSet, progress: Progress) -> TableFits:
    count, m = data.replicates, imputation.tables
    outliers = _outliers(estimator, imputation, data)
    chain = ChainedEquations(imputation, data, outliers)
    parts, done = [], 0
    rows: dict[str, Array] = {}
    for tables in chain.parts():
        size = tables.replicates // count
        fit = estimator.estimates(tables)
        for name, values in fit.rows.items():
            rows[name] = rows.get(name, 0.0) + values.reshape(count, size, *values.shape[1:]).sum(axis=1) / m
        index = m * np.arange(count)[:, None] + np.arange(done, done + size)
        parts.append((index.ravel(), replace(fit, rows={})))
        done += size
        progress(done / m)

    each = merge(parts, count * m)
    not_imputed = np.repeat(chain.status != Status.ok, m)
    if not_imputed.any():
        each = with_failures(each, not_imputed, np.repeat(chain.status, m), np.repeat(chain.message, m))
    return TableFits(each, m, rows, outliers)


def _pooled(fits: TableFits) -> Estimates:
    each, by_table = fits.each, fits.by_table
    coef, cov, status = by_table(each.coef), by_table(each.cov), by_table(each.status)
    if fits.m == 1:  # one table stands for any number of equal ones, between which B is 0
        coef, cov = coef.repeat(2, axis=1), cov.repeat(2, axis=1)
    pooled = pool(coef, cov)
    df_terms = pooled.df(by_table(each.df).mean(axis=1))
    # Where every table is fitted exactly, B is all the variance, and it has m − 1 degrees of freedom.
    df_terms[pooled.missing_information >= 1] = fits.m - 1

    # The table whose fit ended worst gives the status and the message.
    worst = status.argmax(axis=1)
    fit = each.take(fits.m * np.arange(len(worst)) + worst)
    averaged = {name: by_table(values).mean(axis=1) for name, values in each.extras.items() if name == "r_squared"}
    partly_exact = (fit.status == Status.exact_fit) & (status != Status.exact_fit).any(axis=1)
    fit = replace(
        fit,
        status=first_of((partly_exact, Status.ok), otherwise=fit.status),
        df=df_of_slopes(df_terms),
        df_terms=df_terms,
        scale=None if each.scale is None else np.sqrt(by_table(each.scale**2).mean(axis=1)),
        extras=fit.extras | averaged,
        rows=fits.rows,
    )
    fit = with_covariance(fit, pooled.coef, pooled.total)
    extras = {**fit.extras, "missing_information": pooled.missing_information}
    if fits.outliers is not None:
        extras["outliers_kept_out"] = np.where(fits.outliers.screened, fits.outliers.flagged.sum(axis=1), np.nan)
    return replace(fit, extras=extras)
