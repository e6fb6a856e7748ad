"""The multiple lack-of-fit test of Miller and Neill, calibrated by simulation on the design."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pipeline.core.options import Option
from pipeline.core.results import Status, Tests, usable
from pipeline.core.sample import Array, Sample, pick
from pipeline.estimators.declaration import SEED, Options, old_method
from pipeline.estimators.lack_of_fit.methods import between_against_rest, labels
from pipeline.estimators.lack_of_fit.sums_of_squares import Grouped, Linear, by_groups

CHUNK = 1_000_000
"""Normal draws held at a time."""
MOST_DRAWS = 2_000_000_000


def _normal_responses(n: int, draws: int, seed: int) -> Iterator[Array]:
    """The same standard normal responses on every call, a chunk (n, some) at a time."""
    size = max(1, CHUNK // n)
    for index, start in enumerate(range(0, draws, size)):
        yield _chunk(n, min(size, draws - start), seed, index)


@lru_cache(maxsize=4)
def _chunk(n: int, size: int, seed: int, index: int) -> Array:
    return np.ascontiguousarray(np.random.default_rng([seed, index]).standard_normal((size, n)).T)


@dataclass(frozen=True)
class _Grouping:
    """One grouping of one design, as matrices that act on the responses (n, draws)."""

    members: Array
    sizes: Array
    mean_basis: Array

    @classmethod
    def of(cls, design: Sample, group: Array) -> "_Grouping":
        order = np.argsort(group, kind="stable")
        groups = Grouped(design.rows(order[None]), np.bincount(group))
        return cls(order, groups.sizes, groups.mean_basis[0][0])

    def between(self, responses: Array) -> Array:
        from scipy.sparse import csr_array

        starts = np.concatenate([[0], np.cumsum(self.sizes)])
        means = csr_array((np.repeat(self.sizes**-0.5, self.sizes), self.members, starts)) @ responses
        along = self.mean_basis @ means
        return np.einsum("ij,ij->j", means, means) - np.einsum("ij,ij->j", along, along)


def _count_as_small(design: Sample, groups: Array, dfs: Array, statistic: Array, draws: int, seed: int) -> Array:
    """For each `statistic`, the draws on one design whose smallest p-value is no larger.

    B/SSE(X) is a beta variable, so comparing it with two quantiles per grouping saves the p-values.
    """
    from scipy.special import betainc, betaincinv

    q = Linear.of(design).basis.q[0]
    groupings = [_Grouping.of(design, group) for group in groups]
    a, b = dfs[:, :1] / 2, dfs[:, 1:] / 2
    counts = np.zeros(len(statistic))
    for responses in _normal_responses(design.n, draws, seed):
        along = q @ responses
        error = np.einsum("ij,ij->j", responses, responses) - np.einsum("ij,ij->j", along, along)
        share = np.clip(np.stack([grouping.between(responses) for grouping in groupings]) / error, 0, 1)
        if len(statistic) > 20:  # then the p-values, computed once, are the cheaper way
            lower = betainc(a, b, share)
            counts += np.searchsorted(np.sort(np.minimum(lower, 1 - lower).min(axis=0)), statistic, side="right")
        else:
            for i, p in enumerate(statistic):
                counts[i] += ((share <= betaincinv(a, b, p)) | (1 - share <= betaincinv(b, a, p))).any(axis=0).sum()
    return counts


def _too_many_draws(n: int, p: int, options: Options) -> str | None:
    if n * options["draws"] <= MOST_DRAWS:
        return None
    return f"miller_neill would draw {options['draws']:,} responses of {n:,} rows. Lower draws, or use su_yang."


@old_method(
    "lack_of_fit",
    "Miller, F. R. and Neill, J. W. (2008). General lack of fit tests based on families of groupings. "
    "Journal of Statistical Planning and Inference 138, 2433–2449.",
    kind="test",
    uses=("groups", "variables"),
    options={
        "sizes": Option([2, 3, 4, 5], "Group sizes to try.", "integer", at_least=2, many=True),
        "draws": Option(9999, "Simulated responses that calibrate the p-value.", "integer", at_least=19),
        "seed": SEED,
    },
    objection=_too_many_draws,
    remedies={Status.too_few: "No size gives more groups than coefficients. Use smaller sizes, or reset."},
    shared_draws="draws",
    effort=lambda options: 20 + options["draws"] / 30,
)
def miller_neill(sample: Sample, sizes: list[int] | int, draws: int, seed: int) -> Tests:
    """The smallest p-value of both tails of Christensen's test, over several group sizes."""
    from scipy.special import fdtr

    # The draws are tied to rows by their order, which therefore depends on the design alone.
    keys = (
        sample.x
        if sample.groups is None
        else np.dstack(np.broadcast_arrays(*sample.x.transpose(2, 0, 1), sample.groups))
    )
    sample = sample.rows(np.lexsort(keys.transpose(2, 0, 1)[::-1]))
    tried = np.atleast_1d(sizes) if sample.groups is None else np.array([0])
    groups = np.stack([labels(sample, size) for size in tried], axis=1)
    each = [by_groups(sample, groups[:, i], between_against_rest) for i in range(len(tried))]

    def stacked(name: str) -> Array:
        return np.stack([np.broadcast_to(getattr(tests, name), sample.replicates) for tests in each], axis=1)

    statuses, dfs = stacked("status"), np.stack([stacked("df_num"), stacked("df_den")], axis=2)
    tails = np.stack([stacked("p_value"), fdtr(dfs[..., 0], dfs[..., 1], stacked("statistic"))], axis=2)
    tails = np.where(usable(statuses)[:, :, None], tails, np.inf).reshape(sample.replicates, -1)
    best, linear = tails.argmin(axis=1), Linear.of(sample)
    perfect = linear.error.ss <= linear.negligible
    statistic = np.where(perfect, 1.0, tails.min(axis=1))
    status = statuses[np.arange(len(best)), best // 2]

    counts = np.full(sample.replicates, np.nan)
    fitted = np.flatnonzero(usable(status) & np.isfinite(statistic))
    shared = max(len(sample.x), len(groups)) == 1
    for index in [fitted] if shared and len(fitted) else fitted[:, None]:
        first = slice(index[0], index[0] + 1)
        design, valid = sample.take(first), usable(statuses[index[0]])
        counts[index] = _count_as_small(
            design, pick(groups, first)[0, valid], dfs[index[0], valid], statistic[index], draws, seed
        )
    extras = {"group_size": np.where(tried > 0, tried, np.nan)[best // 2], "within_groups": best % 2}
    none = np.full(1, np.nan)
    return Tests(status, statistic, none, none, (1 + counts) / (1 + draws), extras=extras)
