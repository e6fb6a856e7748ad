"""Rough time, memory and disk, from the size of the work. Good to a factor of two or three on a recent core."""

import math
from collections.abc import Sized

from pipeline.config.entries import Entry
from pipeline.core.own_code import is_own
from pipeline.simulation.covariates.standard import DESIGNS
from pipeline.simulation.scenario import PIECE_CELLS, Scenario
from pipeline.storage.shards import Shard

SHARD_SECONDS, SHARD_BYTES = 20.0, 300e6
"""A shard is full when its slowest method, or its data, reach this."""
STUDY_JOBS = 800
"""Past about this many jobs in a study, shards grow instead of multiplying."""
MOST_MINUTES = 24 * 60
"""No job asks for more time than this, which nearly every cluster allows."""
REFIT_COPIES = 3
"""statsmodels needs up to this many times as much memory for a design as the methods here."""
START_SECONDS = {"simulate": 0.4, "estimate": 0.6, "crosscheck": 2.0, "aggregate": 1.0, "figures": 10.0, "analyse": 3.0}


def fit_seconds(entry: Entry, scenario: Scenario) -> float:
    one_ols = 1e-6 + 2e-8 * scenario.n * scenario.k * (1 + (scenario.k - 1) / 8)
    has_fixed_design = scenario.generate.get("covariates") in DESIGNS or scenario.generate.get("fixed_covariates")
    if entry.method.kind == "test" and has_fixed_design:
        return 3 * one_ols  # the work on the design is done once
    return one_ols * (1 + entry.analysis.effort())


def simulate_seconds(scenario: Scenario) -> float:
    slowdown = 30 if is_own(scenario.generate["model"]) else 1
    return 4e-8 * scenario.cells * slowdown


def aggregate_seconds(scenario: Scenario, methods: int, replicates: int) -> float:
    return methods * (scenario.k + 1) * (1e-3 + 4e-7 * replicates)


def data_bytes(scenario: Scenario) -> int:
    """Of one replicate, clean and damaged."""
    clean = 8 * scenario.n * (scenario.p + 2)
    return clean + clean // 2 if scenario.defects else clean


def estimate_bytes(scenario: Scenario) -> int:
    return 16 * scenario.k + 24


def piece_cells(shard: Shard) -> int:
    """The largest part of a shard's design that a job holds at a time."""
    replicates = shard.stop - shard.start
    return max(max(scenario.cells, min(PIECE_CELLS, scenario.cells * replicates)) for scenario in shard.scenarios)


def summary_cells(cells: Sized, entries: Sized) -> int:
    return 1_000_000 + 50 * len(cells) * len(entries)


def memory_mb(cells: int, attempt: int) -> int:
    """For a job that holds `cells` numbers of a design at a time; it doubles on each retry."""
    return math.ceil(500 + 150e-6 * cells) * 2 ** (attempt - 1)


def runtime_minutes(seconds: float, attempt: int) -> int:
    """With room for a slow node and a cold file system; it doubles on each retry."""
    return min(math.ceil(5 + 4 * seconds / 60) * 2 ** (attempt - 1), MOST_MINUTES)
