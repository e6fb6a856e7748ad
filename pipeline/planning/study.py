"""The plan of one study: its shards, and the files and task of each of its jobs."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.config.entries import Entry
from pipeline.config.models import Config, Simulated
from pipeline.config.scenarios import Cell
from pipeline.core.digests import digest, source_digest
from pipeline.core.errors import InputError
from pipeline.core.own_code import is_own, own_source_digest
from pipeline.evaluation.sampling import checked_replicates
from pipeline.planning import costs, layout
from pipeline.simulation.scenario import Scenario
from pipeline.storage.files import read_json
from pipeline.storage.paths import LEDGER, shard_folder, study_folder
from pipeline.storage.shards import Shard

Task = dict[str, Any]


@dataclass
class StudyPlan:
    name: str
    config: Config
    settings: Simulated
    cells: Sequence[Cell]
    entries: Sequence[Entry]
    binary: bool

    def setting(self, name: str) -> Any:
        """The study's own value, or else the config's."""
        return getattr(self.settings, name) or getattr(self.config, name)

    @property
    def truth_file(self) -> str | None:
        """What a mimic draws from."""
        return self.cells[0].scenario.generate.get("truth_file") if self.model == "mimic" else None

    @property
    def model(self) -> str:
        return self.cells[0].scenario.generate["model"]

    @cached_property
    def source(self) -> str:
        """NumPy's version counts, since it may change its random streams."""
        own = own_source_digest(self.model) if is_own(self.model) else None
        return digest(source_digest("pipeline.steps.generate", "pipeline.steps.inject"), own, np.__version__)

    # Shards

    @cached_property
    def first_counts(self) -> dict[str, int]:
        """Replicates per scenario that are known before anything has run."""
        precision = self.settings.precision
        count = min(precision.pilot, precision.cap) if precision else self.setting("replications")
        return {cell.scenario.key: count for cell in self.cells}

    @cached_property
    def first_shards(self) -> list[Shard]:
        return self._cover(self.first_counts, [])

    def counts(self) -> dict[str, int]:
        """Replicates per scenario; the pilot's alone while its decision is still to come."""
        if self.settings.precision and Path(self.pilot_path).exists():
            return read_json(Path(self.pilot_path))["counts"]
        return self.first_counts

    def shards(self) -> list[Shard]:
        if not self.settings.precision or not Path(self.pilot_path).exists():
            return self.first_shards
        return self._shards_after_pilot

    def shard(self, name: str) -> Shard:
        shards = {shard.name: shard for shard in self.first_shards}
        return shards[name] if name in shards else {shard.name: shard for shard in self.shards()}[name]

    @cached_property
    def _shards_after_pilot(self) -> list[Shard]:
        return self._cover(self.counts(), self.first_shards)

    @cached_property
    def _stored(self) -> list[Shard]:
        shards = []
        for ledger in study_folder(self.name).glob(f"shards/*/{LEDGER}"):
            with suppress(InputError, KeyError, TypeError):  # then it is planned afresh
                shard = Shard.from_json(read_json(ledger))
                if (shard.seed, shard.source, shard.name) == (self.config.seed, self.source, ledger.parent.name):
                    shards.append(shard)
        return shards

    def _cover(self, counts: Mapping[str, int], chosen: Sequence[Shard]) -> list[Shard]:
        scenarios = [cell.scenario for cell in self.cells]
        capacity = {scenario.key: self._capacity(scenario) for scenario in scenarios}
        natural = sum(counts[key] / capacity[key] for key in capacity)
        growth = max(1.0, natural * (len(self.entries) + 3) / costs.STUDY_JOBS)
        shards = layout.reuse(self._stored, counts, chosen, lambda shard: len(self.unfitted(shard)))
        new = layout.fresh(scenarios, counts, shards, lambda scenario: capacity[scenario.key] * growth)
        shards += [Shard(self.config.seed, self.source, *contents) for contents in list(new)]
        return sorted(shards, key=lambda shard: (shard.start, shard.name))

    def _capacity(self, scenario: Scenario) -> float:
        slowest = max(costs.fit_seconds(entry, scenario) for entry in self.entries)
        return max(1.0, min(costs.SHARD_SECONDS / slowest, costs.SHARD_BYTES / costs.data_bytes(scenario)))

    # Files

    def estimates_path(self, shard: Shard, entry: Entry) -> str:
        return f"{shard_folder(self.name, shard.name)}/{entry.stem}.parquet"

    def unfitted(self, shard: Shard) -> list[Entry]:
        return [entry for entry in self.entries if not Path(self.estimates_path(shard, entry)).exists()]

    @cached_property
    def checked_entries(self) -> list[Entry]:
        return list({entry.stem: entry for entry in self.entries if entry.method.crosscheck}.values())

    def crosscheck_paths(self, shards: Sequence[Shard]) -> list[str]:
        stamp = digest([entry.stem for entry in self.checked_entries], source_digest("pipeline.steps.crosscheck"))
        return [
            f"{shard_folder(self.name, shard.name)}/crosscheck-{stamp}.json"
            for shard in shards
            if self.checked_entries and checked_replicates(shard.start, shard.stop)
        ]

    def results_of(self, shards: Sequence[Shard]) -> list[str]:
        """The estimates of these shards, and the cross-checks that must pass before they count."""
        estimates = {self.estimates_path(shard, entry): None for shard in shards for entry in self.entries}
        return [*estimates, *self.crosscheck_paths(shards)]

    def discard_path(self, shard: Shard) -> str:
        return f"{shard_folder(self.name, shard.name)}/discarded-{digest(self.results_of([shard]))}"

    @cached_property
    def pilot_digest(self) -> str:
        return digest(self._evaluation, source_digest("pipeline.steps.pilot"))

    @property
    def pilot_path(self) -> str:
        return f"{study_folder(self.name)}/pilot-{self.pilot_digest}.json"

    @cached_property
    def summary_path(self) -> str:
        sources = source_digest("pipeline.steps.aggregate", "pipeline.steps.pilot", "pipeline.steps.crosscheck")
        return f"{study_folder(self.name)}/summary-{digest(self._evaluation, list(self.cells[0].levels), sources)}"

    @cached_property
    def figures_path(self) -> str:
        stamp = digest(self.figures_task(), source_digest("pipeline.steps.figures"))
        return f"{study_folder(self.name)}/figures-{stamp}"

    # Tasks

    @cached_property
    def _evaluation(self) -> Task:
        """All that the study's measures depend on."""
        precision, natural = self.settings.precision, "total_mse" if self.binary else "slope_mse"
        # A sum over real coefficients would let their units pick the winner.
        in_own_units = self.model == "mimic" and (self.binary or self.cells[0].scenario.p > 1)
        draws = [
            entry.option(entry.method.shared_draws) if entry.method.shared_draws else None for entry in self.entries
        ]
        return {
            "study": self.name,
            "seed": self.config.seed,
            "source": self.source,
            "cells": [{"levels": cell.levels, "scenario": cell.scenario.to_json()} for cell in self.cells],
            "methods": [entry.to_json() for entry in self.entries],
            "counts": self.first_counts,
            "precision": precision and precision.model_dump(),
            "rules": {
                "alpha": self.setting("alpha"),
                "drop_for_all": self.setting("on_failure") == "drop_for_all",
                "rank_by": self.settings.rank_by or ("prediction_mse" if in_own_units else natural),
                "efficiency_by": natural,
                "shared_draws": draws,
            },
        }

    def evaluation_task(self, shards: Sequence[Shard], pilot: bool = False) -> Task:
        return self._evaluation | {
            "shards": [shard.name for shard in shards],
            "crosschecks": self.crosscheck_paths(shards),
            "pilot": self.pilot_path if self.settings.precision and not pilot else None,
        }

    def crosscheck_task(self, shard: Shard) -> Task:
        keys = {scenario.key for scenario in shard.scenarios}
        return {"study": self.name, "levels": {c.scenario.key: c.levels for c in self.cells if c.scenario.key in keys}}

    def figures_task(self) -> Task:
        return {"summary": self.summary_path, **self.config.report.model_dump()}

    def entry(self, stem: str) -> Entry:
        return next(entry for entry in self.entries if entry.stem == stem)

    def describe(self, shard: Shard) -> str:
        shards = self.first_shards if any(shard is other for other in self.first_shards) else self.shards()
        count = len(shard.scenarios)
        return (
            f"{self.name}, shard {[other.name for other in shards].index(shard.name) + 1} of {len(shards)} "
            f"({count} scenario{'s' * (count > 1)}, replicates {shard.start:,} to {shard.stop - 1:,})"
        )

    # Rough times

    def crosscheck_seconds(self, shard: Shard) -> float:
        refits = len(checked_replicates(shard.start, shard.stop)) * len(self.checked_entries)
        return refits * sum(0.004 + 1e-6 * scenario.n * scenario.p for scenario in shard.scenarios)

    def seconds(self, shard: Shard, entry: Entry | None = None) -> float:
        """To fit the shard with one method, or without one to simulate it."""
        each = (costs.fit_seconds(entry, s) if entry else costs.simulate_seconds(s) for s in shard.scenarios)
        return (shard.stop - shard.start) * sum(each)

    def aggregate_seconds(self) -> float:
        counts = self.counts()
        return sum(costs.aggregate_seconds(c.scenario, len(self.entries), counts[c.scenario.key]) for c in self.cells)
