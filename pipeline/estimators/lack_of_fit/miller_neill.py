"""The multiple lack-of-fit test of Miller and Neill, calibrated by simulation on the design."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pipeline.core.options import Option
from pipeline.core.results import Status, Tests, usable
from pipeline.core.sample import Array, Sample, pick
from pipeline.estimators.declaration import OWN_R_CODE, SEED, Cost, Limits, Options, method
from pipeline.estimators.lack_of_fit.methods import between_against_rest, labels
from pipeline.estimators.lack_of_fit.sums_of_squares import Grouped, Linear, by_groups

CHUNK = 1_000_000
"""Normal draws held at a time."""
MOST_DRAWS = 2_000_000_000
MANY_STATISTICS = 20
"""With more on one design, the draws' p-values, computed once, are cheaper than quantiles for each statistic."""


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
        """(draws,) B: the sum of squares of the groups' means, less that of their fit."""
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
        if len(statistic) > MANY_STATISTICS:
            lower = betainc(a, b, share)
            smallest = np.minimum(lower, 1 - lower).min(axis=0)
            counts += np.searchsorted(np.sort(smallest), statistic, side="right")
        else:
            for i, p in enumerate(statistic):
                in_a_tail = (share <= betaincinv(a, b, p)) | (1 - share <= betaincinv(b, a, p))
                counts[i] += in_a_tail.any(axis=0).sum()
    return counts


def _too_many_draws(n: int, p: int, options: Options) -> str | None:
    if n * options["draws"] <= MOST_DRAWS:
        return None
    return f"miller_neill would draw {options['draws']:,} responses of {n:,} rows. Lower draws, or use su_yang."


def _in_design_order(sample: Sample) -> Sample:
    """The rows sorted by x and the groups. The draws are tied to rows by their order, which must not depend on y."""
    keys = list(sample.x.transpose(2, 0, 1))
    if sample.groups is not None:
        keys.append(sample.groups)
    return sample.rows(np.lexsort(np.broadcast_arrays(*keys[::-1])))


def _side_by_side(arrays: list[Array], count: int) -> Array:
    """(R, groupings) from an array (R or 1,) for each grouping."""
    return np.stack([np.broadcast_to(values, count) for values in arrays], axis=1)


@method(
    topic="lack_of_fit",
    cite="Miller and Neill (2008).",
    checked_against=(OWN_R_CODE,),
    kind="test",
    uses=("groups", "variables"),
    options={
        "sizes": Option([2, 3, 4, 5], "Group sizes to try.", "integer", at_least=2, many=True),
        "draws": Option(9999, "Simulated responses that calibrate the p-value.", "integer", at_least=19),
        "seed": SEED,
    },
    shared_draws="draws",
    remedies={Status.too_few: "No size gives more groups than coefficients. Use smaller sizes, or reset."},
    limits=Limits(objection=_too_many_draws),
    cost=Cost(effort=lambda options: 20 + options["draws"] / 30),
)
def miller_neill(sample: Sample, sizes: list[int] | int, draws: int, seed: int) -> Tests:
    """The smallest p-value of both tails of Christensen's test, over several group sizes.

    Its own p-value is (1 + the draws whose statistic is as small)/(1 + draws).
    """
    from scipy.special import fdtr

    sample, count = _in_design_order(sample), sample.replicates
    if sample.groups is None:
        tried = np.atleast_1d(sizes).astype(float)
        groups = np.stack([labels(sample, int(size)) for size in tried], axis=1)
    else:
        tried = np.full(1, np.nan)
        groups = labels(sample, None)[:, None]
    each = [by_groups(sample, groups[:, i], between_against_rest) for i in range(len(tried))]
    statuses = _side_by_side([tests.status for tests in each], count)
    df_num = _side_by_side([tests.df_num for tests in each], count)
    df_den = _side_by_side([tests.df_den for tests in each], count)
    between = _side_by_side([tests.p_value for tests in each], count)
    within = fdtr(df_num, df_den, _side_by_side([tests.statistic for tests in each], count))
    tails = np.where(usable(statuses)[:, :, None], np.stack([between, within], axis=2), np.inf).reshape(count, -1)
    best_grouping, within_groups = np.divmod(tails.argmin(axis=1), 2)
    linear = Linear.of(sample)
    statistic = np.where(linear.error.ss <= linear.negligible, 1.0, tails.min(axis=1))
    status = statuses[np.arange(count), best_grouping]

    as_small = np.full(count, np.nan)
    fitted = np.flatnonzero(usable(status) & np.isfinite(statistic))
    design_is_shared = len(sample.x) == len(groups) == 1
    same_design = [fitted] if design_is_shared and len(fitted) else fitted[:, None]
    for replicates in same_design:
        r = replicates[0]
        one, valid = slice(r, r + 1), usable(statuses[r])
        dfs = np.column_stack([df_num[r], df_den[r]])[valid]
        groupings = pick(groups, one)[0, valid]
        as_small[replicates] = _count_as_small(sample.take(one), groupings, dfs, statistic[replicates], draws, seed)
    no_df = np.full(1, np.nan)
    extras = {"group_size": tried[best_grouping], "within_groups": within_groups}
    return Tests(status, statistic, no_df, no_df, p_value=(1 + as_small) / (1 + draws), extras=extras)
