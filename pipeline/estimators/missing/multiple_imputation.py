"""Multiple imputation by chained Bayesian linear regressions, pooled by Rubin's rules.

Every regression comes from cross-products of the d = k + 1 standardised variables, the constant first. Those of the
complete rows never change, so only the incomplete rows are held m times.
"""

import zlib
from dataclasses import replace
from functools import partial

import numpy as np

from pipeline.core.options import Option
from pipeline.core.results import Estimates, Status, by_key, first_of, usable
from pipeline.core.sample import Array, Sample, take_rows
from pipeline.estimators.declaration import SEED, Cost
from pipeline.estimators.missing.incomplete import IncompleteTable, filling_method
from pipeline.estimators.missing.standardised import CROSS_PRODUCT_REMEDIES, StandardisedTable
from pipeline.numerics.linalg import back_substitute, eliminate, outer_square
from pipeline.numerics.rubin import pool


def _streams(sample: Sample, seed: int) -> list[np.random.Generator]:
    """A stream per data set in canonical order, from the seed and the ranks of its covariates.

    One stream for all would repeat the same imputation noise in every replicate of a study, and that
    would show as bias. Ranks tell data sets apart and do not change with units.
    """
    ranks = np.argsort(sample.x, axis=1, kind="stable").astype("<i8")
    return [np.random.default_rng([seed, zlib.crc32(of_one.tobytes())]) for of_one in ranks]


def _regression(products: Array, target: int) -> tuple[Array, Array, Array]:
    """The regression of one variable on the others, from cross-products (R, m, d, d).

    Returns U (k, k, R, m) with X'X = U'U, Uβ̂ (k, R, m) and √SSE (R, m), the parts of one Cholesky factor.
    """
    d = products.shape[-1]
    order = np.array([*np.delete(np.arange(d), target), target])
    factor = np.ascontiguousarray(products.transpose(2, 3, 0, 1)[order[:, None], order])
    eliminate(factor.reshape(d, d, -1))
    return factor[:-1, :-1], factor[:-1, -1], factor[-1, -1]


def _impute(
    tables: Array, missing: Array, complete_products: Array, df: Array, streams: list[np.random.Generator], cycles: int
) -> None:
    """Redraw, in place, the `missing` (R, d, rows) values of the incomplete rows `tables` (R, m, d, rows).

    Each variable is regressed on the others in the rows where it is observed, which leaves `df` (R, d). Then
    σ = √(SSE/χ²) and β = β̂ + σU⁻¹z are drawn from their posterior, and a missing value is x'β + σz.
    """
    count, m, d, rows = tables.shape
    replicate = np.arange(count)[:, None]
    missing_counts = missing.sum(axis=(1, 2))
    # The missing values of a replicate are numbered, and each takes the noise with its number.
    number = np.maximum(np.cumsum(missing.reshape(count, -1), axis=1) - 1, 0).reshape(count, d, rows)
    noise = np.zeros((count, int(missing_counts.max()), m))
    beta_noise = np.empty((count, d - 1, d - 1, m))
    chi_square = np.array([streams[r].chisquare(df[r, 1:, None], (cycles, d - 1, m)) for r in range(count)])
    incomplete_variables = np.flatnonzero(missing.any(axis=(0, 2))).tolist()
    for cycle in range(cycles):
        for r, stream in enumerate(streams):
            stream.standard_normal(out=noise[r, : missing_counts[r]])
            stream.standard_normal(out=beta_noise[r])
        for j in incomplete_variables:
            lacks = missing[:, None, j]
            products = complete_products + (tables * ~lacks[:, :, None]) @ tables.mT
            upper, upper_beta, root_sse = _regression(products, j)
            sigma = root_sse / np.sqrt(chi_square[:, cycle, j - 1])
            upper_beta = upper_beta + sigma * beta_noise[:, j - 1].swapaxes(0, 1)
            beta = back_substitute(upper, upper_beta[:, None])[:, 0]
            beta = np.ascontiguousarray(np.insert(beta, j, 0.0, axis=0).transpose(1, 2, 0))  # (R, m, d)
            draws = (beta[:, :, None] @ tables)[:, :, 0] + sigma[:, :, None] * noise[replicate, number[:, j]].mT
            np.copyto(tables[:, :, j], draws, where=lacks)


def _least_squares(products: Array, df: Array) -> tuple[Array, Array, Array]:
    """The fit of y to each table: β̂ (R, m, k), its covariance MSE·(X'X)⁻¹ (R, m, k, k), and the MSE (R, m)."""
    count, m, d, _ = products.shape
    upper, upper_beta, root_sse = _regression(products, d - 1)
    coef = back_substitute(upper, upper_beta[:, None].copy())[:, 0]
    identity = np.tile(np.eye(d - 1)[:, :, None, None], (1, 1, count, m))
    upper_inverse = np.ascontiguousarray(back_substitute(upper, identity).transpose(2, 3, 0, 1))
    mse = np.ascontiguousarray(root_sse) ** 2 / df[:, None]
    return coef.transpose(1, 2, 0), mse[:, :, None, None] * outer_square(upper_inverse), mse


def _fit(m: int, seed: int, plan: Array, sample: Sample, index: Array | slice) -> Estimates:
    """Fit replicates in canonical order whose `plan`, the numbers of incomplete rows and of cycles, is the same."""
    table = IncompleteTable.of(sample)
    data = StandardisedTable(table)
    incomplete_rows, cycles = plan[index][0]
    where = np.nonzero(table.kept & ~table.complete)[1].reshape(sample.replicates, 1, incomplete_rows)
    observed = np.pad(table.observed, ((0, 0), (1, 0), (0, 0)), constant_values=True)
    tables = np.repeat(np.take_along_axis(data.z, where, axis=2)[:, None], m, axis=1)
    missing = ~np.take_along_axis(observed, where, axis=2)
    imputation_df = np.maximum(observed.sum(axis=2) - sample.k, 1)
    complete_products = data.complete_products[:, None]
    _impute(tables, missing, complete_products, imputation_df, _streams(sample, seed), cycles)

    df = table.kept.sum(axis=1) - sample.k
    coef, cov, mse = _least_squares(complete_products + tables @ tables.mT, df)
    pooled = pool(coef, cov)
    estimates = data.estimates(data.status, pooled.coef, pooled.total, np.sqrt(mse.mean(axis=1)))
    # The degrees of freedom belong to the coefficients in the units of the data, whose intercept is another.
    exact = (data.status == Status.exact_fit)[:, None, None]
    between = np.where(exact, 0.0, data.cov_in_units(pooled.between))
    df_terms = replace(pooled, within=data.cov_in_units(pooled.within), between=between).df(df)

    mean_table = data.z.copy()
    np.put_along_axis(mean_table, where, tables.mean(axis=1), axis=2)
    no_df = usable(data.status) & ~np.isfinite(df_terms).all(axis=1)
    return replace(
        estimates,
        status=first_of((no_df, Status.singular), otherwise=data.status),
        df=df_terms[:, 1:].min(axis=1),
        df_terms=df_terms,
        rows={"filled": data.filled_in_units(mean_table[:, 1:])},
    )


@filling_method(
    cite="Rubin, D. B. (1987). Multiple Imputation for Nonresponse in Surveys. Wiley. Barnard, J. and Rubin, D. B. "
    "(1999). Small-sample degrees of freedom with multiple imputation. Biometrika 86, 948–955.",
    checked_against=("mice::pool",),
    yardstick=True,
    options={
        "imputations": Option(20, "Number of imputed tables.", "integer", at_least=2, at_most=1000),
        "cycles": Option(10, "Passes over the variables, when more than one is incomplete.", "integer", at_least=1),
        "seed": SEED,
    },
    remedies=CROSS_PRODUCT_REMEDIES,
    cost=Cost(
        effort=lambda options: options["imputations"] * options["cycles"],
        footprint=lambda n, p, options: options["imputations"] * (n + p) * (p + 2),
    ),
)
def multiple_imputation(sample: Sample, imputations: int, cycles: int, seed: int) -> Estimates:
    """Chained Bayesian linear imputation, pooled by Rubin's rules."""
    sample, order = sample.in_canonical_order()
    table = IncompleteTable.of(sample)
    incomplete_rows = (table.kept & ~table.complete).sum(axis=1)
    incomplete_variables = table.missing.any(axis=2).sum(axis=1)
    # One incomplete variable needs one pass, as its predictors never change.
    plan = np.column_stack([incomplete_rows, np.where(incomplete_variables > 1, cycles, incomplete_variables)])
    estimates = by_key(plan, sample, partial(_fit, imputations, seed, plan))
    return replace(estimates, rows={"filled": take_rows(estimates.rows["filled"], np.argsort(order, axis=1))})
