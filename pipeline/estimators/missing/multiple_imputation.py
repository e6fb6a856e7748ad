"""Multiple imputation by chained Bayesian linear regressions, pooled by Rubin's rules."""

import zlib
from dataclasses import replace
from functools import partial

import numpy as np

from pipeline.core.options import Option
from pipeline.core.results import Estimates, Status, by_key, first_of, usable
from pipeline.core.sample import Array, Sample
from pipeline.estimators.declaration import SEED, old_method
from pipeline.estimators.missing.patterns import MOMENT_FACTS, Gaps
from pipeline.numerics.linalg import back_substitute, eliminate


def _streams(sample: Sample, seed: int) -> list[np.random.Generator]:
    """A stream per data set in canonical order, from the seed and the ranks of its covariates.

    One stream for all would repeat the same imputation noise in every replicate of a study, and that
    would show as bias. Ranks tell data sets apart and do not change with units.
    """
    ranks = np.argsort(sample.x, axis=1, kind="stable").astype("<i8")
    return [np.random.default_rng([seed, zlib.crc32(of_one.tobytes())]) for of_one in ranks]


def _factor(products: Array, target: int) -> Array:
    """The Cholesky factor (d, d, R, m) of cross-products (R, m, d, d), with the variable `target` last."""
    order = np.array([*np.delete(np.arange(products.shape[-1]), target), target])
    system = np.ascontiguousarray(products.transpose(2, 3, 0, 1)[order[:, None], order])
    eliminate(system.reshape(len(order), len(order), -1))
    return system


def _impute(
    table: Array, holes: Array, fixed: Array, df: Array, streams: list[np.random.Generator], cycles: int
) -> None:
    """Redraw, in place, the `holes` (R, d, rows) of the incomplete rows `table` (R, m, d, rows).

    `fixed` (R, 1, d, d) holds the cross-products of the complete rows, `df` (R, d) each regression's.
    """
    count, m, d, rows = table.shape
    most = int(holes.sum(axis=(1, 2)).max())
    slot = np.maximum(np.cumsum(holes.reshape(count, -1), axis=1) - 1, 0).reshape(count, d, rows)
    noise, size = np.zeros((count, most, m)), (cycles, d - 1, m)
    chi_square = np.array([stream.chisquare(own[1:, None], size) for stream, own in zip(streams, df, strict=True)])
    shocks = np.empty((count, d - 1, d - 1, m))
    sizes, replicate = holes.sum(axis=(1, 2)), np.arange(count)[:, None]
    for cycle in range(cycles):
        for r, stream in enumerate(streams):
            stream.standard_normal(out=noise[r, : sizes[r]])
            stream.standard_normal(out=shocks[r])
        for j in np.flatnonzero(holes.any(axis=(0, 2))).tolist():
            hole = holes[:, None, j]
            upper = _factor(fixed + (table * ~hole[:, :, None]) @ table.mT, j)
            sigma = upper[-1, -1] / np.sqrt(chi_square[:, cycle, j - 1])
            right = upper[:-1, -1] + sigma * shocks[:, j - 1].swapaxes(0, 1)
            beta = back_substitute(upper[:-1, :-1], right[:, None])[:, 0]
            beta = np.ascontiguousarray(np.insert(beta, j, 0.0, axis=0).transpose(1, 2, 0))
            draws = (beta[:, :, None] @ table)[:, :, 0] + sigma[:, :, None] * noise[replicate, slot[:, j]].mT
            np.copyto(table[:, :, j], draws, where=hole)


def _pool(products: Array, n: Array) -> tuple[Array, Array, Array, Array]:
    """Rubin's rules on the cross-products (R, m, d, d): coefficients, T, (1 + 1/m)B and the scale."""
    count, m, d, _ = products.shape
    upper = _factor(products, d - 1)
    eye = np.broadcast_to(np.eye(d - 1)[:, :, None, None], (d - 1, d - 1, count, m))
    solved = back_substitute(upper[:-1, :-1], np.concatenate([upper[:-1, -1:], eye], axis=1))
    each = np.ascontiguousarray(solved[:, 0].swapaxes(0, 1))
    sigma = np.ascontiguousarray(upper[-1, -1]) / np.sqrt(n - (d - 1))[:, None]
    root = np.ascontiguousarray((solved[:, 1:] * sigma).transpose(2, 0, 1, 3)).reshape(count, d - 1, -1)
    coef = each.mean(axis=2)
    deviations = each - coef[:, :, None]
    between = (1 + 1 / m) / (m - 1) * (deviations @ deviations.mT)
    return coef, root @ root.mT / m + between, between, np.sqrt((sigma**2).mean(axis=1))


def _fit(m: int, seed: int, plan: Array, sample: Sample, index: Array | slice) -> Estimates:
    """Fit replicates in canonical order with the same numbers of incomplete rows and of cycles."""
    gaps, count, k = Gaps.of(sample), sample.replicates, sample.k
    incomplete, cycles = plan[index][0]
    z, n = gaps.standardised(), gaps.anything.sum(axis=1)
    fixed = ((z * gaps.complete[:, None]) @ z.mT)[:, None]
    where = np.nonzero(gaps.anything & ~gaps.complete)[1].reshape(count, 1, incomplete)
    seen = np.pad(gaps.seen, ((0, 0), (1, 0), (0, 0)), constant_values=True)
    table = np.repeat(np.take_along_axis(z, where, axis=2)[:, None], m, axis=1)
    holes, df = ~np.take_along_axis(seen, where, axis=2), np.maximum(seen.sum(axis=2) - k, 1)
    _impute(table, holes, fixed, df, _streams(sample, seed), cycles)

    coef, total, between, scale = _pool(fixed + table @ table.mT, n)
    status = gaps.status_of_moments()
    estimates = gaps.in_units(status, coef, total, n, scale)
    share = (gaps.in_units(status, coef, between, n, scale).se / estimates.se) ** 2
    share = np.where((status == Status.exact_fit)[:, None], 0.0, share)
    # Barnard and Rubin (1999), written so that it keeps its limit when the imputations agree
    full = (n - k)[:, None]
    df_terms = 1 / (share**2 / (m - 1) + (full + 3) / ((full + 1) * full * (1 - share)))
    np.put_along_axis(z, where, table.mean(axis=1), axis=2)
    filled = np.where(gaps.anything[:, None], gaps.fill(gaps.means + gaps.spreads * z[:, 1:]), np.nan).mT
    return replace(
        estimates,
        status=first_of((usable(status) & ~np.isfinite(df_terms).all(axis=1), Status.singular), otherwise=status),
        df=df_terms[:, 1:].min(axis=1),
        df_terms=df_terms,
        rows={"filled": filled},
    )


@old_method(
    "missing",
    "Rubin, D. B. (1987). Multiple Imputation for Nonresponse in Surveys. Wiley. Barnard, J. and Rubin, D. B. "
    "(1999). Small-sample degrees of freedom with multiple imputation. Biometrika 86, 948–955.",
    yardstick=True,
    options={
        "imputations": Option(20, "Number of imputed tables.", "integer", at_least=2, at_most=1000),
        "cycles": Option(10, "Passes over the variables, when more than one has gaps.", "integer", at_least=1),
        "seed": SEED,
    },
    effort=lambda options: options["imputations"] * options["cycles"],
    footprint=lambda n, p, options: options["imputations"] * (n + p) * (p + 2),
    **MOMENT_FACTS,
)
def multiple_imputation(sample: Sample, imputations: int, cycles: int, seed: int) -> Estimates:
    """Chained Bayesian linear imputation, pooled by Rubin's rules."""
    sample, order = sample.in_canonical_order()
    gaps = Gaps.of(sample)
    with_gaps = (gaps.anything[:, None] & ~gaps.seen).any(axis=2).sum(axis=1)
    plan = np.column_stack([(gaps.anything & ~gaps.complete).sum(axis=1), np.where(with_gaps > 1, cycles, with_gaps)])
    estimates = by_key(plan, sample, partial(_fit, imputations, seed, plan))
    original = np.argsort(order, axis=1)[:, :, None]
    return replace(estimates, rows={"filled": np.take_along_axis(estimates.rows["filled"], original, axis=1)})
