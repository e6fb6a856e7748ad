"""The plan of one study: its shards, and the files and task of each of its jobs."""

import inspect
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from pipeline.config.entries import Entry
from pipeline.config.models import Config, Simulated
from pipeline.core.code.digests import digest, source_digest
from pipeline.core.errors import InputError
from pipeline.core.families import family_of
from pipeline.core.own_code import is_own, load, own_source_digest
from pipeline.core.sample import ResponseKind
from pipeline.evaluation.crosscheck.comparison import check_of
from pipeline.evaluation.outline import Cell, EvaluationTask, Outline, PrecisionGoal
from pipeline.evaluation.rules import Rules, natural_error
from pipeline.evaluation.sampling import checked_replicates
from pipeline.planning import costs, layout
from pipeline.report.tasks import FiguresTask
from pipeline.simulation.scenario import Scenario
from pipeline.storage.files import as_json, read_json, read_typed
from pipeline.storage.paths import LEDGER, shard_folder, study_folder
from pipeline.storage.shards import Shard
from pipeline.storage.tasks import CrosscheckTask


@dataclass
class StudyPlan:
    name: str
    config: Config
    settings: Simulated
    cells: Sequence[Cell]
    entries: Sequence[Entry]
    response: ResponseKind
    provided: Collection[str]
    """The true values that its methods can be given."""
    inputs: Sequence[str] = ()
    """The files that its data are drawn from."""
    warnings: list[str] = field(default_factory=list)
    default_ranking: str | None = None
    """The measure that ranks its estimators unless the config says, if that is not the natural one."""

    @property
    def alpha(self) -> float:
        return self.settings.alpha or self.config.alpha

    @property
    def replications(self) -> int:
        return self.settings.replications or self.config.replications

    @property
    def model(self) -> str:
        return self.cells[0].scenario.generate["model"]

    @cached_property
    def scenarios(self) -> list[Scenario]:
        """Each once, although two combinations of levels may give the same."""
        return list({cell.scenario.key: cell.scenario for cell in self.cells}.values())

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
        count = min(precision.pilot, precision.cap) if precision else self.replications
        return {scenario.key: count for scenario in self.scenarios}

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
            with suppress(InputError):  # then it is planned afresh
                shard = read_typed(ledger, Shard)
                if (shard.seed, shard.source, shard.name) == (self.config.seed, self.source, ledger.parent.name):
                    shards.append(shard)
        return shards

    def _cover(self, counts: Mapping[str, int], chosen: Sequence[Shard]) -> list[Shard]:
        scenarios = self.scenarios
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
        return list({entry.stem: entry for entry in self.entries if check_of(entry.analysis)}.values())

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
        return digest(as_json(self.outline), source_digest("pipeline.steps.pilot"))

    @property
    def pilot_path(self) -> str:
        return f"{study_folder(self.name)}/pilot-{self.pilot_digest}.json"

    @cached_property
    def summary_path(self) -> str:
        sources = source_digest("pipeline.steps.aggregate", "pipeline.steps.pilot", "pipeline.steps.crosscheck")
        stamp = digest(as_json(self.outline), list(self.cells[0].levels), sources)
        return f"{study_folder(self.name)}/summary-{stamp}"

    @cached_property
    def figures_path(self) -> str:
        stamp = digest(as_json(self.figures_task()), source_digest("pipeline.steps.figures"))
        return f"{study_folder(self.name)}/figures-{stamp}"

    # Tasks

    @cached_property
    def outline(self) -> Outline:
        """All that the study's measures depend on; how the work is divided into shards is no part of that."""
        settings, precision = self.settings, self.settings.precision
        natural = natural_error(family_of(self.response), chosen_estimands=bool(settings.estimands))
        rules = Rules(
            alpha=self.alpha,
            drop_for_all=(settings.on_failure or self.config.on_failure) == "drop_for_all",
            rank_by=settings.rank_by or self.default_ranking or natural,
            efficiency_by=natural,
            shared_draws=[entry.shared_draws for entry in self.entries],
            chosen_estimands=bool(settings.estimands),
        )
        return Outline(
            study=self.name,
            seed=self.config.seed,
            cells=list(self.cells),
            methods=[entry.listed(self.provided) for entry in self.entries],
            rules=rules,
            precision=PrecisionGoal(**precision.model_dump()) if precision else None,
            counts=self.first_counts,
            shards=[],
            response=self.response,
            warnings=self.warnings,
            generator_docstring=inspect.getdoc(load(self.model)) if is_own(self.model) else None,
            source=self.source,
        )

    def evaluation_task(self, shards: Sequence[Shard], pilot: bool = False) -> EvaluationTask:
        outline = replace(self.outline, shards=[shard.name for shard in shards])
        follows_pilot = self.settings.precision and not pilot
        return EvaluationTask(outline, self.crosscheck_paths(shards), self.pilot_path if follows_pilot else None)

    def crosscheck_task(self, shard: Shard) -> CrosscheckTask:
        keys = {scenario.key for scenario in shard.scenarios}
        levels = {cell.scenario.key: cell.levels for cell in self.cells if cell.scenario.key in keys}
        return CrosscheckTask(self.name, levels)

    def figures_task(self) -> FiguresTask:
        return FiguresTask(self.summary_path, self.config.report.band, self.config.report.vector_format)

    def entry(self, stem: str) -> Entry:
        return next(entry for entry in self.entries if entry.stem == stem)

    def describe(self, shard: Shard) -> str:
        shards = self.first_shards if any(shard is other for other in self.first_shards) else self.shards()
        number = [other.name for other in shards].index(shard.name) + 1
        scenarios = "1 scenario" if len(shard.scenarios) == 1 else f"{len(shard.scenarios)} scenarios"
        replicates = f"replicates {shard.start:,} to {shard.stop - 1:,}"
        return f"{self.name}, shard {number} of {len(shards)} ({scenarios}, {replicates})"

    # Rough times

    def crosscheck_seconds(self, shard: Shard) -> float:
        refits = len(checked_replicates(shard.start, shard.stop)) * len(self.checked_entries)
        return refits * sum(0.004 + 1e-6 * scenario.cells for scenario in shard.scenarios)

    def seconds(self, shard: Shard, entry: Entry | None = None) -> float:
        """To fit the shard with one method, or without one to simulate it."""
        each = (costs.fit_seconds(entry, s) if entry else costs.simulate_seconds(s) for s in shard.scenarios)
        return (shard.stop - shard.start) * sum(each)

    def aggregate_seconds(self) -> float:
        counts = self.counts()
        return sum(costs.aggregate_seconds(c.scenario, len(self.entries), counts[c.scenario.key]) for c in self.cells)
