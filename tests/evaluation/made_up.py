"""Records and whole studies whose answer is known, because their errors are made up."""

import numpy as np
from scipy import stats

from pipeline.core.results import Status
from pipeline.evaluation.decision.findings import Findings
from pipeline.evaluation.measures.tally import summarise
from pipeline.evaluation.outline import Cell, ListedMethod, Outline
from pipeline.evaluation.records import Records
from pipeline.evaluation.rules import Rules
from pipeline.simulation.scenario import Scenario

COUNT = 4000
SCENARIO = Scenario({"model": "linear"}, {}, n=50, p=1)
NORMAL = stats.norm.ppf((np.arange(COUNT) + 0.5) / COUNT)
"""Errors with no sampling noise in their distribution, so that every coverage is exact."""
UNIFORM = (np.arange(COUNT) + 0.5) / COUNT


def noise(count=COUNT, seed=0):
    return np.random.default_rng(seed).normal(size=count)


def made_up(errors=None, se=1.0, p_value=None, departs=0, status=0):
    """Records of an estimator whose intercept and slope, both truly 1, have these `errors`; or of a test."""
    count = len(p_value if errors is None else errors)
    blank = np.full(count, np.nan)
    table = np.column_stack([blank, blank] if errors is None else [errors, errors])
    return Records(
        terms=("Intercept", "x1"),
        is_test=errors is None,
        replicate=np.arange(count),
        status=np.broadcast_to(status, count),
        coef=1 + table,
        se=np.broadcast_to(np.reshape(se, (-1, 1)), (count, 2)),
        df=np.full((count, 2), np.inf),
        true=np.ones((count, 2)),
        f=blank,
        df_f=blank,
        statistic=blank,
        p_value=blank if p_value is None else p_value,
        prediction_mse=blank,
        departs=np.full(count, float(departs)),
    )


def failing(share):
    """Statuses that fail on this share of the replicates, evenly spread."""
    fails = np.diff(np.floor(np.arange(COUNT + 1) * share + 1e-9)) > 0
    return np.where(fails, Status.singular, Status.ok)


def estimator(mse=1.0, coverage=0.95, fails=0.0, errors=NORMAL):
    """Records with this mean squared error, this coverage and this share of failures. None is for no intervals."""
    sd = np.sqrt(mse)
    se = np.nan if coverage is None else sd * stats.norm.ppf(0.5 + coverage / 2) / stats.norm.ppf(0.975)
    return made_up(sd * errors, se=se, status=failing(fails))


def rejecting(rate, departs=1, fails=0.0):
    """Records of a test that rejects on this share of the replicates."""
    return made_up(p_value=np.where(rate > UNIFORM, 0.01, 0.5), departs=departs, status=failing(fails))


def rules(count, rank_by="slope_mse", **changes):
    given = {"alpha": 0.05, "drop_for_all": False, "efficiency_by": "slope_mse", "shared_draws": [None] * count}
    return Rules(rank_by=rank_by, **given | changes)


def summary(chunks, given):
    return summarise(chunks, given, ["x1"])


def findings(cells, labels, truths=None, benchmarks=()):
    """From `(levels, records of each method)` per scenario. `truths` holds, by label, those that a method is given."""
    given, methods = rules(len(labels)), []
    for label, own in zip(labels, cells[0][1], strict=True):
        kind = "test" if own.is_test else "estimator"
        methods.append(ListedMethod(label, label, {}, label, kind, (truths or {}).get(label, []), label in benchmarks))
    outline = Outline("study", 1, [Cell(levels, SCENARIO) for levels, _ in cells], methods, given, None, {}, [])
    return Findings.of(outline, [summary([chunk], given) for _, chunk in cells], "bradley")


def study_of(methods, **options):
    """From each label's records in every scenario. The scenarios are n = 10, 20, …"""
    chunks = zip(*methods.values(), strict=True)
    return findings([({"n": 10 * i}, list(chunk)) for i, chunk in enumerate(chunks, 1)], list(methods), **options)
